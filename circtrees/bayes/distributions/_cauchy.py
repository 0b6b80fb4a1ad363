"""The projected Cauchy distributions, for PyMC."""

from typing import Any

import pytensor.tensor as pt
from pymc.distributions.continuous import CircularContinuous
from pymc.distributions.dist_math import check_icdf_parameters, check_icdf_value, check_parameters

from circtrees.bayes.distributions._variable import CircularRV, as_float, filled, nonzero
from circtrees.bayes.distributions._whitened import Whitened, log_density

_CPC_RULE = "cov is symmetric and positive definite"
_GCPC_RULE = "gamma >= 0, lam > 0"
_CIPC_RULE = "gamma >= 0"


def _determinant(cov: Any) -> Any:
    return cov[..., 0, 0] * cov[..., 1, 1] - cov[..., 0, 1] * cov[..., 1, 0]


def _valid(cov: Any) -> tuple[Any, ...]:
    skew = pt.abs(cov[..., 0, 1] - cov[..., 1, 0])
    return cov[..., 0, 0] > 0, _determinant(cov) > 0, skew**2 <= 1e-16 * _determinant(cov)


def _cpc(mu: Any, cov: Any) -> Whitened:
    determinant = _determinant(cov)
    p11, p12 = (
        cov[..., 1, 1] / determinant,
        -nonzero(cov[..., 0, 1] + cov[..., 1, 0]) / (2 * determinant),
    )
    return Whitened.of(mu[..., 0], mu[..., 1], p11, p12, 1 / pt.sqrt(determinant))


def _gcpc(omega: Any, gamma: Any, lam: Any) -> Whitened:
    cos, sin = pt.cos(omega), nonzero(pt.sin(omega))
    p11, p12 = cos**2 + sin**2 / lam, cos * sin * (1 - 1 / lam)
    return Whitened.of(gamma * cos, gamma * sin, p11, p12, 1 / pt.sqrt(lam))


def _cipc(omega: Any, gamma: Any) -> Whitened:
    return Whitened(gamma * pt.cos(omega), gamma * pt.sin(omega))


class CPCRV(CircularRV):
    name = "cpc"
    extended_signature = "[rng],[size],(p),(p,p)->[rng],()"
    _print_name = ("CPC", r"\operatorname{CPC}")

    @staticmethod
    def draw(rng: Any, size: Any, *parameters: Any) -> tuple[Any, Any]:
        return _cpc(*parameters).draw(rng, size)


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
    rv_op = CPCRV.rv_op

    @classmethod
    def dist(cls, mu: Any, cov: Any, **kwargs: Any) -> Any:
        """The distribution outside a model: for a mixture, a truncation or a named prior."""
        return super().dist([as_float(mu, "mu", (2,)), as_float(cov, "cov", (2, 2))], **kwargs)

    def support_point(rv: Any, size: Any, mu: Any, cov: Any) -> Any:
        """Where a sampler starts: the direction of `mu`."""
        return filled(pt.arctan2(mu[..., 1], mu[..., 0]), size, cov[..., 0, 0])

    def logp(value: Any, mu: Any, cov: Any) -> Any:
        """The log density, per radian."""
        return check_parameters(_cpc(mu, cov).logp(value), *_valid(cov), msg=_CPC_RULE)

    def logcdf(value: Any, mu: Any, cov: Any) -> Any:
        """The log of the mass from -pi up to `value`."""
        return check_parameters(_cpc(mu, cov).logcdf(value), *_valid(cov), msg=_CPC_RULE)

    def icdf(value: Any, mu: Any, cov: Any) -> Any:
        """Quantiles, from -pi to pi."""
        theta = check_icdf_value(_cpc(mu, cov).quantile(value), value)
        return check_icdf_parameters(theta, *_valid(cov), msg=_CPC_RULE)


class GCPCRV(CircularRV):
    name = "gcpc"
    extended_signature = "[rng],[size],(),(),()->[rng],()"
    _print_name = ("GCPC", r"\operatorname{GCPC}")

    @staticmethod
    def draw(rng: Any, size: Any, *parameters: Any) -> tuple[Any, Any]:
        return _gcpc(*parameters).draw(rng, size)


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
    rv_op = GCPCRV.rv_op

    @classmethod
    def dist(cls, omega: Any = 0.0, gamma: Any = 1.0, lam: Any = 1.0, **kwargs: Any) -> Any:
        """The distribution outside a model: for a mixture, a truncation or a named prior."""
        return super().dist([as_float(omega), as_float(gamma), as_float(lam)], **kwargs)

    def support_point(rv: Any, size: Any, omega: Any, gamma: Any, lam: Any) -> Any:
        """Where a sampler starts: the location."""
        return filled(omega, size, gamma, lam)

    def logp(value: Any, omega: Any, gamma: Any, lam: Any) -> Any:
        """The log density, per radian."""
        x, y = pt.cos(value - omega), nonzero(pt.sin(value - omega)) / pt.sqrt(lam)
        logp = log_density(gamma * x, nonzero(gamma) * y, x**2 + y**2, 1 / pt.sqrt(lam))
        return check_parameters(logp, gamma >= 0, lam > 0, msg=_GCPC_RULE)

    def logcdf(value: Any, omega: Any, gamma: Any, lam: Any) -> Any:
        """The log of the mass from -pi up to `value`."""
        logcdf = _gcpc(omega, gamma, lam).logcdf(value)
        return check_parameters(logcdf, gamma >= 0, lam > 0, msg=_GCPC_RULE)

    def icdf(value: Any, omega: Any, gamma: Any, lam: Any) -> Any:
        """Quantiles, from -pi to pi."""
        theta = check_icdf_value(_gcpc(omega, gamma, lam).quantile(value), value)
        return check_icdf_parameters(theta, gamma >= 0, lam > 0, msg=_GCPC_RULE)


class CIPCRV(CircularRV):
    name = "cipc"
    extended_signature = "[rng],[size],(),()->[rng],()"
    _print_name = ("CIPC", r"\operatorname{CIPC}")

    @staticmethod
    def draw(rng: Any, size: Any, *parameters: Any) -> tuple[Any, Any]:
        return _cipc(*parameters).draw(rng, size)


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
    rv_op = CIPCRV.rv_op

    @classmethod
    def dist(cls, omega: Any = 0.0, gamma: Any = 1.0, **kwargs: Any) -> Any:
        """The distribution outside a model: for a mixture, a truncation or a named prior."""
        return super().dist([as_float(omega), as_float(gamma)], **kwargs)

    def support_point(rv: Any, size: Any, omega: Any, gamma: Any) -> Any:
        """Where a sampler starts: the location."""
        return filled(omega, size, gamma)

    def logp(value: Any, omega: Any, gamma: Any) -> Any:
        """The log density, per radian."""
        return check_parameters(_cipc(omega, gamma).logp(value), gamma >= 0, msg=_CIPC_RULE)

    def logcdf(value: Any, omega: Any, gamma: Any) -> Any:
        """The log of the mass from -pi up to `value`."""
        return check_parameters(_cipc(omega, gamma).logcdf(value), gamma >= 0, msg=_CIPC_RULE)

    def icdf(value: Any, omega: Any, gamma: Any) -> Any:
        """Quantiles, from -pi to pi."""
        theta = check_icdf_value(_cipc(omega, gamma).quantile(value), value)
        return check_icdf_parameters(theta, gamma >= 0, msg=_CIPC_RULE)
