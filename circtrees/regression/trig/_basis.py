"""Circular predictors as columns of cosines and sines, and whether the data can support them."""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from circtrees._types import FloatArray
from circtrees.angles import TAU, Unit
from circtrees.data import (
    INTERCEPT,
    Circular,
    Part,
    as_call,
    columns_in,
    construct,
    evaluate,
    first_dependence,
    label,
    to_angles,
    triangle,
)
from circtrees.errors import InputError, check_count, cure, listing, plural

MAX_COLUMNS = 401

# The least singular value of the columns, which is 1 where the predictors fill their circles.
# Its inverse is how much further noise can move the curve than it would then.
_HOPELESS = 1e-4
_SHAKY = 1e-2


@dataclass(frozen=True)
class Predictor:
    """An expression that gives angles in `unit`, and how many of its harmonics are used."""

    text: str
    unit: Unit
    order: int

    def __post_init__(self) -> None:
        check_count("order", self.order)

    @property
    def label(self) -> str:
        return label(self.text)

    @property
    def names(self) -> list[str]:
        multiples = ["", *(f"{k}*" for k in range(2, self.order + 1))]
        return [f"{component}({k}{self.label})" for component in ("cos", "sin") for k in multiples]

    def columns(self, theta: FloatArray) -> FloatArray:
        phases = np.arange(1, self.order + 1)[:, None] * theta
        return np.concatenate([np.cos(phases), np.sin(phases)])


@dataclass(frozen=True)
class Basis:
    """A constant, then each term: the harmonics of a predictor, or the products of several's."""

    predictors: tuple[Predictor, ...]
    terms: tuple[tuple[int, ...], ...]
    wrap: bool

    def __post_init__(self) -> None:
        known = range(len(self.predictors))
        if not self.terms or not all(t and all(i in known for i in t) for t in self.terms):
            raise InputError("The terms of a trigonometric regression do not match its predictors.")
        if self.width > MAX_COLUMNS:
            raise InputError(
                f"The model has {self.width:,} columns, and the limit is {MAX_COLUMNS}. "
                "Lower the order, or use fewer interactions."
            )

    @property
    def width(self) -> int:
        return 1 + sum(math.prod(2 * self.predictors[i].order for i in t) for t in self.terms)

    @property
    def names(self) -> list[str]:
        each = (itertools.product(*(self.predictors[i].names for i in t)) for t in self.terms)
        return [INTERCEPT, *map(":".join, itertools.chain(*each))]

    @property
    def columns(self) -> list[str]:
        """The table's columns that it reads, each once."""
        return list(dict.fromkeys(c for p in self.predictors for c in columns_in(p.text)))

    def read(self, table: pd.DataFrame) -> FloatArray:
        """The predictors in radians, (predictors, rows), with NaN where one is missing."""
        values = ((p.unit, evaluate(p.text, table)) for p in self.predictors)
        return np.array([unit.to_radians(to_angles(v, unit, wrap=self.wrap)) for unit, v in values])

    def matrix(self, angles: FloatArray) -> FloatArray:
        """The design, (columns, rows), for the result of `read`."""
        harmonics = [p.columns(theta) for p, theta in zip(self.predictors, angles, strict=True)]
        products = (itertools.product(*(harmonics[i] for i in term)) for term in self.terms)
        return np.array([np.ones(angles.shape[1]), *map(math.prod, itertools.chain(*products))])


def read_basis(part: Part, unit: Unit, order: int, wrap: bool) -> Basis:
    """The basis for a formula. `circular(u, period, order)` overrides `unit` and `order`."""
    if not part.intercept or not part.terms:
        raise InputError(
            "A trigonometric regression takes a constant and at least one circular predictor, "
            "as in 'v ~ u' or 'v ~ u + circular(hour, 24)'."
        )
    predictors = []
    for text in part.factors:
        predictor, call = Predictor(text, unit, order), as_call(text)
        if call is not None and call.name == "circular":
            term = construct(Circular, call, text)
            given = {*("x", "period", "order")[: len(call.arguments)], *call.options}
            predictor = replace(
                predictor,
                text=term.inputs[0],
                unit=term.unit if "period" in given else unit,
                order=len(term.orders) if "order" in given else order,
            )
        predictors.append(predictor)
    terms = tuple(tuple(map(part.factors.index, term)) for term in part.terms)
    return Basis(tuple(predictors), terms, bool(wrap))


def covered_arc(theta: FloatArray) -> tuple[float, float]:
    """The start and the length of the shortest arc that holds every angle."""
    ordered = np.sort(theta)
    gaps = np.diff(ordered, prepend=ordered[-1] - TAU)
    return float(ordered[gaps.argmax()]), float(TAU - gaps.max())


def check_support(basis: Basis, angles: FloatArray, weights: FloatArray) -> list[str]:
    """Refuse predictors that cannot tell the columns apart. Returns notes about the others."""
    notes = []
    for predictor, theta in zip(basis.predictors, angles, strict=True):
        design = np.vstack([np.ones(len(theta)), math.sqrt(2) * predictor.columns(theta)])
        least = np.linalg.svd(triangle(design.T, weights), compute_uv=False)[-1]
        if least < _HOPELESS:
            raise InputError(_thin_cover(predictor, theta, "so the curve is not determined"))
        if least < _SHAKY:
            effect = (
                "so the coefficients are unstable, and the curve holds only where there is data"
            )
            notes.append(_thin_cover(predictor, theta, effect))
    if len(basis.terms) > 1 or len(basis.terms[0]) > 1:
        r = triangle(basis.matrix(angles).T, weights)
        weak = np.flatnonzero(np.diag(r) < _HOPELESS / 100)[:1].tolist()
        if tied := first_dependence(r) or weak:
            raise InputError(
                f"The predictors are collinear: {listing(basis.names[j] for j in tied)} cannot be "
                "told from the rest. Take a term out of the formula, or lower the order."
            )
    return notes


def _thin_cover(predictor: Predictor, theta: FloatArray, effect: str) -> str:
    unit, order = predictor.unit, predictor.order
    cures = [f"Lower {cure('order', '--order')}"] if order > 1 else []
    distinct = len(np.unique(np.round(theta, 9)))
    if distinct <= 2 * order:
        advice = " or ".join([*cures, "use data with more of them"])
        return (
            f"{predictor.label!r} takes {plural(distinct, 'distinct value')}, and order {order} "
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
        f"{predictor.label!r} {cover} for order {order}, {effect}. "
        f"{advice[0].upper()}{advice[1:]}. "
        f"If it is in another unit, write circular({predictor.text}, period)."
    )
