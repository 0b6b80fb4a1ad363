"""A von Mises concentration that is a power of a known quantity in each row."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.optimize import minimize

from circtrees._types import FloatArray
from circtrees.families import VonMises
from circtrees.special import LOG_TAU


def fit_power_law(
    versine: FloatArray,
    logs: FloatArray,
    shares: FloatArray,
    start: Sequence[float],
    bounds: Sequence[tuple[float, float]],
    pull: float = 0.0,
) -> tuple[float, float, float]:
    """The level and power of log kappa = level + power * logs, and their gain over the start.

    `versine` is 1 - cos of each residual, and `shares` add up to 1. `pull` is the weight of a
    quadratic penalty towards a power of 1. The `bounds` are often reached, so this takes a solver
    for boxes in place of `climb`.
    """

    def loss(coef: Any) -> tuple[float, FloatArray]:
        kappa = np.exp(coef[0] + coef[1] * logs)
        terms = VonMises._terms(versine, versine, [kappa], derivatives=True)
        slopes, excess = -shares * kappa * terms.first[1], coef[1] - 1
        value = pull * excess**2 / 2 - shares @ terms.value - LOG_TAU
        return float(value), np.array([slopes.sum(), slopes @ logs + pull * excess])

    best = minimize(loss, start, jac=True, bounds=bounds, tol=1e-12)
    return float(best.x[0]), float(best.x[1]), loss(start)[0] - best.fun
