"""A sample in sorted order, and the step in which it was recorded."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from circtrees._types import FloatArray
from circtrees.angles import TAU

_SAME = 1e-12
_MOST_STEPS = 40_000  # Finer than a hundredth of a degree, no kernel could show the steps.

_SCREENED_ROWS = 1000  # So many rows have a dozen ties even on the finest of those grids.


@dataclass(frozen=True, eq=False)
class Sample:
    """Angles in radians, in rising order, and their weights."""

    theta: FloatArray
    weights: FloatArray

    @classmethod
    def of(cls, theta: FloatArray, weights: FloatArray) -> "Sample":
        if (weights == weights[0]).all():
            return cls(np.sort(theta), weights)
        order = np.argsort(theta)
        return cls(theta[order], weights[order])

    def merged(self) -> "Sample":
        """Each distinct angle once, with the sum of its weights."""
        first = np.flatnonzero(np.diff(self.theta, prepend=-np.inf) > _SAME)
        theta, weights = self.theta[first], np.add.reduceat(self.weights, first)
        if theta[-1] - theta[0] < TAU - _SAME:
            return Sample(theta, weights)
        weights[-1] += weights[0]
        return Sample(theta[1:], weights[1:])


@dataclass(frozen=True)
class Lattice:
    """The recorded values are `origin` plus whole steps."""

    origin: float
    step: float

    @classmethod
    def of(cls, readings: Sample, step: float) -> Self:
        """A step that does not quite divide the circle, as a day in 365.25, is made to."""
        count = round(TAU / step)
        phase = np.angle(readings.weights @ np.exp(1j * count * readings.theta))
        return cls(float(phase) / count, TAU / count)

    def nearest_boundary(self, theta: FloatArray) -> FloatArray:
        return self.origin + self.step * (np.floor((theta - self.origin) / self.step) + 0.5)


def are_counts(weights: FloatArray) -> bool:
    """Whether the weights are whole numbers."""
    return bool((weights == np.rint(weights)).all() and weights.sum() < 2**53)


def _length(theta: FloatArray, frequency: float, weights: FloatArray | None = None) -> float:
    return float(abs(np.average(np.exp(1j * frequency * theta), weights=weights)))


def recording_step(distinct: Sample) -> float | None:
    """The step, in radians, to which all or a good part of the angles were rounded."""
    return _heaping_step(distinct) or _lattice_step(distinct)


def may_be_rounded(theta: FloatArray) -> bool:
    """False where a large sample shows no ties in part, which spares sorting the whole.

    The part is of neighbouring pairs, so that it also shows the ties of a sorted sample.
    """
    if len(theta) <= _SCREENED_ROWS:
        return True
    first = np.linspace(0, len(theta) - 2, _SCREENED_ROWS // 2).astype(int)
    return bool((np.diff(np.sort(theta[np.append(first, first + 1)])) <= _SAME).any())


def _lattice_step(distinct: Sample) -> float | None:
    """The spacing of the common values, if they lie on an even grid. Its origin may be anywhere."""
    theta, weights = distinct.theta, distinct.weights
    if not (2 if weights.max() >= 2 else 8) <= len(theta) <= _MOST_STEPS:
        return None
    # Setting the rarest values aside lets a few stray readings pass.
    falling = np.sort(weights)[::-1]
    last = max(int(np.searchsorted(np.cumsum(falling), 0.95 * falling.sum())), 3)
    common = theta[weights >= falling[min(last, len(theta) - 1)]]
    gaps = np.diff(common, append=common[0] + TAU)
    gaps.sort()
    # In a sparse sample no two values need be neighbours on the grid.
    fractions = [gaps[0] / 2, gaps[0] / 3] if len(gaps) >= 12 else []
    for gap in (*gaps[[(len(gaps) - 1) // 2, len(gaps) // 10, 0]], *fractions):
        # Steps are often rounded again, as 22.5 degrees is to 22 or 23, so try the neighbours.
        whole = round(TAU / gap)
        divisions = [m for m in (whole, whole - 1, whole + 1, TAU / gap) if 4 <= m <= _MOST_STEPS]
        lengths = [round(_length(common, m), 9) for m in divisions]
        if max(lengths, default=0) > 0.97:
            return TAU / divisions[int(np.argmax(lengths))]
        # A step that does not divide the circle, as a day in 365.25, leaves one odd gap.
        whole_steps = np.abs(gaps / gap - np.maximum(np.rint(gaps / gap), 1)) < 1e-3
        if divisions and len(gaps) >= 6 and (~whole_steps).sum() <= 2:
            return float(gap)
    return None


def _heaping_step(distinct: Sample) -> float | None:
    """A coarse step on which some of the readings pile up, as when two instruments are mixed."""
    theta, weights = distinct.theta, distinct.weights
    if weights.max() < 5:
        return None
    beside = np.maximum(np.roll(weights, 1), np.roll(weights, -1))
    piled = weights > 1.3 * beside + 3 * np.sqrt(beside)
    theta, excess = theta[piled], (weights - beside)[piled]
    if not 5 <= len(theta) <= 1000 or excess.sum() < 0.03 * weights.sum():
        return None
    rough = TAU / np.median(np.diff(theta, append=theta[0] + TAU))
    if rough > _MOST_STEPS:
        return None
    divisions = np.arange(math.floor(0.8 * rough), math.ceil(1.25 * rough) + 1)
    lengths = [_length(theta, m, excess) for m in divisions]
    # Many piles show their grid even when a second rounding has moved each of them.
    regular = max(lengths) > (0.7 if len(theta) >= 20 else 0.95)
    return TAU / int(divisions[np.argmax(lengths)]) if regular else None


def sharpest_kappa(step: float) -> float:
    """The concentration at which a kernel's deviation is 0.7 steps, and no comb yet shows."""
    return 1 / (0.7 * step) ** 2


def is_piled(sample: Sample) -> bool:
    """Whether one angle is repeated far more often than copying rows would account for."""
    weights = sample.weights
    if not are_counts(weights) or weights.max() < max(10, 0.1 * weights.sum()):
        return False
    return len(weights) < 4 or bool(weights.max() > 8 * np.median(weights))
