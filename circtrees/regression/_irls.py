"""The iteratively reweighted least squares of Fisher and Lee, in memory linear in the rows."""

import numpy as np

from circtrees import special
from circtrees._types import FloatArray
from circtrees.data import triangle
from circtrees.families import mean_loglik
from circtrees.regression.likelihoods._vonmises import Location
from circtrees.regression.optimise._newton import (
    COEFFICIENTS,
    LOGLIK,
    MAX_ITER,
    NOISE,
    Climb,
    Stopping,
    Watcher,
)


def working_triangle(model: Location, at: FloatArray) -> FloatArray:
    """The triangular factor of the columns 1, D and sin r, where D = 2x / (1 + eta^2)."""
    eta = model.predictors(at[None])[1]
    work = np.ones((model.size + 1, model.n))
    np.multiply(model.blocks[1], 2 / (1 + eta * eta), out=work[model.spans[1]])
    for _, rows in model.tiles():
        work[-1, rows] = model.terms_at(at[None], rows, derivatives=True).first[0]
    return triangle(work.T, model.weights)


def _state(
    model: Location, beta: FloatArray, solver: str
) -> tuple[FloatArray, float, float, float]:
    """The coefficients with mu0 refitted, the circular variance, kappa and the log-likelihood."""
    at = model.orient(beta[None])[0]
    variance = float(model.variance(at)[0])
    kappa = float(special.kappa_from_variance(variance, solver))
    return at[0], variance, kappa, model.total * float(mean_loglik(kappa, variance))


def irls(
    model: Location, start: FloatArray, stopping: Stopping, solver: str, watch: Watcher | None
) -> Climb:
    """Climb from one start. A step that lowers the likelihood is halved."""
    slopes = model.spans[1]
    at, variance, kappa, loglik = _state(model, start[slopes], solver)
    reason, steps = MAX_ITER, 0
    while reason == MAX_ITER and steps < stopping.max_iter:
        steps += 1
        # With the column of ones this is the joint step in mu0 and beta. Alternating would crawl.
        r = working_triangle(model, at)
        step = np.linalg.lstsq(r[:-1, :-1], r[:-1, -1], rcond=1e-9)[0][slopes]
        step /= max(float(special.a1(kappa)), 1e-3)
        while True:
            change = float(np.abs(step).max(initial=0))
            state = _state(model, at[slopes] + step, solver)
            if state[1] <= variance * (1 + NOISE) or change <= max(stopping.tol, 1e-16):
                break
            step /= 2
        gain = state[3] - loglik
        at, variance, kappa, loglik = state
        if watch is not None:
            watch(steps, at, change)
        if change <= stopping.tol:
            reason = COEFFICIENTS
        elif abs(gain) < stopping.ll_tol:
            reason = LOGLIK
    return Climb(at[None], model.value(at[None]), np.array([steps]), np.array([reason]))
