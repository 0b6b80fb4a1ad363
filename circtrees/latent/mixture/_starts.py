"""Starts for a mixture, made from the fits with one component fewer. None is random."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from circtrees import special
from circtrees._types import FloatArray
from circtrees.angles import TAU, resultant
from circtrees.latent.mixture._likelihood import MixtureLikelihood, Parts

_TURNS = 4
_CENTRES = 64
_SPANS = (0.02, 0.05, 0.12, 0.3, 0.7)
"""A new component is tried at the widths of arcs that hold these shares of the sample."""
_PER_SPAN = 2  # The best places for each of those widths.
_WIDEST = 3.0  # A wider start is so nearly uniform that its direction hardly moves.


@dataclass(frozen=True, eq=False)
class Starts:
    """Starts are coefficient vectors, one in each row."""

    likelihood: MixtureLikelihood

    def of_size(self, count: int, parents: FloatArray) -> FloatArray:
        """All the starts with `count` components, given some maxima with one fewer."""
        grown = [way(parent) for parent in parents for way in (self._split, self._inserted)]
        return np.vstack([self._even(count), *(grown or [self._whole()])])

    def _stack(self, mixtures: list[Parts]) -> FloatArray:
        mu, width, weight = map(np.array, zip(*mixtures, strict=True))
        return self.likelihood.vector(Parts(mu, np.minimum(width, _WIDEST), weight))

    @cached_property
    def _unrolled(self) -> tuple[FloatArray, FloatArray]:
        """The share of the sample below each point, and the points, over three turns."""
        points, turns = self.likelihood.points, np.arange(-1, 2)[:, None]
        mass = (np.cumsum(points.weights) - points.weights / 2) / points.weights.sum()
        return (mass + turns).ravel(), (points.theta + TAU * turns).ravel()

    def _width_between(self, low: FloatArray, high: FloatArray) -> FloatArray:
        """The width of a component that covers the sample between two quantiles."""
        arc = np.interp(high, *self._unrolled) - np.interp(low, *self._unrolled)
        return np.maximum(arc / 3, self.likelihood.narrowest)

    def _even(self, count: int) -> FloatArray:
        """Components that take equal shares of the sample, in several rotations."""
        middles = (np.arange(count) + np.arange(_TURNS)[:, None] / _TURNS) / count
        widths = self._width_between(middles - 0.4 / count, middles + 0.4 / count)
        weight = np.ones(count + self.likelihood.uniform)
        places = np.interp(middles, *self._unrolled)
        return self._stack([Parts(*one, weight) for one in zip(places, widths, strict=True)])

    def _whole(self) -> FloatArray:
        """One component, from the sample's resultant."""
        mean = resultant(self.likelihood.points.theta, self.likelihood.points.weights)
        width = (special.kappa_from_variance([mean.variance]) + 1e-9) ** -0.5
        weight = np.array([1, 0.1][: 1 + self.likelihood.uniform])
        return self._stack([Parts(np.array([mean.mu]), width, weight)])

    def _split(self, parent: FloatArray) -> FloatArray:
        """Each component in turn as two: side by side, and one inside the other."""
        mu, width, weight = self.likelihood.parts(parent)
        found = []
        for k, own in enumerate(np.minimum(width, 1.5)):
            for shift, widths in ((0.7 * own, (0.7, 0.7)), (0, (0.6, 1.6))):
                rest = (np.delete(values, k) for values in (mu, width, weight))
                pair = (
                    mu[k] + np.array([-shift, shift]),
                    own * np.array(widths),
                    [weight[k] / 2] * 2,
                )
                found.append(Parts(*map(np.append, pair, rest)))
        return self._stack(found)

    @cached_property
    def _candidates(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Centres; widths, as (spans, centres); and the density of each at every point."""
        likelihood, points = self.likelihood, self.likelihood.points
        centres = points.binned(_CENTRES).theta
        mass, half = np.interp(centres, *self._unrolled[::-1]), np.array(_SPANS)[:, None] / 2
        widths = self._width_between(mass - half, mass + half)
        turns, shapes = (
            points.theta - centres[:, None],
            [likelihood.concentration(widths[..., None])],
        )
        q = 2 * np.sin(turns / 2) ** 2 + points.variance
        logs = likelihood.family._terms(q, np.sin(turns), shapes, derivatives=False).value
        return centres, widths, np.exp(np.maximum(logs, -200))

    def _inserted(self, parent: FloatArray) -> FloatArray:
        """A new component where the parent's density falls furthest short of the sample."""
        (centres, widths, density), weights = self._candidates, self.likelihood.points.weights
        inverse = np.exp(np.minimum(-self.likelihood.log_densities(parent[None])[0], 100))
        # One Newton step in the new component's weight, from zero.
        ratio, total = density @ (weights * inverse), weights.sum()
        curve = np.maximum(density**2 @ (weights * inverse**2) - 2 * ratio + total, 1e-12 * total)
        score, share = (ratio - total) / np.sqrt(curve), (ratio - total) / curve
        peak = (score >= np.roll(score, 1, axis=1)) & (score >= np.roll(score, -1, axis=1))
        score = np.where(peak, score, -np.inf)
        best = np.argsort(-score, axis=1)[:, :_PER_SPAN]
        places = [(i, j) for i, row in enumerate(best) for j in row if peak[i, j]]
        mu, width, weight = self.likelihood.parts(parent)
        found = []
        for i, j in places:
            new = float(np.clip(share[i, j], _SPANS[i] / 4, 0.5))
            weights = np.append(new, (1 - new) * weight / weight.sum())
            found.append(Parts(np.append(centres[j], mu), np.append(widths[i, j], width), weights))
        return self._stack(found)
