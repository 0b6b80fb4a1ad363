"""Find the highest of a likelihood's maxima, with an effort that suits how rough it is.

Many starts climb on a sample of the rows. If they agree on a clear winner, the leaders are carried
to ever larger samples. If not, the search is repeated on more rows, and at last it hops between
the neighbours of its best maxima until they stop improving.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from circtrees._types import BoolArray, FloatArray
from circtrees.fitting._newton import Climb, Derivatives, Stopping, climb

SAME_HEIGHT = 0.01  # A difference in log-likelihood that changes no inference.
MOST_MAXIMA = 8  # As many as a user reads in `fit.maxima`, or a later round can afford.
ROUGH = Stopping(tol=1e-6, ll_tol=SAME_HEIGHT / 5, max_iter=30)  # Enough to tell maxima apart.

_LAG = 8.0  # A maximum this far below the best has under a thousandth of its likelihood.
_UNFINISHED_LAG = 3.0  # An unfinished climb is no maximum, and is kept only if it may yet lead.
_COMPARED_ROWS, _SAME_DENSITY = 48, 0.2  # Separate maxima differ by more in many rows' densities.
_FIRST_ROWS, _ROWS_PER_COEFFICIENT = 300, 25  # The least sample that shows a moderate effect.
_GROWTH = 6  # The errors shrink 2.5 times, so a sample's maxima are a few steps from the next's.
_ROUND = 1_000_000  # Rows times coefficients times starts: it bounds the time of one round.
_LEAST_STARTS, _FIRST_STARTS, _LATER_STARTS, _MOST_STARTS = 4, 20, 11, 64
"""Later rounds also climb from the maxima carried over. Hops take the most, where they can."""
PARENTS = 4  # A hop starts round this many maxima, as the highest may be a dead end.
_MOST_HOPS = 24  # Bounds the time on noise, where there is always one more spike to find.


@dataclass(frozen=True, eq=False)
class Maxima:
    """Distinct maxima, the highest first."""

    coef: FloatArray
    value: FloatArray
    hits: int
    """How many starts reached the highest."""


class Searchable(ABC):
    """A function of `n` rows that knows where its maxima tend to lie.

    Coefficient vectors are the rows of `coef`. The defaults suit a concave function.
    """

    thinned_stopping: ClassVar[Stopping] = Stopping(tol=1e-6, ll_tol=0.05, max_iter=9)
    """For climbs on `thinned` rows, whose maxima only point the way."""

    @property
    @abstractmethod
    def n(self) -> int: ...

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of coefficients."""

    @property
    def least_rows(self) -> int:
        """The fewest rows that show where the maxima are."""
        return max(_FIRST_ROWS, _ROWS_PER_COEFFICIENT * self.size)

    @abstractmethod
    def value(self, coef: FloatArray) -> FloatArray: ...

    @abstractmethod
    def derivatives(self, coef: FloatArray) -> Derivatives: ...

    @abstractmethod
    def scale(self, coef: FloatArray) -> FloatArray:
        """For each coefficient, the longest step that is worth trying."""

    @abstractmethod
    def log_densities(self, coef: FloatArray, rows: slice) -> FloatArray:
        """Those of some rows, as (vectors, rows), by which two maxima are told apart."""

    @abstractmethod
    def thinned(self, size: int, rng: np.random.Generator) -> Self:
        """The same on about `size` rows that stand for all."""

    def admissible(self, coef: FloatArray) -> BoolArray:
        """Which of these count as maxima, where the likelihood also has meaningless spikes."""
        return np.ones(len(coef), dtype=bool)

    def separate(self, coef: FloatArray) -> FloatArray:
        """Those not within 30% of one before them, which would climb to the same maximum."""
        gaps = np.linalg.norm(coef[:, None] - coef, axis=2) / np.linalg.norm(coef, axis=1)
        return coef[~np.tril(gaps < 0.3, -1).any(axis=1)]

    @abstractmethod
    def origin(self) -> FloatArray:
        """The one start to take where there is no search."""

    def starts(self, count: int, rng: np.random.Generator) -> FloatArray:
        """About `count` places to start from."""
        return self.origin()[None]

    def neighbours(self, coef: FloatArray, count: int, rng: np.random.Generator) -> FloatArray:
        """About `count` starts that may lead from these maxima to higher ones."""
        return coef

    def is_clear(self, maxima: Maxima) -> bool:
        """Whether the best of these stands so firmly that a longer search would be wasted."""
        return True

    def refine(self, maxima: Maxima, rng: np.random.Generator) -> Maxima:
        """A last look at fine structure that only all the rows can show."""
        return maxima


