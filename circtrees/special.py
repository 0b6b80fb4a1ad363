"""Ratios of modified Bessel functions, and the concentration that gives a circular variance."""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval
from numpy.typing import ArrayLike
from scipy.special import i0e, i1e, ive

from circtrees._types import FloatArray
from circtrees.errors import check_choice

__all__: list[str] = []

KAPPA_MAX = 1e10
"""The cap on a fitted concentration: a spread of 1e-5 radians. Identical angles reach it."""

_SERIES_FROM = 30.0


def _variance_series(terms: int) -> FloatArray:
    """1 - A as a series in 1/kappa, from the Riccati equation A' = 1 - A/kappa - A^2."""
    c = np.zeros(terms)
    c[1] = 0.5
    for m in range(2, terms):
        c[m] = ((m - 2) * c[m - 1] + c[1:m] @ c[m - 1 : 0 : -1]) / 2
    return c


_VARIANCE = _variance_series(20)
_VARIANCE_SLOPE = polyder(_VARIANCE)


def log_i0e(kappa: ArrayLike) -> FloatArray:
    """log I0(kappa) - kappa."""
    return np.log(i0e(kappa))


def a1(kappa: ArrayLike) -> FloatArray:
    """A = I1/I0, the mean resultant length of a von Mises."""
    return i1e(kappa) / i0e(kappa)


def one_minus_a1(kappa: ArrayLike) -> FloatArray:
    """1 - A, to full relative precision however large kappa is."""
    kappa = np.asarray(kappa, dtype=float)
    result = np.array(1 - a1(kappa))
    large = kappa >= _SERIES_FROM
    if large.any():
        result[large] = polyval(1 / kappa[large], _VARIANCE)
    return result


def a1_prime(kappa: ArrayLike) -> FloatArray:
    """The derivative of A: the variance of cos(theta - mu)."""
    kappa = np.asarray(kappa, dtype=float)
    a = a1(kappa)
    result = np.where(kappa < 1e-100, 0.5, 1 - a / np.maximum(kappa, 1e-100) - a * a)
    large = kappa >= _SERIES_FROM
    if large.any():
        result[large] = polyval(1 / kappa[large], _VARIANCE_SLOPE) / kappa[large] ** 2
    return result


def variance_and_a1_prime(kappa: ArrayLike) -> tuple[FloatArray, FloatArray]:
    """1 - A and A'. The Riccati equation gives the second cheaply, where it does not cancel."""
    kappa, variance = np.asarray(kappa, dtype=float), one_minus_a1(kappa)
    slope = np.array(variance * (2 - variance) - (1 - variance) / np.maximum(kappa, 1e-100))
    extreme = (kappa > 1e3) | (kappa < 1e-3)  # Here it would lose a third of its digits.
    if extreme.any():
        slope[extreme] = a1_prime(kappa[extreme])
    return variance, slope


def harmonics_needed(kappa: ArrayLike) -> FloatArray:
    """The order past which I_k/I_0 is below rounding error."""
    return np.ceil(9 * np.sqrt(kappa) + 10)


def bessel_ratios(kappa: ArrayLike, count: int) -> FloatArray:
    """I_k/I_0 for k = 1..count, along a new last axis."""
    kappa = np.asarray(kappa, dtype=float)
    order = np.arange(1, count + 1)
    largest = float(np.nanmax(kappa, initial=0))
    start = max(count, int(harmonics_needed(largest))) + 5
    if 4 * start > kappa.size * count:
        wide = kappa[..., None]
        # SciPy gives up near 1e9; long before that the normal limit is exact.
        safe = np.minimum(wide, 1e8)
        normal = np.exp(-(order**2.0) / (2 * np.maximum(wide, 1e8) - 1))
        return np.where(wide > 1e8, normal, ive(order, safe) / i0e(safe))
    # For many concentrations the backward recurrence is cheaper, and it is stable.
    steps = np.empty((count, *kappa.shape))
    ratio = np.zeros(kappa.shape)
    for k in range(start, 0, -1):
        ratio = kappa / (2 * k + kappa * ratio)
        if k <= count:
            steps[k - 1] = ratio
    return np.moveaxis(np.cumprod(steps, axis=0, out=steps), 0, -1)


def _banerjee(variance: FloatArray) -> FloatArray:
    r = 1 - variance
    return r * (2 - r * r) / (variance * (1 + r))


def _best_fisher(variance: FloatArray) -> FloatArray:
    r = 1 - variance
    low = 2 * r + r**3 + 5 * r**5 / 6
    middle = -0.4 + 1.39 * r + 0.43 / variance
    high = 1 / (np.maximum(r, 0.5) * variance * (3 - r))
    return np.where(r < 0.53, low, np.where(r < 0.85, middle, high))


def _bounds(variance: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Amos's bounds on A, solved for kappa."""
    r = 1 - variance
    scale = r / (variance * (1 + r))
    low = np.maximum(2 * np.sqrt(variance * (1 + r)), 0.5 + np.sqrt(0.75 - 0.5 * r * r))
    return scale * low, scale * (0.5 + np.sqrt(2.25 - 2 * r * r))


def _newton_fourier(variance: FloatArray) -> FloatArray:
    """Close in from both sides, each with the slope at the lower bound. A is concave."""
    ends = np.stack(_bounds(variance))
    for _ in range(12):
        # A gap of g leaves an error near g squared after the step.
        close = not (np.abs(ends[1] - ends[0]) > 1e-8 * ends[0] + 1e-15).any()
        ends += (one_minus_a1(ends) - variance) / a1_prime(ends[0])
        if close:
            break
    return np.maximum(ends[0], 0)


def _bracket(variance: FloatArray) -> FloatArray:
    low, high = _bounds(variance)
    for _ in range(55):
        middle = (low + high) / 2
        short = one_minus_a1(middle) > variance
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return (low + high) / 2


KAPPA_SOLVERS: dict[str, Callable[[FloatArray], FloatArray]] = {
    "newton_fourier": _newton_fourier,
    "bracket": _bracket,
    "banerjee": _banerjee,
    "best_fisher": _best_fisher,
}

VARIANCE_MIN = 1 / (2 * KAPPA_MAX)
LOG_TAU = math.log(2 * math.pi)


def kappa_from_variance(variance: ArrayLike, solver: str = "newton_fourier") -> FloatArray:
    """Solve 1 - A(kappa) = variance, up to `KAPPA_MAX`."""
    check_choice("kappa_solver", solver, KAPPA_SOLVERS)
    clipped = np.clip(np.asarray(variance, dtype=float), VARIANCE_MIN, 1)
    kappa = np.minimum(KAPPA_SOLVERS[solver](clipped), KAPPA_MAX)
    return np.where(clipped == VARIANCE_MIN, KAPPA_MAX, kappa)
