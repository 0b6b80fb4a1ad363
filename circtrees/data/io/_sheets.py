"""The cells of an Excel sheet, as the text that a CSV file would hold."""

import datetime
import itertools
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import openpyxl

from circtrees.data.io._delimited import SAMPLE, Cells, Grid, grid_of
from circtrees.data.io._header import Record, find_header, no_header_error
from circtrees.data.io._limits import check_cells
from circtrees.data.io._options import ReadOptions
from circtrees.data.values._table import fold
from circtrees.errors import DataWarning, InputError, cure, listing, warn

_BATCH_CELLS = 200_000
_LAST_ROW = 1 << 20


@contextmanager
def _parsing() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # About styles, not values.
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever its XML parser raises.
        raise InputError(
            f"It is not a sound Excel workbook ({error}). Save it again as .xlsx or CSV."
        ) from error


def _text(value: Any) -> str:
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02d}:{minutes % 60:02d}:{seconds:02d}"
    if isinstance(value, datetime.datetime) and value.year < 1901:
        return str(value.time())
    return "" if value is None else str(value).strip()


def _records(sheet: Any) -> Iterator[Record]:
    sheet.reset_dimensions()  # Some programs write them wrongly.
    cells = 0
    for line, row in enumerate(itertools.islice(sheet.values, _LAST_ROW), start=1):
        check_cells(cells := cells + len(row))
        record = Record(line, [_text(value) for value in row])
        if record.filled:
            while not record.cells[-1]:
                record.cells.pop()
            yield record


def _take(records: Iterator[Record], count: int) -> list[Record]:
    with _parsing():
        return list(itertools.islice(records, count))


def _choose(book: Any, name: str | None) -> Any:
    titles = [sheet.title for sheet in book.worksheets]
    if name is not None:
        for sheet in book.worksheets:
            if fold(sheet.title) == fold(name):
                return sheet
        raise InputError(f"It has no sheet {name!r}. The sheets are {listing(titles)}.")
    shown = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    sizes = [sum(r.filled for r in _take(_records(sheet), 20)) for sheet in shown]
    if not any(sizes):
        raise InputError("It holds no table. Check that it is the right file.")
    # A cover sheet of a few notes is passed over.
    chosen = next(sheet for sheet, n in zip(shown, sizes, strict=True) if 3 * n >= max(sizes))
    if sum(map(bool, sizes)) > 1:
        warn(
            f"Read the sheet {chosen.title!r}, of {listing(titles)}. "
            f"To choose, pass {cure('sheet', '--sheet')}.",
            DataWarning,
        )
    return chosen


def _padded(records: list[Record], width: int) -> list[Record]:
    return [Record(r.line, r.cells + [""] * (width - len(r.cells))) for r in records]


def read_sheet(file: IO[bytes], options: ReadOptions) -> Cells:
    """The header and the rows of one sheet. A row's number stands for its line."""
    with _parsing():
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
    records = _records(_choose(book, options.sheet))
    sample = _take(records, SAMPLE + (options.header or 0))
    if not sample:
        raise InputError(f"The sheet {options.sheet!r} is empty. Choose another.")
    width = max(len(record.cells) for record in sample)
    sample = _padded(sample, width)
    header = find_header(sample, options.header)
    if header is None:
        raise no_header_error(sample, options.header)

    def grids() -> Iterator[Grid]:
        yield grid_of([record for record in sample if record.line >= header.start], width)
        while batch := _take(records, _BATCH_CELLS // width):
            for record in batch:
                if len(record.cells) > width:
                    raise InputError(
                        f"Row {record.line} has {record.cells[-1][:60]!r} to the right of the "
                        "table. Give that column a name, or clear it."
                    )
            yield grid_of(_padded(batch, width), width)

    return Cells(header, grids())
