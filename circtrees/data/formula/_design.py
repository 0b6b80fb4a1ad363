"""One right-hand side of a formula as a matrix, for the training rows and for new ones.

rows = select_rows(table, formula.response, unit, needed=inputs(part))
design = learn_design(part, rows.table, rows.weights)
x = design.matrix(rows.table)
"""

import functools
import itertools
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from circtrees._types import FloatArray
from circtrees.data.formula import _expression as expression
from circtrees.data.formula._levels import Categorical, is_plain_number
from circtrees.data.formula._parse import MAX_TERMS, Part
from circtrees.data.formula._terms import TRANSFORMS, construct
from circtrees.data.formula._transforms import MAX_COLUMNS, Number, Transform
from circtrees.data.values._convert import covariate
from circtrees.errors import InputError, plural

INTERCEPT = "Intercept"
MAX_CELLS = 500_000_000
"""The most numbers in one matrix: 4 GB."""

_Block = tuple[tuple[int, bool], ...]
"""Factors to multiply: each one's index, and whether it has a column for every level."""


@functools.lru_cache(maxsize=4096)
def _read_term(text: str) -> Transform | Categorical:
    call = expression.as_call(text)
    if call is None or call.name not in (*TRANSFORMS, "C"):
        return Number(text)
    return construct(TRANSFORMS.get(call.name, Categorical), call, text)


def inputs(*parts: Part) -> list[str]:
    """The expressions that a row needs, for `select_rows(needed=...)`."""
    factors = (factor for part in parts for factor in part.factors)
    return list(dict.fromkeys(text for factor in factors for text in _read_term(factor).inputs))


@dataclass(frozen=True, eq=False)
class Factor:
    """One expression of a formula, and what it learned from the training rows."""

    text: str
    levels: tuple[str, ...]
    """Empty unless it is categorical."""
    learned: FloatArray
    """Knots, or the constants of a scaling or a polynomial."""

    def __post_init__(self) -> None:
        if len(self.levels) > MAX_COLUMNS:
            raise InputError(
                f"{self.text!r} has {len(self.levels):,} levels, and a model may have "
                f"{MAX_COLUMNS:,} columns. If it names rows or groups, take it out of the formula."
            )
        coder = self.coder
        if isinstance(coder, Categorical):
            sound = len(set(self.levels)) == len(self.levels) > 1
        else:
            sound = not self.levels and np.shape(self.learned) == (coder.learned_size,)
        if not sound or not np.isfinite(self.learned).all():
            raise InputError(f"The levels or constants of {self.text!r} do not fit it.")
        self.learned.flags.writeable = False

    @functools.cached_property
    def coder(self) -> Transform | Categorical:
        coder = _read_term(self.text)
        return Categorical(self.text) if self.levels and type(coder) is Number else coder

    def names(self, full: bool) -> list[str]:
        coder = self.coder
        ends = (
            coder.suffixes(self.levels, full) if isinstance(coder, Categorical) else coder.suffixes
        )
        return [expression.label(self.text) + end for end in ends]

    def columns(self, table: pd.DataFrame, full: bool, wrap: bool) -> list[FloatArray]:
        coder = self.coder
        values = [expression.evaluate(text, table) for text in coder.inputs]
        if isinstance(coder, Categorical):
            return coder.apply(coder.codes(values[0], self.levels), self.levels, full)
        return coder.apply([coder.read(one, wrap) for one in values], self.learned)


def _learn_factor(text: str, table: pd.DataFrame, weights: FloatArray, wrap: bool) -> Factor:
    coder = _read_term(text)
    values = expression.evaluate(coder.inputs[0], table)
    if isinstance(coder, Transform) and coder.unit is None:
        values = covariate(values)
        if type(coder) is Number and values.dtype.kind not in "biufmMc":
            coder = Categorical(text)
    if isinstance(coder, Categorical):
        return Factor(text, coder.learn(values), np.empty(0))
    if not coder.learned_size:
        return Factor(text, (), np.empty(0))
    with np.errstate(all="ignore"):
        return Factor(text, (), coder.learn(coder.read(values, wrap), weights))


