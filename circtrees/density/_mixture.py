"""A kernel estimate as a distribution: one von Mises on each angle of a sample."""

import copy
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize.elementwise import find_root

from circtrees import special
from circtrees._types import FloatArray
from circtrees.angles import TAU, sector, wrap
from circtrees.data._weights import are_counts, resample
from circtrees.density._criteria import SERIES_FLOOR, harmonics
from circtrees.density._harmonics import Waves, trigonometric_moments
from circtrees.density._sample import Sample
from circtrees.families._fourier import Fourier


@dataclass(frozen=True, eq=False, init=False)
class KernelMixture(Fourier):
    """One mixture. `repeated` shows it once for each row of a table, without copying it."""

    def __init__(self, sample: Sample, kappa: float) -> None:
        self._theta: FloatArray
        self._weights: FloatArray
        self._kappa: float
        self._kernel: FloatArray
        self._shape: tuple[int, ...]
        kernel = special.bessel_ratios(kappa, harmonics(kappa))
        moments = kernel * trigonometric_moments(sample.theta, sample.weights, len(kernel))
        vars(self).update(
            _theta=sample.theta, _weights=sample.weights, _kappa=kappa, _kernel=kernel, _shape=()
        )
        super().__init__(moments.real, moments.imag)

    @cached_property
    def _density_waves(self) -> Waves:
        return Waves(self._moments)

    @cached_property
    def _mass_waves(self) -> Waves:
        return Waves(1j * self._moments / np.arange(1, len(self._kernel) + 1))

    @property
    def shape(self) -> tuple[int, ...]:
        return self._shape

    @property
    def location(self) -> FloatArray:
        return np.broadcast_to(math.atan2(self.sines[0], self.cosines[0]), self._shape)

    def repeated(self, shape: tuple[int, ...]) -> Self:
        """The same distribution, as an array of this shape."""
        _ = self._density_waves, self._mass_waves
        twin = copy.copy(self)
        vars(twin)["_shape"] = shape
        return twin

    def _take(self, index: Any, shape: tuple[int, ...]) -> Self:
        return self.repeated(np.broadcast_to(0, shape)[index].shape)

    def series(self, theta: FloatArray) -> FloatArray:
        """The density to within rounding error of its peak, which is all that a picture needs."""
        return np.maximum(1 + self._density_waves(theta), 0) / TAU

    def logpdf(self, theta: ArrayLike) -> FloatArray:
        points = np.asarray(theta, dtype=float)
        density = self.series(points)
        logs = np.array(np.log(np.maximum(density, 1e-300)))
        low = density < SERIES_FLOOR * (1 + 2 * np.abs(self._moments).sum()) / TAU
        if low.any():
            from circtrees.density._tails import log_kernel_sums

            far = wrap(points[low])
            beside = np.searchsorted(self._theta, far) % len(self._theta)
            share = self._weights / self._weights.sum()
            sums = log_kernel_sums(far, self._theta, share, self._kappa, beside, np.zeros(len(far)))
            logs[low] = sums - special.LOG_TAU - special.log_i0e(self._kappa)
        return logs + np.zeros(self._shape)

    def _centred_cdf(self, phi: FloatArray) -> FloatArray:
        here = self.location
        return 0.5 + (phi + self._mass_waves(here + phi) - self._mass_waves(here - math.pi)) / TAU

    def _draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> FloatArray:
        centres = rng.choice(self._theta, shape, p=self._weights / self._weights.sum())
        return centres + rng.vonmises(0, self._kappa, shape)

    def interval(self, level: float = 0.95) -> tuple[FloatArray, FloatArray]:
        start, end = Fourier.interval(self.repeated(()), level)
        return start + np.zeros(self._shape), end + np.zeros(self._shape)

    def modes(self) -> FloatArray:
        """The local maxima, highest first."""
        coefficients = -1j * self._moments * np.arange(1, len(self._kernel) + 1)
        slope = Waves(coefficients)
        grid = np.linspace(-math.pi, math.pi, 4 * slope.bins, endpoint=False)
        slopes = slope(grid)
        # Where the density is level or nil, the sign of its slope is rounding error.
        clear = np.abs(slopes) > 1e-13 * (self._kappa + 1)
        grid, rising = grid[clear], slopes[clear] > 0
        peaks = np.flatnonzero(rising & ~np.roll(rising, -1))
        if not len(peaks):
            return np.empty(0)
        found = find_root(slope, (grid[peaks], np.append(grid, grid[0] + TAU)[peaks + 1])).x
        return wrap(found[np.argsort(-self.series(found), kind="stable")])

    def bootstrap(self, points: FloatArray, n_boot: int, rng: np.random.Generator) -> FloatArray:
        """The density at `points` in each of `n_boot` resamples, along a new first axis."""
        theta, weights, count = self._theta, self._weights, len(self._kernel)
        if are_counts(weights) and len(theta) > (bins := max(4096, 16 * count)):
            # A resample's departure from the estimate hardly depends on so fine a binning.
            theta = np.arange(bins) * TAU / bins
            weights = np.bincount(sector(self._theta, bins), weights, bins)
        centre = trigonometric_moments(theta, weights, count)
        estimate = self.series(points)
        curves = np.empty((n_boot, *points.shape))
        for i in range(n_boot):
            drawn = resample(weights, rng)
            change = self._kernel * (trigonometric_moments(theta, drawn, count) - centre)
            curves[i] = estimate + Waves(change)(points) / TAU
        return np.maximum(curves, 0)
