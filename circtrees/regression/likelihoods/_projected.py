"""Likelihoods in which the mean vector of a projected distribution is linear in the columns."""

import functools
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from circtrees._types import FloatArray
from circtrees.regression.likelihoods import _gcpc_rows, _projected_rows as densities
from circtrees.regression.optimise._likelihood import Derivatives, Terms
from circtrees.regression.optimise._newton import Stopping, climb
from circtrees.regression.optimise._search import (
    Maxima,
    Searchable,
    ascend,
    best_of,
    distinct,
    log_uniform,
)

if TYPE_CHECKING:
    from circtrees.regression.likelihoods._gcpc_sums import Packed

_SCREENED = 8
_NEAR_ROWS = 64
_FINE = Stopping(tol=1e-6, ll_tol=5e-3, max_iter=10)


@dataclass(frozen=True, eq=False)
class Projected(Searchable):
    """The first two blocks are the same columns, for the cosine and the sine."""

    def scale(self, at: FloatArray) -> FloatArray:
        scale = np.ones(at.shape)
        mean = at[:, : self.spans[1].stop]
        scale[:, : mean.shape[1]] = np.sqrt(0.01 + (mean * mean).sum(axis=1, keepdims=True))
        return scale

    def _mean_product(self, k: int, values: FloatArray) -> FloatArray:
        """Least squares of each row of `values` on block k, whose columns are orthonormal."""
        return values * self.weights @ self._columns(k, slice(None)).T / self.weights.sum()

    def origin(self) -> FloatArray:
        at = np.zeros(self.size)
        at[: self.spans[1].stop] = 2 * self._mean_product(0, self.cos_sin).ravel()
        return at

    def starts(self, count: int, rng: np.random.Generator) -> FloatArray:
        return self.origin()[None]

    def neighbours(self, at: FloatArray, count: int, rng: np.random.Generator) -> FloatArray:
        return at

    def is_clear(self, maxima: Maxima) -> bool:
        return True


@dataclass(frozen=True, eq=False)
class Normal(Projected):
    """The projected normal. Its log-likelihood is concave, so one start is enough."""

    def terms(self, cos_sin: FloatArray, predictors: list[FloatArray], derivatives: bool) -> Terms:
        return densities.projected_normal(cos_sin, predictors, derivatives)


