"""Log densities of the projected families, with derivatives in the mean vector and log lambda.

`waves` holds the cosine and sine of each response. No angle is ever computed.
"""

import numpy as np

from circtrees._types import FloatArray
from circtrees.families._projected_normal import radial_terms
from circtrees.regression._likelihood import Terms
from circtrees.special import LOG_TAU

LOG_LAM_MAX = 25.0


def cipc(waves: FloatArray, predictors: list[FloatArray], derivatives: bool) -> Terms:
    """f = 1 / (2 pi E), with E = sqrt(1 + |mu|^2) - y'mu."""
    (cos, sin), (m1, m2) = waves, predictors[:2]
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


def projected_normal(waves: FloatArray, predictors: list[FloatArray], derivatives: bool) -> Terms:
    """f = phi(v) (phi(u) + u Phi(u)), with u and v the parts of mu along and across y."""
    (cos, sin), (m1, m2) = waves, predictors[:2]
    u, v = cos * m1 + sin * m2, sin * m1 - cos * m2
    radial, slope, curve = radial_terms(u)
    value = radial - (v * v + LOG_TAU) / 2
    if not derivatives:
        return Terms(value)
    bend = 1 + curve
    second = {
        (0, 0): bend * (cos * cos) - 1,
        (0, 1): bend * (cos * sin),
        (1, 1): bend * (sin * sin) - 1,
    }
    return Terms(value, [slope * cos - v * sin, slope * sin + v * cos], second)


def gcpc(waves: FloatArray, predictors: list[FloatArray], derivatives: bool) -> Terms:
    """f = 1 / (2 pi sqrt(lambda b) E), with E = sqrt(b (1 + gamma^2)) - gamma cos(phi).

    Derivatives are taken in gamma (g), omega (w) and t = log lambda, and then turned to the axes.
    """
    (cos, sin), (m1, m2, t) = waves, predictors
    m1 = m1 + 1e-60  # A mean vector of zero points along the first axis.
    square = m1 * m1 + m2 * m2
    gamma = np.sqrt(square)
    e1, e2 = m1 / gamma, m2 / gamma
    c, s = cos * e1 + sin * e2, sin * e1 - cos * e2
    free = np.abs(t) < LOG_LAM_MAX
    t = t.clip(-LOG_LAM_MAX, LOG_LAM_MAX)
    k = np.exp(-t)
    cc, ss = c * c, s * s
    kss = k * ss
    b = cc + kss
    r, root = np.sqrt(b), np.sqrt(1 + square)
    whole, gc = r * root, gamma * c
    wide = whole + np.abs(gc)
    inverse = np.where(c > 0, wide / (b + square * kss), 1 / wide)
    value = np.log(inverse / r) - (t / 2 + LOG_TAU)
    if not derivatives:
        return Terms(value)

    # Derivatives of L = log r.
    scb = s * c / b
    l_w, l_t = (1 - k) * scb, -0.5 * kss / b
    l_ww = (k - 1) * (cc - ss) / b - 2 * l_w * l_w
    l_wt = k * scb / b
    l_tt = -l_t * (1 + 2 * l_t)
    # Derivatives of E, over E.
    share, lean, si = whole * inverse, r * gamma / root * inverse, s * inverse
    e_g, e_w, e_t = lean - c * inverse, share * l_w - gamma * si, share * l_t
    more = 1 + share
    d_w = -(l_w + e_w) / gamma
    d_gg = e_g * e_g - share / (1 + square) ** 2
    d_gw = e_g * e_w - lean * l_w + si
    d_ww = e_w * e_w - more * l_ww - share * l_w * l_w - gc * inverse
    d_gt = (e_g * e_t - lean * l_t) * free
    d_wt = (e_t * (e_w - l_w) - more * l_wt) / gamma * free
    d_tt = (e_t * (e_t - l_t) - more * l_tt) * free

    mixed, round_ = (d_gw - d_w) / gamma, (d_ww / gamma - e_g) / gamma
    half, twice_cos, twice_sin = (d_gg - round_) / 2, e1 * e1 - e2 * e2, 2 * e1 * e2
    turned = half * twice_cos - mixed * twice_sin
    mean = half + round_
    first = [-e_g * e1 - d_w * e2, d_w * e1 - e_g * e2, (-0.5 - l_t - e_t) * free]
    second = {
        (0, 0): mean + turned,
        (0, 1): half * twice_sin + mixed * twice_cos,
        (1, 1): mean - turned,
        (0, 2): d_gt * e1 - d_wt * e2,
        (1, 2): d_gt * e2 + d_wt * e1,
        (2, 2): d_tt,
    }
    return Terms(value, first, second)
