"""One right-hand side of a formula as a matrix, for the training rows and for new ones."""

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from circtrees._types import FloatArray
from circtrees.data.formula._parse import MAX_TERMS, Part
from circtrees.data.formula._transforms import MAX_COLUMNS
from circtrees.data.formula._variables import Variable, columns_of, learn_regressor
from circtrees.errors import InputError, plural

INTERCEPT = "Intercept"
MAX_CELLS = 500_000_000
"""The most numbers in one matrix: 4 GB."""

_Block = tuple[tuple[int, bool], ...]
"""Factors to multiply: each one's index, and whether it has a column for every level."""


@dataclass(frozen=True, eq=False)
class Design:
    """The columns of one right-hand side. It holds no rows, and can be stored."""

    factors: tuple[Variable, ...]
    terms: tuple[tuple[int, ...], ...]
    """For each term, the factors that are multiplied in it."""
    intercept: bool

    def __post_init__(self) -> None:
        known = range(len(self.factors))
        sound = all(t and len(set(t)) == len(t) and all(i in known for i in t) for t in self.terms)
        if not sound or len(self.terms) > MAX_TERMS:
            raise InputError("The terms of a design do not match its factors.")
        for factor in self.factors:
            if factor.is_factor and not 1 < len(factor.levels) <= MAX_COLUMNS:
                raise InputError(
                    f"{factor.text!r} has {len(factor.levels):,} levels, and a model may have "
                    f"{MAX_COLUMNS:,} columns. If it names rows or groups, take it out."
                )
        # A term of k categorical factors has 2^k margins, so bound each before listing them.
        full = [len(factor.column_names(True)) for factor in self.factors]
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
            each = [self.factors[i].column_names(full) for i, full in block]
            names += [":".join(product) for product in itertools.product(*each)]
        return tuple(names)

    @functools.cached_property
    def slopes_by_term(self) -> dict[tuple[int, ...], list[int]]:
        """For each set of factors that is multiplied, its places among the `slopes`."""
        found: dict[tuple[int, ...], list[int]] = {}
        places = itertools.count()
        for block in self._blocks:
            width = math.prod(len(self.factors[i].column_names(full)) for i, full in block)
            found.setdefault(tuple(i for i, _ in block), []).extend(itertools.islice(places, width))
        return found

    @property
    def interactions(self) -> list[int]:
        """The places among the `slopes` of the products of several factors."""
        return [i for term, own in self.slopes_by_term.items() if len(term) > 1 for i in own]

    @property
    def names(self) -> tuple[str, ...]:
        """The name of every column, with the intercept first where there is one."""
        return (INTERCEPT, *self.slopes) if self.intercept else self.slopes

    @property
    def columns(self) -> list[str]:
        """The table's columns that it reads, each once."""
        return columns_of(*(factor.text for factor in self.factors))

    def matrix(
        self, table: pd.DataFrame, *, intercept: bool = True, wrap: bool = False
    ) -> FloatArray:
        """One row for each of the table's, column-major, with NaN where a value is missing.

        The columns are `names`, or `slopes` with `intercept=False`.
        """
        return self.products(
            len(table), lambda i, full: self.factors[i].columns(table, full, wrap), intercept
        )

    def products(
        self, count: int, columns: Callable[[int, bool], Sequence[FloatArray]], intercept: bool
    ) -> FloatArray:
        """`matrix` for `count` rows, from a function that gives the columns of each factor."""
        lead = int(intercept and self.intercept)
        width = lead + len(self.slopes)
        if count * width > MAX_CELLS:
            raise InputError(
                f"{plural(count, 'row')} by {plural(width, 'column')} is more than the "
                f"{MAX_CELLS:,} numbers that a design may hold. Use fewer rows or terms."
            )
        x = np.empty((count, width), order="F")
        x[:, :lead] = 1
        at = lead
        for block in self._blocks:
            with np.errstate(all="ignore"):
                for product in itertools.product(*(columns(i, full) for i, full in block)):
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
    factors = tuple(learn_regressor(text, table, weights, wrap) for text in place)
    terms = tuple(tuple(place[text] for text in term) for term in part.terms)
    return Design(factors, terms, part.intercept)
