"""Starts under the link mu = mu0 + 2 atan(eta), and the ridge on which that link is flat."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import solve_triangular

from circtrees._types import FloatArray
from circtrees.errors import Note, cure, listing
from circtrees.fitting._objective import Objective, linear
from circtrees.fitting._search import (
    PARENTS,
    ROUGH,
    Maxima,
    ascend,
    best_of,
    log_uniform,
)
from circtrees.fitting.starts._turning import Location, TurningObjective

_SCREENED = 16  # Random starts per climb. Looking at one needs no derivatives, so it is cheap.
_SLOPE_SIZES = 0.3, 100  # From a link that is nearly linear to one that is nearly a step.
_JITTER = 0.02, 1.5  # Relative to the slopes: from the next maximum along to a fresh direction.
_LOG_STRETCH = 0.3, 1.2  # Mean and deviation. Steep maxima are narrow, and so the most missed.
_FLAT = 8.0  # Beyond this size of eta, the link is within 15 degrees of its limit.
_FAR = 3.0  # Beyond this, its slope is under a tenth of that at zero, and a climb may stall.
_RETURNS = np.array([-40, -10, -3, -1, 0, 1, 3])  # Values of eta all round the circle.
_MOST_RETURNS = 8  # Each round brings back every slope that gains, so this only bounds the time.
_INSPECTED = 20_000  # Rows enough to show the size of a column, or of a level of 1 in 1,000.


class TanHalfLocation(Location):
    """The location under this link."""

    def orient(self, beta: FloatArray) -> tuple[FloatArray, FloatArray]:
        cos, sin = np.zeros((2, len(beta)))
        for vectors, rows in self.tiles(len(beta)):
            if vectors.start == 0:
                c, s = self.cos_sin[:, rows]
                response = (np.array([c * c - s * s, 2 * c * s]) * self.weights[rows]).T
                whole = response.sum(axis=0)
            eta = linear(beta[vectors], self.blocks[1][:, rows])
            link = self.link.slope(eta)
            even, odd = link @ response - whole, (link * eta) @ response
            cos[vectors] += even[:, 0] + odd[:, 1]
            sin[vectors] += even[:, 1] - odd[:, 0]
        if not len(self.blocks[0]):
            return beta, cos
        return np.column_stack([np.arctan2(sin, cos), beta]), np.hypot(cos, sin)

    def _linearised(self, count: int) -> FloatArray:
        """For mu0 on a grid, the slopes that solve tan((theta - mu0) / 2) = eta most nearly."""
        mu0 = self.origin()[0] + np.arange(count) * (2 * math.pi / count)
        half = mu0[:, None] / 2 if len(self.blocks[0]) else np.zeros((1, 1))
        (c, s), x = self.cos_sin, self.blocks[1]
        cos_h, sin_h = np.cos(half) * c + np.sin(half) * s, np.cos(half) * s - np.sin(half) * c
        gram = np.array([(x * (row * self.weights)) @ x.T for row in cos_h**2])
        target = (cos_h * sin_h * self.weights) @ x.T
        return np.linalg.solve(gram + 1e-9 * np.eye(len(x)), target[:, :, None])[:, :, 0]

    def _screen(self, beta: FloatArray, count: int) -> FloatArray:
        return best_of(*self.orient(beta), count)

    def starts(self, count: int, rng: np.random.Generator) -> FloatArray:
        width, half = len(self.triangle), max(count // 2, 1)
        solved = self._linearised(half)
        # Least squares shrinks steep slopes, so each is also tried at larger sizes.
        stretched = (solved[:, None] * np.array([1, 2, 4, 10])[:, None]).reshape(-1, width)
        ways = rng.normal(size=(half * _SCREENED, width))
        ways *= log_uniform(rng, *_SLOPE_SIZES, len(ways)) / np.linalg.norm(ways, axis=1)[:, None]
        screened = self._screen(stretched, len(solved)), self._screen(ways, half)
        return np.vstack([self.origin(), *screened])

    def neighbours(self, coef: FloatArray, count: int, rng: np.random.Generator) -> FloatArray:
        width, many = len(self.triangle), count * _SCREENED
        beta = coef[np.arange(count).repeat(_SCREENED) % len(coef), self.spans[1]]
        # The link meets itself at infinity, so steep slopes may be better with the other sign.
        beta *= rng.choice([-1, 1], (many, 1))
        size = np.linalg.norm(beta, axis=1, keepdims=True) / math.sqrt(width)
        beta += size * log_uniform(rng, *_JITTER, many) * rng.normal(size=beta.shape)
        stretch = np.exp(rng.normal(*_LOG_STRETCH, (count, 1))).repeat(_SCREENED, axis=0)
        return self._screen(beta * stretch, count)

    def scale(self, coef: FloatArray) -> FloatArray:
        """The slopes may double in a step, or from zero turn a typical row by about a radian."""
        scale = np.ones(coef.shape)
        beta = coef[:, self.spans[1]]
        scale[:, self.spans[1]] = np.sqrt(0.5**2 + (beta * beta).sum(axis=1, keepdims=True))
        return scale

    def _slopes(self, coef: FloatArray) -> FloatArray:
        """The user's slopes, from one vector of whitened coefficients."""
        return solve_triangular(self.triangle, coef[self.spans[1]], check_finite=False)

    def _inspected(self) -> FloatArray:
        """The user's columns, at evenly spaced rows."""
        return self.triangle.T @ self.blocks[1][:, :: -(-self.n // _INSPECTED)]

    def refine_slopes(self, model: Objective, maxima: Maxima) -> Maxima:
        """Fetch back single slopes, such as a level's, that ran up the wrong side of the ridge.

        The link meets itself at infinity, so the way on from there is with the other sign.
        """
        x = np.abs(self._inspected())
        sizes = x.max(axis=1)
        # A column that touches most rows is in plain view of the search.
        sizes *= (x > 1e-6 * sizes[:, None]).mean(axis=1) < 0.75
        for _ in range(_MOST_RETURNS):
            coef, raw = maxima.coef[0], self._slopes(maxima.coef[0])
            if not len(far := np.flatnonzero(np.abs(raw) * sizes > _FAR)):
                break
            changes = np.sign(raw[far, None]) * _RETURNS / sizes[far, None] - raw[far, None]
            moves = np.zeros((*changes.shape, model.size))
            moves[..., self.spans[1]] = changes[..., None] * self.triangle.T[far, None]
            values = model.value(coef + moves.reshape(-1, model.size)).reshape(changes.shape)
            helps = values.max(axis=1) > maxima.value[0] + ROUGH.ll_tol
            if not helps.any():
                break
            # One slope left far out would set the scale of every step, so all such come back.
            taken = helps | (np.abs(raw[far]) * sizes[far] > -_RETURNS[0])
            best = moves[np.arange(len(far)), values.argmax(axis=1)]
            alone = best[values.max(axis=1).argmax()]
            maxima = ascend(
                model, maxima.coef[:PARENTS], coef + alone, coef + best[taken].sum(axis=0)
            )
        return maxima

    def ridge_note(
        self, coef: FloatArray, se: FloatArray, names: Sequence[str], mean_weight: float
    ) -> Note | None:
        """Blame a slope that puts most of its rows on the flat, unless the data hold it there."""
        if not len(self.triangle):
            return None
        x, beta, span = self._inspected(), self._slopes(coef), self.spans[1]
        if (eta := np.abs(beta @ x)).max() < _FLAT:
            return None
        by_chance = mean_weight * self.gain(coef) < self.chance_gain
        blamed = []
        for column, slope, error, name in zip(np.abs(x), beta, se[span], names[span], strict=True):
            used = column > 1e-9 * column.max()
            large = used.any() and np.median(column[used]) * abs(slope) > _FLAT / 2
            if large and np.median(eta[used]) > _FLAT and (by_chance or not error < abs(slope) / 2):
                blamed.append(name)
        if not blamed:
            return None
        return Note(
            "ridge",
            "The best fit lies on a ridge where the link is flat, so the slope of "
            f"{listing(blamed)} is not identified: it bends the curve for a few rows only, or "
            "turns a group by half a circle. Do not trust its size or its p-value. If the effect "
            f"may be small or absent, pass {cure('start=0', '--start 0')} for the maximum nearest "
            "to no effect. Otherwise write center(x) for a column far from zero, or pass "
            f"{cure('link=', '--link ')}{cure(repr('identity'), 'identity')} or "
            f"{cure('family=', '--family ')}{cure(repr('projected_normal'), 'projected_normal')}.",
        )


class TanHalfObjective(TurningObjective):
    location_type = TanHalfLocation
