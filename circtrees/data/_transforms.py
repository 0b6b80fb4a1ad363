"""The terms of a formula that become several columns, or learn something from the training rows.

A transform is read from its text. All that it learns is one array of numbers, so it can be stored.
"""

import inspect
import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import pandas as pd
from formulaic.transforms import basis_spline, poly
from formulaic.transforms.cubic_spline import cubic_spline
from scipy.linalg import helmert

from circtrees._types import FloatArray
from circtrees.angles import TAU, Unit, as_unit
from circtrees.data import _expression as expression
from circtrees.data._table import place
from circtrees.data._values import to_angles, to_numbers
from circtrees.errors import (
    DataWarning,
    InputError,
    check_choice,
    check_count,
    check_number,
    plural,
    warn,
)

MAX_COLUMNS = 2_000
_MAX_DEGREE = 20


def constant(text: str) -> Any:
    """An option's value: a literal, or arithmetic on numbers such as 2 * np.pi."""
    try:
        return expression.literal(text)
    except InputError:
        if text == "pi" or not expression.columns_in(text):
            return float(expression.evaluate(text, pd.DataFrame({"pi": [math.pi]})).iloc[0])
        raise


def _size(name: str, text: str, low: int = 1, high: int = MAX_COLUMNS) -> int:
    count = check_count(name, constant(text), low)
    if count > high:
        raise InputError(f"{name} may be {high:,} at most; got {count:,}.")
    return count


def _optional_number(name: str, text: str) -> float | None:
    value = constant(text)
    return None if value is None else check_number(name, value)


def _counts(weights: FloatArray) -> FloatArray:
    """Whole weights stand for repeated rows; of others only the proportions matter here."""
    return weights if (weights == np.round(weights)).all() else weights / weights.mean()


def _quantiles(x: FloatArray, weights: FloatArray, q: FloatArray) -> FloatArray:
    """What `np.quantile` gives when each row is repeated by its weight."""
    order = np.argsort(x)
    ends = np.cumsum(_counts(weights)[order])
    rank = q * (ends[-1] - 1)
    below, above = (
        x[order[np.searchsorted(ends, np.floor(rank) + step, "right").clip(max=len(x) - 1)]]
        for step in (0, 1)
    )
    return below + (rank - np.floor(rank)) * (above - below)


class Transform(ABC):
    """The arguments of `__init__` are those of the term, each still as text."""

    inputs: tuple[str, ...]
    """The expressions that it reads."""
    suffixes: tuple[str, ...] = ("",)
    """What follows the term's text in the name of each of its columns."""
    learned_size = 0
    unit: Unit | None = None
    """The unit of the input, where that is an angle."""

    def read(self, values: pd.Series, wrap: bool) -> FloatArray:
        """One input as checked numbers."""
        return to_numbers(values) if self.unit is None else to_angles(values, self.unit, wrap=wrap)

    def learn(self, x: FloatArray, weights: FloatArray) -> FloatArray:
        """What must be remembered of the first input. Only called if `learned_size` is not 0."""
        return np.empty(0)

    @abstractmethod
    def apply(self, inputs: list[FloatArray], learned: FloatArray) -> list[FloatArray]:
        """The columns. A row with a missing input has NaN in them."""

    def _number_columns(self, count: int) -> None:
        self.suffixes = tuple(f"[{k}]" for k in range(1, count + 1))


class Number(Transform):
    def __init__(self, x: str) -> None:
        self.inputs = (x,)

    def apply(self, inputs: list[FloatArray], learned: FloatArray) -> list[FloatArray]:
        return inputs


