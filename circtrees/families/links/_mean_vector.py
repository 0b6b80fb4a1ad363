"""The link of a projected family, whose mean vector in the plane is linear in the columns."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from circtrees._types import FloatArray
from circtrees.errors import Note
from circtrees.families.links._link import Link

_UNBOUNDED_LENGTH = 1e5  # A spread of 2 seconds of arc, which is finer than angles are recorded.
_UNBOUNDED_LOG_SHAPE = 10  # A factor of 22,000, at which the density is that of its limit.


class MeanVector(Link):
    """The coefficients are the cosine's, then the sine's. A family's subclass gives `terms`."""

    name = "mean_vector"
    projected = True

    def names(self, columns: Sequence[str], intercept: bool, taken: Sequence[str]) -> list[str]:
        orders = ["", *range(2, self.count // 2 + 1)]
        return [f"{f}{k}:{name}" for k in orders for f in ("cos", "sin") for name in columns]

    def predictors(self, coefficients: FloatArray, x: FloatArray) -> list[Any]:
        return [x @ part for part in np.split(coefficients, self.count)]

    def angle(self, *predictors: FloatArray) -> FloatArray:
        return np.arctan2(predictors[1], predictors[0])

    def gradient(self, coefficients: FloatArray, x: FloatArray) -> FloatArray:
        cos, sin = self.predictors(coefficients, x)
        square = np.maximum(cos * cos + sin * sin, 1e-200)
        return np.hstack([x * (-sin / square)[:, None], x * (cos / square)[:, None]])

    def _parameters(self, direction: FloatArray, predictors: list[FloatArray]) -> list[FloatArray]:
        return [direction, np.hypot(*predictors[:2]), *self._shape_values(predictors)]

    def limit_note(self, predictors: list[FloatArray]) -> Note | None:
        extreme = np.abs(predictors[2:]).max(initial=0) > _UNBOUNDED_LOG_SHAPE
        if not extreme and np.hypot(*predictors[:2]).max() < _UNBOUNDED_LENGTH:
            return None
        return Note(
            "limit",
            "The likelihood has no maximum: it goes on rising as the mean vector grows or lambda "
            "runs to a limit, so the sizes of the coefficients mean nothing. That happens when "
            "many rows are fitted exactly, or for the GCPC when all are within a quarter turn of "
            "the fit. Use fewer terms or another family.",
        )
