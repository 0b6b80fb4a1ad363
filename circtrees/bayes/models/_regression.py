"""A regression as a PyMC model, and its distributions from draws."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from circtrees._types import FloatArray
from circtrees.bayes.distributions._variable import wrapped
from circtrees.bayes.models._group_draws import group_effects
from circtrees.bayes.models._group_terms import group_slopes
from circtrees.bayes.models._groups import (
    LINK,
    PARTIAL,
    SHAPE,
    TURN,
    Grouping,
    add_effects,
    row_effects,
)
from circtrees.bayes.models._priors import ToTensor
from circtrees.bayes.models._registry import bayesian_family
from circtrees.bayes.models._spec import Draws, Inputs, ModelSpec, ObservationModel, Observed
from circtrees.data import Schema
from circtrees.errors import InputError
from circtrees.families import Family
from circtrees.regression import CoefficientLayout

AT_MEANS = "mu_at_means"
_LARGE = 10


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
        named = [term.by.levels for term in self.schema.groups]
        if not self.names or named != [group.levels for group in self.groups[: len(named)]]:
            raise InputError("The groups of a posterior do not match its formula. Fit it again.")

    @cached_property
    def layout(self) -> CoefficientLayout:
        return classical_layout(self.family, self.schema, self.link)

    @property
    def shown(self) -> tuple[str, ...]:
        names = (parameter.name.removeprefix(PARTIAL) for parameter in self.parameters)
        return tuple("mu0" if name == AT_MEANS else name for name in names)

    @property
    def names(self) -> tuple[str, ...]:
        """The name of each entry of `shown`, as in a classical fit."""
        shared = bayesian_family(self.family).shared
        extra = [f"{p.name}:{end}" for p in shared for ends in p.axes.values() for end in ends]
        pairs = {p.name: ends for p in self.parameters for ends in p.axes.values()}
        for group in self.groups:
            extra += [f"sd_{name}" for name in group.effects]
            if name := group.correlation:
                extra += [f"{name}[{pair}]" for pair in pairs.get(PARTIAL + name, ())]
        return (*self.layout.names, *extra)

    @property
    def roles(self) -> dict[str, str]:
        turns = (g.effects[0] for g in self.groups if (g.columns[0], g.targets[0]) == (-1, TURN))
        lengths = (f"{kind}_{name}" for name in turns for kind in ("sd", "u"))
        return super().roles | dict.fromkeys(lengths, "length") | {"mu0": "angle"}

    @property
    def derived(self) -> dict[str, tuple[int, ...]]:
        shapes: dict[str, tuple[int, ...]] = {} if self.centre is None else {"mu0": ()}
        for group in self.groups:
            shapes |= {f"u_{name}": (len(group.levels),) for name in group.effects}
            if group.correlation:
                shapes[group.correlation] = (math.comb(len(group.effects), 2),)
        return shapes

    def sensitive(self, inputs: Inputs) -> set[str]:
        link = self.layout.link
        columns = {"beta": inputs.x, f"log_{link.shape}": inputs.z}
        large = {k for k, c in columns.items() if c is not None and (np.abs(c) > _LARGE).any()}
        return large | {"beta"} if link.linear else large  # Its direction winds.

    def _common_turn(self, free: dict[str, Any], to_tensor: ToTensor) -> Any:
        if not self.layout.link.projected:
            level = free.get("mu0", free.get(AT_MEANS))
            return 0.0 if level is None else wrapped(level - to_tensor(self.anchor))
        (cos, sin), beta = map(to_tensor, self.anchor), free["beta"]
        across, along = cos * beta[1] - sin * beta[0], cos * beta[0] + sin * beta[1]
        return pt.arctan2(across.sum(), along.sum())

    def _coefficients(self, free: dict[str, Any], to_tensor: ToTensor) -> Any:
        """What the groups' effects are measured from: the common turn, then any slopes."""
        names = ["beta"] * (not self.layout.link.projected) + [f"log_{self.layout.link.shape}"]
        turn = pt.stack([pt.as_tensor(self._common_turn(free, to_tensor), dtype="float64")])
        return pt.concatenate([turn, *(free[name] for name in names if name in free)])

    def derive(self, free: dict[str, Any], to_tensor: ToTensor) -> dict[str, Any]:
        derived = {}
        if self.centre is not None:
            mu0 = free[AT_MEANS] - to_tensor(self.centre) @ free["beta"]
            derived["mu0"] = pm.Deterministic("mu0", wrapped(mu0))
        if self.groups:
            derived |= add_effects(
                self.groups, free, self._coefficients(free, to_tensor), to_tensor
            )
        return derived

    def likelihood(
        self, values: dict[str, Any], inputs: Inputs, to_tensor: ToTensor
    ) -> ObservationModel:
        link = self.layout.link
        added: list[list[Any]] = [[], [], []]
        if inputs.offset is not None:
            added[TURN].append(to_tensor(inputs.offset, "offset"))
        if inputs.codes is not None:
            slopes = None if inputs.slopes is None else to_tensor(inputs.slopes, "group_x")
            codes = to_tensor(inputs.codes, "group")
            for target, effect in row_effects(self.groups, values, codes, slopes):
                added[target].append(effect)
        if link.projected:
            columns = to_tensor(inputs.x, "x")
            predictors = [columns @ values["beta"][0], columns @ values["beta"][1]]
        else:
            zero = pt.constant(np.float64(0))
            eta = to_tensor(inputs.x, "x") @ values["beta"] if "beta" in values else zero
            mu0, eta = values.get("mu0", zero), sum(added[LINK], eta)
            predictors = [mu0 + eta, zero] if link.linear else [mu0, eta]
        if inputs.z is not None:
            log_shape = to_tensor(inputs.z, "z") @ values[f"log_{link.shape}"]
            predictors.append(pt.exp(sum(added[SHAPE], log_shape)))
        elif link.shape is not None:
            predictors.append(values[link.shape])
        turn = sum(added[TURN][1:], added[TURN][0]) if added[TURN] else None
        return bayesian_family(self.family).regression(predictors, turn, values)

    def total(self, values: dict[str, Any], data: Observed, to_tensor: ToTensor) -> Any:
        if (offset := data.inputs.offset) is not None:
            data = Observed(data.theta - offset, data.weights, replace(data.inputs, offset=None))
        if (cells := data.inputs.cells()) is not None:
            data = bayesian_family(self.family).condensed(data, cells)
        return super().total(values, data, to_tensor)

    def components(self, draws: Draws, inputs: Inputs) -> Family:
        link, turn = self.layout.link, None
        if inputs.offset is not None:
            turn = inputs.offset[:, None]
        added: Any = (
            [0.0] * 3 if inputs.codes is None else group_effects(self.groups, draws, inputs)
        )
        if np.ndim(added[TURN]):
            turn = added[TURN] + (0 if turn is None else turn)
        x = np.asarray(inputs.x)
        if link.projected:
            predictors = [x @ draws["beta"][:, 0].T, x @ draws["beta"][:, 1].T]
        else:
            eta = x @ draws["beta"].T if "beta" in draws else np.zeros((inputs.count, 1))
            predictors = [draws.get("mu0", np.zeros(1)), eta + added[LINK]]
        if inputs.z is not None:
            predictors.append(inputs.z @ draws[f"log_{link.shape}"].T + added[SHAPE])
        elif link.shape is not None:
            predictors.append(np.log(np.maximum(draws[link.shape], 1e-300)))
        return bayesian_family(self.family).components(link, predictors, turn, draws)

    def read(self, data: Any, offset: Any) -> tuple[Inputs, pd.Index]:
        (table, shift), layout = self.schema.read(data, offset), self.layout
        codes = [term.by.codes(table) for term in self.schema.groups]
        codes += [np.full(len(table), len(group.levels)) for group in self.groups[len(codes) :]]
        stacked = np.column_stack(codes) if codes else None
        slopes = group_slopes(self.schema.groups, table, self.schema.wrap)
        inputs = Inputs(len(table), layout.x(table), layout.z(table), shift, stacked, slopes)
        return inputs, table.index
