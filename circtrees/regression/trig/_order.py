"""Choose the order of a trigonometric regression by cross-validation."""

import numpy as np

from circtrees._types import FloatArray, IntArray
from circtrees.data import Dependence
from circtrees.regression.trig._estimator import Estimator
from circtrees.regression.trig._problem import LinearProblem
from circtrees.regression.trig._reweighted import clipped_scale

FOLDS = 10


def held_out_errors(
    problem: LinearProblem, estimator: Estimator, folds: IntArray, rng: np.random.Generator
) -> FloatArray:
    """The chord from each row's angle to the direction that the other folds predict for it."""
    predicted = np.empty_like(problem.y)
    for fold in np.unique(folds):
        held = folds == fold
        beta = estimator.coefficients(problem.take(np.flatnonzero(~held)), rng)
        predicted[:, held] = beta @ problem.x[:, held]
    error = np.arctan2(*problem.y[::-1]) - np.arctan2(*predicted[::-1])
    return 2 * np.abs(np.sin(error / 2))


def choose_order(chords: FloatArray, rows: Dependence, robust: bool) -> tuple[int, FloatArray]:
    """The lowest order within one standard error of the best, and each order's mean loss.

    `chords` has a row for each order from 1. The loss is 1 - cos(error). For a robust fit it is
    capped at three deviations, or the outliers, which no order should fit, would decide.
    """
    if robust:
        chords = np.minimum(chords, 3 * min(clipped_scale(row, rows.weights, 0) for row in chords))
    losses = chords**2 / 2
    means = np.average(losses, axis=1, weights=rows.weights)
    excess, se = np.transpose([rows.mean_and_error(own) for own in losses - losses[means.argmin()]])
    return int(np.argmax(excess <= se + 1e-15)) + 1, means
