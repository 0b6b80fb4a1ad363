"""The log-likelihood of a mixture and its derivatives, for many coefficient vectors at once.

A vector holds each component's direction, then each one's excess width s, then the root t of each
one's weight, and last that of any uniform component. A width is hypot(narrowest, s). So both
limits, the narrowest width and a weight of zero, are ordinary points at which Newton's method
converges. The weights are not constrained: the objective is the sum over rows of log f less the
sum of the weights, at whose maximum they add up to 1.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from circtrees import special
from circtrees._types import FloatArray
from circtrees.families import Derivatives
from circtrees.inference.mixture._components import ComponentFamily
from circtrees.inference.mixture._points import Points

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
    slope: FloatArray
    sine: FloatArray
    q: FloatArray


@dataclass(frozen=True, eq=False)
class MixtureLikelihood:
    """The objective for `climb`. On bins it is a lower bound of the sample's."""

    points: Points
    kind: ComponentFamily
    uniform: bool
    narrowest: float

    def parts(self, at: FloatArray) -> Parts:
        count = at.shape[-1] // 3
        width = np.hypot(self.narrowest, at[..., count : 2 * count])
        return Parts(at[..., :count], width, at[..., 2 * count :] ** 2)

    def vector(self, parts: Parts) -> FloatArray:
        """A start. It is kept off both limits, where the gradient is zero."""
        excess = np.sqrt(np.maximum(parts.width**2 - self.narrowest**2, self.narrowest**2 / 4))
        weight = np.maximum(parts.weight, 1e-3)
        roots = np.sqrt(weight / weight.sum(axis=-1, keepdims=True))
        return np.concatenate([parts.mu, excess, roots], axis=-1)

    def scale(self, at: FloatArray) -> FloatArray:
        _, width, weight = self.parts(at)
        return np.hstack([np.minimum(width, 1), width / 2, np.sqrt(weight) / 2 + 0.01])

    def _blocks(self, at: FloatArray) -> Iterator[_Block]:
        (mu, width, weight), points = self.parts(at), self.points
        count, concentration = mu.shape[1], width[..., None] ** -self.kind.power
        log_weight = np.log(np.maximum(weight, _TINY**2))[..., None]
        cos, sin = np.cos(mu / 2).ravel(), np.sin(mu / 2).ravel()
        turns = np.array([[cos, -sin], [sin, cos]]).transpose(0, 2, 1)
        step = max(_BLOCK // mu.size, 256)
        for first in range(0, len(points), step):
            rows = slice(first, first + step)
            # Half angles keep the digits that 1 - cos loses in a narrow component.
            across, along = (turns @ points.halves[:, rows]).reshape(2, *mu.shape, -1)
            q = across * across + points.variance[rows]
            own, slope = self.kind.log_density(q, concentration)
            logs = np.empty((*weight.shape, q.shape[-1]))
            np.add(own, log_weight[:, :count], out=logs[:, :count])
            logs[:, count:] = log_weight[:, count:] - special.LOG_TAU
            top = logs.max(axis=1, keepdims=True)
            logs -= top
            shares = np.exp(np.maximum(logs, -200, out=logs), out=logs)  # Denormals are slow.
            total = shares.sum(axis=1, keepdims=True)
            shares /= total
            yield _Block(rows, (top + np.log(total))[:, 0], shares, slope, across * along, q)

    def log_densities(self, at: FloatArray) -> FloatArray:
        """(vectors, points), with the weights scaled to sum to 1."""
        logs = np.hstack([block.log_density for block in self._blocks(at)])
        return logs - np.log(self.parts(at).weight.sum(axis=1, keepdims=True))

    def readings(self, at: FloatArray) -> FloatArray:
        """How many readings each component accounts for."""
        return np.sum([b.membership @ self.points.readings[b.rows] for b in self._blocks(at)], 0)

    def concentrations(self, at: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Each concentration c, and its first and second derivatives in s."""
        width, power = self.parts(at).width, self.kind.power
        excess, c = at[:, width.shape[1] : 2 * width.shape[1]], width**-power
        second = power * c / width**2 * ((power + 2) * (excess / width) ** 2 - 1)
        return c, -power * c * excess / width**2, second

    def _raw_scores(self, block: _Block, offset_slope: FloatArray) -> tuple[FloatArray, ...]:
        """The gradient of log f in (c mu, c, log weight), and each component's own first two."""
        count = block.q.shape[1]
        turn, spread = block.sine, -offset_slope[..., None] - block.q
        if np.ndim(block.slope):
            turn, spread = turn * block.slope, spread * block.slope
        share = block.membership[:, :count]
        return np.concatenate([share * turn, share * spread, block.membership], 1), turn, spread

    def _stretch(self, at: FloatArray, c: FloatArray, c_slope: FloatArray) -> FloatArray:
        """The factors that take the raw scores to those of a vector."""
        roots = at[:, 2 * c.shape[1] :]
        return np.hstack([c, c_slope, 2 / np.where(np.abs(roots) < _TINY, _TINY, roots)])

    def scores(self, at: FloatArray) -> FloatArray:
        """The unweighted gradient at one vector, as (points, coefficients)."""
        c, c_slope, _ = self.concentrations(at[None])
        offset_slope = self.kind.offset_derivatives(c)[0]
        raw = np.hstack([self._raw_scores(b, offset_slope)[0][0] for b in self._blocks(at[None])])
        scores = raw.T * self._stretch(at[None], c, c_slope)
        scores[:, 2 * c.size :] -= 2 * at[2 * c.size :]
        return scores

    def derivatives(self, at: FloatArray) -> Derivatives:
        c, c_slope, c_curve = self.concentrations(at)
        offset_slope, offset_curve = self.kind.offset_derivatives(c)
        count, size = c.shape[1], at.shape[1]
        mu, s, t = (np.arange(count) + k * count for k in range(3))
        value, first, outer = np.zeros(len(at)), np.zeros(at.shape), np.zeros((*at.shape, size))
        own = np.zeros((4, *c.shape))
        for block in self._blocks(at):
            weights = self.points.weights[block.rows]
            raw, turn, spread = self._raw_scores(block, offset_slope)
            value += block.log_density @ weights
            first += raw @ weights
            weighted = raw * weights
            outer += weighted @ raw.transpose(0, 2, 1)
            turned, widened, held = (weighted[:, k * count : (k + 1) * count] for k in range(3))
            pairs = (turned, turn), (turned, spread), (widened, spread)
            own[:3] += [np.einsum("skb,skb->sk", *pair) for pair in pairs]
            own[3] += (held * block.slope if np.ndim(block.slope) else held).sum(axis=-1)

        # Second derivatives of f over f join only the coefficients of one component.
        by_mu, by_c, bend = first[:, mu], first[:, s], self.kind.bend
        cosine = own[3] * (1 + offset_slope) + by_c
        stretch = self._stretch(at, c, c_slope)
        gradient = first * stretch
        hessian = np.zeros_like(outer)
        hessian[:, mu, s] = c_slope * (bend * c * own[1] + by_mu)
        hessian[:, mu, t] = gradient[:, mu] * stretch[:, t]
        hessian[:, s, t] = gradient[:, s] * stretch[:, t]
        hessian += hessian.transpose(0, 2, 1)
        hessian[:, mu, mu] = c * (bend * c * own[0] - cosine)
        hessian[:, s, s] = c_slope**2 * (bend * own[2] - offset_curve * own[3]) + c_curve * by_c
        roots, total = np.arange(2 * count, size), self.points.weights.sum()
        hessian[:, roots, roots] = gradient[:, roots] * stretch[:, roots] / 2 - 2 * total
        hessian -= outer * stretch[:, :, None] * stretch[:, None, :]
        gradient[:, roots] -= 2 * total * at[:, roots]
        return value + total * (1 - (at[:, roots] ** 2).sum(axis=1)), gradient, hessian
