"""What a user should be told of a fit: each warning, with its remedy."""

from collections.abc import Iterator, Sequence

import numpy as np

from circtrees import special
from circtrees._types import FloatArray
from circtrees.errors import Note, cure, listing, plural
from circtrees.fitting import Problem, Solution
from circtrees.report import standard_errors

NEAR_EQUAL = 2.0
"""Maxima this close in log-likelihood are ones that the data cannot choose between."""


def diagnose(
    problem: Problem, solution: Solution, covariance: FloatArray, names: Sequence[str]
) -> Iterator[Note]:
    """The chief warning about the maximum, if any, and then whether the climb reached it."""
    se, model = standard_errors(covariance), problem.model
    coef = problem.whiten(solution.coefficients)
    with np.errstate(all="ignore"):
        chief = (
            _uniform(problem, solution)
            or model.ridge_note(coef, se, names, problem.mean_weight)
            or model.link.limit_note(model.predictors(coef[None]))
            or _undetermined(se, names)
            or _near_equal(solution, se, "centred" in model.link.alternatives)
        )
    if chief:
        yield chief
    if solution.reason == "max_iter":
        yield (
            Note(
                "convergence",
                f"The fit did not converge in {plural(solution.n_iter, 'step')}. "
                f"Raise {cure('max_iter', '--max-iter')}, or use fewer terms.",
            )
        )
    elif not solution.converged and not chief:
        yield (
            Note(
                "convergence",
                "The fit did not converge: no step raises the likelihood, yet it is not level. "
                "Use fewer terms, or another start.",
            )
        )


def _uniform(problem: Problem, solution: Solution) -> Note | None:
    model = problem.model
    gain = solution.loglik + problem.mean_weight * model.weights.sum() * special.LOG_TAU
    # A search gains more on noise than chi-squared says; this is passed about 1 time in 200.
    if gain > 2 + 1.8 * model.size:
        return None
    return Note(
        "uniform",
        "The location is not identified: the fit is hardly better than uniform angles (by "
        f"{max(gain, 0):.1f} in log-likelihood, which chance can give), so the coefficients may "
        "mean nothing. Check the unit, use more rows or fewer terms, and look at the angles with "
        f"{cure('ct.kde', 'circtrees density')}: opposite modes cancel.",
    )


def _undetermined(se: FloatArray, names: Sequence[str]) -> Note | None:
    if not (lost := [name for name, error in zip(names, se, strict=True) if np.isnan(error)]):
        return None
    return Note(
        "no_error",
        f"The coefficients {listing(lost)} are not identified: the likelihood is not curved in "
        "them, so they have no standard errors. Take out a term that repeats what others say, "
        "such as a constant column, or write center(x) for a column far from zero.",
    )


def _near_equal(solution: Solution, se: FloatArray, zero_matters: bool) -> Note | None:
    gaps = solution.loglik - solution.other_logliks
    apart = (np.abs(solution.other_maxima - solution.coefficients) > se).any(axis=1)
    if solution.is_nearest_to_null or not (near := gaps[apart & (gaps < NEAR_EQUAL)]).size:
        return None
    option = cure("link='identity'", "--link identity")
    centre = f" A column far from zero gives this link two: write center(x), or pass {option}."
    return Note(
        "maxima",
        f"The fit is one of several near-equal maxima: {plural(len(near), 'other')} with different "
        f"coefficients came within {NEAR_EQUAL:g} of its log-likelihood, the closest within "
        f"{max(near.min(), 0):.2g}. The standard errors describe this one alone. See "
        f"{cure('fit.maxima', 'maxima in --json')}, and prefer fewer terms or a Bayesian fit."
        + centre
        * zero_matters,
    )
