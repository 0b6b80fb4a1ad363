"""How far weighted angles are from uniform. Weights count as repeated rows.

Angles are radians in rising order, within one turn. Where a function says so, they may have
leading axes, with a sample along the last.
"""

import math

import numpy as np

from circtrees._types import FloatArray, IntArray
from circtrees.angles import TAU, resultant, wrap

_SINE_WEIGHT = 2.895
"""Hermans and Rasson's constant, which gives two opposite modes about the weight of one mode."""


def resultant_length(theta: FloatArray, weights: FloatArray) -> FloatArray:
    """The length of the sum of the unit vectors, for samples in any order along the last axis."""
    return np.hypot(np.cos(theta) @ weights, np.sin(theta) @ weights)


def watson(theta: FloatArray, weights: FloatArray) -> FloatArray:
    """Watson's U-squared, for samples along the last axis."""
    total = weights.sum()
    shares = weights / total
    gaps = theta / TAU - (np.cumsum(weights) - weights / 2) / total
    gaps -= (gaps @ shares)[..., None]
    return total * ((gaps * gaps) @ shares + (shares * shares) @ shares / 12)


def kuiper(theta: FloatArray, weights: FloatArray) -> float:
    """Kuiper's V: the most by which any arc's share of the weight exceeds its share of a turn."""
    total = weights.sum()
    excess = np.cumsum(weights) / total - theta / TAU
    return float(excess.max() - (excess - weights / total).min())


def hermans_rasson(theta: FloatArray, weights: FloatArray) -> float:
    """The sum over pairs of pi/2 - distance - 2.895 (|sin distance| - 2/pi), divided by n.

    Folded on to half a turn and sorted, the double sum becomes two running sums.
    """
    far = theta >= theta[0] + math.pi
    folded = theta - math.pi * far
    order = np.argsort(folded, kind="stable")
    folded, signed, weights = folded[order], np.where(far, -weights, weights)[order], weights[order]
    total, balance = weights.sum(), np.cumsum(signed)
    # The weight of a half circle less that of the other, as the diameter between them turns.
    arcs = np.diff(folded, append=folded[0] + math.pi) @ (2 * balance - balance[-1]) ** 2 / 2
    cos, sin = weights * np.cos(folded), weights * np.sin(folded)
    sines = 2 * (sin @ np.cumsum(cos) - cos @ np.cumsum(sin))
    return float(arcs / total - _SINE_WEIGHT * (sines / total - 2 * total / math.pi))


# A Sobolev statistic is a sum over harmonics k of a coefficient times |sum of exp(ik theta)|^2 / n.


def rayleigh_coefficients(k: IntArray) -> FloatArray:
    return (k == 1).astype(float)


def watson_coefficients(k: IntArray) -> FloatArray:
    return 1 / (2 * math.pi**2 * k**2)


def hermans_rasson_coefficients(k: IntArray) -> FloatArray:
    even = 1 - k % 2
    return 4 / math.pi * _SINE_WEIGHT**even / (k**2 - even)


def median(theta: FloatArray, weights: FloatArray) -> tuple[float, bool]:
    """The angle with the least mean distance to the others, and whether another lies apart.

    Where several tie it is their mean, if that ties too; and otherwise the one nearest the mean of
    the sample. NaN where they balance each other.
    """
    weight, moment = (np.concatenate([[0], np.cumsum(x)]) for x in (weights, weights * theta))

    def pull(angles: FloatArray, place: IntArray) -> FloatArray:
        """The sum of weight * |theta - angle| on the line, with `place` angles below each."""
        return angles * (2 * weight[place] - weight[-1]) - 2 * moment[place] + moment[-1]

    # An angle that is over half a turn away along the line is nearer the other way round.
    opposite = theta - np.copysign(math.pi, theta)
    along = pull(theta, np.arange(len(theta))) - pull(opposite, np.searchsorted(theta, opposite))
    distances = along + np.copysign(1, theta) * (moment[-1] - weight[-1] * opposite)
    best = distances <= distances.min() + 1e-12 * weight[-1]
    centre = weights[best] @ np.exp(1j * theta[best]) / weights[best].sum()
    if abs(centre) <= 1e-9:
        return math.nan, False
    middle, tied = float(np.angle(centre)), theta[best]
    if (
        tied[0] == tied[-1]
        or weights @ np.abs(wrap(theta - middle)) <= distances.min() + 1e-9 * weight[-1]
    ):
        return middle, False
    return float(tied[np.argmax(np.cos(tied - resultant(theta, weights).mu))]), True
