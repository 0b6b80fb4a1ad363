"""The search for the global maximum of a projected Cauchy likelihood.

The axial factor of the density has one maximum, and every start is built round it. A large
sample is searched in bins, and only the maxima are climbed again on all rows.
"""

import math
from collections.abc import Iterator

import numpy as np

from circtrees._types import BoolArray, FloatArray
from circtrees.angles import TAU, wrap
from circtrees.families.cauchy._newton import climb_all, sum_terms

_BINS = 128  # Under 3 degrees and 1% of the weight each, which is finer than the maxima differ.
_SHARES = np.arange(_BINS) / _BINS
_DIRECTIONS = 8  # Maxima lie along and across the axis; starts between them find the lesser ones.
_LOG_SIGMA_LIMIT = 30.0  # A spread of exp(-30) radians is near the rounding error of an angle.
_CONCENTRATED, _ON_RIDGE = 3.0, 10.0
"""Starts for asinh gamma at which the back half of the circle has little mass, and next to none."""


def _packed(theta: FloatArray, weights: FloatArray) -> FloatArray:
    sample = np.empty((3, len(theta)))
    np.cos(theta, out=sample[0])
    np.sin(theta, out=sample[1])
    np.divide(weights, weights.sum(), out=sample[2])
    return sample


def _binned(theta: FloatArray, weights: FloatArray) -> FloatArray:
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
        large = len(theta) > 3 * _BINS  # There can be twice as many runs as `_BINS`.
        self._bins = _binned(self._theta, weights) if large else self._sample

    def _climb(
        self, sample: FloatArray, points: FloatArray, *held: int
    ) -> tuple[FloatArray, BoolArray]:
        """Climb in place, with the coordinates `held` fixed."""
        limits = np.array([math.inf, self._cap, _LOG_SIGMA_LIMIT, math.inf])
        box = np.array([[i < self._size and i not in held for i in range(4)], -limits, limits])
        if 0 in held:
            box[1, 1] = 0  # A negative gamma would turn omega round.
        return climb_all(sample, points, box, self._size == 2)

    def _axial_fit(self, sample: FloatArray) -> tuple[float, float]:
        """The axis and log sigma of the best fit with gamma = 0."""
        x, y, w = self._bins
        axis = math.atan2(2 * w @ (x * y), w @ (x * x - y * y)) / 2
        point = np.array([[axis, 0, -0.1, 0]])  # At log sigma = 0 the axis has no effect.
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
            return np.array([[math.atan2(y, x), 1.0, 0, 0]])
        front, gap = self._widest_gap()
        solved = self._size == 4 and gap > math.pi
        axis, log_sigma = self._axial_fit(self._sample if solved else self._bins)
        turns = np.arange(_DIRECTIONS) * (math.pi / _DIRECTIONS)
        if self._size == 3:
            points = self._starts_at(np.append(axis + turns, front), axis, log_sigma)
            points[-1, 1] = _CONCENTRATED if gap < math.pi else _ON_RIDGE
            return points
        if solved:
            # The axial fit, cut to a half circle that holds every angle, cannot be bettered.
            squared, turn = math.exp(log_sigma) ** 2, front - axis
            omega = axis + math.atan2(squared * math.sin(turn), math.cos(turn))
            points = self._starts_at(np.array([omega]), axis, log_sigma)
            points[0, 1] = self._cap
            return points
        return self._starts_at(axis + turns, axis, log_sigma)

    def maxima(self, start: FloatArray | None) -> Iterator[tuple[FloatArray, float, bool, bool]]:
        """The maxima met, best first: all over, or the one above the coefficients `start`.

        Each is its coefficients, its log-likelihood, whether it converged and whether at the cap.
        """
        held: tuple[int, ...] = ()
        if start is not None:
            omega, gamma, lam, shear = np.append(start, [1.0, 0.0][self._size - 2 :])
            log_sigma = math.log(lam) / 2 - math.log(math.hypot(1, gamma))
            points = np.array([[omega, min(math.asinh(gamma), self._cap), log_sigma, shear]])
        elif (points := self._starts())[0, 1] == self._cap:
            held = (0, 1, 2, 3)
        elif self._bins is not self._sample:
            points = points[_distinct(points, *self._climb(self._bins, points))]
        heights, converged = self._climb(self._sample, points, *held)
        coefficients, capped = self._coefficients(points), np.abs(points[:, 1]) >= self._cap
        for i in _distinct(points, heights, converged):
            yield coefficients[i], float(heights[i] * self._total), bool(converged[i]), capped[i]

    def profile(self, omega: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The highest log-likelihood at each omega, and the coefficients that reach it."""
        if self._size == 2:
            points = np.zeros((len(omega), 4))
            points[:, 0], points[:, 1] = omega, 1.0
        else:
            # The likelihood can have a maximum at a small gamma and another at a large one.
            points = np.zeros((2 * len(omega), 4))
            points[:, 0], points[1::2, 1] = np.repeat(omega, 2), _CONCENTRATED
        heights, _ = self._climb(self._bins, points, 0)
        if self._size > 2:
            best = 2 * np.arange(len(omega)) + (heights[1::2] > heights[::2])
            points, heights = points[best], heights[best]
        if self._bins is not self._sample:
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


def _facing(points: FloatArray) -> FloatArray:
    return points[:, 0] + math.pi * (points[:, 1] < 0)


def _distinct(points: FloatArray, heights: FloatArray, converged: BoolArray) -> list[int]:
    """The highest point, and then each other true maximum once, from the highest down."""
    omega, level = _facing(points).tolist(), heights.tolist()
    kept: list[int] = []
    # A converged climb wins a tie. Two ends are one if they agree to what a climb resolves.
    for i in np.argsort(-heights - 1e-11 * converged).tolist():
        known = any(
            abs(level[i] - level[j]) < 1e-7 and abs(math.sin(omega[i] - omega[j])) < 1e-2
            for j in kept
        )
        if not kept or (converged[i] and not known):
            kept.append(i)
    return kept
