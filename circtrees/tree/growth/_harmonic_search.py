"""The best split for generalised von Mises leaves, compiled, from cumulated sums of harmonics.

With the children's parameters held fixed the log-likelihood is linear in the sums, so one pass
finds the best split; with the split held fixed the children are refitted from their sums. The
search takes these two steps in turn, from a few starts that the scores point to.
"""

import math
from typing import NamedTuple

import numpy as np

from circtrees._jit import jit
from circtrees._types import BoolArray, FloatArray
from circtrees.families import EXACT, match_moments
from circtrees.tree.growth._instability import squared_length
from circtrees.tree.growth._rules import CATEGORICAL, CIRCULAR, NUMERIC, Rules
from circtrees.tree.growth._search import CONTRAST, SQUARES, best_split

_ROUGH = 1e-8  # A gain per row that is too small to change the ranking of two splits.
_ROUNDS = 12  # Bounds a climb, which as a rule ends in three.
_STRETCHES = 12  # An ordered variable's starts begin and end at the edges of so many stretches.
_STARTS, _LEVEL_STARTS = 4, 8
_COARSE_RUNS = 256  # The starts climb on so many cuts, and only the winner on every cut.


class Parent(NamedTuple):
    """The node that is being split. Its scores are `frame @ (harmonics - mean)`."""

    natural: FloatArray
    mean: FloatArray
    frame: FloatArray
    precision: FloatArray
    row_weight: float
    circle: FloatArray
    table: FloatArray


class Children(NamedTuple):
    """A split, and in two rows the fit on its left and on its right."""

    left: BoolArray
    natural: FloatArray
    mean: FloatArray
    totals: FloatArray
    """Each side's weight, and its log-likelihood per unit of weight."""


@jit
def new_children(runs: int, size: int) -> Children:
    natural, mean = np.zeros((2, size)), np.zeros((2, size))
    return Children(np.full(runs, False), natural, mean, np.zeros((2, 2)))


@jit
def refit(sums: FloatArray, runs: int, parent: Parent, split: Children, tol: float) -> float:
    """Fit both sides, starting from the parameters that they have. Returns the log-likelihood."""
    size, left = len(parent.mean), split.left
    part = np.zeros(size + 1)
    for d in range(1, runs + 1):
        change = (1 if left[d - 1] else 0) - (1 if d < runs and left[d] else 0)
        for c in range(size + 1 if change else 0):
            part[c] += change * sums[d, c]
    for side in range(2):
        for c in range(size + 1 if side else 0):
            part[c] = sums[runs, c] - part[c]
        weight = max(part[0], 1e-300)
        for i in range(size):
            split.mean[side, i] = parent.mean[i]
            for c in range(size):
                split.mean[side, i] += parent.frame[c, i] * part[c + 1] / weight
        uniform = parent.row_weight / (weight + parent.row_weight)
        loglik = match_moments(split.mean[side], uniform, split.natural[side], parent.circle, tol)[
            0
        ]
        split.totals[side, 0], split.totals[side, 1] = weight, loglik
    return split.totals[0, 0] * split.totals[0, 1] + split.totals[1, 0] * split.totals[1, 1]


@jit
def _contrast(parent: Parent, split: Children, direction: FloatArray) -> None:
    """The factors on a row's weight and scores that give how much better it does on the left."""
    direction[:] = 0.0
    for side in range(2):
        sign = 1 - 2 * side
        direction[0] += sign * split.totals[side, 1]
        for i in range(len(parent.mean)):
            own = sign * split.natural[side, i]
            direction[0] += own * (parent.mean[i] - split.mean[side, i])
            for c in range(len(parent.mean)):
                direction[c + 1] += own * parent.frame[c, i]


