"""A formula as its response and its terms. formulaic does the algebra; nothing is evaluated."""

import keyword
import math
import re
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

from formulaic.errors import FormulaicError
from formulaic.parser import DefaultFormulaParser

from circtrees.data.formula import _expression as expression
from circtrees.data.formula._terms import read_term
from circtrees.data.values._table import resolve
from circtrees.errors import InputError, cure

MAX_TERMS = 2_000

_PARSER = DefaultFormulaParser()
_AS_IN_R = {
    "factor": "C(x)",
    "as.factor": "C(x)",
    "as.ordered": "ordered(x)",
    "relevel": "C(x, base='level')",
    "s": "ns(x, df=4) for a smooth curve, or cc(x, df=4, period=24) for a cyclic one",
    "te": "ns(x, df=4) * ns(z, df=4)",
    "offset": "",
}
"""R's functions, and our spelling of each."""


@dataclass(frozen=True)
class Part:
    """One right-hand side. A term is a tuple of the expressions that are multiplied in it."""

    terms: tuple[tuple[str, ...], ...]
    intercept: bool

    @property
    def factors(self) -> list[str]:
        """Every expression that the terms use, each once."""
        return list(dict.fromkeys(factor for term in self.terms for factor in term))


@dataclass(frozen=True)
class Group:
    """A term such as `(1 + x | site)`, in the part of a formula with this index."""

    text: str
    effects: Part
    by: str
    part: int
    correlated: bool = True
    """False for `(1 + x || site)`."""


@dataclass(frozen=True)
class Formula:
    """`response ~ part | part`."""

    text: str
    response: str
    parts: tuple[Part, ...]
    groups: tuple[Group, ...] = ()


def parse_formula(text: str, columns: Iterable[Hashable], most_parts: int = 1) -> Formula:
    """Read a formula for a table with these columns. A dot stands for all but the response."""
    names = list(columns)
    sides = _split(_hidden(text, names), "~")
    if len(sides) != 2 or not sides[0].strip() or not sides[1].strip():
        raise InputError(f"A formula looks like 'direction ~ speed + site'; got {text!r}.")
    response = expression.show_names(sides[0].strip())
    taken = {resolve(name, names) for name in expression.columns_in(response)}
    pieces = _split(sides[1], "|")
    if len(pieces) > most_parts:
        allowed = "no '|'" if most_parts == 1 else "one '|' at most"
        raise InputError(f"This model's formula takes {allowed}; got {text!r}. Join terms by '+'.")
    others = [name for name in names if name not in taken]
    parts, groups = [], []
    for index, piece in enumerate(pieces):
        fixed, found = _without_groups(piece)
        parts.append(_part(fixed, others))
        for effects, bar, by in found:
            shown, own = expression.show_names(f"({effects}{bar}{by})"), _part(effects, others)
            if not (own.terms or own.intercept):
                raise InputError(f"{shown} gives the groups no effect. Write 1 for an intercept.")
            groups += [Group(shown, own, each, index, bar == "|") for each in _groupings(by)]
    return Formula(text, response, tuple(parts), tuple(groups))


def parse_part(text: str, columns: Iterable[Hashable]) -> Part:
    """Read a right-hand side that is given alone, such as 'x1 + x2'."""
    names = list(columns)
    return _part(_hidden(text, names).strip().removeprefix("~"), names)


def _hidden(text: str, columns: list[Hashable]) -> str:
    if not isinstance(text, str):
        raise InputError(f"A formula is text, like 'y ~ x1 + x2'; got {type(text).__name__}.")
    if len(text) > expression.MAX_LENGTH:
        raise InputError(
            f"A formula may have {expression.MAX_LENGTH:,} characters; got {len(text):,}. "
            "Write '.' for all other columns."
        )
    hidden = expression.hide_names(expression.quote_known(text, columns))
    for name in re.findall(rf"{expression.STRING}|([\w.]+)\s*\(", hidden):
        if name in _AS_IN_R:
            offset = (
                f"the offset apart from it, as {cure('offset=', '--offset ')}{cure(repr('x'), 'x')}"
            )
            raise InputError(
                f"{name}() is R's. In place of it in the formula, write {_AS_IN_R[name] or offset}."
            )
    return hidden


def _split(text: str, separator: str) -> list[str]:
    """Split at each separator that is outside brackets and quotes."""
    pieces, start, depth = [], 0, 0
    for match in re.finditer(rf"{expression.STRING}|[(\[{{}}\])~|+-]", text):
        depth += (match[0] in "([{") - (match[0] in ")]}")
        if match[0] == separator and depth == 0:
            pieces.append(text[start : match.start()])
            start = match.end()
    return [*pieces, text[start:]]


