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
from circtrees.errors import InputError, cure, plural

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
            (_HASHED.match(first) and has_digits(self)) or first == "#N/A"
        )

    @property
    def is_rule(self) -> bool:
        """Whether it is a line drawn across the page."""
        return len(self.cells) == 1 and bool(re.fullmatch(r"[-–=_+*]{4,}", self.cells[0]))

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
    numeric: list[int]
    """The columns that hold numbers, angles or times."""
    warning: str = ""

    @property
    def values(self) -> int:
        return len(self.numeric)


@functools.lru_cache(maxsize=4096)
def _is_value(cell: str) -> bool:
    if _NUMERAL.fullmatch(cell):
        return True
    return read_cell(cell).notation not in (Notation.WORD, Notation.MISSING)


def is_word(cell: str) -> bool:
    """Whether a cell is neither a value nor a code for a missing one."""
    return not (is_code(cell) or _is_value(cell))


def has_digits(record: Record) -> bool:
    """Whether a record holds a number, an angle or a time, and not only words."""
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
        numeric = [record for record in last if has_digits(record)]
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
        words = [cells[j] for j in self.numeric if not is_code(cells[j])]
        return sum(len(w) < 64 and bool(_UNIT.fullmatch(w)) for w in words) / max(len(words), 1)

    def has_shape(self, cells: list[str]) -> bool:
        """Whether each cell mixes digits and letters just as those below it do: N40E/30SE."""
        shapes = ({_shape(row.cells[j]) for row in self.rows} for j in range(self.width))
        pairs = zip(map(_shape, cells), shapes, strict=True)
        return len(self.rows) > 1 and all("9" in own and {own} == below for own, below in pairs)

    def has_label(self, cells: list[str]) -> bool:
        return any(cells[j] in labels for j, labels in self.labels.items())


def _shape(cell: str) -> str:
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d]+", "a", cell))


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
        if body.width > 1 and (record.is_rule or (cells and not "".join(cells).strip("-–=:"))):
            continue
        if cells is None or not body.is_heading(record) or body.has_label(cells):
            return record.line, warning
        # Words that are not units may be a damaged row, unless there are many of them.
        words = sum(is_word(cells[j]) for j in body.numeric)
        if body.share_of_units(cells) < 0.5 and words < 3 - after_units:
            return record.line, warning
        if body.share_of_units(cells) < 0.5 and not after_units:
            warning = (
                f"Line {record.line} has only words, and was left out as a description of the "
                f"columns. If it holds their names, pass {header_flag(record.line)}."
            )
        after_units = True
    return records[-1].line + 1, warning


def _search(records: list[Record], body: _Body) -> tuple[int | None, str]:
    """The position of the names, and what is doubtful about it."""
    found: list[tuple[int, int]] = []
    run: list[int] = []
    above = 0
    for i, record in enumerate(records[:-1] if len(records) > 1 else records):
        # The one name above numbers may look like a code, as MM does. Units below it tell.
        coded = body.aligned(record) and "MM" in record.cells and not has_digits(record)
        below = body.aligned(records[min(i + 1, len(records) - 1)]) if coded else None
        if body.is_heading(record) or (below and body.share_of_units(below) == 1):
            run.append(i)
        elif body.is_data(record):
            above += 1
        elif not (record.is_comment or record.is_rule or all(map(is_code, record.cells))):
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
        f"look like data, were left out. If that is wrong, pass {header_flag('LINE')}."
    )


def header_flag(line: object) -> str:
    return cure(f"header={line}", f"--header {line}")


def _fallback(records: list[Record], body: _Body) -> int | None:
    """The first row of full width, where no row of words stands right above numbers."""
    for i, record in enumerate(records):
        cells = body.aligned(record)
        if cells is None or (record.is_comment and not body.numeric):
            continue
        apart = i + 1 < len(records) and records[i + 1].line > record.line + 1
        if apart and len(record.cells) == 1 < body.width and not body.is_data(records[i + 1]):
            continue  # A title, although one name would do above row names and a column.
        if body.is_data(record) and not any(is_word(cells[j]) for j in body.numeric):
            # A single letter may be a name, although it is a compass point too.
            letters = all(len(cells[j]) == 1 and j in body.lettered for j in body.numeric)
            return i if letters and not body.has_label(cells) and any(map(is_word, cells)) else None
        if body.has_shape(cells):
            return None
        if 2 * sum(bool(cells[j]) for j in body.used) > len(body.used) - (not cells[0]):
            return i
    return None


def _repeats(names: list[str]) -> int:
    return sum(count for name, count in Counter(names).items() if name and count > 1)


