"""The fit of one sample: the regression on a constant, unless the family has a fast path."""

from dataclasses import replace
from typing import Any

import numpy as np

from circtrees._types import FloatArray
from circtrees.families import Estimate, Identity, Link, Parametric, Profile
from circtrees.fitting._newton import Held, Stopping, climb
from circtrees.fitting._problem import Problem, prepare

_STOPPING = Stopping(tol=1e-11, ll_tol=1e-11)


def estimate(
    family: type[Parametric],
    theta: FloatArray,
    weights: FloatArray,
    *,
    start: FloatArray | None = None,
    **options: Any,
) -> Estimate:
    """Maximise the weighted likelihood: globally, or by climbing from the coefficients `start`."""
    fast = family._estimate(theta, weights, start=start, **options)
    return fast or estimate_by_regression(family._links()[0], theta, weights, start)


def _constant(link: Link, theta: FloatArray, weights: FloatArray) -> Problem:
    return prepare(theta, np.ones((len(theta), int(link.projected))), weights, link=link)


def _predictors(link: Link, coefficients: FloatArray) -> FloatArray:
    """The direction and each shape's predictor, from a family's coefficients."""
    shapes = zip(link.shapes, coefficients[1:], strict=True)
    return np.array([coefficients[0], *(shape.predictor(value) for shape, value in shapes)])


def estimate_by_regression(
    link: Link, theta: FloatArray, weights: FloatArray, start: FloatArray | None = None
) -> Estimate:
    """`estimate` by the general path."""
    link.family._check_sample(theta, weights)
    problem = _constant(link, theta, weights)
    begin = None if start is None or link.projected else _predictors(link, start)
    best = problem.solve(begin, stopping=_STOPPING)

    def found(coefficients: FloatArray, loglik: float, converged: bool = True) -> Estimate:
        predictors = [own[:1] for own in problem.predictors(coefficients)]
        shapes = zip(link.shapes, predictors[link.count :], strict=True)
        limits = {shape.name: note for shape, own in shapes if (note := shape.limit_note(own))}
        fitted, notes = link.from_predictors(predictors)[0], tuple(limits.values())[:1]
        return Estimate(fitted, float(loglik), converged, notes=notes, held=tuple(limits))

    others = tuple(map(found, best.other_maxima, best.other_logliks))
    return replace(found(best.coefficients, best.loglik, best.converged), other_maxima=others)


def profile_of(family: type[Parametric], theta: FloatArray, weights: FloatArray) -> Profile:
    """The likelihood maximised over all but the location, which its tests and intervals use."""
    return family._profile(theta, weights) or profile_by_regression(family, theta, weights)


def profile_by_regression(
    family: type[Parametric], theta: FloatArray, weights: FloatArray
) -> Profile:
    """`profile_of` by the general path. Each climb starts from the shapes of the free fit."""
    link = Identity(family)
    problem, best = _constant(link, theta, weights), estimate(family, theta, weights)
    # Where a shape is at an end of its range, the likelihood is level in its predictor.
    start = _predictors(link, best.distribution._coefficients).clip(-5)

    def profile(locations: FloatArray) -> tuple[FloatArray, FloatArray]:
        starts = np.tile(start, (len(locations), 1))
        starts[:, 0] = locations
        with np.errstate(all="ignore"):
            ended = climb(Held(problem.model, slice(1)), starts, _STOPPING)
        shapes = (
            shape.capped(own) for shape, own in zip(link.shapes, ended.coef.T[1:], strict=True)
        )
        return problem.mean_weight * ended.value, np.column_stack([locations, *shapes])

    return profile
