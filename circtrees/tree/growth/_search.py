"""Find the best way to part a variable's runs in two.

The searches read three cumulated columns, a weight and two scores, and set `left` for each run.
They return the criterion's value, or minus infinity where no split leaves both sides large enough.
That is judged by the cumulated `sizes`, which are weights or numbers of rows.
"""

import math
from typing import NamedTuple

import numpy as np

from circtrees._jit import jit, jit_with
from circtrees._types import BoolArray, FloatArray
from circtrees.families import loglik_of_sums
from circtrees.tree.growth._instability import boundaries
from circtrees.tree.growth._rules import CATEGORICAL, CIRCULAR, Rules

VON_MISES, SQUARES, CONTRAST = range(3)
_ALL_SUBSETS = 12  # Up to this many levels, every subset is tried.
_DIRECTIONS = 24

Child = tuple[float, float, float, float]
"""The size, weight and two score sums of some runs."""
_NOTHING = (0.0, 0.0, 0.0, 0.0)


class Criterion(NamedTuple):
    """What a split maximises, and the node's totals."""

    form: int
    """VON_MISES: the children's log-likelihood. SQUARES: the between-children sum of squares of
    the two scores. CONTRAST: the difference between the children's sums of the first score."""
    variance: float
    least_leaf: float
    size: float
    weight: float
    first: float
    second: float


@jit_with(inline="always")
def _value(table: FloatArray, c: Criterion, child: Child) -> float:
    """The criterion when one child has these sums."""
    n, w, a, b = child
    w2, a2, b2 = c.weight - w, c.first - a, c.second - b
    if min(n, c.size - n) < c.least_leaf - 1e-12 * c.size or min(w, w2) <= 0:
        return -math.inf
    if c.form == VON_MISES:
        one = loglik_of_sums(table, c.variance, w, a, b)
        return one + loglik_of_sums(table, c.variance, w2, a2, b2)
    if c.form == SQUARES:
        return (a * a + b * b) / w + (a2 * a2 + b2 * b2) / w2
    return abs(a - a2)


@jit
def _margin(c: Criterion) -> float:
    """A later split must win by this much, so that rounding never settles a tie."""
    return 1e-11 * c.weight


@jit
def _between(sums: FloatArray, sizes: FloatArray, low: int, high: int) -> Child:
    return (
        sizes[high, 0] - sizes[low, 0],
        sums[high, 0] - sums[low, 0],
        sums[high, 1] - sums[low, 1],
        sums[high, 2] - sums[low, 2],
    )


@jit
def _add(one: Child, other: Child, sign: float) -> Child:
    n, w, a, b = other
    return one[0] + sign * n, one[1] + sign * w, one[2] + sign * a, one[3] + sign * b


