"""One tree of a forest, and the shrinkage of its nodes towards their ancestors.

Of the step from a node's mean to its child's, the share n / (n + shrinkage) is taken, where n is
the node's weight times its strength. That is a weighted mean of the leaf and its ancestors, so it
is still a fit to weighted rows, and one grown tree serves every amount of shrinkage.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from circtrees._jit import jit
from circtrees._types import FloatArray, IntArray
from circtrees.errors import InputError
from circtrees.tree import LEAF, Splits

_CHANCE = 3.0  # Minus the log of a p-value of 0.05.


@dataclass(frozen=True, eq=False)
class ForestTree:
    """A tree's splits, each node's weight and mean (cos, sin), and its subsample as packed bits."""

    splits: Splits
    weight: FloatArray
    mean: FloatArray
    in_bag: IntArray
    strength: IntArray | None
    """How many times beyond chance the clearest split at or below each node is. None counts as 1.
    It lets a small node keep a plain difference while a large one loses its noise."""

    @property
    def support(self) -> FloatArray:
        return self.weight if self.strength is None else self.weight * self.strength

    @cached_property
    def leaf_number(self) -> IntArray:
        """For each node that is a leaf, its place among the leaves."""
        return np.cumsum(self.splits.is_leaf, dtype=np.int32) - np.int32(1)

    def __getstate__(self) -> dict[str, object]:
        return {name: vars(self)[name] for name in self.__dataclass_fields__}

    def check(self, kinds: IntArray, rows: int) -> None:
        self.splits.check(kinds)
        size = len(self.splits)
        layout = [(a.shape, a.dtype) for a in (self.weight, self.mean, self.in_bag)]
        sound = layout == [((size,), float), ((size, 2), float), (((rows + 7) // 8,), np.uint8)]
        if self.strength is not None:
            sound = sound and self.strength.shape == (size,) and bool(self.strength.min() >= 1)
        if not sound:
            raise InputError("A tree's means do not match its nodes. Fit or save it again.")

    def holds(self, rows: IntArray | slice) -> np.ndarray:
        """Which of these training rows the tree was grown on."""
        return np.unpackbits(self.in_bag.view(np.uint8)).view(bool)[rows]

    def shrunk(self, means: FloatArray, shrinkage: float) -> FloatArray:
        """Any `means` of the nodes, one row for each, after shrinkage."""
        return _shrink(self.splits.variable, self.splits.right, self.support, means, shrinkage)

    def shrunk_by_each(self, shrinkages: FloatArray) -> FloatArray:
        """By leaf: the mean cosine under each shrinkage, then the sines, then the squares."""
        arrays = self.splits.variable, self.splits.right, self.support, self.mean
        return _shrink_by_each(*arrays, shrinkages).reshape(len(self.weight), -1)[
            self.splits.is_leaf
        ]

    def moments(self, leaf: IntArray, points: FloatArray, count: int) -> FloatArray:
        """Each node's mean (cos k theta, sin k theta) for k = 1..count, from its rows' leaves."""
        return _moments(self.splits.variable, self.splits.right, self.weight, leaf, points, count)

    def add_neighbours(
        self,
        places: IntArray,
        leaf: IntArray,
        totals: FloatArray,
        rows: IntArray,
        rows_leaf: IntArray,
        shrinkage: float,
        out: FloatArray,
    ) -> None:
        """Add to `out[places[i], row]` what a unit weight gives of `totals[i]` to `leaf[i]`."""
        arrays = self.splits.variable, self.splits.right, self.weight, self.support
        _add_neighbours(*arrays, places, leaf, totals, rows, rows_leaf, shrinkage, out)


@jit
def strengths(variable: IntArray, right: IntArray, evidence: FloatArray) -> IntArray:
    """`ForestTree.strength`, from minus each split's log p-value. Whole numbers pack small."""
    out = np.empty(len(variable), dtype=np.int32)
    for node in range(len(variable) - 1, -1, -1):
        out[node] = 1
        if variable[node] != LEAF:
            own = int(min(evidence[node] / _CHANCE + 0.5, 1e9))
            out[node] = max(own, out[node + 1], out[right[node]])
    return out


