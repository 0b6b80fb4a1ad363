"""The time zones of a column of timestamps, and its instants on another zone's clock."""

import datetime
import re
import zoneinfo

import numpy as np
import pandas as pd

from circtrees._types import FloatArray
from circtrees.data.values._notation import Notation
from circtrees.data.values._times import as_timestamps, has_time_type, to_days
from circtrees.data.values._typed import TypedColumn, sample_of


def zones_of(values: pd.Series) -> tuple[str, ...]:
    """Offsets such as +0100, or names, as a spread of the cells shows them."""
    if not has_time_type(values):
        return tuple(sorted({cell.zone for cell in TypedColumn(sample_of(values)).cells} - {""}))
    if (zone := values.dt.tz) is None:
        return ()
    if zone.utcoffset(None) is None:
        return (str(zone),)
    return (datetime.datetime(2000, 1, 1, tzinfo=zone).strftime("%z"),)


def _hours_ahead(zone: str) -> float:
    offset = re.fullmatch(r"([-+])([01]\d)([0-5]\d)", zone)
    return int(f"{offset[1]}1") * (int(offset[2]) + int(offset[3]) / 60) if offset else np.nan


def _clock_of(zone: str) -> datetime.tzinfo | None:
    """None for an abbreviation, since one such as CST stands for several zones."""
    if not np.isnan(hours := _hours_ahead(zone)):
        return datetime.timezone(datetime.timedelta(hours=hours))
    try:
        return zoneinfo.ZoneInfo(zone) if "/" in zone else None
    except (KeyError, ValueError, OSError):
        return None


def _universal_days(values: pd.Series) -> FloatArray | None:
    if has_time_type(values):
        return None if values.dt.tz is None else to_days(values.dt.tz_convert("UTC"))
    column = TypedColumn(values)
    ahead = column.spread([_hours_ahead(cell.zone) for cell in column.cells])
    if column.forms != {Notation.TIMESTAMP} or np.isnan(ahead[column.rows(*column.forms)]).any():
        return None
    return to_days(column) - ahead / 24


def in_zone(values: pd.Series, zone: str) -> pd.Series | None:
    """The same instants in a zone, or None if either side does not tell its offset."""
    if (clock := _clock_of(zone)) is None or (days := _universal_days(values)) is None:
        return None
    instants = pd.Series(as_timestamps(days), index=values.index, name=values.name)
    return instants.dt.tz_localize("UTC").dt.tz_convert(clock)


def shows_same_clock(values: pd.Series, zones: tuple[str, ...]) -> bool:
    """Whether each of a spread of timestamps reads as it would in one of these zones."""
    some = sample_of(values)
    moved = [there for zone in zones if (there := in_zone(some, zone)) is not None]
    same = [np.abs(to_days(there) - to_days(some)) < 1e-6 for there in moved]
    return bool(same) and bool((np.any(same, axis=0) | np.isnan(to_days(some))).all())
