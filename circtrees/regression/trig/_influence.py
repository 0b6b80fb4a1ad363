"""How far the coefficients can be trusted, and how much each row moves them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from circtrees._types import FloatArray
from circtrees.data import Dependence
from circtrees.fitting import invert_information, sandwiched
from circtrees.regression.trig._estimator import Estimator
from circtrees.regression.trig._problem import LinearProblem

_EXACT_ROWS = 3_000
_BOOTSTRAP_ROWS = 5_000


@dataclass(frozen=True, eq=False)
class Linearised:
    """A fit as weighted least squares. Arrays over responses and rows are (2, rows)."""

    problem: LinearProblem
    rows: Dependence
    beta: FloatArray
    residuals: FloatArray
    robustness: FloatArray
    leverage: FloatArray
    """That of one repeat of a row, in the weighted fit."""
    steps: FloatArray
    """(2, columns, rows): what leaving that repeat out takes from the weighted fit."""
    bread: FloatArray
    """The inverse Hessian of the loss, in the flattened coefficients."""

    @property
    def scores(self) -> FloatArray:
        """Minus the gradient of each row's loss: (rows, flattened coefficients)."""
        pull = self.robustness * self.residuals
        return (pull[:, None] * self.problem.x).reshape(-1, self.problem.n).T

    @property
    def influence(self) -> FloatArray:
        """The empirical influence function, laid out as `scores`."""
        return self.problem.weights.sum() * self.scores @ self.bread


def linearise(
    problem: LinearProblem,
    rows: Dependence,
    estimator: Estimator,
    beta: FloatArray,
    scales: FloatArray,
) -> Linearised:
    x, weights = problem.x, problem.weights
    residuals = problem.y - beta @ x
    hessians, robustness = [], []
    for part, scale in zip(
        [residuals] if estimator.joint else residuals[:, None], scales, strict=True
    ):
        lengths = np.linalg.norm(part, axis=0)
        weight, curvature = estimator.robustness(lengths, scale)
        # The loss curves by `curvature` along a residual, and by `weight` across it.
        along = (part[:, None] / np.maximum(lengths, 1e-300) * x).reshape(-1, problem.n)
        across = np.kron(np.eye(len(part)), (x * weights * weight) @ x.T)
        hessians.append(across + (along * weights * (curvature - weight)) @ along.T)
        robustness += [weight] * len(part)
    each = np.array(robustness)
    reach = np.array([invert_information((x * weights * w) @ x.T) @ x * w for w in each])
    reach *= rows.left_out
    leverage = np.einsum("cji,ji->ci", reach, x)
    steps = reach * (residuals / np.maximum(1 - leverage, 1e-12))[:, None]
    bread = invert_information(block_diag(*hessians))
    return Linearised(problem, rows, beta, residuals, each, leverage, steps, bread)


def sandwich_covariance(fit: Linearised) -> FloatArray:
    """Residuals lie along the circle, so their variance in cos v and sin v is never constant."""
    if fit.leverage.max() > 1 - 1e-8:  # A row is fitted exactly, so its error cannot be seen.
        return np.full_like(fit.bread, np.nan)
    # A fit is drawn towards a row of high leverage, which makes that row's residual too short.
    stretch = 1 / (1 - fit.leverage)
    scores = fit.scores * np.repeat(stretch, len(fit.problem.x), axis=0).T
    return sandwiched(fit.bread, fit.rows.sandwich(scores).meat)


def degrees_of_freedom(
    problem: LinearProblem, rows: Dependence, contrasts: FloatArray
) -> FloatArray:
    """Those of each contrast's variance, were the fit least squares."""
    residuals = problem.y - problem.least_squares() @ problem.x
    scores = (residuals[:, None] * problem.x).reshape(-1, problem.n).T
    roots = [np.kron(axis, problem.x.T).astype(float) for axis in np.eye(2)]
    dof: Any = rows.sandwich(scores, roots, contrasts).dof
    return np.fmax(dof, 1)


def bootstrap_covariance(
    problem: LinearProblem,
    estimator: Estimator,
    rows: Dependence,
    n_boot: int,
    rng: np.random.Generator,
) -> FloatArray:
    """Search afresh in resamples of rows or clusters. Of many rows, draw fewer and rescale."""
    repeats = rows.weights / rows.left_out
    thin = rows.cluster is None and problem.n > _BOOTSTRAP_ROWS
    draws = np.empty((n_boot, 2 * len(problem.x)))
    for i in range(n_boot):
        weights = rows.bootstrap(rng, _BOOTSTRAP_ROWS if thin else None)
        drawn = np.flatnonzero(weights)
        draws[i] = estimator.coefficients(problem.take(drawn, weights[drawn]), rng).ravel()
    # The least median converges at the cube root of n, not the square root.
    power = 2 / 3 if estimator.method == "lms" else 1
    return np.cov(draws.T) * ((_BOOTSTRAP_ROWS / repeats.sum()) ** power if thin else 1)


def error_covariance(fit: Linearised, counted: FloatArray) -> FloatArray:
    """The covariance of the residuals of cos v and sin v, with `counted` as the rows' weights."""
    freedom = max(counted.sum() - len(fit.problem.x), 1)
    return (fit.residuals * counted) @ fit.residuals.T / freedom


def covratio(fit: Linearised) -> FloatArray:
    """The determinant of the weighted fit's classical covariance without each row, over with it."""
    p, weights = len(fit.problem.x), fit.problem.weights
    held, room = fit.rows.left_out, np.maximum(1 - fit.leverage, 1e-12)
    scaled = fit.residuals * np.sqrt(fit.robustness)
    inverse = invert_information((scaled * weights) @ scaled.T)
    lost = scaled * np.sqrt(held / room)
    remains = np.maximum(1 - np.einsum("ci,cd,di->i", lost, inverse, lost), 0)
    share = fit.robustness.mean(axis=0)
    freedom = weights @ share - p
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        return (remains * (freedom / (freedom - held * share)) ** 2) ** p / room.prod(axis=0)


def errors_without(fit: Linearised) -> FloatArray:
    """For each row, the mean of 1 - cos(residual) over the others, in the fit made without it."""
    x, weights = fit.problem.x, fit.problem.weights
    held = fit.rows.left_out
    observed = fit.problem.y[0] + 1j * fit.problem.y[1]
    fitted = (fit.beta[0] + 1j * fit.beta[1]) @ x
    steps = fit.steps[0] + 1j * fit.steps[1]

    def error(predicted: np.ndarray) -> FloatArray:
        return 1 - (predicted * observed.conj()).real / np.maximum(np.abs(predicted), 1e-300)

    # Among many rows one moves the others so little that the first-order change will do.
    turn = np.sin(np.angle(fitted * observed.conj())) / np.where(fitted == 0, np.inf, fitted)
    totals = weights @ error(fitted) - ((x @ (weights * turn)) @ steps).imag
    strongest = np.argsort(-np.abs(steps).sum(axis=0))[: _EXACT_ROWS**2 // len(weights)]
    for block in np.array_split(strongest, 64):
        totals[block] = error(fitted - steps[:, block].T @ x) @ weights
    own = error(fitted - np.einsum("ji,ji->i", steps, x))
    return (totals - held * own) / (weights.sum() - held)
