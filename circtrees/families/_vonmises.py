"""The von Mises distribution."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import i0e, ndtri

from circtrees import special
from circtrees._types import FloatArray
from circtrees.angles import resultant
from circtrees.families._arcs import invert_cdf
from circtrees.families._family import Estimate, Parametric, Profile, parameter

TAIL_NODES, TAIL_WEIGHTS = np.polynomial.legendre.leggauss(28)
NEGLIGIBLE_FALL = 38.0  # A fall of the log density past which the rest of a tail is rounding error.

CAPPED = (
    f"The angles are all the same, so kappa is capped at {special.KAPPA_MAX:g}. "
    "If they were rounded, record them more finely."
)
NO_DIRECTION = "The angles balance exactly, so kappa is 0 and mu is arbitrary. Try a density."


@dataclass(frozen=True, eq=False, init=False)
class VonMises(Parametric):
    """f(theta) = exp(kappa cos(theta - mu)) / (2 pi I0(kappa)), on the whole circle.

    Parameters
    ----------
    mu : the mean direction, in radians.
    kappa : the concentration, at least 0. Zero is the uniform distribution.
    """

    mu: FloatArray
    kappa: FloatArray

    name = "vonmises"
    title = "von Mises"
    coefficient_names = ("mu", "kappa")
    _symmetric_unimodal = _notes_void_tests = _widened_by_harmonics = True
    _options = ("kappa_solver",)

    def __init__(self, mu: ArrayLike, kappa: ArrayLike) -> None:
        self._set(mu=parameter("mu", mu), kappa=parameter("kappa", kappa, 0))

    @property
    def location(self) -> FloatArray:
        return self.mu

    def logpdf(self, theta: ArrayLike) -> FloatArray:
        half = np.sin((np.asarray(theta) - self.mu) / 2)
        return -2 * self.kappa * half**2 - special.log_i0e(self.kappa) - special.LOG_TAU

    def scores(self, theta: ArrayLike) -> FloatArray:
        phi = np.asarray(theta) - self.mu
        spread = special.one_minus_a1(self.kappa) - 2 * np.sin(phi / 2) ** 2
        return np.stack([self.kappa * np.sin(phi), spread], axis=-1)

    def hessian(self, theta: ArrayLike) -> FloatArray:
        phi, kappa = np.broadcast_arrays(np.asarray(theta) - self.mu, self.kappa)
        cross = np.sin(phi)
        curve = np.broadcast_to(-special.a1_prime(self.kappa), phi.shape)
        entries = np.stack([-kappa * np.cos(phi), cross, cross, curve], axis=-1)
        return entries.reshape(*phi.shape, 2, 2)

    def _centred_cdf(self, phi: FloatArray) -> FloatArray:
        # Gauss-Legendre over the part of the tail that matters is accurate, relative to the
        # tail's own mass, for every kappa. A Fourier series is neither short nor positive there.
        start = np.abs(phi)
        reach = np.sin(start / 2) ** 2 + NEGLIGIBLE_FALL / 2 / np.maximum(self.kappa, 1e-100)
        half = np.maximum(np.arcsin(np.sqrt(np.minimum(reach, 1))) - start / 2, 0)
        total = np.zeros(np.shape(half))
        for node, weight in zip(TAIL_NODES, TAIL_WEIGHTS, strict=True):
            total += weight * np.exp(-2 * self.kappa * np.sin((start + half * (1 + node)) / 2) ** 2)
        tail = half * total / (2 * math.pi * i0e(self.kappa))
        return np.where(phi <= 0, tail, 1 - tail)

    def _centred_ppf(self, q: FloatArray) -> FloatArray:
        lower = np.minimum(q, 1 - q)
        chord = ndtri(lower) / np.sqrt(4 * self.kappa + 1)
        guess = np.where(self.kappa < 1, (2 * lower - 1) * math.pi, 2 * np.arcsin(chord.clip(-1)))
        return invert_cdf(self, lower, guess) * np.where(q > 0.5, -1, 1)

    def _centred_moments(self, count: int) -> FloatArray:
        return special.bessel_ratios(self.kappa, count)

    def _harmonics(self) -> FloatArray:
        return special.harmonics_needed(self.kappa)

    def _draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> FloatArray:
        return self.mu + rng.vonmises(0, self.kappa, shape)

    @classmethod
    def _estimate(
        cls,
        theta: FloatArray,
        weights: FloatArray,
        *,
        start: FloatArray | None = None,
        kappa_solver: str = "newton_fourier",
    ) -> Estimate:
        """The maximum is unique and in closed form, so `start` plays no part."""
        mean = resultant(theta, weights)
        kappa = float(special.kappa_from_variance(mean.variance, kappa_solver))
        notes: tuple[str, ...] = ()
        if kappa == special.KAPPA_MAX:
            notes = (CAPPED,)
        elif kappa < 1e-12:
            kappa, notes = 0.0, (NO_DIRECTION,)
        loglik = mean.weight * float(mean_loglik(kappa, mean.variance))
        return Estimate(cls(mean.mu, kappa), loglik, notes=notes)

    @classmethod
    def _profile(cls, theta: FloatArray, weights: FloatArray) -> Profile:
        mean = resultant(theta, weights)

        def profile(mu: FloatArray) -> tuple[FloatArray, FloatArray]:
            variance = mean.variance + 2 * (1 - mean.variance) * np.sin((mu - mean.mu) / 2) ** 2
            kappa = special.kappa_from_variance(variance)
            return mean.weight * mean_loglik(kappa, variance), np.column_stack([mu, kappa])

        return profile


def mean_loglik(kappa: ArrayLike, variance: ArrayLike) -> FloatArray:
    """The log-likelihood per row of angles whose mean 1 - cos(theta - mu) is `variance`."""
    return -np.multiply(kappa, variance) - special.log_i0e(kappa) - special.LOG_TAU
