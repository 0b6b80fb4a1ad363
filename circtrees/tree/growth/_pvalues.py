"""Limiting p-values of the instability tests, as natural logs.

Large nodes have p far below the smallest float, and their variables must still be ranked.
"""

import functools
import math

import numpy as np

from circtrees._jit import jit
from circtrees._types import FloatArray

# The supLM table runs over log z (z is half the statistic) and log T (the span searched).
_Z_POINTS, _T_POINTS = 128, 40
_LEAST_Z = 1e-3
_LOG_LEAST_T, _LOG_MOST_T = math.log(1e-3), math.log(64.0)
_LEAST_SKEWNESS = 0.05


@jit
def _log_gamma(x: float) -> float:
    """Stirling's series. `math.lgamma` has other last digits in Python than in compiled code."""
    product = 1.0
    while x < 15:
        product, x = product * x, x + 1
    t = 1 / (x * x)
    series = (1 / 12 - t * (1 / 360 - t * (1 / 1260 - t * (1 / 1680 - t / 1188)))) / x
    return (x - 0.5) * math.log(x) - x + 0.5 * math.log(2 * math.pi) + series - math.log(product)


@jit
def log_chi_square_tail(statistic: float, df: float) -> float:
    """log P(chi-square > statistic), by the series or the continued fraction for Q(b, z)."""
    b, z = df / 2, statistic / 2
    if z <= 0:
        return 0.0
    if b == 1:
        return -z
    log_front = b * math.log(z) - z - _log_gamma(b)
    if z < b + 1:
        term = total = 1 / b
        while term > 1e-16 * total:
            b += 1
            term *= z / b
            total += term
        return math.log1p(-total * math.exp(log_front))
    denominator = z + 1 - b
    c, d = 1e300, 1 / denominator
    fraction = d
    for i in range(1, 100_000):
        numerator = i * (b - i)
        denominator += 2
        c, d = denominator + numerator / c, 1 / (denominator + numerator * d)
        fraction *= c * d
        if abs(c * d - 1) < 1e-15:
            break
    return log_front + math.log(fraction)


@jit
def log_skewed_tail(z: float, skewness: float) -> float:
    """log P(Z > z) for a standardised statistic, from the shifted chi-square with its skewness."""
    df = 8 / max(skewness, _LEAST_SKEWNESS) ** 2
    return log_chi_square_tail(df + z * math.sqrt(2 * df), df)


@jit
def least_log_p(clusters: int) -> float:
    """The log of the chance that so many random signs all agree, which bounds a p-value."""
    return (1 - clusters) * math.log(2)


@jit
def adjust(log_p: float, tests: int) -> float:
    """log(1 - (1 - p)^tests)."""
    if log_p < -40:
        return log_p + math.log(tests)
    if log_p > -1e-16:
        return 0.0
    return math.log(-math.expm1(tests * math.log1p(-math.exp(log_p))))


@jit
def adjust_table(log_p: FloatArray) -> FloatArray:
    """`adjust` each row of a table for the tests in that row, which are those that are not NaN."""
    adjusted = np.empty(log_p.shape)
    for i in range(len(log_p)):
        tests = 0
        for value in log_p[i]:
            tests += not math.isnan(value)
        for j in range(log_p.shape[1]):
            adjusted[i, j] = adjust(log_p[i, j], tests)
    return adjusted


@jit
def _most_z(b: float) -> float:
    return 300 + 30 * b


@jit
def _kummer_ratio(s: float, b: float, z: float) -> float:
    """M(s + 1, b + 1, z) / M(s, b, z). For s > 0 every term is positive, so nothing cancels."""
    term, above, below, n = 1.0, 0.0, 0.0, 0
    while term > 1e-18 * below or n < z:
        rise = (s + n) / (b + n)
        above += term * rise
        below += term
        n += 1
        term *= rise * z / n
        if term > 1e200:
            term, above, below = term * 1e-200, above * 1e-200, below * 1e-200
    return above / below * b / s


