"""A von Mises about each predicted direction, as sharp as held-out angles showed it to be."""

import math
from dataclasses import dataclass

import numpy as np

from circtrees import special
from circtrees._types import ComplexArray
from circtrees.data import Dependence
from circtrees.errors import check_number
from circtrees.families import VonMises
from circtrees.fitting import fit_power_law

_SUREST = 0.1  # The share of the rows, by length of vector, that sets the least variance.
_FEW = 20
_LEAST_KAPPA = 1e-8


@dataclass(frozen=True)
class Spread:
    """kappa = scale * k ** power, where k is the kappa that a mean vector's length stands for.

    A forest's vector is too short where the direction drifts among the neighbours, and a boosted
    one may be longer than 1. So a length only says which rows are the surer.
    """

    scale: float = 1.0
    power: float = 1.0
    least_variance: float = 0.0

    def __post_init__(self) -> None:
        for name, most in (("scale", np.inf), ("power", 2), ("least_variance", 1)):
            check_number(f"A spread's {name}", getattr(self, name), 0, most)

    def von_mises(self, vectors: ComplexArray) -> VonMises:
        kappa = special.kappa_from_variance(np.maximum(1 - np.abs(vectors), self.least_variance))
        kappa = np.minimum(self.scale * kappa**self.power, special.KAPPA_MAX)
        return VonMises(np.angle(vectors), kappa + 0 * vectors.real)


def fit_spread(vectors: ComplexArray, rows: Dependence) -> Spread:
    """Maximum likelihood, from predictions of angles that were not seen.

    Independent rows keep the kappa of their vector's length unless that is clearly worse. Clusters
    always take the fit: a few of them show nothing clearly, yet their vectors are too long.
    """
    theta, weights = rows.theta, rows.weights
    losses = 2 * np.sin((theta - np.angle(vectors)) / 2) ** 2
    surest = np.argsort(-np.abs(vectors), kind="stable")[: max(int(_SUREST * len(theta)), _FEW)]
    least = float(np.clip(np.average(losses[surest], weights=weights[surest]), 1e-10, 0.5))
    least = max(least, 1 - float(np.abs(vectors).max()))  # Nothing is known of longer vectors.
    plain = Spread(1.0, 1.0, least)
    logs = np.log(np.maximum(plain.von_mises(vectors).kappa, _LEAST_KAPPA))
    shares, top = weights / weights.sum(), logs.max()
    # Lengths that hardly differ tell nothing, and are pulled to a power of 1 by one row's worth.
    pull = 1 / len(theta)

    limits = [(np.log(_LEAST_KAPPA), np.log(special.KAPPA_MAX)), (0, 2)]
    start = math.log(special.kappa_from_variance(np.minimum(shares @ losses, 0.95))), 0.5
    level, power = fit_power_law(losses, logs - top, shares, start, limits, pull)[:2]
    fitted = Spread(float(np.exp(level - power * top)), float(power), least)
    gains = fitted.von_mises(vectors).logpdf(theta) - plain.von_mises(vectors).logpdf(theta)
    gain, error = rows.mean_and_error(gains)
    return fitted if gain > 2 * error or rows.n_blocks < len(theta) else plain
