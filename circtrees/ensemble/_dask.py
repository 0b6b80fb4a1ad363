"""Grow trees on a Dask cluster. Dask is optional and is imported only once it is in use."""

import asyncio
import concurrent.futures
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import joblib

from circtrees.errors import InputError


@contextmanager
def on_cluster(address: str) -> Iterator[None]:
    """Make joblib run its tasks on the Dask cluster whose scheduler is at `address`."""
    try:
        from distributed import Client
    except ModuleNotFoundError as error:
        raise InputError(
            "A scheduler needs the 'dask' extra: pip install 'dask[dataframe,distributed]'"
        ) from error
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r} ({error}). Check that one is running there."
        ) from error
    with client, joblib.parallel_config(backend="dask"):
        yield


def broadcast(client: Any, value: object) -> Any:
    """Put one copy of `value` on every worker, and return the future that tasks refer to."""
    return client.scatter([value], broadcast=True, hash=False)[0]


def lost_a_worker(error: BaseException) -> bool:
    """Whether a task failed because a worker, or the data that it held, went away."""
    from distributed import KilledWorker

    cancelled = asyncio.CancelledError, concurrent.futures.CancelledError
    return isinstance(error, (KilledWorker, OSError, *cancelled))
