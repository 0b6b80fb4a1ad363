"""What a family must give to be fitted by `ct.bayes`, and rough estimates to scale priors by."""

import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np

from circtrees import special
from circtrees._types import FloatArray, IntArray
from circtrees.angles import resultant, wrap
from circtrees.bayes.models._priors import Parameter, ToTensor
from circtrees.bayes.models._spec import Draws, ObservationModel, Observed, Point
from circtrees.errors import InputError, Note
from circtrees.families import Family

HEADROOM = 5.0
"""The prior mean of a concentration, over a rough estimate of it."""
IDENTICAL = Note(
    "limit",
    "The angles are fitted all but exactly, so only its prior holds the concentration. If they "
    "were rounded, record them more finely; otherwise give that prior yourself.",
)


class BayesianFamily(ABC):
    """A family's priors and likelihoods. `values` holds the model's variables by name."""

    distribution: ClassVar[Any]
    """The PyMC distribution."""
    regression_of: ClassVar[str] = ""
    """The family whose classical regression gives the starts and names, if not this one."""
    shared: ClassVar[tuple[Parameter, ...]] = ()
    """What a regression has beyond that one's coefficients. Each starts at zero."""

    @abstractmethod
    def priors(
        self, name: str, data: Observed
    ) -> tuple[tuple[Parameter, ...], list[Point], list[Note]]:
        """For one sample: the parameters, the points to seek modes from, and any notes."""

    def derive(self, free: dict[str, Any]) -> dict[str, Any]:
        """The classical coefficients that are not among the parameters."""
        return {}

    def arguments(self, coefficients: tuple[Any, ...], values: dict[str, Any]) -> tuple[Any, ...]:
        """The arguments of `distribution` for one sample."""
        return coefficients

    def from_sums(self, values: dict[str, Any], data: Observed, to_tensor: ToTensor) -> Any:
        """The log-likelihood of one sample from sufficient statistics; None if it has none."""
        return None

    def condensed(self, data: Observed, cells: IntArray) -> Observed:
        """Fewer rows with the same likelihood, where the rows of a cell have the same inputs."""
        return data.without_ties(cells)

    def regression(
        self, predictors: list[Any], turn: Any, values: dict[str, Any]
    ) -> ObservationModel:
        """The rows' distribution from the link's two predictors and the shape, turned or not."""
        raise InputError("This family has no Bayesian regression. Choose another.")

    def shape_prior(
        self, residuals: FloatArray, weights: FloatArray
    ) -> tuple[Parameter, float, float]:
        """The prior of a constant shape; then the centre and spread of that of its log."""
        raise InputError("This family has no prior for terms after '|'. Choose another.")

    def components(
        self, link: Any, predictors: list[FloatArray], turn: Any, draws: Draws
    ) -> Family:
        """`regression` in NumPy, as rows by draws."""
        return link.from_predictors(predictors, turn)


def rough_kappa(residuals: FloatArray, weights: FloatArray) -> float:
    """The concentration of a von Mises, but at least 1."""
    return max(float(special.kappa_from_variance(resultant(residuals, weights).variance)), 1.0)


def rough_gamma(residuals: FloatArray, weights: FloatArray) -> float:
    """The concentration of a projected family, from the median residual; at least 1."""
    size = np.abs(wrap(residuals))
    median = float(np.quantile(size, 0.5, weights=weights, method="inverted_cdf"))
    spread = median if median > 1e-5 else math.sqrt(np.average(size**2, weights=weights))
    return 1 / min(max(spread, 1e-5), 1.0)
