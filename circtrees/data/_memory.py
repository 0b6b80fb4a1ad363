"""How each column of the training rows was read, so that new rows are read in the same way."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import pandas as pd

from circtrees._types import BoolArray
from circtrees.data.io._options import READ_AS, Codes
from circtrees.data.values._advice import as_times, number_forms
from circtrees.data.values._notation import Notation, read_cell
from circtrees.data.values._table import column, find, fold
from circtrees.data.values._times import ORDERS, has_time_type, in_order, possible_orders
from circtrees.data.values._typed import TypedColumn, sample_of, sampled_forms
from circtrees.data.values._zones import in_zone, shows_same_clock, zones_of
from circtrees.errors import DataWarning, check_choice, cure, listing, plural, warn


@dataclass(frozen=True)
class ColumnMemory:
    """What the training rows showed about one column, or the user said of it."""

    name: str
    codes: tuple[str, ...] = ()
    """The user's codes for "missing"."""
    calm: bool = False
    """Whether `Calm` is 0."""
    times: str = ""
    """"clock" for times of day; for dates "dmy" or "mdy", or "date" if no order was needed."""
    zones: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        check_choice("The form of a column's times", self.times, ("", "clock", "date", *ORDERS))

    def apply(self, values: pd.Series) -> pd.Series:
        """A column of new rows, read as the training rows were."""
        if self.calm and values.dtype.kind == "O":
            values = values.astype(object).mask(_calms(values), 0.0)
        if self.codes and (coded := _coded(values, self.codes)).any():
            values = values.mask(coded)
        if self.times == "clock" and values.dtype.kind == "f":
            forms = [form for form in number_forms(values.to_numpy(float)) if form.key == "days"]
            if forms:
                warn(
                    f"{self.name!r} held clock times in the training rows, and now holds numbers "
                    f"up to 1, which are taken as they stand.{as_times(self.name, forms)}",
                    DataWarning,
                )
        if not self.times or not _times_in(values):
            return values
        if has_either_order(values):
            dates = TypedColumn(values)
            values = in_order(dates, self.order_of(possible_orders(dates)))
        return self._on_training_clock(values)

    def order_of(self, possible: list[str]) -> str | None:
        """The order of day and month that the new dates show, or else the training rows'."""
        trained = self.times if self.times in ORDERS else None
        if len(possible) > 1:
            return trained
        if trained and possible != [trained]:
            warn(
                f"The dates of {self.name!r} are in the order {possible[0]!r} and are read so, "
                f"although those of the training rows were {trained!r}. Check that this is meant.",
                DataWarning,
            )
        return possible[0]

    def _on_training_clock(self, values: pd.Series) -> pd.Series:
        zones = zones_of(values)
        if (set(zones) <= set(self.zones) and bool(zones) == bool(self.zones)) or (
            zones and shows_same_clock(values, self.zones)
        ):
            return values
        moved = in_zone(values, self.zones[0]) if len(self.zones) == 1 else None
        new, old = (
            f"the time zone {listing(z)}" if z else "no time zone" for z in (zones, self.zones)
        )
        warn(
            f"{self.name!r} has {new}, but the training rows had {old}. "
            + (
                "Each time is taken as its own clock showed it. If the clocks differ, convert "
                "the new times first."
                if moved is None
                else "Each time is converted to the training rows' zone. To take the times as "
                "their own clock showed them, remove their zone."
            ),
            DataWarning,
        )
        return values if moved is None else moved


def _coded(values: pd.Series, words: Iterable[str]) -> BoolArray:
    codes = Codes.of(list(words))
    if values.dtype.kind == "f":
        # In the column's own precision, where -999.9 is another number than in float64.
        own = pd.Series(codes.numbers, dtype=values.dtype)
        return values.isin(own).to_numpy(dtype=bool)
    if values.dtype.kind != "O":
        return values.isin(codes.numbers if values.dtype.kind in "iu" else []).to_numpy(dtype=bool)
    texts = {value: str(value).strip() for value in values.dropna().unique()}
    numbers = {
        v
        for v, t in texts.items()
        if (c := read_cell(t)).notation is Notation.NUMBER and c.value in codes.numbers
    }
    return values.isin(numbers | {v for v, text in texts.items() if text in codes.words}).to_numpy()


def _calms(values: pd.Series) -> BoolArray:
    return values.isin([v for v in values.dropna().unique() if fold(v) == "calm"]).to_numpy()


def _times_in(values: pd.Series) -> str:
    if values.dtype.kind != "O":
        return "date" if values.dtype.kind == "M" else ""
    forms = sampled_forms(values)
    return "date" if Notation.TIMESTAMP in forms else "clock" if Notation.CLOCK in forms else ""


def has_either_order(values: pd.Series) -> bool:
    plain = has_time_type(values) or values.dtype.kind != "O"
    return not plain and any(cell.either_order for cell in TypedColumn(sample_of(values)).cells)


def learn_memory(
    table: pd.DataFrame, inputs: Iterable[str], labels: Collection[str]
) -> tuple[ColumnMemory, ...]:
    """What is worth remembering of each input. `labels` are those that are factors."""
    said, memories = table.attrs.get(READ_AS, {}), []
    if not said and all(dtype.kind not in "OM" for dtype in table.dtypes):
        return ()
    for name in inputs:
        values = column(table, name)
        given = (code for of, code in said.get("na_values", ()) if of in (None, name))
        # A code that the column holds has been put there since the file was read.
        codes = tuple(code for code in dict.fromkeys(given) if not _coded(values, [code]).any())
        times = "" if name in labels else _times_in(values)
        if times and has_either_order(values):
            orders = possible_orders(TypedColumn(values))
            times = orders[0] if len(orders) == 1 else times
        zones = zones_of(values) if times else ()
        memories.append(ColumnMemory(name, codes, name in said.get("calm", ()), times, zones))
    return tuple(memory for memory in memories if memory != ColumnMemory(memory.name))


def as_remembered(table: pd.DataFrame, memories: Iterable[ColumnMemory]) -> pd.DataFrame:
    """New rows, read as the training rows were. The table that was passed is not changed."""
    for memory in memories:
        if (name := find(memory.name, table.columns)) is not None:
            values = table[name]
            if (read := memory.apply(values)) is not values:
                table = table.copy(deep=False)
                table[name] = read.array
    return table


def warn_of_calms(table: pd.DataFrame, numeric: Iterable[str], *, count: bool = True) -> None:
    """A calm has no direction, but it does have a speed."""
    in_file = table.attrs.get(READ_AS, {}).get("calms", {})
    if not in_file and all(dtype.kind != "O" for dtype in table.dtypes):
        return
    for name in filter(None, (find(name, table.columns) for name in numeric)):
        values = table[name]
        calms = _calms(values).sum() if values.dtype.kind == "O" else 0
        if calms := calms or (name in in_file and min(in_file[name], values.isna().sum())):
            keep = f"read the file with ct.read_table(..., calm=[{name!r}])"
            warn(
                f"{name!r} says 'Calm' in {plural(calms, 'row') if count else 'some rows'}, which "
                "is taken as missing. If it is a speed, those are calms: to keep them as 0, "
                f"{cure(keep, f'pass --calm {name!r}')}.",
                DataWarning,
            )
