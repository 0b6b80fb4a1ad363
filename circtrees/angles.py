"""Units, wrapping, and the mean of angles."""

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from circtrees._types import BoolArray, FloatArray, IntArray
from circtrees.errors import InputError, check_number, listing, nearest, plural

__all__: list[str] = []

TAU = 2 * math.pi
_SLACK = 1.01  # Lets day 366 into a period of 365.25.


def wrap(theta: ArrayLike) -> FloatArray:
    """Radians into (-pi, pi]. Values already there come back bit for bit."""
    theta = np.asarray(theta, dtype=float)
    turned = theta - TAU * np.round(theta / TAU)
    return np.where((turned <= -math.pi) | (turned > math.pi), math.pi, turned)


@dataclass(frozen=True)
class Unit:
    """A unit of angle, known by its period: how many of it bring an angle back to itself.

    An axis comes back after half a turn, so its radians are those of the doubled angle.
    """

    period: float
    axial: bool = False

    def __post_init__(self) -> None:
        check_number("The period of a unit", self.period, 0, exclusive=True)

    @property
    def is_radians(self) -> bool:
        return self.period == TAU

    @property
    def ends(self) -> int:
        """How many directions one value stands for: two for an axis."""
        return 2 if self.axial else 1

    @property
    def turn(self) -> float:
        """How many of this unit make a full turn."""
        return self.period * self.ends

    @property
    def argument(self) -> str | float:
        """What a user passes as `unit` to get this one."""
        return next((name for name, unit in _NAMED.items() if unit == self), self.period)

    @property
    def name(self) -> str:
        given = self.argument
        return given.replace("_", " ") if isinstance(given, str) else f"period {self.period:g}"

    @property
    def start(self) -> float:
        """Where the reported range of angles begins."""
        return -math.pi if self.is_radians else 0.0

    @property
    def per_radian(self) -> float:
        """The factor that takes a length (a width, an error, a CRPS) from radians to this unit."""
        return self.period / TAU

    @property
    def radian(self) -> str:
        """What coefficients and densities are given per, in words."""
        return "radian of the doubled angle" if self.axial else "radian"

    @property
    def limit(self) -> float:
        """The largest size a value may have and still be taken for an angle."""
        return _SLACK * self.turn * (2 if self.is_radians else 1)

    @property
    def sectors(self) -> int:
        """How many petals a rose has: one for each hour, month or compass point, else 36."""
        return int(self.period) if self.period in range(4, 37) else 36 // self.ends

    def to_radians(self, values: ArrayLike) -> FloatArray:
        """Angles in this unit as radians in (-pi, pi]. The range is not checked."""
        values = np.asarray(values, dtype=float)
        if self.is_radians:
            return wrap(values)
        # Reducing first is exact, so 0 and 360, or -10 and 350, become the very same number.
        turns = (values - self.period * np.ceil(values / self.period - 0.5)) / self.period
        return turns * TAU

    def from_radians(self, theta: ArrayLike) -> FloatArray:
        """Radians as angles in [0, period), or in (-pi, pi] for radians."""
        if self.is_radians:
            return wrap(theta)
        values = np.mod(np.asarray(theta, dtype=float) * self.per_radian, self.period)
        return np.where(values >= self.period * (1 - 1e-15), 0.0, values)

    def out_of_range(self, values: FloatArray) -> BoolArray:
        return np.abs(values) > self.limit

    def describe_excess(self, values: FloatArray, name: str, first: str = "") -> str:
        """What is wrong with `values` that break the range rule; `first` says where they begin."""
        bad, counts = np.unique(values[self.out_of_range(values)], return_counts=True)
        common = np.argsort(-counts, kind="stable")[:5]
        shown = ", ".join(f"{bad[i]:.14g} ({plural(int(counts[i]), 'row')})" for i in common)
        if len(bad) > len(common):
            shown += f" and {len(bad) - len(common):,} more"
        edge = self.limit / _SLACK
        span = f"-{edge:.4g}..{edge:.4g} {self.name}".replace(" period", " for period")
        return (
            f"{name} has {plural(counts.sum(), 'value')} outside {span}: {shown}"
            f"{f'; first {first}' if first else ''}."
        )

    def format(self, value: float) -> str:
        """An angle in this unit, short, for a label."""
        if self.period == 24:
            minutes = round(value * 60) % 1440
            return f"{minutes // 60:02d}:{minutes % 60:02d}"
        if self.turn == 360:
            return f"{round(value, 1) % self.period:.1f}°"
        return f"{value:.3f}" if self.turn == TAU else f"{value:.4g}"


UnitLike: TypeAlias = str | float | Unit
RADIANS, DEGREES, HOURS = Unit(TAU), Unit(360.0), Unit(24.0)
_NAMED = {
    "radians": RADIANS,
    "degrees": DEGREES,
    "hours": HOURS,
    "axial_degrees": Unit(180.0, axial=True),
    "axial_radians": Unit(math.pi, axial=True),
}


def as_unit(unit: UnitLike) -> Unit:
    """The unit that a user's `unit` argument stands for."""
    if isinstance(unit, Unit):
        return unit
    if not isinstance(unit, str):
        return Unit(check_number("unit, as a period,", unit, 0, exclusive=True))
    if unit not in _NAMED:
        raise InputError(
            f"unit must be {listing(_NAMED)} or the period as a number; "
            f"got {unit!r}.{nearest(unit, _NAMED)}"
        )
    return _NAMED[unit]


def sector(theta: FloatArray, count: int) -> IntArray:
    """Which of `count` equal sectors holds each angle. Sector 0 is centred on zero."""
    return np.floor(theta * (count / TAU) + (0.5 + 1e-9)).astype(np.intp) % count


@dataclass(frozen=True)
class Resultant:
    """Mean direction, circular variance 1 - R, and total weight."""

    mu: float
    variance: float
    weight: float


def resultant(theta: FloatArray, weights: FloatArray | None = None) -> Resultant:
    """The resultant of weighted angles in radians."""
    mu = math.atan2(
        np.average(np.sin(theta), weights=weights), np.average(np.cos(theta), weights=weights)
    )
    # Summing squared half-angle sines keeps the digits that 1 - R loses for close angles.
    variance = 2 * np.average(np.sin((theta - mu) / 2) ** 2, weights=weights)
    total = len(theta) if weights is None else weights.sum()
    return Resultant(mu, min(float(variance), 1.0), float(total))
