"""A Fourier series' CDF and quantiles, compiled: a shortest arc asks for hundreds in each row."""

import math

import numpy as np

from circtrees._jit import jit, jit_with
from circtrees._types import ComplexArray, FloatArray, IntArray


@jit_with(fastmath={"contract"})
def _sums(moments: ComplexArray, inverse: FloatArray, phi: float) -> tuple[float, float]:
    """pi times the density at `phi`, and pi times an integral of the density up to there."""
    turn = complex(math.cos(phi), -math.sin(phi))
    power, density, integral = 1 + 0j, 0.5, phi / 2
    for k in range(len(moments)):
        power *= turn
        term = moments[k] * power
        density, integral = density + term.real, integral - term.imag * inverse[k]
    return density, integral


@jit
def masses(moments: ComplexArray, owner: IntArray, phi: FloatArray) -> FloatArray:
    """The mass from -pi up to `phi[i]`, under the moments in row `owner[i]`."""
    inverse, out = 1 / np.arange(1.0, moments.shape[1] + 1), np.empty(len(phi))
    for i in range(len(phi)):
        m = moments[owner[i]]
        out[i] = (_sums(m, inverse, phi[i])[1] - _sums(m, inverse, -math.pi)[1]) / math.pi
    return out


@jit
def quantiles(moments: ComplexArray, owner: IntArray, q: FloatArray) -> FloatArray:
    """The inverse of `masses`."""
    inverse, out = 1 / np.arange(1.0, moments.shape[1] + 1), np.empty(len(q))
    for i in range(len(q)):
        m = moments[owner[i]]
        wanted = _sums(m, inverse, -math.pi)[1] + q[i] * math.pi
        low, high, phi = -math.pi, math.pi, (2 * q[i] - 1) * math.pi
        for _ in range(100):
            density, integral = _sums(m, inverse, phi)
            excess = integral - wanted
            if not abs(excess) > 1e-14 or high - low < 1e-15:
                break
            low, high = (phi, high) if excess < 0 else (low, phi)
            phi -= excess / density
            if not low < phi < high:
                phi = (low + high) / 2
        out[i] = phi + 0 * excess  # NaN where the moments are.
    return out
