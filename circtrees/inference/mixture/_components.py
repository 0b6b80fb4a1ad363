"""The families that can be mixed.

Each density falls with D = c q + e(c), where c is the concentration and q = 1 - cos(theta - mu):
the von Mises as exp(-D), and the wrapped Cauchy as 1 / D. One set of derivatives then serves both.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from circtrees import special
from circtrees._types import FloatArray
from circtrees.families import CIPC, Parametric, VonMises


@dataclass(frozen=True)
class ComponentFamily:
    """What the likelihood of a mixture needs of its components."""

    family: type[Parametric]
    title: str
    power: int
    """The concentration is the width, in radians, to minus this power."""
    log_density: Callable[[FloatArray, FloatArray], tuple[FloatArray, Any]]
    """From q and c to log f and -d(log f)/dD."""
    offset_derivatives: Callable[[FloatArray], tuple[FloatArray, FloatArray]]
    """From c to e'(c) and e''(c)."""
    bend: int
    """f f'' / f'^2, with derivatives in D."""


def _von_mises(q: FloatArray, kappa: FloatArray) -> tuple[FloatArray, float]:
    return -(special.log_i0e(kappa) + special.LOG_TAU) - kappa * q, 1.0


def _von_mises_offset(kappa: FloatArray) -> tuple[FloatArray, FloatArray]:
    return -special.one_minus_a1(kappa), special.a1_prime(kappa)


def _cauchy(q: FloatArray, gamma: FloatArray) -> tuple[FloatArray, FloatArray]:
    inverse = 1 / (gamma * q + 1 / (np.hypot(1, gamma) + gamma))
    return np.log(inverse) - special.LOG_TAU, inverse


def _cauchy_offset(gamma: FloatArray) -> tuple[FloatArray, FloatArray]:
    root = np.hypot(1, gamma)
    return -1 / (root * (root + gamma)), root**-3


COMPONENTS = {
    "vonmises": ComponentFamily(VonMises, "von Mises", 2, _von_mises, _von_mises_offset, 1),
    "cipc": ComponentFamily(CIPC, "wrapped Cauchy", 1, _cauchy, _cauchy_offset, 2),
}
