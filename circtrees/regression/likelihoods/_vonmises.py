"""The von Mises likelihood with mu = mu0 + 2 atan(eta) and kappa = exp(t).

The link needs no trigonometry. With h = (theta - mu0) / 2, the sine and cosine of half the
residual are sin h - eta cos h and cos h + eta sin h, over sqrt(1 + eta^2). So `cos_sin` holds the
cosine and sine of half of each response, which also keeps 1 - cos r exact for a small residual.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from circtrees import special
from circtrees._types import FloatArray
from circtrees.families import mean_loglik
from circtrees.regression.optimise._likelihood import Derivatives, Terms, linear
from circtrees.regression.optimise._search import Maxima, Searchable, ascend, best_of, log_uniform

LOG_KAPPA_MAX = math.log(special.KAPPA_MAX)
_STRANDED = 3.0
_RETURNS = np.array([-40, -10, -3, -1, 0, 1, 3])
"""The sizes of x'beta to try for a slope that makes it more than `_STRANDED`."""
_SCREENED = 16
"""How many random starts are looked at for each one that is climbed from."""


def closeness(cos_sin: FloatArray, mu0: FloatArray, eta: FloatArray, derivatives: bool) -> Terms:
    """cos r - 1 for the residual r, and its derivatives in mu0 and eta."""
    cos, sin = np.cos(mu0 / 2), np.sin(mu0 / 2)
    cos_h, sin_h = np.hstack([cos, sin]) @ cos_sin, np.hstack([-sin, cos]) @ cos_sin
    link = 2 / (1 + eta * eta)
    across = sin_h - eta * cos_h
    shared = across * link
    value = shared * -across
    if not derivatives:
        return Terms(value)
    sin_r, bend = shared * (cos_h + eta * sin_h), -1 - value
    pull, cross = sin_r * link, bend * link
    second = {(0, 0): bend, (0, 1): cross, (1, 1): (cross - eta * pull) * link}
    return Terms(value, [sin_r, pull], second)


