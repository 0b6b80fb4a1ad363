"""What a user should be told of a fit: each warning, with its remedy."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from circtrees import special
from circtrees._types import FloatArray
from circtrees.errors import cure, listing, plural
from circtrees.inference import standard_errors
from circtrees.regression._problem import Problem, Solution
from circtrees.regression.likelihoods._projected import Generalised
from circtrees.regression.likelihoods._vonmises import Joint

NEAR_EQUAL = 2.0
"""Maxima this close in log-likelihood are ones that the data cannot choose between."""
_FLAT = 8.0
"""Beyond this size of x'beta the link is within 15 degrees of its limit."""


def diagnose(
    problem: Problem, solution: Solution, covariance: FloatArray, names: Sequence[str]
) -> Iterator[str]:
    """The chief warning about the maximum, if any, and then whether the climb reached it."""
    se = standard_errors(covariance)
    with np.errstate(all="ignore"):
        chief = (
            _uniform(problem, solution)
            or _ridge(problem, solution, se, names)
            or _unbounded(problem, solution)
            or _undetermined(se, names)
            or _rivals(solution, se)
        )
    if chief:
        yield chief
    if solution.reason == "max_iter":
        yield (
            f"The fit did not converge in {plural(solution.n_iter, 'step')}. "
            f"Raise {cure('max_iter', '--max-iter')}, or use fewer terms."
        )
    elif not solution.converged and not chief:
        yield (
            "The fit did not converge: no step raises the likelihood, yet it is not level. "
            "Use fewer terms, or another start."
        )


def _uniform(problem: Problem, solution: Solution) -> str | None:
    model = problem.model
    gain = solution.loglik + problem.mean_weight * model.weights.sum() * special.LOG_TAU
    # A search gains more on noise than chi-squared says; this is passed about 1 time in 200.
    if gain > 2 + 1.8 * model.size:
        return None
    return (
        "The location is not identified: the fit is hardly better than uniform angles (by "
        f"{max(gain, 0):.1f} in log-likelihood, which chance can give), so the coefficients may "
        "mean nothing. Check the unit, use more rows or fewer terms, and look at the angles with "
        f"{cure('ct.kde', 'circtrees density')}: opposite modes cancel."
    )


def _ridge(
    problem: Problem, solution: Solution, se: FloatArray, names: Sequence[str]
) -> str | None:
    """Whether slopes have run out to where the link is flat, with the data unable to hold them."""
    model, at = problem.model, problem.whiten(solution.coefficients)
    if not isinstance(model, Joint) or not len(model.triangle):
        return None
    rows, span = slice(0, None, -(-model.n // 20_000)), model.spans[1]
    eta = np.abs(model.predictors(at[None], rows)[1][0])
    if eta.max() < _FLAT:
        return None
    x, beta = model.triangle.T @ model.blocks[1][:, rows], solution.coefficients[span]
    location = model.location
    gain = location.loglik(np.vstack([at[: span.stop], location.origin()])) @ [1, -1]
    by_chance = problem.mean_weight * gain < 4 + 4 * len(beta)
    blamed = []
    for column, slope, error, name in zip(np.abs(x), beta, se[span], names[span], strict=True):
        used = column > 1e-9 * column.max()
        large = used.any() and np.median(column[used]) * abs(slope) > _FLAT / 2
        if large and np.median(eta[used]) > _FLAT and (by_chance or not error < abs(slope) / 2):
            blamed.append(name)
    if not blamed:
        return None
    return (
        "The best fit lies on a ridge where the link is flat, so the slope of "
        f"{listing(blamed)} is not identified: it bends the curve for a few rows only, or turns "
        "a group by half a circle. Do not trust its size or its p-value. If the effect may be "
        f"small or absent, pass {cure('start=0', '--start 0')} for the maximum nearest to no "
        "effect. Otherwise write center(x) for a column far from zero, or pass "
        f"{cure('family=', '--family ')}{cure(repr('projected_normal'), 'projected_normal')}."
    )


def _unbounded(problem: Problem, solution: Solution) -> str | None:
    model = problem.model
    predictors = model.predictors(problem.whiten(solution.coefficients)[None])
    if isinstance(model, Joint):
        if predictors[2].max() < math.log(special.KAPPA_MAX / 10):
            return None
        return (
            f"Some angles are fitted exactly, so kappa is capped near {special.KAPPA_MAX:g} and "
            "the standard errors mean little. Use fewer terms, or record the angles more finely."
        )
    extreme = isinstance(model, Generalised) and np.abs(predictors[2]).max() > 10
    if not extreme and np.hypot(*predictors[:2]).max() < 1e5:
        return None
    return (
        "The likelihood has no maximum: it goes on rising as the mean vector grows or lambda runs "
        "to a limit, so the sizes of the coefficients mean nothing. That happens when many rows "
        "are fitted exactly, or for the GCPC when all are within a quarter turn of the fit. "
        "Use fewer terms or another family."
    )


def _undetermined(se: FloatArray, names: Sequence[str]) -> str | None:
    if not (lost := [name for name, error in zip(names, se, strict=True) if np.isnan(error)]):
        return None
    return (
        f"The coefficients {listing(lost)} are not identified: the likelihood is not curved in "
        "them, so they have no standard errors. Take out a term that repeats what others say, "
        "such as a constant column, or write center(x) for a column far from zero."
    )


def _rivals(solution: Solution, se: FloatArray) -> str | None:
    gaps = solution.loglik - solution.rival_logliks
    apart = (np.abs(solution.rivals - solution.coefficients) > se).any(axis=1)
    if not (near := gaps[apart & (gaps < NEAR_EQUAL)]).size:
        return None
    return (
        f"The fit is one of several near-equal maxima: {plural(len(near), 'other')} with different "
        f"coefficients came within {NEAR_EQUAL:g} of its log-likelihood, the closest within "
        f"{max(near.min(), 0):.2g}. The standard errors describe this one alone. See "
        f"{cure('fit.maxima', 'maxima in --json')}, and prefer fewer terms or a Bayesian fit."
    )
