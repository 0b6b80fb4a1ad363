"""A column of times as hours, as days of the year, or as days since 1970."""

import datetime
import math
import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from circtrees._types import FloatArray
from circtrees.angles import Unit
from circtrees.data.values._advice import as_times, number_forms, timestamp_error
from circtrees.data.values._notation import Cell, Notation, day_number, read_month, read_timestamp
from circtrees.data.values._typed import DAY_PERIODS, TypedColumn
from circtrees.errors import DataWarning, InputError, check_choice, listing, plural, warn

ORDERS = ("dmy", "mdy")
EPOCH = day_number(1970, 1, 1)
_EXCEL_EPOCH = day_number(1899, 12, 30)
_BARE_DATES = {"midnight": 0.0, "missing": math.nan}


def _clock(hour: float, minute: float = 0, second: float = 0) -> Cell | None:
    sound = 0 <= hour < 36 and minute < 60 and second < 60
    return Cell(Notation.CLOCK, hour + minute / 60 + second / 3600) if sound else None


def _instant(epoch: int, seconds: float) -> Cell | None:
    days, rest = divmod(round(seconds, 3), 86400)
    if not 1 <= epoch + days <= datetime.date.max.toordinal():
        return None
    date = datetime.date.fromordinal(epoch + int(days))
    return Cell(Notation.TIMESTAMP, rest / 3600, (date.year, date.month, date.day))


def _run_together(number: float) -> Cell | None:
    match = re.fullmatch(r"((?:1[7-9]|2\d)\d{6})((?:\d\d){0,3})", f"{number:.15g}")
    return read_timestamp(f"{match[1]} {match[2]}".strip()) if match else None


