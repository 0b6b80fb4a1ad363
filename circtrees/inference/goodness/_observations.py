"""What a model offers to a test of its fit."""

from dataclasses import dataclass

from circtrees._types import IntArray
from circtrees.angles import Unit
from circtrees.data import Dependence
from circtrees.families import Family


@dataclass(frozen=True, eq=False)
class Observations:
    """The rows of a fit, in radians, beside their fitted distributions."""

    title: str
    unit: Unit
    rows: Dependence
    fitted: Family
    """One for all rows, or one for each."""
    leaf: IntArray | None = None
    """Which rows have parameters in common, where not all of them do."""
    lost_clusters: bool = False
    """Whether the fit had clusters that it no longer knows."""