@dataclass(frozen=True, eq=False)
class Design:
    """The columns of one right-hand side. It holds no rows, and can be stored."""

    factors: tuple[Factor, ...]
    terms: tuple[tuple[int, ...], ...]
    """For each term, the factors that are multiplied in it."""
    intercept: bool
    wrap: bool
    """Whether circular predictors may go round more than once."""

    def __post_init__(self) -> None:
        known = range(len(self.factors))
        sound = all(t and len(set(t)) == len(t) and all(i in known for i in t) for t in self.terms)
        if not sound or len(self.terms) > MAX_TERMS:
            raise InputError("The terms of a design do not match its factors.")
        # A term of k categorical factors has 2^k margins, so bound each before listing them.
        full = [len(factor.names(True)) for factor in self.factors]
        for term in self.terms:
            self._check_width(math.prod(full[i] for i in term))
        coded = [size - bool(f.levels) for size, f in zip(full, self.factors, strict=True)]
        sizes = (math.prod((full if all_ else coded)[i] for i, all_ in b) for b in self._blocks)
        self._check_width(sum(sizes))

    @staticmethod
    def _check_width(width: int) -> None:
        if width > MAX_COLUMNS:
            raise InputError(
                f"The formula expands to {width:,} columns or more, and the limit is "
                f"{MAX_COLUMNS:,}. Use fewer interactions or levels, or a smaller df."
            )

    @functools.cached_property
    def _blocks(self) -> list[_Block]:
        """Code each term so that it adds just what the terms before it do not span."""
        spanned: set[frozenset[int]] = {frozenset()} if self.intercept else set()
        blocks: list[_Block] = []
        for term in self.terms:
            labels = [i for i in term if self.factors[i].levels]
            numeric = frozenset(term) - set(labels)
            pieces: list[dict[int, bool]] = []
            for size in range(len(labels) + 1):
                for chosen in itertools.combinations(labels, size):
                    if (margin := numeric | set(chosen)) not in spanned:
                        spanned.add(margin)
                        _absorb(pieces, dict.fromkeys(margin, False))
            blocks += [tuple((i, piece[i]) for i in term if i in piece) for piece in pieces]
            self._check_width(len(blocks))
        return blocks

    @functools.cached_property
    def slopes(self) -> tuple[str, ...]:
        """The name of every column but the intercept."""
        names: list[str] = []
        for block in self._blocks:
            each = [self.factors[i].names(full) for i, full in block]
            names += [":".join(product) for product in itertools.product(*each)]
        return tuple(names)

    @property
    def names(self) -> tuple[str, ...]:
        """The name of every column, with the intercept first where there is one."""
        return (INTERCEPT, *self.slopes) if self.intercept else self.slopes

    @property
    def columns(self) -> list[str]:
        """The table's columns that it reads, each once."""
        texts = (text for factor in self.factors for text in factor.coder.inputs)
        return list(dict.fromkeys(name for text in texts for name in expression.columns_in(text)))

    @property
    def text_columns(self) -> list[str]:
        """The columns that must stay text when read, lest a level such as '01' or 'M' be lost."""
        labelled = (f for f in self.factors if not all(map(is_plain_number, f.levels)))
        texts = (factor.coder.inputs[0] for factor in labelled)
        return [name for t in texts if (name := expression.label(t)) in expression.columns_in(t)]

    def matrix(self, table: pd.DataFrame, *, intercept: bool = True) -> FloatArray:
        """One row for each of the table's, column-major, with NaN where a value is missing.

        The columns are `names`, or `slopes` with `intercept=False`.
        """
        lead = int(intercept and self.intercept)
        width = lead + len(self.slopes)
        if len(table) * width > MAX_CELLS:
            raise InputError(
                f"{plural(len(table), 'row')} by {plural(width, 'column')} is more than the "
                f"{MAX_CELLS:,} numbers that a design may hold. Use fewer rows or terms."
            )
        x = np.empty((len(table), width), order="F")
        x[:, :lead] = 1
        at = lead
        for block in self._blocks:
            with np.errstate(all="ignore"):
                each = [self.factors[i].columns(table, full, self.wrap) for i, full in block]
                for product in itertools.product(*each):
                    x[:, at] = functools.reduce(np.multiply, product)
                    if np.isinf(x[:, at]).any():
                        raise InputError(f"{self.slopes[at - lead]!r} overflows. Rescale it.")
                    at += 1
        return x


def _absorb(pieces: list[dict[int, bool]], new: dict[int, bool]) -> None:
    """Add `new`. A piece and the same piece times a factor's contrasts make its full coding."""
    for old in pieces:
        extra = [i for i in new if i not in old]
        if len(extra) == 1 and not new[extra[0]] and old.items() <= new.items():
            pieces.remove(old)
            return _absorb(pieces, new | {extra[0]: True})
    return pieces.append(new)


def learn_design(
    part: Part, table: pd.DataFrame, weights: FloatArray | None = None, *, wrap: bool = False
) -> Design:
    """Learn levels, knots and scalings from complete rows. Weights count as repeated rows."""
    weights = np.ones(len(table)) if weights is None else weights
    place = {text: i for i, text in enumerate(part.factors)}
    factors = tuple(_learn_factor(text, table, weights, wrap) for text in place)
    terms = tuple(tuple(place[text] for text in term) for term in part.terms)
    return Design(factors, terms, part.intercept, bool(wrap))
