"""The model in a tree's leaves. The first coefficient is always a direction."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from circtrees._types import FloatArray
from circtrees.families import Family, Parametric


class LeafModel(ABC):
    """All that growing, pruning and predicting ask of a leaf. `x` holds any regressors."""

    @property
    @abstractmethod
    def names(self) -> tuple[str, ...]:
        """The coefficients' names."""

    @property
    @abstractmethod
    def title(self) -> str:
        """The model's name, for a heading."""

    @abstractmethod
    def fit(
        self, theta: FloatArray, x: FloatArray, weights: FloatArray, parent: FloatArray | None
    ) -> tuple[FloatArray, float]:
        """Coefficients and log-likelihood. Raises InputError where the rows allow no fit.

        `parent` holds the coefficients of the node that is being split, which may serve as a start.
        """

    @abstractmethod
    def distribution(self, coefficients: FloatArray, x: FloatArray) -> Family:
        """The distribution of each row, from one set of coefficients or from one for each row."""

    @abstractmethod
    def derivatives(
        self, coefficients: FloatArray, theta: FloatArray, x: FloatArray, weights: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Each row's unweighted scores, and minus the Hessian of the whole log-likelihood."""


@dataclass(frozen=True)
class FamilyLeaves(LeafModel):
    """One distribution for all the rows of a leaf."""

    family: type[Parametric]

    @property
    def names(self) -> tuple[str, ...]:
        return self.family.coefficient_names

    @property
    def title(self) -> str:
        return self.family.title

    def fit(
        self, theta: FloatArray, x: FloatArray, weights: FloatArray, parent: FloatArray | None
    ) -> tuple[FloatArray, float]:
        estimate = self.family._estimate(theta, weights)
        return estimate.distribution._coefficients, estimate.loglik

    def distribution(self, coefficients: FloatArray, x: FloatArray) -> Parametric:
        return self.family._from_coefficients(coefficients)

    def derivatives(
        self, coefficients: FloatArray, theta: FloatArray, x: FloatArray, weights: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        fitted = self.distribution(coefficients, x)
        return fitted.scores(theta), -(fitted.hessian(theta).T @ weights)
