"""A forecast of any shape, pooled from several and sharpened, as held-out angles called for.

The sources are the calibrated von Mises; the held-out errors of rows with as long a vector; and, in
a forest, each subforest's neighbours. Every source is tried under kernels of several widths. The
pool of all these with the best log score is then raised to a power, since averaging blurs.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.optimize import minimize_scalar

from circtrees import special
from circtrees._types import ComplexArray, FloatArray
from circtrees.angles import TAU, wrap
from circtrees.data import Dependence
from circtrees.ensemble._spread import Spread
from circtrees.errors import InputError
from circtrees.families import powers

_MOST_DEGREE = 256
_FOLDS = 5
_MOST_KNOTS = 8
_EM_STEPS = 200
_NEGLIGIBLE = 0.005  # A member of the pool with less weight is not worth its harmonics.
_SHARPENINGS = 0.5, 2.0
_BLOCK = 2**21  # Values on grids that are held at once.


def kernel(degree: int) -> FloatArray:
    """The moments of the Fejer-Korovkin kernel: the sharpest of its degree that is not negative."""
    step = math.pi / (degree + 2)
    angle = np.arange(1, degree + 1) * step
    return (1 - angle / math.pi) * np.cos(angle) + np.sin(angle) / math.tan(step) / (degree + 2)


def degree_needed(misses: FloatArray, step: float | None) -> float:
    """At this degree a kernel is half as wide as the median miss, and draws no comb on a grid."""
    most = max(6 / max(float(np.median(np.abs(wrap(misses)))), 1e-3), 32)
    return min(most, max(TAU / step - 2, 2)) if step else most


def _tents(lengths: FloatArray, knots: FloatArray) -> FloatArray:
    """Each row's weights on the knots, for linear interpolation."""
    return np.column_stack([np.interp(lengths, knots, one) for one in np.eye(len(knots))])


def _mean_errors(tents: FloatArray, errors: ComplexArray, weights: FloatArray) -> ComplexArray:
    """Their moments at each knot, with one row's worth of the uniform."""
    return (tents.T * weights) @ errors / (weights @ tents + 1)[:, None]


def _on_grid(moments: ComplexArray) -> FloatArray:
    """The density times 2 pi, on a grid that holds twice these harmonics."""
    size = fft.next_fast_len(4 * moments.shape[1] + 2, real=True)
    spectrum = np.hstack([np.ones((len(moments), 1)), moments.conj()])
    return np.maximum(fft.irfft(spectrum, size) * size, 1e-12)


def _sharpened(moments: ComplexArray, power: float) -> ComplexArray:
    """The moments of f ** power. It is made as the square of a series, so it cannot go below 0."""
    degree, grid = moments.shape[1], _on_grid(moments)
    root = fft.irfft(fft.rfft(grid ** (power / 2))[:, : degree + 1], grid.shape[1])
    spectrum = fft.rfft(root * root)
    return spectrum[:, 1 : 2 * degree + 1].conj() * (1 / spectrum[:, :1].real)


@dataclass(frozen=True, eq=False)
class Smoothing:
    """All that a smooth forecast needs beyond the row's mean vector and its neighbours."""

    knots: FloatArray
    """Lengths of mean vectors, in rising order."""
    errors: ComplexArray
    """For each knot, the moments of the angle about the predicted direction."""
    filters: FloatArray
    """For each source, its weights times its kernels' moments."""
    sharpening: float
    uniform: float
    """The share of the uniform, which keeps every angle possible."""

    def __post_init__(self) -> None:
        sound = self.knots.ndim == 1 and self.filters.ndim == 2 and len(self.filters) >= 2
        sound = (
            sound
            and self.errors.shape == (len(self.knots), self.filters.shape[1])
            and self.errors.size > 0
        )
        if not (sound and 0 < self.sharpening <= _SHARPENINGS[1] and 0 <= self.uniform <= 1):
            raise InputError("The forecast's calibration is not whole. Fit or save it again.")

    @property
    def degree(self) -> int:
        """How many moments of the neighbours it reads."""
        return max(int(np.count_nonzero(self.filters[2:].any(axis=0))), 1)

    def forecast(
        self, spread: Spread, vectors: ComplexArray, neighbours: Sequence[ComplexArray]
    ) -> ComplexArray:
        """Each row's moments."""
        count = self.filters.shape[1]
        out, size = np.empty((len(vectors), 2 * count), dtype=complex), _BLOCK // (4 * count)
        for first in range(0, len(out), size):
            rows = slice(first, first + size)
            errors = _tents(np.abs(vectors[rows]), self.knots) @ self.errors
            sources = [*_about(spread, vectors[rows], errors), *(own[rows] for own in neighbours)]
            pooled = _filtered(sources, self.filters)
            out[rows] = (1 - self.uniform) * _sharpened(pooled, self.sharpening)
        return out


