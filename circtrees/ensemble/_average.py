"""Average what a forest's trees say of some rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from joblib import Parallel, delayed

from circtrees._types import FloatArray, IntArray
from circtrees.ensemble._forest_tree import ForestTree, add_leaves
from circtrees.tree import Training

_WORTH_THREADS = 2_000


@dataclass(frozen=True, eq=False)
class Query:
    """Rows to send down the trees."""

    columns: FloatArray
    origin: IntArray | None = None
    """The training row that each stands for. Only the trees that left it out then answer."""

    def __len__(self) -> int:
        return self.columns.shape[1]

    def repeated(self, times: int) -> "Query":
        origin = None if self.origin is None else np.tile(self.origin, times)
        return Query(np.tile(self.columns, times), origin)


def average(
    trees: Sequence[ForestTree],
    kinds: IntArray,
    query: Query,
    leaf_values: Callable[[int], FloatArray],
    n_jobs: int | None,
) -> tuple[FloatArray, FloatArray]:
    """Each row's mean of `leaf_values(tree)`, NaN where no tree answers, and how many do."""
    everyone = np.arange(len(query))

    def visit(index: int) -> tuple[FloatArray, IntArray, IntArray]:
        tree = trees[index]
        places = everyone if query.origin is None else np.flatnonzero(~tree.holds(query.origin))
        leaf = tree.leaf_number[tree.splits.apply(query.columns, kinds, places)]
        return leaf_values(index), leaf, places

    # The sum is taken here, in the trees' order, so that threads cannot change its rounding.
    visits = map(visit, range(len(trees)))
    if len(query) >= _WORTH_THREADS and n_jobs not in (None, 1):
        run = Parallel(n_jobs, backend="threading", return_as="generator")
        visits = run(delayed(visit)(index) for index in range(len(trees)))
    total, count = None, np.zeros(len(query))
    for values, leaf, places in visits:
        total = np.zeros((len(query), values.shape[1])) if total is None else total
        add_leaves(values, leaf, places, total, count)
    assert total is not None
    return total / np.where(count > 0, count, np.nan)[:, None], count


def spread_rows(size: int, most: int) -> IntArray:
    """At most `most` of the row numbers, spread evenly but with no period that data could share."""
    if size <= most:
        return np.arange(size)
    return np.unique((np.arange(most) * (np.sqrt(5) - 1) / 2 % 1 * size).astype(np.intp))


def left_out(training: Training, most: int | None = None) -> Query:
    """Training rows, all or a spread of them, each to be answered out of bag."""
    size = len(training.theta)
    rows = spread_rows(size, most or size)
    columns = training.columns
    return Query(columns if len(rows) == size else columns.take(rows, axis=1), rows)
