"""P-values for the squared length of a sum of vectors, from its first three moments."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy.special import chdtrc

from circtrees._types import FloatArray

LARGE_SAMPLE, SIGN_FLIPS = "the large-sample distribution", "the moments of random sign flips"
"""How results name the sources of `normal_pvalue` and `sign_flip_pvalue`."""


def _tail(excess: float, variance: float, third: float) -> float:
    """The chance of exceeding a mean by so much, from the chi-square with these central moments."""
    if not variance > 0:
        return 1.0
    # No sum of squares is more skewed than a chi-square on one degree of freedom.
    df = 8 / np.clip(third / variance**1.5, 0.05, math.sqrt(8)) ** 2
    return float(chdtrc(df, max(df + excess * math.sqrt(2 * df / variance), 0)))


def _traces(matrix: FloatArray) -> FloatArray:
    square = matrix @ matrix
    return np.array([np.trace(matrix), np.trace(square), (square * matrix).sum()])


def normal_pvalue(length: float, covariance: FloatArray, copies: int = 1) -> float:
    """For a normal vector with this covariance, or for several independent ones laid end to end."""
    first, second, third = copies * _traces(covariance)
    return _tail(length - first, 2 * second, 8 * third)


def sign_flip_pvalue(length: float, blocks: Iterable[tuple[FloatArray, FloatArray]]) -> float:
    """For a sum in which each independent unit has a random sign.

    Each block has the vectors of some units as its rows, and how often each unit is repeated.
    """
    gram: Any = 0.0
    weighted: Any = 0.0
    powers = np.zeros(4)
    for units, repeats in blocks:
        own = np.einsum("gm,gm->g", units, units)
        gram += (units.T * repeats) @ units
        weighted += (units.T * (repeats * own)) @ units
        powers += repeats @ np.vander(own, 4, increasing=True)
    # The traces of the units' inner products, with the diagonal left out since signs keep it.
    first, second, third = _traces(gram)
    second -= powers[2]
    third += 2 * powers[3] - 3 * (weighted * gram).sum()
    return max(_tail(length - first, 2 * second, 8 * third), 0.5 ** float(powers[0] - 1))
