"""Where a table ends: at empty rows, at rows of totals, or where a second table starts."""

import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from circtrees._types import BoolArray, IntArray
from circtrees.data.io._delimited import Grid
from circtrees.data.io._header import Header, header_flag, is_word, second_table_note
from circtrees.data.io._strings import mask, matches, pc
from circtrees.data.values._notation import is_code
from circtrees.errors import DataWarning, InputError, plural, warn

_TOTALS = re.compile(r"(grand )?totals?:?|(sum|mean|average):?", re.IGNORECASE)


def blank(text: pa.ChunkedArray) -> BoolArray:
    if pa.types.is_primitive(text.type):
        return mask(text.is_null())
    return mask(pc.or_(pc.equal(text, ""), pc.utf8_is_space(text)))


def empty_rows(grid: Grid) -> BoolArray:
    empty = np.ones(len(grid.lines), dtype=bool)
    for text in grid.columns:
        if not empty.any():
            break
        empty &= blank(text)
    return empty


def rows_of(grid: Grid, keep: BoolArray) -> Grid:
    return grid if keep.all() else Grid([c.filter(keep) for c in grid.columns], grid.lines[keep])


def without_totals(grid: Grid) -> Grid:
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


def _valueless(grid: Grid, header: Header) -> tuple[IntArray, BoolArray]:
    """The rows with no value in any numeric column, and which of them have a word in one."""
    rows = np.arange(len(grid.lines))
    columns = [grid.columns[j] for j in header.numeric]
    if any(pa.types.is_primitive(column.type) for column in columns):
        rows = rows[:0]
    wordy = np.zeros(len(rows), dtype=bool)
    for column in columns:
        if not len(rows):
            break
        text = column if len(rows) == len(column) else column.take(rows)
        keep = ~matches(text, r"^\s*[-+]?\.?\d")
        text = pc.utf8_trim_whitespace(text.filter(keep))
        spelled = pc.unique(text).to_pylist()
        words, codes = (
            mask(pc.is_in(text, pa.array(list(filter(test, spelled)), text.type)))
            for test in (is_word, is_code)
        )
        rows, wordy = rows[keep][words | codes], (wordy[keep] | words)[words | codes]
    return rows, wordy


def headings(grid: Grid, header: Header) -> IntArray:
    """The rows that could be names: they have words, and no values, in the numeric columns."""
    rows, wordy = _valueless(grid, header)
    return rows[wordy]


def one_table(grids: Iterator[Grid], header: Header) -> Iterator[Grid]:
    """The rows up to a second table, less the lines that repeat the names."""
    repeats, last_value = [], header.start - 1
    for grid in grids:
        valueless, wordy = _valueless(grid, header)
        keep, empty = np.ones(len(grid.lines), dtype=bool), empty_rows(grid)
        valued = np.delete(grid.lines, valueless)
        for row in valueless[wordy]:
            line, cells = grid.lines[row], [column[row].as_py().strip() for column in grid.columns]
            again = [" ".join(cell.split()).lstrip("# ") for cell in cells] == header.names
            names = [cell for cell in cells if cell]
            if not (again or (len(set(names)) == len(names) > 1 and all(map(is_word, names)))):
                continue
            above = max([last_value, *valued[: np.searchsorted(valued, line)][-1:]])
            between = ~empty & (grid.lines > above) & (grid.lines < line)
            # Words in one column may be a remark, unless a blank line sets them apart.
            apart = line - above - 1 > between.sum()
            is_header = sum(bool(cells[j]) for j in header.numeric) > 1 or len(names) == len(cells)
            if apart and is_header and _is_spaced_closely(valued, line):
                yield rows_of(grid, keep & (grid.lines <= above))
                warn(second_table_note(line), DataWarning)
                return
            if again:
                keep[row] = False
                repeats.append(line)
            elif sum(is_word(cells[j]) for j in header.numeric) > 1 and len(names) == len(cells):
                raise InputError(
                    f"Line {line} has only words, as if a second table starts there. If one does, "
                    f"put a blank line before it, or pass {header_flag(line)} to read that one."
                )
        last_value = valued[-1] if len(valued) else last_value
        yield rows_of(grid, keep)
    if repeats:
        warn(
            f"Left out {plural(len(repeats), 'line')} repeating the names, first line "
            f"{repeats[0]}. The rows above and below are taken as one table.",
            DataWarning,
        )


def _is_spaced_closely(lines: IntArray, before: int) -> bool:
    """Whether a blank line means anything here: some files have one after every row."""
    gaps = np.diff(lines[lines < before][-20:]) > 1
    return bool(2 * gaps.sum() <= len(gaps))
