"""The covariance of the coefficients, of each kind. The work is done on whitened columns."""

import numpy as np
from scipy.linalg import block_diag

from circtrees import special
from circtrees._types import FloatArray, IntArray
from circtrees.inference import invert_information, sandwich
from circtrees.regression._irls import working_triangle
from circtrees.regression._links import LINKS
from circtrees.regression._problem import Problem
from circtrees.regression.likelihoods._projected import Generalised
from circtrees.regression.optimise._likelihood import Likelihood

KINDS = ("info", "sandwich", "fisher_lee")
_LOOSE_DIRECTION = 0.35
"""A standard error, in radians, at which a row's fitted direction is no longer nearly linear."""


def covariances(
    problem: Problem, coefficients: FloatArray, cluster: IntArray | None
) -> dict[str, FloatArray]:
    """Every kind that applies. An undetermined coefficient has NaN."""
    model, at = problem.model, problem.whiten(coefficients)
    weights = model.weights * problem.mean_weight
    with np.errstate(all="ignore"):
        observed = -problem.mean_weight * model.derivatives(at[None])[2][0]
        rough = isinstance(model, Generalised)
        scores = model.scores(at) if rough or cluster is not None else None
        if (
            rough
            and scores is not None
            and (tamed := _tamed(model, at, scores, weights)) is not None
        ):
            scores, observed = tamed, (tamed.T * weights) @ tamed
        bread = invert_information(observed)
        if scores is None:
            tiles = (rows for _, rows in model.tiles())
            robust = sum(sandwich(bread, model.scores(at, rows), weights[rows]) for rows in tiles)
        else:
            robust = sandwich(bread, scores, weights, cluster)
        informations = {"info": observed} | _expected(problem, at)
        found = {kind: _invert(problem, matrix) for kind, matrix in informations.items()}
        return found | {"sandwich": problem.from_white @ robust @ problem.from_white.T}


def _invert(problem: Problem, information: FloatArray) -> FloatArray:
    white = invert_information(information)
    if np.isnan(white).any():
        # Only on the user's own columns can the blame be laid on the right ones.
        return invert_information(problem.to_white.T @ information @ problem.to_white)
    return problem.from_white @ white @ problem.from_white.T


def _expected(problem: Problem, at: FloatArray) -> dict[str, FloatArray]:
    """At a constant kappa: the expected information, whole and as Fisher and Lee cut it up."""
    if (location := problem.profiled) is None:
        return {}
    total, kappa = location.total * problem.mean_weight, np.exp(at[-1])
    r = working_triangle(location, at[:-1])[:-1, :-1]
    whole = block_diag(kappa * special.a1(kappa) * r.T @ r, kappa**2 * special.a1_prime(kappa))
    cut = whole.copy()
    if lead := location.spans[0].stop:
        cut[0, 1:] = cut[1:, 0] = 0
        cut[0, 0] *= 1 - (location.size - lead) / total
    return {"info": total * whole, "fisher_lee": total * cut}


def _tamed(
    model: Likelihood, at: FloatArray, scores: FloatArray, weights: FloatArray
) -> FloatArray | None:
    """Scores with their leverage capped, or None where no mean vector is near zero.

    A row's curvature grows as 1 / gamma^2 but holds only over a distance gamma. Near zero, the
    Hessian measures the width of one ripple of the likelihood and not the error of the fit.
    """
    size = model.spans[1].stop
    # Leverage is per unit of weight, so that weights still count as repeated rows.
    cap = 2 * model.size / weights.sum() + 0.02
    for _ in range(20):
        covariance = np.nan_to_num(invert_information((scores.T * weights) @ scores))
        leverage = np.einsum("ij,ij->j", covariance @ scores.T, scores.T)
        if not leverage.max() > 1.2 * cap:
            break
        scores = scores * np.sqrt(cap / np.maximum(leverage, cap))[:, None]
    turn = LINKS["gcpc"].direction_gradient(at, model.blocks[0].T, size)
    variance = np.einsum("ij,ij->j", covariance[:size, :size] @ turn.T, turn.T)
    return scores if variance.max() > _LOOSE_DIRECTION**2 else None
