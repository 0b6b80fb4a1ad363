"""From the classical fit of a regression to its default priors and its starting points."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from circtrees import special
from circtrees._types import FloatArray
from circtrees.angles import resultant, wrap
from circtrees.bayes.models._backfit import Backfit
from circtrees.bayes.models._classical import Classical
from circtrees.bayes.models._family import HEADROOM, IDENTICAL, rough_gamma, rough_kappa
from circtrees.bayes.models._group_terms import group_slopes, term_rows
from circtrees.bayes.models._priors import Parameter, coefficient_scales, link_scales
from circtrees.bayes.models._projected import AXES
from circtrees.bayes.models._registry import bayesian_family
from circtrees.bayes.models._regression import AT_MEANS, RegressionSpec, classical_layout
from circtrees.bayes.models._spec import Inputs, Observed, Point
from circtrees.data import Design, GroupTerm, Rows, Schema, learn_group, quote
from circtrees.errors import InputError, Note
from circtrees.families import family_named
from circtrees.regression import (
    CoefficientLayout,
    alternative_note,
    constant_notes,
    kept_predictors,
)

_STEEP = 2.0  # A turn of 127 degrees.
_MOST_FLIPS = 8
_VERY_SKEWED = 100


def _parameters(
    family: str,
    layout: CoefficientLayout,
    fit: Classical,
    weights: FloatArray,
    x: FloatArray,
    z: FloatArray | None,
    centre: FloatArray | None,
) -> list[Parameter]:
    """The default priors, in the order of the classical coefficients."""
    link, parameters = layout.link, []
    if link.projected:
        scales = coefficient_scales(x, weights, HEADROOM * rough_gamma(fit.residuals, weights))
        axes = {"axis": AXES, "term": layout.location.names}
        parameters.append(Parameter.of("beta", "normal", scales, 0.0, **axes))
    else:
        if layout.location.intercept:
            parameters.append(Parameter.of("mu0" if centre is None else AT_MEANS, "uniform"))
        if (slopes := layout.location.slopes) and link.linear:
            # A quarter turn leaves a level's effect nearly uniform. A slope may wind much further.
            found = fit.points[0][layout.location_size - len(slopes) : layout.location_size]
            scales = np.hypot(coefficient_scales(x, weights, math.pi / 2), 2 * found)
            parameters.append(Parameter.of("beta", "normal", scales, term=slopes))
        elif slopes:
            parameters.append(Parameter.of("beta", "cauchy", link_scales(x), term=slopes))
    if link.shape is None:
        return parameters
    constant, level, change = bayesian_family(family).shape_prior(fit.residuals, weights)
    if layout.shape is not None and z is not None:
        middle = level * np.linalg.lstsq(z, np.ones(len(z)))[0].round(12) + 0.0
        scales, name = coefficient_scales(z, weights, change), f"log_{link.shape}"
        parameters.append(
            Parameter.of(name, "normal", scales, middle, shape_term=layout.shape.names)
        )
    else:
        parameters.append(constant)
    return parameters


def _point(parameters: list[Parameter], coefficients: FloatArray) -> dict[str, FloatArray]:
    """Classical coefficients by name, drawn in from any ridge on which they ran away."""
    point, at = {}, 0
    for parameter in parameters:
        size = math.prod(parameter.shape)
        value, at = coefficients[at : at + size].reshape(parameter.shape), at + size
        if parameter.support == "positive":
            value = np.exp(np.clip(value, -5, np.log(parameter.scale) + 3))
        elif parameter.kind == "normal":
            excess = np.abs((value - parameter.centre) / parameter.scale).max() / 10
            value = parameter.centre + (value - parameter.centre) / max(excess, 1)
        point[parameter.name] = value
    return point


def _past_the_pole(point: Point, x: FloatArray) -> list[dict[str, FloatArray]]:
    """Starts on the other side of half a turn, for slopes that come near it.

    The tan-half link gets there through an infinite slope, which no trajectory crosses.
    """
    beta = point["beta"]
    steep = np.flatnonzero(np.abs(beta) * _typical(x) > _STEEP)
    flips = [[j] for j in steep[:_MOST_FLIPS]] + [steep.tolist()] * (len(steep) > 1)
    signs = (np.where(np.isin(np.arange(len(beta)), flip), -1, 1) for flip in flips)
    return [{**point, "beta": sign * beta} for sign in signs]


def _typical(x: FloatArray) -> FloatArray:
    """The median size of each column's values, where they are not zero."""
    return np.array([np.median(size[size > 0]) for size in np.abs(x).T])


