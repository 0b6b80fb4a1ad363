"""From estimates and their information to standard errors, tests, intervals and a table."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

from circtrees._types import FloatArray
from circtrees.errors import check_number


def standard_errors(covariance: FloatArray) -> FloatArray:
    """The roots of the diagonal; NaN stays NaN."""
    return np.sqrt(np.maximum(np.diag(covariance), 0))


def coefficient_table(
    names: Sequence[str],
    estimates: FloatArray,
    se: FloatArray,
    dof: Any = None,
    stretch: float = 1.0,
) -> pd.DataFrame:
    """The columns `estimate`, `se`, `z` and `p`: two-sided Wald tests against zero.

    With `dof`, which is then a column too, `z` is referred to Student's t.
    """
    z = np.divide(estimates, se, out=np.full(len(names), np.nan), where=se > 0)
    p = 2 * stdtr(np.inf if dof is None else dof, -np.abs(z) / stretch)
    table = pd.DataFrame({"estimate": estimates, "se": se, "z": z, "p": p}, index=list(names))
    return table.assign(dof=dof) if np.ndim(dof) else table


def critical_value(level: float, dof: Any = None) -> Any:
    """How many standard errors reach to either end of an interval: by the normal, or by t."""
    upper = (1 + check_number("level", level, 0, 1, exclusive=True)) / 2
    return stdtrit(np.inf if dof is None else dof, upper)


def wald_intervals(
    names: Sequence[str],
    estimates: FloatArray,
    se: FloatArray,
    level: float = 0.95,
    dof: Any = None,
    stretch: float = 1.0,
) -> pd.DataFrame:
    """The columns `low` and `high`. Angles are not wrapped."""
    half = critical_value(level, dof) * stretch * se
    return pd.DataFrame({"low": estimates - half, "high": estimates + half}, index=list(names))
