"""The projected Cauchy distributions, for PyMC."""

from collections.abc import Callable
from typing import Any

import pytensor.tensor as pt
from pymc.distributions.continuous import CircularContinuous
from pymc.distributions.dist_math import check_icdf_parameters, check_icdf_value, check_parameters

from circtrees.bayes.distributions._variable import CircularRV, as_float, nonzero, turned_vector
from circtrees.bayes.distributions._whitened import Whitened, log_density


class ProjectedCauchyRV(CircularRV):
    """A subclass says how its parameters whiten the plane, and which of them are valid."""

    whitened: Callable[..., Whitened]
    conditions: Callable[..., tuple[Any, ...]]
    rule: str
    """The conditions in words."""

    @classmethod
    def draw(cls, rng: Any, size: Any, *parameters: Any) -> tuple[Any, Any]:
        return cls.whitened(*parameters).draw(rng, size)

    @classmethod
    def checked(cls, value: Any, *parameters: Any) -> Any:
        return check_parameters(value, *cls.conditions(*parameters), msg=cls.rule)

    @classmethod
    def logp(cls, value: Any, *parameters: Any) -> Any:
        """The log density, per radian."""
        return cls.checked(cls.whitened(*parameters).logp(value), *parameters)

    @classmethod
    def logcdf(cls, value: Any, *parameters: Any) -> Any:
        """The log of the mass from -pi up to `value`."""
        return cls.checked(cls.whitened(*parameters).logcdf(value), *parameters)

    @classmethod
    def icdf(cls, value: Any, *parameters: Any) -> Any:
        """Quantiles, from -pi to pi."""
        theta = check_icdf_value(cls.whitened(*parameters).quantile(value), value)
        return check_icdf_parameters(theta, *cls.conditions(*parameters), msg=cls.rule)


def _determinant(cov: Any) -> Any:
    return cov[..., 0, 0] * cov[..., 1, 1] - cov[..., 0, 1] * cov[..., 1, 0]


class CPCRV(ProjectedCauchyRV):
    name = "cpc"
    extended_signature = "[rng],[size],(p),(p,p)->[rng],()"
    title = "CPC"
    rule = "cov is symmetric and positive definite"

    @staticmethod
    def conditions(mu: Any, cov: Any) -> tuple[Any, ...]:
        skew = pt.abs(cov[..., 0, 1] - cov[..., 1, 0])
        return cov[..., 0, 0] > 0, _determinant(cov) > 0, skew**2 <= 1e-10 * _determinant(cov)

    @staticmethod
    def whitened(mu: Any, cov: Any) -> Whitened:
        determinant = _determinant(cov)
        p11 = cov[..., 1, 1] / determinant
        p12 = -nonzero(cov[..., 0, 1] + cov[..., 1, 0]) / (2 * determinant)
        return Whitened.of(mu[..., 0], mu[..., 1], p11, p12, 1 / pt.sqrt(determinant))

    @staticmethod
    def location(*parameters: Any) -> Any:
        return pt.arctan2(parameters[0][..., 1], parameters[0][..., 0])

    @staticmethod
    def turned(angle: Any, *parameters: Any) -> tuple[Any, ...]:
        mu, cov = parameters
        half = turned_vector(cov, angle[..., None]).mT
        return turned_vector(mu, angle), turned_vector(half, angle[..., None])


class CPC(CircularContinuous):
    """The circular projected Cauchy: the direction of a bivariate Cauchy vector.

    With y = (cos theta, sin theta), A = y' inv(cov) mu, B = y' inv(cov) y and
    G = mu' inv(cov) mu, f = 1 / (2 pi sqrt(det cov) (B sqrt(G + 1) - A sqrt(B))).
    (c mu, c^2 cov) is the same distribution, so fix the scale, as with det cov = 1.
    Observed angles may lie in any turn; `logcdf` and `icdf` run from -pi to pi.

    Parameters
    ----------
    mu : the centre, with (cosine, sine) along the last axis.
    cov : the scatter matrix, 2 by 2 along the last two axes.
    """

    rv_type = CPCRV
    rv_op, logp, logcdf, icdf = CPCRV.rv_op, CPCRV.logp, CPCRV.logcdf, CPCRV.icdf

    @classmethod
    def dist(cls, mu: Any, cov: Any, **kwargs: Any) -> Any:
        """The distribution outside a model: for a mixture, a truncation or a named prior."""
        return super().dist([as_float(mu, "mu", (2,)), as_float(cov, "cov", (2, 2))], **kwargs)


