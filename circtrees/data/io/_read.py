"""Read a table from a file, whole or in batches."""

import itertools
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO

import numpy as np
import pandas as pd
import pyarrow as pa

from circtrees._types import BoolArray
from circtrees.data.io._arrow_csv import plain_path, read_with_arrow
from circtrees.data.io._columns import Typer
from circtrees.data.io._delimited import Cells, Grid, grid_of, read_text
from circtrees.data.io._header import check_names
from circtrees.data.io._limits import check_cells
from circtrees.data.io._options import ReadOptions, as_codes, as_texts
from circtrees.data.io._source import Source, describe, opened, text_blocks
from circtrees.data.io._strings import mask, pc
from circtrees.data.values._table import resolve
from circtrees.errors import DataWarning, InputError, plural, warn

_TOTALS = re.compile(r"(grand )?totals?:?|(sum|mean|average):?", re.IGNORECASE)


def read_table(
    path: Source,
    *,
    na_values: Iterable[object] | Mapping[str, object] | str | float | None = None,
    factors: Iterable[str] | str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read a table as it was published: delimited text, Excel (.xlsx) or Parquet.

    Compression, encoding, separator, decimal mark and the row of names are told from the
    content. Titles, comments, rows of units, empty rows and row numbers are left out. Words such
    as `VRB`, `Calm`, `MM` and `---` are missing among numbers or angles. Typed angles (`NNW`,
    `14:30`) stay text, which every function that takes angles reads.

    Parameters
    ----------
    path : a local file, an open file, or "-" for standard input.
    na_values : further codes for "missing": a list for all columns, such as `[990, -999]`, or a
        dict of lists by column. Numbers match by value.
    factors : columns that hold labels, even if they look like numbers. They become categorical.
    sep : the separator: one character, "tab", or "space" for any run of spaces and tabs.
    decimal : the decimal mark, "." or ",". The other is then taken to set off thousands.
    header : the line that holds the names, counted from 1; or 0 where there are none, which
        calls the columns V1, V2 and so on.
    encoding : needed only for text that is not UTF-8, UTF-16 or Windows-1252.
    sheet : the name of an Excel sheet. The default is the first that holds a table.

    Returns
    -------
    A pandas DataFrame with the default index.

    Raises
    ------
    InputError : for a stray word among numbers, a ragged row, a repeated name, or anything that
        could be read in two ways. The message gives the line and the keyword that settles it.
    """
    options = ReadOptions(
        as_codes(na_values), as_texts(factors), sep, decimal, header, encoding, sheet
    )
    return read_whole(path, options, strict=True).reset_index(drop=True)


@contextmanager
def _reading(source: Source) -> Iterator[tuple[str, bytes, IO[bytes]]]:
    try:
        with opened(source) as file:
            yield file
    except InputError as error:
        raise InputError(f"Cannot read {describe(source)}. {error}") from error.__cause__
    except MemoryError:
        raise InputError(
            f"Cannot read {describe(source)}. It does not fit in memory. Keep only the rows and "
            "columns that you need."
        ) from None


def read_whole(source: Source, options: ReadOptions, *, strict: bool = False) -> pd.DataFrame:
    """The table, indexed by line so that later errors can cite it.

    Unless `strict`, a stray word is an error only once its column is used.
    """
    with _reading(source) as (kind, start, file):
        if kind == "parquet":
            from circtrees.data.io._parquet import read_parquet

            return next(read_parquet(file, options, whole=True))
        cells = _cells(kind, start, file, options)
        path = plain_path(source, start) if options.encoding in (None, "utf-8") else None
        grid = _without_totals(_all_rows(cells, path, options))
        kept = _kept_columns(cells, grid, options)
        typer = Typer(list(kept), options, strict=strict)
        return typer.table({name: grid.columns[j] for name, j in kept.items()}, grid.lines)


def _all_rows(cells: Cells, path: str | None, options: ReadOptions) -> Grid:
    names = cells.header.names
    parts, rows = [], 0
    for part in cells.grids:
        parts.append(_rows_of(part, ~_empty(part)))
        if len(parts) == 1 and path and cells.sep and options.decimal != ",":
            as_text = {j for j, name in enumerate(names) if options.is_factor(name, names)}
            if whole := read_with_arrow(path, cells.sep, parts[0], as_text):
                check_cells(len(whole.lines) * len(names))
                return whole
        check_cells((rows := rows + len(parts[-1].lines)) * len(names))
    return _joined(parts, len(names))


@dataclass(frozen=True)
class Batch:
    """Some rows of a file: the wanted columns with their types, and all as they were written."""

    table: pd.DataFrame
    written: pa.Table


def read_batches(
    source: Source,
    options: ReadOptions,
    wanted: Collection[str] | None,
    labels: Collection[str] = (),
) -> Iterator[Batch]:
    """At least one batch. A row of empty cells is kept, so that rows in and out correspond.

    `wanted` are the columns to type, or None for all; `labels` are those of them to keep as text.
    """
    with _reading(source) as (kind, start, file):
        if kind == "parquet":
            from circtrees.data.io._parquet import read_parquet

            for table in read_parquet(file, options, whole=False):
                yield Batch(table, pa.Table.from_pandas(table, preserve_index=False))
            return
        cells = _cells(kind, start, file, options)
        grids = _without_empty_end(cells.grids)
        first = next(grids, None) or grid_of([], len(cells.header.names))
        kept = _kept_columns(cells, first, options)
        typer = Typer(list(kept), options, strict=False)
        chosen = list(kept) if wanted is None else [str(resolve(name, kept)) for name in wanted]
        as_text = [str(resolve(name, kept)) for name in labels]
        for grid in itertools.chain([first], grids):
            texts = {name: grid.columns[j] for name, j in kept.items()}
            table = typer.table({name: texts[name] for name in chosen}, grid.lines, as_text)
            yield Batch(table, pa.table({k: pc.utf8_trim_whitespace(v) for k, v in texts.items()}))


def _cells(kind: str, start: bytes, file: IO[bytes], options: ReadOptions) -> Cells:
    if kind == "excel":
        from circtrees.data.io._sheets import read_sheet

        cells = read_sheet(file, options)
    else:
        cells = read_text(text_blocks(start, file, options.encoding), options)
    check_names(cells.header.names)
    if cells.header.warning:
        warn(cells.header.warning, DataWarning)
    return cells


def _blank(text: pa.ChunkedArray) -> BoolArray:
    if pa.types.is_primitive(text.type):
        return mask(text.is_null())
    return mask(pc.or_(pc.equal(text, ""), pc.utf8_is_space(text)))


def _empty(grid: Grid) -> BoolArray:
    empty = np.ones(len(grid.lines), dtype=bool)
    for text in grid.columns:
        if not empty.any():
            break
        empty &= _blank(text)
    return empty


def _rows_of(grid: Grid, keep: BoolArray) -> Grid:
    return grid if keep.all() else Grid([c.filter(keep) for c in grid.columns], grid.lines[keep])


def _joined(grids: list[Grid], width: int) -> Grid:
    grids = grids or [grid_of([], width)]
    chunks = ([c for grid in grids for c in grid.columns[j].chunks] for j in range(width))
    columns = [pa.chunked_array(pieces, pa.string()) for pieces in chunks]
    return Grid(columns, np.concatenate([grid.lines for grid in grids]))


def _without_totals(grid: Grid) -> Grid:
    """A spreadsheet often ends in rows of sums and means, which are not observations."""
    first, end = grid.columns[0], len(grid.lines)
    while end > max(1, len(grid.lines) - 3) and _TOTALS.fullmatch(str(first[end - 1]).strip()):
        end -= 1
    if end == len(grid.lines) or pc.any(pc.equal(first[:end], first[end])).as_py():
        return grid
    warn(
        f"Left out the rows from line {grid.lines[end]}, which starts with "
        f"{first[end].as_py()!r}, as a summary. If it is an observation, rename it.",
        DataWarning,
    )
    return Grid([column[:end] for column in grid.columns], grid.lines[:end])


def _without_empty_end(grids: Iterator[Grid]) -> Iterator[Grid]:
    """Spreadsheets pad a table with empty rows. They are held back until a row follows."""
    held: list[Grid] = []
    for grid in grids:
        filled = np.flatnonzero(~_empty(grid))
        inside = np.arange(len(grid.lines)) <= (filled[-1] if len(filled) else -1)
        if inside.any():
            yield _joined([*held, _rows_of(grid, inside)], len(grid.columns))
            held = []
        if not inside.all():
            held.append(_rows_of(grid, ~inside))


def _kept_columns(cells: Cells, grid: Grid, options: ReadOptions) -> dict[str, int]:
    """The position of each column by name, less row numbers and empty columns with no name."""
    header, kept = cells.header, {}
    for j, name in enumerate(header.names):
        if not name:
            if _blank(grid.columns[j]).all():
                continue
            if j == 0 and _are_row_numbers(cells, grid):
                continue
            name = f"V{j + 1}" if j else "row_names"
            while name in header.names:
                name += "_"
        kept[name] = j
    if not kept:
        raise InputError("It holds no table. Check that it is the right file.")
    for name in options.factors:
        resolve(name, kept)
    return kept


def _are_row_numbers(cells: Cells, grid: Grid) -> bool:
    """Whether a first column with no name only counts the rows, as R's and pandas' do."""
    header, column = cells.header, grid.columns[0]
    if column.type == pa.int64() and header.width_matches and (np.diff(column) > 0).all():
        return True
    text = pc.utf8_trim_whitespace(column.cast(pa.string()))
    distinct = pc.count_distinct(text).as_py() == len(text)
    whole = pc.all(pc.match_substring_regex(text, r"^\d{1,15}$")).as_py()
    if header.width_matches or (cells.quoted and distinct):
        return bool(whole and distinct)
    # With a name too few, every name would otherwise move to the wrong column.
    numbers = text.cast(pa.int64()).to_numpy() if whole else np.zeros(0)
    if whole and numbers[0] <= 1 and (np.diff(numbers) == 1).all():
        return True
    found = (
        f"The header has {plural(len(header.names) - 1, 'name')}, but the rows from line "
        f"{grid.lines[0]} have {len(header.names)} cells."
    )
    words = not pc.any(pc.match_substring_regex(text, r"^[-+\d.]")).as_py()
    if not (distinct and words):
        raise InputError(
            f"{found} Give each column a name. If the first holds row names, name it too; if "
            "commas mark both decimals and cells, export the file with semicolons."
        )
    warn(
        f"{found} The first is taken as row names, as in R. If it is not, add a name.", DataWarning
    )
    return False
