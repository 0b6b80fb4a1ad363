"""Tests of whether a node's scores drift along a variable.

Each reads the cumulated scores from `_sorted.cumulate`, and gives a statistic and the log of its
p-value. They take rows to be independent.
"""

import math

import numpy as np

from circtrees._jit import jit, jit_with
from circtrees._types import BoolArray, FloatArray
from circtrees.tree.growth._pvalues import (
    log_chi_square_tail,
    log_sup_lm_tail,
)
from circtrees.tree.growth._rules import CATEGORICAL, CIRCULAR, INFO, SANDWICH

HARMONICS = 2
_BLOCK = 128


@jit
def invert(matrix: FloatArray, chosen: BoolArray, scale: FloatArray, out: FloatArray) -> int:
    """Invert the chosen block by sweeping, leaving out what is collinear. Returns the rank.

    A pivot counts as zero when it is tiny beside the diagonal of `matrix` or of `scale`.
    """
    k, rank = len(matrix), 0
    for i in range(k):
        for j in range(k):
            out[i, j] = matrix[i, j]
    for p in range(k):
        pivot = out[p, p]
        usable = chosen[p] and pivot > 1e-10 * max(matrix[p, p], scale[p, p])
        inverse = 1 / pivot if usable else 0.0
        rank += usable
        for i in range(k):
            for j in range(k):
                if i != p and j != p:
                    out[i, j] -= out[i, p] * out[p, j] * inverse
        for i in range(k):
            out[i, p] *= -inverse
            out[p, i] *= inverse
        out[p, p] = inverse
    return rank


@jit
def score_precision(
    outer: FloatArray, information: FloatArray, covariance: int, tested: BoolArray, out: FloatArray
) -> int:
    """Set `out` to the inverse covariance of one row's tested scores. Returns its rank."""
    if covariance == INFO:
        return invert(information, tested, information, out)
    if covariance != SANDWICH:
        return invert(outer, tested, information, out)
    # The sandwich estimates the inverse of the scores' covariance, which is then I outer^-1 I.
    k = len(outer)
    invert(outer, np.full(k, True), information, out)
    product = np.zeros((k, k))
    for i in range(k):
        for j in range(k):
            for a in range(k):
                for b in range(k):
                    product[i, j] += information[i, a] * out[a, b] * information[b, j]
    return invert(product, tested, information, out)


@jit
def squared_length(
    sums: FloatArray, start: int, stop: int, last: int, precision: FloatArray
) -> float:
    """The squared length of the scores in runs `start` to `stop`, centred on runs up to `last`."""
    share = (sums[stop, 0] - sums[start, 0]) / sums[last, 0]
    total = 0.0
    for a in range(1, sums.shape[1]):
        first = sums[stop, a] - sums[start, a] - share * sums[last, a]
        for b in range(1, sums.shape[1]):
            second = sums[stop, b] - sums[start, b] - share * sums[last, b]
            total += first * precision[a - 1, b - 1] * second
    return total


@jit
def _first_above(sums: FloatArray, low: int, high: int, weight: float) -> int:
    while low < high:
        middle = (low + high) >> 1
        low, high = (low, middle) if sums[middle, 0] > weight else (middle + 1, high)
    return low


@jit
def boundaries(sums: FloatArray, runs: int, low: float, high: float) -> tuple[int, int]:
    """The range of boundaries between runs that have from `low` to `high` weight before them."""
    slack = 1e-12 * sums[runs, 0]
    first = _first_above(sums, min(1, runs), runs, low - slack)
    return first, _first_above(sums, first, runs, high + slack)


@jit_with(fastmath={"nnan", "nsz"})  # They let a maximum be taken in parallel, to the same digit.
def _largest_lm(sums: FloatArray, runs: int, first: int, last: int, precision: FloatArray) -> float:
    n, best = sums[runs, 0], 0.0
    if sums.shape[1] == 3:  # The von Mises case, held in registers.
        mean_a, mean_b = sums[runs, 1] / n, sums[runs, 2] / n
        aa, ab, bb = precision[0, 0], 2 * precision[0, 1], precision[1, 1]
        for d in range(np.uint64(first), np.uint64(last)):
            w = sums[d, 0]
            a, b = sums[d, 1] - w * mean_a, sums[d, 2] - w * mean_b
            ratio = (a * (aa * a + ab * b) + bb * b * b) / (w * (n - w))
            best = ratio if ratio > best else best
    else:
        k = np.uint64(len(precision))
        gaps, totals = np.empty((len(precision), _BLOCK)), np.empty(_BLOCK)
        for block in range(first, last, _BLOCK):
            # One score at a time over a block of boundaries, which the processor does in parallel.
            count = np.uint64(min(_BLOCK, last - block))
            rows = sums[block:]
            for a in range(k):
                mean = sums[runs, a + np.uint64(1)] / n
                for d in range(count):
                    gaps[a, d] = rows[d, a + np.uint64(1)] - rows[d, 0] * mean
            for d in range(count):
                totals[d] = 0.0
            for a in range(k):
                for b in range(a + np.uint64(1)):
                    factor = precision[a, b] * (1 if a == b else 2)
                    for d in range(count):
                        totals[d] += factor * gaps[a, d] * gaps[b, d]
            for d in range(count):
                ratio = totals[d] / (rows[d, 0] * (n - rows[d, 0]))
                best = ratio if ratio > best else best
    return best * n


