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
from circtrees.families._family import parameter, plane_parameter
from circtrees.families._parametric import Parametric
from circtrees.families._terms import Shape, Terms
from circtrees.families.links._link import Link
from circtrees.families.links._mean_vector import MeanVector

_SERIES_FROM = 30.0  # From here the first term that `_SERIES` omits is below rounding error.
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


def _row_terms(phi: FloatArray, gamma: FloatArray) -> list[FloatArray]:
    """The log density, its gradient in (omega, gamma), and its Hessian row by row."""
    c, s = np.cos(phi), np.sin(phi)
    d, square = gamma * c, (gamma * s) ** 2
    radial, slope, curve = radial_terms(d)
    cross = s * (slope + d * (2 + curve))
    first = gamma * s * (slope + d), slope * c - gamma * s * s
    second = square * (1 + curve) - d * (slope + d), cross, cross, curve * c * c - s * s
    return [radial - (square + special.LOG_TAU) / 2, *first, *second]


class _Link(MeanVector):
    """Its log-likelihood is concave in the mean vector."""

    def terms(self, cos_sin: FloatArray, predictors: list[FloatArray], derivatives: bool) -> Terms:
        """f = phi(v) (phi(u) + u Phi(u)), with u and v the parts of mu along and across y."""
        (cos, sin), (m1, m2) = cos_sin, predictors[:2]
        u, v = cos * m1 + sin * m2, sin * m1 - cos * m2
        radial, slope, curve = radial_terms(u)
        value = radial - (v * v + special.LOG_TAU) / 2
        if not derivatives:
            return Terms(value)
        bend = 1 + curve
        second = {
            (0, 0): bend * (cos * cos) - 1,
            (0, 1): bend * (cos * sin),
            (1, 1): bend * (sin * sin) - 1,
        }
        return Terms(value, [slope * cos - v * sin, slope * sin + v * cos], second)


@dataclass(frozen=True, eq=False, init=False)
class ProjectedNormal(Parametric):
    r"""The projected normal distribution, with identity covariance.

    It is the direction of a bivariate normal vector, and is symmetric, with one mode and light
    tails. A fit reports `omega` and `gamma`, the direction and the length of `mu`.

    Parameters
    ----------
    mu : array-like of shape (..., 2)
        The mean vector in the plane. Zero gives the uniform distribution.

    Attributes
    ----------
    mu : numpy.ndarray
        The mean vector, along the last axis.

    See Also
    --------
    circtrees.bayes.ProjectedNormal : The same distribution for PyMC.

    Notes
    -----
    The support is the whole circle. Let :math:`\omega` be the direction of `mu` and :math:`\gamma`
    its length. With :math:`d = \gamma \cos(\theta - \omega)` and
    :math:`s = \gamma \sin(\theta - \omega)`, the density is

    .. math::

        f(\theta) = \varphi(s) (\varphi(d) + d \Phi(d))

    where :math:`\varphi` and :math:`\Phi` are the density and the distribution function of the
    standard normal.

    References
    ----------
    .. [1] Mardia (1972), as cited in the manual of R's circular, `dpnorm`.

    Examples
    --------
    >>> import numpy as np
    >>> import circtrees as ct
    >>> heading = ct.families.ProjectedNormal([0, 2])
    >>> print(heading.omega.round(3), heading.gamma)
    1.571 2.0
    >>> heading.pdf([0, np.pi / 2]).round(3)
    array([0.022, 0.801])
    """

    mu: FloatArray

    name = "projected_normal"
    title = "projected normal"
    coefficient_names = ("omega", "gamma")
    _parameter_axes: ClassVar[dict[str, int]] = {"mu": 1}
    _symmetric_unimodal = True
    _shapes = (Shape("gamma"),)
    _width_power = 1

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
        phi, gamma = np.asarray(theta, dtype=float) - self.omega, self.gamma
        across = gamma * np.sin(phi)
        return radial_terms(gamma * np.cos(phi))[0] - (across**2 + special.LOG_TAU) / 2

    def scores(self, theta: ArrayLike) -> FloatArray:
        """The score function: the gradient of `logpdf` in the coefficients that a fit reports.

        Parameters
        ----------
        theta : array-like
            The angles, in radians. They broadcast against the parameters.

        Returns
        -------
        numpy.ndarray
            The first derivatives at each angle, along a new last axis: in `omega`, then in `gamma`.
        """
        return np.stack(_row_terms(np.asarray(theta) - self.omega, self.gamma)[1:3], axis=-1)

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
        second = _row_terms(np.asarray(theta) - self.omega, self.gamma)[3:]
        return np.stack(second, axis=-1).reshape(*second[0].shape, 2, 2)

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
    def _links(cls) -> tuple[Link, ...]:
        return (_Link(cls),)

    @classmethod
    def _check_sample(cls, theta: FloatArray, weights: FloatArray) -> None:
        if resultant(theta, weights).variance <= special.VARIANCE_MIN:
            instead = cure("family='vonmises'", "--family vonmises")
            raise InputError(
                "The projected normal needs at least two different angles; with identical ones "
                f"its likelihood is unbounded. Add rows, or pass {instead}."
            )
