"""Expressions over columns, such as `log(speed)` or `speed > 0`, with no `eval`.

The text is parsed as Python and then walked. Only what this file lists can run, so an expression
is safe to take from a command line or a saved model. Backticks quote a column's name.
"""

import ast
import functools
import keyword
import operator
import re
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from circtrees.data.values._advice import FIELD_MARKS
from circtrees.data.values._convert import is_missing, to_numbers
from circtrees.data.values._notation import Notation, read_cell
from circtrees.data.values._table import COMPUTED, column, level_name
from circtrees.data.values._times import as_timestamps, day_of_year, time_of_day, to_days
from circtrees.data.values._typed import TypedColumn
from circtrees.errors import InputError, check_count, cure, listing, nearest

MAX_LENGTH = 20_000
_TIMES = (Notation.TIMESTAMP, Notation.CLOCK)


def _unary(ufunc: np.ufunc) -> Callable[[Any], Any]:
    """NumPy would take a second argument as the place to write its answer."""
    return lambda x: ufunc(_number(x))


def _number(value: Any) -> Any:
    """Arithmetic is in floats: whole numbers could overflow, and text could be repeated."""
    if not isinstance(value, pd.Series):
        return np.float64(value)
    if value.dtype.kind in "biuf":
        return value.astype(float)
    return _like(value, to_numbers(value))


def _like(values: pd.Series, new: Any) -> pd.Series:
    return pd.Series(new, index=values.index, name=values.name)


def _truth(value: Any) -> Any:
    if not isinstance(value, pd.Series):
        return np.bool_(value)
    return value if value.dtype.kind == "b" else _compare(operator.ne, _number(value), 0)


def _compare(comparison: Callable[..., Any], left: Any, right: Any) -> Any:
    """Where either side is missing, so is the answer."""

    def beside(side: Any, other: Any) -> Any:
        text = isinstance(side, pd.Series) and side.dtype.kind == "O"
        if not text or isinstance(side.dtype, pd.CategoricalDtype):
            return side
        items = other if isinstance(other, list) else [other]
        numeric = all(np.asarray(item).dtype.kind in "iuf" for item in items)
        return _number(side) if numeric else side

    ordering = comparison in (operator.lt, operator.le, operator.gt, operator.ge)
    fixed = [read_cell(side) for side in (left, right) if isinstance(side, str)]
    # pandas itself compares timestamps of its own type, and minds their zones.
    typed = any(isinstance(s, pd.Series) and s.dtype.kind in "mM" for s in (left, right))
    if ordering and fixed and fixed[0].notation in _TIMES and not typed:
        left, right = (_in_time(side, fixed[0].notation) for side in (left, right))
    left, right = beside(left, right), beside(right, left)
    held = comparison(left, right)
    for side in (left, right):
        if isinstance(side, pd.Series) and side.hasnans:
            held = held.astype("boolean").mask(side.isna().to_numpy())
    return held


def _in_time(side: Any, notation: Notation) -> Any:
    """As text, 13/01/2021 would come after 01/02/2021, and 9:00 after 10:00."""
    read = to_days if notation is Notation.TIMESTAMP else time_of_day
    if isinstance(side, pd.Series):
        return _like(side, read(side))
    return read(pd.Series([side], name=side))[0]


def _arctan2(y: Any, x: Any) -> Any:
    """A vector of no length has no direction."""
    y, x = _number(y), _number(x)
    return np.arctan2(y, x) + np.where((y == 0) & (x == 0), np.nan, 0)


def _field(values: pd.Series, position: int, mark: str | None = None) -> pd.Series:
    """One field of a packed cell, counted from 1."""
    check_count("The position of a field", position)
    if values.dtype.kind == "f" and values.notna().any():
        as_text = cure(f"factors=[{values.name!r}]", f"--factor {values.name!r}")
        raise InputError(
            f"{values.name!r} was read as numbers. To split its cells, pass {as_text}."
        )

    def take(cell: object) -> str | None:
        text = str(cell).strip()
        fields = text.split(mark or next((m for m in FIELD_MARKS.strip() if m in text), None))
        return fields[position - 1].strip() if position <= len(fields) else None

    fields = TypedColumn(values.astype(object).map(take, na_action="ignore"))
    if not fields.forms and fields.values.isna().all() and values.notna().any():
        raise InputError(f"No cell of {values.name!r} has {position} fields. Count them from 1.")
    return _like(values, fields.numbers()) if fields.forms <= {Notation.NUMBER} else fields.values


