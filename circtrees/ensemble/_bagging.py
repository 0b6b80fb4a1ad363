"""Grow a forest's trees on subsamples: on threads, or on whatever joblib backend is active."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from joblib.parallel import get_active_backend
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from circtrees._types import FloatArray, IntArray
from circtrees.data import Dependence
from circtrees.ensemble import _dask
from circtrees.ensemble._average import GOLDEN
from circtrees.ensemble._forest_tree import ForestTree, strengths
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
class Bagging:
    """How a forest's trees are grown."""

    rules: Rules
    most_tried: int
    """The trees take turns at trying from `rules.tried` up to this many variables at a node."""
    count: int
    share: float
    """Of the rows, or of the clusters, in each tree."""
    shrinkage: float | None
    """None has it chosen, and weighs each node by its strength."""
    seed: int
    n_jobs: int | None
    progress: bool


@dataclass(frozen=True, eq=False)
class _Job:
    """What every tree needs. It is sorted once, and sent to each worker once."""

    columns: FloatArray
    kinds: IntArray
    keys: IntArray
    points: FloatArray
    rows: Dependence
    plan: Bagging


def _grow_one(sent: Any, index: int) -> tuple[int, ForestTree]:
    """A tree depends on the seed and its index alone, not on where or when it is grown."""
    # Where a cluster has one thread left, joblib calls this here, with Dask's future for the job.
    job: _Job = sent if isinstance(sent, _Job) else sent.result()
    plan = job.plan
    rng = np.random.default_rng([plan.seed, index])
    in_bag = job.rows.subsample(plan.share, rng)
    rows = np.flatnonzero(in_bag)
    keys = np.empty((len(job.keys), len(rows) + 1), dtype=np.int64)
    keep_rows(job.keys, rows, keys)
    choices = plan.most_tried - plan.rules.tried + 1
    rules = plan.rules._replace(tried=plan.rules.tried + int(index * GOLDEN % 1 * choices))
    grown = grow_von_mises(
        job.columns,
        job.kinds,
        keys,
        rows,
        job.points,
        None,
        rules,
        rng,
        keep_tests=False,
    )
    weight, mean = grown.moments[:, 0].copy(), grown.moments[:, 1:3].copy()
    splits, strength = grown.splits, None
    if plan.shrinkage is None:
        strength = strengths(splits.variable, splits.right, grown.moments[:, 4].copy())
    return index, ForestTree(splits, weight, mean, np.packbits(in_bag), strength)


def grow_trees(training: Training, plan: Bagging, label: str) -> tuple[ForestTree, ...]:
    """`label` is for the progress bar."""
    keys, points = sort_columns(training.columns), unit_vectors(training.theta, training.weights)
    job = _Job(training.columns, training.kinds, keys, points, training.dependence, plan)
    backend, count = get_active_backend(prefer="threads")[0], plan.count
    client = getattr(backend, "client", None)
    delivery = "generator_unordered" if backend.supports_return_generator else "list"
    trees: dict[int, ForestTree] = {}
    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(
        *columns, console=console, disable=not plan.progress, redirect_stdout=False
    ) as bar:
        task = bar.add_task(label, total=count)
        for attempt in range(1, _ATTEMPTS + 1):
            try:
                sent = job if client is None else _dask.broadcast(client, job)
                run = Parallel(plan.n_jobs, prefer="threads", return_as=delivery)
                wanted = [index for index in range(count) if index not in trees]
                for index, tree in run(delayed(_grow_one)(sent, index) for index in wanted):
                    trees[index] = tree
                    bar.advance(task)
                break
            except BaseException as error:
                if client is None or attempt == _ATTEMPTS or not _dask.lost_a_worker(error):
                    raise
    return tuple(trees[index] for index in range(count))
