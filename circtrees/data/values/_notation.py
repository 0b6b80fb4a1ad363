"""What one typed cell means: a number, an angle, a time, or a word for "missing"."""

import datetime
import functools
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
    r"(\d\d?)(?:(?:[:h]|\.(?=\d\d ?(?:[ap]|uhr)))(\d\d)(?::(\d\d(?:[.,]\d+)?))?)?"
    r" ?(?:([ap])(?:\.? ?m\.?|(?<=\d\d[ap])|(?<=\d\d [ap]))|h|hrs|uhr)?"
    r" ?(?:((?:UTC|GMT)[-+]\d|(?:UTC|GMT)?[-+]\d\d(?::?\d\d)?)(?: ?(?:[(\[].*[)\]]|[A-Z]{3,4}))?"
    r"|(Z|UTC|(?-i:[A-Z]{2,4}T|MES?Z|MSK|[A-Z][a-z]+/[A-Z][\w/]+)))?",
    re.I,
)
_CLOCK_WORDS = {"noon": "12:00", "midday": "12:00", "midnight": "0:00"}
_LATEST = 36  # Timetables and sleep diaries count on past midnight, as in 25:15.
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6},? )?"
_DATE = (
    rf"{_WEEKDAY}(?P<a>\d{{4}}|\d\d?|{_MONTH})(?:st|nd|rd|th)?(?P<mark>[-/. ]) ?"
    rf"(?P<b>\d\d?|{_MONTH})(?:st|nd|rd|th)?(?:(?P=mark)|,? ) ?(?P<c>\d{{4}}|\d\d?)"
)
_THEN_TIME = r"(?:(?:[T_]|(?<=\d{4}):|(?<=[a-z]{3}\d\d):|,? (?:at |- )?)(?P<time>.+))?"
_TIMESTAMPS = [
    re.compile(pattern, re.I)
    for pattern in (
        _DATE + _THEN_TIME,
        rf"(?P<a>[12]\d\d\d)(?P<mark>:?)(?P<b>\d\d)(?P=mark)(?P<c>\d\d){_THEN_TIME}",
        r"(?P<a>[12]\d\d\d)(?P<mark>)(?P<b>\d\d)(?P<c>\d\d)(?P<time>\d\d:.+)",
        rf"(?P<a>\d\d?)(?P<mark>)(?P<b>{_MONTH})(?P<c>\d{{4}}|\d\d){_THEN_TIME}",
        rf"{_WEEKDAY}(?P<a>{_MONTH})(?P<mark> )(?P<b>\d\d?) (?P<time>\d\d:.+) (?P<c>\d{{4}})",
        rf"(?P<time>\d\d?:.+?),? {_DATE}",
    )
]
_RUN_TOGETHER = re.compile(r"^(\d\d)(?:([-.]?)(\d\d)(?:\2(\d\d))?(?![\d:])|(?=Z?$))")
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
    """An offset such as +0100, or else a name as it was written."""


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
    return read_timestamp(text) or _degrees(text) or _clock(text) or _compass(text) or _WORD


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
    match = _CLOCK.fullmatch(_CLOCK_WORDS.get(text.lower(), text))
    # Without minutes it takes "am" or "pm" to make a time: 12a is a label.
    if not match or not (match[2] or (match[4] and "m" in text.lower())):
        return None
    hour, minute, second = int(match[1]), _amount(match[2]), _amount(match[3])
    if match[4]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (match[4] in "Pp")
    if minute >= 60 or second >= 61 or hour >= _LATEST:
        return None
    return Cell(
        Notation.CLOCK, hour + minute / 60 + second / 3600, zone=_zone(match[5] or match[6])
    )


@functools.lru_cache(maxsize=256)
def _zone(text: str | None) -> str:
    if not text:
        return ""
    if not (offset := re.search(r"([-+])(\d\d?):?(\d\d)?", text)):
        return "+0000" if text.upper() in ("Z", "UTC", "GMT") else text
    zone = f"{offset[1]}{offset[2]:0>2}{offset[3] or '00'}"
    return "+0000" if zone == "-0000" else zone


def _month(text: str) -> int:
    start = text[:3].lower()
    return int(text) if text.isdigit() else _MONTHS.index(start) + 1 if start in _MONTHS else 0


def read_timestamp(text: str) -> Cell | None:
    """A date, with or without a time of day."""
    if text.isalpha():
        return None
    if not (match := next(filter(None, (form.fullmatch(text) for form in _TIMESTAMPS)), None)):
        return None
    first, mark, second, third, time = match.group("a", "mark", "b", "c", "time")
    clock = Cell(Notation.CLOCK) if not time else _clock(time) or _run_together(time)
    numeric = first.isdigit() and second.isdigit()
    if clock is None or (numeric and mark == " ") or not (first.isdigit() or second.isdigit()):
        return None
    either_order = False
    if first.isdigit() and len(first) == 4:
        year, month, day = int(first), _month(second), int(third)
    elif len(third) == 1:
        return None
    else:
        # As in POSIX, two digits are a year from 1969 to 2068.
        year = int(third) if len(third) == 4 else 1969 + (int(third) - 69) % 100
        day, month = (int(first), _month(second)) if first.isdigit() else (0, 0)
        either_order = numeric and mark != "."
        if either_order:
            month, day = day, month
        elif not first.isdigit():
            month, day = _month(first), int(second)
    if not (day_number(year, month, day) or (either_order and day_number(year, day, month))):
        return None
    return Cell(Notation.TIMESTAMP, clock.value, (year, month, day), either_order, clock.zone)


def read_month(text: str) -> Cell | None:
    """A month such as 2021-03 or Mar 2021, as its first day. Only a date can be written so."""
    match = re.fullmatch(r"(\d{4})[-/M](\d\d)|(\w{2,9})[-/ ](\d{4})", text.strip())
    return match and read_timestamp(f"{match[1] or match[4]}-{match[2] or match[3]}-01")


def _run_together(time: str) -> Cell | None:
    """After a date, a time needs no colons: 0130, 013000Z, 01-30-00."""
    return _clock(_RUN_TOGETHER.sub(lambda m: f"{m[1]}:{m[3] or '00'}:{m[4] or '00'}", time))


def day_number(year: int, month: int, day: int) -> int:
    """The day, counting 1 January of the year 1 as 1; or 0 where there is no such date."""
    try:
        return datetime.date(year, month, day).toordinal()
    except ValueError:
        return 0