def _interaction(*factors: pd.Series) -> pd.Series:
    """A label such as 'north:3' for each combination of levels."""

    def part(value: object) -> str:
        return level_name(value).replace("\\", "\\\\").replace(":", "\\:")

    first, *others = (f.astype(object).map(part, na_action="ignore") for f in factors)
    return first.astype(object).str.cat([other.astype(object) for other in others], sep=":")


_UFUNCS = "abs ceil cos degrees exp floor log log10 log1p log2 radians sign sin sqrt tan"
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: _unary(getattr(np, name)) for name in _UFUNCS.split()},
    "I": lambda x: x,
    "isna": lambda x: _like(x, is_missing(x)),
    "notna": lambda x: _like(x, ~is_missing(x)),
    "maximum": lambda x, y: np.maximum(_number(x), _number(y)),
    "minimum": lambda x, y: np.minimum(_number(x), _number(y)),
    "round": lambda x, digits=0: np.round(_number(x), int(digits)),
    "na_if": lambda x, *codes: x.mask(x.isin([*codes, *map(str, codes)])),
    "field": _field,
    "interaction": lambda first, second, *more: _interaction(first, second, *more),
    "arctan2": _arctan2,
    "atan2": _arctan2,
    "wind_from": lambda u, v: np.degrees(_arctan2(-_number(u), -_number(v))) % 360,
    "time_of_day": lambda x, form=None: _like(x, time_of_day(x, form)),
    "day_of_year": lambda x, form=None: _like(x, day_of_year(x, form)),
    "date": lambda x, form=None: _like(x, as_timestamps(to_days(x, form))),
}
_ANGLE_UNITS = {"arctan2": "radians", "atan2": "radians", "wind_from": "degrees"}
"""Where one of these is the whole of an angle, its value is converted to that angle's unit."""
_ARITHMETIC: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_LOGIC: dict[type, Callable[..., Any]] = {
    ast.And: operator.and_,
    ast.Or: operator.or_,
    ast.Not: operator.invert,
}
_COMPARISONS: dict[type, Callable[..., Any]] = {
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.In: lambda x, options: x.isin(options),
    ast.NotIn: lambda x, options: ~x.isin(options),
}

STRING = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_QUOTED = rf"`(?:[^`]|``)+`|{STRING}"
_HIDDEN = re.compile(r"_column_((?:[0-9a-f]{2})+)_")
# As in pandas' `query`, these bind like the words: `a > 0 & b < 1` needs no brackets.
_WORDS = {"&": " and ", "&&": " and ", "|": " or ", "||": " or ", "~": " not ", "^": "**"}


def quote(name: Hashable) -> str:
    """A column's name as an expression."""
    text = str(name)
    plain = text.isidentifier() and not keyword.iskeyword(text)
    return text if plain else "`" + text.replace("`", "``") + "`"


def quote_known(text: str, columns: Iterable[Hashable]) -> str:
    """Put backticks round each awkward column name that `text` spells out, such as `wind.dir`."""
    awkward = [
        name
        for name in (str(c).strip() for c in columns)
        if quote(name) != name and re.search(r"[^\W\d]", name)
    ]
    if not awkward:
        return text
    names = "|".join(re.escape(name) for name in sorted(awkward, key=len, reverse=True))
    pattern = re.compile(rf"(?<![\w.])({names})(?![\w.])|{_QUOTED}", re.IGNORECASE)
    return pattern.sub(lambda m: quote(m[1]) if m[1] else m[0], text)


def hide_names(text: str) -> str:
    """Turn each backticked name into an identifier, so that any parser takes it as one word."""

    def hide(match: re.Match[str]) -> str:
        name = match[0][1:-1].replace("``", "`").encode(errors="replace")
        return f"_column_{name.hex()}_" if match[0][0] == "`" else match[0]

    return re.sub(_QUOTED, hide, text)


def _name(identifier: str) -> str:
    hidden = _HIDDEN.fullmatch(identifier)
    return bytes.fromhex(hidden[1]).decode(errors="replace") if hidden else identifier


def show_names(text: str) -> str:
    """Undo `hide_names`."""
    return _HIDDEN.sub(lambda m: quote(_name(m[0])), text)


