"""The GCPC likelihood and its derivatives in one compiled pass over the rows.

A search evaluates it hundreds of times on few rows, where NumPy's cost is all overhead. The rows
are packed in runs of a fixed length, which lets the compiler use vector instructions.
"""

import numpy as np
from numba.extending import register_jitable

from circtrees._jit import jit_with
from circtrees._types import FloatArray
from circtrees.families import LOG_LAM_MAX, at_fixed_lam, gcpc_terms, row_terms
from circtrees.fitting._newton import Derivatives
from circtrees.fitting._objective import Objective
from circtrees.special import LOG_TAU

_RUN = 64  # Long enough to fill the vector loops, and short enough for the first-level cache.
_COS, _SIN, _WEIGHT, _M1, _M2, _ROOT, _DENSITY, _OUT = range(0, 8 * _RUN, _RUN)
"""Where each quantity lies in the scratch array. The nine weighted derivatives follow `_OUT`."""

_vectorised = jit_with(fastmath=True)
for _callee in (row_terms, at_fixed_lam, gcpc_terms):
    register_jitable(forceinline=True, fastmath=True, error_model="numpy")(_callee)


@_vectorised
def _add_sums(
    x: FloatArray, z: FloatArray, work: FloatArray, gradient: FloatArray, hessian: FloatArray
) -> None:
    """Add one run to the gradient, and to the upper triangles of the Hessian's blocks."""
    p = len(x)
    for j in range(p):
        a = b = 0.0
        for i in range(_RUN):
            a += x[j, i] * work[_OUT + i]
            b += x[j, i] * work[_OUT + _RUN + i]
        gradient[j] += a
        gradient[p + j] += b
        for k in range(j, p):
            a = b = c = 0.0
            for i in range(_RUN):
                product = x[j, i] * x[k, i]
                a += product * work[_OUT + 3 * _RUN + i]
                b += product * work[_OUT + 4 * _RUN + i]
                c += product * work[_OUT + 5 * _RUN + i]
            hessian[j, k] += a
            hessian[j, p + k] += b
            hessian[k, p + j] = hessian[j, p + k]
            hessian[p + j, p + k] += c
    for j in range(len(z)):
        a = 0.0
        for i in range(_RUN):
            a += z[j, i] * work[_OUT + 2 * _RUN + i]
        gradient[2 * p + j] += a
        for k in range(p):
            a = b = 0.0
            for i in range(_RUN):
                a += z[j, i] * x[k, i] * work[_OUT + 6 * _RUN + i]
                b += z[j, i] * x[k, i] * work[_OUT + 7 * _RUN + i]
            hessian[k, 2 * p + j] += a
            hessian[p + k, 2 * p + j] += b
        for k in range(j, len(z)):
            a = 0.0
            for i in range(_RUN):
                a += z[j, i] * z[k, i] * work[_OUT + 8 * _RUN + i]
            hessian[2 * p + j, 2 * p + k] += a


@_vectorised
def _predict(
    x: FloatArray, z: FloatArray, coef: FloatArray, varies: bool, work: FloatArray
) -> None:
    """The mean vector and lambda^(-1/2) of one run. A minus marks a lambda held at its limit."""
    p = len(x)
    for i in range(3 * _RUN):
        work[_M1 + i] = 0
    for j in range(p):
        first, second = coef[j], coef[p + j]
        for i in range(_RUN):
            work[_M1 + i] += first * x[j, i]
            work[_M2 + i] += second * x[j, i]
    distinct = _RUN if varies else 1
    for i in range(distinct):
        t = 0.0
        for j in range(len(z)):
            t += coef[2 * p + j] * z[j, i]
        held = min(max(t, -LOG_LAM_MAX), LOG_LAM_MAX)
        work[_ROOT + i] = np.exp(-held / 2) * (1 if held == t else -1)
    root = work[_ROOT]
    for i in range(distinct, _RUN):
        work[_ROOT + i] = root


@_vectorised
def _pass(
    runs: FloatArray,
    p: int,
    varies: bool,
    coef: FloatArray,
    density: FloatArray,
    gradient: FloatArray,
    hessian: FloatArray,
) -> None:
    """Write 2 pi f for every row, and sum the derivatives unless `gradient` is empty."""
    work = np.empty(_OUT + 9 * _RUN)
    for run in range(len(runs)):
        x, z = runs[run, 3 : 3 + p], runs[run, 3 + p :]
        for j in range(3):
            for i in range(_RUN):
                work[j * _RUN + i] = runs[run, j, i]
        for v in range(len(coef)):
            _predict(x, z, coef[v], varies, work)
            for i in range(_RUN):
                root, weight = work[_ROOT + i], work[_WEIGHT + i]
                cos, sin, m1, m2 = work[_COS + i], work[_SIN + i], work[_M1 + i], work[_M2 + i]
                row = gcpc_terms(cos, sin, m1, m2, abs(root), root > 0)
                work[_DENSITY + i] = row[0]
                for j in range(9):
                    work[_OUT + j * _RUN + i] = row[j + 1] * weight
            for i in range(_RUN):
                density[v, run, i] = work[_DENSITY + i]
            if len(gradient):
                _add_sums(x, z, work, gradient[v], hessian[v])
    for v in range(len(hessian)):
        for j in range(coef.shape[1]):
            for k in range(j):
                hessian[v, j, k] = hessian[v, k, j]


class Packed:
    """The rows of a GCPC model, as (runs, quantities, rows of a run)."""

    def __init__(self, model: Objective) -> None:
        x, _, z = model.blocks
        lines, count = [*model.cos_sin, model.weights, *x, *z], -(-model.n // _RUN)
        self._runs, line = np.empty((count, len(lines), _RUN)), np.empty(count * _RUN)
        for j, values in enumerate(lines):
            # The last run is filled up with copies of the last row that weigh nothing.
            line[: model.n], line[model.n :] = values, 0 if j == 2 else values[-1]
            self._runs[:, j] = line.reshape(count, _RUN)
        self._weights, self._width, self._varies = self._runs[:, 2].ravel(), len(x), z.shape[1] > 1

    def evaluate(self, coef: FloatArray, derivatives: bool) -> Derivatives:
        count, size = len(coef) * derivatives, coef.shape[1]
        gradient, hessian = np.zeros((count, size)), np.zeros((count, size, size))
        density = np.empty((len(coef), len(self._runs), _RUN))
        coef = np.ascontiguousarray(coef)
        _pass(self._runs, self._width, self._varies, coef, density, gradient, hessian)
        value = (np.log(density, out=density).reshape(len(coef), -1) - LOG_TAU) @ self._weights
        return value, gradient, hessian
