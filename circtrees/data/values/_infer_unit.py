"""Tell the unit of angles from their values, where those leave no doubt."""

import numpy as np
import pandas as pd

from circtrees.angles import TAU, Unit
from circtrees.data.values._convert import to_angles
from circtrees.data.values._notation import Notation
from circtrees.data.values._typed import TypedColumn, timestamp_error


def infer_unit(values: pd.Series) -> str | None:
    """The unit's name, or None where hours, months or tens of degrees would fit too."""
    kind = values.dtype.kind
    forms = set() if kind in "biufcmM" else TypedColumn(values).forms
    if kind == "M" or Notation.TIMESTAMP in forms:
        raise timestamp_error(values.name)
    if forms & {Notation.DEGREES, Notation.COMPASS}:
        return "degrees"
    if kind == "m" or Notation.CLOCK in forms:
        return "hours"
    numbers = to_angles(values, Unit(TAU), wrap=True)
    size = np.abs(numbers[~np.isnan(numbers)])
    # Codes such as 990 are left for the range rule, which names their cure.
    turn = size[size <= 367]
    if len(turn) <= len(size) / 2:
        return None
    if 100 < turn.max() <= 360:
        return "degrees"
    return "radians" if turn.max() <= 1.01 * TAU and (turn % 0.25).any() else None
