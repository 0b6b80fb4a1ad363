"""Warn of numbers that are allowed, but probably do not mean what they say."""

import math
import re
from collections.abc import Hashable

import numpy as np
import pandas as pd

from circtrees._types import FloatArray
from circtrees.angles import HOURS, TAU, Unit
from circtrees.data.values._advice import USUAL_CODES, as_missing, as_times, number_forms
from circtrees.data.values._notation import Notation
from circtrees.data.values._table import COMPUTED, fold, place
from circtrees.data.values._typed import TypedColumn
from circtrees.errors import DataWarning, cure, plural, warn

_AMOUNT = re.compile(r"[-+$€£]?\d[\d.,:/-]* ?(?:[%‰€]|[°a-zµ][A-Za-z/]{0,4})?")
_MANY_VALUES = 10  # Fewer may be the levels of a design, such as doses, which do lie far apart.
_MANY_LEVELS = 20
_FEWEST = 5  # A smaller sample may lie near zero by chance.
_CHANCE = 0.005  # That sound angles draw each warning.
_LOOKED_AT = 20_000


def warn_of_codes(values: pd.Series, numbers: FloatArray) -> None:
    """Warn where a usual code such as -999, or any value that repeats, is far from the others."""
    if not len(numbers):
        return
    ends = {np.fmin.reduce(numbers), np.fmax.reduce(numbers)}
    ends = {x for x in ends if x in USUAL_CODES or np.count_nonzero(numbers == x) > 1}
    for code in sorted(ends):
        usual, found = code in USUAL_CODES, numbers == code
        rest = numbers[~(found | np.isnan(numbers))]
        if len(rest) and {code, rest.min(), rest.max()} & USUAL_CODES:
            rest = rest[~np.isin(rest, list(USUAL_CODES))]
        if not len(rest):
            continue
        low, high = float(rest.min()), float(rest.max())
        gap, span = max(low - code, code - high), high - low
        if usual:
            far = gap > max(span, abs(code) / 4) or code < 0 <= low
        else:
            far = gap > span or (code < 0 <= low and gap > span / 4)
            nines = re.search(r"(\d)\1\1|99", f"{code:.0f}") and abs(code) > 2 * max(-low, high)
            far = far and (nines or len(pd.unique(rest)) >= _MANY_VALUES)
        if far:
            warn(
                f"{values.name!r} is {code:.10g} in {plural(found.sum(), 'row')}, first "
                f"{place(values, int(found.argmax()))}, and otherwise from {low:g} to {high:g}. "
                f"If that is a code for 'missing', {as_missing(values, code)}.",
                DataWarning,
            )


def warn_of_run_together(values: pd.Series) -> None:
    """As a number, 20210101 is 8,870 after the day before it."""
    first = values.iloc[:50].to_numpy(float) if values.dtype.kind in "iuf" else np.empty(0)
    if len(first) and first[0] > 1e7 and any(not form.key for form in number_forms(first)):
        warn(
            f"{values.name!r} is taken as a plain number. If it holds dates run together as "
            f"YYYYMMDD, write date({values.name}) in its place.",
            DataWarning,
        )


