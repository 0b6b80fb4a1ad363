"""From the classical fit of a regression to its default priors and its starting points."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from circtrees import special
from circtrees._types import FloatArray, IntArray
from circtrees.angles import resultant, wrap
from circtrees.bayes.models._family import HEADROOM, IDENTICAL, rough_gamma, rough_kappa
from circtrees.bayes.models._groups import Grouping
from circtrees.bayes.models._pooling import Pool
from circtrees.bayes.models._priors import Parameter, coefficient_scales, link_scales
from circtrees.bayes.models._projected import AXES
from circtrees.bayes.models._registry import bayesian_family
from circtrees.bayes.models._regression import AT_MEANS, RegressionSpec, classical_layout
from circtrees.bayes.models._spec import Inputs, Observed, Point
from circtrees.data import Rows, Schema, learn_group, quote
from circtrees.errors import InputError
from circtrees.families import Family, family_named
from circtrees.inference import series_notes
from circtrees.regression import CoefficientLayout, kept_predictors, rival_note

_MOST_RIVALS = 8


@dataclass(frozen=True, eq=False)
class _Classical:
    """A maximum-likelihood fit to `theta`."""

    theta: FloatArray
    points: list[FloatArray]
    """The best coefficients, their rivals, and the maximum nearest to no effect."""
    fitted: Family

    @property
    def residuals(self) -> FloatArray:
        return wrap(self.theta - self.fitted.location)

    def information(self, weights: FloatArray) -> float:
        """What an average row says of a turn."""
        step = 1e-7
        score = self.fitted.logpdf(self.theta + step) - self.fitted.logpdf(self.theta - step)
        return float(np.average((score / (2 * step)) ** 2, weights=weights))


def _classical(
    layout: CoefficientLayout,
    theta: FloatArray,
    weights: FloatArray,
    x: FloatArray,
    z: FloatArray | None,
) -> _Classical:
    problem = layout.prepare(theta, x, z, weights)
    best = problem.solve()
    if not np.isfinite(best.loglik):
        raise InputError("The likelihood overflows. Rescale the columns.")
    points = [best.coefficients, *best.rivals[:_MOST_RIVALS]]
    # On a weak signal the highest maximum may be a spike that holds none of the posterior.
    points.append(problem.solve(np.full(len(layout.names), np.nan)).coefficients)
    return _Classical(theta, points, layout.link.distribution(best.coefficients, x, z))


def _mean_turns(residuals: FloatArray, weights: FloatArray, codes: IntArray) -> FloatArray:
    """Each group's mean residual, about the mean of those."""
    sums = (np.bincount(codes, weights * f(residuals)) for f in (np.sin, np.cos))
    turns = np.arctan2(*sums)
    turns = wrap(turns - resultant(turns).mu)
    return turns - turns.mean()


def _parameters(
    family: str,
    layout: CoefficientLayout,
    fit: _Classical,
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
        if (slopes := layout.location.slopes) and link.link.linear:
            # A quarter turn leaves a level's effect nearly uniform. A slope may wind much further.
            found = fit.points[0][layout.location_size - len(slopes) : layout.location_size]
            scales = np.hypot(coefficient_scales(x, weights, math.pi / 2), 2 * found)
            parameters.append(Parameter.of("beta", "normal", scales, term=slopes))
        elif slopes:
            parameters.append(Parameter.of("beta", "cauchy", link_scales(x, weights), term=slopes))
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


def regression_spec(
    family: str, link: str, schema: Schema, rows: Rows, clusters: pd.Series | None
) -> tuple[RegressionSpec, Observed, list[Point], list[str]]:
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
    variables, codes = list(schema.groups), [group.codes(rows.table) for group in schema.groups]
    if clusters is not None:
        variables.append(learn_group(quote(clusters.name), clusters.to_frame()))
        codes.append(variables[-1].codes(clusters.to_frame()))
    names = [re.sub(r"[\W_]+", "_", group.name).strip("_") or "group" for group in variables]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"The rows are grouped by {twice[0]!r} twice. Name it once.")

    fit = _classical(layout, theta, weights, x, z)
    spread = max(math.sqrt(2 * resultant(theta, weights).variance), 1e-5)
    turns = [np.zeros(len(group.levels)) for group in variables]
    for _ in range(2 if codes else 0):
        residuals = fit.residuals
        for i, own in enumerate(codes):
            residuals = residuals + turns[i][own]
            turns[i] = _mean_turns(residuals, weights, own)
            residuals = residuals - turns[i][own]
        turned = sum(turn[own] for turn, own in zip(turns, codes, strict=True))
        fit = _classical(layout, wrap(theta - turned), weights, x, z)

    centred = layout.link.link.linear and layout.location.intercept and x.shape[1]
    centre = np.average(x, axis=0, weights=weights) if centred else None
    parameters = _parameters(family, layout, fit, weights, x, z, centre)
    points = [_point(parameters, coefficients) for coefficients in fit.points]
    if centre is not None:
        for point in points:
            point[AT_MEANS] = wrap(point[AT_MEANS] + centre @ point["beta"])
    best, extra, groups = points[0], {}, []
    for shared in bayesian_family(family).shared:
        parameters.append(shared)
        extra[shared.name] = np.zeros(shared.shape)
    for name, group, own, turn in zip(names, variables, codes, turns, strict=True):
        errors = 1 / np.sqrt(np.bincount(own, weights) * fit.information(weights) + 0.1)
        groups.append(Grouping(name, group.levels, Pool(turn, errors)))
        parameters.append(Parameter.of(f"sd_{name}", "gamma", spread))
        extra[f"sd_{name}"] = np.array(max(turn.std(), spread / 100))
    level = best.get("mu0", best.get(AT_MEANS, 0.0))
    anchor = np.array(best["beta"] @ (x.T * weights @ x) if layout.link.projected else level)
    kept = kept_predictors(rows, schema.designs[:1])
    spec = RegressionSpec(
        tuple(parameters),
        family,
        schema,
        tuple(groups),
        anchor,
        layout.link.link.name,
        centre,
        kept,
    )
    inputs = Inputs(len(x), x, z, rows.offset, np.column_stack(codes) if codes else None)
    exact = rough_kappa(fit.residuals, weights) > special.KAPPA_MAX / 10
    data = Observed(rows.theta.copy(), weights.copy(), inputs)
    without_turns = replace(rows, theta=fit.theta, offset=None)
    notes = [rival_note(layout, without_turns, fit.fitted, "bayes.regress")] + [IDENTICAL] * exact
    notes += () if groups else series_notes(fit.residuals)
    return spec, data, [point | extra for point in points], [*filter(None, notes)]
