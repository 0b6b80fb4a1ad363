"""Tell the unit of angles from their values, where those leave no doubt."""

import re

import numpy as np
import pandas as pd

from circtrees.angles import RADIANS, TAU
from circtrees.data.values._advice import as_times, number_forms, timestamp_error
from circtrees.data.values._convert import to_angles
from circtrees.data.values._notation import Notation
from circtrees.data.values._table import COMPUTED
from circtrees.data.values._typed import TypedColumn
from circtrees.errors import InputError

_DIRECTION = re.compile(
    r"°|dir|deg|angle|bearing|heading|azim|aspect|orient|course|wind|richt|^(wd|dd?)\b", re.I
)


def infer_unit(values: pd.Series) -> str:
    """The unit's name. It is an error if hours, months or a way to write times would fit too."""
    if known := values.attrs.get(COMPUTED):
        return str(known)
    kind = values.dtype.kind
    forms = set() if kind in "biufcmM" else TypedColumn(values).forms
    if kind == "M" or Notation.TIMESTAMP in forms:
        raise timestamp_error(values.name)
    if forms & {Notation.DEGREES, Notation.COMPASS}:
        return "degrees"
    if kind == "m" or Notation.CLOCK in forms:
        return "hours"
    numbers = to_angles(values, RADIANS, wrap=True)
    times = number_forms(numbers)
    size = np.abs(numbers[~np.isnan(numbers)])
    # Codes such as 990 are left for the range rule, which names their cure.
    turn = size[size <= 367]
    if len(turn) > len(size) / 2:
        # Bearings from 200 to 250 could be HHMM as well, unless they are called bearings.
        if 100 < turn.max() <= 360 and (not times or _DIRECTION.search(str(values.name))):
            return "degrees"
        if turn.max() <= 1.01 * TAU and (turn % 0.25).any() and not times:
            return "radians"
    raise InputError(
        f"The values of {values.name!r} do not show their unit. Pass --unit degrees, "
        "--unit radians, --unit hours, or the period as a number." + as_times(values.name, times)
    )