@dataclass(frozen=True, eq=False)
class _Linked(Searchable):
    """The first two blocks are mu0 and the slopes."""

    triangle: FloatArray
    """Takes the user's slopes to the whitened ones."""

    def scale(self, at: FloatArray) -> FloatArray:
        scale = np.ones(at.shape)
        beta = at[:, self.spans[1]]
        scale[:, self.spans[1]] = np.sqrt(0.25 + (beta * beta).sum(axis=1, keepdims=True))
        return scale

    def refine(self, maxima: Maxima, rng: np.random.Generator) -> Maxima:
        """Fetch back single slopes, such as a level's, that ran up the wrong side of the ridge.

        The link meets itself at infinity, so the way on from there is with the other sign.
        """
        x = np.abs(self.triangle.T @ self.blocks[1][:, :: -(-self.n // 20_000)])
        sizes = x.max(axis=1)
        # A column that touches most rows is in plain view of the search.
        sizes *= (x > 1e-6 * sizes[:, None]).mean(axis=1) < 0.75
        for _ in range(8):
            at = maxima.at[0]
            raw = solve_triangular(self.triangle, at[self.spans[1]], check_finite=False)
            if not len(far := np.flatnonzero(np.abs(raw) * sizes > _STRANDED)):
                break
            targets = np.sign(raw[far, None]) * _RETURNS / sizes[far, None]
            moves = np.zeros((*targets.shape, self.size))
            moves[..., self.spans[1]] = (targets - raw[far, None])[..., None] * self.triangle.T[
                far, None
            ]
            gains = (
                self.value(at + moves.reshape(-1, self.size)).reshape(targets.shape)
                - maxima.value[0]
            )
            helps = gains.max(axis=1) > 1e-3
            if not helps.any():
                break
            # One slope left far out would set the scale of every step, so all such come back.
            taken = helps | (np.abs(raw[far]) * sizes[far] > -_RETURNS[0])
            best = moves[np.arange(len(far)), gains.argmax(axis=1)]
            alone = best[gains.max(axis=1).argmax()]
            maxima = ascend(self, maxima.at[:4], at + alone, at + best[taken].sum(axis=0))
        return maxima


@dataclass(frozen=True, eq=False)
class Location(_Linked):
    """The model with a constant kappa, profiled out.

    Its value is -n/2 log V for the circular variance V of the residuals. That rises with the
    profile likelihood, equals it up to a constant for large kappa, and needs no Bessel function.
    """

    def terms(self, cos_sin: FloatArray, predictors: list[FloatArray], derivatives: bool) -> Terms:
        return closeness(cos_sin, predictors[0], predictors[1], derivatives)

    @functools.cached_property
    def total(self) -> float:
        return float(self.weights.sum())

    def value(self, at: FloatArray) -> FloatArray:
        return -self.total / 2 * np.log(self.variance(at) + 1e-3 * special.VARIANCE_MIN)

    def derivatives(self, at: FloatArray) -> Derivatives:
        value, gradient, hessian = super().derivatives(at)
        variance = 1e-3 * special.VARIANCE_MIN - value / self.total
        kappa = 0.5 / variance
        value = -self.total / 2 * np.log(variance)
        return value, gradient * kappa[:, None], hessian * kappa[:, None, None]

    def variance(self, at: FloatArray) -> FloatArray:
        return -super().value(at) / self.total

    def loglik(self, at: FloatArray, solver: str = "newton_fourier") -> FloatArray:
        """The profile log-likelihood itself."""
        variance = self.variance(at)
        return self.total * mean_loglik(special.kappa_from_variance(variance, solver), variance)

    def with_kappa(self, at: FloatArray, solver: str = "newton_fourier") -> FloatArray:
        """These coefficients followed by the log of their best kappa."""
        kappa = special.kappa_from_variance(self.variance(at), solver)
        return np.column_stack([at, np.log(np.maximum(kappa, 1e-12))])

    def orient(self, beta: FloatArray) -> tuple[FloatArray, FloatArray]:
        """These slopes with their best mu0, and the resultant length of the residuals."""
        cos, sin = np.zeros((2, len(beta)))
        for vectors, rows in self.tiles(len(beta)):
            if vectors.start == 0:
                c, s = self.cos_sin[:, rows]
                response = (np.array([c * c - s * s, 2 * c * s]) * self.weights[rows]).T
                whole = response.sum(axis=0)
            eta = linear(beta[vectors], self.blocks[1][:, rows])
            link = 2 / (1 + eta * eta)
            even, odd = link @ response - whole, (link * eta) @ response
            cos[vectors] += even[:, 0] + odd[:, 1]
            sin[vectors] += even[:, 1] - odd[:, 0]
        if not len(self.blocks[0]):
            return beta, cos
        return np.column_stack([np.arctan2(sin, cos), beta]), np.hypot(cos, sin)

    def origin(self) -> FloatArray:
        return self.orient(np.zeros((1, len(self.triangle))))[0][0]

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
        ways *= log_uniform(rng, 0.3, 100, len(ways)) / np.linalg.norm(ways, axis=1)[:, None]
        screened = self._screen(stretched, len(solved)), self._screen(ways, half)
        return np.vstack([self.origin(), *screened])

    def neighbours(self, at: FloatArray, count: int, rng: np.random.Generator) -> FloatArray:
        width, many = len(self.triangle), count * _SCREENED
        beta = at[np.arange(count).repeat(_SCREENED) % len(at), self.spans[1]]
        # The link meets itself at infinity, so a slope may be better with the other sign.
        raw = solve_triangular(self.triangle, beta.T, check_finite=False).T
        raw *= np.where(rng.random(raw.shape) < 0.3 / width, -1, 1)
        beta = raw @ self.triangle.T * rng.choice([-1, 1], (many, 1))
        size = np.linalg.norm(beta, axis=1, keepdims=True) / math.sqrt(width)
        beta += size * log_uniform(rng, 0.02, 1.5, many) * rng.normal(size=beta.shape)
        stretch = np.exp(rng.normal(0.3, 1.2, (count, 1))).repeat(_SCREENED, axis=0)
        return self._screen(beta * stretch, count)

    def is_clear(self, maxima: Maxima) -> bool:
        best, null = self.loglik(np.vstack([maxima.at[0], self.origin()]), "banerjee")
        return maxima.hits >= 3 and best - null > 15 + 6 * len(self.triangle)


@dataclass(frozen=True, eq=False)
class Joint(_Linked):
    """The whole model. The third block is log kappa."""

    def terms(self, cos_sin: FloatArray, predictors: list[FloatArray], derivatives: bool) -> Terms:
        mu0, eta, log_kappa = predictors
        near = closeness(cos_sin, mu0, eta, derivatives)
        kappa = np.exp(np.minimum(log_kappa, LOG_KAPPA_MAX))
        value = kappa * near.value - (special.log_i0e(kappa) + special.LOG_TAU)
        if not derivatives:
            return Terms(value)
        free = kappa * (log_kappa < LOG_KAPPA_MAX)
        variance, variance_slope = _variance_and_slope(kappa)
        spread = free * (near.value + variance)
        second = {pair: kappa * curve for pair, curve in near.second.items()}
        second |= {(k, 2): free * slope for k, slope in enumerate(near.first)}
        second[2, 2] = spread - free * free * variance_slope
        return Terms(value, [*(kappa * slope for slope in near.first), spread], second)

    @functools.cached_property
    def location(self) -> Location:
        return Location(self.cos_sin, self.weights, self.blocks[:2], self.triangle)

    def lift(self, at: FloatArray) -> FloatArray:
        """Coefficients of the location, followed by those nearest to a constant kappa."""
        log_kappa = self.location.with_kappa(at, "banerjee")[:, -1:].clip(-2)
        z = self.blocks[2]
        one = z.sum(axis=1) if z.shape[1] == 1 else z @ self.weights / self.weights.sum()
        return np.hstack([at, log_kappa * one])

    def origin(self) -> FloatArray:
        return self.lift(self.location.origin()[None])[0]

    def starts(self, count: int, rng: np.random.Generator) -> FloatArray:
        starts = self.location.starts(count, rng)
        return self.lift(np.vstack([ascend(self.location, starts).at, starts[::3]]))

    def neighbours(self, at: FloatArray, count: int, rng: np.random.Generator) -> FloatArray:
        near = self.lift(self.location.neighbours(at, max(count // 2, 1), rng))
        near[::2, self.spans[2]] = at[0, self.spans[2]]
        return near

    def is_clear(self, maxima: Maxima) -> bool:
        return self.location.is_clear(
            Maxima(maxima.at[:, : self.spans[2].start], maxima.value, maxima.hits + 1)
        )


def _variance_and_slope(kappa: FloatArray) -> tuple[FloatArray, FloatArray]:
    """1 - A and A'. The Riccati equation gives the second cheaply, where it does not cancel."""
    variance = special.one_minus_a1(kappa)
    slope = variance * (2 - variance) - (1 - variance) / np.maximum(kappa, 1e-100)
    extreme = (kappa > 1e4) | (kappa < 1e-4)
    if extreme.any():
        slope[extreme] = special.a1_prime(kappa[extreme])
    return variance, slope
