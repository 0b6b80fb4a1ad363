"""From the natural parameters of a generalised von Mises to its moments, and back, compiled.

Natural parameters and moments are vectors in the order cos t, sin t, cos 2t, sin 2t and so on.
"""

import functools
import math

import numpy as np

from circtrees._jit import jit, jit_with
from circtrees._types import FloatArray
from circtrees.families.gvm._grid import LARGEST_GRID, SHARPEST, least_grid

EXACT = 1e-18
"""A gain per row, in log-likelihood, at which the parameters have all the digits they can."""
_SHARPEST_FIT = 1e7  # A peak 0.02 degrees wide. It bounds the time of a fit with no maximum.
_NEGLIGIBLE = 45.0  # A fall of the log density that leaves rounding error, on the largest grid.
_RIDGE = 1e-15  # The share of a covariance's trace that is rounding error.
_NOISE = 1e-9  # Below this gain, one that has stopped shrinking is rounding error.
_MOST_STEPS, _SHORTEST_STEP = 300, 1e-9

_least_grid = jit(least_grid)


@functools.cache
def circle_table() -> FloatArray:
    """For each power of two n, the cosines of n even angles, from place n on."""
    sizes = 2 ** np.arange(LARGEST_GRID.bit_length())
    return np.cos(np.concatenate([[0.0], *(2 * np.pi * np.arange(n) / n for n in sizes)]))


@jit
def _sharpness(natural: FloatArray) -> float:
    total = 0.0
    for k in range(1, len(natural) // 2 + 1):
        total += k * k * math.sqrt(natural[2 * k - 2] ** 2 + natural[2 * k - 1] ** 2)
    return total


@jit_with(fastmath={"contract"})
def integrate(
    natural: FloatArray, circle: FloatArray, mean: FloatArray, covariance: FloatArray
) -> float:
    """Set the harmonics' mean and covariance, and return log Z. It is NaN for NaN or a spike."""
    size, sharpness = len(natural), _sharpness(natural)
    if not sharpness <= SHARPEST:
        return math.nan
    n = 16
    while n < _least_grid(sharpness, size // 2):
        n *= 2
    logs = np.zeros(n)
    for i in range(size):
        k, lag = i // 2 + 1, i % 2 * (n // 4)
        for j in range(n):
            logs[j] += natural[i] * circle[np.uint64(n + (k * j - lag & n - 1))]
    top = 0
    for j in range(n):
        top = j if logs[j] > logs[top] else top
    # Sums about the mode keep the digits of a narrow peak's covariance.
    total, centre, gap = 0.0, np.empty(size), np.empty(size)
    for i in range(size):
        centre[i], mean[i] = circle[n + ((i // 2 + 1) * top - i % 2 * (n // 4) & n - 1)], 0.0
        for other in range(size):
            covariance[i, other] = 0.0
    for j in range(n):
        if logs[j] > logs[top] - _NEGLIGIBLE:
            mass = math.exp(logs[j] - logs[top])
            total += mass
            for i in range(size):
                place = np.uint64(n + ((i // 2 + 1) * j - i % 2 * (n // 4) & n - 1))
                gap[i] = circle[place] - centre[i]
                mean[i] += mass * gap[i]
                for other in range(i + 1):
                    covariance[i, other] += mass * gap[i] * gap[other]
    for i in range(size):
        for other in range(i + 1):
            value = (covariance[i, other] - mean[i] * mean[other] / total) / total
            covariance[i, other] = covariance[other, i] = value
    for i in range(size):
        mean[i] = centre[i] + mean[i] / total
    return logs[top] + math.log(total * 2 * math.pi / n)


@jit
def _integrate_rows(
    natural: FloatArray, circle: FloatArray, logs: FloatArray, means: FloatArray, spread: FloatArray
) -> None:
    for i in range(len(natural)):
        logs[i] = integrate(natural[i], circle, means[i], spread[min(i, len(spread) - 1)])


def integrals(
    natural: FloatArray, *, covariances: bool = False
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """log Z, the moments and, if asked for, the covariance, for each vector on the last axis."""
    shape, size = natural.shape[:-1], natural.shape[-1]
    rows = np.array(natural.reshape(-1, size), order="C")
    logs, means = np.empty(len(rows)), np.full(rows.shape, np.nan)
    spread = np.full((len(rows) if covariances else 1, size, size), np.nan)
    _integrate_rows(rows, circle_table(), logs, means, spread)
    spread = spread.reshape(*shape, size, size) if covariances else spread[:0]
    return logs.reshape(shape), means.reshape(natural.shape), spread


@jit
def _solve(matrix: FloatArray, vector: FloatArray) -> None:
    """Replace `vector` by its solution. Elimination spoils the positive definite `matrix`."""
    size, ridge = len(vector), 1e-300
    for i in range(size):
        ridge += _RIDGE * matrix[i, i]
    for p in range(size):
        matrix[p, p] = abs(matrix[p, p]) + ridge
        for i in range(p + 1, size):
            factor = matrix[i, p] / matrix[p, p]
            vector[i] -= factor * vector[p]
            for j in range(p + 1, size):
                matrix[i, j] -= factor * matrix[p, j]
    for p in range(size - 1, -1, -1):
        for j in range(p + 1, size):
            vector[p] -= matrix[p, j] * vector[j]
        vector[p] /= matrix[p, p]


@jit
def match_moments(
    moments: FloatArray, uniform: float, natural: FloatArray, circle: FloatArray, tol: float
) -> tuple[float, bool]:
    """Move `natural` to the fit whose moments are these, mixed with the share `uniform`.

    The likelihood is concave, so Newton's steps need only be halved where they overshoot. Returns
    the mean log-likelihood of the unmixed moments, and whether a step would gain under `tol`.
    """
    size = len(natural)
    mean, covariance = np.empty(size), np.empty((size, size))
    step, trial = np.empty(size), np.empty(size)
    log_z, gain = integrate(natural, circle, mean, covariance), math.inf
    settled, length = False, 1.0
    for _ in range(_MOST_STEPS):
        for i in range(size):
            step[i] = (1 - uniform) * moments[i] - mean[i]
        _solve(covariance, step)
        before, gain, pull = gain, 0.0, 0.0
        for i in range(size):
            gain += step[i] * ((1 - uniform) * moments[i] - mean[i])
            pull += step[i] * (1 - uniform) * moments[i]
        if settled := gain < tol or before / 2 < gain < _NOISE:
            break
        # A step may treble the sharpness, so that no trial needs a much finer grid.
        sharpness = _sharpness(natural)
        length = min(1.0, 4 * length, 2 * (sharpness + size * size) / _sharpness(step))
        shortest, rounding = _SHORTEST_STEP * length, 4 * _RIDGE * (1 + sharpness)
        while length > shortest:
            for i in range(size):
                trial[i] = natural[i] + length * step[i]
            if _sharpness(trial) <= _SHARPEST_FIT:
                reached = integrate(trial, circle, mean, covariance)
                if length * pull - (reached - log_z) >= length * gain / 10 - rounding:
                    break
            length /= 2
        if not length > shortest:
            break
        log_z = reached
        for i in range(size):
            natural[i] = trial[i]
        if _sharpness(natural) > _SHARPEST_FIT / 2:
            break
    loglik = -log_z
    for i in range(size):
        loglik += natural[i] * moments[i]
    return loglik, settled
