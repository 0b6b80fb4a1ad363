"""The best mixture of 1, 2, 3, ... components, each grown from the best of the size before.

The likelihood has no upper bound: it rises for ever as one component closes on one angle, and it
has a small peak wherever a few angles happen to lie close. Such spikes are not counted as maxima.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from circtrees._types import BoolArray, FloatArray
from circtrees.families import Stopping, climb
from circtrees.inference.mixture._likelihood import MixtureLikelihood
from circtrees.inference.mixture._starts import Starts

LEAST_READINGS = 5
"""Chance clumps of fewer readings can gain more likelihood than BIC charges for a component."""
_SPIKE_WIDTH = 0.25  # Of the narrowest sound component. A wider one gains little from a clump.
_COARSE, _FINE = 192, 2048  # The bins for the search, and for ranking what it finds.
_ROUND, _ROUNDS = Stopping(1e-7, 1e-3, 6), 12  # Most starts have met another after one round.
_POLISH = Stopping(1e-9, 1e-7, 200)
_NEVER = 1e300  # As a `lag`: full steps, and no start given up. A spike may be in the lead.
_PARENTS, _RANKED = 2, 4  # How many coarse maxima are grown further, and how many are polished.
_MARGIN = 3.0  # More than binning takes from the difference between two log-likelihoods.
_BENEFIT = 3  # A start is given up if so many more rounds at its pace would leave it behind.
_SAME = 0.02  # Two fits are one if their log densities differ by less, in summed squares.


@dataclass(frozen=True, eq=False)
class MixtureMaximum:
    """The fit with one number of components."""

    likelihood: MixtureLikelihood
    at: FloatArray
    loglik: float
    converged: bool
    restrained: bool = False
    """Whether there were only spikes, so that no component may be narrower than the last fit's."""
    rivals: tuple[FloatArray, ...] = ()
    """Where the search on bins ended, highest first. One of them led to `at`."""


def slight(likelihood: MixtureLikelihood, at: FloatArray, readings: float) -> BoolArray:
    """Which components hold fewer than so many readings, and are far narrower than the rest."""
    width = likelihood.parts(at).width
    few: BoolArray = likelihood.readings(at)[:, : width.shape[1]] < readings
    sound = np.where(few, np.inf, width).min(axis=1, keepdims=True)
    alone = at.shape[1] == 3
    return few & (width < _SPIKE_WIDTH * np.minimum(sound, 1)) & (not alone)


def _distinct(likelihood: MixtureLikelihood, at: FloatArray) -> BoolArray:
    """Which vectors give another density than every one before them."""
    logs = likelihood.log_densities(at)
    products = (logs * likelihood.points.weights) @ logs.T
    distances = np.diag(products) + np.diag(products)[:, None] - 2 * products
    return np.count_nonzero(np.tril(distances < _SAME, -1), axis=1) == 0


def _climb_all(likelihood: MixtureLikelihood, starts: FloatArray, least: float) -> FloatArray:
    """The highest maxima above these starts, best first. Between rounds, copies are dropped."""
    at, value = starts.copy(), np.full(len(starts), -np.inf)
    going = np.ones(len(at), dtype=bool)
    for _ in range(_ROUNDS):
        ended, gain = climb(likelihood, at[going], _ROUND, lag=_NEVER), np.zeros(len(at))
        gain[going] = ended.value - value[going]
        at[going], value[going], going[going] = ended.at, ended.value, ended.reason == "max_iter"
        order = np.argsort(-value, kind="stable")
        order = order[~slight(likelihood, at[order], least).any(axis=1)]
        if not len(order):
            return at[order]
        order = order[_distinct(likelihood, at[order])]
        going &= value + _BENEFIT * gain > value[order[0]] - _MARGIN
        at, value, going = at[order], value[order], going[order]
        if not going.any():
            break
    return at


def _polished(
    fine: MixtureLikelihood, exact: MixtureLikelihood, found: FloatArray, least: float
) -> MixtureMaximum | None:
    """The best of the coarse maxima that is no spike on the sample itself."""
    while len(found):
        value = fine.log_densities(found) @ fine.points.weights
        order = np.argsort(-value, kind="stable")[:_RANKED]
        order = order[value[order] > value[order[0]] - _MARGIN]
        ended = climb(fine, found[order], _POLISH, lag=_NEVER)
        for best in np.argsort(-ended.value, kind="stable"):
            last = climb(exact, ended.at[[best]], _POLISH)
            if not slight(exact, last.at, least).any():
                converged = last.reason[0] != "max_iter"
                return MixtureMaximum(exact, last.at[0], float(last.value[0]), converged)
        found = np.delete(found, order, axis=0)
    return None


def near_maxima(best: MixtureMaximum, within: float) -> FloatArray:
    """`best`, then the other maxima whose log-likelihood is `within` so much of it."""
    fine = replace(best.likelihood, points=best.likelihood.points.binned(_FINE))
    ended = climb(fine, np.array([best.at, *best.rivals]), _POLISH, lag=_NEVER)
    near = (ended.value > ended.value[0] - within) & ~slight(fine, ended.at, LEAST_READINGS).any(1)
    found = np.vstack([ended.at[:1], ended.at[near]])
    return np.vstack([best.at, found[_distinct(fine, found)][1:]])


def maxima_by_size(exact: MixtureLikelihood) -> Iterator[MixtureMaximum]:
    """The fit with one component, then that with two, and so on without end."""
    fine = replace(exact, points=exact.points.binned(_FINE))
    coarse = replace(exact, points=fine.points.binned(_COARSE))
    starts, parents, narrowest = Starts(coarse), np.empty((0, 0)), max(exact.narrowest, 1.0)
    for count in itertools.count(1):
        at = starts.of_size(count, parents)
        found = _climb_all(coarse, at, LEAST_READINGS)
        best = _polished(fine, exact, found, LEAST_READINGS)
        if best is None:
            rough, *finer = (replace(one, narrowest=narrowest) for one in (coarse, fine, exact))
            found = _climb_all(rough, rough.vector(coarse.parts(at)), 0)
            best = _polished(finer[0], finer[1], found, 0)
            assert best is not None  # No fit is refused when no reading is asked for.
            best, found = replace(best, restrained=True), coarse.vector(rough.parts(found))
        else:
            best = replace(best, rivals=tuple(found))
        narrowest, parents = float(best.likelihood.parts(best.at).width.min()), found[:_PARENTS]
        yield best
