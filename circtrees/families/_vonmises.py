"""The von Mises distribution."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import i0e, ndtri

from circtrees import special
from circtrees._types import FloatArray
from circtrees.angles import resultant
from circtrees.errors import Note
from circtrees.families._arcs import invert_cdf
from circtrees.families._family import parameter
from circtrees.families._parametric import Estimate, Parametric, Profile
from circtrees.families._terms import Shape, Terms

TAIL_NODES, TAIL_WEIGHTS = np.polynomial.legendre.leggauss(28)
NEGLIGIBLE_FALL = 38.0  # A fall of the log density past which the rest of a tail is rounding error.

CAPPED = Note(
    "limit",
    f"The angles are all the same, so kappa is capped at {special.KAPPA_MAX:g}. "
    "If they were rounded, record them more finely.",
)
NO_DIRECTION = Note(
    "limit", "The angles balance exactly, so kappa is 0 and mu is arbitrary. Try a density."
)


@dataclass(frozen=True, eq=False, init=False)
class VonMises(Parametric):
    r"""The von Mises distribution, the circle's counterpart of the normal.

    It is symmetric, with one mode and light tails.

    Parameters
    ----------
    mu : float or array-like
        The mean direction, in radians.
    kappa : float or array-like
        The concentration, at least 0. Zero is the uniform distribution, and for large values the
        variance is about 1 / `kappa`.

    Attributes
    ----------
    mu : numpy.ndarray
        The mean direction, in radians.
    kappa : numpy.ndarray
        The concentration.

    See Also
    --------
    circtrees.bayes.VonMises : The same distribution for PyMC.

    Notes
    -----
    The support is the whole circle, and the density is

    .. math::

        f(\theta) = \frac{\exp(\kappa \cos(\theta - \mu))}{2 \pi I_0(\kappa)}

    where :math:`I_0` is the modified Bessel function of the first kind and order 0.

    References
    ----------
    .. [1] Jammalamadaka and SenGupta (2001), as cited in the manual of R's circular,
       `mle.vonmises`.

    Examples
    --------
    >>> import numpy as np
    >>> import circtrees as ct
    >>> wind = ct.families.VonMises(mu=1, kappa=4)
    >>> wind.pdf([0, 1, 2]).round(3)
    array([0.122, 0.769, 0.122])
    >>> print(*np.round(wind.interval(0.9), 2))
    0.11 1.89
    """

    mu: FloatArray
    kappa: FloatArray

    name = "vonmises"
    title = "von Mises"
    coefficient_names = ("mu", "kappa")
    _symmetric_unimodal = _notes_void_tests = _widened_by_harmonics = True
    _options = ("kappa_solver",)
    _shapes = (Shape("kappa"),)

    def __init__(self, mu: ArrayLike, kappa: ArrayLike) -> None:
        self._set(mu=parameter("mu", mu), kappa=parameter("kappa", kappa, 0))

    @property
    def location(self) -> FloatArray:
        """The mean direction, `mu`."""
        return self.mu

    def logpdf(self, theta: ArrayLike) -> FloatArray:
        """The log density, per radian.

        Parameters
        ----------
        theta : array-like
            The angles, in radians. They broadcast against the parameters.

        Returns
        -------
        numpy.ndarray
            The log density at each angle.
        """
        return self._terms_at(theta, derivatives=False).value

    def scores(self, theta: ArrayLike) -> FloatArray:
        """The score function: the gradient of `logpdf` in the coefficients that a fit reports.

        Parameters
        ----------
        theta : array-like
            The angles, in radians. They broadcast against the parameters.

        Returns
        -------
        numpy.ndarray
            The first derivatives at each angle, along a new last axis: in `mu`, then in `kappa`.
        """
        return self._terms_at(theta, derivatives=True).gradient()

    def hessian(self, theta: ArrayLike) -> FloatArray:
        """The Hessian of `logpdf` in the coefficients that a fit reports.

        Parameters
        ----------
        theta : array-like
            The angles, in radians. They broadcast against the parameters.

        Returns
        -------
        numpy.ndarray
            The second derivatives at each angle, along two new last axes in the order of `scores`.
        """
        return self._terms_at(theta, derivatives=True).hessian()

    def _terms_at(self, theta: ArrayLike, derivatives: bool) -> Terms:
        residual = np.asarray(theta) - self.mu
        sine = np.sin(residual) if derivatives else residual
        return self._terms(2 * np.sin(residual / 2) ** 2, sine, [self.kappa], derivatives)

    @classmethod
    def _terms(
        cls, versine: FloatArray, sine: FloatArray, shapes: list[FloatArray], derivatives: bool
    ) -> Terms:
        (kappa,) = shapes
        drop = kappa * versine
        value = -(special.log_i0e(kappa) + special.LOG_TAU) - drop
        if not derivatives:
            return Terms(value)
        variance, curve = special.variance_and_a1_prime(kappa)
        second = {(0, 0): drop - kappa, (0, 1): sine, (1, 1): -curve}
        return Terms(value, [kappa * sine, variance - versine], second)

    @classmethod
    def _shape_of_variance(cls, variance: FloatArray, solver: str) -> FloatArray:
        return special.kappa_from_variance(variance, solver)

    @classmethod
    def _expected_information(cls, shapes: list[FloatArray]) -> list[Any]:
        (kappa,) = shapes
        return [kappa * special.a1(kappa), kappa**2 * special.a1_prime(kappa)]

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
        notes: tuple[Note, ...] = ()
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
