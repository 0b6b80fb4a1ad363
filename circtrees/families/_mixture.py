"""Finite mixtures of distributions from one family."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp, softmax

from circtrees._types import ComplexArray, FloatArray, IntArray
from circtrees.errors import InputError, check_count
from circtrees.families._family import Family, parameter
from circtrees.families._harmonics import powers
from circtrees.families._parametric import Parametric

_BLOCK = 2**20  # Values of components that are held at once.


class Mixed(Family):
    """f(theta) = sum over k of w_k f_k(theta), with k along the last axis of `components`."""

    components: Any

    @property
    @abstractmethod
    def _shares(self) -> FloatArray:
        """The weights w, which broadcast against the components."""

    def _blocks(self, size: int) -> Iterator[tuple[Family, FloatArray]]:
        """Components and their weights, so few that `size` values of each take little memory."""
        *leading, count = self.components.shape
        step = max(_BLOCK // max(size, 1), 1)
        for start in range(0, count, step):
            some = (*(slice(None) for _ in leading), slice(start, start + step))
            own = self.components if step >= count else self.components[some]
            yield own, self._shares[..., some[-1]]

    def _log_parts(self, theta: ArrayLike) -> Iterator[FloatArray]:
        """In blocks, the log of each weighted density, along a new last axis."""
        theta = np.asarray(theta, dtype=float)
        for block, shares in self._blocks(math.prod(np.broadcast_shapes(theta.shape, self.shape))):
            with np.errstate(divide="ignore"):
                logs = np.log(shares)
            yield logs + block.logpdf(theta[..., None])

    def logpdf(self, theta: ArrayLike) -> FloatArray:
        """The log density, per radian."""
        total = np.full(self.shape, -np.inf)
        with np.errstate(invalid="ignore"):
            for logs in self._log_parts(theta):
                total = np.logaddexp(total, logsumexp(logs, axis=-1))
        return total

    def memberships(self, theta: ArrayLike) -> FloatArray:
        """The probability that an angle came from each component, along a new last axis."""
        return softmax(np.concatenate([*self._log_parts(theta)], axis=-1), axis=-1)

    @cached_property
    def _centre(self) -> FloatArray:
        """The location, for each distinct mixture. It is the mean direction."""
        return np.angle((self._shares * self.components.moment(1)).sum(axis=-1))

    @property
    def location(self) -> FloatArray:
        """The mean direction, which may lie between the modes."""
        return np.broadcast_to(self._centre, self.shape)

    def _centred_cdf(self, phi: FloatArray) -> FloatArray:
        start, end = (self._centre - math.pi)[..., None], (self.location + phi)[..., None]
        masses: Any = sum(
            (shares * (block._unrolled_cdf(end) - block._unrolled_cdf(start))).sum(axis=-1)
            for block, shares in self._blocks(end.size)
        )
        return np.clip(masses, 0, 1)

    def _centred_moments(self, count: int) -> ComplexArray:
        total = np.zeros((*np.shape(self._centre), count), dtype=complex)
        for block, shares in self._blocks(total.size):
            turns = powers(block.location - self._centre[..., None], count)
            total += (shares[..., None] * block._centred_moments(count) * turns).sum(axis=-2)
        return np.broadcast_to(total, (*self.shape, count))

    def _harmonics(self) -> FloatArray:
        each = np.broadcast_to(self.components._harmonics(), self.components.shape)
        return np.broadcast_to(each.max(axis=-1), self.shape)

    def _chosen(self, shape: tuple[int, ...], rng: np.random.Generator) -> IntArray:
        """A random component for each draw."""
        return (self._shares.cumsum(axis=-1)[..., :-1] < rng.random((*shape, 1))).sum(axis=-1)

    def _draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> FloatArray:
        index = (*np.indices(shape, sparse=True), self._chosen(shape, rng))
        return self.components._take(index, (*shape, self.components.shape[-1]))._draw(shape, rng)


@dataclass(frozen=True, eq=False)
class Mixture(Mixed):
    """A mixture with its own weights, or an array of them. A uniform has no concentration.

    A single mixture may be seen as an array of shape `copies`, so that each row of a table has it.
    """

    components: Parametric
    weights: FloatArray
    copies: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        weights = parameter("weights", self.weights, 0)
        if not weights.ndim or weights.shape != self.components.shape:
            raise InputError("A mixture needs a row of components, and one weight for each.")
        if not (np.abs(weights.sum(axis=-1) - 1) < 1e-6).all():
            raise InputError("A mixture's weights must sum to 1.")
        for length in self.copies:
            check_count("copies", length, low=0)
        self._set(weights=weights)

    @property
    def _shares(self) -> FloatArray:
        return self.weights

    @property
    def shape(self) -> tuple[int, ...]:
        return self.weights.shape[:-1] or self.copies

    def _take(self, index: Any, shape: tuple[int, ...]) -> Self:
        if self.weights.ndim == 1:
            return replace(self, copies=np.broadcast_to(0, shape)[index].shape)
        whole = (*shape, self.weights.shape[-1])
        index = (*(index if isinstance(index, tuple) else (index,)), slice(None))
        weights = np.broadcast_to(self.weights, whole)[index]
        return type(self)(self.components._take(index, whole), weights)

    def _landmarks(self) -> list[FloatArray]:
        marks = (np.broadcast_to(mark, self.weights.shape) for mark in self.components._landmarks())
        return [own + np.zeros(self.shape) for mark in marks for own in np.moveaxis(mark, -1, 0)]

    def interval(self, level: float = 0.95) -> tuple[FloatArray, FloatArray]:
        start, end = Family.interval(replace(self, copies=()), level)
        return start + np.zeros(self.shape), end + np.zeros(self.shape)

    def pooled(self, part: int | slice = slice(None), copies: tuple[int, ...] = ()) -> Self:
        """The mean of an array of mixtures, or of one `part` of each, as one mixture."""
        table, weights = self.components._coefficients[..., part, :], self.weights[..., part]
        components = self.components._from_coefficients(table.reshape(-1, table.shape[-1]))
        return type(self)(components, weights.ravel() / weights.sum(), copies)

    @property
    def coefficient_names(self) -> tuple[str, ...]:
        """Each component's coefficients and its weight, in turn."""
        return (*self.components.coefficient_names, "weight") * len(self.weights)

    def _ranges(self, names: Sequence[str]) -> FloatArray:
        return np.where(np.equal(names, "weight")[:, None], [0, 1], self.components._ranges(names))

    @property
    def _coefficients(self) -> FloatArray:
        return np.column_stack([self.components._coefficients, self.weights]).ravel()

    def _from_coefficients(self, coefficients: FloatArray) -> Self:
        """Another mixture of as many components. Its weights are scaled to sum to 1."""
        table = coefficients.reshape(len(self.weights), -1)
        components = self.components._from_coefficients(table[:, :-1])
        return type(self)(components, table[:, -1] / table[:, -1].sum(), coefficients.shape[:-1])
