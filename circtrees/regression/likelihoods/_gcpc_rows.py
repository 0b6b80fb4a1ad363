"""The family's derivatives of the GCPC, carried over to the mean vector and log lambda."""

from typing import Any

import numpy as np

from circtrees.families import at_fixed_lam, row_terms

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
