"""Spline terms: their knots are ours, and their bases formulaic's."""

from typing import Any

import numpy as np
from formulaic.transforms import basis_spline
from formulaic.transforms.cubic_spline import cubic_spline

from circtrees._types import FloatArray
from circtrees.angles import as_unit
from circtrees.data.formula._transforms import (
    MAX_DEGREE,
    Transform,
    as_counts,
    constant,
    size_option,
)
from circtrees.errors import DataWarning, InputError, check_choice, check_number, plural, warn


def _optional_number(name: str, text: str) -> float | None:
    value = constant(text)
    return None if value is None else check_number(name, value)


def _quantiles(x: FloatArray, weights: FloatArray, q: FloatArray) -> FloatArray:
    """What `np.quantile` gives when each row is repeated by its weight."""
    order = np.argsort(x)
    ends = np.cumsum(as_counts(weights)[order])
    rank = q * (ends[-1] - 1)
    below, above = (
        x[order[np.searchsorted(ends, np.floor(rank) + step, "right").clip(max=len(x) - 1)]]
        for step in (0, 1)
    )
    return below + (rank - np.floor(rank)) * (above - below)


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
            self.inner = size_option("df", df, free) - free if df != "None" else max(3 - free, 0)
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
        self.degree = size_option("degree", degree, high=MAX_DEGREE)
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
