"""The priors and likelihoods of the families that a mean vector describes."""

import math
from typing import Any, ClassVar

import numpy as np
import pytensor.tensor as pt

from circtrees._types import FloatArray
from circtrees.angles import resultant
from circtrees.bayes.distributions._cauchy import CIPC, GCPC
from circtrees.bayes.distributions._projected_normal import ProjectedNormal
from circtrees.bayes.distributions._variable import turned
from circtrees.bayes.models._family import HEADROOM, IDENTICAL, BayesianFamily, rough_gamma
from circtrees.bayes.models._priors import Parameter
from circtrees.bayes.models._spec import ObservationModel, Observed, Point
from circtrees.errors import Note
from circtrees.families import family_named
from circtrees.fitting import estimate

AXES = ("cos", "sin")
_LAM = Parameter.of("lam", "lognormal", 1.5)


class BayesianCIPC(BayesianFamily):
    distribution: ClassVar[Any] = CIPC

    def priors(
        self, name: str, data: Observed
    ) -> tuple[tuple[Parameter, ...], list[Point], list[Note]]:
        kind, maxima = family_named(name), []
        if max(len(data.theta), data.weights.sum()) > len(kind.coefficient_names):
            best = estimate(kind, data.theta, data.weights)
            maxima = [found.distribution._coefficients for found in (best, *best.other_maxima)]
        omega = maxima[0][0] if maxima else resultant(data.theta, data.weights).mu
        gamma = rough_gamma(data.theta - omega, data.weights)
        # A maximum far out on the ridge where gamma and lam grow together is no place to start.
        found = [np.array([*point, 1, 0][:4]) for point in maxima if point[1] < 100 * gamma]
        found.append(np.array([omega, gamma, 1, 0]))
        for point in found:
            point[1] = max(point[1], 0.01)
        parameters, starts = self._at(HEADROOM * gamma, found)
        return parameters, starts, [IDENTICAL] if gamma > 9e4 else []

    def _at(
        self, scale: float, points: list[FloatArray]
    ) -> tuple[tuple[Parameter, ...], list[Point]]:
        """The parameters for this scale of gamma, and each (omega, gamma, lam, shear) in them."""
        parameters = Parameter.of("omega", "uniform"), Parameter.of("gamma", "exponential", scale)
        return parameters, [dict(zip(("omega", "gamma", "lam"), p, strict=False)) for p in points]

    def regression(
        self, predictors: list[Any], turn: Any, values: dict[str, Any]
    ) -> ObservationModel:
        x, y = turned(predictors[0], predictors[1], turn, pt)
        polar = pt.arctan2(y, x), pt.sqrt(x**2 + y**2)
        return ObservationModel(self.distribution, (*polar, *predictors[2:]))


class BayesianGCPC(BayesianCIPC):
    distribution = GCPC

    def _at(
        self, scale: float, points: list[FloatArray]
    ) -> tuple[tuple[Parameter, ...], list[Point]]:
        # For small gamma, a quarter turn with the inverse of lam is nearly the same distribution.
        omega, _, lam, _ = points[0]
        turns = [np.array([omega + k * math.pi / 2, 0.1, lam ** (-1) ** k, 0]) for k in (1, 2, 3)]
        parameters, starts = super()._at(scale, [*points, *turns])
        return (*parameters, _LAM), starts

    def shape_prior(
        self, residuals: FloatArray, weights: FloatArray
    ) -> tuple[Parameter, float, float]:
        return _LAM, 0.0, float(_LAM.scale)


class BayesianProjectedNormal(BayesianCIPC):
    distribution = ProjectedNormal

    def arguments(self, coefficients: tuple[Any, ...], values: dict[str, Any]) -> tuple[Any, ...]:
        omega, gamma = coefficients
        return (gamma * pt.stack([pt.cos(omega), pt.sin(omega)]),)

    def regression(
        self, predictors: list[Any], turn: Any, values: dict[str, Any]
    ) -> ObservationModel:
        mean = turned(predictors[0], predictors[1], turn, pt)
        return ObservationModel(ProjectedNormal, (pt.stack(list(mean), axis=-1),))
