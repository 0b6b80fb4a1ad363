"""Group-level intercepts: each group turns its rows' distributions by an angle of its own."""

from dataclasses import dataclass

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

    def turns(self, draws: Draws, codes: IntArray, order: int) -> FloatArray:
        """Rows by draws. A new group takes evenly spread quantiles of the groups' distribution."""
        sd = draws[f"sd_{self.name}"]
        spread = np.argsort(np.arange(len(sd)) * _GOLDEN * (order + 1) % 1)
        new = sd * ndtri((spread + 0.5) / len(sd))
        return np.vstack([draws[f"u_{self.name}"].T, new, np.nan * sd])[codes]
