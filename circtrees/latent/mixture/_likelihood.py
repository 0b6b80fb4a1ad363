"""The log-likelihood of a mixture and its derivatives, for many coefficient vectors at once.

A vector holds each component's direction, then each one's excess width s, then the root t of each
one's weight, and last that of any uniform component. A width is hypot(narrowest, s). So both
limits, the narrowest width and a weight of zero, are ordinary points at which Newton's method
converges. The weights are not constrained: the objective is the sum over rows of log f less the
sum of the weights, at whose maximum they add up to 1.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from circtrees import special
from circtrees._types import FloatArray
from circtrees.families import Parametric, Terms
from circtrees.fitting import Derivatives, newton_step
from circtrees.latent.mixture._points import Points

_BLOCK = 2**14  # Numbers in each array of a block, so that all of them stay in the cache.
_TINY = 1e-150  # Stands in for a root of zero, whose square has no logarithm.


class Parts(NamedTuple):
    """Mixtures by their components, which run along the last axis."""

    mu: FloatArray
    width: FloatArray
    weight: FloatArray
    """One longer than the others where there is a uniform component."""


class _Block(NamedTuple):
    """Some points under each vector. The axes are vectors, components and points."""

    rows: slice
    log_density: FloatArray
    membership: FloatArray
    terms: Terms


class _Sums(NamedTuple):
    """Weighted sums over points, in each component's direction, concentration and log weight."""

    value: FloatArray
    first: FloatArray
    own: FloatArray
    """Over each component's members: second derivatives in its two, as (3, vectors, components)."""
    outer: FloatArray
    """The outer products of the gradients."""