@jit
def _shrink(
    variable: IntArray, right: IntArray, weight: FloatArray, means: FloatArray, amount: float
) -> FloatArray:
    out = np.empty(means.shape)
    for c in range(means.shape[1]):
        out[0, c] = means[0, c]
    for node in range(len(means)):
        if variable[node] != LEAF:
            share = weight[node] / (weight[node] + amount)
            for child in (node + 1, np.int64(right[node])):
                for c in range(means.shape[1]):
                    out[child, c] = out[node, c] + share * (means[child, c] - means[node, c])
    return out


@jit
def _shrink_by_each(
    variable: IntArray, right: IntArray, weight: FloatArray, mean: FloatArray, amounts: FloatArray
) -> FloatArray:
    out = np.empty((len(mean), 3, len(amounts)), dtype=np.float32)
    for a in range(len(amounts)):
        out[0, 0, a], out[0, 1, a] = mean[0, 0], mean[0, 1]
    for node in range(len(mean)):
        for a in range(len(amounts)):
            out[node, 2, a] = out[node, 0, a] * out[node, 0, a] + out[node, 1, a] * out[node, 1, a]
        if variable[node] != LEAF:
            for child in (node + 1, np.int64(right[node])):
                for c in range(2):
                    step = weight[node] * (mean[child, c] - mean[node, c])
                    for a in range(len(amounts)):
                        out[child, c, a] = out[node, c, a] + step / (weight[node] + amounts[a])
    return out  # type: ignore[return-value]


@jit
def _moments(
    variable: IntArray,
    right: IntArray,
    weight: FloatArray,
    leaf: IntArray,
    points: FloatArray,
    count: int,
) -> FloatArray:
    out = np.zeros((len(variable), 2 * count))
    for i in range(len(leaf)):
        power, turn = complex(points[i, 0] / weight[leaf[i]]), complex(points[i, 1], points[i, 2])
        for k in range(count):
            power *= turn
            out[leaf[i], 2 * k] += power.real
            out[leaf[i], 2 * k + 1] += power.imag
    for node in range(len(variable) - 1, -1, -1):
        if variable[node] != LEAF:
            share = weight[node + 1] / weight[node]
            for c in range(2 * count):
                out[node, c] = share * out[node + 1, c] + (1 - share) * out[right[node], c]
    return out


@jit
def _add_neighbours(
    variable: IntArray,
    right: IntArray,
    weight: FloatArray,
    support: FloatArray,
    places: IntArray,
    leaf: IntArray,
    totals: FloatArray,
    rows: IntArray,
    rows_leaf: IntArray,
    shrinkage: float,
    out: FloatArray,
) -> None:
    given = np.empty(len(variable))
    for i in range(len(leaf)):
        # A row gets a part from each node on the path that holds it, until their ways part.
        node, stop, left_over, so_far = 0, len(variable), 1.0, 0.0
        while variable[node] != LEAF:
            share = support[node] / (support[node] + shrinkage)
            so_far += (left_over - share) / weight[node]
            left_over = share
            if leaf[i] < right[node]:
                given[right[node] : stop] = so_far
                node, stop = node + 1, right[node]
            else:
                given[node : right[node]] = so_far
                node = right[node]
        given[node] = so_far + left_over / weight[node]
        for r in range(len(rows)):
            out[places[i], rows[r]] += totals[i] * given[rows_leaf[r]]


@jit
def add_leaves(
    values: FloatArray,
    leaf: IntArray,
    places: IntArray,
    shares: FloatArray,
    total: FloatArray,
    count: FloatArray,
) -> None:
    """Add each row's leaf values to its place in `total`, and count it; by any `shares`."""
    for i in range(len(leaf)):
        share = shares[i] if len(shares) else 1.0
        count[places[i]] += share
        for c in range(values.shape[1]):
            total[places[i], c] += share * values[leaf[i], c]


def as_complex(pairs: FloatArray) -> np.ndarray:
    """Columns (cos, sin, cos, sin, ...) as complex columns."""
    return np.ascontiguousarray(pairs).view(complex)
