"""A sample's Fourier sums, and what they would be if each independent unit were turned at random.

A unit is a cluster, a row with its sampling weight, or one repeat of a row. Rounded angles turn by
whole steps. Where the units are many, the sums are normal.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from circtrees._types import ComplexArray, FloatArray, IntArray
from circtrees.angles import TAU
from circtrees.data import Lattice, Rows
from circtrees.families import trigonometric_moments

HARMONICS = 32  # Those beyond add under 0.01% to the variance of a statistic.
MANY_UNITS = 50


def cluster_sums(rows: Rows, count: int, origin: float = 0.0) -> Iterator[ComplexArray]:
    """For k = 1..count, each cluster's sum of weight * exp(ik (theta - origin))."""
    n, add = len(rows.theta), rows.adder.astype(complex)
    first, power = np.exp(1j * (rows.theta - origin)), np.ones(n, dtype=complex)
    for _ in range(count):
        power *= first
        yield add @ power


@dataclass(frozen=True, eq=False)
class FourierSums:
    """Sums of weight * exp(ik (theta - origin)) from k = 1, over the root of the total weight."""

    observed: ComplexArray
    origin: float
    steps: int
    """How many values a rounded angle can take; 0 where they are too many to matter."""
    largest: ComplexArray
    """The sums of the units that matter most, one in each row."""
    rest: FloatArray
    """The variance that the other units give to each sum."""
    effective_units: float
    """How many equal units would be as near to normal."""
    repeats: int
    """How many rows there are, if they are all independent and count equally; otherwise 0."""

    @classmethod
    def of(cls, rows: Rows, most: int) -> "FourierSums":
        """`most` is the highest harmonic that the test uses."""
        rows, origin, steps = _on_lattice(rows, rows.lattice)
        count, total = min(most, steps // 2 or most), float(rows.weights.sum())
        moments = trigonometric_moments(rows.theta - origin, rows.weights, count)
        if rows.independent:
            few = round(total) if total < MANY_UNITS else 0
            largest = np.full((few, count), max(few, 1) ** -0.5, dtype=complex)
            parts, repeats = (largest, np.full(count, float(not few)), total), round(total)
        elif rows.cluster is None:
            largest, rest, effective_units = _split(rows.weights[:, None] / math.sqrt(total))
            parts, repeats = (
                (largest * np.ones(count, complex), rest * np.ones(count), effective_units),
                0,
            )
        else:
            sums = np.column_stack([*cluster_sums(rows, count, origin)])
            parts, repeats = _split(sums / math.sqrt(total)), 0
        return cls(moments * math.sqrt(total), origin, steps, *parts, repeats)

    @property
    def variances(self) -> FloatArray:
        """The expected squared length of each sum."""
        return self.rest + (np.abs(self.largest) ** 2).sum(axis=0)

    @property
    def is_real(self) -> np.ndarray:
        """Which sums have no imaginary part: that of the fastest wave on an even lattice."""
        return 2 * np.arange(1, len(self.observed) + 1) == self.steps

    def folded(self, coefficients: Callable[[IntArray], FloatArray]) -> FloatArray:
        """A coefficient for each sum. On a lattice, it includes those of the sum's aliases."""
        k = np.arange(1, (200 * self.steps or len(self.observed)) + 1)
        alias = np.minimum(k % self.steps, -k % self.steps) if self.steps else k
        return np.bincount(alias, coefficients(k))[1 : len(self.observed) + 1].astype(float)

    def draw(self, count: int, rng: np.random.Generator) -> ComplexArray:
        """So many sets of sums under uniformity, one in each row."""
        size, units = len(self.observed), len(self.largest)
        if self.steps and self.repeats:
            counts = rng.multinomial(self.repeats, np.full(self.steps, 1 / self.steps), count)
            return np.fft.rfft(counts)[:, 1 : size + 1].conj() / math.sqrt(self.repeats)
        sums = np.zeros((count, size), dtype=complex)
        if self.rest.any():
            x, y = rng.normal(size=(2, count, size))
            sums += np.sqrt(self.rest) * np.where(self.is_real, x, (x + 1j * y) / math.sqrt(2))
        turns = rng.random((count, units))
        turns = np.floor(turns * self.steps) / self.steps if self.steps else turns
        first, power = np.exp(1j * TAU * turns), np.ones((count, units), dtype=complex)
        for k in range(size):
            power *= first
            sums[:, k] += power @ self.largest[:, k]
        return sums


def _on_lattice(rows: Rows, lattice: Lattice | None) -> tuple[Rows, float, int]:
    """The rows, moved on to any coarse lattice; an origin that turns with them; and the steps."""
    steps = 0 if lattice is None else round(TAU / lattice.step)
    if lattice is None or steps > 2 * HARMONICS:
        return rows, float(rows.theta[0]), 0
    places = np.floor((rows.theta - lattice.origin) / lattice.step + 0.5 + 1e-6)
    theta = lattice.origin + lattice.step * places
    return replace(rows, theta=theta), float(theta[0]), steps


def _split(sums: np.ndarray) -> tuple[ComplexArray, FloatArray, float]:
    """The units that matter most, the variance from the others, and their effective number."""
    squares = np.abs(sums) ** 2
    sizes = squares @ np.arange(1, sums.shape[1] + 1) ** -2.0
    effective_units = float(sizes.sum() ** 2 / max(sizes @ sizes, 1e-300))
    chosen = np.ones(len(sums), dtype=bool)
    if len(sums) > MANY_UNITS:
        chosen[np.argpartition(sizes, -MANY_UNITS)[:-MANY_UNITS]] = False
    return sums[chosen], squares[~chosen].sum(axis=0), effective_units
