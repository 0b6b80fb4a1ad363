"""P-values from random draws under a null hypothesis."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from circtrees._random import generator
from circtrees._types import FloatArray, RandomState
from circtrees.errors import check_count
from circtrees.report import PValue

N_RESAMPLES = 9999
_BATCH = 500
_PLENTY = 0.05
"""Drawing stops once so many draws are as extreme as the data that p must end above this."""


@dataclass(frozen=True)
class Resampler:
    """How many random draws a p-value may take, and their generator."""

    most: int
    rng: np.random.Generator

    @classmethod
    def of(cls, n_resamples: int, random_state: RandomState) -> "Resampler":
        return cls(check_count("n_resamples", n_resamples, 19), generator(random_state))

    def pvalue(self, observed: float, draw: Callable[[int], FloatArray], source: str) -> PValue:
        """The share of draws as large as the data's statistic, which counts as one of them.

        `draw` gives so many statistics under the null hypothesis. It may stop early, as in Besag
        and Clifford's sequential test.
        """
        least, done, extreme = observed - 1e-10 * (1 + abs(observed)), 0, 0
        while done < self.most and extreme <= _PLENTY * self.most:
            count = min(_BATCH, self.most - done)
            done, extreme = done + count, extreme + int(np.count_nonzero(draw(count) >= least))
        return PValue((extreme + 1) / (done + 1), source, done)

    def shuffled(self, values: np.ndarray, count: int) -> np.ndarray:
        """So many random orders of the values, one in each row."""
        return self.rng.permuted(np.broadcast_to(values, (count, len(values))), axis=1)
