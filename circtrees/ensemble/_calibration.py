"""From any learner's mean vectors to distributions, by its errors on rows that it did not see."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from circtrees._types import ComplexArray, FloatArray
from circtrees.data import Dependence
from circtrees.ensemble._smoothing import Smoothing, fit_smoothing
from circtrees.ensemble._spread import Spread, fit_spread
from circtrees.errors import Note
from circtrees.families import Family, Fourier, powers

KINDS = ("vonmises", "smooth")
CALIBRATION_ROWS = 8_000
"""Enough to set the cover of a 90% arc to a third of a point."""
_LEAST_TRUST = 0.1  # The predicted direction stays the distribution's mean.


@dataclass(frozen=True, eq=False)
class Calibration:
    spread: Spread
    smoothing: Smoothing | None
    trust: float = 1.0
    """Below 1 the predicted directions may be chance, and the spread's scale was cut by this."""

    @property
    def notes(self) -> tuple[Note, ...]:
        note = (
            "The model does not clearly beat the uniform on data that it has not seen, so the "
            "directions that it predicts may be chance. Its forecasts are widened to match."
        )
        return (Note("no_skill", note, None),) * (self.trust < 1)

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
    rows: Dependence,
    neighbours: Callable[[int], Sequence[ComplexArray]] = lambda _: (),
) -> Calibration:
    """The rows were all held out. See `fit_smoothing` for  `neighbours`."""
    spread = fit_spread(vectors, rows)
    # A fit of the spread takes a lucky agreement for real. Trust rises from one standard error of
    # agreement, and is whole at two.
    agreement, error = rows.mean_and_error(np.cos(rows.theta - np.angle(vectors)))
    trust = float(np.clip(agreement / max(error, 1e-300) - 1, _LEAST_TRUST, 1))
    spread = replace(spread, scale=trust * spread.scale)
    smoothing = fit_smoothing(spread, vectors, rows, neighbours, trusted=trust == 1)
    return Calibration(spread, smoothing, trust)
