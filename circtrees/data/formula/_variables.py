"""One term of a formula, what it learned from the training rows, and its values in new ones."""

import functools
import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np
import pandas as pd

from circtrees._types import FloatArray, IntArray
from circtrees.angles import Unit
from circtrees.data.formula._expression import as_call, columns_in, evaluate, label
from circtrees.data.formula._levels import Categorical, match_levels
from circtrees.data.formula._terms import read_term
from circtrees.data.formula._transforms import Circular, Number, Transform
from circtrees.data.values._convert import covariate, to_angles, to_numbers
from circtrees.data.values._table import level_name
from circtrees.data.values._times import format_days, to_days
from circtrees.data.values._warnings import warn_of_run_together
from circtrees.errors import InputError, check_choice, listing

ANGLE_RESOLUTION = 1e-10
"""The share of a turn within which two values of a circular variable may be one angle."""


@dataclass(frozen=True, eq=False)
class Variable:
    """A tree splits on its `values`, a regression takes its `columns`, a group its `codes`."""

    text: str
    kind: str
    levels: tuple[str, ...] = ()
    learned: FloatArray = field(default_factory=lambda: np.empty(0))
    """Knots, or the constants of a scaling or a polynomial."""
    from_one: bool = False
    """Whether a circular variable counts from 1 up to its period, as months do."""
    origin: float | None = None
    """For dates, the day since 1970 from which a regression counts them. None for all else."""
    constant: bool = False
    """Whether a regressor had one value in every training row, so that it can have no effect."""

    def __post_init__(self) -> None:
        check_choice(
            "A variable's kind", self.kind, ("numeric", "ordered", "categorical", "circular")
        )
        coder = self.coder
        if isinstance(coder, Categorical):
            sound = self.is_factor and len(set(self.levels)) == len(self.levels)
        else:
            sound = not self.is_factor and np.shape(self.learned) == (coder.learned_size,)
        sound = sound and (self.kind == "circular") == isinstance(coder, Circular)
        if not sound or not np.isfinite([*self.learned.flat, self.origin or 0]).all():
            raise InputError(f"The levels or constants of {self.text!r} do not fit it.")
        self.learned.flags.writeable = False

    @property
    def is_factor(self) -> bool:
        return self.kind in ("ordered", "categorical")

    @property
    def is_cyclic(self) -> bool:
        """Whether it is an angle or a cyclic spline, whose columns come back to their start."""
        return self.kind == "circular" or getattr(self.coder, "cyclic", False)

    @functools.cached_property
    def coder(self) -> Transform | Categorical:
        coder = read_term(self.text)
        return Categorical(self.text) if self.is_factor and type(coder) is Number else coder

    @property
    def expression(self) -> str:
        """What the term is a function of: `hour` for `circular(hour, 24)`."""
        return self.coder.inputs[0]

    @property
    def name(self) -> str:
        return label(self.expression)

    @property
    def unit(self) -> Unit | None:
        return getattr(self.coder, "unit", None)

    def codes(self, table: pd.DataFrame) -> IntArray:
        """Each row's level: -1 where it is missing, and one past the last where it is new."""
        return match_levels(evaluate(self.expression, table), self.levels)

    def unseen(self, table: pd.DataFrame) -> Counter[str]:
        """How many rows have each level that is new."""
        if not self.is_factor:
            return Counter()
        new = evaluate(self.expression, table)[self.codes(table) == len(self.levels)]
        return Counter(map(level_name, new))

    def format(self, value: float) -> str:
        """One of its `values` in words: a level, a date, or a number to six significant digits."""
        if self.is_factor:
            return self.levels[int(value)]
        if self.origin is not None:
            return format_days(value)
        return f"{value:.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:z.6g}"

    def values(self, column: pd.Series, wrap: bool) -> FloatArray:
        """Numbers, days since 1970, angles within one period, or level codes.

        NaN where a value is missing, and inf where a level is new.
        """
        if self.is_factor:
            places = np.append(np.arange(float(len(self.levels))), [np.inf, np.nan])
            return places[match_levels(column, self.levels)]
        if (unit := self.unit) is None:
            return to_numbers(column) if self.origin is None else to_days(column)
        angles = to_angles(column, unit, wrap=wrap)
        if unit.is_radians:
            return unit.to_radians(angles)
        angles = np.mod(angles, unit.period)
        return np.where(angles == 0, unit.period, angles) if self.from_one else angles

    def column_names(self, full: bool) -> list[str]:
        """`full` asks a factor for a column for each level, and not for each contrast."""
        coder = self.coder
        ends = (
            coder.suffixes(self.levels, full) if isinstance(coder, Categorical) else coder.suffixes
        )
        if self.origin is not None and type(coder) is Number:
            ends = [f"[days from {format_days(self.origin)}]"]
        return [label(self.text) + end for end in ends]

    def columns(self, table: pd.DataFrame, full: bool, wrap: bool) -> list[FloatArray]:
        coder = self.coder
        values = [evaluate(text, table) for text in coder.inputs]
        if isinstance(coder, Categorical):
            return coder.apply(coder.codes(values[0], self.levels), self.levels, full)
        if self.origin is not None:
            return coder.apply([to_days(values[0]) - self.origin], self.learned)
        return coder.apply([coder.read(one, wrap) for one in values], self.learned)

    @property
    def base(self) -> str:
        """The level that a factor's others are set against."""
        return getattr(self.coder, "base", None) or self.levels[0]

    def numbers(self, table: pd.DataFrame) -> FloatArray:
        """What a term of one number or angle is a function of."""
        values = evaluate(self.expression, table)
        if self.origin is not None:
            return to_days(values) - self.origin
        return cast(Transform, self.coder).read(values, wrap=True)

    def columns_at(self, values: Any, full: bool = True) -> list[FloatArray]:
        """`columns` at these `numbers`, or at these places among the levels."""
        if isinstance(coder := self.coder, Categorical):
            return coder.apply(values, self.levels, full)
        return coder.apply([values], self.learned)


