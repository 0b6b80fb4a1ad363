"""What a regression asks of a family, beyond the rows and starts that the search needs."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from circtrees._types import BoolArray, FloatArray
from circtrees.families import Family
from circtrees.regression.optimise._search import Searchable


class FamilyLikelihood(Searchable):
    """The likelihood of one family under one link.

    `at` is a vector of whitened coefficients. The weights average 1; the user's averaged
    `mean_weight`.
    """

    angle_factor: ClassVar[float] = 1.0
    """`cos_sin` is of the responses times this."""
    spare_rows: ClassVar[int] = 0
    """How many more rows than coefficients a fit needs."""
    searched: ClassVar[bool] = True
    """Whether a fit without a start tries samples of the rows and many starts."""

    @staticmethod
    @abstractmethod
    def distribution(omega: FloatArray, *predictors: FloatArray) -> Family:
        """The distribution of rows with these directions, the link's predictors and the shape's."""

    @abstractmethod
    def complete_start(self, at: FloatArray, absent: BoolArray) -> FloatArray:
        """A start from the user's, in which the coefficients marked `absent` are zero."""

    @property
    def profiled(self) -> Any:
        """The `Location` that is left where kappa is constant and has a closed form; or None."""
        return None

    @property
    def chance_gain(self) -> float:
        """How much log-likelihood a search can gain from noise alone, by slopes far from zero."""
        return 0.0

    def information_roots(self, at: FloatArray) -> list[FloatArray]:
        """Matrices like `scores`, whose rows' outer products add up to each row's information.

        Only the leverage of rows is judged by them, so the columns themselves will do.
        """
        return [self.embedded({k: 1.0}) for k in range(len(self.blocks))]

    def embedded(self, slopes: dict[int, Any]) -> FloatArray:
        """From derivatives in some predictors to those in the coefficients, as (rows, size)."""
        rows = np.zeros((self.size, self.n))
        for k, slope in slopes.items():
            rows[self.spans[k]] = self.blocks[k] * slope
        return rows.T

    def expected_informations(self, at: FloatArray, mean_weight: float) -> dict[str, FloatArray]:
        """By kind of covariance, those that replace the observed information or add to it."""
        return {}

    def bounded_scores(self, at: FloatArray, mean_weight: float) -> FloatArray | None:
        """Scores whose outer product should stand in for the Hessian, where that misleads."""
        return None

    def ridge_note(
        self, at: FloatArray, se: FloatArray, names: Sequence[str], mean_weight: float
    ) -> str | None:
        """A warning if slopes have run out to where the link is flat."""
        return None

    def limit_note(self, predictors: list[FloatArray]) -> str | None:
        """A warning if the likelihood rises for ever, so that the fit stopped at a limit."""
        return None
