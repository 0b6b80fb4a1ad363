"""An array of distributions from one family, in which a few rows have another."""

import itertools
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from circtrees._types import ComplexArray, FloatArray, IntArray
from circtrees.errors import InputError
from circtrees.families._family import Family


@dataclass(frozen=True, eq=False)
class Patched(Family):
    """Most rows keep the closed forms of `base`, whose parameters can be read by their names.

    In a patched row those are of the member of the family that is nearest to the patch, or NaN.
    """

    base: Family
    patches: Family
    """A flat array."""
    owner: IntArray
    """The patch of each row, or -1."""

    _noisy_tails = True

    def __post_init__(self) -> None:
        flat = len(self.patches.shape) == 1 and self.owner.shape == self.base.shape
        if not flat or not ((self.owner >= -1) & (self.owner < self.patches.shape[0])).all():
            raise InputError("Each row needs its own distribution, or one of the patches.")

    def __getattr__(self, name: str) -> Any:
        base = vars(self).get("base")
        if base is None or name not in {field.name for field in fields(base)}:
            raise AttributeError(name)
        return getattr(base, name)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.owner.shape

    def _take(self, index: Any, shape: tuple[int, ...]) -> Self:
        owner = np.asarray(np.broadcast_to(self.owner, shape)[index])
        return type(self)(self.base._take(index, shape), self.patches, owner)

    def _either(self, plain: Any, patched: Any) -> Any:
        """From a figure for each row of the base, and one for each patch."""
        own = np.broadcast_to(patched, self.patches.shape)[self.owner]
        return np.where(self.owner < 0, plain, own)[()]

    def _evaluate(self, method: str, values: ArrayLike) -> FloatArray:
        owner, values = np.broadcast_arrays(self.owner, np.asarray(values, dtype=float))
        out = np.array(getattr(self.base, method)(values))
        if (own := owner >= 0).any():
            out[own] = getattr(self.patches[owner[own]], method)(values[own])
        return out[()]

    @property
    def location(self) -> FloatArray:
        return self._either(self.base.location, self.patches.location)

    def logpdf(self, theta: ArrayLike) -> FloatArray:
        return self._evaluate("logpdf", theta)

    def _centred_cdf(self, phi: FloatArray) -> FloatArray:
        return self._evaluate("_centred_cdf", phi)

    def _centred_ppf(self, q: FloatArray) -> FloatArray:
        return self._evaluate("_centred_ppf", q)

    def crps(self, theta: ArrayLike) -> FloatArray:
        return self._evaluate("crps", theta)

    def _centred_moments(self, count: int) -> ComplexArray:
        own = self.patches._centred_moments(count)[self.owner]
        return np.where(self.owner[..., None] < 0, self.base._centred_moments(count), own)

    def _harmonics(self) -> FloatArray:
        return self._either(self.base._harmonics(), self.patches._harmonics())

    def _landmarks(self) -> list[FloatArray]:
        pairs = itertools.zip_longest(
            self.base._landmarks(), self.patches._landmarks(), fillvalue=0.0
        )
        return [self._either(*pair) for pair in pairs]

    def interval(self, level: float = 0.95) -> tuple[FloatArray, FloatArray]:
        start, end = map(self._either, self.base.interval(level), self.patches.interval(level))
        return start, end