def columns_of(*terms: str) -> list[str]:
    """The table's columns that these terms read, each once."""
    texts = (text for term in terms for text in read_term(term).inputs)
    return list(dict.fromkeys(name for text in texts for name in columns_in(text)))


def _factor(text: str, values: pd.Series) -> Variable:
    coder, call = read_term(text), as_call(text)
    if isinstance(coder, Categorical):
        ordered = call is not None and call.name == "ordered"
    else:
        coder, ordered = Categorical(text), getattr(values.dtype, "ordered", False)
    return Variable(text, "ordered" if ordered else "categorical", coder.learn(values))


def _is_constant(values: pd.Series) -> bool:
    """Whether the values that are not missing are all the same. The first look is the quick one."""
    return all(some.nunique() <= 1 for some in (values.iloc[:20], values))


def learn_regressor(text: str, table: pd.DataFrame, weights: FloatArray, wrap: bool) -> Variable:
    """Learn levels, knots or scalings from complete rows. Weights count as repeated rows."""
    coder = read_term(text)
    values = evaluate(coder.inputs[0], table)
    if isinstance(coder, Transform) and coder.unit is None:
        values = covariate(values)
    labels = type(coder) is Number and values.dtype.kind not in "biufmMc"
    if labels or isinstance(coder, Categorical):
        if len((factor := _factor(text, values)).levels) < 2:
            raise InputError(
                f"{values.name!r} is {listing(factor.levels)} in every row used, so it can explain "
                "nothing. Take it out of the formula."
            )
        return factor
    origin = None
    if values.dtype.kind == "M" and coder.unit is None and len(coder.inputs) == 1:
        # Far from its origin a predictor saturates the link, so dates count from their middle.
        days = to_days(values)
        steps = 1 if np.ptp(days) > 30 else 1440
        origin = round(float(np.average(days, weights=weights)) * steps) / steps
        values = pd.Series(days - origin, name=values.name)
    elif coder.unit is None:
        warn_of_run_together(values)
    if not coder.learned_size:
        kind = "circular" if isinstance(coder, Circular) else "numeric"
        constant = type(coder) is Number and _is_constant(values)
        return Variable(text, kind, origin=origin, constant=constant)
    with np.errstate(all="ignore"):
        learned = coder.learn(coder.read(values, wrap), weights)
    return Variable(text, "numeric", learned=learned, origin=origin)


def learn_split(text: str, table: pd.DataFrame, wrap: bool) -> tuple[Variable, FloatArray]:
    """A variable to split on, and its values. A tree has no use for contrasts, knots or scales."""
    coder = read_term(text)
    if len(coder.inputs) > 1:
        raise InputError(
            f"A tree splits on one variable at a time. Write each part of {text} alone."
        )
    values = evaluate(source := coder.inputs[0], table)
    if values.dtype == np.float64 and not values.to_numpy().flags.c_contiguous:
        values = values.copy()  # Each check would sweep the whole of a row-major array.
    if isinstance(coder, Categorical):
        variable = _factor(text, values)
    elif coder.unit is not None:
        angles, period = to_angles(values, coder.unit, wrap=wrap), coder.unit.period
        from_one = bool((angles == period).any() and not (angles <= 0).any())
        given = coder.unit.argument if coder.unit.axial else period
        variable = Variable(f"circular({source}, {given!r})", "circular", from_one=from_one)
        return variable, _one_spelling(variable.values(values, wrap), coder.unit, from_one)
    elif (values := covariate(values)).dtype.kind in "iufmMc":
        variable = Variable(source, "numeric", origin=0.0 if values.dtype.kind == "M" else None)
    else:
        variable = _factor(source, values)
    return variable, variable.values(values, wrap)


def _one_spelling(angles: FloatArray, unit: Unit, from_one: bool) -> FloatArray:
    """Round off the error by which 240 and -120 degrees differ, so that no split can part them."""
    digits = math.ceil(-math.log10(ANGLE_RESOLUTION * unit.period))
    angles, ends = angles.round(digits), np.round([unit.start, unit.start + unit.period], digits)
    angles[np.isin(angles, ends)] = unit.start + unit.period * (from_one or unit.is_radians)
    return angles


def learn_group(text: str, table: pd.DataFrame) -> Variable:
    """The labels by which rows are grouped, whether they are text or numbers."""
    group = _factor(text, values := evaluate(read_term(text).inputs[0], table))
    if len(group.levels) < 2:
        raise InputError(
            f"{values.name!r} is {listing(group.levels)} in every row used, so there are no groups "
            "to compare. Leave it out."
        )
    return group
