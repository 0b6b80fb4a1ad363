"""The projected normal distribution with unit covariance."""

import math
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erfcx, ive, ndtr, ndtri, owens_t

from circtrees import special
from circtrees._types import FloatArray
from circtrees.angles import TAU, resultant
from circtrees.errors import InputError, cure
from circtrees.families._arcs import invert_cdf
from circtrees.families._family import Estimate, Parametric, Profile, parameter, plane_parameter

_SERIES_FROM = 30.0
_SERIES = [135135, -10395, 945, -105, 15, -3, 1, 0]


def radial_terms(d: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """G(d) = log(pdf(d) + d cdf(d)) of the standard normal, and its first two derivatives."""
    size = np.abs(d)
    mills = math.sqrt(math.pi / 2) * erfcx(size / math.sqrt(2))
    # 1 - size * mills cancels far out, where its asymptotic series is exact.
    far = np.polyval(_SERIES, np.maximum(size, _SERIES_FROM) ** -2.0)
    rest = np.where(size < _SERIES_FROM, 1 - size * mills, far)
    # Behind the centre every term is divided by pdf(d), which would underflow.
    log_normal = -(d * d + special.LOG_TAU) / 2
    front = d > 0
    normal = np.where(front, np.exp(log_normal), 1.0)
    total = normal * rest + np.maximum(d, 0)
    slope = np.where(front, 1 - normal * mills, mills) / total
    return np.log(total) + np.where(front, 0, log_normal), slope, normal / total - slope**2


@dataclass(frozen=True, eq=False, init=False)
class ProjectedNormal(Parametric):
    """f(theta) = pdf(s) (pdf(d) + d cdf(d)), with the standard normal's pdf and cdf.

    Here d = gamma cos(theta - omega) and s = gamma sin(theta - omega), where omega is the
    direction of mu and gamma is its length; a fit reports those two. It is the direction of a
    bivariate normal vector with unit covariance, and its support is the whole circle.

    Parameters
    ----------
    mu : the mean in the plane, of shape (..., 2). Zero is the uniform distribution.
    """

    mu: FloatArray

    name = "projected_normal"
    title = "projected normal"
    coefficient_names = ("omega", "gamma")
    _parameter_axes: ClassVar[dict[str, int]] = {"mu": 1}
    _symmetric_unimodal = True

    def __init__(self, mu: ArrayLike) -> None:
        self._set(mu=plane_parameter("mu", mu, (2,)))

    @property
    def omega(self) -> FloatArray:
        """The direction of mu, in radians."""
        return np.arctan2(self.mu[..., 1], self.mu[..., 0])

    @property
    def gamma(self) -> FloatArray:
        """The length of mu: the concentration."""
        return np.hypot(self.mu[..., 0], self.mu[..., 1])

    @property
    def location(self) -> FloatArray:
        """The mean direction, omega."""
        return self.omega

    def _cos_sin(self, theta: ArrayLike) -> tuple[FloatArray, FloatArray]:
        phi = np.asarray(theta, dtype=float) - self.omega
        return np.cos(phi), np.sin(phi)

    def logpdf(self, theta: ArrayLike) -> FloatArray:
        """The log density, per radian."""
        (c, s), gamma = self._cos_sin(theta), self.gamma
        return radial_terms(gamma * c)[0] - ((gamma * s) ** 2 + special.LOG_TAU) / 2

    def scores(self, theta: ArrayLike) -> FloatArray:
        """The gradient of `logpdf` in (omega, gamma), along a new last axis."""
        (c, s), gamma = self._cos_sin(theta), self.gamma
        slope = radial_terms(gamma * c)[1]
        return np.stack([gamma * s * (slope + gamma * c), slope * c - gamma * s * s], axis=-1)

    def hessian(self, theta: ArrayLike) -> FloatArray:
        """The second derivatives of `logpdf` in (omega, gamma), along two new last axes."""
        (c, s), gamma = self._cos_sin(theta), self.gamma
        d = gamma * c
        _, slope, curve = radial_terms(d)
        cross = s * (slope + d * (2 + curve))
        turn = (gamma * s) ** 2 * (1 + curve) - d * (slope + d)
        entries = np.stack([turn, cross, cross, curve * c * c - s * s], axis=-1)
        return entries.reshape(*d.shape, 2, 2)

    def _centred_cdf(self, phi: FloatArray) -> FloatArray:
        sine = np.maximum(np.abs(np.sin(phi)), 1e-100)
        height = self.gamma * sine
        tail = np.clip(ndtr(-height) / 2 + owens_t(height, np.cos(phi) / sine), 0, 0.5)
        return np.where(phi <= 0, tail, 1 - tail)

    def _centred_ppf(self, q: FloatArray) -> FloatArray:
        lower = np.minimum(q, 1 - q)
        sine = ndtri(lower) / np.maximum(self.gamma, 1e-100)
        guess = np.where(sine > -0.9, np.arcsin(sine.clip(-1)), (2 * lower - 1) * math.pi)
        guess = np.where(self.gamma < 1, (2 * lower - 1) * math.pi, guess)
        return invert_cdf(self, lower, guess) * np.where(q > 0.5, -1, 1)

    def _centred_moments(self, count: int) -> FloatArray:
        gamma, order = self.gamma[..., None], np.arange(1, count + 1)
        # SciPy's Bessel functions give up for huge arguments, where the normal limit is exact.
        safe = np.minimum(gamma, 2e4)
        bessel = ive(np.arange(count + 2) / 2, safe**2 / 4)
        exact = math.sqrt(TAU) / 4 * safe * (bessel[..., :-2] + bessel[..., 2:])
        return np.where(gamma > 2e4, np.exp(-((order / np.maximum(gamma, 2e4)) ** 2) / 2), exact)

    def _harmonics(self) -> FloatArray:
        return np.ceil(9 * self.gamma + 20)

    def _draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> FloatArray:
        point = self.mu + rng.standard_normal((*shape, 2))
        return np.arctan2(point[..., 1], point[..., 0])

    @classmethod
    def _from_coefficients(cls, coefficients: FloatArray) -> Self:
        omega, gamma = coefficients[..., 0], parameter("gamma", coefficients[..., 1], 0)
        return cls(np.stack([gamma * np.cos(omega), gamma * np.sin(omega)], axis=-1))

    @classmethod
    def _estimate(
        cls, theta: FloatArray, weights: FloatArray, *, start: FloatArray | None = None
    ) -> Estimate:
        """The likelihood is concave in mu, so `start` plays no part."""
        mean = resultant(theta, weights)
        if mean.variance <= special.VARIANCE_MIN:
            instead = cure("family='vonmises'", "--family vonmises")
            raise InputError(
                "The projected normal needs at least two different angles; with identical ones "
                f"its likelihood is unbounded. Add rows, or pass {instead}."
            )
        (along, across), loglik, converged = _climb(theta - mean.mu, weights, 2)
        found = np.array([mean.mu + math.atan2(across, along), math.hypot(along, across)])
        return Estimate(cls._from_coefficients(found), loglik, converged)

    @classmethod
    def _profile(cls, theta: FloatArray, weights: FloatArray) -> Profile:
        def profile(omega: FloatArray) -> tuple[FloatArray, FloatArray]:
            loglik = np.full(len(omega), -weights.sum() * special.LOG_TAU)
            gamma = np.zeros(len(omega))
            for i, at in enumerate(omega):
                if weights @ np.cos(theta - at) > 0:
                    (gamma[i], _), loglik[i], _ = _climb(theta - at, weights, 1)
            return loglik, np.column_stack([omega, np.maximum(gamma, 0)])

        return profile


def _climb(phi: FloatArray, weights: FloatArray, size: int) -> tuple[FloatArray, float, bool]:
    """Newton's method in the first `size` coordinates of mu, for angles that centre on zero."""
    radial = np.array([np.cos(phi), np.sin(phi)])
    normal = np.array([-radial[1], radial[0]])
    variance = 2 * np.average(np.sin(phi / 2) ** 2, weights=weights)
    mu = np.array([(1 - variance) / math.sqrt(2 * variance), 0])
    stiffness = (normal * weights) @ normal.T
    for _ in range(100):
        aside = mu @ normal
        value, slope, curve = radial_terms(mu @ radial)
        loglik = float(weights @ (value - (aside**2 + special.LOG_TAU) / 2))
        gradient = (radial @ (weights * slope) - normal @ (weights * aside))[:size]
        information = stiffness - (radial * (weights * curve)) @ radial.T
        step = np.linalg.solve(information[:size, :size], gradient)
        mu[:size] += step
        if step @ gradient < 1e-14 * weights.sum():
            return mu, loglik, True
    return mu, loglik, False
