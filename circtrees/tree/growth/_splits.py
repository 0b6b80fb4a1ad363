"""A tree's shape as flat arrays, and the way of rows through it. It knows no leaf model."""

from dataclasses import dataclass

import numpy as np

from circtrees._jit import jit, jit_with
from circtrees._types import BoolArray, FloatArray, IntArray
from circtrees.errors import InputError
from circtrees.tree.growth._rules import CATEGORICAL

LEAF = -1
_BLOCK = 256


@dataclass(frozen=True, eq=False)
class Splits:
    """Nodes are numbered from 0, depth first, so a node's left child is the next node."""

    variable: IntArray
    """The variable that each node splits on, or LEAF."""
    right: IntArray
    bounds: FloatArray
    """A value from `bounds[i, 0]` up to `bounds[i, 1]` goes left; an arc may pass through zero.
    For a factor they are the start and stop of the node's entries in `levels`. A split on
    being missing has infinite bounds, whatever the variable, so that every value goes left."""
    default_left: BoolArray
    """The side for a missing value, or a level that the node never saw."""
    has_missing: BoolArray
    """Whether the node met missing values when it was grown."""
    levels: IntArray
    """For each level seen in a node, 2 * code + (1 if it goes left), in rising order."""

    def __len__(self) -> int:
        return len(self.variable)

    def check(self, kinds: IntArray) -> None:
        """Refuse arrays that would lead compiled code out of bounds."""
        size = (self.variable.size,)
        layout = [
            (self.variable, size, np.int32),
            (self.right, size, np.int32),
            (self.bounds, (*size, 2), np.float64),
            (self.default_left, size, np.bool_),
            (self.has_missing, size, np.bool_),
            (self.levels, (self.levels.size,), np.int32),
        ]
        sound = all(array.shape == shape and array.dtype == kind for array, shape, kind in layout)
        if not (sound and _is_tree(self.variable, self.right, self.bounds, kinds, self.levels)):
            raise InputError("The tree's nodes do not fit together. Fit or save the model again.")

    @property
    def is_leaf(self) -> BoolArray:
        return self.variable == LEAF

    @property
    def parent(self) -> IntArray:
        """Each node's parent; -1 for the root."""
        inner = np.flatnonzero(~self.is_leaf)
        parent = np.full(len(self), -1)
        parent[inner + 1] = parent[self.right[inner]] = inner
        return parent

    @property
    def depth(self) -> IntArray:
        stop = self.stop
        ended = np.cumsum(np.bincount(stop, minlength=len(self) + 1))[:-1]
        return np.arange(len(self)) - ended

    @property
    def stop(self) -> IntArray:
        """The first node after each node's subtree."""
        last = np.where(self.is_leaf, np.arange(len(self)), self.right)
        while not self.is_leaf[last].all():
            last = last[last]
        return last + 1

    def on_missing(self, node: int) -> bool:
        """Whether a split only parts the rows that lack its variable from those that have it."""
        return bool(self.bounds[node, 1] == np.inf)

    def children(self, node: int) -> tuple[int, int]:
        return node + 1, int(self.right[node])

    def apply(self, columns: FloatArray, kinds: IntArray, rows: IntArray | None = None) -> IntArray:
        """The leaf of each of `rows`, or of all.

        `columns` is (variables, rows), with NaN for a missing value and infinity for a new level.
        """
        rows = np.arange(columns.shape[1]) if rows is None else rows
        arrays = self.variable, self.right, self.bounds, self.default_left, self.levels
        return _route(*arrays, kinds, columns, rows)

    def mix(
        self,
        columns: FloatArray,
        kinds: IntArray,
        rows: IntArray,
        weight: FloatArray,
        mixed: BoolArray,
        least: float = 0.0,
        draw: float = 0.5,
    ) -> tuple[IntArray, IntArray, FloatArray]:
        """Each row, leaf and share, where a missing value takes both sides of the `mixed` nodes.

        The sides share it by their `weight`. A share of `least` or less is not divided further,
        and takes one side by lot: `draw` is uniform from 0 to 1.
        """
        chance = np.where(mixed, np.roll(weight, -1) / weight, -1.0)
        arrays = self.variable, self.right, self.bounds, self.default_left, self.levels
        found = _mix(*arrays, kinds, columns, rows, chance, least, draw)
        return found[:, 0].astype(np.intp), found[:, 1].astype(np.int32), found[:, 2].copy()

    def cut_back(self, split: BoolArray) -> tuple["Splits", IntArray]:
        """The tree in which only the nodes in `split` still split, and the nodes that it keeps."""
        closed = np.flatnonzero(~split)
        opened = np.bincount(closed + 1, minlength=len(self) + 1)
        hidden = np.cumsum(opened - np.bincount(self.stop[closed], minlength=len(self) + 1))[:-1]
        kept = np.flatnonzero(hidden == 0)
        inner = (split & ~self.is_leaf)[kept]
        smaller = Splits(
            np.where(inner, self.variable[kept], LEAF).astype(np.int32),
            np.where(inner, np.searchsorted(kept, self.right[kept]), 0).astype(np.int32),
            self.bounds[kept],
            self.default_left[kept],
            self.has_missing[kept],
            self.levels,
        )
        return smaller, kept


