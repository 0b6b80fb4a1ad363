"""A formula's group terms on the fitted rows: their variables' names, and their default priors."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from circtrees._types import FloatArray, IntArray
from circtrees.bayes.models._groups import LINK, PARTIAL, SHAPE, TURN, Grouping
from circtrees.bayes.models._pooling import GroupPool
from circtrees.bayes.models._priors import Parameter, coefficient_scales
from circtrees.data import GroupTerm, Rows, check_rank
from circtrees.errors import InputError
from circtrees.regression import CoefficientLayout

_MOST_CORRELATED = 12
_SHAPE_CHANGE = 1.0  # Groups whose kappas differ by a factor of e are unremarkable.
_LKJ_SHAPE = 2.0  # The least whole number that keeps a mode off the edge, as the gamma's 2 does.


@dataclass(frozen=True, eq=False)
class TermRows:
    """One group term, with each row's level and the columns that its effects multiply."""

    term: GroupTerm
    name: str
    effects: tuple[str, ...]
    columns: tuple[int, ...]
    targets: tuple[int, ...]
    codes: IntArray
    loadings: FloatArray
    scales: FloatArray
    """The prior mean of each effect's standard deviation."""

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.term.by.levels), len(self.effects)

    def grouping(self, pool: GroupPool) -> Grouping:
        own = self.effects, self.columns, self.targets, self.term.correlated
        return Grouping(self.name, self.term.by.levels, *own, pool)

    def parameters(self) -> Iterator[Parameter]:
        for name, scale in zip(self.effects, self.scales, strict=True):
            yield Parameter.of(f"sd_{name}", "gamma", scale)
        if self.term.correlated and (count := len(self.effects)) > 1:
            rows, columns = np.tril_indices(count, -1)
            names = self.term.effects.names
            pairs = tuple(f"{names[j]}, {names[i]}" for i, j in zip(rows, columns, strict=True))
            # These partial correlations give the LKJ distribution (Lewandowski and others, 2009).
            shapes, first = _LKJ_SHAPE + (count - 2 - columns) / 2, self.effects[0]
            yield Parameter.of(f"{PARTIAL}cor_{first}", "lkj", shapes, **{f"{first}_pair": pairs})


def group_slopes(terms: Sequence[GroupTerm], table: pd.DataFrame, wrap: bool) -> FloatArray | None:
    """The columns of every term but their intercepts, side by side; None if there are none."""
    designs = [term.effects for term in terms if term.effects.slopes]
    blocks = [design.matrix(table, intercept=False, wrap=wrap) for design in designs]
    return np.hstack(blocks) if blocks else None


def _word(text: str) -> str:
    plain = re.sub(r"^interaction\(|\[T\.", " ", text)
    return re.sub(r"[\W_]+", "_", re.sub(r"(?<=[\[ ])-", "minus ", plain)).strip("_")


def term_rows(
    layout: CoefficientLayout,
    terms: Sequence[tuple[GroupTerm, IntArray]],
    rows: Rows,
    spread: float,
) -> list[TermRows]:
    """Name the effects of terms that come with their codes. `spread` is the angles'."""
    found, used, link = [], 0, layout.link
    inside = not (link.projected or link.linear)
    for term, codes in terms:
        design, name = term.effects, _word(term.by.name) or "group"
        if term.correlated and len(design.names) > _MOST_CORRELATED:
            raise InputError(
                f"Each level of {term.by.name!r} would have {len(design.names)} correlated effects,"
                f" and may have {_MOST_CORRELATED}. Use fewer, or '||' for independent ones."
            )
        loadings = design.matrix(rows.table, wrap=layout.schema.wrap)
        check_rank(loadings, design.names, rows.weights)
        stem, count = f"{name}_log_{link.shape}" if term.part else name, len(design.slopes)
        words = [_word(slope) for slope in design.slopes]
        if len({*words, ""}) <= count:  # Levels such as '+' and '*' have no letters.
            words = [f"{word}_{k + 1}" for k, word in enumerate(words)]
        effects = (stem,) * design.intercept + tuple(f"{stem}_{word}" for word in words)
        columns = (-1,) * design.intercept + tuple(range(used, used + count))
        used += count
        targets = tuple(
            SHAPE if term.part else LINK if inside and c >= 0 else TURN for c in columns
        )
        scales = coefficient_scales(loadings, rows.weights, _SHAPE_CHANGE if term.part else spread)
        scales = scales / np.where(np.equal(targets, LINK), 2, 1)
        found.append(TermRows(term, name, effects, columns, targets, codes, loadings, scales))
    counts = Counter(effect for own in found for effect in own.effects)
    clashes = (
        a.name for a in found for b in found if a.name == b.name and a.shape[0] != b.shape[0]
    )
    if twice := [name for name, count in counts.items() if count > 1] + [*clashes]:
        raise InputError(
            f"Two group terms both give the effect {twice[0]!r}. Name it once: a term has an "
            "intercept unless it starts with 0, as in (1 | site) + (0 + x | site)."
        )
    return found
