"""What one typed cell means: a number, an angle, a time, or a word for "missing"."""

import datetime
import math
import re
from enum import Enum
from typing import NamedTuple

BLANKS = frozenset(
    ("", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NAN", "NULL", "null", "---")
)
"""Missing in any column."""

CODE = (
    r"MM?|[-–—]+|/+|\*+|[.?]|\\N|(?i:vrb|var|variable|calm|-?nan|nat|n\.?/?a\.?|null|none|missing)"
)
"""Missing among numbers or angles. Both Python and Arrow read this pattern."""

_CODE = re.compile(CODE)
_LONGEST = 64

_AMOUNT = r"\d+(?:[.,]\d*)?"
_NUMBER = re.compile(r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,3})?|inf(?:inity)?)", re.I | re.A)
_DEGREES = re.compile(
    rf"([-+]?)({_AMOUNT}) ?(?:[°º˚]|deg(?:rees?|s)?\.?)"
    rf"(?: ?({_AMOUNT}) ?['′’´](?: ?({_AMOUNT}) ?(?:[\"″”]|''|′′|’’))?)?",
    re.I,
)
_QUADRANT = re.compile(r"([NS]) ?(\d.*?) ?([EW])", re.I)
_CLOCK = re.compile(
    r"(\d\d?)(?:[:h](\d\d)(?::(\d\d(?:[.,]\d+)?))?)? ?(?:([ap])\.? ?m\.?)?"
    r" ?(Z|UTC|GMT|(?:UTC|GMT)?[-+]\d\d(?::?\d\d)?)?",
    re.I,
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}"
_TIMESTAMP = re.compile(
    rf"(\d{{4}}|\d\d?|{_MONTH})([-/. ]) ?(\d\d?|{_MONTH})(?:\2|, ) ?(\d{{4}}|\d\d?)"
    r"(?:(?:T|,? )(.+))?",
    re.I,
)
_POINTS = (
    "N NbE NNE NEbN NE NEbE ENE EbN E EbS ESE SEbE SE SEbS SSE SbE "
    "S SbW SSW SWbS SW SWbW WSW WbS W WbN WNW NWbW NW NWbN NNW NbW"
)
_COMPASS = {point.lower(): 11.25 * i for i, point in enumerate(_POINTS.split())}
_SPELLED = re.compile(r"(n)orth|(s)outh|(e)ast|(w)est|(b)y|[- ]")


class Notation(Enum):
    """How a cell is written. The value names it in a message."""

    MISSING = "missing values"
    NUMBER = "plain numbers"
    DEGREES = "degrees"
    COMPASS = "compass points"
    CLOCK = "clock times"
    TIMESTAMP = "timestamps"
    WORD = "words"


class Cell(NamedTuple):
    """A cell's form, and its value in degrees, in hours, or as it stands."""

    notation: Notation
    value: float = math.nan
    date: tuple[int, int, int] = (0, 0, 0)
    """Year, month and day; where `either_order`, year and then the other two as written."""
    either_order: bool = False
    zone: str = ""


_WORD = Cell(Notation.WORD)


def is_code(text: str) -> bool:
    """Whether a word means "missing" when it stands among numbers or angles."""
    return text in BLANKS or _CODE.fullmatch(text) is not None


def read_cell(value: object) -> Cell:
    """Read one cell of a column that should hold numbers or angles."""
    text = " ".join(str(value).replace("−", "-").split())
    if len(text) > _LONGEST:
        return _WORD
    if _NUMBER.fullmatch(text):
        return Cell(Notation.NUMBER, float(text))
    if is_code(text):
        return Cell(Notation.MISSING)
    return _timestamp(text) or _degrees(text) or _clock(text) or _compass(text) or _WORD


def _amount(text: str | None) -> float:
    return float(text.replace(",", ".")) if text else 0.0


def _degrees(text: str) -> Cell | None:
    if not (match := _DEGREES.fullmatch(text)):
        return None
    degrees, minutes, seconds = (_amount(part) for part in match.groups()[1:])
    if minutes >= 60 or seconds >= 60 or (minutes and degrees % 1) or (seconds and minutes % 1):
        return None
    size = degrees + minutes / 60 + seconds / 3600
    return Cell(Notation.DEGREES, -size if match[1] == "-" else size)


def _compass(text: str) -> Cell | None:
    point = _SPELLED.sub(lambda m: m[m.lastindex] if m.lastindex else "", text.lower())
    if point in _COMPASS and text[0] != "-":
        return Cell(Notation.COMPASS, _COMPASS[point])
    if not (match := _QUADRANT.fullmatch(text)):
        return None
    angle = _degrees(match[2]) or _degrees(match[2] + "°")
    if angle is None or angle.value > 90:
        return None
    east_of_north = angle.value if match[1] in "Nn" else 180 - angle.value
    return Cell(Notation.COMPASS, east_of_north if match[3] in "Ee" else -east_of_north % 360)


def _clock(text: str) -> Cell | None:
    match = _CLOCK.fullmatch(text)
    if not match or not (match[2] or match[4]):
        return None
    hour, minute, second = int(match[1]), _amount(match[2]), _amount(match[3])
    if match[4]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (match[4] in "Pp")
    hours = hour + minute / 60 + second / 3600
    if minute >= 60 or second >= 61 or (hour >= 24 and hours != 24):
        return None
    zone = re.sub(r"[A-Za-z:]", "", match[5]).ljust(5, "0") if match[5] else ""
    return Cell(Notation.CLOCK, hours, zone="+0000" if zone and not zone.strip("+-0") else zone)


def _month(text: str) -> int:
    start = text[:3].lower()
    return int(text) if text.isdigit() else _MONTHS.index(start) + 1 if start in _MONTHS else 0


def _timestamp(text: str) -> Cell | None:
    if not (match := _TIMESTAMP.fullmatch(text)):
        return None
    first, mark, second, third, time = match.groups()
    clock = _clock(time) if time else Cell(Notation.CLOCK)
    numeric = first.isdigit() and second.isdigit()
    if clock is None or (numeric and mark == " ") or not (first.isdigit() or second.isdigit()):
        return None
    either_order = False
    if first.isdigit() and len(first) == 4:
        year, month, day = int(first), _month(second), int(third)
    elif len(third) == 1:
        return None
    else:
        year = int(third) + 2000 * (len(third) == 2)
        day, month = (int(first), _month(second)) if first.isdigit() else (0, 0)
        either_order = numeric and mark != "."
        if either_order:
            month, day = day, month
        elif not first.isdigit():
            month, day = _month(first), int(second)
    if not (day_number(year, month, day) or (either_order and day_number(year, day, month))):
        return None
    return Cell(Notation.TIMESTAMP, clock.value, (year, month, day), either_order, clock.zone)


def day_number(year: int, month: int, day: int) -> int:
    """The day of the year, from 1; or 0 where there is no such date."""
    try:
        return (datetime.date(year, month, day) - datetime.date(year, 1, 1)).days + 1
    except ValueError:
        return 0
