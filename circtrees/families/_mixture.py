"""A finite mixture of distributions from one family."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp, softmax

from circtrees._types import ComplexArray, FloatArray
from circtrees.errors import InputError, check_count
from circtrees.families._family import Family, Parametric, parameter


@dataclass(frozen=True, eq=False)
class Mixture(Family):
    """f(theta) = sum over k of weights[k] * components[k].pdf(theta).

    A uniform component is one with no concentration. This is one distribution, seen as an array
    of shape `copies` so that each row of a table has it.
    """

    components: Parametric
    weights: FloatArray
    copies: tuple[int, ...] = ()

    _positive: ClassVar[tuple[str, ...]] = (*Parametric._positive, "weight")

    def __post_init__(self) -> None:
        weights = parameter("weights", self.weights, 0)
        if weights.ndim != 1 or weights.shape != self.components.shape:
            raise InputError("A mixture needs a row of components, and one weight for each.")
        if not abs(weights.sum() - 1) < 1e-9:
            raise InputError(f"A mixture's weights must sum to 1; got {weights.sum():g}.")
        for length in self.copies:
            check_count("copies", length, low=0)
        self._set(weights=weights)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.copies

    def _take(self, index: Any, shape: tuple[int, ...]) -> Self:
        return replace(self, copies=np.broadcast_to(0, shape)[index].shape)

    @cached_property
    def _mean_direction(self) -> float:
        return float(np.angle(self.weights @ self.components.moment(1)))

    @property
    def location(self) -> FloatArray:
        """The mean direction, which may lie between the modes."""
        return np.broadcast_to(self._mean_direction, self.copies)

    def _log_parts(self, theta: ArrayLike) -> FloatArray:
        """The log of each weighted density, along a new last axis."""
        with np.errstate(divide="ignore"):
            logs = np.log(self.weights)
        return logs + self.components.logpdf(np.asarray(theta, dtype=float)[..., None])

    def logpdf(self, theta: ArrayLike) -> FloatArray:
        return logsumexp(self._log_parts(theta), axis=-1) + np.zeros(self.copies)

    def memberships(self, theta: ArrayLike) -> FloatArray:
        """The probability that an angle came from each component, along a new last axis."""
        return softmax(self._log_parts(theta), axis=-1)

    @cached_property
    def _mass_at_cut(self) -> FloatArray:
        return self.components._unrolled_cdf(self._mean_direction - math.pi)

    def _centred_cdf(self, phi: FloatArray) -> FloatArray:
        masses = self.components._unrolled_cdf((self.location + phi)[..., None])
        return (masses - self._mass_at_cut) @ self.weights

    def _centred_moments(self, count: int) -> ComplexArray:
        turns = np.outer(self.components.location - self._mean_direction, np.arange(1, count + 1))
        moments = self.weights @ (self.components._centred_moments(count) * np.exp(1j * turns))
        return np.broadcast_to(moments, (*self.copies, count))

    def _harmonics(self) -> FloatArray:
        return np.full(self.copies, self.components._harmonics().max())

    def _landmarks(self) -> list[FloatArray]:
        marks = np.ravel(self.components._landmarks())
        return [np.full(self.copies, mark) for mark in marks]

    def _draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> FloatArray:
        chosen = rng.choice(len(self.weights), shape, p=self.weights)
        return self.components[chosen]._draw(shape, rng)

    def interval(self, level: float = 0.95) -> tuple[FloatArray, FloatArray]:
        start, end = Family.interval(replace(self, copies=()), level)
        return start + np.zeros(self.copies), end + np.zeros(self.copies)

    @property
    def coefficient_names(self) -> tuple[str, ...]:
        """Each component's coefficients and its weight, in turn."""
        return (*self.components.coefficient_names, "weight") * len(self.weights)

    @property
    def _coefficients(self) -> FloatArray:
        return np.column_stack([self.components._coefficients, self.weights]).ravel()

    def _from_coefficients(self, coefficients: FloatArray) -> Self:
        """Another mixture of as many components. Its weights are scaled to sum to 1."""
        table = coefficients.reshape(len(self.weights), -1)
        components = self.components._from_coefficients(table[:, :-1])
        return type(self)(components, table[:, -1] / table[:, -1].sum(), coefficients.shape[:-1])
