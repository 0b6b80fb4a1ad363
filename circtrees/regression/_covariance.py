"""The covariance of the coefficients, of each kind. The work is done on whitened columns."""

import numpy as np

from circtrees._types import FloatArray
from circtrees.inference import clustered_meat, invert_information, sandwich
from circtrees.regression._problem import Problem

KINDS = ("info", "sandwich", "fisher_lee")


def covariances(
    problem: Problem, coefficients: FloatArray
) -> tuple[dict[str, FloatArray], FloatArray | None]:
    """Every kind that applies, and any degrees of freedom of the sandwich.

    An undetermined coefficient has NaN.
    """
    model, at = problem.model, problem.whiten(coefficients)
    weights = model.weights * problem.mean_weight
    with np.errstate(all="ignore"):
        if (scores := model.bounded_scores(at, problem.mean_weight)) is not None:
            observed = (scores.T * weights) @ scores
        else:
            observed = -problem.mean_weight * model.derivatives(at[None])[2][0]
            scores = None if problem.units is None else model.scores(at)
        bread, dof = invert_information(observed), None
        if scores is None:
            tiles = (rows for _, rows in model.tiles())
            robust = sum(sandwich(bread, model.scores(at, rows), weights[rows]) for rows in tiles)
        elif problem.units is None:
            robust = sandwich(bread, scores, weights)
        else:
            roots = model.information_roots(at)
            clustered = clustered_meat(scores, roots, weights, problem.units, problem.from_white)
            robust, dof = bread @ clustered.meat @ bread, clustered.dof
        informations = {"info": observed} | model.expected_informations(at, problem.mean_weight)
        found = {kind: _invert(problem, matrix) for kind, matrix in informations.items()}
        return found | {"sandwich": problem.from_white @ robust @ problem.from_white.T}, dof


def _invert(problem: Problem, information: FloatArray) -> FloatArray:
    white = invert_information(information)
    if np.isnan(white).any():
        # Only on the user's own columns can the blame be laid on the right ones.
        return invert_information(problem.to_white.T @ information @ problem.to_white)
    return problem.from_white @ white @ problem.from_white.T
