"""An array of mixtures, each with components and weights of its own: one for each draw."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp, softmax

from circtrees._types import ComplexArray, FloatArray
from circtrees.families import Family, Mixture, Parametric


@dataclass(frozen=True, eq=False)
class MixtureDraws(Family):
    """The components and their weights run along a last axis that `shape` leaves out."""

    parts: Parametric
    weights: FloatArray

    @property
    def shape(self) -> tuple[int, ...]:
        return self.weights.shape[:-1]

    def _take(self, index: Any, shape: tuple[int, ...]) -> Self:
        whole = (*shape, self.weights.shape[-1])
        index = (*(index if isinstance(index, tuple) else (index,)), slice(None))
        parts = self.parts._take(index, whole)
        return type(self)(parts, np.broadcast_to(self.weights, whole)[index])

    @cached_property
    def location(self) -> FloatArray:  # type: ignore[override]
        """The mean direction, which may lie between the modes."""
        return np.angle((self.weights * self.parts.moment(1)).sum(axis=-1))

    def _log_parts(self, theta: ArrayLike) -> FloatArray:
        return np.log(self.weights) + self.parts.logpdf(np.asarray(theta, dtype=float)[..., None])

    def logpdf(self, theta: ArrayLike) -> FloatArray:
        return logsumexp(self._log_parts(theta), axis=-1)

    def memberships(self, theta: ArrayLike) -> FloatArray:
        """The probability that an angle came from each component, along a new last axis."""
        return softmax(self._log_parts(theta), axis=-1)

    def _centred_cdf(self, phi: FloatArray) -> FloatArray:
        start, end = (self.location - math.pi)[..., None], (self.location + phi)[..., None]
        masses = self.parts._unrolled_cdf(end) - self.parts._unrolled_cdf(start)
        return (self.weights * masses).sum(axis=-1)

    def _centred_moments(self, count: int) -> ComplexArray:
        turns = (self.parts.location - self.location[..., None])[..., None]
        moments = self.parts._centred_moments(count) * np.exp(1j * turns * np.arange(1, count + 1))
        return (self.weights[..., None] * moments).sum(axis=-2)

    def _draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> FloatArray:
        chosen = (self.weights.cumsum(axis=-1)[..., :-1] < rng.random((*shape, 1))).sum(axis=-1)
        index = (*np.indices(shape, sparse=True), chosen)
        return self.parts._take(index, (*shape, self.weights.shape[-1]))._draw(shape, rng)

    def only(self, part: int) -> Self:
        """One component of each mixture, with the weight that it has there."""
        return type(self)(self.parts[..., part, None], self.weights[..., part, None])

    def pooled(self, copies: tuple[int, ...] = ()) -> Mixture:
        """The mean of all these mixtures, which is one mixture of all their components."""
        parts = self.parts._from_coefficients(self.parts._coefficients.reshape(-1, 2))
        return Mixture(parts, self.weights.ravel() / self.weights.sum(), copies)