@jit
def _best_cut(
    table: FloatArray,
    c: Criterion,
    sums: FloatArray,
    sizes: FloatArray,
    runs: int,
    observed: int,
    grid: int,
    left: BoolArray,
) -> float:
    """Try the cuts on a grid, then on ever finer ones around the best."""
    best, cut, with_missing = -math.inf, 0, False
    for joined in range(1 + runs - observed):
        n, w, a, b = _between(sums, sizes, observed, observed + joined)
        first, last = boundaries(sizes, observed, c.least_leaf - n, c.size - c.least_leaf - n)
        top, place, step = -math.inf, first, 0
        while step != 1:
            step = max((last - first) // grid, 1)
            for d in range(first, last, step):
                child = n + sizes[d, 0], w + sums[d, 0], a + sums[d, 1], b + sums[d, 2]
                value = _value(table, c, child)
                if value > top + _margin(c):
                    top, place = value, d
            first, last = max(first, place - step + 1), min(last, place + step)
        if top > best + _margin(c):
            best, cut, with_missing = top, place, joined == 1
    for d in range(observed):
        left[d] = d < cut
    if runs > observed:
        left[observed] = with_missing
    return best


@jit
def _arc_value(
    table: FloatArray, c: Criterion, sums: FloatArray, sizes: FloatArray, gap: Child, i: int, j: int
) -> tuple[float, bool]:
    """The value of the runs between two boundaries, and whether the missing rows join them."""
    arc = _between(sums, sizes, min(i, j), max(i, j))
    value = _value(table, c, arc)
    joined = _value(table, c, _add(arc, gap, 1.0)) if gap[0] > 0 else -math.inf
    return max(value, joined), joined > value


@jit
def _best_arc(
    table: FloatArray,
    c: Criterion,
    sums: FloatArray,
    sizes: FloatArray,
    runs: int,
    observed: int,
    grid: int,
    left: BoolArray,
) -> float:
    """Try every pair of boundaries on a grid, then move one end at a time until neither gains."""
    # The grid starts where the centred scores peak, which does not depend on the variable's zero.
    anchor, peak = 0, 0.0
    for d in range(1, observed):
        height = sums[d, 1] - sums[d, 0] / sums[observed, 0] * sums[observed, 1]
        if height > peak:
            anchor, peak = d, height
    points, gap = min(grid, observed), _between(sums, sizes, observed, runs)
    best, fixed, moving = -math.inf, 0, 0
    for p in range(points):
        i = (anchor + p * observed // points) % observed
        for q in range(p + 1, points):
            j = (anchor + q * observed // points) % observed
            value = _arc_value(table, c, sums, sizes, gap, i, j)[0]
            if value > best + _margin(c):
                best, fixed, moving = value, i, j
    idle = 2 if points == observed or best == -math.inf else 0
    while idle < 2:
        idle += 1
        for step in range(1, observed):
            j = (fixed + step) % observed
            value = _arc_value(table, c, sums, sizes, gap, fixed, j)[0]
            if value > best + _margin(c):
                best, moving, idle = value, j, 1
        fixed, moving = moving, fixed

    low, high = min(fixed, moving), max(fixed, moving)
    # The lighter arc goes left, wherever zero is.
    excess = 2 * (sums[high, 0] - sums[low, 0]) - sums[observed, 0]
    if abs(excess) <= _margin(c):
        excess = 2 * (sums[high, 1] - sums[low, 1]) - sums[observed, 1]
    joined = _arc_value(table, c, sums, sizes, gap, low, high)[1]
    for d in range(runs):
        left[d] = (low <= d < high if d < observed else joined) == (excess <= 0)
    return best


@jit
def _flip(sums: FloatArray, sizes: FloatArray, d: int, left: BoolArray, child: Child) -> Child:
    """Move level d to the other side, and give the left side's new sums."""
    left[d] = not left[d]
    return _add(child, _between(sums, sizes, d, d + 1), 1.0 if left[d] else -1.0)


@jit
def _best_of_all_subsets(
    table: FloatArray, c: Criterion, sums: FloatArray, sizes: FloatArray, runs: int, left: BoolArray
) -> float:
    """Walk the subsets in Gray code order, so that each step moves one level."""
    best, winner, child = -math.inf, 0, _NOTHING
    left[:runs] = False
    for step in range(1, 1 << (runs - 1)):
        d = 0
        while not step >> d & 1:
            d += 1
        child = _flip(sums, sizes, d, left, child)
        value = _value(table, c, child)
        if value > best + _margin(c):
            best, winner = value, step ^ step >> 1
    for d in range(runs):
        left[d] = winner >> d & 1
    return best


@jit
def _best_of_many_levels(
    table: FloatArray, c: Criterion, sums: FloatArray, sizes: FloatArray, runs: int, left: BoolArray
) -> float:
    """Cut the plane of the levels' mean scores in many directions, then move single levels.

    The criterion is convex in the sums, so the best split is such a straight cut.
    """
    means, spread = np.empty((2, runs)), np.full(2, 1e-300)
    for d in range(runs):
        weight = max(sums[d + 1, 0] - sums[d, 0], 1e-300)
        for s in range(2):
            means[s, d] = (sums[d + 1, s + 1] - sums[d, s + 1]) / weight
            spread[s] += weight * means[s, d] ** 2
    best, along, trial = -math.inf, np.empty(runs), np.full(runs, False)
    for direction in range(_DIRECTIONS):
        angle = math.pi * direction / _DIRECTIONS
        x, y = math.cos(angle) / math.sqrt(spread[0]), math.sin(angle) / math.sqrt(spread[1])
        for d in range(runs):
            along[d] = x * means[0, d] + y * means[1, d]
        order = np.argsort(along, kind="mergesort")
        trial[:], cut, child = False, 0, _NOTHING
        for i in range(runs - 1):
            child = _flip(sums, sizes, order[i], trial, child)
            value = _value(table, c, child)
            if value > best + _margin(c):
                best, cut = value, i + 1
        for i in range(runs if cut else 0):
            left[order[i]] = i < cut

    trial[:], child = False, _NOTHING
    for d in range(runs):
        if left[d]:
            child = _flip(sums, sizes, d, trial, child)
    improved = best > -math.inf
    while improved:
        improved = False
        for d in range(runs):
            moved = _flip(sums, sizes, d, left, child)
            value = _value(table, c, moved)
            if value > best + _margin(c):
                best, child, improved = value, moved, True
            else:
                left[d] = not left[d]
    return best


@jit
def best_split(
    kind: int,
    table: FloatArray,
    form: int,
    variance: float,
    sums: FloatArray,
    sizes: FloatArray,
    runs: int,
    observed: int,
    rules: Rules,
    left: BoolArray,
) -> bool:
    """Search a variable of any kind, and say whether it can be split.

    Missing rows go to whichever side gains more by them.
    """
    weight, first, second = sums[runs, 0], sums[runs, 1], sums[runs, 2]
    c = Criterion(form, variance, rules.least_leaf, sizes[runs, 0], weight, first, second)
    if kind == CIRCULAR:
        return _best_arc(table, c, sums, sizes, runs, observed, rules.arc_grid, left) > -math.inf
    if kind != CATEGORICAL:
        return _best_cut(table, c, sums, sizes, runs, observed, rules.cut_grid, left) > -math.inf
    if runs <= _ALL_SUBSETS:
        best = _best_of_all_subsets(table, c, sums, sizes, runs, left)
    else:
        best = _best_of_many_levels(table, c, sums, sizes, runs, left)
    # The last level always goes right, as in partykit, unless only missing rows would go left.
    alike = runs > observed
    for d in range(observed):
        alike &= left[d] == left[0]
    if left[observed - 1] != alike:
        for d in range(runs):
            left[d] = not left[d]
    return best > -math.inf
