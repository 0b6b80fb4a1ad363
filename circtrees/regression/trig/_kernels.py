"""The hot loops of a search that trims rows.

`x` is (columns, rows), `y` is (responses, rows), and a stack of fits is (fits, responses, columns).
`keep` is the weight of the rows that count: those with the shortest residuals.
"""

import math

import numpy as np

from circtrees._jit import jit, jit_with
from circtrees._types import FloatArray, IntArray

_vectorised = jit_with(fastmath={"reassoc", "contract"})


@_vectorised
def _squares(x: FloatArray, y: FloatArray, beta: FloatArray, work: FloatArray) -> None:
    """Put the squared length of each residual in work[0]."""
    squares, residual = work[0], work[1]
    for c in range(len(y)):
        for i in range(len(residual)):
            residual[i] = y[c, i]
        for j in range(len(x)):
            slope = beta[c, j]
            for i in range(len(residual)):
                residual[i] -= slope * x[j, i]
        for i in range(len(residual)):
            squares[i] = (squares[i] if c else 0.0) + residual[i] ** 2


@_vectorised
def _cutoff(weights: FloatArray, keep: float, work: FloatArray) -> tuple[float, float]:
    """The square at which the weight reaches `keep`, and the share of its ties that is needed."""
    values, masses = work[1], work[2]
    size = len(weights)
    for i in range(size):
        values[i], masses[i] = work[0, i], weights[i]
    while True:
        a, b, c = values[size // 4], values[size // 2], values[3 * size // 4]
        pivot = max(min(a, b), min(max(a, b), c))
        below = equal = 0.0
        for i in range(size):
            below += masses[i] * (values[i] < pivot)
            equal += masses[i] * (values[i] == pivot)
        if below < keep <= below + equal:
            return pivot, (keep - below) / equal
        side = 1.0 if keep <= below else -1.0
        keep -= 0.0 if side > 0 else below + equal
        # Always writing, and only sometimes moving on, leaves no branch to mispredict.
        kept = 0
        for i in range(size):
            value = values[i]
            values[kept], masses[kept] = value, masses[i]
            kept += side * (value - pivot) < 0
        if kept == 0:
            return pivot, 1.0
        size = kept


@_vectorised
def _refit(x: FloatArray, y: FloatArray, work: FloatArray, beta: FloatArray) -> None:
    """Least squares with the weights in work[2]. Leaves `beta` alone if they do not fix it."""
    p, n = x.shape
    weighted, system = work[1], np.empty((p, p + len(y)))
    for j in range(p):
        for i in range(n):
            weighted[i] = work[2, i] * x[j, i]
        for k in range(j, p + len(y)):
            other = x[k] if k < p else y[k - p]
            total = 0.0
            for i in range(n):
                total += weighted[i] * other[i]
            system[j, k] = total
    for j in range(p):
        if not system[j, j] > 1e-13 * system[0, 0]:
            return
        for row in range(j + 1, p):
            ratio = system[j, row] / system[j, j]
            for k in range(row, p + len(y)):
                system[row, k] -= ratio * system[j, k]
    for c in range(len(y)):
        for j in range(p - 1, -1, -1):
            total = system[j, p + c]
            for k in range(j + 1, p):
                total -= system[j, k] * beta[c, k]
            beta[c, j] = total / system[j, j]


@_vectorised
def concentrate(
    x: FloatArray, y: FloatArray, weights: FloatArray, keep: float, fits: FloatArray, steps: int
) -> tuple[FloatArray, FloatArray]:
    """Refit each of `fits`, in place, to the rows that it keeps, `steps` times or until it rests.

    Returns each one's trimmed sum of squares, which no step can raise, and its largest kept square.
    """
    work = np.zeros((3, len(weights)))
    sums, cutoffs = np.empty(len(fits)), np.empty(len(fits))
    for f in range(len(fits)):
        last = math.inf
        for step in range(steps + 1):
            _squares(x, y, fits[f], work)
            cutoff, share = _cutoff(weights, keep, work)
            total = 0.0
            for i in range(len(weights)):
                square = work[0, i]
                work[2, i] = weights[i] * ((square < cutoff) + share * (square == cutoff))
                total += work[2, i] * square
            sums[f], cutoffs[f] = total, cutoff
            if step == steps or total >= last * (1 - 1e-12):
                break
            last = total
            _refit(x, y, work, fits[f])
    return sums, cutoffs


@jit
def best_shifts(
    residuals: FloatArray, order: IntArray, weights: FloatArray, keep: float, by_range: bool
) -> FloatArray:
    """For each fit of one response, the centre of its tightest run of sorted residuals.

    A run weighs `keep`. Tightest is by range, for the least median, or else by variance.
    """
    shifts = np.zeros(len(residuals))
    for f in range(len(residuals)):
        r, rank = residuals[f], order[f]
        end, mass, first, second, best = 0, 0.0, 0.0, 0.0, math.inf
        for start in range(len(r)):
            while mass < keep and end < len(r):
                weight, value = weights[rank[end]], r[rank[end]]
                mass, first, second = (
                    mass + weight,
                    first + weight * value,
                    second + weight * value**2,
                )
                end += 1
            if mass < keep:
                break
            weight, low, high = weights[rank[start]], r[rank[start]], r[rank[end - 1]]
            spread = high - low if by_range else second / mass - (first / mass) ** 2
            if spread < best:
                best, shifts[f] = spread, (low + high) / 2 if by_range else first / mass
            mass, first, second = mass - weight, first - weight * low, second - weight * low**2
    return shifts