def warn_of_spellings(values: pd.Series) -> None:
    """Warn where labels are really amounts, or are one word typed in two ways."""
    labels = [label for label in values.unique().tolist() if isinstance(label, str)]
    if len(labels) >= _MANY_LEVELS and all(_AMOUNT.fullmatch(label) for label in labels):
        warn(
            f"{values.name!r} holds text such as {labels[0]!r}, so it is taken as a factor with "
            f"{len(labels):,} levels. If these are amounts, make them plain numbers; if they are "
            f"times of day, write circular({values.name}, 24).",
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


def _are_counted(angles: FloatArray) -> bool:
    """Whether they are several whole numbers, which radians are not."""
    if (angles[:100] % 1 > 0).any() or (angles % 1 > 0).any():  # The first look is the quick one.
        return False
    return pd.Series(angles).nunique() >= _FEWEST


def _warn_of_axes(name: Hashable, angles: FloatArray, low: float, high: float, unit: Unit) -> None:
    """Directions that fill half a turn so evenly would spill over its ends; axes cannot."""
    half = unit.period / 2
    start = 0 if low >= 0 or unit.is_radians else -half / 2
    if low < start or high > start + half or high - low < 0.75 * half or unit.turn == 36:
        return
    some = angles[:_LOOKED_AT][~np.isnan(angles[:_LOOKED_AT])] - start
    if len(pd.unique(some)) < _MANY_VALUES:
        return
    spread = some.std()
    spilt = sum(
        math.erfc(room / spread / math.sqrt(2)) / 2 for room in (some.mean(), half - some.mean())
    )
    if (1 - spilt) ** len(some) < _CHANCE:
        other = "axial_radians" if unit.is_radians else "axial_degrees"
        warn(
            f"{name!r} is taken as directions, but fills only {start:.4g} to {start + half:.4g}. "
            "If these are axes, such as fibres or faults, whose two ends are alike, pass "
            f"{cure(f'unit={other!r}', f'--unit {other}')}.",
            DataWarning,
        )


def _is_pile(angles: FloatArray, unit: Unit) -> bool:
    """Whether zero is far commoner than the values beside it, and is not just their peak."""
    if (zeros := np.count_nonzero(angles == 0)) < _FEWEST:
        return False
    turns = np.abs(unit.to_radians(angles[~np.isnan(angles)])).round(9)
    steps, counts = np.unique(turns[turns > 0], return_counts=True)
    # Each count holds both sides of zero. On a compass of 16 points, a peak can be as sharp.
    if len(steps) <= 8 or 2 * counts[:2].sum() > counts.sum():
        return False
    # The two commonest within a compass point, since observers heap their readings on round values.
    beside = np.sort(counts[: max(np.count_nonzero(steps < TAU / 16), 2)])[-2:].sum()
    from scipy.special import bdtrc

    # The chance of so many zeros, if zero were as common as those four values together.
    return bool(bdtrc(zeros - 1, zeros + beside, 0.5) < _CHANCE)


def _warn_of_zeros(
    values: pd.Series, angles: FloatArray, low: float, high: float, unit: Unit
) -> None:
    """Weather records use 0 for calm."""
    if low > 0:
        return
    zeros, norths = (angles == 0).sum(), (angles == unit.period).sum() if high >= unit.period else 0
    # Steps of ten degrees mark a weather record, where even a few zeros are calms.
    if min(zeros, norths) >= 3 and (
        zeros + norths >= 0.01 * len(angles) or not (angles % 10 > 0).any()
    ):
        found = f"has both 0 ({plural(zeros, 'row')}) and {unit.period:g} ({plural(norths, 'row')})"
    elif _is_pile(angles[:_LOOKED_AT], unit):
        found = f"is exactly 0 in {plural(zeros, 'row')}, far more often than any angle near it"
    else:
        return
    warn(
        f"{values.name!r} {found}. Weather records use 0 for calm, which has no direction. "
        f"If these do, {as_missing(values, 0)}.",
        DataWarning,
    )


def warn_of_unit(
    values: pd.Series, angles: FloatArray, unit: Unit, names_piles: bool = False
) -> None:
    """Warn where angles look like another unit, or hide a code among them.

    `names_piles` says that the method will itself warn of a pile among angles that are not rounded.
    """
    if len(angles) < _FEWEST or values.attrs.get(COMPUTED):
        return
    if unit == HOURS and values.dtype.kind in "iuf" and COMPUTED not in values.attrs:
        # Two decimal hours in five could not be HH.MM, so many that all could are no accident.
        many = len(pd.unique(np.round(angles[:1000] % 1, 6))) >= _MANY_VALUES
        if (many or not 1 < np.fmax.reduce(angles) < 100) and (forms := number_forms(angles)):
            warn(f"{values.name!r} is taken as hours.{as_times(values.name, forms)}", DataWarning)
    if unit.turn == TAU and _are_counted(angles):
        hours, months = cure("unit='hours'", "--unit hours"), cure("unit=12", "--unit 12")
        warn(
            f"{values.name!r} is taken as radians, but holds only whole numbers. For hours, "
            f"pass {hours}; for months, {months}; and for other steps, the number in a full turn.",
            DataWarning,
        )
    if unit.turn not in (360, 36, TAU):
        return
    name, low, high = values.name, np.fmin.reduce(angles), np.fmax.reduce(angles)
    tenths = angles[:1000] * (3600 / unit.period)
    recorded = not (np.abs(tenths - tenths.round()) > 1e-3).any()
    # Radians that were never degrees are computed, and seldom an instrument's record.
    if not unit.axial and (recorded or not unit.is_radians):
        _warn_of_axes(name, angles, low, high, unit)
        if recorded or not names_piles:
            _warn_of_zeros(values, angles, low, high, unit)
    if unit.turn != 360:
        return
    if low in (-1, -9, -99, -99.9) and high > unit.period / 2 and (angles[angles < 0] == low).all():
        warn(
            f"{name!r} is {low:g} in {plural((angles == low).sum(), 'row')}, and never "
            f"negative otherwise. If that is a code for 'missing', {as_missing(values, low)}.",
            DataWarning,
        )
    size = max(-low, high)
    small = size <= (1.01 * TAU if unit.axial else 36)
    if small and (values.dtype.kind in "biuf" or Notation.NUMBER in TypedColumn(values).forms):
        if size <= 1.01 * TAU:
            bound, other = "2π", "axial_radians" if unit.axial else "radians"
            option = cure(f"unit={other!r}", f"--unit {other}")
        else:
            bound, other, option = "36", "tens of degrees", cure("unit=36", "--unit 36")
        warn(
            f"{name!r} is taken as degrees, but never passes {bound}. If it is in {other}, "
            f"pass {option}.",
            DataWarning,
        )
