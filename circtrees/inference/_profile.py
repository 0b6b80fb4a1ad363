"""The likelihood as a function of the location alone, and the interval that it gives."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import chdtri

from circtrees._types import BoolArray, FloatArray
from circtrees.angles import TAU, Unit, wrap
from circtrees.data import RowCount
from circtrees.errors import InputError, Note, check_choice, check_number
from circtrees.report import Result

METHODS = {"profile": "Profile-likelihood", "fixed": "Fixed-shape likelihood"}


def search_grid(peaks: Sequence[float], count: int, depth: int) -> FloatArray:
    """Sorted directions over one turn: `count` evenly spread, and `depth` ever closer to each peak.

    The grid turns with the first peak, so no answer depends on where zero lies.
    """
    near = TAU / count * 0.25 ** np.arange(1, depth + 1)
    around = np.subtract(peaks, peaks[0])[:, None] + np.concatenate([-near, [0], near])
    offsets = np.sort(np.append(np.arange(count) * (TAU / count), around) % TAU)
    return peaks[0] + offsets[np.diff(offsets, append=TAU) > 1e-12]


def greatest_drop(level: float) -> float:
    """How far the log-likelihood may fall within an interval of this level."""
    return float(chdtri(1, 1 - check_number("level", level, 0, 1, exclusive=True))) / 2


def arcs_above(
    curve: Callable[[FloatArray], FloatArray], peaks: Sequence[float], floor: float
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The arcs, as rows (start, width), where `curve` is above `floor`; then points to draw it."""
    # Near gamma = 0 a projected Cauchy has a peak in every quadrant, not all of them maxima.
    grid = search_grid([peak + k * TAU / 4 for peak in peaks for k in range(4)], 120, 4)
    heights = curve(grid)
    inside, ends = heights >= floor, np.append(grid[1:], grid[0] + TAU)
    if inside.all():
        return np.array([[-math.pi, TAU]]), grid, heights

    def edge(i: int | np.integer) -> float:
        # Found afresh a turn later, an end could round to the other side of the floor.
        known = {grid[i]: heights[i], ends[i]: heights[(i + 1) % len(grid)]}

        def excess(location: float) -> float:
            return (
                known[location] if location in known else curve(np.array([location]))[0]
            ) - floor

        return brentq(excess, grid[i], ends[i], xtol=1e-12)

    starts = np.array([edge(i) for i in np.flatnonzero(~inside & np.roll(inside, -1))])
    stops = np.array([edge(i) for i in np.flatnonzero(inside & ~np.roll(inside, -1))])
    # The grid begins inside the arc round the best peak, so that arc starts last and stops first.
    starts = np.roll(starts, 1)
    widths = (stops - starts) % TAU
    extra = (starts + widths * np.linspace(-0.75, 1.75, 51)[:, None]).ravel()
    return (
        np.column_stack([starts, widths]),
        np.append(grid, extra),
        np.append(heights, curve(extra)),
    )


@dataclass(frozen=True, eq=False, repr=False)
class ProfileInterval(Result):
    """The locations that a likelihood-ratio test does not reject: one arc, or several.

    `DistributionFit.profile_interval` returns one. `angle in interval` says whether it holds an
    angle, and `ct.plot` draws the likelihood.

    Attributes
    ----------
    parameter : str
        The name of the location.
    level : float
        The confidence level.
    method : {"profile", "fixed"}
        "profile" if the other parameters were refitted at each location, and "fixed" if not.
    estimate : float
        The best location, in `unit`.
    loglik : float
        The log-likelihood at that location.
    unit : Unit
        The unit of the angles, with its `name` and `period`.
    rows : RowCount
        How many rows were `used`, and how many were `omitted` for each cause.
    notes : tuple of str
        What needs care in this result. The notes are printed under its summary.

    Examples
    --------
    >>> import numpy as np
    >>> import circtrees as ct
    >>> headings = [350, 10, 20, 355, 5, 40, 338, 17]
    >>> interval = ct.fit_distribution(headings, unit="degrees").profile_interval()
    >>> np.round(interval.arcs, 1)
    array([[352.6,  21. ]])
    >>> 0 in interval
    True
    """

    parameter: str
    level: float
    method: str
    estimate: float
    loglik: float
    unit: Unit
    rows: RowCount
    notes: tuple[Note, ...]
    _arcs: FloatArray
    _grid: FloatArray
    _curve: FloatArray

    def __post_init__(self) -> None:
        greatest_drop(self.level)
        check_choice("method", self.method, METHODS)
        if self._arcs.shape[1:] != (2,) or self._grid.shape != self._curve.shape:
            raise InputError("The arcs and the curve of this interval have the wrong shapes.")

    @property
    def _is_whole_circle(self) -> bool:
        return bool(self._arcs[:, 1].sum() >= TAU)

    @property
    def arcs(self) -> list[tuple[float, float]]:
        """Each arc as (start, end) going upwards, in `unit`; the first holds the estimate.

        An arc through the wrap ends below its start. The whole circle is the unit's whole range.
        """
        if self._is_whole_circle:
            return [(self.unit.start, self.unit.start + self.unit.period)]
        ends = self.unit.from_radians(np.cumsum(self._arcs, axis=1))
        return [(start, end) for start, end in ends.tolist()]

    @property
    def width(self) -> float:
        """The total length of the arcs, in `unit`."""
        return float(self._arcs[:, 1].sum()) * self.unit.per_radian

    def contains(self, angles: ArrayLike) -> BoolArray:
        """Whether each angle lies in one of the arcs.

        Parameters
        ----------
        angles : array-like
            The angles, in `unit`.

        Returns
        -------
        numpy.ndarray
            True or False for each angle.
        """
        past_start = self.unit.to_radians(angles)[..., None] - wrap(self._arcs[:, 0])
        return np.asarray((past_start % TAU <= self._arcs[:, 1]).any(axis=-1))

    def __contains__(self, angle: float) -> bool:
        return bool(self.contains(angle))

    def _arcs_text(self) -> str:
        if self._is_whole_circle:
            return "the whole circle"
        return "; ".join(f"{self._text(start)} to {self._text(end)}" for start, end in self.arcs)

    def _text(self, angle: float) -> str:
        """An angle, with the decimals that give the interval's width to three digits."""
        return f"{angle:.{max(2 - math.floor(math.log10(max(self.width, 1e-12))), 0)}f}"

    def _lines(self) -> list[str]:
        return [
            f"{METHODS[self.method]} interval for {self.parameter} ({self.unit.name}): {self.rows}",
            f"Estimate {self._text(self.estimate)}",
            f"{100 * self.level:g}% interval: {self._arcs_text()}",
        ]

    def _values(self) -> dict[str, Any]:
        return {
            "params": {self.parameter: self.estimate},
            "loglik": self.loglik,
            "level": self.level,
            "method": self.method,
            "arcs": [list(arc) for arc in self.arcs],
        }

    def _frame(self) -> pd.DataFrame:
        arcs = pd.DataFrame(self.arcs, columns=["low", "high"]).rename_axis("arc")
        return arcs.assign(estimate=self.estimate, level=self.level)
