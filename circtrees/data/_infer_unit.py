"""Tell the unit of angles from their values, where those leave no doubt."""

import numpy as np
import pandas as pd

from circtrees.angles import TAU
from circtrees.data._values import to_numbers


def infer_unit(values: pd.Series) -> str | None:
    """`"degrees"`, `"radians"`, or None where hours, months or tens of degrees would fit too."""
    numbers = to_numbers(values)
    size = np.abs(numbers[~np.isnan(numbers)])
    # Codes such as 990 are left for the range rule, which names their cure.
    turn = size[size <= 367]
    if len(turn) <= len(size) / 2:
        return None
    if 100 < turn.max() <= 360:
        return "degrees"
    return "radians" if turn.max() <= 1.01 * TAU and (turn % 0.25).any() else None
