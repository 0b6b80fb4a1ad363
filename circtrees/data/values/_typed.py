"""A column of typed cells as numbers or angles."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from circtrees._types import BoolArray, FloatArray
from circtrees.angles import DEGREES, HOURS, TAU, Unit
from circtrees.data.values._advice import not_numbers, stray_error
from circtrees.data.values._notation import Cell, Notation, read_cell
from circtrees.data.values._table import place
from circtrees.errors import InputError, cure, plural

DAY_PERIODS = (24, 1440, 86400, 1)
"""The periods in which a day is counted: hours, minutes, seconds, and days themselves."""
# Periods that are a part of a turn, in degrees or in radians, and the turn that they are part of.
_PART_TURNS = {180: 360, 120: 360, 90: 360, 60: 360, math.pi: TAU}
_NOT_HOURS = {
    "a fraction of a day": re.compile(r"0?\.\d*[1-9]\d*"),
    "HHMM": re.compile(r"\d{3,4}(\.0)?"),
    "hours and minutes": re.compile(r"\d\d?\.([0-5]\d|[1-4])"),
}
_ENOUGH = 200


def holds_angles(cells: Iterable[Cell]) -> bool:
    """Whether these distinct cells, codes aside, are all typed angles or times."""
    forms = [cell.notation for cell in cells if cell.notation is not Notation.MISSING]
    # M beside W, or beside S, is a sex or a size.
    too_few = set(forms) <= {Notation.COMPASS} and len(forms) < 3
    return not too_few and Notation.WORD not in forms


def sample_of(values: pd.Series) -> pd.Series:
    """A spread of the cells, which shows at little cost what a column may hold."""
    some = values.iloc[:: max(1, len(values) // _ENOUGH)].dropna()
    return some if len(some) else values.dropna().iloc[:_ENOUGH]


def sampled_forms(values: pd.Series) -> set[Notation]:
    try:
        return {read_cell(value).notation for value in sample_of(values).unique()}
    except TypeError:
        return set()


def may_be_numbers(values: pd.Series) -> bool:
    """False for a column that is plainly names."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        return False
    forms = sampled_forms(values)
    return not forms or bool(forms & {Notation.NUMBER, Notation.DEGREES, Notation.MISSING})


class TypedColumn:
    """A column with each distinct cell read once."""

    def __init__(self, values: pd.Series) -> None:
        self.values = values
        try:
            self.codes, distinct = pd.factorize(values)
        except TypeError as error:
            raise InputError(f"{values.name!r} must hold one value in each row.") from error
        self.written = distinct.tolist()
        self.cells = [
            Cell(Notation.NUMBER, float(value))
            if isinstance(value, float | bool)
            else read_cell(value)
            for value in self.written
        ]

    @property
    def forms(self) -> set[Notation]:
        return {cell.notation for cell in self.cells} - {Notation.MISSING}

    @property
    def main_form(self) -> Notation:
        """The form of most cells, plain numbers aside."""
        typed = self.forms - {Notation.NUMBER, Notation.WORD}
        return max(typed, key=lambda f: (self.rows(f).sum(), f.value), default=Notation.NUMBER)

    def rows(self, *forms: Notation) -> BoolArray:
        """Which rows are written in one of these forms."""
        return np.array([*(c.notation in forms for c in self.cells), Notation.MISSING in forms])[
            self.codes
        ]

    def spread(self, distinct: Sequence[float]) -> FloatArray:
        """A number for each distinct cell, as one for each row."""
        return np.array([*distinct, math.nan], dtype=float)[self.codes]

    def example(self, rows: BoolArray) -> str:
        """The first of some rows, as it was written, and where it is."""
        first = int(rows.argmax())
        return f"{str(self.values.iloc[first])[:60]!r} {place(self.values, first)}"

    def require(self, wanted: str, *forms: Notation) -> None:
        """Refuse a cell in any other form."""
        if others := self.forms - set(forms):
            raise stray_error(self.values, self.rows(*others), wanted)

    def mostly(self, *forms: Notation) -> bool:
        """Whether cells in these forms outnumber everything else but codes."""
        return bool(2 * self.rows(*forms).sum() > (~self.rows(Notation.MISSING)).sum())

    def numbers(self) -> FloatArray:
        """Plain numbers. A degree sign is allowed, and dropped."""
        if self.forms and not self.forms & {Notation.WORD, Notation.NUMBER, Notation.DEGREES}:
            raise not_numbers(self.values.name, self.main_form.value)
        self.require("numbers", Notation.NUMBER, Notation.DEGREES)
        return self.spread([cell.value for cell in self.cells])

    def angles(self, unit: Unit) -> FloatArray:
        """Angles or clock times in `unit`. Plain numbers are taken to be in it already."""
        self.require("angles", *(set(Notation) - {Notation.WORD}))
        if (written := self.main_form) is Notation.NUMBER:
            return self.numbers()
        if written is Notation.CLOCK:
            own, forms, turn = HOURS, [Notation.CLOCK], unit.period
            fits = unit.period in (*DAY_PERIODS, 360, TAU)
        else:
            own, forms = DEGREES, [Notation.DEGREES, Notation.COMPASS]
            turn, fits = _PART_TURNS.get(unit.period, unit.period), unit.period != 24
        if not fits or (Notation.NUMBER in self.forms and turn != own.period):
            raise InputError(
                f"{self.values.name!r} has {written.value}, such as "
                f"{self.example(self.rows(written))}, but its unit is given as {unit.name}. "
                f"Correct that value, or pass {cure(f'unit={own.name!r}', f'--unit {own.name}')}."
            )
        self.require(written.value, Notation.NUMBER, *forms)
        if written is Notation.CLOCK:
            self._check_plain_hours()
        values = self.spread([cell.value for cell in self.cells])
        values = values if turn == own.period else values / own.period * turn
        # 25:15 is a time of day, and S45W an axis, although each lies beyond one period.
        reach = 2 * turn if written is Notation.CLOCK else turn
        again = self.rows(*forms) & (unit.period < np.abs(values)) & (np.abs(values) <= reach)
        return np.where(again, values % unit.period, values)

    def _check_plain_hours(self) -> None:
        """Among clock times, a plain number is hours only if it could be nothing else."""
        plain = self.rows(Notation.NUMBER)
        texts = self.values[plain].astype(str).str.strip()
        found = []
        for form, pattern in _NOT_HOURS.items():
            (rows := plain.copy())[plain] = [bool(pattern.fullmatch(text)) for text in texts]
            if rows.any():
                found.append(f"{self.example(rows)} may be {form} ({plural(rows.sum(), 'row')})")
        if found:
            raise InputError(
                f"{self.values.name!r} mixes clock times with numbers that may not be hours: "
                f"{'; '.join(found)}. Write them as HH:MM. If all the numbers are of one form, "
                f"time_of_day({self.values.name}, FORM) reads them, where FORM is 'days' for "
                "fractions of a day, 'hhmm', 'hh.mm' or 'hours'."
            )
