"""A distribution known by its trigonometric moments."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from circtrees._types import ComplexArray, FloatArray
from circtrees.angles import TAU
from circtrees.families._family import Family, parameter

_LEAST_DENSITY = 1e-16  # The sum is no more exact than this, and may round to below zero.


def _series(coefficients: ComplexArray, theta: FloatArray) -> ComplexArray:
    """The sum over k >= 1 of c_k exp(-ik theta), by Horner's rule."""
    z = np.exp(-1j * theta)
    total = np.zeros(np.broadcast_shapes(z.shape, coefficients.shape[:-1]), dtype=complex)
    for k in range(coefficients.shape[-1] - 1, -1, -1):
        total += coefficients[..., k]
        total *= z
    return total


@dataclass(frozen=True, eq=False, init=False)
class Fourier(Family):
    """f(theta) = (1 + 2 sum_k (a_k cos k theta + b_k sin k theta)) / (2 pi).

    `cosines` holds a_k = E cos k theta and `sines` holds b_k, for k = 1, 2, ... along the last
    axis. The caller sees to it that they are the moments of a distribution.
    """

    cosines: FloatArray
    sines: FloatArray

    _parameter_axes: ClassVar[dict[str, int]] = {"cosines": 1, "sines": 1}
    _noisy_tails = True

    def __init__(self, cosines: ArrayLike, sines: ArrayLike) -> None:
        self._set(cosines=parameter("cosines", cosines), sines=parameter("sines", sines))

    @property
    def _moments(self) -> ComplexArray:
        return self.cosines + 1j * self.sines

    @property
    def location(self) -> FloatArray:
        return np.arctan2(self.sines[..., 0], self.cosines[..., 0])

    def logpdf(self, theta: ArrayLike) -> FloatArray:
        density = 1 + 2 * _series(self._moments, np.asarray(theta, dtype=float)).real
        return np.log(np.maximum(density / TAU, _LEAST_DENSITY))

    def _centred_cdf(self, phi: FloatArray) -> FloatArray:
        integrated = self._moments / np.arange(1, self.cosines.shape[-1] + 1)
        here = self.location
        integral = _series(integrated, here - TAU / 2) - _series(integrated, here + phi)
        return 0.5 + (phi + 2 * integral.imag) / TAU

    def _centred_ppf(self, q: FloatArray) -> FloatArray:
        from circtrees.families._fourier_quantile import quantiles

        shape = np.broadcast_shapes(self.shape, np.shape(q))
        owner = np.arange(len(self._centred)).reshape(self.shape)
        flat = (np.broadcast_to(a, shape).flatten() for a in (owner, np.asarray(q, dtype=float)))
        return quantiles(self._centred, *flat).reshape(shape)

    @cached_property
    def _centred(self) -> ComplexArray:
        """The moments about the location, one row for each distribution."""
        count = self.cosines.shape[-1]
        return np.ascontiguousarray(self._centred_moments(count).reshape(-1, count))

    def _centred_moments(self, count: int) -> ComplexArray:
        known = self._moments[..., :count]
        moments = np.zeros((*known.shape[:-1], count), dtype=complex)
        moments[..., : known.shape[-1]] = known
        return moments * np.exp(-1j * self.location[..., None] * np.arange(1, count + 1))

    def _harmonics(self) -> FloatArray:
        return np.full(self.shape, float(self.cosines.shape[-1]))