def _over_two_lines(records: list[Record], position: int, body: _Body) -> tuple[list[str], int]:
    """The names, joined to the line above or below where they repeat; and their last line."""
    own = body.aligned(records[position]) or []
    for top in (position - 1, position) if _repeats(own) else ():
        pair = records[top : top + 2] if top >= 0 else []
        upper, lower = [body.aligned(r) or [] for r in pair] if len(pair) == 2 else ([], [])
        if not (upper and lower) or pair[1].line > pair[0].line + 1 or pair[0].filled < 2:
            continue
        if any(map(has_digits, pair)) or body.share_of_units(lower) >= 0.5 or body.has_label(lower):
            continue
        # A merged cell is written above the first of its columns only.
        merged = [next(filter(None, upper[j::-1]), "") for j in range(len(upper))]
        upper = [
            m if lower.count(b) > 1 else a for a, m, b in zip(upper, merged, lower, strict=True)
        ]
        names = [f"{a} {b}".strip() for a, b in zip(upper, lower, strict=True)]
        if _repeats(names) < _repeats(own):
            return names, top + 1
    return own, position


def _one_table(records: list[Record], line: int | None) -> tuple[list[Record], str]:
    """The records up to the end of the table that is to be read, and any warning about it.

    That is the first table, unless it is a short list of facts before a much longer one.
    """
    for i in range(2, len(records)):
        last, record = records[i - 1], records[i]
        if record.line == last.line + 1 or last.line <= (line or 0) or last.is_comment:
            continue
        if record.is_comment or has_digits(record) or not has_digits(last):
            continue
        body = _Body(records[:i])
        position = 0 if line is not None else _search(records[:i], body)[0]
        if position is None or body.has_label(body.aligned(record) or [""] * body.width):
            continue
        rows, rest = i - position - 1, len(records) - i
        if line is not None or (2 * rows >= rest and rows > 2 and len(body.numeric) > 1):
            return records[:i], ""
        if rows > 2 and len(body.numeric) > 1:
            start = records[position].line
            return records, (
                f"Left out a shorter table on line {start}. To read it, pass {header_flag(start)}."
            )
    return records, ""


def find_header(records: list[Record], line: int | None = None) -> Header | None:
    """The header of a sample of non-empty records, or None if no row can be one.

    `line` says where the names are, and 0 that there are none.
    """
    records, passed_over = _one_table(records, line) if line != 0 else (records, "")
    body = _Body([record for record in records if record.line > (line or 0)] or records[-1:])
    if line == 0:
        first = next((r for r in records if len(r.cells) == body.width), records[0])
        return Header([f"V{j + 1}" for j in range(body.width)], first.line, True, body.numeric)
    if line is not None:
        position, warning = next((i for i, r in enumerate(records) if r.line == line), None), ""
    else:
        position, warning = _search(records, body)
        position = _fallback(records, body) if position is None else position
    if position is None or body.aligned(records[position]) is None:
        return None
    matches = len(_uncommented(records[position]).cells) > max(body.used)
    cells, position = _over_two_lines(records, position, body)
    names = [unicodedata.normalize("NFC", " ".join(cell.split())) for cell in cells]
    start, skipped = _first_below(records, position, body)
    return Header(names, start, matches, body.numeric, warning or passed_over or skipped)


def distinct_names(names: list[str]) -> list[str]:
    """Columns that share a name are numbered by position, so that none is taken for another."""
    counts, distinct = Counter(names), []
    for j, name in enumerate(names):
        if name and counts[name] > 1:
            name = f"{name}_{j + 1}"
            while name in counts:
                name += "_"
        distinct.append(name)
    return distinct


def second_table_note(line: int) -> str:
    """What to say where a table ends because another begins."""
    return (
        f"A second table starts on line {line}, and was left out with all that follows it. "
        f"To read that one, pass {header_flag(line)}. If it continues the first, delete that line."
    )


def no_header_error(records: list[Record], line: int | None) -> InputError:
    """Why no header was found: a ragged table, or one that starts with its data."""
    body = _Body([record for record in records if record.line > (line or 0)] or records[-1:])
    first = next((i for i, record in enumerate(records) if body.is_data(record)), 0)
    above = [r for r in records if r.line == line] if line else records[:first][-1:]
    if above and (line or body.numeric):
        short = f" If the rows only lack their last cells, pass {header_flag(above[0].line)}."
        return InputError(
            f"Line {above[0].line} has {plural(len(above[0].cells), 'name')}, but the rows below "
            f"have {plural(body.width, 'cell')}. Give each column a name. If the names are on "
            f"another line, pass {header_flag('LINE')}; if there are none, {header_flag(0)}."
            + (short if len(above[0].cells) > body.width and not line else "")
        )
    if line:
        return InputError(f"Line {line} holds no names. Count the lines of the file from 1.")
    return InputError(
        f"No row of names was found: line {records[first].line} looks like data. Pass "
        f"{header_flag(0)} to call the columns V1, V2 and so on, or "
        f"{header_flag(records[first].line)} if those are the names."
    )