class GCPCRV(ProjectedCauchyRV):
    name = "gcpc"
    extended_signature = "[rng],[size],(),(),()->[rng],()"
    title = "GCPC"
    rule = "gamma >= 0, lam > 0"

    @staticmethod
    def conditions(omega: Any, gamma: Any, lam: Any) -> tuple[Any, ...]:
        return gamma >= 0, lam > 0

    @staticmethod
    def whitened(omega: Any, gamma: Any, lam: Any) -> Whitened:
        cos, sin = pt.cos(omega), nonzero(pt.sin(omega))
        p11, p12 = cos**2 + sin**2 / lam, cos * sin * (1 - 1 / lam)
        return Whitened.of(gamma * cos, gamma * sin, p11, p12, 1 / pt.sqrt(lam))


class GCPC(CircularContinuous):
    """The generalised circular projected Cauchy: symmetric about `omega`, with one or two modes.

    With phi = theta - omega and b = cos^2 phi + sin^2 phi / lam,
    f = 1 / (2 pi sqrt(lam) (b sqrt(gamma^2 + 1) - gamma cos(phi) sqrt(b))).
    Observed angles may lie in any turn; `logcdf` and `icdf` run from -pi to pi.

    Parameters
    ----------
    omega : the location, in radians.
    gamma : the concentration, at least 0.
    lam : the scatter across `omega` relative to that along it, above 0. 1 gives the CIPC.
    """

    rv_type = GCPCRV
    rv_op, logcdf, icdf = GCPCRV.rv_op, GCPCRV.logcdf, GCPCRV.icdf

    @classmethod
    def dist(cls, omega: Any = 0.0, gamma: Any = 1.0, lam: Any = 1.0, **kwargs: Any) -> Any:
        """The distribution outside a model: for a mixture, a truncation or a named prior."""
        return super().dist([as_float(omega), as_float(gamma), as_float(lam)], **kwargs)

    def logp(value: Any, omega: Any, gamma: Any, lam: Any) -> Any:
        """The log density, per radian."""
        x, y = pt.cos(value - omega), nonzero(pt.sin(value - omega)) / pt.sqrt(lam)
        logp = log_density(gamma * x, nonzero(gamma) * y, x**2 + y**2, 1 / pt.sqrt(lam))
        return GCPCRV.checked(logp, omega, gamma, lam)


class CIPCRV(ProjectedCauchyRV):
    name = "cipc"
    extended_signature = "[rng],[size],(),()->[rng],()"
    title = "CIPC"
    rule = "gamma >= 0"

    @staticmethod
    def conditions(omega: Any, gamma: Any) -> tuple[Any, ...]:
        return (gamma >= 0,)

    @staticmethod
    def whitened(omega: Any, gamma: Any) -> Whitened:
        return Whitened(gamma * pt.cos(omega), gamma * pt.sin(omega))


class CIPC(CircularContinuous):
    """The circular independent projected Cauchy, which is the wrapped Cauchy.

    f = 1 / (2 pi (sqrt(gamma^2 + 1) - gamma cos(theta - omega))).
    Observed angles may lie in any turn; `logcdf` and `icdf` run from -pi to pi.

    Parameters
    ----------
    omega : the location, in radians.
    gamma : the concentration, at least 0. Zero is the uniform distribution.
    """

    rv_type = CIPCRV
    rv_op, logp, logcdf, icdf = CIPCRV.rv_op, CIPCRV.logp, CIPCRV.logcdf, CIPCRV.icdf

    @classmethod
    def dist(cls, omega: Any = 0.0, gamma: Any = 1.0, **kwargs: Any) -> Any:
        """The distribution outside a model: for a mixture, a truncation or a named prior."""
        return super().dist([as_float(omega), as_float(gamma)], **kwargs)