@jit
def set_harmonics(sums: FloatArray, runs: int, d: int, basis: FloatArray) -> None:
    """Set `basis[1:]` to the cosines and sines of run d's rank, spread evenly round the circle."""
    angle = math.pi * (sums[d + 1, 0] + sums[d, 0]) / sums[runs, 0]
    basis[1], basis[2] = math.cos(angle), math.sin(angle)
    for i in range(3, len(basis), 2):
        basis[i] = basis[i - 2] * basis[1] - basis[i - 1] * basis[2]
        basis[i + 1] = basis[i - 1] * basis[1] + basis[i - 2] * basis[2]


@jit
def _harmonic_lm(sums: FloatArray, runs: int, precision: FloatArray) -> tuple[float, int]:
    """Regress the scores on harmonics of the variable's rank.

    Moving the variable's zero only rotates those, so the test does not depend on it.
    """
    n, k, size = sums[runs, 0], sums.shape[1] - 1, 2 * HARMONICS + 1
    gram, cross = np.zeros((size, size)), np.zeros((size, k))
    basis = np.full(size, 1.0)
    for d in range(runs):
        weight = sums[d + 1, 0] - sums[d, 0]
        set_harmonics(sums, runs, d, basis)
        for i in range(size):
            for j in range(size):
                gram[i, j] += weight * basis[i] * basis[j]
            for a in range(k):
                centred = sums[d + 1, a + 1] - sums[d, a + 1] - weight / n * sums[runs, a + 1]
                cross[i, a] += basis[i] * centred
    inverse = np.empty((size, size))
    rank = invert(gram, np.full(size, True), gram, inverse)
    statistic = 0.0
    for i in range(size):
        for j in range(size):
            for a in range(k):
                for b in range(k):
                    statistic += cross[i, a] * inverse[i, j] * precision[a, b] * cross[j, b]
    return statistic, rank - 1


@jit
def test_levels(
    sums: FloatArray, runs: int, precision: FloatArray, rank: int
) -> tuple[float, float]:
    """The chi-square test of a factor, over its first `runs` runs."""
    statistic = 0.0
    for d in range(runs):
        weight = sums[d + 1, 0] - sums[d, 0]
        if weight > 0:
            statistic += squared_length(sums, d, d + 1, runs, precision) / weight
    return statistic, log_chi_square_tail(statistic, float(rank * (runs - 1)))


@jit
def by_levels(kind: int, runs: int) -> bool:
    """Whether to test a variable as a factor. Harmonics span every contrast of a few values."""
    return kind == CATEGORICAL or (kind == CIRCULAR and runs <= 2 * HARMONICS + 1)


@jit
def tested_cuts(
    sums: FloatArray, runs: int, trim: float, least_leaf: float
) -> tuple[int, int, float]:
    """The range of boundaries that a numeric variable is tested at, and the share trimmed."""
    n = sums[runs, 0]
    edge = max(math.ceil(trim * n * (1 - 1e-12)), least_leaf)
    first, last = boundaries(sums, runs, edge, n - edge)
    if first == last:  # Such as rainfall, which is mostly zero: every boundary is trimmed away.
        edge = least_leaf
        first, last = boundaries(sums, runs, edge, n - edge)
    return first, last, edge / n


@jit
def test_order(
    kind: int,
    sums: FloatArray,
    runs: int,
    precision: FloatArray,
    rank: int,
    trim: float,
    least_leaf: float,
    tables: FloatArray,
) -> tuple[float, float]:
    """The test of a numeric or circular variable, over its first `runs` runs."""
    if kind == CIRCULAR:
        statistic, df = _harmonic_lm(sums, runs, precision)
        return statistic, log_chi_square_tail(statistic, float(rank * max(df, 1)))
    first, last, trimmed = tested_cuts(sums, runs, trim, least_leaf)
    if first == last:
        return 0.0, 0.0
    statistic = _largest_lm(sums, runs, first, last, precision)
    bound = math.log(last - first) + log_chi_square_tail(statistic, float(rank))
    return statistic, min(bound, log_sup_lm_tail(tables, statistic, rank, trimmed))
