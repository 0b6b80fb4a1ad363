"""Starts for the link mu = mu0 + eta, under which the direction may wind round and round.

In one slope the likelihood is a periodogram, with a peak for every few turns over the column's
range. So the starts come from Fourier transforms, and from the turns between neighbouring rows.
"""

import functools
import math

import numpy as np
from scipy.fft import fft, fftfreq, next_fast_len
from scipy.linalg import solve_triangular

from circtrees._types import ComplexArray, FloatArray
from circtrees.angles import TAU, wrap
from circtrees.fitting._objective import Objective, linear
from circtrees.fitting._search import Maxima, ascend, best_of, log_uniform
from circtrees.fitting.starts._turning import Location, TurningObjective

_MOST_STEPS = 2**15  # Of a column's grid. It bounds a transform's time, and the turns at 16,384.
_OVERSAMPLED = 4  # Frequencies for each peak's width, so that no peak is missed by much.
_SCREENED = 16  # Random slopes for each start. Looking at one needs no derivatives.
_SIZES = 0.3, 10  # Of whitened slopes: from a tenth of a turn over the data to five turns.
_NEIGHBOURS, _PAIRED_ROWS = 4, 2000  # Pairs enough to average out the noise in their turns.


def lattice_step(column: FloatArray) -> float:
    """The step of which all gaps are multiples, or 0. Slopes a turn per step apart fit alike."""
    gaps = np.diff(np.unique(column))
    gaps = gaps[gaps > 1e-9 * gaps.sum()]  # Whitening and its inverse part equal values.
    for parts in range(1, 13) if len(gaps) else ():  # Gaps of 2 and 3 show a step of 1.
        steps = gaps / gaps.min() * parts
        if steps.sum() <= _MOST_STEPS and np.abs(steps - np.rint(steps)).max() < 1e-4:
            return float(gaps.sum() / np.rint(steps).sum())
    return 0.0


def peak_slope(column: FloatArray, step: float, points: ComplexArray) -> float:
    """Where |sum of points exp(-i slope column)| is highest, up to the column's aliasing limit."""
    span = float(np.ptp(column))
    # Uneven values tell slopes apart up to half a turn for each mean gap.
    cells = 1 if step else _OVERSAMPLED
    width = step or span / (cells * min(len(column), _MOST_STEPS // cells))
    cell = np.rint((column - column.min()) / width).astype(np.intp)
    size = next_fast_len(_OVERSAMPLED * (int(cell.max()) + 2))
    power = np.abs(fft(np.bincount(cell, points.real) + 1j * np.bincount(cell, points.imag), size))
    cycles = fftfreq(size)
    return float(TAU * cycles[np.argmax(power * (np.abs(cycles) <= 0.5 / cells))] / width)


class IdentityLocation(Location):
    """The location under this link."""

    @functools.cached_property
    def _points(self) -> ComplexArray:
        return (self.cos_sin[0] + 1j * self.cos_sin[1]) ** 2

    def orient(self, beta: FloatArray) -> tuple[FloatArray, FloatArray]:
        total = np.zeros(len(beta), dtype=complex)
        for vectors, rows in self.tiles(len(beta)):
            back = np.exp(-1j * linear(beta[vectors], self.blocks[1][:, rows]))
            total[vectors] += back @ (self._points[rows] * self.weights[rows])
        if not len(self.blocks[0]):
            return beta, total.real
        return np.column_stack([np.angle(total), beta]), np.abs(total)

    def _swept(self, beta: FloatArray) -> FloatArray:
        """Move each slope in turn to the highest peak of its periodogram, the others held."""
        columns, steps = self._raw
        left = self._points * self.weights * np.exp(-1j * (beta @ self.blocks[1]))
        changes = np.zeros(len(beta))
        for j in np.flatnonzero(np.ptp(columns, axis=1) > 1e-9 * np.abs(columns).max(axis=1)):
            changes[j] = peak_slope(columns[j], steps[j], left)
            left *= np.exp(-1j * changes[j] * columns[j])
        return beta + self.triangle @ changes

    def _from_neighbours(self) -> FloatArray:
        """Least squares on the turns between nearby rows, which are too short to wrap."""
        rows = slice(None, None, -(-self.n // _PAIRED_ROWS))
        x, points = self.blocks[1][:, rows].T, self._points[rows]
        from scipy.spatial import KDTree  # A tenth of a second, which trees need not wait.

        other = KDTree(x).query(x, min(_NEIGHBOURS + 1, len(x)))[1].reshape(len(x), -1)
        turns = np.angle(points[other] * points[:, None].conj()).ravel()
        return np.linalg.lstsq((x[other] - x[:, None]).reshape(len(turns), -1), turns)[0]

    def starts(self, count: int, rng: np.random.Generator) -> FloatArray:
        none, local = np.zeros(len(self.triangle)), self._from_neighbours()
        found = self.orient(np.array([none, local, self._swept(none), self._swept(local)]))[0]
        others = count // 2 - 2
        return np.vstack([found, self.neighbours(found[:1], others, rng)]) if others > 0 else found

    def neighbours(self, coef: FloatArray, count: int, rng: np.random.Generator) -> FloatArray:
        """Where several columns wind, each one's peak shows only once the others' are near."""
        beta = coef[np.arange(count).repeat(_SCREENED) % len(coef), self.spans[1]]
        sizes = log_uniform(rng, *_SIZES, len(beta)) / math.sqrt(beta.shape[1])
        screened = best_of(*self.orient(beta + sizes * rng.normal(size=beta.shape)), count)
        return self.orient(np.array([self._swept(b) for b in screened[:, self.spans[1]]]))[0]

    def scale(self, coef: FloatArray) -> FloatArray:
        """A step may turn a typical row by a radian, which is about the width of a peak."""
        return np.ones(coef.shape)

    @functools.cached_property
    def _raw(self) -> tuple[FloatArray, FloatArray]:
        """The user's columns, but for their means, and the lattice step of each."""
        columns = self.triangle.T @ self.blocks[1]
        free = len(self.blocks[0])  # With mu0 held at zero, zero is a point of the lattice.
        return columns, np.array([lattice_step(c if free else np.append(c, 0)) for c in columns])

    def refine_slopes(self, model: Objective, maxima: Maxima) -> Maxima:
        """Of slopes that fit alike, take the smallest."""
        (columns, steps), coef, span = self._raw, maxima.coef.copy(), self.spans[1]
        slopes = solve_triangular(self.triangle, coef[:, span].T, check_finite=False).T
        aliases = np.where(steps > 0, slopes - wrap(slopes * steps) / np.maximum(steps, 1e-300), 0)
        coef[:, span] -= aliases @ self.triangle.T
        coef[:, self.spans[0]] += (aliases @ columns[:, 0])[:, None]
        return ascend(model, coef)

    @property
    def chance_gain(self) -> float:
        """The highest of n periodogram ordinates of noise is about log n."""
        return super().chance_gain + math.log(self.n)


class IdentityObjective(TurningObjective):
    location_type = IdentityLocation
