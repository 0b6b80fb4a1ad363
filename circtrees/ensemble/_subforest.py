"""Trees that were grown on the same angles, and the moments of a row's neighbours in them."""

from dataclasses import dataclass, field

import numpy as np

from circtrees._types import ComplexArray, FloatArray
from circtrees.ensemble._average import Query, average, left_out
from circtrees.ensemble._forest_tree import ForestTree, as_complex
from circtrees.ensemble._turn import LinearTurn
from circtrees.tree import Training, unit_vectors

_MOST_KEPT = 512 << 20  # Bytes of leaves' moments. A forest with more sums them for each call.


@dataclass(frozen=True, eq=False)
class Subforest:
    """The training rows are not held here, since all subforests have the same."""

    trees: tuple[ForestTree, ...]
    shrinkage: float
    turn: LinearTurn | None
    _kept: dict[int, list[FloatArray]] = field(default_factory=dict, init=False, repr=False)
    """By number of harmonics, each tree's shrunk moments in each leaf."""

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_kept": {}}

    def _summed(
        self, tree: ForestTree, data: Training, points: FloatArray, count: int
    ) -> FloatArray:
        """Higher moments would be most of a forest's file, so they are summed when asked for."""
        means = tree.mean
        if count > 1:
            rows = np.flatnonzero(tree.holds(slice(len(points))))
            means = tree.moments(
                tree.splits.apply(data.columns, data.kinds, rows), points[rows], count
            )
        return tree.shrunk(means, self.shrinkage)[tree.splits.is_leaf]

    def moments(
        self, data: Training, query: Query, count: int, n_jobs: int | None, *, keep: bool = True
    ) -> ComplexArray:
        """The mean of exp(ik theta) over each row's neighbours, for k = 1..count."""
        points = np.empty((0, 3))
        if count > 1 and count not in self._kept:
            points = unit_vectors(turned(data, self.turn), data.weights)
        if keep and count not in self._kept:
            leaves = sum(len(tree.splits) + 1 for tree in self.trees) // 2
            if count == 1 or 16 * count * leaves <= _MOST_KEPT:
                self._kept[count] = [self._summed(t, data, points, count) for t in self.trees]

        def values(index: int) -> FloatArray:
            if count in self._kept:
                return self._kept[count][index]
            return self._summed(self.trees[index], data, points, count)

        moments = as_complex(average(self.trees, data.kinds, query, values, n_jobs)[0])
        return moments * self.turn.moments(query, data, count) if self.turn else moments


def turned(data: Training, turn: LinearTurn | None) -> FloatArray:
    """The angles that a subforest is grown on."""
    return data.theta - turn.angles(left_out(data), data) if turn else data.theta
