"""A column as numbers, as angles or as a covariate, checked once."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from circtrees._types import BoolArray, FloatArray
from circtrees.angles import Unit, as_unit
from circtrees.data.values import _times as times, _typed as typed
from circtrees.data.values._advice import not_numbers, range_error
from circtrees.data.values._notation import Notation, read_month
from circtrees.data.values._table import COMPUTED, place, resolve
from circtrees.data.values._warnings import warn_of_codes, warn_of_spellings, warn_of_unit
from circtrees.errors import InputError, plural

__all__ = ["covariate", "is_missing", "to_angles", "to_numbers", "warn_of_unit"]


def to_numbers(values: pd.Series) -> FloatArray:
    """Finite float64 values, with NaN where one is missing. Do not write to the result."""
    kind = values.dtype.kind
    if kind in "mM":
        raise not_numbers(values.name, "times")
    if kind == "c":
        raise InputError(f"{values.name!r} holds complex numbers. Pass real ones.")
    if kind not in "biuf":
        return _finite(values, typed.TypedColumn(values).numbers())
    if isinstance(values.dtype, np.dtype):
        numbers = np.asarray(values.values, dtype=float)
        return _finite(values, numbers) if kind == "f" else numbers
    return _finite(values, values.to_numpy(dtype=float, na_value=np.nan))


def _finite(values: pd.Series, numbers: FloatArray) -> FloatArray:
    infinite = np.isinf(numbers)
    if infinite.any():
        raise InputError(
            f"{values.name!r} has {plural(infinite.sum(), 'infinite value')}, first "
            f"{place(values, int(infinite.argmax()))}. Make them missing (NaN) or leave them out."
        )
    return numbers


def to_angles(values: pd.Series, unit: Unit, *, wrap: bool = False) -> FloatArray:
    """Angles, still in `unit`, held to the range rule unless `wrap`. NaN where missing.

    Text may hold degrees with their sign, compass points, clock times or timestamps.
    """
    kind = values.dtype.kind
    if known := values.attrs.get(COMPUTED):
        return to_numbers(values) * (unit.turn / as_unit(known).period)
    if kind in "biufc":
        angles = to_numbers(values)
    elif kind == "M" and times.counts_days(values.name, unit):
        angles = times.day_of_year(values)
    elif kind in "mM":
        angles = times.time_of_day(values) * (unit.period / 24)
    elif (column := typed.TypedColumn(values)).main_form is not Notation.TIMESTAMP:
        angles = _finite(values, column.angles(unit))
    elif times.counts_days(values.name, unit):
        angles = times.day_of_year(column)
    else:
        angles = times.hours_of(column) * (unit.period / 24)
    if not wrap and unit.out_of_range(angles).any():
        raise range_error(values, angles, unit)
    return angles


def covariate(values: pd.Series) -> pd.Series:
    """A column to fit on: of a numeric type if it holds numbers, and otherwise as it came.

    Dates become timestamps. A word among numbers is an error, and a code such as -999 draws a
    warning. A categorical column is a factor whatever it holds, and so is text in which every cell
    is a whole number.
    """
    if (dates := _dates(values)) is not None:
        return pd.Series(times.as_timestamps(times.to_days(dates)), values.index, name=values.name)
    if values.dtype.kind not in "biufmMc" and typed.may_be_numbers(values):
        column = typed.TypedColumn(values)
        if column.mostly(Notation.NUMBER, Notation.DEGREES) and not _are_labels(column):
            values = pd.Series(column.numbers(), index=values.index, name=values.name)
    if values.dtype.kind in "iuf":
        plain = isinstance(values.dtype, np.dtype)
        warn_of_codes(values, np.asarray(values.values) if plain else to_numbers(values))
    elif values.dtype.kind == "O" and not isinstance(values.dtype, pd.CategoricalDtype):
        warn_of_spellings(values)
    return values


def with_codes_read(table: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    """Text of numbers and codes such as `MM` as numbers, while the codes still show that it is.

    Once those rows are left out, the whole numbers that remain would pass for labels.
    """
    for name in (resolve(name, table.columns) for name in names):
        if table[name].dtype.kind == "O" and typed.may_be_numbers(table[name]):
            column = typed.TypedColumn(table[name])
            if column.forms == {Notation.NUMBER} and not _are_labels(column):
                table = table.copy(deep=False)
                table[name] = column.numbers()
    return table


def _dates(values: pd.Series) -> typed.TypedColumn | None:
    """The cells of a column of text that is mostly dates, or all months."""
    is_text = values.dtype.kind == "O" and not isinstance(values.dtype, pd.CategoricalDtype)
    if not is_text:
        return None
    if Notation.TIMESTAMP in typed.sampled_forms(values):
        column = typed.TypedColumn(values)
        return column if column.mostly(Notation.TIMESTAMP) else None
    months = [read_month(str(text)) for text in typed.sample_of(values)]
    # 2010-11 and 2011-12 alone are winters or school years.
    if not all(months) or all(m and m.date[1] == (m.date[0] + 1) % 100 for m in months):
        return None
    times.read_months(column := typed.TypedColumn(values))
    return column if column.forms == {Notation.TIMESTAMP} else None


def _are_labels(column: typed.TypedColumn) -> bool:
    held = pd.api.types.infer_dtype(column.values)
    whole = all(
        cell.notation is Notation.NUMBER and cell.value.is_integer() for cell in column.cells
    )
    return held == "boolean" or (held == "string" and whole)


def is_missing(values: pd.Series) -> BoolArray:
    """Which rows lack a value. Words such as `MM` count only among numbers or angles."""
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "biuf":
        return np.isnan(values.values)
    if values.dtype.kind not in "biufmMc" and typed.may_be_numbers(values):
        column = typed.TypedColumn(values)
        if column.mostly(Notation.NUMBER, Notation.DEGREES) or typed.holds_angles(column.cells):
            return column.rows(Notation.MISSING)
    return values.isna().to_numpy()
