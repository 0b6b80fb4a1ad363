"""The rules of growth, in the form that compiled code reads."""

from typing import NamedTuple

from circtrees._types import BoolArray

NUMERIC, CATEGORICAL, CIRCULAR = range(3)
"""How compiled code treats a variable. An ordered factor is numeric in its codes."""

COVARIANCES = ("opg", "info", "sandwich")
OPG, INFO, SANDWICH = range(3)


class Rules(NamedTuple):
    """When a node is tested and split."""

    log_alpha: float
    bonferroni: bool
    trim: float
    least_leaf: float
    max_depth: int
    tried: int
    """How many variables are drawn at each node."""
    covariance: int
    tested: BoolArray
    """Which of the leaf model's coefficients are tested."""
    cut_grid: int
    """Up to twice this many distinct values, every cut is tried."""
    arc_grid: int
    """Up to this many distinct values, every arc is tried."""
