"""Quantiles of a Fourier series, compiled: a shortest arc asks for hundreds of them in each row."""

import math

import numpy as np

from circtrees._jit import jit_with
from circtrees._types import ComplexArray, FloatArray, IntArray


@jit_with(fastmath={"contract"})
def quantiles(moments: ComplexArray, owner: IntArray, q: FloatArray) -> FloatArray:
    """The angle with mass `q[i]` above -pi, under the moments in row `owner[i]`."""
    count, out = moments.shape[1], np.empty(len(q))
    inverse = 1 / np.arange(1.0, count + 1)
    for i in range(len(q)):
        m, at_start = moments[owner[i]], 0.0
        for k in range(count):
            at_start += m[k].imag * inverse[k] * (1 if k % 2 else -1)
        low, high, phi = -math.pi, math.pi, (2 * q[i] - 1) * math.pi
        for _ in range(100):
            turn = complex(math.cos(phi), -math.sin(phi))
            power, density, integral = 1 + 0j, 0.5, 0.0
            for k in range(count):
                power *= turn
                term = m[k] * power
                density, integral = density + term.real, integral + term.imag * inverse[k]
            excess = phi / 2 + at_start - integral - (q[i] - 0.5) * math.pi
            if not abs(excess) > 1e-14 or high - low < 1e-15:
                break
            low, high = (phi, high) if excess < 0 else (low, phi)
            phi -= excess / density
            if not low < phi < high:
                phi = (low + high) / 2
        out[i] = phi + 0 * excess  # NaN where the moments are.
    return out
