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
from circtrees._types import ComplexArray, FloatArray, IntArray
from circtrees.angles import TAU, wrap
from circtrees.density._criteria import KAPPA_LIMIT, SERIES_FLOOR, harmonics
from circtrees.errors import InputError, check_count, check_number
from circtrees.families import Family, Fourier, FourierSeries, parameter, trigonometric_moments


@dataclass(frozen=True, eq=False)
class KernelMixture(Family):
    """Kernels of concentration `kappa` on the angles `theta`, which are in rising order.

    It is one distribution, seen as an array of shape `copies` so that each row of a table has it.
    """

    theta: FloatArray
    weights: FloatArray
    kappa: float
    copies: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        theta, weights = parameter("theta", self.theta), parameter("weights", self.weights)
        if theta.ndim != 1 or theta.shape != weights.shape or not len(theta):
            raise InputError("A density needs angles, and one weight for each.")
        if not ((np.abs(theta) <= np.pi).all() and (np.diff(theta) >= 0).all()):
            raise InputError("A density's angles must be radians, in rising order.")
        if not (weights > 0).all():
            raise InputError("A density's weights must be positive.")
        for length in self.copies:
            check_count("copies", length, low=0)
        kappa = check_number("kappa", self.kappa, 0, KAPPA_LIMIT)
        self._set(theta=theta, weights=weights, kappa=kappa)

    @cached_property
    def _kernel(self) -> FloatArray:
        return special.bessel_ratios(self.kappa, harmonics(self.kappa))

    @cached_property
    def _moments(self) -> ComplexArray:
        return self._kernel * trigonometric_moments(self.theta, self.weights, len(self._kernel))

    @cached_property
    def _density_series(self) -> FourierSeries:
        return FourierSeries(self._moments)

    @cached_property
    def _mass_series(self) -> FourierSeries:
        return FourierSeries(1j * self._moments / np.arange(1, len(self._kernel) + 1))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.copies

    @property
    def location(self) -> FloatArray:
        return np.broadcast_to(np.angle(self._moments[0]), self.copies)

    def repeated(self, shape: tuple[int, ...]) -> Self:
        """The same distribution, as an array of this shape."""
        _ = self._density_series, self._mass_series
        twin = copy.copy(self)
        vars(twin)["copies"] = shape
        return twin

    def _take(self, index: Any, shape: tuple[int, ...]) -> Self:
        return self.repeated(np.broadcast_to(0, shape)[index].shape)

    def _distinct(self) -> tuple[Self, IntArray]:
        return self.repeated((1,)), np.zeros(self.copies, dtype=np.intp)

    def series(self, theta: FloatArray) -> FloatArray:
        """The density to within rounding error of its peak, which is all that a picture needs."""
        return np.maximum(1 + self._density_series(theta), 0) / TAU

    def logpdf(self, theta: ArrayLike) -> FloatArray:
        points = np.asarray(theta, dtype=float)
        density = self.series(points)
        logs = np.array(np.log(np.maximum(density, 1e-300)))
        low = density < SERIES_FLOOR * (1 + 2 * np.abs(self._moments).sum()) / TAU
        if low.any():
            from circtrees.density._tails import log_kernel_sums

            far = wrap(points[low])
            beside = np.searchsorted(self.theta, far) % len(self.theta)
            share = self.weights / self.weights.sum()
            sums = log_kernel_sums(far, self.theta, share, self.kappa, beside, np.zeros(len(far)))
            logs[low] = sums - special.LOG_TAU - special.log_i0e(self.kappa)
        return logs + np.zeros(self.copies)

    def _centred_cdf(self, phi: FloatArray) -> FloatArray:
        here = self.location
        return 0.5 + (phi + self._mass_series(here + phi) - self._mass_series(here - math.pi)) / TAU

    def _centred_moments(self, count: int) -> ComplexArray:
        moments = Fourier(self._moments.real, self._moments.imag)._centred_moments(count)
        return np.broadcast_to(moments, (*self.copies, count))

    def _harmonics(self) -> FloatArray:
        return np.full(self.copies, float(len(self._kernel)))

    def _draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> FloatArray:
        centres = rng.choice(self.theta, shape, p=self.weights / self.weights.sum())
        return centres + rng.vonmises(0, self.kappa, shape)

    def interval(self, level: float = 0.95) -> tuple[FloatArray, FloatArray]:
        start, end = Family.interval(self.repeated(()), level)
        return start + np.zeros(self.copies), end + np.zeros(self.copies)

    def modes(self) -> FloatArray:
        """The local maxima, highest first."""
        coefficients = -1j * self._moments * np.arange(1, len(self._kernel) + 1)
        slope = FourierSeries(coefficients)
        grid = np.linspace(-math.pi, math.pi, 4 * slope.bins, endpoint=False)
        slopes = slope(grid)
        # Where the density is level or nil, the sign of its slope is rounding error.
        clear = np.abs(slopes) > 1e-13 * (self.kappa + 1)
        grid, rising = grid[clear], slopes[clear] > 0
        peaks = np.flatnonzero(rising & ~np.roll(rising, -1))
        if not len(peaks):
            return np.empty(0)
        found = find_root(slope, (grid[peaks], np.append(grid, grid[0] + TAU)[peaks + 1])).x
        return wrap(found[np.argsort(-self.series(found), kind="stable")])
