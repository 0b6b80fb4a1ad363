"""The search for the global maximum of a projected Cauchy likelihood.

The axial factor of the density has one maximum, and every start is built round it. A large
sample is searched through a sketch of itself, and only the maxima are climbed again on all rows.
"""

import math
from dataclasses import dataclass

import numpy as np

from circtrees._types import FloatArray, IntArray
from circtrees.angles import TAU, wrap
from circtrees.families.cauchy._newton import MAXIMUM, climb_all, sum_terms

_SKETCH_BINS = 128
_SHARES = np.arange(_SKETCH_BINS) / _SKETCH_BINS
_DIRECTIONS = 8
_LOG_SIGMA_LIMIT = 30.0


@dataclass(frozen=True)
class Maximum:
    """Where a climb ended, as (omega, gamma, lam, shear)."""

    coefficients: FloatArray
    loglik: float
    converged: bool
    capped: bool


def _packed(theta: FloatArray, weights: FloatArray) -> FloatArray:
    sample = np.empty((3, len(theta)))
    np.cos(theta, out=sample[0])
    np.sin(theta, out=sample[1])
    np.divide(weights, weights.sum(), out=sample[2])
    return sample


def _sketch(theta: FloatArray, weights: FloatArray) -> FloatArray:
    """Sorted angles pooled into runs that are both narrow and light."""
    below = np.cumsum(weights)
    starts_run = np.zeros(len(theta) + 1, dtype=bool)
    starts_run[below.searchsorted(_SHARES * below[-1])] = True
    starts_run[theta.searchsorted(_SHARES * TAU - math.pi)] = True
    firsts = np.flatnonzero(starts_run[:-1])
    mass = np.add.reduceat(weights, firsts)
    return _packed(np.add.reduceat(weights * theta, firsts) / mass, mass)


