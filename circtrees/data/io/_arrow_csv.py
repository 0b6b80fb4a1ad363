"""A short cut for a large, clean file: Arrow parses it on every core, straight into numbers.

It only ever declines or gives the rows that `_delimited` would give, so every message about a
faulty file comes from there.
"""

import os

import numpy as np
import pyarrow as pa
import pyarrow.csv

from circtrees.data.io._delimited import Grid
from circtrees.data.io._limits import MAX_CELLS
from circtrees.data.io._options import WHITESPACE
from circtrees.data.io._source import Source
from circtrees.data.io._strings import cast, contents, pc, without_words
from circtrees.data.values._notation import BLANKS

SMALLEST = 1 << 20


def plain_path(source: Source, start: bytes) -> str | None:
    """The path of a file worth the short cut: large, and neither packed nor UTF-16."""
    if not isinstance(source, str | os.PathLike) or source == "-" or 0 in start:
        return None
    path = os.path.expanduser(source)
    if not os.path.isfile(path) or not SMALLEST <= os.path.getsize(path) <= 8 * MAX_CELLS:
        return None
    with open(path, "rb") as file:
        return path if file.read(len(start)) == start else None


def read_with_arrow(path: str, sep: str, first: Grid, as_text: set[int]) -> Grid | None:
    """All rows, typed as the `first` ones suggest; or None if the file needs more care."""
    last, blank_lines = _end_of(path)
    if sep in (WHITESPACE, "\0") or not len(first.lines) or last.count(b'"') % 2:
        return None
    kinds = [pa.large_string() if j in as_text else _kind(c) for j, c in enumerate(first.columns)]
    line = int(first.lines[0])
    columns = _parse(path, sep, line, kinds)
    if columns is None and pa.int64() in kinds:
        # A column may start with whole numbers and go on with fractions.
        columns = _parse(path, sep, line, [pa.float64() if k == pa.int64() else k for k in kinds])
        columns = columns and list(map(_narrowed, columns, kinds))
    if columns is None or not all(
        _is_plain(c, b'"' if j else b'"#') for j, c in enumerate(columns)
    ):
        return None
    rows = len(columns[0]) - blank_lines
    columns = [column[:rows] for column in columns]
    return None if _may_have_empty_rows(columns) else Grid(columns, np.arange(line, line + rows))


def _kind(text: pa.ChunkedArray) -> pa.DataType:
    present = without_words(text[:1000], BLANKS).drop_null()
    numbers = cast(present) if len(present) else None
    return pa.large_string() if numbers is None else pa.from_numpy_dtype(numbers.dtype)


def _parse(
    path: str, sep: str, line: int, kinds: list[pa.DataType]
) -> list[pa.ChunkedArray] | None:
    types = {str(j): kind for j, kind in enumerate(kinds)}
    try:
        with pa.OSFile(path) as file:
            return pyarrow.csv.read_csv(
                file,
                pyarrow.csv.ReadOptions(column_names=list(types), skip_rows=line - 1),
                pyarrow.csv.ParseOptions(delimiter=sep, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(
                    column_types=types, null_values=sorted(BLANKS), check_utf8=False
                ),
            ).columns
    except pa.ArrowInvalid:
        return None


def _narrowed(column: pa.ChunkedArray, kind: pa.DataType) -> pa.ChunkedArray:
    try:
        return column.cast(kind)
    except pa.ArrowInvalid:
        return column


def _is_plain(column: pa.ChunkedArray, marks: bytes) -> bool:
    """Whether all text is UTF-8, with no line break and none of the marks.

    A quote is left in a cell where padding hid it from Arrow, and a `#` may start a comment.
    """
    if column.type != pa.large_string():
        return True
    # As signed numbers, the bytes of all that is sought here are the lowest.
    doubtful = [part for part in contents(column) if part.view(np.int8).min() <= ord("#")]
    if any(part.min() < ord(" ") or any((part == m).any() for m in marks) for part in doubtful):
        return False
    try:
        column.validate(full=any(part.max() > 127 for part in doubtful))
    except pa.ArrowInvalid:
        return False
    return True


def _end_of(path: str) -> tuple[bytes, int]:
    """The last line that is not blank, and how many blank ones follow it."""
    with open(path, "rb") as file:
        file.seek(max(0, file.seek(0, os.SEEK_END) - (1 << 16)))
        end = file.read()
    text = end.rstrip(b"\r\n")
    last = text[max(text.rfind(b"\n"), text.rfind(b"\r")) + 1 :]
    return last, max(0, len(end[len(text) :].splitlines()) - 1)


def _may_have_empty_rows(columns: list[pa.ChunkedArray]) -> bool:
    """Arrow has made an empty row, which is to be left out, look like a row of NA."""
    numeric = [column for column in columns if column.type != pa.large_string()]
    if not all(column.null_count for column in numeric):
        return False
    empty = pa.scalar(True)
    for column in columns:
        is_text = column.type == pa.large_string()
        gaps = pc.equal(pc.utf8_trim_whitespace(column), "") if is_text else column.is_null()
        if not pc.any(empty := pc.and_(empty, gaps)).as_py():
            return False
    return True
