"""Kernel sums term by term, for the places where the density is too low for a Fourier series."""

import math

import numpy as np

from circtrees._jit import jit
from circtrees._types import FloatArray, IntArray

_NEGLIGIBLE = 36.0


@jit
def log_kernel_sums(
    points: FloatArray,
    theta: FloatArray,
    share: FloatArray,
    kappa: float,
    rows: IntArray,
    held: FloatArray,
) -> FloatArray:
    """log sum_j share_j exp(kappa (cos(point - theta_j) - 1)), where the shares sum to 1.

    `theta` is sorted, and `rows[i]` is a row next to `points[i]`. That row's share is cut by
    `held[i]`. The sum runs outwards from it, both ways, until the rest cannot matter.
    """
    n = len(theta)
    result = np.empty(len(points))
    for i in range(len(points)):
        up, down = rows[i], rows[i] - 1
        above = -2 * kappa * math.sin((points[i] - theta[up]) / 2) ** 2
        below = -2 * kappa * math.sin((points[i] - theta[down]) / 2) ** 2
        top, total, enough = 0.0, 0.0, -np.inf
        for taken in range(n):
            if above >= below:
                row, exponent, up = up % n, above, up + 1
                above = -2 * kappa * math.sin((points[i] - theta[up % n]) / 2) ** 2
            else:
                row, exponent, down = down % n, below, down - 1
                below = -2 * kappa * math.sin((points[i] - theta[down % n]) / 2) ** 2
            if exponent < enough:
                break
            weight = share[row] - held[i] if row == rows[i] else share[row]
            if total == 0:
                top = exponent
            total += weight * math.exp(exponent - top)
            if total > 0 and taken % 16 == 0:
                enough = top + math.log(total) - _NEGLIGIBLE
        result[i] = top + math.log(total)
    return result
