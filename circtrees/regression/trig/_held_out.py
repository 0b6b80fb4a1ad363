"""How far new angles fall from the curve, judged by rows that a fit has not seen.

A fit's own residuals are too short, most of all where a robust fit hugs half of a small sample.
"""

from dataclasses import replace

import numpy as np

from circtrees._types import ComplexArray
from circtrees.data import Dependence
from circtrees.regression.trig import _spread as spread
from circtrees.regression.trig._estimator import Estimator
from circtrees.regression.trig._influence import Linearised
from circtrees.regression.trig._order import FOLDS

_MOST_REFITS = 100
"""Among more rows than this, one seldom changes the weights that a robust fit gives the others."""


def held_out_curve(fit: Linearised, estimator: Estimator, rng: np.random.Generator) -> ComplexArray:
    """g at each row, fitted without its cluster, or else without one of its repeats."""
    problem, cluster, held = fit.problem, fit.rows.cluster, fit.rows.left_out
    g = fit.beta @ problem.x - np.einsum("cji,ji->ci", fit.steps, problem.x)
    few = (problem.weights / held).sum() <= _MOST_REFITS
    folds = fit.rows.blocks if cluster is None or few else fit.rows.folds(FOLDS, rng)
    if cluster is not None or (few and estimator.method != "ls"):
        for fold in np.unique(folds):
            out = folds == fold
            weights = problem.weights - out * (held if cluster is None else problem.weights)
            rest = problem.take(np.flatnonzero(weights), weights[weights > 0])
            # Where one cluster is nearly all of the rows, the others cannot be fitted alone.
            if min(rest.n + 1, round(rest.weights.sum())) > len(problem.x):
                g[:, out] = estimator.coefficients(rest, rng) @ problem.x[:, out]
    return g[0] + 1j * g[1]


def predictive_rule(
    rows: Dependence, g: ComplexArray, columns: int, robust: bool
) -> tuple[float, float]:
    """The arguments of `kappa_at` for new rows, from each row's held-out prediction `g`."""
    residuals, weights = np.angle(np.exp(1j * rows.theta) * g.conj()), rows.weights
    if robust:
        weights = weights * (np.abs(residuals) <= spread.outlier_limit(residuals, weights, 0))
    count = replace(rows, weights=weights, cluster=None).effective_size
    log_kappa, power = spread.fit_kappa(residuals, np.abs(g), weights, count)
    # The spread is itself estimated, which makes the error Student's t. Match its variance.
    dof = max(count - columns, 3)
    return log_kappa + np.log1p(-2 / dof), power
