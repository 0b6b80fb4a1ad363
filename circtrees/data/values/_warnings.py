"""Warn of numbers that are allowed, but probably do not mean what they say."""

import re

import numpy as np
import pandas as pd

from circtrees._types import FloatArray
from circtrees.angles import TAU, Unit
from circtrees.data.values._notation import Notation
from circtrees.data.values._table import fold, place
from circtrees.data.values._typed import TypedColumn
from circtrees.errors import DataWarning, cure, plural, warn

_NINES = [round(10**k - gap, 2) for k in range(2, 8) for gap in (1, 0.1, 0.01)]
_CODES = frozenset([*_NINES, *(-x for x in _NINES), 990, 998, 888, 8888, -888, -8888, 6999, -6999])
_AMOUNT = re.compile(r"[-+$€£]?\d[\d.,]* ?(?:[%‰€]|[°a-zµ][A-Za-z/]{0,4})?")
_MANY_LEVELS = 20
_FEWEST = 5  # A smaller sample may lie near zero by chance.


def as_missing(name: object, code: float) -> str:
    """How to declare a code missing in one column."""
    return cure(
        f"set it to NaN or read the file with na_values={{{name!r}: [{code:.10g}]}}",
        f"pass --na {f'{name}={code:.10g}'!r}",
    )


def warn_of_codes(values: pd.Series, numbers: FloatArray) -> None:
    """Warn where a value such as -999 stands far from all the others."""
    if not len(numbers):
        return
    ends = [x for x in (np.fmin.reduce(numbers), np.fmax.reduce(numbers)) if x in _CODES]
    if not ends:
        return
    rest = numbers[~np.isin(numbers, list(_CODES)) & ~np.isnan(numbers)]
    if not len(rest):
        return
    low, high = rest.min(), rest.max()
    for code in ends:
        if max(low - code, code - high) > max(high - low, abs(code) / 4) or code < 0 <= low:
            found = numbers == code
            warn(
                f"{values.name!r} is {code:.10g} in {plural(found.sum(), 'row')}, first "
                f"{place(values, int(found.argmax()))}, and otherwise from {low:g} to {high:g}. "
                f"If that is a code for 'missing', {as_missing(values.name, code)}.",
                DataWarning,
            )


def warn_of_spellings(values: pd.Series) -> None:
    """Warn where labels are really amounts, or are one word typed in two ways."""
    labels = [label for label in values.unique().tolist() if isinstance(label, str)]
    if len(labels) >= _MANY_LEVELS and all(_AMOUNT.fullmatch(label) for label in labels):
        warn(
            f"{values.name!r} holds text such as {labels[0]!r}, so it is taken as a factor with "
            f"{len(labels):,} levels. If these are amounts, make them plain numbers.",
            DataWarning,
        )
    seen: dict[str, str] = {}
    for label in labels:
        # Short codes, such as the genotypes AA and Aa, differ in case on purpose.
        if len(key := fold(label).rstrip(".")) < 3:
            continue
        if seen.setdefault(key, label) != label:
            first = int(values.isin([label]).to_numpy().argmax())
            warn(
                f"{values.name!r} has both {seen[key]!r} and, first {place(values, first)}, "
                f"{label!r}, which are taken as two levels. If they are one, spell them alike.",
                DataWarning,
            )
            return


def warn_of_unit(values: pd.Series, angles: FloatArray, unit: Unit) -> None:
    """Warn where degrees look like another unit, or hide a code among them."""
    if unit.period not in (360, 36) or len(angles) < _FEWEST:
        return
    name, low, high = values.name, np.fmin.reduce(angles), np.fmax.reduce(angles)
    if low <= 0 and high >= unit.period:
        zeros, norths = (angles == 0).sum(), (angles == unit.period).sum()
        common = zeros + norths >= 0.01 * len(angles)
        # Steps of ten degrees mark a weather record, where even a few zeros are calms.
        if min(zeros, norths) >= 3 and (common or not (angles % 10 > 0).any()):
            warn(
                f"{name!r} has both 0 ({plural(zeros, 'row')}) and {unit.period:g} "
                f"({plural(norths, 'row')}). Weather records use 0 for calm, which has no "
                f"direction. If these do, {as_missing(name, 0)}.",
                DataWarning,
            )
    if unit.period != 360:
        return
    if low in (-1, -9, -99, -99.9) and high > 180 and (angles[angles < 0] == low).all():
        warn(
            f"{name!r} is {low:g} in {plural((angles == low).sum(), 'row')}, and never "
            f"negative otherwise. If that is a code for 'missing', {as_missing(name, low)}.",
            DataWarning,
        )
    size = max(-low, high)
    if size <= 36 and (values.dtype.kind in "biuf" or Notation.NUMBER in TypedColumn(values).forms):
        if size <= 1.01 * TAU:
            bound, other, option = "2π", "radians", cure("unit='radians'", "--unit radians")
        else:
            bound, other, option = "36", "tens of degrees", cure("unit=36", "--unit 36")
        warn(
            f"{name!r} is taken as degrees, but never passes {bound}. If it is in {other}, "
            f"pass {option}.",
            DataWarning,
        )
