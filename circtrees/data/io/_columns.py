"""Give each column of text its type: numbers, true and false, or text."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from circtrees._types import BoolArray, IntArray
from circtrees.data.io._options import Codes, ReadOptions
from circtrees.data.io._strings import (
    PROBE,
    cast,
    composed,
    mask,
    matches,
    pc,
    spread,
    trimmed,
    without,
    without_words,
)
from circtrees.data.values._advice import stray_error
from circtrees.data.values._notation import BLANKS, CODE, Notation, read_cell
from circtrees.data.values._table import LINE, fold
from circtrees.data.values._typed import holds_angles
from circtrees.errors import InputError, cure

_SPACES = "[ '’\xa0\u2009\u202f]"
_TRUTHS = {"TRUE": True, "True": True, "true": True, "FALSE": False, "False": False, "false": False}


def _number_pattern(mark: str, thousands: str) -> str:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:(?:[{thousands}]|{_SPACES})\d{{3}})+"
    plain = rf"(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d{{1,3}})?"
    return rf"^[-+−]?(?:{plain}|(?i:inf))$"


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_ANY_NUMBER = "|".join(_NUMBER.values())
_CODE = f"^(?:{CODE})$"
_CALM = "^(?i:calm)$"
_FLAGGED = re.compile(r"[-+]0\d{3,},\w")  # A value and its flag, as in +0010,1, are no decimal.
_DIGITS = re.compile(r"[-+−]?[\d.,]+")
_THOUSANDS = {".": ",", ",": "."}


class Typer:
    """Types the columns of one file. It remembers the decimal mark from batch to batch."""

    def __init__(self, names: list[str], options: ReadOptions, *, strict: bool) -> None:
        """Unless `strict`, a stray word stays among its numbers, to be reported on use."""
        self.options, self.strict = options, strict
        self.codes = options.codes(names)
        self.factors = {name for name in names if options.is_factor(name, names)}
        self.calm = options.calm_columns(names)
        self.marks: set[str] = set()
        self.own_marks: dict[str, str] = {}

    def table(
        self, texts: dict[str, pa.ChunkedArray], lines: IntArray, labels: Collection[str] = ()
    ) -> pd.DataFrame:
        """The typed table, indexed by line. `labels` are columns to keep as text."""
        columns: dict[str, Any] = {}
        rest, calms = {}, {}
        for name, text in texts.items():
            codes, label = self.codes[name], name in self.factors or name in labels
            numbers = _joined(text) if pa.types.is_primitive(text.type) else None
            if numbers is None:
                text = without_words(trimmed(text), BLANKS.union(codes.words))
                if name in self.calm:
                    text = pc.replace_substring_regex(text, _CALM, "0")
                label = label or _is_plainly_text(text)
                numbers = None if label else self._quickly(name, text)
            if numbers is not None:
                columns[name] = numbers if numbers.flags.writeable else numbers.copy()
            elif name in self.factors:
                columns[name] = composed(text).to_pandas().astype("category").array
            elif label:
                columns[name] = composed(text).to_pandas().array
            else:
                rest[name] = text
        counted = {name: self._survey(name, text) for name, text in rest.items()}
        if "," in self.marks:
            self._check_points(columns, texts, lines)
        for name, text in rest.items():
            fits = counted[name]
            columns[name] = self._numbers(name, text, fits, lines) if fits else _words(text)
        for name, text in texts.items():
            lost = columns[name].dtype.kind == "f" and not pa.types.is_primitive(text.type)
            if lost and name not in self.calm and (gaps := np.isnan(columns[name])).any():
                calms[name] = int(matches(trimmed(text.filter(gaps)), _CALM).sum())
        table = pd.DataFrame(
            {name: without_codes(columns[name], self.codes[name]) for name in texts},
            index=pd.Index(lines, name=LINE),
            copy=False,
        )
        said = {
            name: n
            for name, n in calms.items()
            if n and "calm" not in map(fold, self.codes[name].words)
        }
        table.attrs = self.options.as_attrs(list(self.codes), said)
        return table

    def _quickly(self, name: str, text: pa.ChunkedArray) -> np.ndarray | None:
        """Numbers by a plain cast, after the codes and the decimal comma that a few cells show."""
        probe = spread(text).drop_null()
        coded = matches(probe, _CODE)
        if coded.any():
            if coded.all() or not matches(probe, _ANY_NUMBER).any():
                return None
            text = without_words(text, set(probe.filter(coded).to_pylist()))
        mark = self.options.decimal or self.own_marks.get(name)
        if mark is None and (matches(probe, _NUMBER[","]) & ~matches(probe, _NUMBER["."])).any():
            mark = ","
        if mark != ",":
            return cast(text)
        if pc.any(pc.match_substring(text, ".")).as_py():
            return None
        numbers = cast(pc.replace_substring(text, ",", "."))
        if numbers is not None:
            self.own_marks[name] = ","
            self.marks.add(",")
        return numbers

    def _survey(self, name: str, text: pa.ChunkedArray) -> dict[str, BoolArray] | None:
        """Which cells are numbers under each decimal mark, or None if most are not numbers."""
        present = text.drop_null() if text.null_count else text
        if not matches(spread(present), f"{_ANY_NUMBER}|{_CODE}").any():
            return None
        fits = {mark: matches(text, pattern) for mark, pattern in _NUMBER.items()}
        fits["code"] = matches(text, _CODE)
        either = fits["."] | fits[","]
        if 2 * either.sum() <= len(present) - fits["code"].sum():
            return None
        whole = matches(text, r"^\d{16,}$")
        if whole.any() and whole.sum() == len(present):
            return None
        counts = {mark: (either & ~fits[other]).sum() for mark, other in _THOUSANDS.items()}
        if any(counts.values()) and name not in self.own_marks:
            self.own_marks[name] = max(counts, key=lambda mark: counts[mark])
            self.marks.add(self.own_marks[name])
        return fits

    def _check_points(
        self, columns: dict[str, Any], texts: dict[str, pa.ChunkedArray], lines: IntArray
    ) -> None:
        """In a file of decimal commas, 1.234 may be over a thousand."""
        for name, values in columns.items():
            if values.dtype.kind == "f" and name not in self.own_marks:
                text = trimmed(texts[name].cast(pa.string()))
                pointed = matches(text, r"\d\.")
                if (pointed & ~matches(text, _NUMBER[","])).any():
                    self.own_marks[name] = "."
                    self.marks.add(".")
                elif pointed.any() and not self.options.decimal:
                    raise _mark_error(name, text, pointed, lines)

    def _mark(self, name: str, text: pa.ChunkedArray, either: BoolArray, lines: IntArray) -> str:
        if mark := self.options.decimal or self.own_marks.get(name):
            return mark
        commas = either & matches(text, ",")
        if self.marks == {","} and (points := either & matches(text, r"\.")).any():
            raise _mark_error(name, text, points, lines)
        if commas.any() and self.marks != {","}:
            raise _mark_error(name, text, commas, lines)
        return "," if commas.any() else "."

    def _numbers(
        self, name: str, text: pa.ChunkedArray, fits: dict[str, BoolArray], lines: IntArray
    ) -> Any:
        mark = self._mark(name, text, fits["."] | fits[","], lines)
        plain = without(text, ~fits[mark])
        plain = pc.replace_substring_regex(plain, rf"[{_THOUSANDS[mark]}]|{_SPACES}|^\+", "")
        plain = pc.replace_substring(pc.replace_substring(plain, "−", "-"), mark, ".")
        numbers = cast(plain)
        numbers = plain.cast(pa.float64()).to_numpy() if numbers is None else numbers
        others = np.flatnonzero(~fits[mark] & ~fits["code"] & mask(text.is_valid()))
        if not len(others):
            return numbers.copy()
        words = text.take(others).to_pylist()
        # Under decimal commas 1.5 is not a number, and must not be read as one later.
        forms = {word: read_cell(word).notation for word in set(words)}
        misfits = [i for i, word in enumerate(words) if forms[word] is Notation.NUMBER]
        strays = [i for i, word in enumerate(words) if forms[word] is Notation.WORD]
        if bad := misfits or (strays if self.strict else []):
            line = lines[others[bad[0]]]
            cells = text.to_pandas().set_axis(pd.Index(lines, name=LINE)).rename(name)
            error = stray_error(cells, np.isin(np.arange(len(cells)), others[bad]), "numbers")
            flag = cure(f"header={line}", f"--header {line}")
            near_top = not misfits and others[bad[0]] < 30
            raise (
                InputError(f"{error} If that line holds the names, pass {flag}.")
                if near_top
                else error
            )
        mixed = without_codes(numbers, self.codes[name]).astype(object)
        mixed[others] = words
        return mixed


def _joined(column: pa.ChunkedArray) -> np.ndarray:
    """A writable array, in memory that Arrow has just used: fresh pages would cost more."""
    kind = np.int64 if column.type == pa.int64() and not column.null_count else np.float64
    numbers = np.frombuffer(pa.allocate_buffer(8 * len(column)), kind)
    return np.concatenate([c.to_numpy(zero_copy_only=False) for c in column.chunks], out=numbers)


def _mark_error(name: str, text: pa.ChunkedArray, rows: BoolArray, lines: IntArray) -> InputError:
    first = int(rows.argmax())
    comma, point = (cure(f"decimal={m!r}", f"--decimal {m}") for m in ",.")
    return InputError(
        f"{name!r} has {text[first].as_py()!r} on line {lines[first]}, where the mark may set "
        f"off decimals or thousands. Pass {comma} if the file has decimal commas, or {point} "
        "if it has decimal points."
    )


def _is_plainly_text(text: pa.ChunkedArray) -> bool:
    """Whether a spread of cells is names, timestamps or packed cells, with no look at each one."""
    some = pc.unique(spread(text)).drop_null().to_pylist()
    if any(_FLAGGED.fullmatch(word) for word in some):
        return True
    for word in some[:: len(some) // 20 + 1]:
        form = read_cell(word).notation
        is_name = form is Notation.WORD and word[0].isalpha() and word not in _TRUTHS
        if not (is_name or form is Notation.TIMESTAMP):
            return False
    return bool(some) and not any(_DIGITS.fullmatch(word) for word in some)


def _words(text: pa.ChunkedArray) -> Any:
    """A column that is not numbers. Among typed angles, codes such as VRB are missing."""
    text = composed(text)
    some = pc.unique(spread(text)).drop_null().to_pylist()[:20]
    if any(word not in _TRUTHS and read_cell(word).notation is Notation.WORD for word in some):
        return text.to_pandas().array
    distinct = pc.unique(text).drop_null()
    coded = matches(distinct, _CODE)
    codes, words = distinct.filter(coded).to_pylist(), distinct.filter(~coded)[:PROBE].to_pylist()
    if not words and not any(code.isalpha() and code not in ("MM", "VRB") for code in codes):
        return np.full(len(text), np.nan)
    if words and not codes and set(words) <= set(_TRUTHS):
        truths = pc.is_in(
            text, pa.array([word for word, truth in _TRUTHS.items() if truth], text.type)
        )
        flags = pd.arrays.BooleanArray(mask(truths), mask(text.is_null()))
        return flags if text.null_count else flags.to_numpy(dtype=bool)
    if codes and holds_angles(map(read_cell, words)):
        text = without_words(text, codes)
    return text.to_pandas().array


def without_codes(values: Any, codes: Codes) -> Any:
    """A column of numbers with NaN for each numeric code; any other column as it is."""
    if not codes.numbers or values.dtype.kind not in "iuf":
        return values
    found = np.isin(
        values, np.array(codes.numbers, values.dtype if values.dtype.kind == "f" else float)
    )
    return np.where(found, np.nan, values) if found.any() else values
