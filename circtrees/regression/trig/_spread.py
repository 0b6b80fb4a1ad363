"""How the angles scatter round the fitted curve: which are outliers, and how tight the rest are."""

import math

import numpy as np
from scipy.special import stdtrit

from circtrees import special
from circtrees._types import FloatArray
from circtrees.fitting import fit_power_law
from circtrees.regression.trig._reweighted import clipped_scale

_FALSE_ALARM = 0.05
_STEEPEST = 8.0


def outlier_limit(residuals: FloatArray, weights: FloatArray, columns: int) -> float:
    """The angle that the largest residual of a clean von Mises sample seldom passes, or pi."""
    # The chord of a von Mises residual is close to normal, however wide the distribution is.
    chords, n = 2 * np.abs(np.sin(residuals / 2)), weights.sum()
    # The clipped scale is about half as efficient as a standard deviation.
    quantile = -stdtrit(max((n - columns) / 2, 1), _FALSE_ALARM / (2 * n))
    return 2 * math.asin(min(quantile * clipped_scale(chords, weights, columns) / 2, 1))


def kappa_at(lengths: FloatArray, log_kappa: float, power: float) -> FloatArray:
    """The concentration of a prediction whose vector g has this length."""
    return math.exp(log_kappa) * np.clip(lengths, 1e-12, 1) ** power


def fit_kappa(
    residuals: FloatArray, lengths: FloatArray, weights: FloatArray, count: float = math.inf
) -> tuple[float, float]:
    """The arguments of `kappa_at` that make the residuals most likely.

    Solving A(kappa) = |g| would be simpler, but a fitted |g| often passes 1, and then claims
    certainty. The power is 0 unless it is worth its parameter, by BIC with `count` rows.
    """
    share, logs = weights / weights.sum(), np.log(np.clip(lengths, 1e-12, 1))
    variance = 2 * np.sin(residuals / 2) ** 2

    start = math.log(max(float(special.kappa_from_variance(share @ variance)), 1e-6))
    bounds = [(-20, math.log(special.KAPPA_MAX)), (0, _STEEPEST)]
    level, power, gain = fit_power_law(variance, logs, share, [start, 0], bounds)
    if math.isfinite(count) and 2 * count * gain <= math.log(count):
        return start, 0.0
    return level, power
