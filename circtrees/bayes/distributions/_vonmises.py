"""The von Mises distribution and its regression, for PyMC."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.continuous import CircularContinuous
from pymc.distributions.dist_math import check_parameters
from pytensor.gradient import disconnected_grad

from circtrees.angles import TAU
from circtrees.bayes._compat import random_outputs
from circtrees.bayes.distributions._bessel import log_i0e
from circtrees.bayes.distributions._variable import (
    PI,
    CircularRV,
    as_float,
    log_cdf_on_line,
    wrapped,
)
from circtrees.families import NEGLIGIBLE_FALL, TAIL_NODES, TAIL_WEIGHTS
from circtrees.special import LOG_TAU


def mean_loglik(kappa: Any, variance: Any) -> Any:
    """The log-likelihood per row of angles whose mean 1 - cos(theta - mu) is `variance`."""
    logp = -kappa * variance - log_i0e(kappa) - LOG_TAU
    return check_parameters(logp, kappa >= 0, msg="kappa >= 0")


def loglik_from_sums(mu: Any, kappa: Any, direction: Any, variance: Any, weight: Any) -> Any:
    """The log-likelihood of angles with this mean direction, circular variance and weight."""
    shift = 2 * pt.sin((direction - mu) / 2) ** 2
    return weight * mean_loglik(kappa, variance + (1 - variance) * shift)


def _modes_and_tail(phi: Any, kappa: Any) -> tuple[Any, Any]:
    """The CDF round the unrolled circle, as the modes passed plus a signed tail."""
    turns = pt.floor(phi / TAU + 0.5)
    phi = phi - TAU * turns
    sign = pt.switch(phi > 0, -1.0, 1.0)
    start = -sign * phi
    reach = pt.sin(start / 2) ** 2 + NEGLIGIBLE_FALL / 2 / pt.maximum(kappa, 1e-100)
    # The far end is either fixed at pi or where nothing is left, so it adds no gradient. PyMC's
    # rewrites can drop that mark, so the arcsine must also stay clear of its infinite slope at 1.
    short = reach < 1
    far = pt.switch(short, pt.arcsin(pt.sqrt(pt.switch(short, reach, 0.5))), PI / 2)
    half = disconnected_grad(far) - start / 2
    nodes = start[..., None] + half[..., None] * (1 + TAIL_NODES)
    total = (TAIL_WEIGHTS * pt.exp(-2 * kappa[..., None] * pt.sin(nodes / 2) ** 2)).sum(axis=-1)
    return turns + (phi > 0), sign * half * total * pt.exp(-log_i0e(kappa) - LOG_TAU)


def _log_cdf(value: Any, mu: Any, kappa: Any) -> Any:
    def inside(theta: Any) -> Any:
        modes, tail = _modes_and_tail(theta - mu, kappa)
        modes_at_cut, tail_at_cut = _modes_and_tail(-PI - mu, kappa)
        rest, passed = tail - tail_at_cut, modes > modes_at_cut
        # Keeping the tails apart from the 1 keeps the digits of both the CDF and its complement.
        upper = pt.log1p(pt.switch(passed, pt.minimum(rest, 0.0), 0.0))
        lower = pt.switch(rest > 0, pt.log(pt.switch(rest > 0, rest, 1.0)), -np.inf)
        return pt.switch(passed, upper, lower)

    return check_parameters(log_cdf_on_line(value, inside), kappa >= 0, msg="kappa >= 0")


class VonMisesRV(CircularRV):
    name = "circular_vonmises"
    extended_signature = "[rng],[size],(),()->[rng],()"
    _print_name = ("VonMises", r"\operatorname{VonMises}")

    @classmethod
    def draw(cls, rng: Any, size: Any, *parameters: Any) -> tuple[Any, Any]:
        mu, kappa = parameters
        next_rng, phi = random_outputs(pt.random.vonmises, rng, size, np.float64(0), kappa)
        return next_rng, wrapped(mu + phi)


class VonMises(CircularContinuous):
    """The von Mises distribution: f = exp(kappa cos(theta - mu)) / (2 pi I0(kappa)).

    Unlike `pm.VonMises` it takes observed angles in any turn, such as [0, 2 pi), allows
    kappa = 0, and has a `logcdf`, which runs from -pi to pi. Draws lie in [-pi, pi].

    Parameters
    ----------
    mu : the mean direction, in radians.
    kappa : the concentration, at least 0. Zero is uniform: the prior for an unknown direction.
    """

    rv_type = VonMisesRV
    rv_op = VonMisesRV.rv_op

    @classmethod
    def dist(cls, mu: Any = 0.0, kappa: Any = 1.0, **kwargs: Any) -> Any:
        """The distribution outside a model: for a mixture, a truncation or a named prior."""
        return super().dist([as_float(mu), as_float(kappa)], **kwargs)

    def logp(value: Any, mu: Any, kappa: Any) -> Any:
        """The log density, per radian."""
        return mean_loglik(kappa, 2 * pt.sin((value - mu) / 2) ** 2)

    def logcdf(value: Any, mu: Any, kappa: Any) -> Any:
        """The log of the mass from -pi up to `value`."""
        return _log_cdf(value, mu, kappa)


class VonMisesRegressionRV(CircularRV):
    name = "vonmises_regression"
    extended_signature = "[rng],[size],(),(),()->[rng],()"
    _print_name = ("VonMisesRegression", r"\operatorname{VonMisesRegression}")

    @classmethod
    def draw(cls, rng: Any, size: Any, *parameters: Any) -> tuple[Any, Any]:
        return VonMisesRV.draw(rng, size, cls.location(*parameters), parameters[2])

    @staticmethod
    def location(*parameters: Any) -> Any:
        mu0, eta, _ = parameters
        return mu0 + 2 * pt.arctan(eta)


class VonMisesRegression(CircularContinuous):
    """The von Mises distribution with mean direction mu0 + 2 atan(eta).

    A wide normal prior on `eta` piles the direction up opposite `mu0`; a standard Cauchy prior
    makes it uniform.

    Parameters
    ----------
    mu0 : the mean direction where `eta` is 0, in radians.
    eta : the linear predictor, such as `x @ beta`, without a constant.
    kappa : the concentration, at least 0.
    """

    rv_type = VonMisesRegressionRV
    rv_op = VonMisesRegressionRV.rv_op

    @classmethod
    def dist(cls, mu0: Any = 0.0, eta: Any = 0.0, kappa: Any = 1.0, **kwargs: Any) -> Any:
        """The distribution outside a model: for a mixture, a truncation or a named prior."""
        return super().dist([as_float(mu0), as_float(eta), as_float(kappa)], **kwargs)

    def logp(value: Any, mu0: Any, eta: Any, kappa: Any) -> Any:
        """The log density, per radian."""
        # By the addition formulas, no row needs a sine or an arctangent that moves with the
        # parameters: sin((value - mu0) / 2 - atan(eta)) is rational in eta.
        sin, cos = pt.sin(value / 2), pt.cos(value / 2)
        sin0, cos0 = pt.sin(mu0 / 2), pt.cos(mu0 / 2)
        gap = (sin * cos0 - cos * sin0) - eta * (cos * cos0 + sin * sin0)
        return mean_loglik(kappa, 2 * gap**2 / (1 + eta**2))

    def logcdf(value: Any, mu0: Any, eta: Any, kappa: Any) -> Any:
        """The log of the mass from -pi up to `value`."""
        return _log_cdf(value, mu0 + 2 * pt.arctan(eta), kappa)
