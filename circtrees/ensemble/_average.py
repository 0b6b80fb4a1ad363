"""Average what a forest's trees say of some rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from joblib import Parallel, delayed

from circtrees._types import BoolArray, FloatArray, IntArray
from circtrees.ensemble._forest_tree import ForestTree, add_leaves
from circtrees.tree import Training

_WORTH_THREADS = 2_000
_PARTS = 1000  # A row with gaps is divided until no part is over a thousandth of its forecast.
GOLDEN = (5**0.5 - 1) / 2  # Its multiples spread evenly however few of them are taken.


@dataclass(frozen=True, eq=False)
class Query:
    """Rows to send down the trees."""

    columns: FloatArray
    origin: IntArray | None = None
    """The training row that each stands for. Only the trees that left it out then answer."""
    mixed: BoolArray | None = None
    """The variables at whose splits a missing value takes both sides."""

    def __len__(self) -> int:
        return self.columns.shape[1]

    def repeated(self, times: int) -> "Query":
        origin = None if self.origin is None else np.tile(self.origin, times)
        return Query(np.tile(self.columns, times), origin)


def reach(
    trees: Sequence[ForestTree], index: int, kinds: IntArray, query: Query
) -> tuple[IntArray, IntArray, FloatArray]:
    """The rows that one tree answers for, with their leaves. Any shares say how rows divide."""
    tree, places = trees[index], np.arange(len(query))
    if query.origin is not None:
        places = np.flatnonzero(~tree.holds(query.origin))
    if query.mixed is None:
        return places, tree.splits.apply(query.columns, kinds, places), np.empty(0)
    lot = len(trees) / _PARTS, (index + 1) * GOLDEN % 1
    mixed = query.mixed[tree.splits.variable]
    return tree.splits.mix(query.columns, kinds, places, tree.weight, mixed, *lot)


def average(
    trees: Sequence[ForestTree],
    kinds: IntArray,
    query: Query,
    leaf_values: Callable[[int], FloatArray],
    n_jobs: int | None,
) -> tuple[FloatArray, FloatArray]:
    """Each row's mean of `leaf_values(tree)`, NaN where no tree answers, and how many do."""

    def visit(index: int) -> tuple[FloatArray, IntArray, IntArray, FloatArray]:
        places, leaf, shares = reach(trees, index, kinds, query)
        return leaf_values(index), trees[index].leaf_number[leaf], places, shares

    # The sum is taken here, in the trees' order, so that threads cannot change its rounding.
    visits = map(visit, range(len(trees)))
    if len(query) >= _WORTH_THREADS and n_jobs not in (None, 1):
        run = Parallel(n_jobs, backend="threading", return_as="generator")
        visits = run(delayed(visit)(index) for index in range(len(trees)))
    total, count = None, np.zeros(len(query))
    for values, leaf, places, shares in visits:
        total = np.zeros((len(query), values.shape[1])) if total is None else total
        add_leaves(values, leaf, places, shares, total, count)
    assert total is not None
    return total / np.where(count > 0, count, np.nan)[:, None], count


def spread_rows(size: int, most: int) -> IntArray:
    """At most `most` of the row numbers, spread evenly but with no period that data could share."""
    if size <= most:
        return np.arange(size)
    return np.unique((np.arange(most) * GOLDEN % 1 * size).astype(np.intp))


def left_out(training: Training, most: int | None = None) -> Query:
    """Training rows, all or a spread of them, each to be answered out of bag."""
    size = len(training.theta)
    rows = spread_rows(size, most or size)
    columns = training.columns
    return Query(columns if len(rows) == size else columns.take(rows, axis=1), rows)
