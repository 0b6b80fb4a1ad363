"""The posterior predictive distribution: an equal mixture over draws."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp

from circtrees._types import ComplexArray, FloatArray
from circtrees.angles import wrap
from circtrees.bayes._arcs import mean_direction
from circtrees.families import Family, Fourier

_BLOCK = 2**20
_MOST_HARMONICS = 2048


@dataclass(frozen=True, eq=False)
class Predictive(Family):
    """The mean of `components` over their last axis."""

    components: Family

    @property
    def shape(self) -> tuple[int, ...]:
        return self.components.shape[:-1]

    @property
    def _count(self) -> int:
        return self.components.shape[-1]

    def _take(self, index: Any, shape: tuple[int, ...]) -> Self:
        places = np.broadcast_to(np.arange(math.prod(self.shape)).reshape(self.shape), shape)[index]
        own = np.unravel_index(places, self.shape or (1,))
        taken = type(self)(self.components._take(own, (*(self.shape or (1,)), self._count)))
        # Root finders take rows again and again, and the series is what is costly to make.
        if (series := vars(self).get("_series")) is not None:
            vars(taken)["_series"] = series._take(own, self.shape or (1,))
        return taken

    def _blocks(self, size: int) -> Iterator[Family]:
        """The components, few enough at a time that `size` values of each take little memory."""
        step = max(_BLOCK // max(size, 1), 1)
        if step >= self._count:
            yield self.components
            return
        for start in range(0, self._count, step):
            yield self.components[(*(slice(None) for _ in self.shape), slice(start, start + step))]

    @cached_property
    def location(self) -> FloatArray:  # type: ignore[override]
        """The posterior mean direction."""
        return mean_direction(np.broadcast_to(self.components.location, self.components.shape), -1)

    def logpdf(self, theta: ArrayLike) -> FloatArray:
        """The log density, per radian."""
        at = np.asarray(theta, dtype=float)[..., None]
        blocks = self._blocks(math.prod(np.broadcast_shapes(at.shape[:-1], self.shape)))
        total: Any = -np.inf
        with np.errstate(invalid="ignore"):
            for block in blocks:
                total = np.logaddexp(total, logsumexp(block.logpdf(at), axis=-1))
        return total - math.log(self._count)

    def _harmonics(self) -> FloatArray:
        return np.broadcast_to(self.components._harmonics(), self.components.shape).max(axis=-1)

    def _centred_moments(self, count: int) -> ComplexArray:
        total = np.zeros((*self.shape, count), dtype=complex)
        for block in self._blocks(total.size):
            turn = np.exp(1j * (block.location - self.location[..., None]))[..., None]
            powers = np.cumprod(np.broadcast_to(turn, (*block.shape, count)), axis=-1)
            total += (block._centred_moments(count) * powers).sum(axis=-2)
        total /= self._count
        return total

    @cached_property
    def _series(self) -> Fourier | None:
        """The same distribution about its location, by a series, where that is short."""
        needed = np.nan_to_num(self._harmonics(), nan=1, posinf=np.inf).max(initial=1)
        if needed > _MOST_HARMONICS:
            return None
        moments = self._centred_moments(int(needed))
        return Fourier(moments.real, moments.imag)

    def _centred_cdf(self, phi: FloatArray) -> FloatArray:
        if self._series is not None:
            return self._series.cdf(phi)
        start, end = (self.location - math.pi)[..., None], (self.location + phi)[..., None]
        masses = (b._unrolled_cdf(end) - b._unrolled_cdf(start) for b in self._blocks(end.size))
        return np.clip(sum(mass.sum(axis=-1) for mass in masses) / self._count, 0, 1)

    def interval(self, level: float = 0.95) -> tuple[FloatArray, FloatArray]:
        """The shortest arc that holds `level` of the mass, as (start, end) going upwards."""
        if self._series is None:
            return super().interval(level)
        start, end = self._series.interval(level)
        return wrap(start + self.location), wrap(end + self.location)

    def _draw(self, shape: tuple[int, ...], rng: np.random.Generator) -> FloatArray:
        index = (*np.indices(shape, sparse=True), rng.integers(self._count, size=shape))
        return self.components._take(index, (*shape, self._count))._draw(shape, rng)
