"""The covariance of estimates: from the information, and by the sandwich of their `Dependence`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri, stdtrit

from circtrees._types import FloatArray
from circtrees.data import Dependence
from circtrees.errors import InputError
from circtrees.fitting._information import invert_information, sandwiched, transformed
from circtrees.fitting._problem import Problem

VCOVS = ("info", "sandwich", "fisher_lee")


@dataclass(frozen=True, eq=False)
class Covariance:
    """That of the estimates of a model with no predictors."""

    matrix: FloatArray
    dof: FloatArray | None = None
    """For a sandwich, the degrees of freedom of each variance."""
    design_effects: FloatArray | None = None
    """For a sandwich, each variance over what the likelihood claims."""
    small_sample: bool = False
    """Whether intervals allow for a spread that was estimated from few independent rows."""

    def check(self, size: int) -> None:
        """Refuse a stored record that is not of `size` estimates."""
        vectors = [one for one in (self.dof, self.design_effects) if one is not None]
        if self.matrix.shape != (size, size) or any(one.shape != (size,) for one in vectors):
            raise InputError("The covariance of a fit does not match its estimates.")

    def widening(self, level: float) -> FloatArray:
        """The square of each interval's width, over what the likelihood alone would give."""
        if self.dof is None or self.design_effects is None:
            return np.ones(len(self.matrix))
        upper = (1 + level) / 2
        return self.design_effects * (stdtrit(self.dof, upper) / ndtri(upper)) ** 2


def sample_covariance(
    information: FloatArray,
    scores: Callable[[], FloatArray],
    rows: Dependence,
    jacobian: FloatArray | None = None,
    shares: Any = 1.0,
) -> Covariance:
    """From the information for independent rows, and otherwise by the sandwich.

    `jacobian` takes the coefficients to the estimates. `shares` are as in `sandwich_of_means`.
    """
    bread = invert_information(information)
    modelled = bread if jacobian is None else transformed(jacobian, bread)
    if rows.independent:
        return Covariance(modelled, small_sample=True)
    jacobian = np.eye(len(information)) if jacobian is None else jacobian
    influence = np.nan_to_num(scores()) @ np.nan_to_num(bread) @ jacobian.T
    found: Any = rows.sandwich_of_means(influence, shares)
    with np.errstate(all="ignore"):
        effects = np.diag(found.meat) / np.diag(modelled)
    known = (effects > 0) & np.isfinite(found.dof) & (len(rows.theta) > len(information))
    # Where the sandwich cannot be measured, tests go by what the rows alone suggest.
    return Covariance(
        transformed(np.eye(len(known)), found.meat, ~known & (np.diag(modelled) != 0)),
        np.where(known, found.dof, max(rows.effective_units - 1, 1)),
        np.where(known, effects, rows.design_effect),
    )


def regression_covariances(
    problem: Problem, coefficients: FloatArray
) -> tuple[dict[str, FloatArray], FloatArray | None]:
    """Every kind that applies, and any degrees of freedom of the sandwich.

    An undetermined coefficient has NaN. The work is done on whitened columns.
    """
    model, rows, coef = problem.model, problem.dependence, problem.whiten(coefficients)
    with np.errstate(all="ignore"):
        if (scores := model.bounded_scores(coef, problem.mean_weight)) is not None:
            observed = (scores.T * rows.weights) @ scores
        else:
            observed = -problem.mean_weight * model.derivatives(coef[None])[2][0]
        if scores is None and rows.independent:  # In tiles, so that memory does not grow with n.
            each = (rows.take(tile).sandwich(model.scores(coef, tile)) for _, tile in model.tiles())
            meat, dof = sum((one.meat for one in each), 0 * observed), None
        else:
            scores = model.scores(coef) if scores is None else scores
            roots = None if rows.independent else model.information_roots(coef)
            whole = rows.sandwich(scores, roots, problem.from_white)
            meat, dof = whole.meat, whole.dof
        robust = sandwiched(invert_information(observed), meat)
        informations = {"info": observed} | model.expected_informations(coef, problem.mean_weight)
        found = {kind: _invert(problem, matrix) for kind, matrix in informations.items()}
        return found | {"sandwich": problem.from_white @ robust @ problem.from_white.T}, dof


def _invert(problem: Problem, information: FloatArray) -> FloatArray:
    white = invert_information(information)
    if np.isnan(white).any():
        # Only on the user's own columns can the blame be laid on the right ones.
        return invert_information(problem.to_white.T @ information @ problem.to_white)
    return problem.from_white @ white @ problem.from_white.T
