"""Find the names and the first row of data among the first records of a file.

The records at the end of the sample show how wide the table is and which columns hold numbers,
angles or times. The names are the words that stand above those columns.
"""

import functools
import itertools
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from circtrees.data.io._limits import check_columns
from circtrees.data.values._notation import Notation, is_code, read_cell
from circtrees.errors import InputError, cure, listing, plural

_TAIL = 20
_HASHED = re.compile(r"#\w\S*$")
_NUMERAL = re.compile(r"[-+−]?[.,]?\d[\d.,:/'’\xa0\u202f-]*(?:[eE][-+]?\d+)?")
_UNIT = re.compile(
    r"[(\[<].*[)\]>]|[^ (]{0,5}[%°º‰²³] ?\S{0,5}|[^\W\d]+\d? ?/ ?[^\W\d]+\d?"
    r"|\w+ \w+-\d|[KCFWV]|[mck]?[msg]|h"
    r"|(?i:units?|(?:deg|grad|rad|met(?:er|re)|sec|min|hour|day|year|knot|volt|celsius|percent)"
    r"(?:ree|ian|ond|ute)?s?(?:[ _]?(?:[cfktmne]|true|north|east))?|[hk]?pa|mb(?:ar)?|k?ph|mph"
    r"|kmh|kts?|kn|ft|nmi|hrs?|yr|utc|ppm|ppb|[dmyh]{2,4}(?:[-/.: ][dmyhs]{2,4})+)"
)


class Record(NamedTuple):
    """The trimmed cells of one row, and the line on which it starts."""

    line: int
    cells: list[str]

    @property
    def is_comment(self) -> bool:
        """A row of numbers may itself start with `#`, as a colour or a spreadsheet error does."""
        first = self.cells[0]
        return (first[:1] == "#" or first == "%") and not (
            (_HASHED.match(first) and _has_digits(self)) or first == "#N/A"
        )

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")


@dataclass(frozen=True)
class Header:
    """Where a table's parts are."""

    names: list[str]
    """One for each cell of a row; empty where the file gives none."""
    start: int
    """The line on which the data starts."""
    width_matches: bool
    """False where the rows have a cell more than there are names."""
    values: int
    """How many columns hold numbers, angles or times."""
    warning: str = ""


@functools.lru_cache(maxsize=4096)
def _is_value(cell: str) -> bool:
    if _NUMERAL.fullmatch(cell):
        return True
    return read_cell(cell).notation not in (Notation.WORD, Notation.MISSING)


def _has_digits(record: Record) -> bool:
    return any(_is_value(cell) and not cell.isalpha() for cell in record.cells[:100])


def _uncommented(record: Record) -> Record:
    if not record.is_comment:
        return record
    return Record(record.line, [record.cells[0].lstrip("# \t"), *record.cells[1:]])