def _about(spread: Spread, vectors: ComplexArray, errors: ComplexArray) -> list[ComplexArray]:
    """The two sources that are centred on the predicted direction."""
    count, kappa = errors.shape[1], np.nan_to_num(spread.von_mises(vectors).kappa)
    turns = powers(np.angle(vectors), count)
    return [special.bessel_ratios(kappa, count) * turns, errors * turns]


def _filtered(sources: Sequence[ComplexArray], filters: FloatArray) -> ComplexArray:
    total = np.zeros((len(sources[0]), filters.shape[1]), dtype=complex)
    for own, factor in zip(sources, filters, strict=True):
        count = min(own.shape[1], len(factor))
        total[:, :count] += own[:, :count] * factor[:count]
    return total


def _pool(densities: FloatArray, weights: FloatArray, steps: int) -> FloatArray:
    """The columns' weights, by EM. The last is the uniform, which has one row of its own."""
    shares = np.full(densities.shape[1], 1 / densities.shape[1])
    for _ in range(steps):
        shares = shares * ((weights / (densities @ shares)) @ densities)
        shares[-1] += 1
        shares /= shares.sum()
    return shares


def fit_smoothing(
    spread: Spread,
    vectors: ComplexArray,
    rows: Dependence,
    neighbours: Callable[[int], Sequence[ComplexArray]],
    *,
    trusted: bool,
) -> Smoothing | None:
    """None where the errors are too small for a series to follow, and the von Mises must serve.

    The rows were all held out. `neighbours` gives so many of their moments in each subforest.
    `trusted` directions clearly beat chance.
    """
    theta, weights, step = rows.theta, rows.weights, rows.step
    misses, lengths = theta - np.angle(vectors), np.abs(vectors)
    if (needed := degree_needed(misses, step)) > 2 * _MOST_DEGREE:
        return None
    # The surest rows need a finer kernel than the median one, and only neighbours' moments cost.
    near, most = (round(min(d, _MOST_DEGREE)) for d in (needed, degree_needed(misses / 2.5, step)))
    degrees = np.unique([near, most, *(2**k for k in range(1, math.ceil(math.log2(near))))])
    kernels = np.array([np.pad(kernel(degree), (0, most - degree)) for degree in degrees])
    weights = weights / weights.mean()

    count = int(np.clip(math.sqrt(len(theta)) / 12, 1, _MOST_KNOTS))
    knots = np.unique(np.quantile(lengths, np.linspace(0, 1, count)))
    tents, errors = _tents(lengths, knots), powers(misses, most)
    unseen = np.empty(errors.shape, dtype=complex)
    for held in rows.folds(_FOLDS) == np.c_[:_FOLDS]:
        unseen[held] = tents[held] @ _mean_errors(tents[~held], errors[~held], weights[~held])
    sources, back = [*_about(spread, vectors, unseen), *neighbours(near)], powers(-theta, most)

    usable = np.array([degrees <= own.shape[1] for own in sources])
    # A direction that is only chance points away from the cluster that was left out of it. Errors
    # about it would teach the forecast to expect the opposite.
    usable[1] &= trusted
    densities = [
        1 + 2 * (own * back[:, : own.shape[1]]).real @ kernels[fits, : own.shape[1]].T
        for own, fits in zip(sources, usable, strict=True)
    ]
    pooled = _pool(
        np.column_stack([*densities, np.ones(len(theta))]).clip(1e-12), weights, _EM_STEPS
    )
    shares = np.zeros(usable.shape)
    shares[usable] = pooled[:-1] * (pooled[:-1] >= _NEGLIGIBLE)
    filters = shares / (shares.sum() + pooled[-1]) @ kernels
    degree = max(int(np.count_nonzero(filters.any(axis=0))), 1)
    found = _sharpening(_filtered(sources, filters[:, :degree]), back[:, :degree], weights)
    table = _mean_errors(tents, errors, weights)
    return Smoothing(knots, table[:, :degree].copy(), filters[:, :degree].copy(), *found)


def _sharpening(
    pooled: ComplexArray, back: ComplexArray, weights: FloatArray
) -> tuple[float, float]:
    """The power with the best log score, and the share of the uniform that goes with it."""
    logs = np.log(_on_grid(pooled), dtype=np.float32)
    seen = np.maximum(1 + 2 * (pooled * back).real.sum(axis=1), 1e-12)

    def score(power: float) -> tuple[float, float]:
        sharp = seen**power / np.exp(np.float32(power) * logs).mean(axis=1)
        densities = np.column_stack([sharp, np.ones(len(sharp))])
        shares = _pool(densities, weights, _EM_STEPS // 4)
        return float(weights @ np.log(densities @ shares)), float(shares[-1])

    best = minimize_scalar(lambda p: -score(p)[0], bounds=_SHARPENINGS, options={"xatol": 0.01}).x
    return float(best), score(best)[1]
