"""Split text into cells. Arrow takes each regular block, and the csv module the others."""

import csv
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.csv

from circtrees._types import IntArray
from circtrees.data.io._header import (
    Header,
    Record,
    find_header,
    has_digits,
    is_word,
    no_header_error,
    second_table_note,
)
from circtrees.data.io._limits import MAX_LINE
from circtrees.data.io._options import WHITESPACE, ReadOptions
from circtrees.data.io._source import count_lines
from circtrees.data.values._notation import Notation, read_cell
from circtrees.errors import DataWarning, InputError, cure, plural, warn

SAMPLE = 1000
"""How many lines the layout is told from."""

_SEPARATORS = ("\t", ";", "|", ",")
_WORD = re.compile(r'"((?:[^"]|"")*)"(?![^ \t])|([^ \t]+)')
_IN_QUOTES = re.compile(r'(?<![^\s,;|])"(?:[^"\n]|"")*+"(?![^\s,;|])')
_END = "\uffff"


@dataclass(frozen=True)
class Grid:
    """Rows of untrimmed text, and the line on which each starts."""

    columns: list[pa.ChunkedArray]
    lines: IntArray


@dataclass(frozen=True)
class Cells:
    """A file's header, and its rows a block at a time."""

    header: Header
    grids: Iterator[Grid]
    sep: str | None = None
    quoted: bool = False
    """Whether the first cell of data is in quotes."""


def grid_of(records: list[Record], width: int) -> Grid:
    """Records of at least this width, as columns."""
    columns = [pa.chunked_array([[r.cells[j] for r in records]], pa.string()) for j in range(width)]
    return Grid(columns, np.array([record.line for record in records], dtype=np.int64))


def _split(text: str, sep: str, line: int) -> tuple[list[Record], int]:
    """The records of some lines, and how many lines they take: fewer if a quote stays open."""
    lines = text.split("\n")[:-1]
    if sep == WHITESPACE:
        words = ([a.replace('""', '"') or b for a, b in _WORD.findall(row)] for row in lines)
        return [Record(line + i, cells or [""]) for i, cells in enumerate(words)], len(lines)
    # A quote in a comment opens nothing.
    fed = (
        row.replace('"', "'") if row[:1] == "#" and row.count('"') % 2 else row
        for row in (*lines, _END)
    )
    reader = csv.reader((row + "\n" for row in fed), delimiter=sep, skipinitialspace=True)
    records, done = [], 0
    try:
        for cells in reader:
            if reader.line_num <= len(lines):
                records.append(Record(line + done, [cell.strip() for cell in cells] or [""]))
                done = reader.line_num
    except csv.Error as error:
        raise InputError(
            f"A cell on line {line + done} has more than {csv.field_size_limit():,} characters. "
            "If it opens a quote, close it."
        ) from error
    return records, done


def _sample(text: str, sep: str, header: int | None = None) -> list[Record]:
    """The records that are not empty, with the cells that short ones lack filled in."""
    records = [record for record in _split(text, sep, 1)[0] if record.filled]
    if sep == WHITESPACE:
        return _lined_up(records, text.split("\n"))
    if len({len(record.cells) for record in records}) == 1:
        return records
    filled: list[Record] = []
    for is_data, group in itertools.groupby(records, lambda r: has_digits(r) or r.is_comment):
        rows, width = list(group), len(filled[-1].cells) if filled else 0
        # The names show the full width, if a row below has it or the user points to them.
        named = bool(filled) and filled[-1].line == header
        if is_data and (named or any(len(r.cells) == width and not r.is_comment for r in rows)):
            rows = [
                r if r.is_comment else Record(r.line, r.cells + [""] * (width - len(r.cells)))
                for r in rows
            ]
        filled += rows
    return filled


def _lined_up(records: list[Record], lines: list[str]) -> list[Record]:
    """Where names repeat, each word of the line above goes with the name that it stands over."""
    for i, (upper, lower) in enumerate(itertools.pairwise(records[:100])):
        if len(upper.cells) < len(lower.cells) > len(set(lower.cells)) and not has_digits(lower):
            words, names = ([*_WORD.finditer(lines[r.line - 1])] for r in (upper, lower))
            cells = [
                " ".join(w[0] for w in words if w.start() < name.end() and name.start() < w.end())
                for name in names
            ]
            if [cell for cell in cells if cell] == upper.cells:
                records[i] = Record(upper.line, cells)
    return records


