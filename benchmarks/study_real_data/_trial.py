"""One simulated outcome, and the range in which its mean should lie."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

import circtrees as ct
from benchmarks.harness import Figure

Rng = np.random.Generator


@dataclass(frozen=True)
class Trial:
    name: str
    run: Callable[[Rng], float]
    replicates: int
    low: float | None = None
    high: float | None = None

    def outcomes(self, count: int) -> np.ndarray:
        rng = np.random.default_rng(list(self.name.encode()))
        return np.array([self.run(rng) for _ in range(count)])


def figures(trials: Iterable[Trial], scale: float) -> Iterator[Figure]:
    for trial in trials:
        found = trial.outcomes(max(round(scale * trial.replicates), 2))
        detail = f"{len(found):,} replicates, standard error {found.std() / len(found) ** 0.5:.3f}"
        yield Figure(trial.name, float(found.mean()), trial.low, trial.high, detail)


def with_warnings(function: Callable[..., Any], *given: Any, **options: Any) -> tuple[Any, str]:
    """A result, and the text of the warnings that came with it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ct.CirctreesWarning)
        result = function(*given, **options)
    ours = (one for one in caught if issubclass(one.category, ct.CirctreesWarning))
    return result, "\n".join(str(one.message) for one in ours)
