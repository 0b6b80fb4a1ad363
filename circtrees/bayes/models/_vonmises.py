"""The von Mises family's priors and likelihoods."""

import math
from typing import Any

import numpy as np

from circtrees import special
from circtrees._types import FloatArray, IntArray
from circtrees.angles import resultant
from circtrees.bayes.distributions._vonmises import VonMises, VonMisesRegression, loglik_from_sums
from circtrees.bayes.models._family import HEADROOM, IDENTICAL, BayesianFamily, rough_kappa
from circtrees.bayes.models._priors import Parameter, ToTensor
from circtrees.bayes.models._spec import ObservationModel, Observed, Point
from circtrees.errors import Note


def cell_sums(theta: FloatArray, weights: FloatArray, cells: IntArray, count: int) -> FloatArray:
    """The mean direction, circular variance and weight of each cell, as three rows."""
    weight = np.bincount(cells, weights, count)
    mu = np.arctan2(*(np.bincount(cells, weights * f(theta), count) for f in (np.sin, np.cos)))
    spread = np.bincount(cells, 2 * weights * np.sin((theta - mu[cells]) / 2) ** 2, count)
    return np.array([mu, np.minimum(spread / np.where(weight > 0, weight, 1), 1), weight])


class BayesianVonMises(BayesianFamily):
    distribution = VonMises

    def priors(
        self, name: str, data: Observed
    ) -> tuple[tuple[Parameter, ...], list[Point], list[Note]]:
        mean = resultant(data.theta, data.weights)
        kappa = max(float(special.kappa_from_variance(mean.variance)), 0.01)
        parameters = Parameter.of("mu", "uniform"), self.shape_prior(data.theta, data.weights)[0]
        start = {"mu": np.array(mean.mu), "kappa": np.array(kappa)}
        return parameters, [start], [IDENTICAL] if kappa == special.KAPPA_MAX else []

    def from_sums(self, values: dict[str, Any], data: Observed, to_tensor: ToTensor) -> Any:
        mean = resultant(data.theta, data.weights)
        sums = mean.mu, max(mean.variance, special.VARIANCE_MIN), mean.weight
        return loglik_from_sums(values["mu"], values["kappa"], *map(to_tensor, sums))

    def condensed(self, data: Observed, cells: IntArray) -> Observed:
        """Two angles for each cell, which have its mean vector."""
        first = np.unique(cells, return_index=True)[1]
        mu, variance, weight = cell_sums(data.theta, data.weights, cells, len(first))
        half = 2 * np.arcsin(np.sqrt(variance / 2))
        pairs = np.concatenate([mu - half, mu + half])
        return Observed(pairs, np.tile(weight / 2, 2), data.inputs[np.tile(first, 2)])

    def regression(
        self, predictors: list[Any], turn: Any, values: dict[str, Any]
    ) -> ObservationModel:
        mu0, eta, kappa = predictors
        return ObservationModel(
            VonMisesRegression, (mu0 if turn is None else mu0 + turn, eta, kappa)
        )

    def shape_prior(
        self, residuals: FloatArray, weights: FloatArray
    ) -> tuple[Parameter, float, float]:
        kappa = rough_kappa(residuals, weights)
        return Parameter.of("kappa", "exponential", HEADROOM * kappa), math.log(kappa), 2.5
