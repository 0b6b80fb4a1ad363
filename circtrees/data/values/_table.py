"""Tables as users pass them, and their columns by name."""

import numbers
import re
import unicodedata
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import pandas as pd

from circtrees.errors import InputError, listing, nearest

LINE = "line"
"""The name of an index that holds each row's line in its file. Errors then cite the line."""


COMPUTED = "circtrees.computed"
"""A key of `attrs`: the values come from an expression, and so are not in the user's file.

Its value is the name of their unit, if the expression gives an angle, and otherwise empty.
"""


def is_table(data: Any) -> bool:
    """Whether `data` is a pandas, Polars or Arrow table."""
    foreign = hasattr(data, "to_pandas") and hasattr(data, "schema")
    return isinstance(data, pd.DataFrame) or foreign


def as_table(data: Any) -> pd.DataFrame:
    """A pandas table from a pandas, Polars or Arrow table, or a dict of columns."""
    if isinstance(data, pd.DataFrame):
        return data
    if is_table(data):
        return data.to_pandas()
    if isinstance(data, Mapping):
        try:
            return pd.DataFrame(data)
        except ValueError as error:
            raise InputError(f"The data must be columns of one length: {error}.") from error
    raise InputError(
        "The data must be a pandas, Polars or Arrow table, or a dict of columns; got "
        f"{type(data).__name__}. To read a file, pass ct.read_table(path)."
    )


def as_series(values: Any, name: str) -> pd.Series:
    """One column from any sequence. `name` stands in where the values have none."""
    if is_table(values):
        table = as_table(values)
        if table.shape[1] != 1:
            raise InputError(f"{name} must be one column; got a table with {table.shape[1]}.")
        values = table.iloc[:, 0]
    elif hasattr(values, "to_pandas"):
        values = values.to_pandas()
    try:
        series = values if isinstance(values, pd.Series) else pd.Series(values)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be one column of values: {error}.") from error
    return series if series.name not in (None, "") else series.rename(name)


def fold(name: Hashable) -> str:
    """A name with its case, padding and Unicode form taken away."""
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().split())


def level_name(value: Any) -> str:
    """A level as text. 2 and 2.0 are one level: a gap turns whole numbers into floats."""
    real = isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral)
    return str(int(value)) if real and float(value).is_integer() else str(value)


def _meanings(name: Hashable, names: list[Hashable]) -> list[Hashable]:
    return [c for c in names if c == name] or [c for c in names if fold(c) == fold(name)]


def find(name: Hashable, columns: Iterable[Hashable]) -> Hashable | None:
    """As `resolve`, but None where that would be an error."""
    found = _meanings(name, list(columns))
    return found[0] if len(found) == 1 else None


def resolve(name: Hashable, columns: Iterable[Hashable]) -> Hashable:
    """The one column that `name` means: the exact name, or else the same but for case."""
    names = columns.tolist() if isinstance(columns, pd.Index) else list(columns)
    found = _meanings(name, names)
    if len(found) == 1:
        return found[0]
    # The reader numbers the columns that share a name.
    numbered = [c for c in names if re.fullmatch(rf"{re.escape(fold(name))}_\d+", fold(c))]
    if not found and len(numbered) > 1:
        raise InputError(
            f"{name!r} could mean any of {listing(numbered)}. Name one of them. Where a file "
            "repeats a name, each of those columns is numbered by its position."
        )
    if found:
        raise InputError(f"{name!r} could mean any of {listing(found)}. Rename all but one.")
    raise InputError(
        f"There is no column {name!r}.{nearest(name, names)} The columns are {listing(names, 30)}."
    )


def column(table: pd.DataFrame, name: Hashable) -> pd.Series:
    """The column that `name` means."""
    return table[resolve(name, table.columns)]


def place(values: pd.Series | pd.DataFrame, position: int) -> str:
    """Where a row is, for an error: `on line 41` or `in row 39`."""
    label = values.index[position]
    return f"on line {label}" if values.index.name == LINE else f"in row {label}"