class Search:
    """One sample, ready for climbs in the first `size` of (omega, gamma, lam, shear)."""

    def __init__(self, theta: FloatArray, weights: FloatArray, size: int, cap: float) -> None:
        self._size, self._cap, self._total = size, math.asinh(cap), float(weights.sum())
        if np.abs(theta).max() > math.pi:
            theta = wrap(theta)
        if (weights == weights[0]).all():
            self._theta = np.sort(theta)
        else:
            order = np.argsort(theta)
            self._theta, weights = theta[order], weights[order]
        self._sample = _packed(self._theta, weights)
        large = len(theta) > 3 * _SKETCH_BINS
        self._sketch = _sketch(self._theta, weights) if large else self._sample

    def _climb(
        self, sample: FloatArray, points: FloatArray, *held: int
    ) -> tuple[FloatArray, IntArray]:
        """Climb in place, with the coordinates `held` fixed."""
        limits = np.array([math.inf, self._cap, _LOG_SIGMA_LIMIT, math.inf])
        box = np.array([[i < self._size and i not in held for i in range(4)], -limits, limits])
        if 0 in held:
            box[1, 1] = 0  # A negative gamma would turn omega round.
        return climb_all(sample, points, box, self._size == 2)

    def _axial_fit(self, sample: FloatArray) -> tuple[float, float]:
        """The axis and log sigma of the best fit with gamma = 0."""
        x, y, w = self._sketch
        axis = math.atan2(2 * w @ (x * y), w @ (x * x - y * y)) / 2
        point = np.array([[axis, 0, -0.1, 0]])
        self._climb(sample, point, 1, 3)
        return point[0, 0], point[0, 2]

    def _starts_at(self, omega: FloatArray, axis: float, log_sigma: float) -> FloatArray:
        """For each omega, the point with gamma = 0 that is most like the axial fit."""
        c, s, sharp = np.cos(omega - axis), np.sin(omega - axis), math.exp(-2 * log_sigma)
        along, across = c * c + sharp * s * s, s * s + sharp * c * c
        points = np.zeros((len(omega), 4))
        points[:, 0] = omega
        if self._size == 4:
            points[:, 2], points[:, 3] = np.log(along) + log_sigma, c * s * (1 - sharp) / along
        else:
            points[:, 2] = np.log(along / across) / 2
        return points

    def _widest_gap(self) -> tuple[float, float]:
        """The direction opposite the widest gap between angles, and the gap's width."""
        gaps = np.append(self._theta[1:], self._theta[0] + TAU) - self._theta
        widest = gaps.argmax()
        return self._theta[widest] + gaps[widest] / 2 + math.pi, gaps[widest]

    def _starts(self) -> FloatArray:
        if self._size == 2:
            x, y = self._sample[:2] @ self._sample[2]
            return np.array([[math.atan2(y, x), math.atanh(min(math.hypot(x, y), 0.999)), 0, 0]])
        front, gap = self._widest_gap()
        solved = self._size == 4 and gap > math.pi
        axis, log_sigma = self._axial_fit(self._sample if solved else self._sketch)
        turns = np.arange(_DIRECTIONS) * (math.pi / _DIRECTIONS)
        if self._size == 3:
            points = self._starts_at(np.append(axis + turns, front), axis, log_sigma)
            points[-1, 1] = 2.0 if gap < math.pi else 10.0
            return points
        sigma = math.exp(log_sigma)
        if solved:
            # The axial fit, cut to a half circle that holds every angle, cannot be bettered.
            omega = axis + math.atan2(sigma**2 * math.sin(front - axis), math.cos(front - axis))
            points = self._starts_at(np.array([omega]), axis, log_sigma)
            points[0, 1] = self._cap
            return points
        omegas = axis + np.arctan2(sigma * np.sin(turns), np.cos(turns))
        return self._starts_at(omegas, axis, log_sigma)

    def maxima(self, start: FloatArray | None = None) -> list[Maximum]:
        """The maxima met, best first: all over, or the one above the coefficients `start`."""
        if start is not None:
            omega, gamma, lam, shear = np.append(start, [1.0, 0.0][self._size - 2 :])
            log_sigma = math.log(lam) / 2 - math.log(math.hypot(1, gamma))
            points = np.array([[omega, min(math.asinh(gamma), self._cap), log_sigma, shear]])
            return self._report(points, *self._climb(self._sample, points))
        points = self._starts()
        if points[0, 1] == self._cap:
            return self._report(points, *self._climb(self._sample, points, 0, 1, 2, 3))
        heights, endings = self._climb(self._sketch, points)
        if self._sketch is not self._sample:
            points = points[_distinct(points, heights, endings)]
            heights, endings = self._climb(self._sample, points)
        kept = _distinct(points, heights, endings)
        return self._report(points[kept], heights[kept], endings[kept])

    def profile(self, omega: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The highest log-likelihood at each omega, and the coefficients that reach it."""
        if self._size == 2:
            points = np.zeros((len(omega), 4))
            points[:, 0], points[:, 1] = omega, 1.0
        else:
            # The likelihood can have a maximum at a small gamma and another at a large one.
            points = np.zeros((2 * len(omega), 4))
            points[:, 0], points[1::2, 1] = np.repeat(omega, 2), 3.0
        heights, _ = self._climb(self._sketch, points, 0)
        if self._size > 2:
            best = 2 * np.arange(len(omega)) + (heights[1::2] > heights[::2])
            points, heights = points[best], heights[best]
        if self._sketch is not self._sample:
            heights, _ = self._climb(self._sample, points, 0)
        return heights * self._total, self._coefficients(points)

    def derivative_sums(self, *canonical: float) -> FloatArray:
        """The 14 derivatives of `row_terms` at (omega, gamma, 1 / sigma, shear), over all rows."""
        omega, gamma, sharpness, shear = canonical
        sums = sum_terms(self._sample, omega, gamma, sharpness, shear, np.empty(len(self._theta)))
        return np.array(sums) * self._total

    def _coefficients(self, points: FloatArray) -> FloatArray:
        coefficients = points.copy()
        coefficients[:, 0] = wrap(_facing(points))
        coefficients[:, 1] = np.sinh(np.abs(points[:, 1]))
        coefficients[:, 2] = (np.exp(points[:, 2]) * np.cosh(points[:, 1])) ** 2
        return coefficients[:, : self._size]

    def _report(self, points: FloatArray, heights: FloatArray, endings: IntArray) -> list[Maximum]:
        capped = np.abs(points[:, 1]) >= self._cap
        return [
            Maximum(row, float(heights[i] * self._total), bool(endings[i] == MAXIMUM), capped[i])
            for i, row in enumerate(self._coefficients(points))
        ]


def _facing(points: FloatArray) -> FloatArray:
    return points[:, 0] + math.pi * (points[:, 1] < 0)


def _distinct(points: FloatArray, heights: FloatArray, endings: IntArray) -> list[int]:
    """The highest point, and then each other true maximum once, from the highest down."""
    omega, level = _facing(points).tolist(), heights.tolist()
    kept: list[int] = []
    for i in np.argsort(-heights - 1e-11 * (endings == MAXIMUM)).tolist():
        known = any(
            abs(level[i] - level[j]) < 1e-7 and abs(math.sin(omega[i] - omega[j])) < 1e-2
            for j in kept
        )
        if not kept or (endings[i] == MAXIMUM and not known):
            kept.append(i)
    return kept
