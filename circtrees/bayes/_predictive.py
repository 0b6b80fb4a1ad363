"""The posterior predictive distribution: an equal mixture over draws."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from circtrees._types import FloatArray, IntArray
from circtrees.angles import wrap
from circtrees.bayes._arcs import mean_direction
from circtrees.families import Family, Fourier, Mixed

_MOST_HARMONICS = 2048


@dataclass(frozen=True, eq=False)
class Predictive(Mixed):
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

    @property
    def _shares(self) -> FloatArray:
        return np.full(self._count, 1 / self._count)

    @cached_property
    def _centre(self) -> FloatArray:
        """The posterior mean direction."""
        return mean_direction(np.broadcast_to(self.components.location, self.components.shape), -1)

    @cached_property
    def _series(self) -> Fourier | None:
        """The same distribution about its location, by a series, where that is short."""
        needed = np.nan_to_num(self._harmonics(), nan=1, posinf=np.inf).max(initial=1)
        if needed > _MOST_HARMONICS:
            return None
        moments = self._centred_moments(int(needed))
        return Fourier(moments.real, moments.imag)

    def _centred_cdf(self, phi: FloatArray) -> FloatArray:
        return super()._centred_cdf(phi) if self._series is None else self._series.cdf(phi)

    def interval(self, level: float = 0.95) -> tuple[FloatArray, FloatArray]:
        """The shortest arc that holds `level` of the mass, as (start, end) going upwards."""
        if self._series is None:
            return super().interval(level)
        start, end = self._series.interval(level)
        return wrap(start + self.location), wrap(end + self.location)

    def _chosen(self, shape: tuple[int, ...], rng: np.random.Generator) -> IntArray:
        return rng.integers(self._count, size=shape)