def _stehfest_weights(half: int) -> FloatArray:
    def weight(m: int) -> float:
        terms = (
            j ** (half + 1) * math.comb(half, j) * math.comb(2 * j, j) * math.comb(j, m - j)
            for j in range((m + 1) // 2, min(m, half) + 1)
        )
        return (-1) ** (half + m) * sum(terms) / math.factorial(half)

    return np.array([weight(m) for m in range(1, 2 * half + 1)])


_STEHFEST = _stehfest_weights(7)


@jit
def _excess(b: float, i: int, j: int) -> float:
    """An entry, log p - log Q(b, z), by inverting the Laplace transform in T on the real axis."""
    z = _LEAST_Z * (_most_z(b) / _LEAST_Z) ** (i / (_Z_POINTS - 1))
    log_scale = b * math.log(z) - z - _log_gamma(b + 1) - log_chi_square_tail(2 * z, 2 * b)
    span = math.exp(_LOG_LEAST_T + (_LOG_MOST_T - _LOG_LEAST_T) * j / (_T_POINTS - 1))
    total = 0.0
    for m in range(1, len(_STEHFEST) + 1):
        total += _STEHFEST[m - 1] / m * _kummer_ratio(m * math.log(2) / span, b, z)
    return math.log1p(total * math.exp(log_scale))


@functools.cache
def sup_lm_tables(most_parameters: int) -> FloatArray:
    """Room for the tables of 1 to `most_parameters` parameters, which fill as they are read."""
    return np.full((most_parameters, _Z_POINTS, _T_POINTS), np.nan)


@jit
def _cubic(t: float, a: float, b: float, c: float, d: float) -> float:
    """The cubic through values at 0, 1, 2 and 3."""
    return a + t * (b - a + (t - 1) / 2 * (c - 2 * b + a + (t - 2) / 3 * (d - 3 * (c - b) - a)))


@jit
def log_sup_lm_tail(tables: FloatArray, statistic: float, k: int, trim: float) -> float:
    """log P(supLM > statistic) for `k` parameters, searched from `trim` to 1 - `trim`."""
    b, z = k / 2, statistic / 2
    span = 2 * math.log((1 - trim) / trim)
    log_tail = log_chi_square_tail(statistic, float(k))
    if span <= 0 or z <= _LEAST_Z:
        return log_tail
    top = _most_z(b)
    if z > top:
        if (z - b) * span > 30:
            return b * math.log(z) - z - _log_gamma(b) + math.log((1 - b / z) * span + 2 / z)
        # This far out, the excess depends on z and T only through (z - b) T.
        span, z = span * (z - b) / (top - b), top
    x = math.log(z / _LEAST_Z) / math.log(top / _LEAST_Z) * (_Z_POINTS - 1)
    log_span = min(math.log(span), _LOG_MOST_T)
    y = max(log_span - _LOG_LEAST_T, 0.0) / (_LOG_MOST_T - _LOG_LEAST_T) * (_T_POINTS - 1)
    i, j = min(max(int(x) - 1, 0), _Z_POINTS - 4), min(max(int(y) - 1, 0), _T_POINTS - 4)
    for row in range(i, i + 4):
        for column in range(j, j + 4):
            if math.isnan(tables[k - 1, row, column]):  # Threads that race write the same value.
                tables[k - 1, row, column] = _excess(b, row, column)
    excess = _cubic(
        x - i,
        _along_span(tables, k - 1, i, j, y),
        _along_span(tables, k - 1, i + 1, j, y),
        _along_span(tables, k - 1, i + 2, j, y),
        _along_span(tables, k - 1, i + 3, j, y),
    )
    if log_span < _LOG_LEAST_T:  # Over a very short span it grows as the root of the span.
        excess *= math.exp((log_span - _LOG_LEAST_T) / 2)
    return min(log_tail + excess, 0.0)


@jit
def _along_span(tables: FloatArray, k: int, i: int, j: int, y: float) -> float:
    return _cubic(
        y - j, tables[k, i, j], tables[k, i, j + 1], tables[k, i, j + 2], tables[k, i, j + 3]
    )
