"""Group-level effects: each level of a grouping has an intercept or slopes of its own."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from circtrees._types import FloatArray
from circtrees.bayes.models._pooling import GroupPool
from circtrees.bayes.models._priors import ToTensor
from circtrees.errors import InputError

TURN, LINK, SHAPE = range(3)
"""What an effect is added to: the direction, the link's predictor, or the log of the shape."""
PARTIAL = "partial_"


@dataclass(frozen=True, eq=False)
class Grouping:
    """One term such as `(1 + x | site)`. Each of its effects has an `sd_` and a `u_` variable."""

    name: str
    levels: tuple[str, ...]
    effects: tuple[str, ...]
    """The names of those variables, without the prefix."""
    columns: tuple[int, ...]
    """For each effect, its column among the inputs' `slopes`; -1 for an intercept."""
    targets: tuple[int, ...]
    correlated: bool
    pool: GroupPool

    def __post_init__(self) -> None:
        sizes = {len(self.effects), len(self.columns), len(self.targets), self.pool.scores.shape[1]}
        if len(sizes) > 1 or len(self.levels) != len(self.pool.scores):
            raise InputError(f"The levels of {self.name!r} do not match their effects.")

    @property
    def correlation(self) -> str | None:
        """The variable that holds the correlation of each pair of effects, row by row."""
        return f"cor_{self.effects[0]}" if self.correlated and len(self.effects) > 1 else None

    def loadings(self, slopes: FloatArray | None, count: int) -> FloatArray:
        """What each effect is multiplied by, in each of `count` rows."""
        ones = np.ones((count, 1))
        return (ones if slopes is None else np.hstack([slopes, ones]))[:, list(self.columns)]

    def _root(self, free: dict[str, Any], derived: dict[str, Any]) -> Any:
        """The Cholesky factor of the effects' covariance."""
        sds, count = pt.stack([free[f"sd_{name}"] for name in self.effects]), len(self.effects)
        if self.correlation is None:
            return sds[:, None] * np.eye(count)
        pairs = np.tril_indices(count, -1)
        cells = np.eye(count * count)[np.ravel_multi_index(pairs, (count, count))]
        partial = (free[PARTIAL + self.correlation] @ cells).reshape((count, count))
        left_over = pt.exp(pt.log1p(-(partial**2)) @ np.triu(np.ones((count, count)), 1) / 2)
        root = (partial + np.eye(count)) * left_over
        dims = pm.modelcontext(None).named_vars_to_dims[PARTIAL + self.correlation]
        values = cells @ (root @ root.T).ravel()
        derived[self.correlation] = pm.Deterministic(self.correlation, values, dims=dims)
        return sds[:, None] * root


def coarsest_first(sizes: Sequence[int]) -> list[int]:
    """The order in which terms with these numbers of levels are drawn."""
    return sorted(range(len(sizes)), key=sizes.__getitem__)


def add_effects(
    groups: Sequence[Grouping], free: dict[str, Any], coefficients: Any, to_tensor: ToTensor
) -> dict[str, Any]:
    """Add every term's effects and correlations to the current model."""
    derived: dict[str, Any] = {}
    variances = pt.stack([free[f"sd_{group.effects[0]}"] for group in groups]) ** 2
    earlier = coefficients
    for group in (groups[i] for i in coarsest_first([len(group.levels) for group in groups])):
        pm.modelcontext(None).add_coord(dim := f"{group.name}_level", group.levels)
        root = group._root(free, derived)
        effects = group.pool.effects(group.effects, dim, root, earlier, variances, to_tensor)
        for j, name in enumerate(group.effects):
            derived[f"u_{name}"] = pm.Deterministic(f"u_{name}", effects[:, j], dims=dim)
        earlier = pt.concatenate([earlier, effects.ravel()])
    return derived


def row_effects(
    groups: Sequence[Grouping], values: dict[str, Any], codes: Any, slopes: Any
) -> Iterator[tuple[int, Any]]:
    """Each effect's target, and what it adds there in each row, as tensors."""
    for i, group in enumerate(groups):
        for name, column, target in zip(group.effects, group.columns, group.targets, strict=True):
            effect = values[f"u_{name}"][codes[:, i]]
            yield target, effect if column < 0 else effect * slopes[:, column]