@jit
def _starts(kind: int, sums: FloatArray, observed: int, precision: FloatArray) -> FloatArray:
    """Directions in which some levels, or some stretch of values, differ most from the rest."""
    size, total = len(precision), sums[observed, 0]
    edges = observed if kind == CATEGORICAL else min(observed, _STRETCHES)
    count = min(edges, _LEVEL_STARTS if kind == CATEGORICAL else _STARTS)
    anchor, peak = 0, 0.0
    for d in range(observed if kind == CIRCULAR else 0):  # So that the variable's zero is nothing.
        height = sums[d, 1] - sums[d, 0] / total * sums[observed, 1]
        anchor, peak = (d, height) if height > peak else (anchor, peak)
    directions, best = np.zeros((count, size + 1)), np.zeros(count)
    for p in range(1 if kind == NUMERIC else edges):
        for q in range(p + 1, p + 2 if kind == CATEGORICAL else edges):
            i, j = anchor + p * observed // edges, anchor + q * observed // edges
            if kind == CIRCULAR:
                i, j = min(i % observed, j % observed), max(i % observed, j % observed)
            weight, slot = sums[j, 0] - sums[i, 0], (q - 1) * count // edges
            statistic = squared_length(sums, i, j, observed, precision) / (
                weight * (total - weight)
            )
            if best[slot] < statistic < math.inf:
                best[slot], directions[slot] = statistic, 0.0
                for b in range(size):
                    gap = sums[j, b + 1] - sums[i, b + 1] - weight / total * sums[observed, b + 1]
                    for a in range(size):
                        directions[slot, a + 1] += precision[a, b] * gap / weight
    return directions


@jit
def _copy(source: Children, target: Children, runs: int) -> None:
    for d in range(runs):
        target.left[d] = source.left[d]
    for side in range(2):
        for i in range(source.mean.shape[1]):
            target.natural[side, i] = source.natural[side, i]
            target.mean[side, i] = source.mean[side, i]
        for i in range(2):
            target.totals[side, i] = source.totals[side, i]


@jit
def _climb(
    kind: int,
    sums: FloatArray,
    sizes: FloatArray,
    runs: int,
    observed: int,
    rules: Rules,
    parent: Parent,
    resume: bool,
    best: Children,
) -> bool:
    """Set `best` to the highest split reached from the starts, or from its own fits if `resume`."""
    size, most, tried = len(parent.mean), -math.inf, 0
    trial, pair = new_children(runs, size), np.zeros((runs + 1, 3))
    starts = np.zeros((1, size + 1)) if resume else _starts(kind, sums, observed, parent.precision)
    seen = np.empty(len(starts) * _ROUNDS)
    for start in range(len(starts)):
        direction, form = starts[start], int(np.int64(CONTRAST if resume else SQUARES))
        if resume:
            _contrast(parent, best, direction)
        for side in range(2):
            for i in range(size):
                trial.natural[side, i] = best.natural[side, i] if resume else parent.natural[i]
        for _ in range(_ROUNDS):
            for d in range(runs + 1):
                along = 0.0
                for c in range(size + 1):
                    along += sums[d, c] * direction[c]
                pair[d, 0], pair[d, 1] = sums[d, 0], along
            table, left = parent.table, trial.left
            if not best_split(kind, table, form, 0.0, pair, sizes, runs, observed, rules, left):
                return most > -math.inf
            # The sums at a split's edges tell it from all others.
            mark, known = 0.0, False
            for d in range(1, runs):
                if left[d] != left[d - 1]:
                    mark += sums[d, 1] + math.sqrt(d)
            for i in range(tried):
                known |= seen[i] == mark
            if known:
                break
            seen[tried], tried = mark, tried + 1
            loglik = refit(sums, runs, parent, trial, _ROUGH)
            if loglik > most:
                most = loglik
                _copy(trial, best, runs)
            _contrast(parent, trial, direction)
            form = int(np.int64(CONTRAST))
    return most > -math.inf


@jit
def _coarse(values: FloatArray, runs: int, observed: int) -> FloatArray:
    """Cumulated values with neighbouring runs merged. A run of missing values stays apart."""
    out = np.empty((_COARSE_RUNS + 1 + runs - observed, values.shape[1]))
    for d in range(len(out)):
        for c in range(values.shape[1]):
            out[d, c] = values[min(d * observed // _COARSE_RUNS, runs), c]
    return out


@jit
def best_harmonic_split(
    kind: int,
    sums: FloatArray,
    sizes: FloatArray,
    runs: int,
    observed: int,
    rules: Rules,
    parent: Parent,
    best: Children,
) -> bool:
    """Search a variable of any kind, and say whether it can be split."""
    found = runs < 0  # A literal would get its own `_climb`.
    if kind == NUMERIC and observed > 2 * _COARSE_RUNS:
        few, few_sizes = _coarse(sums, runs, observed), _coarse(sizes, runs, observed)
        count = len(few) - 1
        found = _climb(
            kind, few, few_sizes, count, count - runs + observed, rules, parent, found, best
        )
    if not _climb(kind, sums, sizes, runs, observed, rules, parent, found, best):
        return False
    refit(sums, runs, parent, best, EXACT)
    return True
