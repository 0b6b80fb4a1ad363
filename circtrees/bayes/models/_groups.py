"""Group-level intercepts: each group turns its rows' distributions by an angle of its own."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from circtrees._types import FloatArray, IntArray
from circtrees.bayes.models._pooling import Pool
from circtrees.bayes.models._spec import Draws
from circtrees.errors import InputError

_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True, eq=False)
class Grouping:
    """One way of grouping the rows."""

    name: str
    levels: tuple[str, ...]
    pool: Pool

    def __post_init__(self) -> None:
        if len(self.levels) != len(self.pool.estimates):
            raise InputError(f"The levels of {self.name!r} do not match their effects.")


def total_turns(groups: Sequence[Grouping], draws: Draws, codes: IntArray) -> FloatArray:
    """The sum of each row's group effects, as rows by draws. `codes` is rows by groupings.

    The effects of a row's new groups are independent, so their sum is one normal whose variance is
    the sum of theirs. It takes evenly spread quantiles of that normal.
    """
    total: Any = 0.0
    new = codes == [len(group.levels) for group in groups]
    sds = np.array([draws[f"sd_{group.name}"] for group in groups])
    for group, sd, own in zip(groups, sds, codes.T, strict=True):
        total = total + np.vstack([draws[f"u_{group.name}"].T, 0 * sd, np.nan * sd])[own]
    count = sds.shape[1]
    steps = _GOLDEN * np.arange(1, len(groups) + 1)[:, None]
    quantiles = ndtri((np.argsort(np.arange(count) * steps % 1) + 0.5) / count)
    rows = new.any(axis=1)
    total[rows] += np.sqrt(new[rows] @ sds**2) * quantiles[new[rows].argmax(axis=1)]
    return total
