"""M-estimates by iteratively reweighted least squares, and robust scales."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from circtrees._types import FloatArray
from circtrees.regression.trig._problem import LinearProblem, LinearSolution

LEAST_SCALE = 1e-9
"""Below this, residuals of sines and cosines are taken for rounding error."""

_QUARTILE = 0.6745
_CLIP = 2.5
_CLIPPED_VARIANCE = 1 - 2 * _CLIP * math.exp(-(_CLIP**2) / 2) / math.sqrt(2 * math.pi) / (
    2 * ndtr(_CLIP) - 1
)


@dataclass(frozen=True)
class Loss(ABC):
    """A loss rho of t, the length of a residual over the scale."""

    tuning: float

    @abstractmethod
    def rho(self, t: FloatArray) -> FloatArray:
        """The loss, which starts as t^2 / 2."""

    @abstractmethod
    def weight(self, t: FloatArray) -> FloatArray:
        """rho'(t) / t."""

    @abstractmethod
    def curvature(self, t: FloatArray) -> FloatArray:
        """rho''(t)."""


class Huber(Loss):
    def rho(self, t: FloatArray) -> FloatArray:
        inner = np.minimum(t, self.tuning)
        return inner * (t - inner / 2)

    def weight(self, t: FloatArray) -> FloatArray:
        return self.tuning / np.maximum(t, self.tuning)

    def curvature(self, t: FloatArray) -> FloatArray:
        return (t <= self.tuning).astype(float)


class Biweight(Loss):
    def _room(self, t: FloatArray) -> FloatArray:
        return np.maximum(1 - (t / self.tuning) ** 2, 0)

    def rho(self, t: FloatArray) -> FloatArray:
        return self.tuning**2 / 6 * (1 - self._room(t) ** 3)

    def weight(self, t: FloatArray) -> FloatArray:
        return self._room(t) ** 2

    def curvature(self, t: FloatArray) -> FloatArray:
        room = self._room(t)
        return room * (5 * room - 4)


LOSSES: dict[str, Loss] = {"huber": Huber(1.345), "biweight": Biweight(4.685), "mm": Biweight(3.88)}


def median_scale(lengths: FloatArray, weights: FloatArray) -> float:
    """The median length, as if rows were repeated by their weights, made a normal deviation."""
    if (weights == weights[0]).all():
        median = np.median(lengths)
    else:
        order = np.argsort(lengths)
        ends = np.cumsum(weights[order])
        middle = np.searchsorted(ends, ends[-1] / 2 * np.array([1 - 1e-14, 1 + 1e-14]))
        median = lengths[order[middle]].mean()
    return max(float(median) / _QUARTILE, LEAST_SCALE)


def clipped_scale(lengths: FloatArray, weights: FloatArray, columns: int) -> float:
    """The deviation of the rows within 2.5 deviations.

    A median grows by half when 30% of the rows are outliers. This leaves them out altogether.
    """
    scale = median_scale(lengths, weights)
    for _ in range(100):
        inside = weights * (lengths <= _CLIP * scale)
        variance = inside @ lengths**2 / max(inside.sum() - columns, 1) / _CLIPPED_VARIANCE
        last, scale = scale, max(math.sqrt(variance), LEAST_SCALE)
        if scale == last:
            break
    return scale


def m_estimate(
    problem: LinearProblem,
    loss: Loss,
    start: FloatArray,
    tol: float,
    max_iter: int,
    fixed_scale: float | None = None,
) -> LinearSolution:
    """Descend from `start`. Unless it is fixed, the scale is the median's, renewed at each step."""
    beta, converged = start, False
    for _ in range(max_iter):
        lengths = problem.lengths(beta)
        scale = fixed_scale or median_scale(lengths, problem.weights)
        # Solving for the change keeps whatever the weighted rows leave undetermined.
        rest = LinearProblem(problem.x, problem.y - beta @ problem.x, problem.weights)
        step = rest.least_squares(loss.weight(lengths / scale))
        beta = beta + step
        if converged := bool(np.linalg.norm(step) <= tol):
            break
    objective = problem.weights @ loss.rho(problem.lengths(beta) / scale)
    return LinearSolution(beta, scale, float(objective), converged)
