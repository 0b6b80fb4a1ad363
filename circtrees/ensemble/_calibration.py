"""From any learner's mean vectors to distributions, by its errors on rows that it did not see."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from circtrees._types import ComplexArray, FloatArray, IntArray
from circtrees.ensemble._smoothing import Smoothing, fit_smoothing
from circtrees.ensemble._spread import Spread, fit_spread
from circtrees.families import Family, Fourier, powers
from circtrees.inference import rough_step

KINDS = ("vonmises", "smooth")
CALIBRATION_ROWS = 8_000
"""Enough to set the cover of a 90% arc to a third of a point."""


@dataclass(frozen=True, eq=False)
class Calibration:
    spread: Spread
    smoothing: Smoothing | None

    def degree(self, kind: str) -> int:
        """How many moments of a row's neighbours this kind of forecast reads."""
        return self.smoothing.degree if kind == "smooth" and self.smoothing else 1

    def forecast(
        self,
        kind: str,
        vectors: ComplexArray,
        neighbours: Sequence[ComplexArray],
        shift: FloatArray,
    ) -> Family:
        """Each row's distribution, turned by its `shift`."""
        if kind == "vonmises" or self.smoothing is None:
            return self.spread.von_mises(vectors * np.exp(1j * shift))
        return turned_series(self.smoothing.forecast(self.spread, vectors, neighbours), shift)


def turned_series(moments: ComplexArray, shift: FloatArray) -> Fourier:
    if shift.any():
        moments = moments * powers(shift, moments.shape[1])
    return Fourier(moments.real, moments.imag)


def calibrate(
    vectors: ComplexArray,
    theta: FloatArray,
    weights: FloatArray,
    group: IntArray,
    neighbours: Callable[[int], Sequence[ComplexArray]] = lambda _: (),
) -> Calibration:
    """The arguments are those of `fit_smoothing`."""
    spread = fit_spread(vectors, theta, weights)
    held_out = vectors, theta, weights, group, rough_step(theta), neighbours
    return Calibration(spread, fit_smoothing(spread, *held_out))