@jit
def _is_tree(
    variable: IntArray, right: IntArray, bounds: FloatArray, kinds: IntArray, levels: IntArray
) -> bool:
    waiting = np.zeros(len(variable) + 2, dtype=np.int64)
    count = 1
    for node in range(len(variable)):
        if count == 0 or waiting[count - 1] != node or not LEAF <= variable[node] < len(kinds):
            return False
        count -= 1
        if variable[node] != LEAF:
            is_factor = kinds[variable[node]] == CATEGORICAL and bounds[node, 1] != np.inf
            if is_factor and not 0 <= bounds[node, 0] <= bounds[node, 1] <= len(levels):
                return False
            waiting[count], waiting[count + 1] = right[node], node + 1
            count += 2
    return count == 0


@jit
def _side_of_level(levels: IntArray, low: int, high: int, code: float, default: bool) -> int:
    """1 for left and 0 for right."""
    side = int(default)
    while low < high:
        middle = (low + high) >> 1
        side = levels[middle] & 1 if levels[middle] >> 1 == code else side
        low, high = (middle + 1, high) if levels[middle] >> 1 < code else (low, middle)
    return side


@jit_with(inline="always")
def _side(x: float, low: float, high: float, kind: int, levels: IntArray, default: bool) -> int:
    """1 for left and 0 for right."""
    if not x < np.inf and x != high:  # Missing, or a new level.
        return int(default)
    if kind == CATEGORICAL and high != np.inf:
        return _side_of_level(levels, int(low), int(high), x, default)
    # On an arc through zero, one bound met is enough.
    return int(x >= low) + int(x <= high) + int(low > high) >> 1


@jit
def _mix(
    variable: IntArray,
    right: IntArray,
    bounds: FloatArray,
    default_left: BoolArray,
    levels: IntArray,
    kinds: IntArray,
    columns: FloatArray,
    rows: IntArray,
    chance: FloatArray,
    least: float,
    draw: float,
) -> FloatArray:
    out, count = np.empty((len(rows), 3)), 0
    for row in rows:
        pending = [(0, 1.0)]
        while pending:
            (node, share), lot = pending.pop(), draw
            while variable[node] != LEAF:
                j, p = variable[node], chance[node]
                x, low, high = columns[j, row], bounds[node, 0], bounds[node, 1]
                if x < np.inf or p < 0:
                    left = _side(x, low, high, kinds[j], levels, default_left[node]) == 1
                elif share > least:
                    pending.append((int(right[node]), share * (1 - p)))
                    left, share = True, share * p
                else:
                    left, lot = lot < p, lot / p if lot < p else (lot - p) / (1 - p)
                node = node + 1 if left else int(right[node])
            if count == len(out):
                out = np.concatenate((out, out))
            out[count, 0], out[count, 1], out[count, 2] = row, node, share
            count += 1
    return out[:count]


@jit
def _route(
    variable: IntArray,
    right: IntArray,
    bounds: FloatArray,
    default_left: BoolArray,
    levels: IntArray,
    kinds: IntArray,
    columns: FloatArray,
    rows: IntArray,
) -> IntArray:
    """Step a block of rows down one level at a time, so that no row waits on another's branch."""
    leaf = np.zeros(len(rows), dtype=np.int32)
    active, children = np.empty(_BLOCK, dtype=np.uint64), np.empty(2, dtype=np.int32)
    inner = np.empty(_BLOCK, dtype=np.bool_)
    for first in range(0, len(rows) if variable[0] != LEAF else 0, _BLOCK):
        count = min(_BLOCK, len(rows) - first)
        for i in range(count):
            active[i] = first + i
        while count:
            for i in range(count):
                place = active[i]
                node = np.uint64(leaf[place])
                j, low, high = np.uint64(variable[node]), bounds[node, 0], bounds[node, 1]
                x = columns[j, np.uint64(rows[place])]
                left = _side(x, low, high, kinds[j], levels, default_left[node])
                # The compiler would turn a choice, however it were written, into a branch.
                children[0], children[1] = right[node], node + np.uint64(1)
                leaf[place] = child = children[np.uint64(left)]
                inner[i] = variable[np.uint64(child)] != LEAF
            going = np.uint64(0)
            for i in range(count):
                active[going] = active[i]
                going += np.uint64(inner[i])
            count = np.int64(going)  # type: ignore[assignment]
    return leaf
