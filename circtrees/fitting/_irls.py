"""The iteratively reweighted least squares of Fisher and Lee, in memory linear in the rows."""

import numpy as np

from circtrees import special
from circtrees._types import FloatArray
from circtrees.families import mean_loglik
from circtrees.fitting._newton import ROUNDING, Climb, Stopping, Watcher
from circtrees.fitting.starts._turning import Location

_COLLINEAR = 1e-9  # A direction this flat gets no step, which would be rounding error magnified.
_LEAST_RESULTANT = 1e-3  # The step is divided by it, and halving would take long to undo more.


def _state(
    model: Location, beta: FloatArray, solver: str
) -> tuple[FloatArray, float, float, float]:
    """The coefficients with mu0 refitted, the circular variance, kappa and the log-likelihood."""
    coef = model.orient(beta[None])[0]
    variance = float(model.variance(coef)[0])
    kappa = float(special.kappa_from_variance(variance, solver))
    return coef[0], variance, kappa, model.total * float(mean_loglik(kappa, variance))


def irls(
    model: Location, start: FloatArray, stopping: Stopping, solver: str, watch: Watcher | None
) -> Climb:
    """Climb from one start. A step that lowers the likelihood is halved."""
    slopes = model.spans[1]
    coef, variance, kappa, loglik = _state(model, start[slopes], solver)
    reason, steps = "max_iter", 0
    while reason == "max_iter" and steps < stopping.max_iter:
        steps += 1
        # With the column of ones this is the joint step in mu0 and beta. Alternating would crawl.
        r = model.working_triangle(coef)
        step = np.linalg.lstsq(r[:-1, :-1], r[:-1, -1], rcond=_COLLINEAR)[0][slopes]
        step /= max(float(special.a1(kappa)), _LEAST_RESULTANT)
        while True:
            change = float(np.abs(step).max(initial=0))
            state = _state(model, coef[slopes] + step, solver)
            if state[1] <= variance * (1 + ROUNDING) or change <= max(stopping.tol, np.spacing(1)):
                break
            step /= 2
        gain = state[3] - loglik
        coef, variance, kappa, loglik = state
        if watch is not None:
            watch(steps, coef, change)
        if change <= stopping.tol:
            reason = "coefficients"
        elif abs(gain) < stopping.ll_tol:
            reason = "log-likelihood"
    return Climb(coef[None], model.value(coef[None]), np.array([steps]), np.array([reason]))
