"""The rules of growth, in the form that compiled code reads."""

from typing import NamedTuple

from circtrees._types import BoolArray, FloatArray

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
    sampling: bool
    """Whether the weights are sampling weights. A leaf's size is then its rows, not its weight."""
    max_depth: int
    tried: int
    """How many variables are drawn at each node."""
    ranks_only: bool
    """Whether p-values serve only to rank the variables, as in a forest."""
    covariance: int
    tested: BoolArray
    """Which of the leaf model's coefficients are tested."""
    cut_grid: int
    """Up to twice this many distinct values, every cut is tried."""
    arc_grid: int
    """Up to this many distinct values, every arc is tried."""
    circles: FloatArray
    """For each circular variable, where its values start and their period."""
    harmonics: int = 1
    """A von Mises tree may split on this many multiples of the angle, and so see its shape."""
