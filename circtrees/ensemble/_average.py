"""Average what a forest's trees say of some rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from joblib import Parallel, delayed

from circtrees._types import FloatArray, IntArray
from circtrees.ensemble._forest_tree import ForestTree, add_leaves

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
    node_values: Callable[[int], FloatArray],
    n_jobs: int | None,
) -> tuple[FloatArray, FloatArray]:
    """The mean over trees of `node_values(tree)[leaf]`, NaN where none answers, and their count."""
    everyone = np.arange(len(query))

    def visit(index: int) -> tuple[FloatArray, IntArray, IntArray]:
        tree = trees[index]
        places = everyone if query.origin is None else np.flatnonzero(~tree.holds(query.origin))
        return node_values(index), tree.splits.apply(query.columns, kinds, places), places

    # The sum is taken here, in the trees' order, so that threads cannot change its rounding.
    workers = n_jobs if len(query) >= _WORTH_THREADS else 1
    run = Parallel(workers or 1, backend="threading", return_as="generator")
    total, count = None, np.zeros(len(query))
    for values, leaf, places in run(delayed(visit)(index) for index in range(len(trees))):
        total = np.zeros((len(query), values.shape[1])) if total is None else total
        add_leaves(values, leaf, places, total, count)
    assert total is not None
    return total / np.where(count > 0, count, np.nan)[:, None], count


def spread_rows(size: int, most: int) -> IntArray:
    """At most `most` of the row numbers, spread evenly but with no period that data could share."""
    if size <= most:
        return np.arange(size)
    return np.unique((np.arange(most) * (np.sqrt(5) - 1) / 2 % 1 * size).astype(np.intp))
