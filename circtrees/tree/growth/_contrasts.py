"""What the test by clusters compares along a variable: cuts, levels or harmonics.

Each run of the variable loads on a few features, and the contrasts are linear in those. A row then
adds to one bin, not to every contrast, and a cluster holds only the features that it touches.
"""

import math
from typing import NamedTuple

import numpy as np

from circtrees._jit import jit
from circtrees._types import FloatArray, IntArray
from circtrees.tree.growth._instability import HARMONICS, set_harmonics

_CUTS = 9
_MOST_LEVELS = 100  # Further levels share these bins, since the work grows as their cube.


class Contrasts(NamedTuple):
    """Functions of a variable, scaled as the tests for independent rows scale them."""

    feature: IntArray
    """The first feature of each run. Later runs stay out of the test."""
    loading: FloatArray
    """(runs, width): what a run gives to that feature, which is 1, and to those after it."""
    matrix: FloatArray
    """(contrasts, features), not yet centred."""
    mean_square: float
    """The mean over rows of the contrasts' sum of squares."""


@jit
def cut_contrasts(sums: FloatArray, runs: int, first: int, last: int) -> Contrasts:
    """Indicators of up to nine boundaries from `first` to `last`, evenly spread by weight."""
    cuts, count, d = np.empty(_CUTS, dtype=np.int64), 0, first
    for i in range(min(_CUTS, last - first)):
        target = sums[first, 0] + (sums[last - 1, 0] - sums[first, 0]) * i / (_CUTS - 1)
        while d + 1 < last and sums[d, 0] + sums[d + 1, 0] < 2 * target * (1 - 1e-12):
            d += 1
        cut = d if last - first > _CUTS else first + i
        if count == 0 or cut > cuts[count - 1]:
            cuts[count], count = cut, count + 1
    feature, below = np.empty(runs, dtype=np.int64), 0
    for d in range(runs):
        below += below < count and d == cuts[below]
        feature[d] = below
    matrix, mean_square = np.zeros((count, count + 1)), 0.0
    for c in range(count):
        share = sums[cuts[c], 0] / sums[runs, 0]
        mean_square += 1 / (1 - share)
        for f in range(c + 1):
            matrix[c, f] = 1 / math.sqrt(share * (1 - share))
    return Contrasts(feature, np.ones((runs, 1)), matrix, mean_square)


@jit
def level_contrasts(sums: FloatArray, runs: int, merged: int) -> Contrasts:
    """An indicator of each run, where the first `merged` runs count as one."""
    count = min(runs - merged + 1, _MOST_LEVELS)
    feature, matrix = np.empty(runs, dtype=np.int64), np.zeros((count, count))
    for d in range(runs):
        f = feature[d] = max(d - merged + 1, 0) % count
        matrix[f, f] += sums[d + 1, 0] - sums[d, 0]
    for f in range(count):
        matrix[f, f] = math.sqrt(sums[runs, 0] / matrix[f, f]) if matrix[f, f] > 0 else 0.0
    return Contrasts(feature, np.ones((runs, 1)), matrix, float(count))


@jit
def harmonic_contrasts(sums: FloatArray, runs: int) -> Contrasts:
    """Harmonics of the variable's rank. Moving its zero only rotates them."""
    count = 2 * HARMONICS
    loading, matrix = np.ones((runs, count + 1)), np.zeros((count, count + 1))
    for d in range(runs):
        set_harmonics(sums, runs, d, loading[d])
    for c in range(count):
        matrix[c, c + 1] = math.sqrt(2)
    return Contrasts(np.zeros(runs, dtype=np.int64), loading, matrix, float(count))
