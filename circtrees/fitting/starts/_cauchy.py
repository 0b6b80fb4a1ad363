"""Where to look for the maxima of the projected Cauchy regressions."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from circtrees._types import FloatArray
from circtrees.families import (
    CIPC,
    CIPCLink,
)
from circtrees.fitting._information import invert_information
from circtrees.fitting._newton import CAUTIOUS, Derivatives, Stopping, climb
from circtrees.fitting._search import (
    MOST_MAXIMA,
    ROUGH,
    SAME_HEIGHT,
    Maxima,
    ascend,
    best_of,
    distinct,
    log_uniform,
)
from circtrees.fitting.starts._mean_vector import MeanVectorObjective

_SCREENED = 8  # Random starts per climb. Looking at this many costs less than the climb.
_JITTER = 0.03, 3  # Relative to the coefficients: from the next maximum along to a fresh start.
_START_STOPPING = Stopping(tol=0, ll_tol=2, max_iter=6)  # A start need only have the right size.
_NEAR_ROWS = 64  # The rows nearest zero that are kept exact: one run of the compiled loop.
_LEAST_FOR_LOCAL = 3 * _NEAR_ROWS  # With fewer rows, climbing on all of them costs little more.
_LOCAL_STARTS, _LOCAL_SCREENED = 16, 32  # On so few rows, many starts cost one climb on them all.
_LOCAL_STOPPING = Stopping(tol=1e-6, ll_tol=5e-3, max_iter=10)  # The maxima are a few steps away.
_LOCAL_ERROR = 0.5  # What the quadratic may be wrong by, in log-likelihood, a standard error away.
_LOCAL_ROUNDS = 3  # Each moves the centre by up to a standard error, so more would be global.
_CONTENDING = 4  # More rows may yet put first a maximum that is this far below the best.
_LOOSE_DIRECTION = 0.35  # A standard error, in radians, at which a direction is no longer linear.


class CIPCObjective(MeanVectorObjective):
    """The CIPC. Its heavy tails let a fit follow one part of the rows and ignore the rest."""

    def starts(self, count: int, rng: np.random.Generator) -> FloatArray:
        """Least squares, and points round a longer mean vector, as a fit to some rows has."""
        plain = self.origin()[None]
        return np.vstack([plain, self.neighbours(3 * plain, max(count // 3, 2), rng)])

    def neighbours(self, coef: FloatArray, count: int, rng: np.random.Generator) -> FloatArray:
        points = coef[np.arange(count).repeat(_SCREENED) % len(coef)]
        mean = points[:, : self.spans[1].stop]
        size = np.linalg.norm(mean, axis=1, keepdims=True) / math.sqrt(mean.shape[1])
        mean += size * log_uniform(rng, *_JITTER, len(mean)) * rng.normal(size=mean.shape)
        return best_of(points, self.value(points), count)

    def is_clear(self, maxima: Maxima) -> bool:
        # With under 8 rows to a coefficient, a fit through a few of them can be the highest.
        return len(maxima.value) == 1 and self.n > 8 * self.size


class GCPCObjective(CIPCObjective):
    """The GCPC. The third block is log lambda.

    Unless lambda is 1, the density keeps the axis of the mean vector however short that is. So each
    row whose mean vector can pass near zero cuts the likelihood into many small local maxima.
    """

    @functools.cached_property
    def _packed(self) -> Any:
        from circtrees.fitting._gcpc_sums import Packed

        return Packed(self)

    def loglik(self, coef: FloatArray) -> FloatArray:
        return self._packed.evaluate(coef, derivatives=False)[0]

    def loglik_derivatives(self, coef: FloatArray) -> Derivatives:
        return self._packed.evaluate(coef, derivatives=True)

    def starts(self, count: int, rng: np.random.Generator) -> FloatArray:
        """The CIPC's fit, points round it, and axial starts. Climbs are dear, so they are few."""
        rows = self.cos_sin, self.weights, self.blocks[:2], self.triangle
        cipc = CIPCObjective(CIPCLink(CIPC), *rows)
        fit = np.zeros((1, self.size))
        fit[:, : cipc.size] = climb(
            cipc, cipc.origin()[None], _START_STOPPING, first_radius=CAUTIOUS
        ).coef
        each = max(count // 4, 1)
        return np.vstack([fit, self.neighbours(fit, each, rng), self._axial_starts(each + 1, rng)])

    def _axial_starts(self, count: int, rng: np.random.Generator) -> FloatArray:
        """Short mean vectors: along the data's axis with lambda below 1, or across with it above.

        Their size, their spread about that line and log lambda each range from slight to plain.
        """
        shape = (count * _SCREENED, len(self.blocks[0]))
        doubled = (self.cos_sin[0] + 1j * self.cos_sin[1]) ** 2 @ self.weights
        across = np.arange(shape[0])[:, None] // _SCREENED % 2
        spread = rng.permutation(log_uniform(rng, 0.01, 1, shape[0]))
        mean = rng.normal(size=shape) + 1j * spread * rng.normal(size=shape)
        mean *= np.exp(1j * (np.angle(doubled) + math.pi * across) / 2)
        mean *= log_uniform(rng, 0.05, 1, shape[0]) / math.sqrt(shape[1])
        log_lam = (2 * across - 1) * rng.uniform(0.5, 2, across.shape)
        points = np.hstack([mean.real, mean.imag, log_lam * self.least_squares(2, np.ones(self.n))])
        return best_of(points, self.value(points), count)

    def is_clear(self, maxima: Maxima) -> bool:
        """Clear where all that contend are local variants of the best, which `refine` sorts out."""
        close = maxima.coef[maxima.value > maxima.value[0] - _CONTENDING]
        mean = close[:, self.spans[0]] + 1j * close[:, self.spans[1]]
        lengths = np.linalg.norm(mean, axis=1)
        alike = (mean @ mean[0].conj()).real > 0.9 * lengths * lengths[0]  # Within 25 degrees.
        # Short mean vectors show their axis long before they show which way along it they point.
        # So ask for six standard errors to a coefficient; length beyond 1.5 adds little.
        firm = self.n * min(lengths[0], 1.5) ** 2 > 35 * self.size and self.n >= _LEAST_FOR_LOCAL
        # With 15 rows to a coefficient, an error seldom takes a row this far from zero through it.
        smooth = np.abs(mean[0] @ self.blocks[0]).min() > 0.3 * lengths[0]
        return bool(alike.all() and (firm or (smooth and self.n > 15 * self.size)))

    def refine(self, maxima: Maxima, rng: np.random.Generator) -> Maxima:
        """Search the small local maxima within about a standard error of the best."""
        for _ in range(_LOCAL_ROUNDS):
            if (local := _LocalApproximation.around(self, maxima.coef[0])) is None:
                break
            points = local.draw(_LOCAL_STARTS * _LOCAL_SCREENED, rng)
            starts = best_of(points, local.value(points), _LOCAL_STARTS)
            ends = distinct(local.near, climb(local, starts, _LOCAL_STOPPING, lag=_LOCAL_ERROR), 3)
            moved = np.abs(ends.value - local.value(maxima.coef[:1])) > ROUGH.ll_tol
            if not len(hopeful := ends.coef[moved & (ends.value > ends.value[0] - _LOCAL_ERROR)]):
                break
            before, maxima = maxima.value[0], _merged(ascend(self, hopeful), maxima)
            if maxima.value[0] < before + SAME_HEIGHT:
                break
        return maxima

    def bounded_scores(self, coef: FloatArray, mean_weight: float) -> FloatArray | None:
        """Scores with their leverage capped, or None where no mean vector is near zero.

        A row's curvature grows as 1 / gamma^2 but holds only over a distance gamma. Near zero, the
        Hessian measures the width of one small local maximum and not the error of the fit.
        """
        scores, weights, size = self.scores(coef), self.weights * mean_weight, self.spans[1].stop
        # Twice the mean is the usual mark of high leverage, and a row with under 2% does no harm.
        # Leverage is per unit of weight, so that weights still count as repeated rows.
        cap = 2 * self.size / weights.sum() + 0.02
        for _ in range(20):  # Capping a row raises the others, so it is repeated until near enough.
            covariance = np.nan_to_num(invert_information((scores.T * weights) @ scores))
            leverage = np.einsum("ij,ij->j", covariance @ scores.T, scores.T)
            if not leverage.max() > 1.2 * cap:
                break
            scores = scores * np.sqrt(cap / np.maximum(leverage, cap))[:, None]
        turn = self.link.gradient(coef[:size], self.blocks[0].T)
        variance = np.einsum("ij,ij->j", covariance[:size, :size] @ turn.T, turn.T)
        return scores if variance.max() > _LOOSE_DIRECTION**2 else None


def _merged(new: Maxima, old: Maxima) -> Maxima:
    fresh = np.abs(old.value[:, None] - new.value).min(axis=1) > ROUGH.ll_tol
    coef, value = np.vstack([new.coef, old.coef[fresh]]), np.append(new.value, old.value[fresh])
    order = np.argsort(-value)[:MOST_MAXIMA]
    return Maxima(coef[order], value[order], new.hits)


@dataclass(frozen=True, eq=False)
class _LocalApproximation:
    """A cheap likelihood near `centre`: exact for the rows nearest zero, quadratic for the rest."""

    near: GCPCObjective
    centre: FloatArray
    gradient: FloatArray
    hessian: FloatArray
    spread: FloatArray
    """Turns standard normal draws into draws of about one standard error."""

    @classmethod
    def around(cls, model: GCPCObjective, coef: FloatArray) -> "_LocalApproximation | None":
        """None where no mean vector comes near zero, or the rows are too few to gain by it."""
        if model.n < _LEAST_FOR_LOCAL:
            return None
        x = model.blocks[0]
        mean = coef[: 2 * len(x)].reshape(2, -1) @ x
        room = np.einsum("ij,ij->j", mean, mean) / np.einsum("ij,ij->j", x, x)
        rows = np.argpartition(room, _NEAR_ROWS)[:_NEAR_ROWS]
        near = model.take(rows)
        _, gradient, hessian = map(
            np.subtract, model.derivatives(coef[None]), near.derivatives(coef[None])
        )
        if not np.isfinite(hessian).all():
            return None
        values, vectors = np.linalg.eigh(-hessian[0])
        values = np.maximum(np.abs(values), 1.0)  # No error counts as more than 1.
        spread = vectors / np.sqrt(values)
        # Half the derivative of gamma^2; gamma is five standard errors from zero, or it is near.
        outward = (mean[:, None, rows] * x[:, rows]).reshape(2 * len(x), -1).T
        error = np.linalg.norm(outward @ spread[: 2 * len(x)], axis=1)
        if ((mean[:, rows] ** 2).sum(axis=0) > 5 * error).all():
            return None
        return cls(near, coef, gradient[0], -(vectors * values) @ vectors.T, spread)

    def draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        """Points from a third of a standard error away to one and a half."""
        normal = rng.normal(size=(count, len(self.centre))) * log_uniform(rng, 0.3, 1.5, count)
        return self.centre + normal @ self.spread.T

    def scale(self, coef: FloatArray) -> FloatArray:
        """Two standard errors, beyond which the quadratic is not to be trusted."""
        return np.broadcast_to(2 * np.linalg.norm(self.spread, axis=1), coef.shape)

    def _far(self, coef: FloatArray) -> tuple[FloatArray, FloatArray]:
        shift = coef - self.centre
        slope = self.gradient + shift @ self.hessian
        return ((self.gradient + slope) * shift).sum(axis=1) / 2, slope

    def value(self, coef: FloatArray) -> FloatArray:
        return self.near.value(coef) + self._far(coef)[0]

    def derivatives(self, coef: FloatArray) -> Derivatives:
        (value, gradient, hessian), (level, slope) = self.near.derivatives(coef), self._far(coef)
        return value + level, gradient + slope, hessian + self.hessian
