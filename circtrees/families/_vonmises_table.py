"""What a tree needs of a von Mises fit, as a table that compiled code can read.

A sample's maximised log-likelihood per row, and the information, depend only on u = 1 - R^2. Each
is tabulated as a cubic on cells that the bits of u pick directly, so that ranking a cut takes
no logarithm and no Bessel function. The error is below 1e-10.
"""

import functools

import numpy as np

from circtrees import special
from circtrees._jit import jit
from circtrees._types import FloatArray
from circtrees.families._vonmises import mean_loglik

LOGLIK, VAR_SIN, VAR_COS = range(3)
"""The table's three functions: log-likelihood per row, and the variances of the two scores."""

_CELL_BITS = 52 - 6  # 64 cells for every power of two.
_LEAST = 2.0**-33  # Just above the u at which kappa is capped.
_MOST = float(np.nextafter(1.0, 0.0))
_FIRST_CELL = int(np.float64(_LEAST).view(np.int64)) >> _CELL_BITS
_LAST_CELL = int(np.float64(_MOST).view(np.int64)) >> _CELL_BITS


@functools.cache
def von_mises_table() -> FloatArray:
    """Coefficients, indexed by function, cell and power."""
    edges = (np.arange(_FIRST_CELL, _LAST_CELL + 2) << _CELL_BITS).view(np.float64)
    nodes = (1 - np.cos((np.arange(4) + 0.5) * np.pi / 4)) / 2
    u = edges[:-1, None] + np.diff(edges)[:, None] * nodes
    length = np.sqrt(1 - u)
    variance = u / (1 + length)
    kappa = special.kappa_from_variance(variance)
    values = np.stack([mean_loglik(kappa, variance), length / kappa, special.a1_prime(kappa)])
    return values @ np.linalg.inv(np.vander(nodes, increasing=True)).T


@jit
def look_up(coefficients: FloatArray, function: int, u: float) -> float:
    """One of the table's functions at u = 1 - R^2."""
    bits = np.float64(min(u, _MOST) if u > _LEAST else _LEAST).view(np.int64)
    cell = np.uint64((bits >> _CELL_BITS) - _FIRST_CELL)
    t = (bits & (2**_CELL_BITS - 1)) * 2.0**-_CELL_BITS
    low = coefficients[function, cell, 0] + t * coefficients[function, cell, 1]
    return low + t * t * (coefficients[function, cell, 2] + t * coefficients[function, cell, 3])


@jit
def loglik_of_sums(
    coefficients: FloatArray, variance: float, weight: float, sine: float, cosine: float
) -> float:
    """The maximised log-likelihood of some rows of a node, from their scores in that node.

    `sine` sums sin(theta - mu) and `cosine` sums cos(theta - mu) - R, where mu, R and
    `variance` = 1 - R are the node's. Measuring from there keeps the digits of close angles.
    """
    share = 1 / weight
    gap, side = variance - cosine * share, sine * share
    return weight * look_up(coefficients, LOGLIK, gap * (2 - gap) - side * side)
