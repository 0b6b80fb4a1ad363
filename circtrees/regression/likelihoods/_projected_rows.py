"""Log densities of the isotropic projected families, with derivatives in the mean vector.

`cos_sin` holds the cosine and sine of each response. No angle is ever computed.
"""

import numpy as np

from circtrees._types import FloatArray
from circtrees.families import radial_terms
from circtrees.regression.optimise._likelihood import Terms
from circtrees.special import LOG_TAU

LOG_LAM_MAX = 25.0


def cipc(cos_sin: FloatArray, predictors: list[FloatArray], derivatives: bool) -> Terms:
    """f = 1 / (2 pi E), with E = sqrt(1 + |mu|^2) - y'mu."""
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


def projected_normal(cos_sin: FloatArray, predictors: list[FloatArray], derivatives: bool) -> Terms:
    """f = phi(v) (phi(u) + u Phi(u)), with u and v the parts of mu along and across y."""
    (cos, sin), (m1, m2) = cos_sin, predictors[:2]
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
