"""What a model offers to a test of its fit."""

import math
from dataclasses import dataclass

from circtrees._types import FloatArray, IntArray
from circtrees.angles import Unit
from circtrees.data import are_counts
from circtrees.families import Family


@dataclass(frozen=True, eq=False)
class Observations:
    """The rows of a fit, in radians, beside their fitted distributions."""

    title: str
    unit: Unit
    theta: FloatArray
    weights: FloatArray
    fitted: Family
    """One for all rows, or one for each."""
    cluster: IntArray | None = None
    leaf: IntArray | None = None
    """Which rows have parameters in common, where not all of them do."""
    lost_clusters: bool = False
    """Whether the fit had clusters that it no longer knows."""

    @property
    def sampling(self) -> bool:
        """Sampling weights are scaled to average one, which counts do only if all are one."""
        return not are_counts(self.weights) and math.isclose(self.weights.mean(), 1)
