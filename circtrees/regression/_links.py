"""Links: how two linear predictors give a direction, whatever the family."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from circtrees._types import FloatArray
from circtrees.data import Design


class Link(ABC):
    """`coefficients` are those of the location, and `x` holds its columns."""

    name: ClassVar[str]
    constant_in_x: ClassVar[bool]
    """Whether both predictors are linear in `x`, which then holds its own constant. Otherwise the
    first is the intercept mu0, and only the second is."""
    linear: ClassVar[bool] = False
    """Whether the direction is the predictors' sum, so that mu0 takes up a shift of the columns."""

    @abstractmethod
    def names(self, design: Design, taken: Sequence[str]) -> list[str]:
        """The name of each coefficient, avoiding those that are `taken`."""

    @abstractmethod
    def predictors(self, coefficients: FloatArray, x: FloatArray) -> list[Any]:
        """The two linear predictors of each row, for each column of coefficients if many."""

    @abstractmethod
    def direction(self, first: FloatArray, second: FloatArray) -> FloatArray:
        """The direction that the predictors give."""

    @abstractmethod
    def gradient(self, coefficients: FloatArray, x: FloatArray) -> FloatArray:
        """The derivative of each row's direction in the coefficients."""


class TanHalf(Link):
    """mu0 + 2 atan(x'beta). The coefficients are mu0, unless it is held at zero, and beta."""

    name = "tan_half"
    constant_in_x = False

    def names(self, design: Design, taken: Sequence[str]) -> list[str]:
        slopes = [f"`{name}`" if name in ("mu0", *taken) else name for name in design.slopes]
        return ["mu0"] * design.intercept + slopes

    def predictors(self, coefficients: FloatArray, x: FloatArray) -> list[Any]:
        mu0, slopes = np.split(coefficients, [len(coefficients) - x.shape[1]])
        return [mu0.sum(axis=0), x @ slopes]

    def direction(self, first: FloatArray, second: FloatArray) -> FloatArray:
        return first + 2 * np.arctan(second)

    def gradient(self, coefficients: FloatArray, x: FloatArray) -> FloatArray:
        slope = 2 / (1 + self.predictors(coefficients, x)[1] ** 2)
        return np.hstack([np.ones((len(x), len(coefficients) - x.shape[1])), x * slope[:, None]])


class Identity(TanHalf):
    """mu0 + x'beta, with the same coefficients. The direction is not wrapped."""

    name = "identity"
    linear = True

    def direction(self, first: FloatArray, second: FloatArray) -> FloatArray:
        return first + second

    def gradient(self, coefficients: FloatArray, x: FloatArray) -> FloatArray:
        return np.hstack([np.ones((len(x), len(coefficients) - x.shape[1])), x])


class MeanVector(Link):
    """The direction of B'x in the plane. The coefficients are the cosine's, then the sine's."""

    name = "mean_vector"
    constant_in_x = True

    def names(self, design: Design, taken: Sequence[str]) -> list[str]:
        return [f"{component}:{name}" for component in ("cos", "sin") for name in design.names]

    def predictors(self, coefficients: FloatArray, x: FloatArray) -> list[Any]:
        return [x @ half for half in np.split(coefficients, 2)]

    def direction(self, first: FloatArray, second: FloatArray) -> FloatArray:
        return np.arctan2(second, first)

    def gradient(self, coefficients: FloatArray, x: FloatArray) -> FloatArray:
        cos, sin = self.predictors(coefficients, x)
        square = np.maximum(cos * cos + sin * sin, 1e-200)
        return np.hstack([x * (-sin / square)[:, None], x * (cos / square)[:, None]])