class Scale(Number):
    learned_size = 2

    def __init__(self, x: str, center: str = "True", scale: str = "True") -> None:
        self.inputs = (x,)
        self.center, self.scale = constant(center), constant(scale)

    def learn(self, x: FloatArray, weights: FloatArray) -> FloatArray:
        counts = _counts(weights)
        if isinstance(self.center, bool):
            middle = float(np.average(x, weights=counts)) if self.center else 0.0
        else:
            middle = check_number("center", self.center)
        if not isinstance(self.scale, bool):
            return np.array([middle, check_number("scale", self.scale, 0, exclusive=True)])
        spread = math.sqrt(counts @ (x - middle) ** 2 / max(counts.sum() - 1, 1))
        if np.ptp(x) == 0 and self.center is True:
            return np.array([x[0], 1.0])
        return np.array([middle, spread if self.scale and spread else 1.0])

    def apply(self, inputs: list[FloatArray], learned: FloatArray) -> list[FloatArray]:
        return [(inputs[0] - learned[0]) / learned[1]]


class Center(Scale):
    def __init__(self, x: str) -> None:
        super().__init__(x, scale="False")


class Polynomial(Transform):
    def __init__(self, x: str, degree: str = "1", raw: str = "False") -> None:
        self.inputs = (x,)
        self.degree, self.raw = _size("degree", degree, high=_MAX_DEGREE), bool(constant(raw))
        self.learned_size = 0 if self.raw else 2 * (self.degree + 1)
        self._number_columns(self.degree)

    def learn(self, x: FloatArray, weights: FloatArray) -> FloatArray:
        """The recurrence of the orthogonal polynomials. formulaic's own takes no weights."""
        if len(np.unique(x)) <= self.degree:
            raise InputError(
                f"{self.inputs[0]!r} has too few distinct values for a polynomial of degree "
                f"{self.degree}. Lower the degree."
            )
        counts = _counts(weights)
        centres, norms = np.empty((2, self.degree + 1))
        before, current = np.zeros_like(x), np.ones_like(x)
        for k in range(self.degree + 1):
            norms[k] = counts @ current**2
            centres[k] = counts @ (x * current**2) / norms[k] if k < self.degree else 0
            ratio = norms[k] / norms[k - 1] if k else 0
            before, current = current, (x - centres[k]) * current - ratio * before
        return np.concatenate([centres, norms])

    def apply(self, inputs: list[FloatArray], learned: FloatArray) -> list[FloatArray]:
        centres, norms = learned.reshape(2, -1)
        state = {"alpha": centres, "norms2": norms}
        return list(np.asarray(poly(inputs[0], self.degree, self.raw, _state=state)).T)


class _Spline(Transform):
    """Learns its knots, the two boundaries included."""

    def _plan(self, x: str, df: str, knots: str, lower: str, upper: str, free: int) -> None:
        """`free` is the number of columns with no inner knot."""
        self.inputs = (x,)
        self.bounds = _optional_number("lower_bound", lower), _optional_number("upper_bound", upper)
        given = constant(knots)
        if given is not None and constant(df) is not None:
            raise InputError("A spline takes df or knots, not both.")
        self.knots = None
        if given is not None:
            listed = given if isinstance(given, list | tuple) else [given]
            self.knots = sorted(check_number("A knot", knot) for knot in listed)
            self.inner = len(self.knots)
        else:
            self.inner = _size("df", df, free) - free if df != "None" else max(3 - free, 0)
        self.learned_size = self.inner + 2
        self._number_columns(self.inner + free)

    def _inner_knots(self, x: FloatArray, weights: FloatArray, low: float, high: float) -> Any:
        inside = (x >= low) & (x <= high)
        if not inside.any():
            return np.full(self.inner, np.nan)
        q = np.linspace(0, 1, self.inner + 2)[1:-1]
        knots = _quantiles(x[inside], weights[inside], q)
        tied = not (np.diff([low, *knots, high]) > 0).all()
        return np.quantile(np.unique(x[inside]), q) if tied else knots

    def learn(self, x: FloatArray, weights: FloatArray) -> FloatArray:
        low = x.min() if self.bounds[0] is None else self.bounds[0]
        high = x.max() if self.bounds[1] is None else self.bounds[1]
        inner = self._inner_knots(x, weights, low, high) if self.knots is None else self.knots
        knots = np.array([low, *inner, high], dtype=float)
        if not (np.diff(knots) > 0).all():
            raise InputError(
                f"The knots of a spline in {self.inputs[0]!r} must differ and lie inside its "
                f"range, {low:g} to {high:g}. Lower df, or give other knots."
            )
        return knots