def _skew_notes(layout: CoefficientLayout, x: FloatArray) -> list[Note]:
    ratios = np.abs(x).max(axis=0) / _typical(x)
    return [
        Note(
            f"skewed:{name}",
            f"The largest value of {name!r} is {ratio:,.0f} times the typical one. The default "
            "prior of its slope suits that row, and so expects next to no effect in the others. "
            "Take its log, or give a prior for beta.",
        )
        for name, ratio in zip(layout.location.slopes, ratios, strict=True)
        if ratio > _VERY_SKEWED
    ]


def regression_spec(
    family: str, link: str, schema: Schema, rows: Rows, clusters: pd.Series | None
) -> tuple[RegressionSpec, Observed, list[Point], list[Note]]:
    """The model, its data, the points from which its modes are sought, and any notes.

    `clusters` holds any labels that were given as values, and not as a column.
    """
    layout = classical_layout(family, schema, link)
    if rows.count.used < 2:
        raise InputError(f"A regression needs at least 2 rows; got {rows.count}. Add rows.")
    weights = rows.weights
    theta = rows.theta if rows.offset is None else wrap(rows.theta - rows.offset)
    if layout.location.intercept:
        family_named(family)._check_sample(theta, weights)
    x, z = layout.checked_matrices(rows)
    coded = [(term, term.by.codes(rows.table)) for term in schema.groups]
    if clusters is not None:
        by = learn_group(quote(clusters.name), clusters.to_frame())
        coded.append((GroupTerm(by, Design((), (), True), 0, True), by.codes(clusters.to_frame())))
    spread = max(math.sqrt(2 * resultant(theta, weights).variance), 1e-5)
    terms = term_rows(layout, coded, rows, spread)
    codes = np.column_stack([term.codes for term in terms]) if terms else None
    slopes = group_slopes(schema.groups, rows.table, schema.wrap)
    data = Observed(
        rows.theta.copy(), weights.copy(), Inputs(len(x), x, z, rows.offset, codes, slopes)
    )
    rough = Backfit(layout, data, theta, terms)
    fit = rough.fit

    centred = layout.link.linear and layout.location.intercept and x.shape[1]
    centre = np.average(x, axis=0, weights=weights) if centred else None
    parameters = _parameters(family, layout, fit, weights, x, z, centre)
    points = [_point(parameters, coefficients) for coefficients in fit.points]
    if centre is not None:
        for point in points:
            point[AT_MEANS] = wrap(point[AT_MEANS] + centre @ point["beta"])
    if tan_half := any(parameter.kind == "cauchy" for parameter in parameters):
        points += _past_the_pole(points[0], x)
    best, extra = points[0], {}
    for shared in bayesian_family(family).shared:
        parameters.append(shared)
        extra[shared.name] = np.zeros(shared.shape)
    for term, effects in zip(terms, rough.effects, strict=True):
        own, sds = [*term.parameters()], np.maximum(effects.std(axis=0), term.scales / 100)
        parameters += own
        extra |= {p.name: np.zeros(p.shape) for p in own}
        extra |= {p.name: np.array(sd) for p, sd in zip(own, sds, strict=False)}
    groups = [term.grouping(pool) for term, pool in zip(terms, rough.pools(centre), strict=True)]
    level = best.get("mu0", best.get(AT_MEANS, 0.0))
    anchor = np.array(best["beta"] @ (x.T * weights @ x) if layout.link.projected else level)
    kept = kept_predictors(rows, schema.designs[:1])
    spec = RegressionSpec(
        tuple(parameters),
        family,
        schema,
        tuple(groups),
        anchor,
        layout.link.name,
        centre,
        kept,
    )
    exact = rough_kappa(fit.residuals, weights) > special.KAPPA_MAX / 10
    without_turns = replace(rows, theta=fit.theta, offset=None)
    notes = [alternative_note(layout, without_turns, fit.fitted, "bayes.regress")] + [
        IDENTICAL
    ] * exact
    notes += constant_notes(layout.location, rows, rows.table)
    notes += _skew_notes(layout, x) if tan_half else []
    notes += () if groups else rows.series_notes(fit.residuals)
    return spec, data, [point | extra for point in points], [*filter(None, notes)]
