"""What every kind of Bayesian model provides: a PyMC model, and distributions from draws."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt

from circtrees._types import BoolArray, FloatArray, IntArray
from circtrees.bayes.models._priors import Parameter, ToTensor
from circtrees.data import Rows, Schema
from circtrees.errors import InputError
from circtrees.families import Family

Draws: TypeAlias = Mapping[str, FloatArray]
"""Each variable's draws, along its first axis."""
Point: TypeAlias = Mapping[str, FloatArray]
"""A value for each free variable, on its own scale."""

RESPONSE, ROW = "y", "row"


@dataclass(frozen=True, eq=False)
class Inputs:
    """What a model reads of some rows. None stands for what it has no use for."""

    count: int
    x: FloatArray | None = None
    z: FloatArray | None = None
    offset: FloatArray | None = None
    codes: IntArray | None = None
    """Rows by groupings: a level or a leaf. -1 is missing, and one past the last is new."""
    slopes: FloatArray | None = None
    """The columns that the groups' own slopes multiply."""

    def __post_init__(self) -> None:
        for array, ndim in zip(self.arrays, (2, 2, 1, 2, 2), strict=True):
            if array is not None and (array.ndim != ndim or len(array) != self.count):
                raise InputError("The columns of a posterior's data differ in length.")

    @property
    def arrays(self) -> tuple[Any, ...]:
        return self.x, self.z, self.offset, self.codes, self.slopes

    def cells(self) -> IntArray | None:
        """A number for each distinct row; None unless that is at most a quarter of the rows."""
        cells = np.zeros(self.count, dtype=np.int64)
        for array in (array for array in self.arrays if array is not None):
            for column in array.reshape(self.count, -1 if array.size else 0).T:
                cells = pd.factorize(cells * self.count + pd.factorize(column)[0])[0]
                if cells.max() >= self.count / 4:
                    return None
        return cells

    def __getitem__(self, rows: slice | IntArray) -> "Inputs":
        count = len(range(self.count)[rows] if isinstance(rows, slice) else rows)
        return Inputs(count, *(None if a is None else a[rows] for a in self.arrays))


@dataclass(frozen=True, eq=False)
class Observed:
    """The rows of a fit. Angles are radians."""

    theta: FloatArray
    weights: FloatArray
    inputs: Inputs

    def __post_init__(self) -> None:
        if not self.theta.shape == self.weights.shape == (self.inputs.count,):
            raise InputError("The angles of a posterior's data do not match its other columns.")

    def without_ties(self, cells: IntArray | int = 0) -> "Observed":
        """One weighted row for each angle in each cell. A cell's rows have the same inputs."""
        table = pd.DataFrame({"theta": self.theta, "cell": cells})
        tied = table.groupby(["cell", "theta"], sort=False).ngroup().to_numpy()
        first = np.unique(tied, return_index=True)[1]
        weights = np.bincount(tied, self.weights).astype(float)
        return Observed(self.theta[first], weights, self.inputs[first])


@dataclass(frozen=True)
class ObservationModel:
    """A PyMC distribution and its parameters."""

    kind: Any
    parameters: tuple[Any, ...]

    def logp(self, theta: Any) -> Any:
        return self.kind.logp(theta, *self.parameters)


@dataclass(frozen=True, eq=False)
class ModelSpec(ABC):
    """A model apart from its rows. It holds only what can be saved."""

    parameters: tuple[Parameter, ...]

    if TYPE_CHECKING:  # A subclass has it as a field or as a property.

        @property
        def schema(self) -> Schema: ...

    @property
    @abstractmethod
    def shown(self) -> tuple[str, ...]:
        """The variables that a result's table shows."""

    @property
    def roles(self) -> dict[str, str]:
        """The variables that are an "angle", or a "length" in radians."""
        return {p.name: "angle" for p in self.parameters if p.support == "circle"}

    @property
    def derived(self) -> dict[str, tuple[int, ...]]:
        """The shapes of the other variables that `components` or the table reads."""
        return {}

    def sensitive(self, inputs: Inputs) -> set[str]:
        """The slopes in which a change of 1 would throw a sampler far out of the posterior."""
        return set()

    def flatten(self, draws: Draws) -> FloatArray:
        """The variables that are shown, as draws by values."""
        return np.hstack([draws[name].reshape(len(draws[name]), -1) for name in self.shown])

    def angle_columns(self, draws: Draws) -> BoolArray:
        """Which columns of `flatten` are angles."""
        marks = [self.roles.get(name) == "angle" for name in self.shown]
        return np.repeat(marks, [draws[name][0].size for name in self.shown])

    @abstractmethod
    def derive(self, free: dict[str, Any], to_tensor: ToTensor) -> dict[str, Any]:
        """Add the pooled effects and derived variables to the current model."""

    @abstractmethod
    def likelihood(
        self, values: dict[str, Any], inputs: Inputs, to_tensor: ToTensor
    ) -> ObservationModel:
        """The distribution of each row."""

    def total(self, values: dict[str, Any], data: Observed, to_tensor: ToTensor) -> Any:
        """The log-likelihood of all rows, in the way that is quickest to evaluate."""
        logp = self.likelihood(values, data.inputs, to_tensor).logp(to_tensor(data.theta))
        return (to_tensor(data.weights) * logp).sum()

    @abstractmethod
    def components(self, draws: Draws, inputs: Inputs) -> Family:
        """The distribution of each row under each draw; it broadcasts to rows by draws."""

    @abstractmethod
    def read(self, data: Any, offset: Any) -> tuple[Inputs, pd.Index]:
        """The inputs of new rows, and their index."""

    def model(self, data: Observed, priors: Mapping[str, Any], *, quick: bool) -> pm.Model:
        """The PyMC model. The quick one has the same density, but no observed variable."""
        to_tensor: ToTensor = _fed if quick else _kept
        with pm.Model(model=None) as model:
            free = {p.name: p.add_to(model, priors, to_tensor) for p in self.parameters}
            values = free | self.derive(free, to_tensor)
            if quick:
                pm.Potential("likelihood", self.total(values, data, to_tensor))
                return model
            model.add_coord(ROW, length=len(data.theta))
            rows, theta = (
                self.likelihood(values, data.inputs, to_tensor),
                _kept(data.theta, "angles"),
            )
            rows.kind(RESPONSE, *rows.parameters, observed=theta, dims=ROW)
            if (data.weights != 1).any():
                pm.Potential("weights", (_kept(data.weights, "row_weights") - 1) * rows.logp(theta))
        return model


def _fed(values: Any, name: str = "") -> Any:
    return pytensor.shared(np.asarray(values), borrow=True)


def _kept(values: Any, name: str = "") -> Any:
    """What has a name has a value for each row, which `pm.set_data` can replace."""
    array = np.asarray(values)
    array = array.astype(pytensor.config.floatX if array.dtype.kind == "f" else array.dtype)
    if not name:
        return pt.constant(array)
    return pm.Data(name, array, dims=(ROW, f"{name}_column")[: array.ndim])


def as_evidence(rows: Rows) -> Rows:
    """The rows with weights that say how much evidence each is."""
    if not rows.sampling:
        return rows
    return replace(rows, weights=rows.weights / rows.weight_effect)
