"""The variables that a tree may split on, and their values as one matrix."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from circtrees._types import FloatArray, IntArray
from circtrees.angles import Unit, as_unit
from circtrees.data import (
    Part,
    as_call,
    covariate,
    evaluate,
    label,
    level_name,
    literal,
    to_angles,
    to_numbers,
)
from circtrees.errors import InputError, check_choice
from circtrees.tree.growth._rules import CATEGORICAL, CIRCULAR, NUMERIC

_COMPILED_KINDS = {
    "numeric": NUMERIC,
    "ordered": NUMERIC,
    "categorical": CATEGORICAL,
    "circular": CIRCULAR,
}


@dataclass(frozen=True)
class Request:
    """A variable as the user asked for it. With no `kind`, its values decide."""

    expression: str
    kind: str | None = None
    unit: Unit | None = None


@dataclass(frozen=True)
class Variable:
    """A variable as it was learned from the training rows."""

    expression: str
    kind: str
    levels: tuple[str, ...] = ()
    is_text: bool = False
    """Whether a factor's levels were text, rather than numbers or truth values."""
    unit: Unit | None = None
    from_one: bool = False
    """Whether a circular variable counts from 1 up to its period, as months do."""

    def __post_init__(self) -> None:
        check_choice("A variable's kind", self.kind, _COMPILED_KINDS)
        if (self.kind == "circular") != (self.unit is not None):
            raise InputError(f"{self.name!r} must have a period exactly if it is circular.")

    @property
    def name(self) -> str:
        return label(self.expression)

    def encode(self, values: pd.Series, *, wrap: bool) -> FloatArray:
        """Numbers, angles within one period, or level codes. NaN where missing or unseen."""
        if self.unit is not None:
            angles = to_angles(values, self.unit, wrap=wrap)
            if self.unit.is_radians:
                return self.unit.to_radians(angles)
            angles = np.mod(angles, self.unit.period)
            return np.where(angles == 0, self.unit.period, angles) if self.from_one else angles
        if self.kind == "numeric":
            return to_numbers(values)
        codes, seen = pd.factorize(values)
        known = {level: code for code, level in enumerate(self.levels)}
        return np.array([known.get(level_name(level), np.nan) for level in seen] + [np.nan])[codes]


def requests_in(part: Part) -> list[Request]:
    """The variables of a tree's formula: columns, expressions, `C(x)` and `circular(x, period)`."""
    for term in part.terms:
        if len(term) > 1:
            raise InputError(
                f"A tree finds interactions by itself; write {' + '.join(term)} "
                f"in place of {':'.join(term)}."
            )
    if not part.terms:
        raise InputError("The formula has no variable to split on. List some after the '~'.")
    return [_request(text) for text in part.factors]


def _request(text: str) -> Request:
    call = as_call(text)
    if call is None or call.name not in ("C", "ordered", "circular"):
        return Request(text)
    given = [*call.arguments, *call.options.values()]
    if call.name == "circular":
        if not call.arguments or len(given) > 2 or set(call.options) - {"period", "unit"}:
            raise InputError(f"Write circular(column, period), such as circular(hour, 24): {text}")
        unit = as_unit(literal(given[1]) if len(given) == 2 else "radians")
        return Request(given[0], "circular", unit)
    if len(given) != 1:
        raise InputError(f"In a tree, {call.name}() takes one column and nothing else: {text}")
    return Request(given[0], "categorical" if call.name == "C" else "ordered")


def learn_variables(
    requests: Sequence[Request], table: pd.DataFrame, *, wrap: bool
) -> tuple[tuple[Variable, ...], FloatArray]:
    """Settle each variable's kind and levels. Returns them and the (variables, rows) matrix."""
    variables, columns = [], np.empty((len(requests), len(table)))
    for request, out in zip(requests, columns, strict=True):
        values = evaluate(request.expression, table)
        if values.dtype == np.float64 and not values.to_numpy().flags.c_contiguous:
            values = values.copy()  # Each check would sweep the whole of a row-major array.
        if request.kind is None:
            values = covariate(values)
        variables.append(_learn(request, values, wrap))
        out[:] = variables[-1].encode(values, wrap=wrap)
    names = [variable.name for variable in variables]
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"{twice!r} is in the formula twice. Keep one, or copy the column.")
    return tuple(variables), columns


def _learn(request: Request, values: pd.Series, wrap: bool) -> Variable:
    if request.unit is not None:
        angles = to_angles(values, request.unit, wrap=wrap)
        from_one = bool((angles == request.unit.period).any() and not (angles <= 0).any())
        return Variable(request.expression, "circular", unit=request.unit, from_one=from_one)
    if request.kind is None and values.dtype.kind in "iufmMc":
        return Variable(request.expression, "numeric")
    seen = pd.factorize(values, sort=True)[1]
    ordered = getattr(values.dtype, "ordered", False)
    return Variable(
        request.expression,
        request.kind or ("ordered" if ordered else "categorical"),
        tuple(dict.fromkeys(level_name(level) for level in seen)),
        is_text=any(isinstance(level, str) for level in seen),
    )


def encode(variables: Sequence[Variable], table: pd.DataFrame, *, wrap: bool) -> FloatArray:
    """The (variables, rows) matrix of new rows."""
    columns = np.empty((len(variables), len(table)))
    for variable, out in zip(variables, columns, strict=True):
        out[:] = variable.encode(evaluate(variable.expression, table), wrap=wrap)
    return columns


def compiled_kinds(variables: Sequence[Variable]) -> IntArray:
    return np.array([_COMPILED_KINDS[variable.kind] for variable in variables], dtype=np.int64)
