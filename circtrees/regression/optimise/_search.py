"""Find the highest of a likelihood's maxima, with an effort that suits how rough it is.

Many starts climb on a sample of the rows. If they agree on a clear winner, the leaders are carried
to ever larger samples. If not, the search is repeated on more rows, and at last it hops between
the neighbours of its best maxima until they stop improving.
"""

from abc import abstractmethod
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from circtrees._types import FloatArray
from circtrees.regression.optimise._likelihood import Likelihood
from circtrees.regression.optimise._newton import MAX_ITER, Climb, Stopping, climb

ROUGH = Stopping(tol=1e-6, ll_tol=2e-3, max_iter=30)
COARSE = Stopping(tol=1e-6, ll_tol=0.05, max_iter=9)
"""Enough on a sample, whose maxima only point to those of all the rows."""
_LAG = 8.0
_GROWTH = 6
_ROUND = 1_000_000
"""Rows times coefficients times starts that one round may climb."""


@dataclass(frozen=True, eq=False)
class Maxima:
    """Distinct maxima, the highest first."""

    at: FloatArray
    value: FloatArray
    hits: int
    """How many starts reached the highest."""


@dataclass(frozen=True, eq=False)
class Searchable(Likelihood):
    """A likelihood that knows where its maxima tend to lie."""

    @abstractmethod
    def origin(self) -> FloatArray:
        """The one start to take where there is no search."""

    @abstractmethod
    def starts(self, count: int, rng: np.random.Generator) -> FloatArray:
        """About `count` places to start from."""

    @abstractmethod
    def neighbours(self, at: FloatArray, count: int, rng: np.random.Generator) -> FloatArray:
        """About `count` starts that may lead from these maxima to higher ones."""

    @abstractmethod
    def is_clear(self, maxima: Maxima) -> bool:
        """Whether the best of these stands so firmly that a longer search would be wasted."""

    def refine(self, maxima: Maxima, rng: np.random.Generator) -> Maxima:
        """A last look at fine structure that only all the rows can show."""
        return maxima


Model = TypeVar("Model", bound=Likelihood)


def distinct(model: Likelihood, ended: Climb, most: int = 8) -> Maxima:
    """The highest ends of a climb. Two are one if they give the rows the same densities."""
    order = np.argsort(-ended.value, kind="stable")
    order = order[(ended.reason[order] != MAX_ITER) | (ended.value[order] > ended.value.max() - 3)]
    at, value = ended.at[order], ended.value[order]
    prints = model.terms_at(at, slice(0, None, -(-model.n // 48))).value
    kept: list[int] = []
    left, hits = np.arange(len(at)), 0
    while len(left) and len(kept) < most:
        kept.append(first := left[0])
        same = np.abs(prints[left] - prints[first]).max(axis=1) < 0.2
        same &= value[first] - value[left] < 0.01
        same[0] = True
        hits = hits or int(same.sum())
        left = left[~same]
    return Maxima(at[kept], value[kept], hits)


def ascend(model: Likelihood, *starts: FloatArray, stopping: Stopping = ROUGH) -> Maxima:
    """The maxima that these starts lead to, roughly."""
    return distinct(model, climb(model, np.vstack(starts), stopping, lag=_LAG))


def sample(model: Model, size: int, rng: np.random.Generator) -> Model:
    """About `size` rows that stand for all. Unusual rows, such as a rare level's, are favoured."""
    if size >= model.n:
        return model
    reach = sum(np.einsum("ij,ij->j", b, b) for b in model.blocks if b.shape[1] > 1)
    chance = model.weights * (1 + model.size / 2 + reach)
    marks = np.cumsum(chance)
    picks = np.searchsorted(marks, (np.arange(size) + rng.random(size)) * (marks[-1] / size))
    rows, times = np.unique(picks.clip(max=model.n - 1), return_counts=True)
    weights = times * model.weights[rows] / chance[rows]
    return model.take(rows, weights / weights.mean())


def _hop(model: Searchable, maxima: Maxima, count: int, rng: np.random.Generator) -> Maxima:
    idle, first = 0, maxima.value[0]
    for _ in range(max(2, min(24, count // 2))):
        near = model.neighbours(maxima.at[:4], count, rng)
        found = ascend(model, maxima.at, near, model.starts(count // 2, rng))
        idle = idle + 1 if found.value[0] < maxima.value[0] + 0.01 else 0
        maxima = found
        # One success shows that the maxima are many, and so earns more patience.
        if idle >= count // (7 if maxima.value[0] > first + 0.01 else 12):
            break
    return maxima


def _leaders(model: Likelihood, at: FloatArray, most: int) -> FloatArray:
    """The few that are still worth climbing from, now that there are more rows to judge by."""
    if len(at) == 1:
        return at
    return at[np.argsort(-np.nan_to_num(model.value(at), nan=-np.inf))[:most]]


def _apart(at: FloatArray) -> FloatArray:
    """Those that are not close to one before them."""
    gaps = np.linalg.norm(at[:, None] - at, axis=2) / np.linalg.norm(at, axis=1)
    return at[~np.tril(gaps < 0.3, -1).any(axis=1)]


def search(model: Searchable, rng: np.random.Generator) -> Maxima:
    """The highest maxima that can be found, each to about 0.01 of log-likelihood."""
    size = max(300, 25 * model.size)
    carried, clear = np.empty((0, model.size)), False
    while True:
        part = sample(model, size if 2 * size < model.n else model.n, rng)
        stopping = ROUGH if part is model else COARSE
        afford = _ROUND // (part.n * model.size)
        if clear or (afford < 8 and len(carried)):
            starts = carried if clear else np.vstack([carried, part.origin()])
            maxima = ascend(part, _leaders(part, starts, max(afford // 2, 1)), stopping=stopping)
        else:
            fresh = part.starts(max(4, min(afford, 11 if len(carried) else 20)), rng)
            maxima = ascend(part, carried, fresh, stopping=stopping)
            clear = part.is_clear(maxima)
            if not clear and (part is model or afford < 8 * _GROWTH):
                maxima = _hop(part, maxima, max(4, min(afford, 64)), rng)
        if part is model:
            return model.refine(maxima, rng)
        carried = maxima.at[maxima.value > maxima.value[0] - _LAG - model.size]
        carried = _apart(carried) if clear else carried
        size *= 2 * _GROWTH if clear else _GROWTH


def best_of(starts: FloatArray, merit: FloatArray, count: int) -> FloatArray:
    """Cut `starts` into `count` equal runs, and keep the best of each."""
    runs = np.nan_to_num(merit, nan=-np.inf).reshape(count, -1)
    return starts[runs.argmax(axis=1) + runs.shape[1] * np.arange(count)]


def log_uniform(rng: np.random.Generator, low: float, high: float, count: int) -> FloatArray:
    """A column of sizes from `low` to `high`, rising, and even on the log scale."""
    return (low * (high / low) ** ((np.arange(count) + rng.random(count)) / count))[:, None]
