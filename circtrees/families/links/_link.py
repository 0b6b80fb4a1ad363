"""What every link gives: a family's log density as a function of linear predictors."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from circtrees._types import FloatArray
from circtrees.angles import wrap
from circtrees.errors import Note
from circtrees.families._terms import Shape, Terms


class Link(ABC):
    """A family under one link. The location's predictors come first, then one for each shape.

    `x` holds the location's columns. `z` holds those after a formula's `|`, which act on the first
    shape; any other shape is constant.
    """

    name: str
    count = 2
    """How many linear predictors the location has."""
    projected: ClassVar[bool] = False
    """Whether all of those are linear in `x`, which then holds its own constant. Otherwise the
    first is the intercept mu0, and only the second is."""
    linear: ClassVar[bool] = False
    """Whether the direction is their sum, so that mu0 takes up a shift of the columns."""
    angle_factor: ClassVar[float] = 1.0
    """`terms` takes the cosine and sine of the angles times this."""
    subsampled: ClassVar[bool] = True
    """Whether a search may begin on a sample of the rows."""
    alternatives: ClassVar[tuple[str, ...]] = ()
    """The cheap models that a fit is checked against, in case this link hides an effect. The
    last is another family."""

    def __init__(self, family: Any, shapes: tuple[Shape, ...] = ()) -> None:
        self.family, self.shapes = family, shapes

    @abstractmethod
    def names(self, columns: Sequence[str], intercept: bool, taken: Sequence[str]) -> list[str]:
        """The location's coefficients for the columns of `x`, avoiding the names `taken`."""

    @abstractmethod
    def predictors(self, coefficients: FloatArray, x: FloatArray) -> list[Any]:
        """The location's predictors in each row, for each column of its coefficients if many."""

    @abstractmethod
    def angle(self, *predictors: FloatArray) -> FloatArray:
        """The direction that the location's predictors give."""

    @abstractmethod
    def gradient(self, coefficients: FloatArray, x: FloatArray) -> FloatArray:
        """The derivative of each row's direction in the location's coefficients."""

    @abstractmethod
    def terms(self, cos_sin: FloatArray, predictors: list[FloatArray], derivatives: bool) -> Terms:
        """The log density and its derivatives in all the predictors, as (vectors, rows)."""

    @abstractmethod
    def _parameters(self, direction: FloatArray, predictors: list[FloatArray]) -> list[FloatArray]:
        """The family's coefficients, once each distribution is turned to `direction`."""

    @abstractmethod
    def limit_note(self, predictors: list[FloatArray]) -> Note | None:
        """A note if the likelihood rises for ever, so that a fit has stopped at a limit."""

    @property
    def title(self) -> str:
        return self.family.title[0].upper() + self.family.title[1:]

    @property
    def shape(self) -> str | None:
        """The parameter that the terms after `|` act on."""
        return self.shapes[0].name if self.shapes else None

    @property
    def harmonics(self) -> int | None:
        """How many harmonics the log density has, where that is a choice."""
        return None

    def contains(self, other: "Link") -> bool:
        """Whether this can give every direction that the other gives on the same columns."""
        return self.name == other.name

    def direction(self, coefficients: FloatArray, x: FloatArray) -> FloatArray:
        """Each row's direction, from the location's coefficients."""
        return self.angle(*self.predictors(coefficients, x))

    def distribution(
        self,
        coefficients: FloatArray,
        x: FloatArray,
        z: FloatArray | None = None,
        offset: FloatArray | None = None,
    ) -> Any:
        """The distribution of each row, turned by `offset`; NaN where a column is."""
        width = len(self.shapes) if z is None else len(self.shapes) - 1 + z.shape[1]
        location, rest = np.split(coefficients, [len(coefficients) - width])
        shapes = [*rest] if z is None else [z @ rest[: z.shape[1]], *rest[z.shape[1] :]]
        return self.from_predictors([*self.predictors(location, x), *shapes], offset)

    def from_predictors(self, predictors: list[Any], offset: FloatArray | None = None) -> Any:
        """The same from the predictors."""
        predictors = predictors[: self.count + len(self.shapes)]
        direction = self.angle(*predictors[: self.count]) + 0 * predictors[-1]
        direction = wrap(direction if offset is None else direction + offset)
        parameters = np.broadcast_arrays(*self._parameters(direction, predictors))
        return self.family._from_coefficients(np.moveaxis(np.array(parameters), 0, -1))

    def _shape_values(self, predictors: list[FloatArray]) -> list[FloatArray]:
        return [s.capped(t) for s, t in zip(self.shapes, predictors[self.count :], strict=True)]
