"""Ways to judge the concentration of a von Mises kernel. Angles are radians.

`held` is the weight that cross-validation takes from each row when that row is left out.
"""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import i0e

from circtrees import special
from circtrees._types import FloatArray
from circtrees.angles import TAU, resultant
from circtrees.data import Rows, Sample
from circtrees.density._search import Minimum, global_minimum
from circtrees.families import FourierSeries, trigonometric_moments
from circtrees.inference import cluster_sums

KAPPA_LIMIT = 1e8
"""The sharpest kernel: a deviation of 0.006 degrees, which takes 90,000 harmonics."""

SERIES_FLOOR = 1e-5
"""A Fourier sum that is this small beside its peak has lost too many digits to be used."""

_BLOCK = 2**19


def harmonics(kappa: float) -> int:
    """How many moments of a kernel stand above rounding error."""
    return int(special.harmonics_needed(kappa))


def minimise_lscv_g(
    theta: FloatArray, weights: FloatArray, held: FloatArray, g: float, lower: float, upper: float
) -> Minimum:
    """Generalised least-squares cross-validation, in its Fourier form."""
    power = np.abs(trigonometric_moments(theta, weights, harmonics(upper / min(g, 1)))) ** 2
    total = weights.sum()
    own = (weights / total) @ (held / total)
    return _minimise_of_power(power, (power - own) / (1 - own), g, lower, upper)


def minimise_lscv_g_by_cluster(rows: Rows, g: float, lower: float, upper: float) -> Minimum:
    """The same, where each cluster is left out whole."""
    total, count = rows.weights.sum(), harmonics(upper / min(g, 1))
    sums = [(abs(z.sum()) ** 2, np.vdot(z, z).real) for z in cluster_sums(rows, count)]
    power, own = np.array(sums).T / total**2
    return _minimise_of_power(
        power, (power - own) / (1 - 1 / rows.effective_units), g, lower, upper
    )


def _minimise_of_power(
    power: FloatArray, pairs: FloatArray, g: float, lower: float, upper: float
) -> Minimum:
    """From the mean of cos k(theta_i - theta_j) over all pairs, and over independent ones."""
    stretch = 1 / min(g, 1)

    def block(kappas: FloatArray) -> FloatArray:
        count = min(harmonics(kappas[-1] * stretch), len(power))
        full, by_g, half = special.bessel_ratios([kappas, kappas / g, kappas / 2], count)
        crossed = (2 / g * by_g - (g - 1) * half) @ pairs[:count] / (g - 2)
        return (2 * (full**2 @ power[:count] + crossed) - 1 / g) / TAU

    def criterion(kappas: FloatArray) -> FloatArray:
        size = max(_BLOCK // (3 * len(power)), 1)
        return np.concatenate([block(kappas[i : i + size]) for i in range(0, len(kappas), size)])

    return global_minimum(criterion, lower, upper, shift=1 / stretch)


def minimise_likelihood_cv(sample: Sample, held: FloatArray, upper: float) -> Minimum:
    """Minus the mean log density of each angle under the estimate made without it."""
    theta, share = sample.theta, sample.weights / sample.weights.sum()
    own = held / sample.weights.sum()
    moments = trigonometric_moments(theta, share, harmonics(upper))

    def score(kappa: float) -> float:
        ratios = special.bessel_ratios(kappa, min(harmonics(kappa), len(moments)))
        # Densities are in units of the kernel's peak.
        others = (1 + FourierSeries(ratios * moments[: len(ratios)])(theta)) * i0e(kappa) - own
        logs = np.log(np.maximum(others, 1e-300))
        lonely = np.flatnonzero(others < SERIES_FLOOR * (own + i0e(kappa)))
        if len(lonely):
            from circtrees.density._tails import log_kernel_sums

            logs[lonely] = log_kernel_sums(theta[lonely], theta, share, kappa, lonely, own[lonely])
        return float(special.LOG_TAU + special.log_i0e(kappa) - share @ (logs - np.log1p(-own)))

    return global_minimum(lambda kappas: np.array([*map(score, kappas)]), 0, upper, spacing=0.15)


def _best_for_von_mises(kappa: float, n: float) -> float:
    roughness = special.bessel_ratios(2 * kappa, 2)[1] * i0e(2 * kappa) / i0e(kappa) ** 2
    return float((3 * n * kappa**2 * roughness / (4 * math.sqrt(math.pi))) ** 0.4)


def independent_size(sample: Sample, held: FloatArray) -> float:
    """How many independent angles the sample stands for."""
    total = sample.weights.sum()
    return float(1 / ((sample.weights / total) @ (held / total)))


def rule_of_thumb(sample: Sample, n: float) -> float:
    """Taylor's rule: the best kernel for n angles, if they were von Mises."""
    variance = resultant(sample.theta, sample.weights).variance
    return _best_for_von_mises(float(special.kappa_from_variance(variance)), n)


def plug_in(sample: Sample, n: float) -> float:
    """Ridout and Linkie's rule: Taylor's, for the sharpest von Mises that fits one of 3 moments."""
    lengths = np.abs(trigonometric_moments(sample.theta, sample.weights, 3))
    first = float(special.kappa_from_variance(max(1 - lengths[0], 0)))

    def surplus(kappa: float) -> float:
        return float((special.bessel_ratios(kappa, 3) - lengths).min())

    if first > KAPPA_LIMIT / 100 or surplus(first) >= 0:
        return _best_for_von_mises(first, n)
    # Equal and opposite angles give a second moment of 1, which no concentration reaches.
    most = 100 * max(first, 1)
    return _best_for_von_mises(brentq(surplus, first, most) if surplus(most) > 0 else most, n)
