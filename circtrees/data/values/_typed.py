"""A column of typed cells as numbers, angles, times of day or days of the year."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import NoReturn

import numpy as np
import pandas as pd

from circtrees._types import BoolArray, FloatArray
from circtrees.angles import TAU, Unit
from circtrees.data.values._notation import Cell, Notation, day_number, read_cell
from circtrees.data.values._table import place
from circtrees.errors import DataWarning, InputError, check_choice, cure, listing, plural, warn

# The periods in which a day is counted: hours, minutes, seconds, and days themselves.
_DAY_PERIODS = (24, 1440, 86400, 1)
_ENOUGH = 200


def holds_angles(cells: Iterable[Cell]) -> bool:
    """Whether these distinct cells, codes aside, are all typed angles or times."""
    forms = [cell.notation for cell in cells if cell.notation is not Notation.MISSING]
    # M beside W, or beside S, is a sex or a size.
    too_few = set(forms) <= {Notation.COMPASS} and len(forms) < 3
    return not too_few and Notation.WORD not in forms


def may_be_numbers(values: pd.Series) -> bool:
    """False for a column that is plainly names, told from a spread of its cells."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        return False
    some = values.iloc[:: max(1, len(values) // _ENOUGH)].dropna()
    try:
        forms = {read_cell(value).notation for value in some.unique()}
    except TypeError:
        return True
    return not forms or bool(forms & {Notation.NUMBER, Notation.DEGREES, Notation.MISSING})


def stray_error(name: object, word: object, where: str, count: int, wanted: str) -> InputError:
    """The error for a word in a column of numbers or angles."""
    word = str(word)[:60]
    as_code = cure(f"read the file with na_values=[{word!r}]", f"pass --na {word!r}")
    as_factor = cure(
        f"make it categorical, or read the file with factors=[{name!r}]", f"pass --factor {name!r}"
    )
    return InputError(
        f"{name!r} must hold {wanted}, but has {word!r} {where} ({plural(count, 'such row')}). "
        f"Correct it or, if it means 'missing', {as_code}."
        + (f" If the column holds labels, {as_factor}." if wanted == "numbers" else "")
    )


class TypedColumn:
    """A column that is not of a numeric type, with each distinct cell read once."""

    def __init__(self, values: pd.Series) -> None:
        self.values = values
        try:
            self._codes, distinct = pd.factorize(values)
        except TypeError as error:
            raise InputError(f"{values.name!r} must hold one value in each row.") from error
        self.cells = [
            Cell(Notation.NUMBER, value) if isinstance(value, float | bool) else read_cell(value)
            for value in distinct.tolist()
        ]
        self.forms = {cell.notation for cell in self.cells} - {Notation.MISSING}

    def rows(self, *forms: Notation) -> BoolArray:
        """Which rows are written in one of these forms."""
        return np.array([*(c.notation in forms for c in self.cells), Notation.MISSING in forms])[
            self._codes
        ]

    def _spread(self, distinct: Sequence[float]) -> FloatArray:
        return np.array([*distinct, math.nan], dtype=float)[self._codes]

    def _refuse(self, bad: BoolArray, wanted: str) -> NoReturn:
        first = int(bad.argmax())
        where = place(self.values, first)
        raise stray_error(self.values.name, self.values.iloc[first], where, int(bad.sum()), wanted)

    def _require(self, wanted: str, *forms: Notation) -> None:
        if others := self.forms - set(forms):
            self._refuse(self.rows(*others), wanted)

    @property
    def mostly_numbers(self) -> bool:
        """Whether numbers outnumber everything else but codes."""
        numbers = self.rows(Notation.NUMBER, Notation.DEGREES).sum()
        return bool(2 * numbers > len(self.values) - self.rows(Notation.MISSING).sum())

    def numbers(self) -> FloatArray:
        """Plain numbers. A degree sign is allowed, and dropped."""
        if Notation.WORD not in self.forms and not self.forms & {Notation.NUMBER, Notation.DEGREES}:
            for form in self.forms:
                raise not_numbers(self.values.name, form.value)
        self._require("numbers", Notation.NUMBER, Notation.DEGREES)
        return self._spread([cell.value for cell in self.cells])

    def angles(self, unit: Unit) -> FloatArray:
        """Angles in `unit`. Plain numbers are taken to be in it already."""
        self._require("angles", *(set(Notation) - {Notation.WORD}))
        if self.forms <= {Notation.NUMBER}:
            return self.numbers()
        written = max(self.forms - {Notation.NUMBER}, key=lambda f: (self.rows(f).sum(), f.value))
        if written is Notation.TIMESTAMP:
            if counts_days(self.values.name, unit):
                return self.days()
            return self.hours() * (unit.period / 24)
        if written is Notation.CLOCK:
            own, forms = Unit(24.0), [Notation.CLOCK]
            fits = unit.period in (*_DAY_PERIODS, 360, TAU)
        else:
            own, forms = Unit(360.0), [Notation.DEGREES, Notation.COMPASS]
            fits = unit.period != 24
        if not fits or (Notation.NUMBER in self.forms and unit != own):
            first = int(self.rows(written).argmax())
            raise InputError(
                f"{self.values.name!r} has {written.value}, such as {self.values.iloc[first]!r} "
                f"{place(self.values, first)}, but its unit is given as {unit.name}. Correct "
                f"that value, or pass {cure(f'unit={own.name!r}', f'--unit {own.name}')}."
            )
        self._require(written.value, Notation.NUMBER, *forms)
        values = self._spread([cell.value for cell in self.cells])
        return values if unit == own else values / own.period * unit.period

    def hours(self) -> FloatArray:
        """The time of day, as the clock showed it."""
        self._require("times", Notation.TIMESTAMP, Notation.CLOCK)
        hours = self._spread([cell.value for cell in self.cells])
        if (bare := np.isnan(hours) & ~self.rows(Notation.MISSING)).any():
            self._refuse(bare, "times of day")
        if len(zones := sorted({cell.zone for cell in self.cells} - {""})) > 1:
            warn(
                f"{self.values.name!r} mixes the time zones {listing(zones)}. Each time is taken "
                "as its own clock showed it; to compare instants, convert them to one zone first.",
                DataWarning,
            )
        return hours

    def days(self, order: str | None = None) -> FloatArray:
        """The day of the year: 1 at the start of 1 January, and 1.5 at its noon."""
        check_choice("The order of a date", order, (None, "dmy", "mdy"))
        self._require("dates", Notation.TIMESTAMP)
        readings = {name: self._spread(self._days(name)) for name in ("dmy", "mdy")}
        impossible = {name: days < 1 for name, days in readings.items()}
        if order is None:
            order = min(readings, key=lambda name: impossible[name].sum())
            differ = np.abs(readings["dmy"] - readings["mdy"]) > 0
            if differ.any() and not any(bad.any() for bad in impossible.values()):
                first, name = int(differ.argmax()), self.values.name
                raise InputError(
                    f"{name!r} has {self.values.iloc[first]!r} {place(self.values, first)}, and "
                    f"no date shows whether day or month comes first. In a formula write "
                    f"day_of_year({name}, 'dmy') or day_of_year({name}, 'mdy')."
                )
        if impossible[order].any():
            self._refuse(impossible[order], f"dates in the order {order}")
        return readings[order]

    def _days(self, order: str) -> list[float]:
        days = []
        for cell in self.cells:
            year, month, day = cell.date
            if cell.either_order and order == "dmy":
                month, day = day, month
            number = day_number(year, month, day)
            part = cell.value / 24 if number and not math.isnan(cell.value) else 0
            days.append(math.nan if cell.notation is Notation.MISSING else number + part)
        return days


def not_numbers(name: object, held: str) -> InputError:
    """The error for angles or times where plain numbers are needed."""
    return InputError(
        f"{name!r} holds {held}, not numbers. In a formula, write circular({name}, PERIOD) for "
        f"an angle, or time_of_day({name}) or day_of_year({name}) for a time."
    )


def timestamp_error(name: object) -> InputError:
    """The error for timestamps with no unit that says which angle is meant."""
    return InputError(
        f"{name!r} holds timestamps. Pass {cure('''unit='hours' ''', '--unit hours ')}for the "
        f"time of day, or {cure('unit=365.25', '--unit 365.25')} for the day of the year."
    )


def counts_days(name: object, unit: Unit) -> bool:
    """Whether, in this unit, a timestamp means the day of the year and not the time of day."""
    if unit.period not in _DAY_PERIODS and not 365 <= unit.period <= 366:
        raise timestamp_error(name)
    return unit.period not in _DAY_PERIODS


def _times(values: pd.Series) -> TypedColumn:
    """A column of times, in which numbers are timestamps run together, as 2020053002."""
    if values.dtype.kind not in "iuf":
        return TypedColumn(values)
    spelled = {number: _spelled(number) for number in values.dropna().unique().tolist()}
    if unread := [number for number, text in spelled.items() if not text]:
        where = place(values, int(values.isin(unread[:1]).to_numpy().argmax()))
        raise InputError(
            f"{values.name!r} is {unread[0]:.14g} {where}, which is not a timestamp. A number must "
            "run like YYYYMMDD or YYYYMMDDHHMM; export a spreadsheet's dates as text."
        )
    return TypedColumn(values.map(spelled))


def _spelled(number: float) -> str:
    match = re.fullmatch(r"(\d{4})(\d\d)(\d\d)(\d\d)?(\d\d)?(\d\d)?", f"{number:.15g}")
    if not match:
        return ""
    date, time = "-".join(match.groups()[:3]), ":".join(match.groups("00")[3:])
    return f"{date} {time}" if match[4] else date


def time_of_day(values: pd.Series) -> FloatArray:
    """Hours since midnight, from timestamps, clock times or durations."""
    if values.dtype.kind == "m":
        return values.dt.total_seconds().to_numpy(dtype=float, na_value=np.nan) / 3600
    if values.dtype.kind != "M" or isinstance(values.dtype, pd.ArrowDtype):
        return _times(values).hours()
    clock = values.dt
    hours = clock.hour + clock.minute / 60 + (clock.second + clock.microsecond / 1e6) / 3600
    return hours.to_numpy(dtype=float, na_value=np.nan)


def day_of_year(values: pd.Series, order: str | None = None) -> FloatArray:
    """The day of the year, from 1, with the time of day as its fraction."""
    if values.dtype.kind != "M" or isinstance(values.dtype, pd.ArrowDtype):
        return _times(values).days(order)
    return values.dt.day_of_year.to_numpy(dtype=float, na_value=np.nan) + time_of_day(values) / 24
