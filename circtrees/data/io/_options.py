"""What a user may say about a file, where it does not speak for itself."""

import codecs
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from circtrees.data.values._notation import Notation, read_cell
from circtrees.data.values._table import fold, resolve
from circtrees.errors import InputError, check_choice, check_count, cure

READ_AS = "circtrees.read_as"
"""The key of a table's `attrs` that tells a fit how its file was read."""
WHITESPACE = " "
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": WHITESPACE, "\\s+": WHITESPACE}


@dataclass(frozen=True)
class Codes:
    """The codes for "missing" in one column. Numbers match by value, so 990 is also 990.0."""

    words: list[str]
    numbers: list[float]

    @classmethod
    def of(cls, words: list[str]) -> "Codes":
        cells = (read_cell(word.replace(",", ".")) for word in words)
        return cls(words, [cell.value for cell in cells if cell.notation is Notation.NUMBER])


@dataclass(frozen=True)
class ReadOptions:
    """The keywords of `read_table`, checked."""

    na_values: tuple[tuple[str | None, str], ...] = ()
    """Each code, after the column that it is for, or None for all."""
    factors: tuple[str, ...] = ()
    sep: str | None = None
    decimal: str | None = None
    header: int | None = None
    encoding: str | None = None
    sheet: str | None = None
    calm: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        check_choice(cure("decimal", "--decimal"), self.decimal, (None, ".", ","))
        if self.header is not None:
            check_count(cure("header", "--header"), self.header, low=0)
        if self.sep is not None:
            sep = _SEPARATOR_NAMES.get(str(self.sep), str(self.sep))
            if len(sep) != 1 or not sep.isascii() or sep in '"\r\n\0':
                raise InputError(
                    f"{cure('sep', '--sep')} must be one character, 'tab' or 'space'; "
                    f"got {self.sep!r}."
                )
            object.__setattr__(self, "sep", sep)
        if self.encoding is not None:
            try:
                "".encode(self.encoding)
                object.__setattr__(self, "encoding", codecs.lookup(self.encoding).name)
            except (LookupError, TypeError, ValueError) as error:
                raise InputError(
                    f"There is no encoding {self.encoding!r}. Pass one such as utf-8 or cp1250."
                ) from error

    def codes(self, names: list[str]) -> dict[str, Codes]:
        """The codes of each column."""
        pairs = self._code_pairs(names)
        return {
            name: Codes.of([code for of, code in pairs if of in (None, name)]) for name in names
        }

    def _code_pairs(self, names: list[str]) -> list[list[Any]]:
        return [[of if of is None else resolve(of, names), code] for of, code in self.na_values]

    def calm_columns(self, names: list[str]) -> list[str]:
        """The columns in which `Calm` is 0."""
        return [str(resolve(name, names)) for name in self.calm]

    def as_attrs(self, names: list[str], calms: dict[str, int]) -> dict[str, Any]:
        """What a fit should know of the file. `calms` counts those that became missing."""
        said = {
            "na_values": self._code_pairs(names),
            "calm": self.calm_columns(names),
            "calms": calms,
        }
        return {READ_AS: said} if any(said.values()) else {}

    def is_factor(self, name: str, names: list[str]) -> bool:
        """Whether the user said that this column holds labels."""
        return any(fold(f) == fold(name) and resolve(f, names) == name for f in self.factors)


def as_texts(given: Any) -> tuple[str, ...]:
    """One value, several or None, as trimmed text."""
    many = isinstance(given, Iterable) and not isinstance(given, str | bytes)
    return tuple(str(item).strip() for item in (given if many else [given]) if item is not None)


def as_codes(given: Any) -> tuple[tuple[str | None, str], ...]:
    """The argument `na_values` as pairs of column and code."""
    groups = given.items() if isinstance(given, Mapping) else [(None, given)]
    return tuple((column, code) for column, codes in groups for code in as_texts(codes))
