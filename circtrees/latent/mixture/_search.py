"""The best mixture of 1, 2, 3, ... components, each grown from the best of the size before.

The likelihood has no upper bound: it rises for ever as one component closes on one angle, and it
has a small peak wherever a few angles happen to lie close. Such spikes are not counted as maxima.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from circtrees._random import generator
from circtrees._types import BoolArray, FloatArray
from circtrees.fitting import Searchable, Stopping, climb, expectation_maximisation, search
from circtrees.latent.mixture._likelihood import MixtureLikelihood, Parts
from circtrees.latent.mixture._starts import Starts

LEAST_READINGS = 5
"""Chance clumps of fewer readings can gain more likelihood than BIC charges for a component."""
_SPIKE_WIDTH = 0.25  # Of the narrowest sound component. A wider one gains little from a clump.
_FINE = 2048  # Bins on which the maxima rank as they do on the sample itself.
_POLISH = Stopping(1e-9, 1e-7, 200)
_WARM_UP = Stopping(max_iter=2)  # EM's first steps are long and safe, and its later ones crawl.
_PARENTS, _CARRIED = 2, 4  # How many maxima are grown further, and are carried to finer bins.


@dataclass(frozen=True, eq=False)
class MixtureMaximum:
    """The fit with one number of components."""

    likelihood: MixtureLikelihood
    coef: FloatArray
    loglik: float
    converged: bool
    restrained: bool = False
    """Whether there were only spikes, so that no component may be narrower than the last fit's."""
    others: tuple[FloatArray, ...] = ()
    """The lower maxima that the search met, highest first."""


def slight(likelihood: MixtureLikelihood, coef: FloatArray, readings: float) -> BoolArray:
    """Which components hold fewer than so many readings, and are far narrower than the rest."""
    width = likelihood.parts(coef).width
    few: BoolArray = likelihood.readings(coef)[:, : width.shape[1]] < readings
    sound = np.where(few, np.inf, width).min(axis=1, keepdims=True)
    alone = coef.shape[1] == 3
    return few & (width < _SPIKE_WIDTH * np.minimum(sound, 1)) & (not alone)


@dataclass(frozen=True, eq=False)
class _Sized(MixtureLikelihood, Searchable):
    """The mixtures of `count` components. Bins stand for the rows, so no random number is drawn."""

    count: int
    parents: list[Parts]
    least_readings: float = LEAST_READINGS

    least_rows = 192  # Bins of under two degrees, and a hundredth of the sample.
    thinned_stopping = Stopping(1e-7, 1e-3, 72)  # Bins are exact enough to rank the maxima.

    @property
    def n(self) -> int:
        return len(self.points)

    @property
    def size(self) -> int:
        return 3 * self.count + self.uniform

    def thinned(self, size: int, rng: np.random.Generator) -> Self:
        return replace(self, points=self.points.binned(size))

    def admissible(self, coef: FloatArray) -> BoolArray:
        return ~np.any(slight(self, coef, self.least_readings), axis=1)

    def separate(self, coef: FloatArray) -> FloatArray:
        return coef[:_CARRIED]

    def origin(self) -> FloatArray:
        return self.starts(1, generator(None))[0]

    def starts(self, count: int, rng: np.random.Generator) -> FloatArray:
        parents = np.array([self.vector(parts) for parts in self.parents])
        starts = Starts(self).of_size(self.count, parents)
        return expectation_maximisation(self, starts, _WARM_UP).coef

    def best(self) -> MixtureMaximum | None:
        """The highest maximum that is no spike, climbed to its top."""
        found = search(replace(self, points=self.points.binned(_FINE)), generator(None)).coef
        for i, start in enumerate(found):
            last = climb(self, start[None], _POLISH)
            if self.admissible(last.coef)[0]:
                ending = float(last.value[0]), last.reason[0] != "max_iter"
                return MixtureMaximum(self, last.coef[0], *ending, others=tuple(found[i + 1 :]))
        return None


def maxima_by_size(exact: MixtureLikelihood) -> Iterator[MixtureMaximum]:
    """The fit with one component, then that with two, and so on without end."""
    parents, narrowest = list[Parts](), max(exact.narrowest, 1.0)
    for count in itertools.count(1):
        sized = _Sized(exact.points, exact.family, exact.uniform, exact.narrowest, count, parents)
        if (best := sized.best()) is None:
            best = replace(sized, narrowest=narrowest, least_readings=0).best()
            assert best is not None  # No fit is refused when no reading is asked for.
            best = replace(best, restrained=True)
        parents = [best.likelihood.parts(coef) for coef in (best.coef, *best.others)[:_PARENTS]]
        narrowest = float(parents[0].width.min())
        yield best