class BSpline(_Spline):
    def __init__(
        self,
        x: str,
        df: str = "None",
        knots: str = "None",
        degree: str = "3",
        lower_bound: str = "None",
        upper_bound: str = "None",
        extrapolation: str = "'extend'",
    ) -> None:
        self.degree = _size("degree", degree, high=_MAX_DEGREE)
        self.beyond = constant(extrapolation)
        check_choice("extrapolation", self.beyond, ("extend", "clip"))
        df = str(self.degree) if df == knots == "None" else df
        self._plan(x, df, knots, lower_bound, upper_bound, self.degree)

    def apply(self, inputs: list[FloatArray], learned: FloatArray) -> list[FloatArray]:
        x, low, high = inputs[0], learned[0], learned[-1]
        if self.beyond == "extend" and (outside := int(((x < low) | (x > high)).sum())):
            warn(
                f"{self.inputs[0]!r} is outside the range of its spline, {low:g} to {high:g}, in "
                f"{plural(outside, 'row')}. There the last piece is continued, and may swing far. "
                "ns() goes on in a straight line, and bs(..., extrapolation='clip') stays level.",
                DataWarning,
            )
        knots = np.pad(learned, self.degree, mode="edge").tolist()
        state = {"lower_bound": low, "upper_bound": high, "knots": knots}
        basis: Any = basis_spline(x, degree=self.degree, extrapolation=self.beyond, _state=state)
        return [np.asarray(values) for values in basis.values()]


class NaturalSpline(_Spline):
    """Column k is 1 at knot k and 0 at the others. The first knot has none: it is the baseline."""

    cyclic = False

    def __init__(
        self,
        x: str,
        df: str = "None",
        knots: str = "None",
        lower_bound: str = "None",
        upper_bound: str = "None",
    ) -> None:
        self._plan(x, df, knots, lower_bound, upper_bound, 1)

    def apply(self, inputs: list[FloatArray], learned: FloatArray) -> list[FloatArray]:
        x, low, high = inputs[0], learned[0], learned[-1]
        if len(learned) == 2 or not len(x):
            return [(x - low) / (high - low) for _ in self.suffixes]
        state = {"lower_bound": low, "upper_bound": high, "knots": learned, "constraints": None}
        gap = np.isnan(x)
        basis: Any = cubic_spline(np.where(gap, low, x), cyclic=self.cyclic, _state=state)
        return [np.where(gap, np.nan, values) for values in basis.values()][1:]


class CyclicSpline(NaturalSpline):
    cyclic = True

    def __init__(
        self,
        x: str,
        df: str = "None",
        period: str = "None",
        knots: str = "None",
        lower_bound: str = "None",
        upper_bound: str = "None",
    ) -> None:
        self.unit = None if period == "None" else as_unit(constant(period))
        if self.unit is not None and lower_bound == upper_bound == "None":
            lower_bound, upper_bound = "0", repr(self.unit.period)
        elif self.unit is not None or "None" in (lower_bound, upper_bound):
            raise InputError(
                "A cyclic spline must know where its ends meet. Give either the period, as in "
                "cc(hour, df=4, period=24), or both lower_bound and upper_bound."
            )
        self._plan(x, df, knots, lower_bound, upper_bound, 0)
        if self.inner < 2:
            raise InputError("A cyclic spline needs df of at least 2, or two knots.")

    def _inner_knots(self, x: FloatArray, weights: FloatArray, low: float, high: float) -> Any:
        return np.linspace(low, high, self.inner + 2)[1:-1]


