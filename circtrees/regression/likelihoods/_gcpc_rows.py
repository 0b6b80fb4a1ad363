"""The GCPC's log density, with derivatives in the mean vector and log lambda.

With b = cos^2 phi + sin^2 phi / lambda and E = sqrt(b (1 + gamma^2)) - gamma cos phi, the density
is 1 / (2 pi sqrt(lambda b) E). Derivatives are taken in gamma (g), omega (w) and t = log lambda,
and then turned to the axes of the plane.
"""

from typing import Any

import numpy as np

from circtrees._types import FloatArray
from circtrees.regression.likelihoods._projected_rows import LOG_LAM_MAX
from circtrees.regression.optimise._likelihood import Terms
from circtrees.special import LOG_TAU

_PAIRS = ((0, 0), (0, 1), (1, 1), (0, 2), (1, 2), (2, 2))
_IN_LAMBDA = (2, 6, 7, 8)
"""Which of the nine derivatives involve lambda."""


def row_terms(cos: Any, sin: Any, m1: Any, m2: Any, k: Any) -> tuple[Any, ...]:
    """1 / (E sqrt b), then 3 first and 6 second derivatives of log f. Here k is 1 / lambda.

    It is plain arithmetic, so that it serves arrays and compiled loops alike.
    """
    m1 = m1 + 1e-60  # A mean vector of zero points along the first axis.
    square = m1 * m1 + m2 * m2
    gamma, root = np.sqrt(square), np.sqrt(1 + square)
    per_gamma, per_root = 1 / gamma, 1 / root
    e1, e2 = m1 * per_gamma, m2 * per_gamma
    c, s = cos * e1 + sin * e2, sin * e1 - cos * e2
    kss = k * s * s
    b = c * c + kss
    r, per_b = np.sqrt(b), 1 / b
    wide = r * root + abs(gamma * c)
    front, back = c > 0, c <= 0
    inverse = (front * wide + back) / (front * (b + square * kss) + back * wide)

    # Derivatives of L = log r.
    scb = s * c * per_b
    l_w, l_t = (1 - k) * scb, -0.5 * kss * per_b
    l_ww = (k - 1) * (c * c - s * s) * per_b - 2 * l_w * l_w
    l_wt, l_tt = k * scb * per_b, -l_t * (1 + 2 * l_t)
    # Derivatives of E, over E.
    share, lean = r * root * inverse, r * gamma * per_root * inverse
    e_g, e_w, e_t = lean - c * inverse, share * l_w - gamma * s * inverse, share * l_t
    # Derivatives of log f.
    d_w = -(l_w + e_w) * per_gamma
    d_gg = e_g * e_g - share * (per_root * per_root) * (per_root * per_root)
    d_gw = e_g * e_w - lean * l_w + s * inverse
    d_ww = e_w * e_w - (1 + share) * l_ww - share * l_w * l_w - gamma * c * inverse
    d_gt = e_g * e_t - lean * l_t
    d_wt = (e_t * (e_w - l_w) - (1 + share) * l_wt) * per_gamma

    mixed, across = (d_gw - d_w) * per_gamma, (d_ww * per_gamma - e_g) * per_gamma
    half, twice_cos, twice_sin = (d_gg - across) / 2, e1 * e1 - e2 * e2, 2 * e1 * e2
    turned = half * twice_cos - mixed * twice_sin
    return (
        inverse * r * per_b,
        -e_g * e1 - d_w * e2,
        d_w * e1 - e_g * e2,
        -0.5 - l_t - e_t,
        half + across + turned,
        half * twice_sin + mixed * twice_cos,
        half + across - turned,
        d_gt * e1 - d_wt * e2,
        d_gt * e2 + d_wt * e1,
        e_t * (e_t - l_t) - (1 + share) * l_tt,
    )


def terms(cos_sin: FloatArray, predictors: list[FloatArray]) -> Terms:
    """The terms of a tile. Beyond its limits lambda is held, so its derivatives vanish."""
    m1, m2, log_lam = predictors
    t = log_lam.clip(-LOG_LAM_MAX, LOG_LAM_MAX)
    density, *rest = row_terms(cos_sin[0], cos_sin[1], m1, m2, np.exp(-t))
    for j in _IN_LAMBDA:
        rest[j] *= t == log_lam
    second = dict(zip(_PAIRS, rest[3:], strict=True))
    return Terms(np.log(density) - (t / 2 + LOG_TAU), rest[:3], second)