def distinct(model: Searchable, ended: Climb, most: int = MOST_MAXIMA) -> Maxima:
    """The highest ends of a climb. Two are one if they give the rows the same densities."""
    order = np.argsort(-ended.value, kind="stable")
    order = order[model.admissible(ended.coef)[order]]
    leading = ended.value > ended.value[order].max(initial=-np.inf) - _UNFINISHED_LAG
    order = order[((ended.reason != "max_iter") | leading)[order]]
    if not len(order):
        return Maxima(ended.coef[:0], ended.value[:0], 0)
    coef, value = ended.coef[order], ended.value[order]
    densities = model.log_densities(coef, slice(0, None, -(-model.n // _COMPARED_ROWS)))
    kept: list[int] = []
    left, hits = np.arange(len(coef)), 0
    while len(left) and len(kept) < most:
        kept.append(first := left[0])
        same = np.abs(densities[left] - densities[first]).max(axis=1) < _SAME_DENSITY
        same &= value[first] - value[left] < SAME_HEIGHT
        same[0] = True
        hits = hits or int(same.sum())
        left = left[~same]
    return Maxima(coef[kept], value[kept], hits)


def ascend(model: Searchable, *starts: FloatArray, stopping: Stopping = ROUGH) -> Maxima:
    """The maxima that these starts lead to, roughly."""
    return distinct(model, climb(model, np.vstack(starts), stopping, lag=_LAG))


def _hop(model: Searchable, maxima: Maxima, count: int, rng: np.random.Generator) -> Maxima:
    """Basin hopping, until several rounds in a row find nothing higher."""
    idle, first = 0, maxima.value[0]
    for _ in range(min(_MOST_HOPS, count // 2)):
        near = model.neighbours(maxima.coef[:PARENTS], count, rng)
        found = ascend(model, maxima.coef, near, model.starts(count // 2, rng))
        idle = idle + 1 if found.value[0] < maxima.value[0] + SAME_HEIGHT else 0
        maxima = found
        # One success shows that the maxima are many, and so earns more patience: at full
        # strength, nine idle rounds in place of five.
        if idle >= count // (7 if maxima.value[0] > first + SAME_HEIGHT else 12):
            break
    return maxima


def _leaders(model: Searchable, coef: FloatArray, most: int) -> FloatArray:
    """The few that are still worth climbing from, now that there are more rows to judge by."""
    if len(coef) == 1:
        return coef
    return coef[np.argsort(-np.nan_to_num(model.value(coef), nan=-np.inf))[:most]]


def search(model: Searchable, rng: np.random.Generator) -> Maxima:
    """The highest maxima that can be found, each to about `SAME_HEIGHT`; or none admissible."""
    size = model.least_rows
    carried, clear = np.empty((0, model.size)), False
    while True:
        part = model.thinned(size, rng) if 2 * size < model.n else model
        stopping = ROUGH if part is model else model.thinned_stopping
        afford = _ROUND // (part.n * model.size)
        if clear or (afford < 2 * _LEAST_STARTS and len(carried)):
            starts = carried if clear else np.vstack([carried, part.origin()])
            maxima = ascend(part, _leaders(part, starts, max(afford // 2, 1)), stopping=stopping)
        else:
            wanted = _LATER_STARTS if len(carried) else _FIRST_STARTS
            fresh = part.starts(max(_LEAST_STARTS, min(afford, wanted)), rng)
            maxima = ascend(part, carried, fresh, stopping=stopping)
            clear = part.is_clear(maxima)
            # Hop on the last sample that can afford fresh starts.
            if not clear and (part is model or afford < 2 * _LEAST_STARTS * _GROWTH):
                maxima = _hop(part, maxima, max(_LEAST_STARTS, min(afford, _MOST_STARTS)), rng)
        if part is model or not len(maxima.value):
            return model.refine(maxima, rng)
        carried = maxima.coef[maxima.value > maxima.value[0] - _LAG - model.size]
        carried = part.separate(carried) if clear else carried
        size *= 2 * _GROWTH if clear else _GROWTH


def best_of(starts: FloatArray, merit: FloatArray, count: int) -> FloatArray:
    """Cut `starts` into `count` equal runs, and keep the best of each."""
    runs = np.nan_to_num(merit, nan=-np.inf).reshape(count, -1)
    return starts[runs.argmax(axis=1) + runs.shape[1] * np.arange(count)]


def log_uniform(rng: np.random.Generator, low: float, high: float, count: int) -> FloatArray:
    """A column of sizes from `low` to `high`, rising, and even on the log scale."""
    return (low * (high / low) ** ((np.arange(count) + rng.random(count)) / count))[:, None]
