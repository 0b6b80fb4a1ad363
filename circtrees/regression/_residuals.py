"""What every regression reports in the same way: residuals, and the error of a direction."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.special import ndtri

from circtrees._types import FloatArray
from circtrees.angles import Unit, wrap
from circtrees.errors import check_choice
from circtrees.families import Family
from circtrees.report import critical_value


def residuals_of(theta: FloatArray, fitted: Family, unit: Unit, kind: str) -> FloatArray:
    """Signed arcs in `unit`, or the normal scores of the angles."""
    check_choice("kind", kind, ("circular", "quantile"))
    arc = wrap(theta - fitted.location)
    if kind == "circular":
        return arc * unit.per_radian
    if not (fitted._symmetric or fitted._symmetric_unimodal):
        return ndtri(fitted.pit(theta).clip(1e-16, 1 - 1e-16))
    # The lower tail is the one that keeps its digits.
    tail = fitted.pit(fitted.location - np.abs(arc))
    return -np.sign(arc) * ndtri(np.maximum(tail, 1e-300))


def direction_band(
    direction: FloatArray,
    gradient: FloatArray,
    covariance: FloatArray,
    unit: Unit,
    level: float,
    index: pd.Index,
    dof: float | FloatArray | None = None,
    widened: Callable[[FloatArray], FloatArray] = np.sqrt,
) -> pd.DataFrame:
    """The columns `direction`, `low`, `high` and `se` in `unit`, by the delta method.

    `widened` takes each variance to the error by which the arc is drawn.
    """
    reach = critical_value(level, dof)
    variance = ((gradient @ covariance) * gradient).sum(axis=1)
    se = np.sqrt(np.maximum(variance, 0)) + 0 * direction * reach
    half = np.minimum(reach * widened(se**2), math.pi * (1 - 1e-9))
    arc = {"direction": direction, "low": direction - half, "high": direction + half}
    columns = {name: unit.from_radians(angles) for name, angles in arc.items()}
    return pd.DataFrame({**columns, "se": se * unit.per_radian}, index=index)