_NUMBER_FORMS: dict[str, Callable[[float], Cell | None]] = {
    "hours": _clock,
    "hhmm": lambda x: None if x % 1 else _clock(*divmod(x, 100)),
    "hh.mm": lambda x: _clock(*divmod(round(100 * x, 6), 100)),
    "hhmmss": lambda x: _clock(x // 10_000, x // 100 % 100, x % 100),
    "days": lambda x: _clock(24 * x),
    "excel": lambda x: _clock(24 * x) if x < 1.5 else _instant(_EXCEL_EPOCH, 86400 * x),
    # Seconds would reach 1e11 in the year 5138, and milliseconds passed it in 1973.
    "unix": lambda x: _instant(EPOCH, x / 1000 if abs(x) > 1e11 else x),
}


def has_time_type(values: pd.Series) -> bool:
    """Whether pandas holds the column as timestamps, so that no cell needs reading."""
    return values.dtype.kind == "M" and not isinstance(values.dtype, pd.ArrowDtype)


def _with_numbers_read(values: pd.Series, form: str | None, function: str) -> TypedColumn:
    """The cells, with each plain number as the time that it stands for in this form."""
    column, read = TypedColumn(values), _NUMBER_FORMS.get(form or "", _run_together)
    numbers = column.spread(
        [cell.value if cell.notation is Notation.NUMBER else math.nan for cell in column.cells]
    )
    column.cells = [
        (cell.notation is Notation.NUMBER and math.isfinite(cell.value) and read(cell.value))
        or cell
        for cell in column.cells
    ]
    if Notation.NUMBER not in column.forms:
        return column
    found = f"{values.name!r} has the number {column.example(column.rows(Notation.NUMBER))}"
    if form in _NUMBER_FORMS:
        raise InputError(f"{found}, which is no time in the form {form!r}. Correct it.")
    cures = as_times(values.name, [f for f in number_forms(numbers) if f.key], function)
    raise InputError(
        f"{found}, which is not a timestamp run together as YYYYMMDD or YYYYMMDDHHMM."
        + (cures or f" Name its form as {function}({values.name}, FORM): {listing(_NUMBER_FORMS)}.")
    )


def time_of_day(values: pd.Series, form: str | None = None) -> FloatArray:
    """Hours since midnight as the clock showed them, from timestamps, clock times or durations.

    `form` says how plain numbers are written, or what a date with no time stands for.
    """
    check_choice("The form of a time", form, (None, *_NUMBER_FORMS, *_BARE_DATES))
    if values.dtype.kind == "m":
        return values.dt.total_seconds().to_numpy(dtype=float, na_value=np.nan) / 3600
    if has_time_type(values):
        clock = values.dt
        hours = clock.hour + clock.minute / 60 + (clock.second + clock.microsecond / 1e6) / 3600
        return hours.to_numpy(dtype=float, na_value=np.nan)
    return hours_of(_with_numbers_read(values, form, "time_of_day"), form)


def hours_of(column: TypedColumn, form: str | None = None) -> FloatArray:
    """`time_of_day` for cells that have been read."""
    column.require("times", Notation.TIMESTAMP, Notation.CLOCK)
    name, hours = column.values.name, column.spread([cell.value for cell in column.cells])
    bare = np.isnan(hours) & column.rows(Notation.TIMESTAMP)
    if form in _BARE_DATES:
        hours[bare] = _BARE_DATES[form]
    elif bare.any() and np.isnan(hours).all():
        raise InputError(
            f"{name!r} must hold times of day, but has only dates, such as "
            f"{column.example(bare)}. For the day of the year, write day_of_year({name})."
        )
    elif bare.any():
        raise InputError(
            f"{name!r} has a date with no time among its timestamps: {column.example(bare)} "
            f"({plural(bare.sum(), 'such row')}). Some programs write midnight that way: then "
            f"write time_of_day({name}, 'midnight'). If the time is unknown, write "
            f"time_of_day({name}, 'missing')."
        )
    if len(zones := sorted({cell.zone for cell in column.cells} - {""})) > 1:
        warn(
            f"{name!r} mixes the time zones {listing(zones)}. Each time is taken "
            "as its own clock showed it; to compare instants, convert them to one zone first.",
            DataWarning,
        )
    return np.where(hours > 24, hours - 24, hours)


def _day(cell: Cell, order: str) -> float:
    year, month, day = cell.date
    if cell.notation is not Notation.TIMESTAMP:
        return math.nan
    swap = cell.either_order and order == "dmy"
    return day_number(year, day, month) if swap else day_number(year, month, day)


def possible_orders(column: TypedColumn) -> list[str]:
    """The orders of day and month that fit the most dates. Both, unless a date shows which."""
    unsure = [cell for cell in column.cells if cell.either_order]
    misfits = {order: sum(not _day(cell, order) for cell in unsure) for order in ORDERS}
    if all(misfits.values()):
        return [min(ORDERS, key=lambda order: misfits[order])]
    return [order for order in ORDERS if not misfits[order]]


def dates_of(column: TypedColumn, order: str | None = None) -> FloatArray:
    """Each row's date, as whole days since 1970."""
    column.require("dates", Notation.TIMESTAMP)
    name, orders = column.values.name, [order] if order else possible_orders(column)
    if not any(cell.either_order for cell in column.cells):
        orders = orders[:1]
    days, *other = (column.spread([_day(cell, o) for cell in column.cells]) for o in orders)
    if other and (differ := np.abs(days - other[0]) > 0).any():
        raise InputError(
            f"{name!r} has {column.example(differ)}, and no date shows whether day or month "
            f"comes first. In a formula write day_of_year({name}, 'dmy') for the season or "
            f"date({name}, 'dmy') for the date itself, with 'mdy' if the month comes first."
        )
    if (days == 0).any():
        raise InputError(
            f"{name!r} has {column.example(days == 0)}, which is no date in the order "
            f"{orders[0]!r} of the others. Write every date in one order."
        )
    return days - EPOCH


def in_order(column: TypedColumn, order: str | None) -> pd.Series:
    """The column with each date of either order written year first; as it is, given no order."""
    if order is None:
        return column.values
    dates_of(column, order)
    texts = list(column.written)
    for i, cell in enumerate(column.cells):
        if cell.either_order:
            texts[i] = str(datetime.date.fromordinal(int(_day(cell, order))))
        if cell.either_order and not math.isnan(cell.value):
            minutes, seconds = divmod(round(cell.value * 3600, 3), 60)
            texts[i] += f" {minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f} {cell.zone}"
    written = np.array([*texts, None], dtype=object)[column.codes]
    return pd.Series(written, column.values.index, object, column.values.name)


def read_months(column: TypedColumn) -> None:
    """Take each word that names a month of some year as that month's first day."""
    column.cells = [
        (cell.notation is Notation.WORD and read_month(str(text))) or cell
        for cell, text in zip(column.cells, column.written, strict=True)
    ]


def _dates_and_hours(
    values: pd.Series | TypedColumn, form: str | None, function: str
) -> tuple[FloatArray, FloatArray]:
    check_choice("The form of a date", form, (None, *ORDERS, "excel", "unix"))
    if isinstance(values, pd.Series) and has_time_type(values):
        dates = values.dt.tz_localize(None).to_numpy().astype("datetime64[D]")
        return np.where(values.isna(), np.nan, dates.astype(float)), time_of_day(values)
    column = _with_numbers_read(values, form, function) if isinstance(values, pd.Series) else values
    read_months(column)
    dates = dates_of(column, form if form in ORDERS else None)
    return dates, np.nan_to_num(column.spread([cell.value for cell in column.cells]))


def to_days(values: pd.Series | TypedColumn, form: str | None = None) -> FloatArray:
    """Days since the start of 1970, by the clock. `form` is an order, "excel" or "unix"."""
    dates, hours = _dates_and_hours(values, form, "date")
    return dates + hours / 24


def day_of_year(values: pd.Series | TypedColumn, form: str | None = None) -> FloatArray:
    """The day of the year: 1 at the start of 1 January, and 1.5 at its noon."""
    dates, hours = _dates_and_hours(values, form, "day_of_year")
    days = np.nan_to_num(dates).astype(np.int64).astype("datetime64[D]")
    return (
        dates - days.astype("datetime64[Y]").astype("datetime64[D]").astype(float) + 1 + hours / 24
    )


def as_timestamps(days: FloatArray) -> np.ndarray:
    """The inverse of `to_days`, to the millisecond."""
    stamps = np.round(np.nan_to_num(days) * 86_400_000).astype(np.int64).astype("datetime64[ms]")
    return np.where(np.isnan(days), np.datetime64("NaT", "ms"), stamps)


def format_days(days: float) -> str:
    """A moment of `to_days` as a date, with as much of the time as it has."""
    text = str(as_timestamps(np.array(days)).astype("datetime64[s]")).replace("T", " ")
    return (
        text.removesuffix(" 00:00:00") if text.endswith(" 00:00:00") else text.removesuffix(":00")
    )


def counts_days(name: object, unit: Unit) -> bool:
    """Whether, in this unit, a timestamp means the day of the year and not the time of day."""
    if unit.period not in DAY_PERIODS and not 365 <= unit.period <= 366:
        raise timestamp_error(name)
    return unit.period not in DAY_PERIODS