@functools.lru_cache(maxsize=1024)
def _parse(text: str) -> ast.expr:
    if len(text) > MAX_LENGTH:
        raise InputError(f"An expression may have {MAX_LENGTH:,} characters. Shorten it.")
    source = re.sub(rf"{STRING}|&&?|\|\|?|[~^]", lambda m: _WORDS.get(m[0], m[0]), hide_names(text))
    try:
        return ast.parse(source.strip(), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        raise InputError(
            f"Cannot read {text[:200]!r} as an expression. Write it like `wind speed` > 0 and "
            "site == 'A': backticks round a name with spaces or signs, and == to compare."
        ) from error


def _function_name(node: ast.expr) -> str:
    return re.sub(r"^(np|numpy)\.", "", ast.unparse(node))


def _is_pi(node: ast.AST) -> bool:
    return isinstance(node, ast.Attribute) and _function_name(node) == "pi"


def label(text: str) -> str:
    """How to show an expression: a bare column loses its backticks."""
    node = _parse(text)
    return _name(node.id) if isinstance(node, ast.Name) else text


def columns_in(text: str) -> list[str]:
    """The columns that an expression reads, each once."""
    nodes = list(ast.walk(_parse(text)))
    others = {id(n.func) for n in nodes if isinstance(n, ast.Call)}
    others |= {id(n.value) for n in nodes if isinstance(n, ast.Attribute)}
    names = (_name(n.id) for n in nodes if isinstance(n, ast.Name) and id(n) not in others)
    return list(dict.fromkeys(names))


@dataclass(frozen=True)
class Call:
    """An expression of the form `name(arguments, option=value)`, its parts left as text."""

    name: str
    arguments: tuple[str, ...]
    options: dict[str, str]


def as_call(text: str) -> Call | None:
    """The outermost call of an expression, for terms such as `bs(age, df=4)`."""
    node = _parse(text)
    if not isinstance(node, ast.Call):
        return None
    arguments = tuple(show_names(ast.unparse(argument)) for argument in node.args)
    options = {str(k.arg): show_names(ast.unparse(k.value)) for k in node.keywords}
    return Call(_function_name(node.func), arguments, options)


def literal(text: str) -> Any:
    """A constant written in a formula: a number, a string, or a list of them."""
    try:
        return ast.literal_eval(_parse(text))
    except (ValueError, TypeError) as error:
        raise InputError(f"Expected a number, a quoted word or a list; got {text}.") from error


def evaluate(text: str, table: pd.DataFrame) -> pd.Series:
    """The value of an expression in every row, named by `label`."""
    try:
        with np.errstate(all="ignore"):
            value = _walk(_parse(text), table)
        series = value if isinstance(value, pd.Series) else pd.Series(value, index=table.index)
    except InputError:
        raise
    except (TypeError, ValueError, AttributeError, OverflowError, RecursionError) as error:
        raise InputError(
            f"Cannot work out {text[:200]!r}: {error}. Check that its columns hold numbers."
        ) from error
    name, node = label(text), _parse(text)
    if isinstance(node, ast.Name):
        return series if series.name == name else series.rename(name)
    function = _function_name(node.func) if isinstance(node, ast.Call) else ""
    series = series.rename(name)
    series.attrs = {COMPUTED: _ANGLE_UNITS.get(function, "")}
    return series


def _walk(node: ast.expr, table: pd.DataFrame) -> Any:
    match node:
        case ast.Name(id=name):
            return column(table, _name(name))
        case ast.Constant(value=str() | int() | float() as value):
            return value
        case ast.Attribute() if _is_pi(node):
            return np.pi
        case ast.List(elts=items) | ast.Tuple(elts=items):
            return [_walk(item, table) for item in items]
        case ast.BinOp(left, op, right) if type(op) in _ARITHMETIC:
            return _ARITHMETIC[type(op)](_number(_walk(left, table)), _number(_walk(right, table)))
        case ast.UnaryOp(op, operand) if type(op) in _ARITHMETIC:
            return _ARITHMETIC[type(op)](_number(_walk(operand, table)))
        case ast.UnaryOp(op, operand) if type(op) in _LOGIC:
            return _LOGIC[type(op)](_truth(_walk(operand, table)))
        case ast.BoolOp(op, values):
            return functools.reduce(_LOGIC[type(op)], (_truth(_walk(v, table)) for v in values))
        case ast.Compare(left, ops, rest) if all(type(op) in _COMPARISONS for op in ops):
            sides = [_walk(side, table) for side in (left, *rest)]
            held = (_compare(_COMPARISONS[type(op)], *sides[i : i + 2]) for i, op in enumerate(ops))
            return functools.reduce(operator.and_, held)
        case ast.Call(function, arguments, []):
            name = _function_name(function)
            if name not in FUNCTIONS:
                raise InputError(
                    f"{show_names(name)}() cannot be used here.{nearest(name, FUNCTIONS)} "
                    f"The functions are {listing(sorted(FUNCTIONS), 40)}. For anything else, "
                    "add a column to the table first."
                )
            return FUNCTIONS[name](*(_walk(argument, table) for argument in arguments))
    raise InputError(
        f"{show_names(ast.unparse(node))[:200]!r} cannot be used here. An expression may hold "
        "columns, numbers, quoted words, arithmetic, comparisons and common functions."
    )