def _without_groups(text: str) -> tuple[str, list[tuple[str, str, str]]]:
    """A sum without its terms like `(1 | site)`, and the sides and the bar of each of those."""
    kept, groups = "", []
    for term in _split(text, "+"):
        first, *removed = _split(term, "-")
        bracketed = re.fullmatch(r"\s*\((.*)\)\s*", first, re.DOTALL)
        sides = _split(bracketed[1], "|") if bracketed else []
        if len(sides) == 3 and all(side.strip() for side in sides):
            raise InputError(
                f"Cannot read {expression.show_names(first.strip())}: the effects of different "
                "terms cannot be correlated. Write (effects | group), with one bar."
            )
        if len(sides) in (2, 3) and sides[0].strip() and sides[-1].strip():
            groups.append((sides[0], "|" * (len(sides) - 1), sides[-1]))
            kept += "-".join(["" if kept else "+1", *removed])
        else:
            kept += f"+{term}"
    return kept[1:], groups


def _groupings(text: str) -> list[str]:
    """The expression of each grouping: `site/plot` is `site`, and the plots within each site.

    With a number or any other operator in it, as in `year // 10`, the text is one expression.
    """
    outline = re.sub(expression.STRING, "", text)
    for _ in range(outline.count("(")):
        outline = re.sub(r"(?<=\w)\s*\([^()]*\)", "", outline)
    operands = [operand.strip(" ()") for operand in re.split("[/:*+]", outline)]
    if len(operands) < 2 or not all(operand.isidentifier() for operand in operands):
        return [expression.show_names(text.strip())]
    terms = [[read_term(factor).inputs[0] for factor in term] for term in _part(text, []).terms]
    return [term[0] if len(term) == 1 else f"interaction({', '.join(term)})" for term in terms]


def _part(text: str, others: list[Hashable]) -> Part:
    def dot(match: re.Match[str]) -> str:
        return f"({_sum_of(others)})" if match[0] == "." else match[0]

    expanded = re.sub(rf"{expression.STRING}|(?<![\w.)])\.(?![\w.])", dot, text)
    # formulaic takes milliseconds, which a small fit would notice. A plain sum needs no algebra.
    names = [word.strip() for word in re.sub(r"^\s*\((.*)\)\s*$", r"\1", expanded).split("+")]
    if len(names) <= MAX_TERMS and all(map(_is_plain_name, names)):
        return Part(tuple((expression.show_names(name),) for name in dict.fromkeys(names)), True)
    try:
        size = _most_terms(_PARSER.get_ast(expanded))
        parsed: Any = _PARSER.get_terms(expanded) if size <= MAX_TERMS else None
        terms = [] if parsed is None else [term.factors for term in parsed.root]
    except (FormulaicError, SyntaxError, ValueError, TypeError, AttributeError) as error:
        reason = expression.show_names(str(error)).partition("\n")[0]
        shown = expression.show_names(text).strip()[:200]
        raise InputError(f"Cannot read {shown!r} in the formula: {reason}") from error
    except (RecursionError, OverflowError, MemoryError):
        size = math.inf
    if size > MAX_TERMS:
        raise InputError(
            f"The formula expands to more than {MAX_TERMS:,} terms, or nests too deeply. "
            "Use fewer interactions, or write '.' for all other columns."
        )
    texts = [tuple(_factor_text(factor) for factor in term) for term in terms]
    return Part(tuple(term for term in texts if term != ("1",)), ("1",) in texts)


def _is_plain_name(word: str) -> bool:
    return word.isascii() and word.isidentifier() and not keyword.iskeyword(word)


def _sum_of(names: list[Hashable]) -> str:
    """Bracketed in halves, so that a wide table does not nest deeply."""
    if len(names) > 50:
        return f"({_sum_of(names[: len(names) // 2])}) + ({_sum_of(names[len(names) // 2 :])})"
    return " + ".join(expression.hide_names(expression.quote(name)) for name in names) or "1"


def _factor_text(factor: Any) -> str:
    text = expression.show_names(factor.expr)
    bare = factor.eval_method.name == "LOOKUP" and text == factor.expr
    return expression.quote(text) if bare else text


def _most_terms(node: Any) -> float:
    """A bound on the number of terms, found before they are expanded."""
    if not hasattr(node, "operator"):
        return 1
    sizes = [_most_terms(argument) for argument in node.args]
    symbol = node.operator.symbol
    if symbol in ("**", "^"):
        power = int(str(node.args[1]))
        # formulaic walks through every ordered choice before it drops the repeats.
        if power > 20 or sizes[0] ** power > 100 * MAX_TERMS:
            return math.inf
        return sum(math.comb(int(sizes[0]), k) for k in range(1, power + 1))
    if symbol == "*":
        return sum(sizes) + math.prod(sizes)
    return math.prod(sizes) if symbol == ":" else sum(sizes)
