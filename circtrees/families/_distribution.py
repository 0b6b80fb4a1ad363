"""A distribution that speaks the user's unit."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from circtrees._types import ComplexArray, FloatArray, RandomState
from circtrees.angles import TAU, Unit
from circtrees.errors import InputError, plural
from circtrees.families._family import Family


@dataclass(frozen=True, eq=False)
class Distribution:
    """One predicted distribution per row. Angles and lengths are in `unit`.

    Arguments broadcast against the rows: pass one angle per row, or `grid[:, None]` for every
    row on a grid. Densities are per radian whatever the unit. `family` is the same in radians.
    In an axial unit, those are radians of the doubled angle.
    """

    family: Family
    unit: Unit

    def _radians(self, angles: ArrayLike) -> FloatArray:
        try:
            values = np.asarray(angles, dtype=float)
        except (TypeError, ValueError) as error:
            raise InputError(f"The angles must be numbers, in {self.unit.name}.") from error
        try:
            np.broadcast_shapes(values.shape, self.family.shape)
        except ValueError as error:
            raise InputError(
                f"Got angles of shape {values.shape} for {plural(len(self), 'distribution')}. "
                "Pass one angle for each, or grid[:, None] to evaluate each on a grid."
            ) from error
        if self.unit.out_of_range(values).any():
            excess = self.unit.describe_excess(values, "The argument")
            raise InputError(f"{excess} Give the angles in the unit of the distribution.")
        if self.unit.axial:
            # The far end of an axis is the near one, but a whole period stays the end of the range.
            far = np.abs(values) > self.unit.period
            values = np.where(far, values - np.sign(values) * self.unit.period, values)
        return values / self.unit.period * TAU if not self.unit.is_radians else values

    def __len__(self) -> int:
        return int(np.prod(self.family.shape))

    def __getitem__(self, index: Any) -> "Distribution":
        return Distribution(self.family[index], self.unit)

    def __repr__(self) -> str:
        names = ", ".join(field.name for field in fields(self.family))
        kind = f"{type(self.family).__name__}({names})"
        return f"<{plural(len(self), 'distribution')}: {kind}, {self.unit.name}>"

    @property
    def direction(self) -> FloatArray:
        """The direction on which each distribution is centred."""
        return self.unit.from_radians(np.broadcast_to(self.family.location, self.family.shape))

    @property
    def spread(self) -> FloatArray:
        """The angular deviation, sqrt(2(1 - R)): 0 for a point and 81 degrees for the uniform."""
        length = np.minimum(np.abs(self.family.moment(1)), 1)
        return np.sqrt(2 * (1 - length)) * self.unit.per_radian

    def moment(self, k: int = 1) -> ComplexArray:
        """The trigonometric moment E exp(ik theta), with theta in radians."""
        return self.family.moment(k)

    def logpdf(self, angles: ArrayLike) -> FloatArray:
        """The log density, per radian."""
        return self.family.logpdf(self._radians(angles))

    def pdf(self, angles: ArrayLike) -> FloatArray:
        """The density, per radian."""
        return self.family.pdf(self._radians(angles))

    def cdf(self, angles: ArrayLike) -> FloatArray:
        """The mass from where the unit's range starts (0, or -pi for radians) up to `angles`."""
        return self.family.probability(self.unit.start, self._radians(angles))

    def ppf(self, q: ArrayLike) -> FloatArray:
        """Quantiles: the inverse of `cdf`."""
        return self.family._quantile_from(self.unit.start, q) * self.unit.per_radian

    def probability(self, start: ArrayLike, end: ArrayLike) -> FloatArray:
        """The mass of the arc from `start` up to `end`; from 350 to 10 degrees is 20 wide."""
        return self.family.probability(self._radians(start), self._radians(end))

    def sample(
        self, size: int | tuple[int, ...] | None = None, random_state: RandomState = None
    ) -> FloatArray:
        """Random angles, of shape `size` followed by the rows."""
        return self.unit.from_radians(self.family.sample(size, random_state))

    def interval(self, level: float = 0.95) -> tuple[FloatArray, FloatArray]:
        """The shortest arc that holds `level` of the mass, as (start, end) going upwards."""
        start, end = self.family.interval(level)
        return self.unit.from_radians(start), self.unit.from_radians(end)

    def modes(self) -> FloatArray:
        """The directions where each density peaks.

        Returns
        -------
        numpy.ndarray
            A row for each distribution, with its highest mode first. Those with fewer modes than
            others are padded with NaN.
        """
        return self.unit.from_radians(Family.modes(self.family))

    def mode_masses(self) -> FloatArray:
        """The mass of each mode, from the trough before it to the trough after.

        Returns
        -------
        numpy.ndarray
            Laid out as `modes()`. Each row adds up to 1.
        """
        return self.family.mode_masses()

    def highest_density_region(self, level: float = 0.95) -> FloatArray:
        """The least part of the circle that holds `level` of the mass: one arc, or several.

        Parameters
        ----------
        level : float, default=0.95
            The mass that the arcs hold together.

        Returns
        -------
        numpy.ndarray
            Of shape (rows, arcs, 2): the start and end of each arc, going upwards. The arc with
            most mass is first, and rows with fewer arcs than others are padded with NaN.
        """
        return self.unit.from_radians(self.family.highest_density_region(level))

    def crps(self, angles: ArrayLike) -> FloatArray:
        """The continuous ranked probability score under arc distance. Lower is better."""
        return self.family.crps(self._radians(angles)) * self.unit.per_radian

    def log_score(self, angles: ArrayLike) -> FloatArray:
        """Minus the log density. Lower is better."""
        return self.family.log_score(self._radians(angles))

    def pit(self, angles: ArrayLike) -> FloatArray:
        """The probability integral transform: uniform where the distributions are right."""
        return self.family.pit(self._radians(angles))
