"""One distribution for one sample: its model, its default priors, and where its chains start."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from circtrees import families, special
from circtrees._types import FloatArray
from circtrees.angles import Unit, resultant, wrap
from circtrees.bayes.distributions._cauchy import CIPC, CPC, GCPC
from circtrees.bayes.distributions._projected_normal import ProjectedNormal
from circtrees.bayes.distributions._vonmises import VonMises, loglik_from_sums
from circtrees.bayes.models import _scatter as scatter
from circtrees.bayes.models._priors import Parameter, ToTensor
from circtrees.bayes.models._spec import Draws, Inputs, ModelSpec, ObservationModel, Observed, Point
from circtrees.data import as_table
from circtrees.errors import InputError
from circtrees.families import Family, family_named

HEADROOM = 5.0
"""The prior mean of a concentration, over a rough estimate of it."""
LAM = Parameter.of("lam", "lognormal", 1.5)
IDENTICAL = (
    "The angles are fitted all but exactly, so only its prior holds the concentration. If they "
    "were rounded, record them more finely; otherwise give that prior yourself."
)


@dataclass(frozen=True, eq=False)
class SampleSpec(ModelSpec):
    """The model of `ct.bayes.fit`."""

    family: str

    def __post_init__(self) -> None:
        family_named(self.family)

    @property
    def shown(self) -> tuple[str, ...]:
        return family_named(self.family).coefficient_names

    @property
    def roles(self) -> dict[str, str]:
        return {self.shown[0]: "angle"}

    @property
    def derived(self) -> dict[str, tuple[int, ...]]:
        return dict.fromkeys(self.shown, ())

    def derive(self, free: dict[str, Any], to_tensor: ToTensor) -> dict[str, Any]:
        if self.family != "cpc":
            return {}
        derived = scatter.coefficients(free["mu"], free["scatter"])
        return {name: pm.Deterministic(name, value) for name, value in derived.items()}

    def likelihood(
        self, values: dict[str, Any], inputs: Inputs, to_tensor: ToTensor
    ) -> ObservationModel:
        own = tuple(values[name] for name in self.shown)
        if self.family == "cpc":
            mu = values["mu"]
            return ObservationModel(
                CPC, scatter.cpc_arguments(mu[0], mu[1], values["scatter"], None, pt)
            )
        if self.family == "projected_normal":
            omega, gamma = own
            return ObservationModel(
                ProjectedNormal, (gamma * pt.stack([pt.cos(omega), pt.sin(omega)]),)
            )
        return ObservationModel(
            {"vonmises": VonMises, "gcpc": GCPC, "cipc": CIPC}[self.family], own
        )

    def total(self, values: dict[str, Any], data: Observed, to_tensor: ToTensor) -> Any:
        if self.family == "vonmises":
            mean = resultant(data.theta, data.weights)
            sums = mean.mu, max(mean.variance, special.VARIANCE_MIN), mean.weight
            return loglik_from_sums(values["mu"], values["kappa"], *map(to_tensor, sums))
        # Recorded angles are mostly rounded, so few of them differ.
        theta, codes = np.unique(data.theta, return_inverse=True)
        tied = Observed(theta, np.bincount(codes, data.weights).astype(float), Inputs(len(theta)))
        return super().total(values, tied, to_tensor)

    def components(self, draws: Draws, inputs: Inputs) -> Family:
        coefficients = np.stack([draws[name] for name in self.shown], axis=-1)
        return family_named(self.family)._from_coefficients(coefficients)

    def read(self, data: Any, unit: Unit, offset: Any) -> tuple[Inputs, pd.Index]:
        if offset is not None:
            raise InputError("The fit of one sample has no offset. Use ct.bayes.regress('y ~ 1').")
        table = as_table(data)
        return Inputs(len(table)), table.index


def rough_kappa(residuals: FloatArray, weights: FloatArray) -> float:
    """The concentration of a von Mises, but at least 1."""
    return max(float(special.kappa_from_variance(resultant(residuals, weights).variance)), 1.0)


def rough_gamma(residuals: FloatArray, weights: FloatArray) -> float:
    """The concentration of a projected family, from the median residual; at least 1."""
    size = np.abs(wrap(residuals))
    median = float(np.quantile(size, 0.5, weights=weights, method="inverted_cdf"))
    spread = median if median > 1e-5 else math.sqrt(np.average(size**2, weights=weights))
    return 1 / min(max(spread, 1e-5), 1.0)


def _classical(family: str, data: Observed) -> list[FloatArray]:
    """The coefficients of the likelihood's maxima; none where the rows are too few for that."""
    kind = family_named(family)
    if max(len(data.theta), data.weights.sum()) <= len(kind.coefficient_names):
        return []
    best = kind._estimate(data.theta, data.weights)
    return [found.distribution._coefficients for found in (best, *best.rivals)]


def sample_spec(family: str, data: Observed) -> tuple[SampleSpec, list[Point], list[str]]:
    """The model, the points from which its modes are sought, and any notes."""
    names = family_named(family).coefficient_names
    location = Parameter.of(names[0], "uniform")
    mean = resultant(data.theta, data.weights)
    if family == "vonmises":
        kappa = max(float(special.kappa_from_variance(mean.variance)), 0.01)
        size = Parameter.of("kappa", "exponential", HEADROOM * max(kappa, 1))
        start = {"mu": np.array(mean.mu), "kappa": np.array(kappa)}
        notes = [IDENTICAL] if kappa == special.KAPPA_MAX else []
        return SampleSpec((location, size), family), [start], notes

    maxima = _classical(family, data)
    omega = maxima[0][0] if maxima else mean.mu
    gamma = rough_gamma(data.theta - omega, data.weights)
    # A maximum far out on the ridge where gamma and lam grow together is no place to start.
    found = [np.array([*point, 1, 0][:4]) for point in maxima if point[1] < 100 * gamma]
    found.append(np.array([omega, gamma, 1, 0]))
    if family == "gcpc":
        # For small gamma, a quarter turn with the inverse of lam is nearly the same distribution.
        omega, _, lam, _ = found[0]
        found += [np.array([omega + k * math.pi / 2, 0.1, lam ** (-1) ** k, 0]) for k in (1, 2, 3)]
    for point in found:
        point[1] = max(point[1], 0.01)
    notes = [IDENTICAL] if gamma > 9e4 else []
    if family == "cpc":
        centre = Parameter.of("mu", "normal", HEADROOM * gamma, axis=scatter.AXES)
        starts: list[Point] = [scatter.point_of(families.CPC._from_coefficients(p)) for p in found]
        return SampleSpec((centre, scatter.SCATTER), family), starts, notes
    parameters = (location, Parameter.of("gamma", "exponential", HEADROOM * gamma), LAM)
    starts = [dict(zip(names, point, strict=False)) for point in found]
    return SampleSpec(parameters[: len(names)], family), starts, notes
