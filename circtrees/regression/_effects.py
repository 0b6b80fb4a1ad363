"""What each term does to the direction, in the user's unit: its average turn over the rows."""

import functools
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from circtrees._types import FloatArray
from circtrees.angles import Unit, resultant, wrap
from circtrees.data import Variable, columns_of, evaluate, label, quote
from circtrees.errors import check_number
from circtrees.regression._layout import CoefficientLayout
from circtrees.report import critical_value, format_table

_STEP = 0.01
"""Half the change in a number, in standard deviations: small for a derivative, yet enough that a
mean vector near zero, where the direction spins, does not swamp the average."""
_MOST_PRINTED = 30
_ALONG = np.array([-1, -0.5, 0.5, 1])

Columns = Callable[[bool], list[FloatArray]]
"""A variable's columns, given whether a factor is coded in full."""


@dataclass(frozen=True, eq=False)
class Change:
    """The location's columns before and after one term changes, in every row."""

    term: str
    meaning: str
    before: FloatArray
    after: FloatArray
    size: FloatArray | None
    """How far a number moved in each row; None for a change of level, or from no to yes."""


def _changes(layout: CoefficientLayout, table: pd.DataFrame) -> Iterator[Change]:
    """Each level against its base, and a small step in each number.

    Terms that are made from one column, such as `x + I(x**2)`, move together.
    """
    design = layout.location
    present = functools.cache(lambda i, full: design.factors[i].columns(table, full, True))

    def matrix(moved: dict[int, Columns]) -> FloatArray:
        def columns(i: int, full: bool) -> list[FloatArray]:
            return moved[i](full) if i in moved else present(i, full)

        return design.products(len(table), columns, layout.link.projected)

    def replaced(i: int, columns: list[FloatArray]) -> FloatArray:
        return matrix({i: lambda _: columns})

    readers = defaultdict(list)
    for i, factor in enumerate(design.factors):
        if not factor.is_factor and len(names := columns_of(factor.text)) == 1:
            readers[names[0]].append(i)
    together = {i: (name, own) for name, own in readers.items() if len(own) > 1 for i in own}
    for i, factor in enumerate(design.factors):
        if factor.is_factor:
            for level, before, after in _levels(factor, len(table)):
                term, pair = f"{label(factor.text)}[T.{level}]", ({i: before}, {i: after})
                yield Change(term, f"against {factor.base}", matrix(pair[0]), matrix(pair[1]), None)
        elif factor.constant:
            continue
        elif len(factor.coder.inputs) > 1:
            parts = present(i, True)
            for k, name in enumerate(factor.column_names(True)):
                ends = _ends(parts[k])
                moved = [replaced(i, [*parts[:k], end, *parts[k + 1 :]]) for end in ends]
                yield _number(name, ends, moved)
        elif i not in together or table[together[i][0]].dtype.kind not in "iuf":
            ends = _ends(factor.numbers(table))
            moved = [replaced(i, factor.columns_at(end)) for end in ends]
            yield _number(factor.name, ends, moved, "unit" if factor.origin is None else "day")
        elif i == together[i][1][0]:
            name, own = together[i]
            ends = _ends(evaluate(quote(name), table).to_numpy(dtype=float))
            tables = (table.assign(**{name: end}) for end in ends)
            moved = [
                matrix({j: functools.partial(design.factors[j].columns, t, wrap=True) for j in own})
                for t in tables
            ]
            yield _number(name, ends, moved)


def _levels(factor: Variable, count: int) -> Iterator[tuple[str, Columns, Columns]]:
    """Each level but the base, with the columns of rows that are all at the base, and all at it."""
    columns_at_level = {
        level: functools.partial(factor.columns_at, np.broadcast_to(code, count))
        for code, level in enumerate(factor.levels)
    }
    return (
        (level, columns_at_level[factor.base], columns_at_level[level])
        for level in columns_at_level
        if level != factor.base
    )