@dataclass(frozen=True, eq=False)
class MixtureLikelihood:
    """An objective for `climb` and for EM. On bins it is a lower bound of the sample's."""

    points: Points
    family: type[Parametric]
    uniform: bool
    narrowest: float

    def parts(self, coef: FloatArray) -> Parts:
        count = coef.shape[-1] // 3
        width = np.hypot(self.narrowest, coef[..., count : 2 * count])
        return Parts(coef[..., :count], width, coef[..., 2 * count :] ** 2)

    def vector(self, parts: Parts) -> FloatArray:
        """A start. It is kept off both limits, where the gradient is zero."""
        excess = np.sqrt(np.maximum(parts.width**2 - self.narrowest**2, self.narrowest**2 / 4))
        weight = np.maximum(parts.weight, 1e-3)
        roots = np.sqrt(weight / weight.sum(axis=-1, keepdims=True))
        return np.concatenate([parts.mu, excess, roots], axis=-1)

    def scale(self, coef: FloatArray) -> FloatArray:
        _, width, weight = self.parts(coef)
        return np.hstack([np.minimum(width, 1), width / 2, np.sqrt(weight) / 2 + 0.01])

    def _blocks(self, coef: FloatArray, derivatives: bool = False) -> Iterator[_Block]:
        (mu, width, weight), points = self.parts(coef), self.points
        count, concentration = mu.shape[1], self.concentration(width)[..., None]
        log_weight = np.log(np.maximum(weight, _TINY**2))[..., None]
        cos, sin = np.cos(mu / 2).ravel(), np.sin(mu / 2).ravel()
        turns = np.array([[cos, -sin], [sin, cos]]).transpose(0, 2, 1)
        step = max(_BLOCK // mu.size, 256)
        for first in range(0, len(points), step):
            rows = slice(first, first + step)
            # Half angles keep the digits that 1 - cos loses in a narrow component.
            across, along = (turns @ points.halves[:, rows]).reshape(2, *mu.shape, -1)
            q = across * across + points.variance[rows]
            terms = self.family._terms(q, across * along, [concentration], derivatives)
            logs = np.empty((*weight.shape, q.shape[-1]))
            np.add(terms.value, log_weight[:, :count], out=logs[:, :count])
            logs[:, count:] = log_weight[:, count:] - special.LOG_TAU
            top = logs.max(axis=1, keepdims=True)
            logs -= top
            shares = np.exp(np.maximum(logs, -200, out=logs), out=logs)  # Denormals are slow.
            total = shares.sum(axis=1, keepdims=True)
            shares /= total
            yield _Block(rows, (top + np.log(total))[:, 0], shares, terms)

    def log_densities(self, coef: FloatArray, rows: slice = slice(None)) -> FloatArray:
        """(vectors, points), with the weights scaled to sum to 1."""
        logs = np.hstack([block.log_density for block in self._blocks(coef)])
        return logs[:, rows] - np.log(self.parts(coef).weight.sum(axis=1, keepdims=True))

    def readings(self, coef: FloatArray) -> FloatArray:
        """How many readings each component accounts for."""
        return np.sum([b.membership @ self.points.readings[b.rows] for b in self._blocks(coef)], 0)

    def concentration(self, width: Any) -> Any:
        return self.family._shapes[0].capped(-self.family._width_power * np.log(width))

    def concentration_slopes(self, coef: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The first and second derivatives of each concentration in its excess width."""
        width, power = self.parts(coef).width, self.family._width_power
        excess = coef[:, width.shape[1] : 2 * width.shape[1]] / width
        first, second = -power * excess / width, power * (2 * excess**2 - 1) / width**2
        predictor = np.minimum(-power * np.log(width), math.log(special.KAPPA_MAX) - 1e-9)
        slope, curve = self.family._shapes[0].slopes(predictor, self.concentration(width))
        return slope * first, curve * first**2 + slope * second

    def _stretch(self, coef: FloatArray, slope: FloatArray) -> FloatArray:
        """What takes derivatives in directions, concentrations and log weights to a vector's."""
        roots = coef[:, 2 * slope.shape[1] :]
        return np.hstack([0 * slope + 1, slope, 2 / np.where(np.abs(roots) < _TINY, _TINY, roots)])

    @staticmethod
    def _gradients(block: _Block) -> FloatArray:
        """Of log f in the directions, concentrations and log weights."""
        share = block.membership[:, : block.terms.value.shape[1]]
        return np.concatenate([*(share * own for own in block.terms.first), block.membership], 1)

    def scores(self, coef: FloatArray) -> FloatArray:
        """The unweighted gradient at one vector, as (points, coefficients)."""
        slope = self.concentration_slopes(coef[None])[0]
        raw = np.hstack([self._gradients(block)[0] for block in self._blocks(coef[None], True)])
        scores = raw.T * self._stretch(coef[None], slope)
        scores[:, 2 * slope.size :] -= 2 * coef[2 * slope.size :]
        return scores

    def _sums(self, coef: FloatArray, observed: bool) -> _Sums:
        """With `observed`, `own` holds f'' / f. Otherwise it holds (log f)'', and `outer` is 0."""
        count = coef.shape[1] // 3
        value, first = np.zeros(len(coef)), np.zeros(coef.shape)
        own, outer = np.zeros((3, len(coef), count)), np.zeros((*coef.shape, coef.shape[1]))
        for block in self._blocks(coef, True):
            weights, gradients = self.points.weights[block.rows], self._gradients(block)
            weighted, slopes = gradients * weights, block.terms.first
            value += block.log_density @ weights
            first += gradients @ weights
            by = [weighted[:, k * count : (k + 1) * count] for k in range(3)]
            for out, (j, k) in zip(own, ((0, 0), (0, 1), (1, 1)), strict=True):
                out += np.einsum("skb,skb->sk", by[2], block.terms.second[j, k])
                out += np.einsum("skb,skb->sk", by[j], slopes[k]) if observed else 0
            outer += weighted @ gradients.transpose(0, 2, 1) if observed else 0
        spare = 1 - (coef[:, 2 * count :] ** 2).sum(axis=1)
        return _Sums(value + self.points.weights.sum() * spare, first, own, outer)

    def value(self, coef: FloatArray) -> FloatArray:
        return self.log_densities(coef) @ self.points.weights

    def derivatives(self, coef: FloatArray) -> Derivatives:
        value, first, own, outer = self._sums(coef, observed=True)
        (slope, curve), count = self.concentration_slopes(coef), coef.shape[1] // 3
        mu, s, t = (np.arange(count) + k * count for k in range(3))
        stretch = self._stretch(coef, slope)
        gradient, hessian = first * stretch, np.zeros_like(outer)
        # Second derivatives of f over f join only the coefficients of one component.
        hessian[:, mu, s] = slope * own[1]
        hessian[:, mu, t] = gradient[:, mu] * stretch[:, t]
        hessian[:, s, t] = gradient[:, s] * stretch[:, t]
        hessian += hessian.transpose(0, 2, 1)
        hessian[:, mu, mu], hessian[:, s, s] = own[0], slope**2 * own[2] + curve * first[:, s]
        roots, total = np.arange(2 * count, coef.shape[1]), self.points.weights.sum()
        hessian[:, roots, roots] = gradient[:, roots] * stretch[:, roots] / 2 - 2 * total
        hessian -= outer * stretch[:, :, None] * stretch[:, None, :]
        gradient[:, roots] -= 2 * total * coef[:, roots]
        return value, gradient, hessian

    def expect(self, coef: FloatArray) -> tuple[FloatArray, _Sums]:
        sums = self._sums(coef, observed=False)
        return sums.value, sums

    def maximise(self, coef: FloatArray, expected: _Sums) -> FloatArray:
        """The members' shares as weights, and one Newton step for each component on its members."""
        (slope, curve), (_, first, own, _) = self.concentration_slopes(coef), expected
        count = slope.shape[1]
        turn, spread = first[:, :count], first[:, count : 2 * count]
        parts = own[0], slope * own[1], slope * own[1], slope**2 * own[2] + curve * spread
        scale = self.scale(coef)[:, : 2 * count].reshape(-1, 2, count).transpose(0, 2, 1)
        step = newton_step(
            np.stack([turn, slope * spread], axis=-1).reshape(-1, 2),
            np.stack(parts, axis=-1).reshape(-1, 2, 2),
            scale.reshape(-1, 2),
        )
        moved = coef[:, : 2 * count] + np.hstack([*step.T.reshape(2, -1, count)])
        return np.hstack([moved, np.sqrt(first[:, 2 * count :] / self.points.weights.sum())])
