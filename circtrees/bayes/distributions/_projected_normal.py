"""The projected normal distribution, for PyMC."""

import math
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.continuous import CircularContinuous
from pymc.distributions.dist_math import check_parameters

from circtrees.bayes._compat import random_outputs
from circtrees.bayes.distributions._variable import CircularRV, as_float
from circtrees.special import LOG_TAU

_SERIES_BELOW = -20.0


def _log_radial(t: Any) -> Any:
    """log(exp(-t^2 / 2) + t sqrt(2 pi) Phi(t)). Far behind the centre the two terms cancel."""
    near, far = pt.switch(t > _SERIES_BELOW, t, 0.0), pt.switch(t > _SERIES_BELOW, -20.0, t)
    direct = pt.exp(-(near**2) / 2) + near * math.sqrt(math.pi / 2) * pt.erfc(-near / math.sqrt(2))
    series: Any = 1.0
    for odd in (13, 11, 9, 7, 5, 3):
        series = 1 - odd * series / far**2
    return pt.switch(t > _SERIES_BELOW, pt.log(direct), pt.log(series / far**2) - far**2 / 2)


class ProjectedNormalRV(CircularRV):
    name = "projected_normal"
    extended_signature = "[rng],[size],(p)->[rng],()"
    _print_name = ("ProjectedNormal", r"\operatorname{ProjectedNormal}")

    @classmethod
    def draw(cls, rng: Any, size: Any, *parameters: Any) -> tuple[Any, Any]:
        (mu,) = parameters
        rng, x = random_outputs(pt.random.normal, rng, size, mu[..., 0], np.float64(1))
        rng, y = random_outputs(pt.random.normal, rng, size, mu[..., 1], np.float64(1))
        return rng, pt.arctan2(y, x)

    @staticmethod
    def location(*parameters: Any) -> Any:
        return pt.arctan2(parameters[0][..., 1], parameters[0][..., 0])


class ProjectedNormal(CircularContinuous):
    """The direction of a bivariate normal vector with mean `mu` and identity covariance.

    With t = mu . (cos theta, sin theta), f = exp(-|mu|^2 / 2) (1 + t Phi(t) / phi(t)) / (2 pi).
    Observed angles may lie in any turn.

    Parameters
    ----------
    mu : the mean vector, with (cosine, sine) along the last axis. Zero is uniform.
    """

    rv_type = ProjectedNormalRV
    rv_op = ProjectedNormalRV.rv_op

    @classmethod
    def dist(cls, mu: Any, **kwargs: Any) -> Any:
        """The distribution outside a model: for a mixture or a named prior."""
        return super().dist([as_float(mu, "mu", (2,))], **kwargs)

    def logp(value: Any, mu: Any) -> Any:
        """The log density, per radian."""
        cos, sin = pt.cos(value), pt.sin(value)
        along, across = mu[..., 0] * cos + mu[..., 1] * sin, mu[..., 0] * sin - mu[..., 1] * cos
        logp = _log_radial(along) - across**2 / 2 - LOG_TAU
        return check_parameters(logp, pt.abs(mu) < np.inf, msg="mu is finite")
