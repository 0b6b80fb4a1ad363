"""What the projected Cauchy families share: each is the next with one coefficient fixed."""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from circtrees._types import ComplexArray, FloatArray
from circtrees.angles import TAU
from circtrees.errors import InputError, Note, cure, plural
from circtrees.families._parametric import Estimate, Parametric, Profile
from circtrees.families._quadrature import half_turn
from circtrees.families.cauchy._derivatives import at_fixed_lam, row_terms

_TIE_STEPS = 2**28  # Angles that agree to this fraction of a turn are the same angle.
_BUCKETS = 256  # Enough that only ties fill half of one.
_SYMMETRIC = np.array([[4, 5, 6, 7], [5, 8, 9, 10], [6, 9, 11, 12], [7, 10, 12, 13]])
"""Where each entry of the Hessian lies among the derivatives."""


class Canonical(NamedTuple):
    """The coefficients of the most general family, the CPC."""

    omega: FloatArray
    gamma: FloatArray
    lam: FloatArray
    shear: FloatArray

    @property
    def sharpness(self) -> FloatArray:
        """1 / sigma, in the notation of `_derivatives`."""
        return np.hypot(1, self.gamma) / np.sqrt(self.lam)


@dataclass(frozen=True, eq=False, init=False)
class ProjectedCauchy(Parametric):
    """The direction of a bivariate Cauchy vector."""

    _gamma_cap: ClassVar[float] = 1e8  # From here 1 + gamma^2 rounds to gamma^2.
    _tie_period: ClassVar[float] = math.pi
    """A spike can form on angles that agree modulo this."""
    _held_at_cap: ClassVar[tuple[str, ...]] = ("gamma",)
    _cap_note: ClassVar[str]
    _width_power = 1

    @property
    @abstractmethod
    def _canonical(self) -> Canonical: ...

    @property
    def location(self) -> FloatArray:
        """The direction of the Cauchy's centre, omega. It is the median direction."""
        return self._canonical.omega

    def _whitened(self, phi: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The real and imaginary parts of W."""
        canonical, y = self._canonical, np.sin(phi)
        return np.cos(phi) - canonical.shear * y, y * canonical.sharpness

    def _centred_logpdf(self, phi: FloatArray) -> FloatArray:
        along, across = self._whitened(phi)
        square = along**2 + across**2
        z = self._canonical.gamma * along / np.sqrt(square)
        return np.arcsinh(z) + np.log(self._canonical.sharpness / (TAU * square * np.hypot(1, z)))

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
        return self._centred_logpdf(np.asarray(theta, dtype=float) - self.location)

    def _centred_cdf(self, phi: FloatArray) -> FloatArray:
        along, across = self._whitened(phi)
        gamma = self._canonical.gamma
        lean = np.arctan2(gamma * across, np.hypot(np.hypot(1, gamma) * along, across))
        return 0.5 + (np.arctan2(across, along) + lean) / TAU

    def _centred_ppf(self, q: FloatArray) -> FloatArray:
        _, gamma, lam, shear = self._canonical
        # In proportion to the sine and cosine of half the wrapped Cauchy quantile.
        sine = np.sin(math.pi * (q - 0.5)) / (gamma + np.hypot(1, gamma))
        cosine = np.sin(math.pi * np.minimum(q, 1 - q))
        y = 2 * np.sqrt(lam) * sine * cosine
        return np.arctan2(y, cosine**2 - sine**2 + shear * y)

    def _centred_landmarks(self) -> list[FloatArray]:
        """Where the front half of the circle ends."""
        return [np.arctan2(1, self._canonical.shear)]

    def _landmarks(self) -> list[FloatArray]:
        return [self.location, *(self.location + mark for mark in self._centred_landmarks())]

    def _centred_moments(self, count: int) -> ComplexArray | FloatArray:
        order = np.arange(1, count + 1)
        moments = np.zeros((*self.shape, count), dtype=complex)
        for phi, weights in half_turn(np.zeros(self.shape), self._centred_landmarks(), 48 + count):
            front, back = (weights * np.exp(self._centred_logpdf(phi + t)) for t in (0, math.pi))
            for k in order:
                mass = front - back if k % 2 else front + back
                moments[..., k - 1] += (mass * np.exp(1j * k * phi)).sum(axis=0)
        return moments

    def _derivatives(self, theta: ArrayLike) -> tuple[FloatArray, ...]:
        omega, gamma, _, shear = canonical = self._canonical
        phi = np.asarray(theta, dtype=float) - omega
        return row_terms(np.cos(phi), np.sin(phi), gamma, canonical.sharpness, shear)[1:]

    def _in_coefficients(self, derivatives: Any) -> tuple[FloatArray, FloatArray]:
        """The gradient and Hessian in `coefficient_names`, from the derivatives of `row_terms`."""
        size, (_, gamma, lam, _) = len(self.coefficient_names), self._canonical
        terms = np.stack(at_fixed_lam(derivatives, gamma), axis=-1)
        terms[..., 11] -= 2 * terms[..., 2]  # log sqrt(lam) is curved in lam.
        slope = np.where(np.arange(size) == 2, 0.5 / lam[..., None], 1)
        hessian = terms[..., _SYMMETRIC[:size, :size]] * slope[..., None] * slope[..., None, :]
        return terms[..., :size] * slope, hessian

    def scores(self, theta: ArrayLike) -> FloatArray:
        """The score function: the gradient of `logpdf` in the coefficients that a fit reports.

        Parameters
        ----------
        theta : array-like
            The angles, in radians. They broadcast against the parameters.

        Returns
        -------
        numpy.ndarray
            The first derivatives at each angle, along a new last axis: in `omega` and `gamma`, then
            in `lam` and `shear` if the family has them.
        """
        return self._in_coefficients(self._derivatives(theta))[0]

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
        return self._in_coefficients(self._derivatives(theta))[1]

    @classmethod
    def _check_sample(cls, theta: FloatArray, weights: FloatArray) -> None:
        """Refuse a sample whose likelihood has no maximum."""
        size, total = len(cls.coefficient_names), weights.sum()
        instead = cure("family='vonmises'", "--family vonmises")
        if max(len(theta), total) <= size:
            raise InputError(
                f"Too few rows: the {cls.title} has {size} parameters and needs at least "
                f"{size + 1} angles; got {plural(len(theta), 'row')}. Add rows, or pass {instead}."
            )
        keys = np.rint(theta * (_TIE_STEPS / cls._tie_period)).astype(np.int64) & (_TIE_STEPS - 1)
        # Ties share a bucket, so the sort is needed only where one bucket is heavy.
        share = np.bincount(keys % _BUCKETS, weights).max() / total
        if share > 0.49:
            share = np.bincount(np.unique(keys, return_inverse=True)[1], weights).max() / total
        if share >= 0.5 - 1e-12:
            opposite = " or exactly opposite" if cls._tie_period < TAU else ""
            raise InputError(
                f"{share:.0%} of the angles are identical{opposite}. From half upwards the "
                f"{cls.title} likelihood has no maximum, and over half it is unbounded: the fit "
                "shrinks to a spike. If that value is a code, such as 0 for calm, leave those "
                f"rows out. Otherwise record the angles more finely, or pass {instead}."
            )

    @classmethod
    def _estimate(
        cls, theta: FloatArray, weights: FloatArray, *, start: FloatArray | None = None
    ) -> Estimate:
        from circtrees.families.cauchy._search import Search

        cls._check_sample(theta, weights)
        search = Search(theta, weights, len(cls.coefficient_names), cls._gamma_cap)
        best, *others = (
            Estimate(
                cls._from_coefficients(coefficients),
                loglik,
                converged,
                notes=(Note("limit", cls._cap_note),) if capped else (),
                held=cls._held_at_cap if capped else (),
            )
            for coefficients, loglik, converged, capped in search.maxima(start)
        )
        fitted = cast(ProjectedCauchy, best.distribution)
        canonical = fitted._canonical
        point = map(float, (canonical.omega, canonical.gamma, canonical.sharpness, canonical.shear))
        information = -fitted._in_coefficients(search.derivative_sums(*point))[1]
        return replace(best, other_maxima=tuple(others), information=information)

    @classmethod
    def _profile(cls, theta: FloatArray, weights: FloatArray) -> Profile:
        from circtrees.families.cauchy._search import Search

        return Search(theta, weights, len(cls.coefficient_names), cls._gamma_cap).profile
