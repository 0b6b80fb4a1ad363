"""Rows that lack a variable stay out of the test of its values, and have a test of their own.

Whichever test has the smaller p-value decides whether the values are cut, with the missing rows
joining the side that fits them better, or only the missing rows are split off.
"""

import math

import numpy as np

from circtrees._jit import jit
from circtrees._types import BoolArray, FloatArray, IntArray
from circtrees.tree.growth._pvalues import adjust
from circtrees.tree.growth._sorted import MISSING, SLOT


@jit
def as_two_levels(sums: FloatArray, runs: int) -> FloatArray:
    """The cumulated sums of a factor whose levels are the observed rows and the missing ones."""
    two = np.zeros((3, sums.shape[1]))
    for c in range(sums.shape[1]):
        two[1, c], two[2, c] = sums[runs - 1, c], sums[runs, c]
    return two


@jit
def observed_covariance(
    keys: IntArray,
    scores: FloatArray,
    sums: FloatArray,
    runs: int,
    observed: int,
    outer: FloatArray,
    out: FloatArray,
) -> None:
    """Set `out` to the covariance of the scores of the rows that have the variable."""
    n, first = sums[observed, 0], len(keys)
    while keys[first - 1] >> 32 == MISSING:
        first -= 1
    for a in range(1, len(outer) + 1):
        for b in range(1, len(outer) + 1):
            whole = outer[a - 1, b - 1] * sums[runs, 0]
            total = whole - sums[observed, a] * sums[observed, b] / n
            for i in range(first, len(keys)):
                slot = keys[i] & SLOT
                total -= scores[slot, a] * scores[slot, b] / scores[slot, 0]
            out[a - 1, b - 1] = total / n if abs(total) > 1e-10 * abs(whole) else 0.0


@jit
def may_part_missing(sizes: FloatArray, runs: int, least_leaf: float) -> bool:
    """Whether the last run, of missing values, and all the others would each make a leaf."""
    smaller = min(sizes[runs - 1, 0], sizes[runs, 0] - sizes[runs - 1, 0])
    return smaller >= least_leaf - 1e-12 * sizes[runs, 0]


@jit
def either_part(
    values: tuple[float, float], missing: tuple[float, float]
) -> tuple[float, float, bool]:
    """One result from the tests of a variable's values and of its being missing; NaN is no test.

    Returns the statistic and log p-value, and whether they are those of being missing.
    """
    if math.isnan(missing[1]):
        return values[0], values[1], False
    if math.isnan(values[1]) or values[0] == 0:
        return missing[0], missing[1], True
    statistic, log_p = missing if missing[1] < values[1] else values
    return statistic, adjust(log_p, len(values)), missing[1] < values[1]


@jit
def part_missing(runs: int, left: BoolArray) -> None:
    """Send every run left but the last, which holds the missing values."""
    for d in range(runs):
        left[d] = d < runs - 1
