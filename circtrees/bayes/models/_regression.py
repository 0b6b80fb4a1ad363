"""A regression as a PyMC model, and its distributions from draws."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from circtrees._types import FloatArray
from circtrees.bayes.distributions._variable import wrapped
from circtrees.bayes.models._groups import Grouping, total_turns
from circtrees.bayes.models._priors import ToTensor
from circtrees.bayes.models._registry import bayesian_family
from circtrees.bayes.models._spec import Draws, Inputs, ModelSpec, ObservationModel, Observed
from circtrees.data import Schema
from circtrees.errors import InputError
from circtrees.families import Family
from circtrees.regression import CoefficientLayout

AT_MEANS = "mu_at_means"


def classical_layout(family: str, schema: Schema, link: str) -> CoefficientLayout:
    """The classical regression whose fit and names serve."""
    return CoefficientLayout(bayesian_family(family).regression_of or family, schema, link)


@dataclass(frozen=True, eq=False)
class RegressionSpec(ModelSpec):
    """The model of `ct.bayes.regress`."""

    family: str
    schema: Schema
    groups: tuple[Grouping, ...]
    """Those of the schema, and then any whose labels were given as values."""
    anchor: FloatArray
    """What the groups' estimates were measured from: mu0, or the mean vectors times x."""
    link: str
    centre: FloatArray | None
    """The columns' means, where the direction there is sampled in place of mu0. Far from zero,
    mu0 would wind round the circle with the least change in a slope."""
    predictors: dict[str, Any] | None
    """As a classical fit keeps them. A file of format version 1 has none."""

    def __post_init__(self) -> None:
        named = [group.levels for group in self.schema.groups]
        if not self.names or named != [group.levels for group in self.groups[: len(named)]]:
            raise InputError("The groups of a posterior do not match its formula. Fit it again.")

    @cached_property
    def layout(self) -> CoefficientLayout:
        return classical_layout(self.family, self.schema, self.link)

    @property
    def shown(self) -> tuple[str, ...]:
        return tuple("mu0" if p.name == AT_MEANS else p.name for p in self.parameters)

    @property
    def names(self) -> tuple[str, ...]:
        """The name of each entry of `shown`, as in a classical fit."""
        shared = bayesian_family(self.family).shared
        extra = [f"{p.name}:{end}" for p in shared for ends in p.axes.values() for end in ends]
        return (*self.layout.names, *extra, *(f"sd_{g.name}" for g in self.groups))

    @property
    def roles(self) -> dict[str, str]:
        lengths = (f"{kind}_{group.name}" for group in self.groups for kind in ("sd", "u"))
        return super().roles | dict.fromkeys(lengths, "length") | {"mu0": "angle"}

    @property
    def derived(self) -> dict[str, tuple[int, ...]]:
        effects: dict[str, Any] = {f"u_{group.name}": (len(group.levels),) for group in self.groups}
        return effects if self.centre is None else {"mu0": (), **effects}

    def _common_turn(self, free: dict[str, Any], to_tensor: ToTensor) -> Any:
        if not self.layout.link.projected:
            level = free.get("mu0", free.get(AT_MEANS))
            return 0.0 if level is None else wrapped(level - to_tensor(self.anchor))
        (cos, sin), beta = map(to_tensor, self.anchor), free["beta"]
        across, along = cos * beta[1] - sin * beta[0], cos * beta[0] + sin * beta[1]
        return pt.arctan2(across.sum(), along.sum())

    def derive(self, free: dict[str, Any], to_tensor: ToTensor) -> dict[str, Any]:
        derived = {}
        if self.centre is not None:
            mu0 = free[AT_MEANS] - to_tensor(self.centre) @ free["beta"]
            derived["mu0"] = pm.Deterministic("mu0", wrapped(mu0))
        for group in self.groups:
            name, dim, sd = f"u_{group.name}", f"{group.name}_level", free[f"sd_{group.name}"]
            pm.modelcontext(None).add_coord(dim, group.levels)
            effects = group.pool.effects(
                group.name, dim, self._common_turn(free, to_tensor), sd, to_tensor
            )
            derived[name] = pm.Deterministic(name, effects, dims=dim)
        return derived

    def _turn(self, values: dict[str, Any], inputs: Inputs, to_tensor: ToTensor) -> Any:
        turns = [] if inputs.offset is None else [to_tensor(inputs.offset)]
        if inputs.codes is not None:
            for group, codes in zip(self.groups, inputs.codes.T, strict=True):
                turns.append(values[f"u_{group.name}"][to_tensor(codes)])
        return sum(turns[1:], turns[0]) if turns else None

    def likelihood(
        self, values: dict[str, Any], inputs: Inputs, to_tensor: ToTensor
    ) -> ObservationModel:
        link, turn = self.layout.link, self._turn(values, inputs, to_tensor)
        if link.projected:
            columns = to_tensor(inputs.x)
            predictors = [columns @ values["beta"][0], columns @ values["beta"][1]]
        else:
            zero = pt.constant(np.float64(0))
            eta = to_tensor(inputs.x) @ values["beta"] if "beta" in values else zero
            mu0 = values.get("mu0", zero)
            predictors = [mu0 + eta, zero] if link.link.linear else [mu0, eta]
        if inputs.z is not None:
            predictors.append(pt.exp(to_tensor(inputs.z) @ values[f"log_{link.shape}"]))
        elif link.shape is not None:
            predictors.append(values[link.shape])
        return bayesian_family(self.family).regression(predictors, turn, values)

    def total(self, values: dict[str, Any], data: Observed, to_tensor: ToTensor) -> Any:
        if (offset := data.inputs.offset) is not None:
            x, z, _, codes = data.inputs.arrays
            data = Observed(
                data.theta - offset, data.weights, Inputs(len(offset), x, z, None, codes)
            )
        return super().total(values, data, to_tensor)

    def components(self, draws: Draws, inputs: Inputs) -> Family:
        link, turn = self.layout.link, None
        if inputs.offset is not None:
            turn = inputs.offset[:, None]
        if inputs.codes is not None:
            turn = total_turns(self.groups, draws, inputs.codes) + (0 if turn is None else turn)
        x = np.asarray(inputs.x)
        if link.projected:
            predictors = [x @ draws["beta"][:, 0].T, x @ draws["beta"][:, 1].T]
        else:
            eta = x @ draws["beta"].T if "beta" in draws else np.zeros((inputs.count, 1))
            predictors = [draws.get("mu0", np.zeros(1)), eta]
        if inputs.z is not None:
            predictors.append(inputs.z @ draws[f"log_{link.shape}"].T)
        elif link.shape is not None:
            predictors.append(np.log(np.maximum(draws[link.shape], 1e-300)))
        return bayesian_family(self.family).components(link, predictors, turn, draws)

    def read(self, data: Any, offset: Any) -> tuple[Inputs, pd.Index]:
        (table, shift), layout = self.schema.read(data, offset), self.layout
        codes = [group.codes(table) for group in self.schema.groups]
        codes += [np.full(len(table), len(group.levels)) for group in self.groups[len(codes) :]]
        stacked = np.column_stack(codes) if codes else None
        return Inputs(len(table), layout.x(table), layout.z(table), shift, stacked), table.index
