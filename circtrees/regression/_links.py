"""Links: how linear predictors give a direction, whatever the family."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from circtrees import families
from circtrees._types import FloatArray
from circtrees.data import Design


class Link(ABC):
    """`coefficients` are those of the location, and `x` holds its columns."""

    name: str
    count = 2
    """How many linear predictors it has."""
    constant_in_x: ClassVar[bool]
    """Whether all predictors are linear in `x`, which then holds its own constant. Otherwise the
    first is the intercept mu0, and only the second is."""
    linear: ClassVar[bool] = False
    """Whether the direction is the predictors' sum, so that mu0 takes up a shift of the columns."""

    @abstractmethod
    def names(self, design: Design, taken: Sequence[str]) -> list[str]:
        """The name of each coefficient, avoiding those that are `taken`."""

    @abstractmethod
    def predictors(self, coefficients: FloatArray, x: FloatArray) -> list[Any]:
        """The linear predictors of each row, for each column of coefficients if many."""

    @abstractmethod
    def direction(self, *predictors: FloatArray) -> FloatArray:
        """The direction that the predictors give."""

    @abstractmethod
    def gradient(self, coefficients: FloatArray, x: FloatArray) -> FloatArray:
        """The derivative of each row's direction in the coefficients."""

    def contains(self, other: "Link") -> bool:
        """Whether this can give all that the other gives on the same columns."""
        return self.name == other.name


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

    def direction(self, *predictors: FloatArray) -> FloatArray:
        return predictors[0] + 2 * np.arctan(predictors[1])

    def gradient(self, coefficients: FloatArray, x: FloatArray) -> FloatArray:
        slope = 2 / (1 + self.predictors(coefficients, x)[1] ** 2)
        return np.hstack([np.ones((len(x), len(coefficients) - x.shape[1])), x * slope[:, None]])


class Identity(TanHalf):
    """mu0 + x'beta, with the same coefficients. The direction is not wrapped."""

    name = "identity"
    linear = True

    def direction(self, *predictors: FloatArray) -> FloatArray:
        return predictors[0] + predictors[1]

    def gradient(self, coefficients: FloatArray, x: FloatArray) -> FloatArray:
        return np.hstack([np.ones((len(x), len(coefficients) - x.shape[1])), x])


class MeanVector(Link):
    """The direction of B'x in the plane. The coefficients are the cosine's, then the sine's."""

    name = "mean_vector"
    constant_in_x = True

    def names(self, design: Design, taken: Sequence[str]) -> list[str]:
        return [f"{component}:{name}" for component in ("cos", "sin") for name in design.names]

    def predictors(self, coefficients: FloatArray, x: FloatArray) -> list[Any]:
        return [x @ part for part in np.split(coefficients, self.count)]

    def direction(self, *predictors: FloatArray) -> FloatArray:
        return np.arctan2(predictors[1], predictors[0])

    def gradient(self, coefficients: FloatArray, x: FloatArray) -> FloatArray:
        cos, sin = self.predictors(coefficients, x)
        square = np.maximum(cos * cos + sin * sin, 1e-200)
        return np.hstack([x * (-sin / square)[:, None], x * (cos / square)[:, None]])


class Harmonics(MeanVector):
    """A vector B_k'x for each harmonic of the log density. The direction is that of the mean."""

    def __init__(self, order: int) -> None:
        self.name, self.count = f"harmonics_{order}", 2 * order

    def names(self, design: Design, taken: Sequence[str]) -> list[str]:
        orders = ["", *range(2, self.count // 2 + 1)]
        return [f"{f}{k}:{name}" for k in orders for f in ("cos", "sin") for name in design.names]

    def contains(self, other: Link) -> bool:
        return isinstance(other, Harmonics) and other.count <= self.count

    def direction(self, *predictors: FloatArray) -> FloatArray:
        mean = families.integrals(np.stack(predictors, axis=-1))[1]
        return np.arctan2(mean[..., 1], mean[..., 0])

    def gradient(self, coefficients: FloatArray, x: FloatArray) -> FloatArray:
        natural = np.stack(self.predictors(coefficients, x), axis=-1)
        _, mean, covariance = families.integrals(natural, covariances=True)
        cos, sin = mean[:, :1], mean[:, 1:2]
        square = np.maximum(cos * cos + sin * sin, 1e-200)
        turns = (cos * covariance[:, 1] - sin * covariance[:, 0]) / square
        return (turns[:, :, None] * x[:, None]).reshape(len(x), -1)
