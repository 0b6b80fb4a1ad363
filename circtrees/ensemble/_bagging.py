"""Grow a forest's trees on subsamples: on threads, or on whatever joblib backend is active."""

from dataclasses import dataclass

import numpy as np
from joblib import Parallel, delayed
from joblib.parallel import get_active_backend
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from circtrees._types import FloatArray, IntArray
from circtrees.ensemble import _dask
from circtrees.ensemble._forest_tree import ForestTree
from circtrees.tree import (
    Rules,
    Training,
    grow_von_mises,
    keep_rows,
    sort_columns,
    unit_vectors,
)

_ATTEMPTS = 4


@dataclass(frozen=True, eq=False)
class _Job:
    """What every tree needs. It is sorted once, and sent to each worker once."""

    columns: FloatArray
    kinds: IntArray
    keys: IntArray
    points: FloatArray
    cluster: IntArray | None
    share: float
    rules: Rules
    seed: int


def _grow_one(job: _Job, index: int) -> tuple[int, ForestTree]:
    """A tree depends on the seed and its index alone, not on where or when it is grown."""
    rng = np.random.default_rng([job.seed, index])
    groups = len(job.points) if job.cluster is None else int(job.cluster.max()) + 1
    taken = max(min(round(job.share * groups), groups - (job.share < 1)), 1)
    draws = rng.random(groups)
    in_bag = draws <= np.partition(draws, taken - 1)[taken - 1]
    if job.cluster is not None:
        in_bag = in_bag[job.cluster]
    rows = np.flatnonzero(in_bag)
    keys = np.empty((len(job.keys), len(rows) + 1), dtype=np.int64)
    keep_rows(job.keys, rows, keys)
    grown = grow_von_mises(
        job.columns,
        job.kinds,
        keys,
        rows,
        job.points,
        None,
        job.rules,
        rng,
        keep_tests=False,
    )
    weight, mean = grown.moments[:, 0].copy(), grown.moments[:, 1:3].copy()
    return index, ForestTree(grown.splits, weight, mean, np.packbits(in_bag))


def grow_trees(
    training: Training,
    rules: Rules,
    *,
    count: int,
    share: float,
    seed: int,
    n_jobs: int | None,
    progress: bool,
) -> tuple[ForestTree, ...]:
    """Grow `count` trees, each on `share` of the rows or of the clusters."""
    keys, points = sort_columns(training.columns), unit_vectors(training.theta, training.weights)
    job = _Job(training.columns, training.kinds, keys, points, training.cluster, share, rules, seed)
    client = getattr(get_active_backend(prefer="threads")[0], "client", None)
    trees: dict[int, ForestTree] = {}
    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=console, disable=not progress, redirect_stdout=False) as bar:
        task = bar.add_task("Growing trees", total=count)
        for attempt in range(1, _ATTEMPTS + 1):
            try:
                sent = job if client is None else _dask.broadcast(client, job)
                run = Parallel(n_jobs, prefer="threads", return_as="generator_unordered")
                wanted = [index for index in range(count) if index not in trees]
                for index, tree in run(delayed(_grow_one)(sent, index) for index in wanted):
                    trees[index] = tree
                    bar.advance(task)
                break
            except BaseException as error:
                if client is None or attempt == _ATTEMPTS or not _dask.lost_a_worker(error):
                    raise
    return tuple(trees[index] for index in range(count))
