"""A column as numbers or as angles, checked once."""

import numpy as np
import pandas as pd

from circtrees._types import FloatArray
from circtrees.angles import Unit
from circtrees.data._table import place
from circtrees.errors import InputError, cure, plural


def to_numbers(values: pd.Series) -> FloatArray:
    """Finite float64 values, with NaN where one is missing. Do not write to the result."""
    if values.dtype.kind in "mMc":
        raise InputError(f"{values.name!r} holds {values.dtype} values. Turn them into numbers.")
    if values.dtype.kind not in "biuf":
        parsed = pd.to_numeric(values.astype(object), errors="coerce")
        words = np.flatnonzero(parsed.isna().to_numpy() & values.notna().to_numpy())
        if len(words):
            word = str(values.iloc[words[0]])[:60]
            raise InputError(
                f"{values.name!r} must hold numbers, but has {word!r} {place(values, words[0])} "
                f"({plural(len(words), 'such row')}). If it means 'missing', "
                f"{cure(f'read the file with na_values=[{word!r}]', f'pass --na {word!r}')}."
            )
        values = parsed
    numbers = values.to_numpy(dtype=float, na_value=np.nan)
    infinite = np.isinf(numbers)
    if infinite.any():
        raise InputError(
            f"{values.name!r} has {plural(infinite.sum(), 'infinite value')}, first "
            f"{place(values, int(infinite.argmax()))}. Make them missing (NaN) or leave them out."
        )
    return numbers


def to_angles(values: pd.Series, unit: Unit, *, wrap: bool = False) -> FloatArray:
    """Angles, still in `unit`, held to the range rule unless `wrap`. NaN where missing."""
    numbers = to_numbers(values)
    beyond = unit.out_of_range(numbers)
    if not wrap and beyond.any():
        raise unit.range_error(numbers, repr(values.name), place(values, int(beyond.argmax())))
    return numbers
