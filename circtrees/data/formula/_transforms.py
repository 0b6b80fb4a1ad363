"""The terms of a formula that become several columns, or learn something from the training rows.

A transform is read from its text. All that it learns is one array of numbers, so it can be stored.
"""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import pandas as pd
from formulaic.transforms import poly

from circtrees._types import FloatArray
from circtrees.angles import TAU, Unit, as_unit
from circtrees.data.formula import _expression as expression
from circtrees.data.values._convert import to_angles, to_numbers
from circtrees.errors import InputError, check_count, check_number, renamed

MAX_COLUMNS = 2_000
MAX_DEGREE = 20


def constant(text: str) -> Any:
    """An option's value: a literal, or arithmetic on numbers such as 2 * np.pi."""
    try:
        return expression.literal(text)
    except InputError:
        if text == "pi" or not expression.columns_in(text):
            return float(expression.evaluate(text, pd.DataFrame({"pi": [math.pi]})).iloc[0])
        raise


def size_option(name: str, text: str, low: int = 1, high: int = MAX_COLUMNS) -> int:
    count = check_count(name, constant(text), low)
    if count > high:
        raise InputError(f"{name} may be {high:,} at most; got {count:,}.")
    return count


def as_counts(weights: FloatArray) -> FloatArray:
    """Whole weights stand for repeated rows; of others only the proportions matter here."""
    return weights if (weights == np.round(weights)).all() else weights / weights.mean()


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
        counts = as_counts(weights)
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
        self.degree, self.raw = size_option("degree", degree, high=MAX_DEGREE), bool(constant(raw))
        self.learned_size = 0 if self.raw else 2 * (self.degree + 1)
        self._number_columns(self.degree)

    def learn(self, x: FloatArray, weights: FloatArray) -> FloatArray:
        """The recurrence of the orthogonal polynomials. formulaic's own takes no weights."""
        if len(np.unique(x)) <= self.degree:
            raise InputError(
                f"{self.inputs[0]!r} has too few distinct values for a polynomial of degree "
                f"{self.degree}. Lower the degree."
            )
        counts = as_counts(weights)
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


class Circular(Transform):
    unit: Unit

    def __init__(
        self, x: str, period: str = "", harmonics: str = "", *, unit: str = "", order: str = ""
    ) -> None:
        if period and unit:
            raise InputError("period and unit say the same thing. Give one of them.")
        self.inputs = (x,)
        self.unit = as_unit(constant(period or unit or "'radians'"))
        count = renamed("harmonics", harmonics or None, "order", order or None) or "1"
        name = "order" if order else "harmonics"
        self.orders = range(1, size_option(name, count, high=MAX_COLUMNS // 2) + 1)
        self.suffixes = tuple(
            f"[{f}{k if k > 1 else ''}]" for k in self.orders for f in ("cos", "sin")
        )

    def apply(self, inputs: list[FloatArray], learned: FloatArray) -> list[FloatArray]:
        theta = self.unit.to_radians(inputs[0])
        harmonics = [f(k * theta) for k in self.orders for f in (np.cos, np.sin)]
        # sin(pi) must be zero, or a harmonic that the data cannot show would pass the rank check.
        return [np.where(np.abs(f) < 1e-13 * TAU, 0.0, f) for f in harmonics]