def _is_one_column(text: str) -> bool:
    """Whether whole lines are values, although they hold a comma or a space: `1,5`, `2:30 PM`."""
    lines = [line for line in text.split("\n")[-50:] if line.strip()]
    lines = lines[len(lines) // 2 :]
    forms = (read_cell(re.sub(r"(?<=\d),(?=\d)", ".", line.strip('" '))).notation for line in lines)
    # A date and then a number, as in `2021-03-14 1230`, is more often two columns than one.
    apart = (re.fullmatch(r"\S+\s+[\d.]+", line.strip()) for line in lines)
    whole = (form is not Notation.WORD and not two for form, two in zip(forms, apart, strict=True))
    return 2 * sum(whole) > len(lines)


def _candidates(text: str) -> list[str]:
    """The separators in the text, less those that its rows hold only inside quotes."""
    lines = [line for line in text.split("\n")[-100:] if line.strip()]
    rows = "\n".join(lines[len(lines) // 2 :])
    outside = _IN_QUOTES.sub("", rows)
    return [s for s in _SEPARATORS if s in outside or (s in text and s not in rows)]


def _layout(text: str, options: ReadOptions) -> tuple[str, Header]:
    """The separator under which the names best match the rows below them."""
    seps = [options.sep] if options.sep else _candidates(text)
    samples = {sep: records for sep in seps if (records := _sample(text, sep, options.header))}
    headers = {sep: find_header(records, options.header) for sep, records in samples.items()}
    wide = {sep: h for sep, h in headers.items() if h and (len(h.names) > 1 or options.sep)}
    exact = [sep for sep, header in wide.items() if header.width_matches]
    if exact:
        sep = max(exact, key=lambda sep: wide[sep].values)
        if wide[sep].values or options.sep or not re.search(r"[ \t][-+]?\d\S*\s*$", text):
            return sep, wide[sep]
    if not options.sep:
        unused = next(sep for sep in (*_SEPARATORS, "\x1f", "\0") if sep not in text)
        one_column = _is_one_column(text)
        for sep in [unused] if one_column else [WHITESPACE, unused]:
            if not (records := _sample(text, sep)):
                continue
            samples[sep] = records
            header = find_header(records, options.header)
            if sep == WHITESPACE and header and header.values and len(header.names) > 1:
                if header.width_matches or not wide:
                    return sep, header
            elif sep == unused and header and (one_column or not _any_splits(samples, unused)):
                return sep, header
    if wide:
        return max(wide.items(), key=lambda item: (item[1].width_matches, item[1].values))
    if not samples:
        raise InputError("It holds no table. Check that it is the right file.")
    raise no_header_error(max(samples.values(), key=_typical_width), options.header)


def _plain_layout(sample: bytes, options: ReadOptions) -> tuple[str, Header] | None:
    """The layout from a few lines, where they are names and then numbers, with no gap below."""
    if options.header is not None or b"\n\n" in sample or b"\n#" in sample:
        return None
    try:
        sep, header = _layout(sample[: _after_lines(sample, SAMPLE // 10)].decode(), options)
    except InputError:
        return None
    return (sep, header) if header.start == 2 and header.values and header.width_matches else None


def _typical_width(records: list[Record]) -> float:
    return float(np.median([len(record.cells) for record in records[len(records) // 2 :]]))


def _any_splits(samples: dict[str, list[Record]], unused: str) -> bool:
    """Whether a separator splits the rows and leaves values, as it would not split names."""
    return any(
        _typical_width(records) > 1
        and any(
            read_cell(cell).notation is Notation.NUMBER or (sep != WHITESPACE and not is_word(cell))
            for cell in filter(None, records[-1].cells)
        )
        for sep, records in samples.items()
        if sep != unused
    )


def _after_lines(block: bytes, count: int) -> int:
    """The position that follows so many lines, or the end."""
    position = 0
    for _ in range(count):
        position = block.find(b"\n", position) + 1 or len(block)
    return position


def read_text(blocks: Iterator[bytes], options: ReadOptions) -> Cells:
    """Tell the layout from the first lines. The rows are read as they are asked for."""
    head, wanted = b"", SAMPLE + (options.header or 0)
    while count_lines(head) < wanted and len(head) < 4 * MAX_LINE and (block := next(blocks, b"")):
        head += block
    size = _after_lines(head, min(wanted, count_lines(head)))
    # Long lines need fewer of their kind to show the layout.
    if size > 1 << 18 and not options.header:
        size = max(head.rfind(b"\n", 0, 1 << 18) + 1, _after_lines(head, 8))
    sep, header = _plain_layout(head[:size], options) or _layout(head[:size].decode(), options)
    rest = head[_after_lines(head, header.start - 1) :]
    rows = _Rows(sep, header).grids(itertools.chain([rest], blocks))
    return Cells(header, rows, sep, quoted=rest.lstrip().startswith(b'"'))


class _Rows:
    """The rows under a header."""

    def __init__(self, sep: str, header: Header) -> None:
        self.sep, self.names, self.line = sep, header.names, header.start
        self.width = len(header.names)
        self.fewest = max((j + 1 for j, name in enumerate(self.names) if name), default=1)
        self.numeric = header.numeric
        self.notes: list[Record] = []
        self.after_blank = self.ended = False
        self.short_rows = self.first_short = 0

    def grids(self, blocks: Iterator[bytes]) -> Iterator[Grid]:
        unfinished = b""
        for block in blocks:
            block, unfinished = unfinished + block, b""
            if not block or (self.width > 1 and block.isspace()):
                self.line += count_lines(block)
                self.after_blank = self.after_blank or bool(block)
                continue
            grid, done = self._regular(block), count_lines(block)
            if grid is None:
                records, done = _split(block.decode(), self.sep, self.line)
                unfinished = block[_after_lines(block, done) :]
                grid = grid_of([r for record in records if (r := self._row(record))], self.width)
            else:
                self.after_blank = block.endswith(b"\n\n")
            self.line += done
            yield grid
            if self.ended:
                break
        if self.short_rows:
            warn(
                f"{plural(self.short_rows, 'row')} had fewer than {self.width} cells, first on "
                f"line {self.first_short}. The last cells of such a row are taken as missing. "
                "If one lost a cell elsewhere, or was cut off inside a cell, correct it.",
                DataWarning,
            )
        if self.ended:
            warn(second_table_note(self.notes[-1].line), DataWarning)
        elif unfinished:
            raise InputError(f"A quote opens on line {self.line} and never closes. Close it.")
        elif self.notes:
            warn(
                f"Left out {plural(len(self.notes), 'line')} of notes under the table, from line "
                f"{self.notes[0].line}: {self.notes[0].cells[0][:60]!r}. Delete them to be sure.",
                DataWarning,
            )

    def _regular(self, block: bytes) -> Grid | None:
        """The rows of a block that has one full row on each line and no comment."""
        sep, quoted = self.sep, b'"' in block
        if (
            self.notes
            or sep == "\0"
            or (b"#" in block and re.search(rb"(?m)^[ \t]*#(?!N/A)", block))
        ):
            return None
        if sep == WHITESPACE:
            tidy = b"\n".join([b" ".join(row.split()) for row in block.split(b"\n")])
            if quoted and tidy != block:
                return None
            block = tidy
        if quoted:
            last = block[block.rfind(b"\n", 0, -1) + 1 :]
            padded = (
                sep != WHITESPACE
                and b" " in block
                and (block[:1] == b" " or re.search(rb' "(?<=[\n\t;|, ] ")', block))
            )
            if padded or not _split(last.decode(), sep, self.line)[1]:
                return None
        names = [str(j) for j in range(self.width)]
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(block),
                pyarrow.csv.ReadOptions(
                    column_names=names, use_threads=False, block_size=len(block) + 1
                ),
                pyarrow.csv.ParseOptions(delimiter=sep, ignore_empty_lines=self.width > 1),
                pyarrow.csv.ConvertOptions(
                    column_types=dict.fromkeys(names, pa.string()), check_utf8=False
                ),
            )
        except pa.ArrowInvalid:
            return None
        if len(table) == count_lines(block):
            return Grid(table.columns, np.arange(self.line, self.line + len(table)))
        ends = np.flatnonzero(np.frombuffer(block, np.uint8) == ord("\n"))
        lines = self.line + np.flatnonzero(np.diff(ends, prepend=-1) > 1)
        return Grid(table.columns, lines) if len(lines) == len(table) else None

    def _row(self, record: Record) -> Record | None:
        """The record at full width, or None if it is not a row."""
        cells, after_blank = record.cells, self.after_blank
        self.after_blank = not record.filled
        if self.ended or ((record.is_rule or not record.filled) and len(cells) < self.width):
            return None
        if cells[0][:1] == "#" and (len(cells) != self.width or cells[0][1:2] in " #"):
            return None
        fits = not any(cells[self.width :])
        if self.notes and record.filled:
            last = self.notes[-1]
            if has_digits(record) and not has_digits(last) and 1 < last.filled >= record.filled:
                self.ended = True
                return None
            if fits and len(cells) >= self.fewest and has_digits(record):
                raise self._ragged(self.notes[0])
        elif fits and (len(cells) >= self.fewest or self._is_short(record, after_blank)):
            self._check_quotes(record)
            return Record(record.line, cells + [""] * (self.width - len(cells)))
        prose = not any(read_cell(cell).notation is Notation.NUMBER for cell in cells[:2])
        if prose and (after_blank or self.notes) and len(self.notes) < 100:
            self.notes.append(record)
            return None
        raise self._ragged(record)

    def _is_short(self, record: Record, after_blank: bool) -> bool:
        """Whether it is a row that stops early. Between spaces, any cell may be the lost one."""
        held = [record.cells[j] for j in self.numeric if j < len(record.cells)]
        if self.sep == WHITESPACE or any(map(is_word, held)):
            return False
        # With no value in it, a line is told from a note only by its place and its cells.
        if not any(held) and (after_blank or record.filled < 2):
            return False
        self.short_rows, self.first_short = self.short_rows + 1, self.first_short or record.line
        return True

    def _check_quotes(self, record: Record) -> None:
        for cell in record.cells:
            if "\n" in cell and cell.count(self.sep) >= max(self.width - 1, 1) * cell.count("\n"):
                warn(
                    f"A quoted cell on line {record.line} runs over what look like further rows. "
                    "If its quote is a slip, remove it.",
                    DataWarning,
                )

    def _ragged(self, record: Record) -> InputError:
        shown = self.sep.join(record.cells)[:80]
        return InputError(
            f"Line {record.line} has {plural(len(record.cells), 'cell')}, but the table has "
            f"{plural(self.width, 'column')}: {shown!r}. Correct the line, put quotes round a "
            "cell that holds the separator, or start the line with # to leave it out. "
            f"If the separator is not {self.sep!r}, pass {cure('sep', '--sep')}."
        )
