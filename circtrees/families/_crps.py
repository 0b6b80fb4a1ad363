"""The continuous ranked probability score under arc distance, for any `Family`."""

import math
from typing import Any

import numpy as np

from circtrees._types import FloatArray
from circtrees.families._quadrature import half_turn

_MOST_HARMONICS = 2048
_BLOCK = 2**19


def crps(family: Any, theta: FloatArray) -> FloatArray:
    """Sum the moment series where it is short, and integrate the CDF elsewhere."""
    shape = np.broadcast_shapes(family.shape, theta.shape)
    rows = family._take(np.ones(shape, dtype=bool), shape)
    angles = np.broadcast_to(theta, shape).ravel()
    needed = np.nan_to_num(rows._harmonics(), nan=1, posinf=np.inf)
    # Rows go in groups of like length, so that one sharp forecast does not slow all the others.
    lengths = np.minimum(2 ** np.ceil(np.log2(np.maximum(needed, 16))), 2 * _MOST_HARMONICS)
    result = np.empty(angles.size)
    for length in np.unique(lengths).astype(int):
        members = np.flatnonzero(lengths == length)
        for block in np.array_split(members, 1 + len(members) * length // _BLOCK):
            if length > _MOST_HARMONICS:
                sharp = np.any([rows[block].pdf(m) > 30 for m in rows[block]._landmarks()], axis=0)
                for part, fineness in ((block[~sharp], 24), (block[sharp], 72)):
                    if len(part):
                        result[part] = _by_quadrature(rows[part], angles[part], fineness)
            else:
                result[block] = _by_series(rows[block], angles[block], int(needed[block].max()))
    return result.reshape(shape)[()]


def _by_series(family: Any, theta: FloatArray, count: int) -> FloatArray:
    odd = np.arange(1, count + 1, 2)
    moments = family._centred_moments(count)[:, ::2]
    phase = (theta - family.location)[:, None] * odd
    terms = moments.real * np.cos(phase) - np.abs(moments) ** 2 / 2
    if np.iscomplexobj(moments):
        terms += moments.imag * np.sin(phase)
    return math.pi / 4 - 4 / math.pi * terms @ (1 / odd**2)


def _by_quadrature(family: Any, theta: FloatArray, fineness: int) -> FloatArray:
    """Integrate the squared mass of every half circle that leaves out theta."""
    total = np.zeros_like(theta)
    for start, weights in half_turn(theta, family._landmarks(), fineness):
        mass = family._unrolled_cdf(start + math.pi) - family._unrolled_cdf(start)
        total += (weights * mass**2).sum(axis=0)
    return total