class Circular(Transform):
    unit: Unit

    def __init__(self, x: str, period: str = "'radians'", order: str = "1") -> None:
        self.inputs = (x,)
        self.unit = as_unit(constant(period))
        self.orders = range(1, _size("order", order, high=MAX_COLUMNS // 2) + 1)
        self.suffixes = tuple(
            f"[{wave}{k if k > 1 else ''}]" for k in self.orders for wave in ("cos", "sin")
        )

    def apply(self, inputs: list[FloatArray], learned: FloatArray) -> list[FloatArray]:
        theta = self.unit.to_radians(inputs[0])
        waves = [wave(k * theta) for k in self.orders for wave in (np.cos, np.sin)]
        # sin(pi) must be zero, or a harmonic that the data cannot show would pass the rank check.
        return [np.where(np.abs(wave) < 1e-13 * TAU, 0.0, wave) for wave in waves]


class LogRatio(Transform):
    """The additive log-ratio: the log of each part over the last."""

    takes_zero = False

    def __init__(self, *parts: str) -> None:
        if len(parts) < 2:
            raise InputError("A composition has at least two parts, as in alr(sand, silt, clay).")
        self.inputs = parts
        last = expression.label(parts[-1])
        self.suffixes = tuple(f"[{expression.label(part)}/{last}]" for part in parts[:-1])

    def read(self, values: pd.Series, wrap: bool) -> FloatArray:
        part = to_numbers(values)
        negative = part < 0
        bad = negative if negative.any() or self.takes_zero else part == 0
        if bad.any():
            cure = (
                "The parts of a composition are amounts or shares; correct those rows."
                if negative.any()
                else "Zero has no logarithm. Write alpha(a, b, c, alpha=0.5), which allows it."
            )
            raise InputError(
                f"The part {values.name!r} is {'negative' if negative.any() else 'zero'} in "
                f"{plural(int(bad.sum()), 'row')}, first {place(values, int(bad.argmax()))}. {cure}"
            )
        return part

    def apply(self, inputs: list[FloatArray], learned: FloatArray) -> list[FloatArray]:
        return [np.log(part) - np.log(inputs[-1]) for part in inputs[:-1]]


class Alpha(LogRatio):
    """The alpha-transformation. At alpha = 0 it is the isometric log-ratio."""

    def __init__(self, *parts: str, alpha: str = "0.5") -> None:
        if parts and not expression.columns_in(parts[-1]):
            parts, alpha = parts[:-1], parts[-1]
        super().__init__(*parts)
        self.alpha = check_number("alpha", constant(alpha), -1, 1)
        self.takes_zero = self.alpha > 0
        self._number_columns(len(parts) - 1)

    def apply(self, inputs: list[FloatArray], learned: FloatArray) -> list[FloatArray]:
        parts = np.array(inputs)
        if empty := np.count_nonzero(parts.sum(axis=0) == 0):
            raise InputError(
                f"All of {', '.join(self.inputs)} are zero in {plural(int(empty), 'row')}, so they "
                "have no shares. Leave those rows out."
            )
        if self.alpha == 0:
            return list(helmert(len(parts)) @ np.log(parts))
        powers = parts**self.alpha
        return list(helmert(len(parts)) @ (len(parts) * powers / powers.sum(axis=0)) / self.alpha)


TRANSFORMS: dict[str, Any] = {
    "scale": Scale,
    "center": Center,
    "poly": Polynomial,
    "bs": BSpline,
    "ns": NaturalSpline,
    "cr": NaturalSpline,
    "cc": CyclicSpline,
    "circular": Circular,
    "alr": LogRatio,
    "alpha": Alpha,
}


def construct(kind: Any, call: expression.Call, text: str) -> Any:
    """`kind` from the arguments of a term. An error says which term, and what it takes."""
    signature = inspect.signature(kind)
    try:
        signature.bind(*call.arguments, **call.options)
    except TypeError as error:
        usage = ", ".join(signature.parameters)
        raise InputError(f"Cannot use {text}: {error}. Write {call.name}({usage}).") from error
    try:
        return kind(*call.arguments, **call.options)
    except InputError as error:
        raise InputError(f"In {text}: {error}") from error
