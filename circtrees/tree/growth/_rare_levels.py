"""The p-value of a factor whose levels are too unequal for the chi-square limit.

The statistic holds each row's squared score over the size of its level. When rows are dealt to
levels at random, that sum varies with the tails of the scores, so one outlier in a level of one
row can pass for an effect. With levels of equal size the sum is constant, and nothing changes.
"""

import math

import numpy as np

from circtrees._jit import jit
from circtrees._types import FloatArray, IntArray
from circtrees.tree.growth._pvalues import log_skewed_tail
from circtrees.tree.growth._sorted import SLOT

_TOLERATED_EXCESS = 0.1
"""A chi-square test at 5% errs by about one point if the variance is this much above its own."""


@jit
def _excess(
    keys: IntArray,
    scores: FloatArray,
    sums: FloatArray,
    runs: int,
    precision: FloatArray,
    rank: int,
) -> tuple[float, float]:
    """What unequal levels add to the statistic's variance and third moment."""
    n, k = sums[runs, 0], len(precision)
    spread = lean = 0.0
    for d in range(runs):
        weight = sums[d + 1, 0] - sums[d, 0]
        gap = 1 / max(weight, 1.0) - runs / n
        spread, lean = spread + weight * gap**2, lean + weight * gap * gap**2
    if spread * n <= 2 * _TOLERATED_EXCESS * (runs - 1):  # No scores are heavy-tailed enough.
        return 0.0, 0.0
    second = third = seen = 0.0
    mean = np.empty(k)
    for a in range(k):
        mean[a] = sums[runs, a + 1] / n
    for i in range(len(keys)):
        slot = keys[i] & SLOT
        weight, square = scores[slot, 0], 0.0
        if seen + weight / 2 > n:  # The rest lack the variable.
            break
        for a in range(k):
            first = scores[slot, a + 1] - weight * mean[a]
            for b in range(k):
                square += first * precision[a, b] * (scores[slot, b + 1] - weight * mean[b])
        gap = square / weight**2 - rank
        second, third, seen = second + weight * gap**2, third + weight * gap * gap**2, seen + weight
    variance = (second / n - 2 * rank) * spread
    return variance, 12 * variance + (third / n - 8 * rank) * lean


@jit
def allow_for_rare_levels(
    result: tuple[float, float],
    keys: IntArray,
    scores: FloatArray,
    sums: FloatArray,
    runs: int,
    precision: FloatArray,
    rank: int,
) -> tuple[float, float]:
    """The result of `test_levels`, with a larger p-value where the limit is too far off."""
    statistic, log_p = result
    df = rank * (runs - 1)
    excess, third = _excess(keys, scores, sums, runs, precision, rank)
    if excess <= _TOLERATED_EXCESS * 2 * df:
        return result
    variance = 2 * df + excess
    z, skewness = (statistic - df) / math.sqrt(variance), (8 * df + third) / variance**1.5
    return statistic, max(log_p, log_skewed_tail(z, skewness))