class _Body:
    """What the rows of data look like."""

    def __init__(self, records: list[Record]) -> None:
        plain = [record for record in records if not record.is_comment] or records
        last = plain[-5 * _TAIL :]
        numeric = [record for record in last if _has_digits(record)]
        last = numeric if 4 * len(numeric) >= len(last) else last
        widths = Counter(len(record.cells) for record in last[::-1])
        self.width = widths.most_common(1)[0][0]
        check_columns(self.width)
        rows = [record for record in last if len(record.cells) == self.width]
        self.rows = rows[len(rows) > 1 :][-max(3, min(_TAIL, 10_000 // self.width)) :]
        columns = list(zip(*(record.cells for record in self.rows), strict=True))
        self.used = {j for j, cells in enumerate(columns) if any(cells)}
        self.numeric, self.lettered, self.labels = [], set(), {}
        for j in sorted(self.used):
            cells = [cell for cell in columns[j] if not is_code(cell)]
            values = [cell for cell in cells if _is_value(cell)]
            if 2 * len(values) >= max(len(cells), 1):
                self.numeric.append(j)
                if any(cell[0].isalpha() for cell in values):
                    self.lettered.add(j)
            else:
                self.labels[j] = set(cells)

    def _tally(self, cells: list[str]) -> tuple[int, int]:
        """How many values, and how many words, stand in the numeric columns."""
        held = [(j, cells[j]) for j in self.numeric if j < len(cells) and not is_code(cells[j])]
        values = sum(_is_value(c) and (j in self.lettered or not c[0].isalpha()) for j, c in held)
        return values, len(held) - values

    def is_data(self, record: Record) -> bool:
        values, words = self._tally(record.cells)
        return not record.is_comment and len(record.cells) >= self.width and values > words

    def aligned(self, record: Record) -> list[str] | None:
        """The record's cells, one above each column, if there is the right number of them."""
        cells = _uncommented(record).cells
        if len(cells) == self.width + 1 and record.is_comment and not cells[0]:
            return cells[1:]
        if len(cells) >= self.width:
            return None if any(cells[self.width :]) else cells[: self.width]
        if len(cells) > max(self.used):
            return cells + [""] * (self.width - len(cells))
        return ["", *cells] if len(cells) == self.width - 1 else None

    def is_heading(self, record: Record) -> bool:
        """Whether a record could be names, units or descriptions."""
        if (cells := self.aligned(record)) is None:
            return False
        values, words = self._tally(cells)
        return words > values

    def share_of_units(self, cells: list[str]) -> float:
        words = [cells[j] for j in self.numeric if cells[j] and not is_code(cells[j])]
        return sum(len(w) < 64 and bool(_UNIT.fullmatch(w)) for w in words) / max(len(words), 1)

    def has_label(self, cells: list[str]) -> bool:
        return any(cells[j] in labels for j, labels in self.labels.items())


def _wordiness(cells: list[str]) -> float:
    return sum(len(cell.split()) for cell in cells) / max(1, len(cells) - cells.count(""))


def _names_among(run: list[Record], body: _Body) -> int:
    """Which of several heading rows, one after another, holds the names."""
    rows = [body.aligned(record) or [] for record in run]
    paragraphs = np.cumsum([0, *(b.line > a.line + 1 for a, b in itertools.pairwise(run))])

    full = [len(_uncommented(record).cells) >= body.width for record in run]

    def merit(i: int) -> tuple[int, ...]:
        cells, units = rows[i], body.share_of_units(rows[i])
        named = sum(bool(cells[j]) for j in body.used)
        under_names = i > 0 and full[i - 1] and paragraphs[i] == paragraphs[i - 1]
        return (
            2 * named >= len(body.used) and not cells[0].startswith("sep="),
            i == 0 or not body.has_label(cells),
            units < 1 or not under_names,
            paragraphs[i],
            not run[i].is_comment,
            full[i],
            units <= 0.5 or not under_names,
            named,
        )

    merits = [merit(i) for i in range(len(run))]
    top = max(merits)
    best, *others = [i for i in range(len(run)) if merits[i] == top]
    for i in others:
        # A title may have as many pieces as the table has columns, and `Station,Vigo` has two.
        fact = body.width == len(body.numeric) == 2 and body.share_of_units(rows[i - 1]) < 0.5
        prose = _wordiness(rows[best]) >= max(1.5, 1.5 * _wordiness(rows[i]))
        if (prose or fact or run[i].is_comment) and body.share_of_units(rows[i]) < 0.5:
            best = i
    return best


def _first_below(records: list[Record], header: int, body: _Body) -> tuple[int, str]:
    """The line of the first row that is not units or descriptions, and any warning about it."""
    after_units, warning = False, ""
    for record in records[header + 1 :]:
        cells = body.aligned(record)
        if record.is_comment and not body.is_data(_uncommented(record)):
            continue
        if cells is not None and body.width > 1 and not "".join(cells).strip("-–=:"):
            continue
        if cells is None or not body.is_heading(record) or body.has_label(cells):
            return record.line, warning
        # Words that are not units may be a damaged row, unless there are many of them.
        words = sum(not (is_code(cells[j]) or _is_value(cells[j])) for j in body.numeric)
        if body.share_of_units(cells) < 0.5 and words < 3 - after_units:
            return record.line, warning
        if body.share_of_units(cells) < 0.5 and not after_units:
            warning = (
                f"Line {record.line} has only words, and was left out as a description of the "
                f"columns. If it holds their names, pass {_flag(record.line)}."
            )
        after_units = True
    return records[-1].line + 1, warning


def _search(records: list[Record], body: _Body) -> tuple[int | None, str]:
    """The position of the names, and what is doubtful about it."""
    found: list[tuple[int, int]] = []
    run: list[int] = []
    above = 0
    for i, record in enumerate(records[:-1] if len(records) > 1 else records):
        if body.is_heading(record):
            run.append(i)
        elif body.is_data(record):
            above += 1
        elif not record.is_comment and not all(map(is_code, record.cells)):
            run = run if len(record.cells) >= body.width > 1 and record.filled > 1 else []
        if run and i + 1 < len(records) and body.is_data(records[i + 1]):
            found.append((run[_names_among([records[k] for k in run], body)], above))
            run = []
        if found and (above > 50 or i > found[0][0] + 100):
            break
    if not found:
        return None, ""
    header, skipped = found[0]
    for later, rows in found[1:]:
        # A short table of facts about the station, a blank line, and then the table itself.
        record, cells = records[later], records[later].cells
        apart = record.line > records[later - 1].line + 1
        fresh = cells != records[header].cells and not body.has_label(body.aligned(record) or [])
        if apart and fresh and body.width > 1 and 2 * rows < len(records) - later:
            header, skipped = later, max(rows, 3)
    if skipped < 3:
        return header, ""
    return header, (
        f"The names were taken from line {records[header].line}, and the rows above it, which "
        f"look like data, were left out. If that is wrong, pass {_flag('LINE')}."
    )


def _flag(line: object) -> str:
    return cure(f"header={line}", f"--header {line}")


def _fallback(records: list[Record], body: _Body) -> int | None:
    """The first row of full width, where no row of words stands right above numbers."""
    for i, record in enumerate(records):
        cells = body.aligned(record)
        if cells is None or (record.is_comment and not body.numeric):
            continue
        if body.is_data(record) and all(
            _is_value(cells[j]) or is_code(cells[j]) for j in body.numeric
        ):
            lettered = set(body.numeric) <= body.lettered and not body.has_label(cells)
            return i if lettered and not all(map(_is_value, cells)) else None
        if 2 * sum(bool(cells[j]) for j in body.used) > len(body.used) - (not cells[0]):
            return i
    return None


def find_header(records: list[Record], line: int | None = None) -> Header | None:
    """The header of a sample of non-empty records, or None if no row can be one.

    `line` says where the names are, and 0 that there are none.
    """
    body = _Body([record for record in records if record.line > (line or 0)] or records[-1:])
    if line == 0:
        first = next((r for r in records if len(r.cells) == body.width), records[0])
        return Header([f"V{j + 1}" for j in range(body.width)], first.line, True, len(body.numeric))
    if line is not None:
        position, warning = next((i for i, r in enumerate(records) if r.line == line), None), ""
    else:
        position, warning = _search(records, body)
        position = _fallback(records, body) if position is None else position
    if position is None:
        return None
    record = records[position]
    cells = body.aligned(record)
    if cells is None:
        return None
    names = [unicodedata.normalize("NFC", " ".join(cell.split())) for cell in cells]
    matches = len(_uncommented(record).cells) > max(body.used)
    start, skipped = _first_below(records, position, body)
    return Header(names, start, matches, len(body.numeric), warning or skipped)


def check_names(names: list[str]) -> None:
    """Refuse a name that stands over two columns."""
    repeated = [name for name, count in Counter(names).items() if name and count > 1]
    if repeated:
        where = [j + 1 for j, name in enumerate(names) if name == repeated[0]]
        raise InputError(
            f"It has {plural(len(repeated), 'repeated name')}: {listing(repeated)} (columns "
            f"{listing(where)}). Give each column a name of its own or, if that row does not "
            f"hold the names, pass {_flag('LINE')}."
        )


def no_header_error(records: list[Record], line: int | None) -> InputError:
    """Why no header was found: a ragged table, or one that starts with its data."""
    body = _Body([record for record in records if record.line > (line or 0)] or records[-1:])
    first = next((i for i, record in enumerate(records) if body.is_data(record)), 0)
    above = [r for r in records if r.line == line] if line else records[:first][-1:]
    if above:
        return InputError(
            f"Line {above[0].line} has {plural(len(above[0].cells), 'name')}, but the rows below "
            f"have {plural(body.width, 'cell')}. Give each column a name. If the names are on "
            f"another line, pass {_flag('LINE')}; if there are none, {_flag(0)}."
        )
    if line:
        return InputError(f"Line {line} holds no names. Count the lines of the file from 1.")
    return InputError(
        f"No row of names was found: line {records[first].line} looks like data. Pass "
        f"{_flag(0)} to call the columns V1, V2 and so on, or {_flag(records[first].line)} if "
        "those are the names."
    )
