"""A sample as weighted points, and the same in bins, on which a search is cheap."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from circtrees._types import FloatArray
from circtrees.angles import TAU


@dataclass(frozen=True, eq=False)
class Points:
    """Angles in rising order, or the mean directions of bins of them."""

    theta: FloatArray
    weights: FloatArray
    """They add up to the number of readings."""
    readings: FloatArray
    """How many separate readings each stands for, whatever their weight."""
    variance: FloatArray
    """The circular variance within each. A component cannot collapse on to a bin that has some."""

    def __len__(self) -> int:
        return len(self.theta)

    @cached_property
    def halves(self) -> FloatArray:
        """The sine and cosine of half of each angle, times the root of twice its resultant."""
        half = self.theta / 2
        return np.sqrt(2 * (1 - self.variance)) * np.array([np.sin(half), np.cos(half)])

    @cached_property
    def _bins(self) -> dict[int, "Points"]:
        return {}

    def binned(self, count: int) -> "Points":
        """At most `count` bins: narrow where the angles crowd, and nowhere wide."""
        if len(self) > count and count not in self._bins:
            self._bins[count] = self._pooled(count)
        return self._bins.get(count, self)

    def _pooled(self, count: int) -> "Points":
        mass = np.cumsum(self.readings) - self.readings
        place = 2 / 3 * mass / self.readings.sum() + (self.theta - self.theta[0]) / (3 * TAU)
        first = np.flatnonzero(np.diff((place * count).astype(int), prepend=-1))
        weights = np.add.reduceat(self.weights, first)
        theta = np.add.reduceat(self.weights * self.theta, first) / weights
        # A bin is so short that half its squared deviation is its circular variance.
        deviations = self.theta - np.repeat(theta, np.diff(first, append=len(self)))
        variance = np.add.reduceat(self.weights * (self.variance + deviations**2 / 2), first)
        return Points(theta, weights, np.add.reduceat(self.readings, first), variance / weights)
