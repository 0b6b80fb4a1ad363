"""A regression as a PyMC model, and its distributions from draws."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from circtrees import families
from circtrees._types import FloatArray
from circtrees.angles import Unit
from circtrees.bayes.distributions._cauchy import CIPC, CPC, GCPC
from circtrees.bayes.distributions._projected_normal import ProjectedNormal
from circtrees.bayes.distributions._variable import wrapped
from circtrees.bayes.distributions._vonmises import VonMisesRegression
from circtrees.bayes.models import _scatter as scatter
from circtrees.bayes.models._groups import Grouping
from circtrees.bayes.models._priors import ToTensor
from circtrees.bayes.models._spec import Draws, Inputs, ModelSpec, ObservationModel, Observed
from circtrees.data import as_table, columns_in
from circtrees.errors import check_choice
from circtrees.families import Family
from circtrees.regression import Specification


def classical_family(family: str) -> str:
    """The family whose classical fit and names serve. The CPC is a CIPC with a free scatter."""
    return "cipc" if family == "cpc" else family


@dataclass(frozen=True, eq=False)
class RegressionSpec(ModelSpec):
    """The model of `ct.bayes.regress`."""

    family: str
    specification: Specification
    groups: tuple[Grouping, ...]
    anchor: FloatArray
    """What the groups' estimates were measured from: mu0, or the mean vectors times x."""

    def __post_init__(self) -> None:
        check_choice("family", classical_family(self.family), [self.specification.family])

    @property
    def shown(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    @property
    def names(self) -> tuple[str, ...]:
        """The name of each entry of `shown`, as in a classical fit."""
        extra = ["scatter:cos2", "scatter:sin2"] if self.family == "cpc" else []
        return (*self.specification.names, *extra, *(f"sd_{g.name}" for g in self.groups))

    @property
    def roles(self) -> dict[str, str]:
        lengths = (f"{kind}_{group.name}" for group in self.groups for kind in ("sd", "u"))
        return super().roles | dict.fromkeys(lengths, "length")

    @property
    def derived(self) -> dict[str, tuple[int, ...]]:
        return {f"u_{group.name}": (len(group.levels),) for group in self.groups}

    @property
    def group_columns(self) -> list[str]:
        return [name for g in self.groups if g.expression for name in columns_in(g.expression)]

    def _common_turn(self, free: dict[str, Any], to_tensor: ToTensor) -> Any:
        if not self.specification.link.projected:
            return wrapped(free["mu0"] - to_tensor(self.anchor)) if "mu0" in free else 0.0
        (cos, sin), beta = map(to_tensor, self.anchor), free["beta"]
        across, along = cos * beta[1] - sin * beta[0], cos * beta[0] + sin * beta[1]
        return pt.arctan2(across.sum(), along.sum())

    def derive(self, free: dict[str, Any], to_tensor: ToTensor) -> dict[str, Any]:
        derived = {}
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
        link, turn = self.specification.link, self._turn(values, inputs, to_tensor)
        shape = values.get(link.shape or "")
        if inputs.z is not None:
            shape = pt.exp(to_tensor(inputs.z) @ values[f"log_{link.shape}"])
        zero = pt.constant(np.float64(0))
        if not link.projected:
            mu0 = values.get("mu0", zero)
            eta = to_tensor(inputs.x) @ values["beta"] if "beta" in values else zero
            return ObservationModel(
                VonMisesRegression, (mu0 if turn is None else mu0 + turn, eta, shape)
            )
        columns = to_tensor(inputs.x)
        x, y = columns @ values["beta"][0], columns @ values["beta"][1]
        if self.family == "cpc":
            return ObservationModel(CPC, scatter.cpc_arguments(x, y, values["scatter"], turn, pt))
        if turn is not None:
            x, y = scatter.turned(x, y, turn, pt)
        if self.family == "projected_normal":
            return ObservationModel(ProjectedNormal, (pt.stack([x, y], axis=-1),))
        polar = pt.arctan2(y, x), pt.sqrt(x**2 + y**2)
        return (
            ObservationModel(GCPC, (*polar, shape)) if link.shape else ObservationModel(CIPC, polar)
        )

    def total(self, values: dict[str, Any], data: Observed, to_tensor: ToTensor) -> Any:
        if (offset := data.inputs.offset) is not None:
            x, z, _, codes = data.inputs.arrays
            data = Observed(
                data.theta - offset, data.weights, Inputs(len(offset), x, z, None, codes)
            )
        return super().total(values, data, to_tensor)

    def components(self, draws: Draws, inputs: Inputs) -> Family:
        link, turn = self.specification.link, None
        if inputs.offset is not None:
            turn = inputs.offset[:, None]
        if inputs.codes is not None:
            for i, (group, codes) in enumerate(zip(self.groups, inputs.codes.T, strict=True)):
                turn = group.turns(draws, codes, i) + (0 if turn is None else turn)
        x = np.asarray(inputs.x)
        if link.projected:
            predictors = [x @ draws["beta"][:, 0].T, x @ draws["beta"][:, 1].T]
        else:
            eta = x @ draws["beta"].T if "beta" in draws else np.zeros((inputs.count, 1))
            predictors = [draws.get("mu0", np.zeros(1)), eta]
        if self.family == "cpc":
            first, second = predictors
            return families.CPC(*scatter.cpc_arguments(first, second, draws["scatter"], turn, np))
        if inputs.z is not None:
            predictors.append(inputs.z @ draws[f"log_{link.shape}"].T)
        elif link.shape is not None:
            predictors.append(np.log(np.maximum(draws[link.shape], 1e-300)))
        return link.from_predictors(predictors, turn)

    def read(self, data: Any, unit: Unit, offset: Any) -> tuple[Inputs, pd.Index]:
        table, layout = as_table(data), self.specification
        codes = np.column_stack([g.codes(table) for g in self.groups]) if self.groups else None
        shift = layout.shift(table, unit, offset)
        return Inputs(len(table), layout.x(table), layout.z(table), shift, codes), table.index
