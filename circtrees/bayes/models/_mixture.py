"""A finite mixture for one sample, as a Bayesian model."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from circtrees._types import FloatArray
from circtrees.bayes._summary import HIDDEN
from circtrees.bayes.models._priors import Parameter, ToTensor
from circtrees.bayes.models._registry import bayesian_family
from circtrees.bayes.models._sample import SampleSpec
from circtrees.bayes.models._spec import Draws, Inputs, ModelSpec, ObservationModel, Observed, Point
from circtrees.errors import InputError, check_number
from circtrees.families import Mixture, family_named

WEIGHT, RELATIVE = "weight", "relative_weight"
COMPONENT, PART = "component", "part"
_SPREAD = 1.5  # Of the prior of a log concentration, where all components are alike.


@dataclass(frozen=True)
class _MixtureOf:
    """`pm.Mixture` of one family, with the weights and that family's parameters as its own."""

    kind: Any

    def __call__(self, name: str, weights: Any, *parameters: Any, **options: Any) -> Any:
        return pm.Mixture(name, weights, self.kind.dist(*parameters), **options)

    def logp(self, theta: Any, weights: Any, *parameters: Any) -> Any:
        logs = self.kind.logp(theta, *(p[:, None] for p in parameters)) + pt.log(weights)[:, None]
        return pt.logsumexp(logs, axis=0)


@dataclass(frozen=True, eq=False)
class MixtureSpec(SampleSpec):
    """The model of `ct.bayes.fit_mixture`. Each weight is a free relative one over their sum."""

    uniform: bool
    sharpest: float
    """The greatest concentration that the rounding of the angles can show."""

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("The greatest concentration", self.sharpest, 0, exclusive=True)
        shapes = {p.name: p.shape for p in self.parameters}
        count = math.prod(next(iter(shapes.values()), ()))
        parts = {RELATIVE: (count + self.uniform,)} if count + self.uniform > 1 else {}
        if shapes != dict.fromkeys(self.own, (count,)) | parts:
            raise InputError("The parameters of this posterior do not belong to one mixture.")

    @property
    def own(self) -> tuple[str, ...]:
        """The names of a component's direction and concentration."""
        return family_named(self.family).coefficient_names

    @property
    def count(self) -> int:
        """The number of components, without any uniform one."""
        return self.parameters[0].shape[0]

    @property
    def labels(self) -> tuple[str, ...]:
        return _labels(self.count, self.uniform)

    @property
    def names(self) -> tuple[str, ...]:
        """The values that are shown, named as `ct.fit_mixture` names them."""
        lengths = {name: len(self.labels) if name == WEIGHT else self.count for name in self.shown}
        return tuple(f"{name}_{k}" for name in self.shown for k in self.labels[: lengths[name]])

    @property
    def shown(self) -> tuple[str, ...]:
        return (*self.own, *self.derived)

    @property
    def roles(self) -> dict[str, str]:
        return {self.own[0]: "angle", RELATIVE: HIDDEN}

    @property
    def derived(self) -> dict[str, tuple[int, ...]]:
        return {WEIGHT: (len(self.labels),)} if len(self.labels) > 1 else {}

    def derive(self, free: dict[str, Any], to_tensor: ToTensor) -> dict[str, Any]:
        if RELATIVE not in free:
            return {}
        return {WEIGHT: pm.Deterministic(WEIGHT, free[RELATIVE] / free[RELATIVE].sum(), dims=PART)}

    def _parts(self, values: Any, sharpest: Any, library: Any) -> tuple[Any, Any, Any]:
        """Weights, directions and concentrations, with any uniform part, in NumPy or PyTensor."""
        direction, concentration = (values[name] for name in self.own)
        # A component could close on one rounded value, and gain likelihood without limit. So the
        # likelihood levels off at the limit, and only the prior tells greater values apart.
        concentration = concentration / (1 + (concentration / sharpest) ** 4) ** 0.25
        if self.uniform:
            none = library.zeros_like(direction[..., :1])
            direction, concentration = (
                library.concatenate([x, none], axis=-1) for x in (direction, concentration)
            )
        return values.get(WEIGHT, library.ones_like(direction)), direction, concentration

    def likelihood(
        self, values: dict[str, Any], inputs: Inputs, to_tensor: ToTensor
    ) -> ObservationModel:
        kind = _MixtureOf(bayesian_family(self.family).distribution)
        return ObservationModel(kind, self._parts(values, to_tensor(self.sharpest), pt))

    def total(self, values: dict[str, Any], data: Observed, to_tensor: ToTensor) -> Any:
        return ModelSpec.total(self, values, data.without_ties(), to_tensor)

    def mixtures(self, draws: Draws) -> Mixture:
        """The mixture under each draw."""
        weights, *own = self._parts(draws, self.sharpest, np)
        parts = family_named(self.family)._from_coefficients(np.stack(own, axis=-1))
        return Mixture(parts, weights / weights.sum(axis=-1, keepdims=True))

    def components(self, draws: Draws, inputs: Inputs) -> Mixture:
        return self.mixtures(draws)

    def start_at(self, fitted: Mixture, order: Any) -> Point:
        """The free variables of a classical fit, with its components in this order."""
        direction, concentration = fitted.components._coefficients[order].T
        weights = np.append(fitted.weights[order], fitted.weights[self.count :])
        relative = np.maximum(weights, 1e-3) * len(weights)
        start = direction, np.maximum(concentration, 0.01), relative
        return {p.name: value for p, value in zip(self.parameters, start, strict=False)}


def _labels(count: int, uniform: bool) -> tuple[str, ...]:
    return (*map(str, range(1, count + 1)), *["uniform"] * uniform)


def mixture_priors(fitted: Mixture, uniform: bool) -> tuple[Parameter, ...]:
    """The same for every component, so that the draws may be relabelled."""
    count = len(fitted.weights) - uniform
    labels, (direction, concentration) = (
        _labels(count, uniform),
        fitted.components.coefficient_names,
    )
    logs: FloatArray = np.log(np.maximum(fitted.components._coefficients[:count, 1], 1))
    weights = fitted.weights[:count] + 1e-9
    centre = np.average(logs, weights=weights)
    spread = math.hypot(_SPREAD, math.sqrt(np.average((logs - centre) ** 2, weights=weights)))
    axis = {COMPONENT: labels[:count]}
    parameters = (
        Parameter.of(direction, "uniform", **axis),
        Parameter.of(concentration, "lognormal", spread, centre, **axis),
        Parameter.of(RELATIVE, "gamma", **{PART: labels}),  # So the weights are Dirichlet(2).
    )
    return parameters if len(labels) > 1 else parameters[:2]
