"""A confidence band for the density itself, and not only for its smoothed version."""

from typing import Any

import numpy as np

from circtrees import special
from circtrees._types import FloatArray
from circtrees.angles import TAU, sector
from circtrees.data import Dependence, sharpest_kappa
from circtrees.density._criteria import KAPPA_LIMIT, harmonics
from circtrees.families import FourierSeries, trigonometric_moments
from circtrees.report import critical_value

_UNDERSMOOTHING = 4
"""The factor on kappa that halves the kernel's width. Cross-validation leaves a bias as large as
the noise, and a small sample seldom shows it how sharp a peak is."""


def confidence_band(
    rows: Dependence,
    kappa: float,
    step: float | None,
    points: FloatArray,
    level: float,
    n_boot: int,
    rng: np.random.Generator,
) -> tuple[FloatArray, FloatArray]:
    """Pointwise limits that span the intervals of the estimate and of a nearly unbiased one.

    The second has a narrower kernel K, corrected by twicing to 2K - K * K. `step` is that of
    rounded angles, in radians.
    """
    theta, weights = rows.theta, rows.weights
    count = rows.effective_size if rows.n_clusters else rows.total**2 / (weights @ rows.left_out)
    sharper = sharper_kappa(kappa, float(count), step, _UNDERSMOOTHING)
    plain, narrow = special.bessel_ratios([kappa, sharper], harmonics(sharper))
    kernels = np.array([plain, narrow * (2 - narrow)])

    moments = trigonometric_moments(theta, weights, len(plain))
    estimates = [np.maximum(1 + FourierSeries(k * moments)(points), 0) / TAU for k in kernels]
    variances = _bootstrap_variances(rows, kernels, points, n_boot, rng)
    # The variance grows with the density, at this rate. Allowing for that, as Wilson's interval
    # does for a share, keeps an estimate that is too low from also seeming too sure.
    rates = (1 + 2 * (kernels**2).sum(axis=1)) / (TAU * count)
    z, ends = critical_value(level), []
    if rows.n_clusters:
        variances *= bootstrap_widening(rows.effective_units, level) ** 2
    for estimate, variance, rate in zip(estimates, variances, rates, strict=True):
        shift = z**2 * rate / 2
        half = np.sqrt(shift**2 + z**2 * variance)
        ends += [estimate + shift - half, estimate + shift + half]
    return np.maximum(np.min(ends, axis=0), 0), np.max(ends, axis=0)


def sharper_kappa(kappa: float, count: float, step: float | None, factor: float) -> float:
    """A kernel with less bias than the chosen one, as far as any rounding to `step` allows."""
    # The best kappa for a broad peak is about n^(2/5). A lower one only says that none was found.
    limit = KAPPA_LIMIT if step is None else min(sharpest_kappa(step), KAPPA_LIMIT)
    return max(min(factor * max(kappa, count**0.4), limit), kappa)


def bootstrap_widening(units: Any, level: float) -> Any:
    """With few units a bootstrap varies too little, and its spread is itself uncertain."""
    units = np.maximum(units, 2)
    stretch = np.sqrt((units + 1) / (units - 1))
    return stretch * critical_value(level, units - 1) / critical_value(level)


def _bootstrap_variances(
    rows: Dependence,
    kernels: FloatArray,
    points: FloatArray,
    n_boot: int,
    rng: np.random.Generator,
) -> FloatArray:
    """The variance at `points` of the estimate by each kernel, which is given by its moments."""
    count = kernels.shape[1]
    if rows.counts_rows and rows.independent and len(rows.theta) > (bins := max(4096, 16 * count)):
        # A resample's departure from the estimate hardly depends on so fine a binning.
        weights = np.bincount(sector(rows.theta, bins), rows.weights, bins).astype(float)
        rows = Dependence(np.arange(bins) * TAU / bins, weights)
    centre = trigonometric_moments(rows.theta, rows.weights, count)
    squares = np.zeros((len(kernels), *points.shape))
    for _ in range(n_boot):
        change = trigonometric_moments(rows.theta, rows.bootstrap(rng), count) - centre
        squares += [FourierSeries(kernel * change)(points) ** 2 for kernel in kernels]
    return squares / (n_boot * TAU**2)
