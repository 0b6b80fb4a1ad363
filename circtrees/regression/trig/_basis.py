"""Circular predictors as columns of cosines and sines, and whether the data can support them."""

import itertools
import math

import numpy as np

from circtrees._types import FloatArray
from circtrees.angles import RADIANS, TAU, Unit
from circtrees.data import INTERCEPT, Design, Part, Variable, as_call, first_dependence, triangle
from circtrees.errors import InputError, Note, cure, listing, plural

MAX_COLUMNS = 401

# The least singular value of the columns, which is 1 where the predictors fill their circles.
# Its inverse is how much further noise can move the curve than it would then.
_HOPELESS = 1e-4
_SHAKY = 1e-2


def circular_terms(part: Part, unit: Unit, order: int) -> Part:
    """Every predictor as `circular(u, period, order)`, by default with `unit` and `order`."""
    if not part.intercept or not part.terms:
        raise InputError(
            "A trigonometric regression takes a constant and at least one circular predictor, "
            "as in 'v ~ u' or 'v ~ u + circular(hour, 24)'."
        )

    def spelled_out(text: str) -> str:
        call = as_call(text)
        if call is None or call.name != "circular":
            return f"circular({text}, {unit.argument!r}, {order})"
        given = {*("x", "period", "order")[: len(call.arguments)], *call.options}
        period = "" if given & {"period", "unit"} else f", period={unit.argument!r}"
        return (
            text.rstrip().removesuffix(")")
            + period
            + f", order={order}" * given.isdisjoint({"order", "harmonics"})
            + ")"
        )

    return Part(tuple(tuple(map(spelled_out, term)) for term in part.terms), intercept=True)


def _order(predictor: Variable) -> int:
    return len(predictor.column_names(full=True)) // 2


def _harmonics(predictor: Variable, theta: FloatArray) -> FloatArray:
    phases = np.arange(1, _order(predictor) + 1)[:, None] * theta
    return np.concatenate([np.cos(phases), np.sin(phases)])


def column_names(design: Design) -> list[str]:
    """A constant, then each term: a predictor's cosines and sines, or products of several's."""
    each = [
        [
            f"{f}({f'{k}*' * (k > 1)}{p.name})"
            for f in ("cos", "sin")
            for k in range(1, _order(p) + 1)
        ]
        for p in design.factors
    ]
    products = (itertools.product(*(each[i] for i in term)) for term in design.terms)
    return [INTERCEPT, *map(":".join, itertools.chain(*products))]


def basis_matrix(design: Design, angles: FloatArray) -> FloatArray:
    """(columns, rows), in the order of `column_names`, from predictors in radians."""
    harmonics = [list(_harmonics(*pair)) for pair in zip(design.factors, angles, strict=True)]
    return design.products(angles.shape[1], lambda i, _: harmonics[i], intercept=True).T


def covered_arc(theta: FloatArray) -> tuple[float, float]:
    """The start and the length of the shortest arc that holds every angle."""
    ordered = np.sort(theta)
    gaps = np.diff(ordered, prepend=ordered[-1] - TAU)
    return float(ordered[gaps.argmax()]), float(TAU - gaps.max())


def check_support(design: Design, angles: FloatArray, weights: FloatArray) -> list[Note]:
    """Refuse predictors that cannot tell the columns apart. Returns notes about the others."""
    if (width := len(design.names)) > MAX_COLUMNS:
        raise InputError(
            f"The model has {width:,} columns, and the limit is {MAX_COLUMNS}. "
            "Lower the order, or use fewer interactions."
        )
    notes = []
    for predictor, theta in zip(design.factors, angles, strict=True):
        x = np.vstack([np.ones(len(theta)), math.sqrt(2) * _harmonics(predictor, theta)])
        least = np.linalg.svd(triangle(x.T, weights), compute_uv=False)[-1]
        if least < _HOPELESS:
            raise InputError(_thin_cover(predictor, theta, "so the curve is not determined"))
        if least < _SHAKY:
            effect = (
                "so the coefficients are unstable, and the curve holds only where there is data"
            )
            notes.append(
                Note(f"thin_cover:{predictor.name}", _thin_cover(predictor, theta, effect))
            )
    if len(design.terms) > 1 or len(design.terms[0]) > 1:
        r = triangle(basis_matrix(design, angles).T, weights)
        weak = np.flatnonzero(np.diag(r) < _HOPELESS / 100)[:1].tolist()
        if tied := first_dependence(r) or weak:
            names = column_names(design)
            raise InputError(
                f"The predictors are collinear: {listing(names[j] for j in tied)} cannot be "
                "told from the rest. Take a term out of the formula, or lower the order."
            )
    return notes


def _thin_cover(predictor: Variable, theta: FloatArray, effect: str) -> str:
    unit, order = predictor.unit or RADIANS, _order(predictor)
    cures = [f"Lower {cure('harmonics', '--harmonics')}"] if order > 1 else []
    distinct = len(np.unique(np.round(theta, 9)))
    if distinct <= 2 * order:
        advice = " or ".join([*cures, "use data with more of them"])
        return (
            f"{predictor.name!r} takes {plural(distinct, 'distinct value')}, and order {order} "
            f"needs at least {2 * order + 1}. {advice[0].upper()}{advice[1:]}."
        )
    arc = covered_arc(theta)[1]
    cover = (
        f"covers an arc of only {arc * unit.per_radian:.3g} ({unit.name}; {arc / TAU:.0%} of the "
        "circle): too short"
        if arc < 0.75 * TAU
        else "covers the circle with arcs too short"
    )
    cures.append("use regress, which takes it as a straight line")
    advice = ", or ".join(cures)
    return (
        f"{predictor.name!r} {cover} for order {order}, {effect}. "
        f"{advice[0].upper()}{advice[1:]}. "
        f"If it is in another unit, write circular({predictor.expression}, period)."
    )