def _ends(values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """A step about each value, within their range. A yes-or-no goes the whole way."""
    if np.isin(values, (0, 1)).all() or not np.ptp(values):
        return np.zeros(len(values)), np.ones(len(values))
    step = _STEP * values.std()
    return np.maximum(values - step, values.min()), np.minimum(values + step, values.max())


def _number(
    name: str, ends: tuple[FloatArray, FloatArray], moved: list[FloatArray], per: str = "unit"
) -> Change:
    yes_or_no = not ends[0].any() and (ends[1] == 1).all()
    return Change(name, f"per {per}", moved[0], moved[1], None if yes_or_no else ends[1] - ends[0])


@dataclass(frozen=True, eq=False)
class Effects:
    """The average turns of a fit, over the rows of `table`."""

    layout: CoefficientLayout
    table: pd.DataFrame
    weights: FloatArray
    coefficients: FloatArray
    """The location's: one vector, or a column for each draw."""
    covariance: FloatArray | None = None
    """Of that vector; None for draws."""
    dof: Callable[[FloatArray], Any] = lambda gradient: None
    """The degrees of freedom of a function of the coefficients, from its gradient."""

    def _average(self, change: Change, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The rows' average turn, and how much each counts in it.

        A number's turn is per unit. A level's is the mean direction of its turns, from -pi to pi.
        """
        link = self.layout.link
        turns = link.direction(values, change.after) - link.direction(values, change.before)
        share = (self.weights / self.weights.sum()).reshape(-1, *[1] * (turns.ndim - 1))
        if change.size is not None:
            share = share / change.size.reshape(share.shape)
            return (share * (wrap(turns) if link.projected else turns)).sum(axis=0), share
        mean = np.angle((share * np.exp(1j * turns)).sum(axis=0))
        share = share * np.cos(turns - mean)
        return mean, share / share.sum(axis=0)

    def _interval(self, change: Change, level: float) -> FloatArray:
        """The turn and the ends of its interval, in radians."""
        turn, share = self._average(change, self.coefficients)
        if self.covariance is None:
            centre = turn.mean() if change.size is not None else resultant(turn).mu
            gaps = turn - centre if change.size is not None else wrap(turn - centre)
            return centre + np.append(0, np.quantile(gaps, [(1 - level) / 2, (1 + level) / 2]))
        gradient = functools.partial(self.layout.link.gradient, self.coefficients)
        slope = share @ (gradient(change.after) - gradient(change.before))
        used = np.flatnonzero(slope)
        variance = slope[used] @ self.covariance[np.ix_(used, used)] @ slope[used]
        half = critical_value(level, self.dof(slope)) * np.sqrt(np.maximum(variance, 0))
        if change.size is None:
            half = np.minimum(half, np.pi)
        elif half > 0:
            # Where the link is flat, a number's turn hardly moves with the coefficients, and the
            # delta method would call it certain. So also follow it to the ends of their interval.
            step = np.nan_to_num(self.covariance[:, used]) @ slope[used] * (half / variance)
            turns = self._average(change, self.coefficients[:, None] + step[:, None] * _ALONG)[0]
            return np.array([turn, min(turn - half, turns.min()), max(turn + half, turns.max())])
        return np.array([turn, turn - half, turn + half])

    def frame(self, level: float, most: int | None = None) -> pd.DataFrame:
        """A row for each term, or for the first few."""
        level, rows = check_number("level", level, 0, 1, exclusive=True), {}
        for change in itertools.islice(_changes(self.layout, self.table), most):
            values = self._interval(change, level) * self.layout.schema.unit.per_radian
            rows[change.term] = (*values, change.meaning)
        columns = ["estimate", "low", "high", "meaning"]
        return pd.DataFrame([*rows.values()], pd.Index([*rows], name="term", dtype=object), columns)

    def lines(self) -> list[str]:
        """The first effects, for a summary."""
        if (table := self.frame(0.95, _MOST_PRINTED + 1)).empty:
            return []
        more = ["and more: see effects()."] * (len(table) > _MOST_PRINTED)
        shown = format_table(table[:_MOST_PRINTED].rename(columns={"meaning": ""}))
        factors = self.layout.location.factors
        if cycles := list(dict.fromkeys(factor.name for factor in factors if factor.is_cyclic)):
            more.append(
                f"Turns tend to cancel over a cycle, so see ct.plot for the effect of "
                f"{', '.join(cycles)}."
            )
        unit = self.layout.schema.unit.name
        return [f"Average turn of the direction ({unit}), with 95% intervals:", shown, *more, ""]


def scale_text(unit: Unit, params: pd.Series) -> str:
    """What a summary says of the scale of a regression's coefficients."""
    radians = unit.radian.replace("radian", "radians")
    if unit.is_radians or "mu0" not in params.index:
        return f"Coefficients act on {radians}"
    shown = unit.format(float(unit.from_radians(params["mu0"])))
    return f"mu0 is {shown}; the other coefficients act on {radians}"
