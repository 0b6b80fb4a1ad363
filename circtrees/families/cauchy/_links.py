"""The projected Cauchy log densities and their derivatives in the mean vector and log lambda."""

from typing import Any

import numpy as np

from circtrees._types import FloatArray
from circtrees.families._terms import Terms
from circtrees.families.cauchy._derivatives import at_fixed_lam, row_terms
from circtrees.families.links._mean_vector import MeanVector
from circtrees.special import LOG_TAU

LOG_LAM_MAX = 25.0  # The axes then differ 270,000 times: past any data, and far from overflow.
PAIRS = ((0, 0), (0, 1), (1, 1), (0, 2), (1, 2), (2, 2))


def gcpc_terms(cos: Any, sin: Any, m1: Any, m2: Any, narrowing: Any, free: Any) -> tuple[Any, ...]:
    """2 pi f, then 3 first derivatives of log f and the second for `PAIRS`, for arrays or numba.

    `narrowing` is 1 / sqrt(lambda), and `free` is false where lambda is held at its limit.
    """
    m1 = m1 + 1e-60  # A mean vector of zero points along the first axis.
    square = m1 * m1 + m2 * m2
    gamma, sharpness = np.sqrt(square), np.sqrt(1 + square) * narrowing
    inverse, half = 1 / gamma, 0.5 * free
    e1, e2 = m1 * inverse, m2 * inverse
    polar = row_terms(cos * e1 + sin * e2, sin * e1 - cos * e2, gamma, sharpness, 0.0)
    o, g, s, _, oo, og, os, _, gg, gs, _, ss, _, _ = at_fixed_lam(polar[1:], gamma)
    # Along the mean vector and across it, and then turned to the axes of the plane.
    o, os, gs = o * inverse, os * inverse * half, gs * half
    mixed, across = (og - o) * inverse, (oo * inverse + g) * inverse
    excess, twice_cos, twice_sin = (gg - across) / 2, e1 * e1 - e2 * e2, 2 * e1 * e2
    turned = excess * twice_cos - mixed * twice_sin
    return (
        sharpness / polar[0],
        g * e1 - o * e2,
        g * e2 + o * e1,
        s * half,
        excess + across + turned,
        excess * twice_sin + mixed * twice_cos,
        excess + across - turned,
        gs * e1 - os * e2,
        gs * e2 + os * e1,
        ss * half * half,
    )


class CIPCLink(MeanVector):
    """Heavy tails let a fit follow one part of the rows and ignore the rest."""

    def terms(self, cos_sin: FloatArray, predictors: list[FloatArray], derivatives: bool) -> Terms:
        """f = 1 / (2 pi (sqrt(1 + |mu|^2) - y'mu)).

        This is smooth at mu = 0, where the GCPC's polar derivatives lose all their digits.
        """
        (cos, sin), (m1, m2) = cos_sin, predictors[:2]
        along, across = cos * m1 + sin * m2, sin * m1 - cos * m2
        rest = 1 + across * across
        root = np.sqrt(rest + along * along)
        wide = root + np.abs(along)
        inverse = np.where(along > 0, wide / rest, 1 / wide)
        value = np.log(inverse) - LOG_TAU
        if not derivatives:
            return Terms(value)
        e1, e2, bend = m1 / root, m2 / root, inverse / root
        g1, g2 = (cos - e1) * inverse, (sin - e2) * inverse
        second = {
            (0, 0): g1 * g1 + (e1 * e1 - 1) * bend,
            (0, 1): g1 * g2 + e1 * e2 * bend,
            (1, 1): g2 * g2 + (e2 * e2 - 1) * bend,
        }
        return Terms(value, [g1, g2], second)


class GCPCLink(MeanVector):
    """The third predictor is log lambda."""

    def terms(self, cos_sin: FloatArray, predictors: list[FloatArray], derivatives: bool) -> Terms:
        (cos, sin), (m1, m2, log_lam) = cos_sin, predictors
        held = log_lam.clip(-LOG_LAM_MAX, LOG_LAM_MAX)
        density, *rest = gcpc_terms(cos, sin, m1, m2, np.exp(-held / 2), held == log_lam)
        return Terms(np.log(density) - LOG_TAU, rest[:3], dict(zip(PAIRS, rest[3:], strict=True)))

    def _shape_values(self, predictors: list[FloatArray]) -> list[FloatArray]:
        return [np.exp(np.clip(predictors[2], -LOG_LAM_MAX, LOG_LAM_MAX))]