@dataclass(frozen=True, eq=False)
class Isotropic(Projected):
    """The CIPC. Its heavy tails let a fit follow one part of the rows and ignore the rest."""

    def terms(self, cos_sin: FloatArray, predictors: list[FloatArray], derivatives: bool) -> Terms:
        return densities.cipc(cos_sin, predictors, derivatives)

    def _scatter(self, at: FloatArray, count: int, rng: np.random.Generator) -> FloatArray:
        """`count` runs of points round the rows of `at`, from close by to far off."""
        points = at[np.arange(count).repeat(_SCREENED) % len(at)]
        mean = points[:, : self.spans[1].stop]
        size = np.linalg.norm(mean, axis=1, keepdims=True) / math.sqrt(mean.shape[1])
        mean += size * log_uniform(rng, 0.03, 3, len(mean)) * rng.normal(size=mean.shape)
        return points

    def starts(self, count: int, rng: np.random.Generator) -> FloatArray:
        plain = self.origin()[None]
        return np.vstack([plain, self.neighbours(3 * plain, max(count // 3, 2), rng)])

    def neighbours(self, at: FloatArray, count: int, rng: np.random.Generator) -> FloatArray:
        points = self._scatter(at, count, rng)
        return best_of(points, self.value(points), count)

    def is_clear(self, maxima: Maxima) -> bool:
        return len(maxima.value) == 1 and self.n > 8 * self.size


@dataclass(frozen=True, eq=False)
class Generalised(Isotropic):
    """The GCPC. The third block is log lambda.

    Unless lambda is 1, the density keeps the axis of the mean vector however short that is. So each
    row whose mean vector can pass near zero cuts the likelihood into separate maxima.
    """

    def terms(self, cos_sin: FloatArray, predictors: list[FloatArray], derivatives: bool) -> Terms:
        return _gcpc_rows.terms(cos_sin, predictors)

    @functools.cached_property
    def _packed(self) -> "Packed":
        from circtrees.regression.likelihoods._gcpc_sums import Packed

        return Packed.of(self)

    def value(self, at: FloatArray) -> FloatArray:
        return self._packed.evaluate(at, derivatives=False)[0]

    def derivatives(self, at: FloatArray) -> Derivatives:
        return self._packed.evaluate(at, derivatives=True)

    @functools.cached_property
    def _one(self) -> FloatArray:
        """The coefficients that make log lambda 1 in every row."""
        return self._mean_product(2, np.ones(self.n))

    def _pack(self, mean: FloatArray, log_lam: FloatArray) -> FloatArray:
        """Coefficient vectors from complex ones, cos + i sin, and a constant log lambda each."""
        return np.hstack([mean.real, mean.imag, log_lam.reshape(-1, 1) * self._one])

    def _complex(self, at: FloatArray) -> FloatArray:
        return at[:, self.spans[0]] + 1j * at[:, self.spans[1]]

    def _axial(self, count: int, rng: np.random.Generator) -> FloatArray:
        """Short mean vectors that lie along or across the axis of the data in nearly every row."""
        shape = (count * _SCREENED, len(self.blocks[0]))
        doubled = (self.cos_sin[0] + 1j * self.cos_sin[1]) ** 2 @ self.weights
        across = np.arange(shape[0]) // _SCREENED % 2
        axis = np.exp(1j * (np.angle(doubled) + math.pi * across) / 2)[:, None]
        sway = rng.permutation(log_uniform(rng, 0.01, 1, shape[0]))
        mean = axis * (rng.normal(size=shape) + 1j * sway * rng.normal(size=shape))
        mean *= log_uniform(rng, 0.05, 1, shape[0]) / math.sqrt(shape[1])
        points = self._pack(mean, (2 * across - 1) * rng.uniform(0.5, 2, shape[0]))
        return best_of(points, self.value(points), count)

    def starts(self, count: int, rng: np.random.Generator) -> FloatArray:
        isotropic = Isotropic(self.cos_sin, self.weights, self.blocks[:2])
        fit = self._complex(climb(isotropic, isotropic.origin()[None], Stopping(0, 2, 6)).at)
        # Near its mode the density depends on gamma / sqrt(lambda), so the two move together.
        log_lam = np.array([0, -1.5, 1.5, -0.5, 0.5])
        stretched = self._pack(fit * np.exp(log_lam / 2)[:, None], log_lam)
        rest = max((count - len(log_lam)) // 3, 1)
        return np.vstack(
            [stretched, self._axial(rest + 1, rng), self.neighbours(stretched, rest, rng)]
        )

    def neighbours(self, at: FloatArray, count: int, rng: np.random.Generator) -> FloatArray:
        # For short mean vectors, a quarter turn with 1 / lambda is almost the same density.
        turns = np.where(np.arange(count) % 4 == 3, rng.integers(1, 4, count), 0)[:, None]
        at = at[np.arange(count) % len(at)]
        mean = self._complex(at) * 1j**turns * np.exp(rng.normal(0, 0.3, (count, 1)))
        turned = np.hstack([mean.real, mean.imag, at[:, self.spans[2]] * (-1.0) ** turns])
        return super().neighbours(turned, count, rng)

    def is_clear(self, maxima: Maxima) -> bool:
        """Clear where all that come near the best are its own ripples, which `refine` sorts out."""
        close = maxima.at[maxima.value > maxima.value[0] - 4]
        mean = self._complex(close)
        lengths = np.linalg.norm(mean, axis=1)
        alike = (mean @ mean[0].conj()).real > 0.9 * lengths * lengths[0]
        # Short mean vectors show their axis long before they show which way along it they point.
        firm = self.n * min(lengths[0], 1.5) ** 2 > 35 * self.size
        smooth = np.abs(mean[0] @ self.blocks[0]).min() > 0.3 * lengths[0]
        return bool(
            alike.all()
            and ((self.n >= 3 * _NEAR_ROWS and firm) or (smooth and self.n > 15 * self.size))
        )

    def refine(self, maxima: Maxima, rng: np.random.Generator) -> Maxima:
        """Search the ripples round the best maximum. Only rows near zero make them."""
        for _ in range(3):
            ripples = _Ripples.around(self, maxima.at[0])
            if ripples is None:
                break
            points = ripples.draw(16 * 32, rng)
            starts = best_of(points, ripples.value(points), 16)
            local = distinct(ripples.near, climb(ripples, starts, _FINE, lag=0.5), most=3)
            moved = np.abs(local.value - ripples.value(maxima.at[:1])) > 0.002
            hopeful = local.at[moved & (local.value > local.value[0] - 0.4)]
            found = ascend(self, hopeful) if len(hopeful) else maxima
            gain, maxima = found.value[0] - maxima.value[0], _merged(found, maxima)
            if gain < 0.02:
                break
        return maxima


def _merged(new: Maxima, old: Maxima) -> Maxima:
    fresh = np.abs(old.value[:, None] - new.value).min(axis=1) > 0.002
    at, value = np.vstack([new.at, old.at[fresh]]), np.append(new.value, old.value[fresh])
    order = np.argsort(-value)[:8]
    return Maxima(at[order], value[order], new.hits)


@dataclass(frozen=True, eq=False)
class _Ripples:
    """A cheap likelihood near `centre`: exact for the rows nearest zero, quadratic for the rest."""

    near: Generalised
    centre: FloatArray
    gradient: FloatArray
    hessian: FloatArray
    spread: FloatArray
    """Turns standard normal draws into draws of about one standard error."""

    @classmethod
    def around(cls, model: Generalised, at: FloatArray) -> "_Ripples | None":
        """None where no mean vector comes near zero, or the rows are too few to gain by it."""
        if model.n < 3 * _NEAR_ROWS:
            return None
        x = model.blocks[0]
        mean = at[: 2 * len(x)].reshape(2, -1) @ x
        room = np.einsum("ij,ij->j", mean, mean) / np.einsum("ij,ij->j", x, x)
        rows = np.argpartition(room, _NEAR_ROWS)[:_NEAR_ROWS]
        near = model.take(rows)
        _, gradient, hessian = map(
            np.subtract, model.derivatives(at[None]), near.derivatives(at[None])
        )
        if not np.isfinite(hessian).all():
            return None
        values, vectors = np.linalg.eigh(-hessian[0])
        values = np.maximum(np.abs(values), 1.0)
        spread = vectors / np.sqrt(values)
        # Half the derivative of gamma^2; gamma is five standard errors from zero, or it is near.
        outward = (mean[:, None, rows] * x[:, rows]).reshape(2 * len(x), -1).T
        error = np.linalg.norm(outward @ spread[: 2 * len(x)], axis=1)
        if ((mean[:, rows] ** 2).sum(axis=0) > 5 * error).all():
            return None
        return cls(near, at, gradient[0], -(vectors * values) @ vectors.T, spread)

    def draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        normal = rng.normal(size=(count, len(self.centre))) * log_uniform(rng, 0.3, 1.5, count)
        return self.centre + normal @ self.spread.T

    def scale(self, at: FloatArray) -> FloatArray:
        return np.broadcast_to(2 * np.linalg.norm(self.spread, axis=1), at.shape)

    def _far(self, at: FloatArray) -> tuple[FloatArray, FloatArray]:
        shift = at - self.centre
        slope = self.gradient + shift @ self.hessian
        return ((self.gradient + slope) * shift).sum(axis=1) / 2, slope

    def value(self, at: FloatArray) -> FloatArray:
        return self.near.value(at) + self._far(at)[0]

    def derivatives(self, at: FloatArray) -> Derivatives:
        (value, gradient, hessian), (level, slope) = self.near.derivatives(at), self._far(at)
        return value + level, gradient + slope, hessian + self.hessian
