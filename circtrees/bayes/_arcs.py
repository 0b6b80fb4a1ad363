"""Statistics of draws on the circle. Arrays of (chain, draw, quantity) in, one value each out."""

import math
from typing import Any

import arviz as az
import numpy as np
import xarray as xr

from circtrees._types import BoolArray, FloatArray
from circtrees.angles import TAU, wrap

COLUMNS = ("mean", "sd", "hdi_low", "hdi_high", "mcse_mean", "ess_bulk", "ess_tail", "r_hat")
_LEAST_DRAWS = 4
_END = 0.2  # How near, in radians, a draw must be to the end of a turn to count as at it.


def mean_direction(theta: FloatArray, axis: int | tuple[int, ...]) -> FloatArray:
    """The circular mean along `axis`."""
    return wrap(np.arctan2(np.sin(theta).mean(axis=axis), np.cos(theta).mean(axis=axis)))


def shortest_span(
    values: FloatArray, level: float, *, circular: bool
) -> tuple[FloatArray, FloatArray]:
    """The shortest interval, or arc going upwards, that holds `level` of each column."""
    count = len(values)
    inside = min(math.floor(level * count), count - 1)
    ends = np.sort(wrap(values) if circular else values, axis=0)
    if circular:
        ends = np.concatenate([ends, ends[:inside] + TAU])
    first = np.argmin(ends[inside:] - ends[: len(ends) - inside], axis=0)
    columns = np.arange(values.shape[1])
    low, high = ends[first, columns], ends[first + inside, columns]
    return low, wrap(high) if circular else high


def _by_arviz(
    function: Any, draws: FloatArray, least_chains: int = 1, **options: Any
) -> FloatArray:
    """An ArviZ diagnostic of each quantity; NaN where there is too little, or nothing moves."""
    result = np.full(draws.shape[2], np.nan)
    moving = np.ptp(draws, axis=(0, 1)) > 0
    if draws.shape[0] >= least_chains and draws.shape[1] >= _LEAST_DRAWS and moving.any():
        data = xr.Dataset({"x": (("chain", "draw", "quantity"), draws[..., moving])})
        with np.errstate(divide="ignore", invalid="ignore"):
            result[moving] = function(data, **options)["x"].to_numpy()
    return result


def _mixing(draws: FloatArray) -> FloatArray:
    """Bulk ESS, tail ESS and R-hat, as three rows."""
    return np.array(
        [
            _by_arviz(az.ess, draws, method="bulk"),
            _by_arviz(az.ess, draws, method="tail", prob=(0.05, 0.95)),
            _by_arviz(az.rhat, draws, least_chains=2),
        ]
    )


def _on_grid(values: FloatArray) -> FloatArray:
    """Whole numbers, so that the rounding error of a rotation cannot break a tie in the ranks."""
    return np.round(values * 2.0**30 / np.maximum(np.abs(values).max(axis=(0, 1)), 1e-5))


def describe_line(draws: FloatArray, level: float) -> FloatArray:
    """The usual summary of draws on the real line, with a row for each of `COLUMNS`."""
    pooled = draws.reshape(-1, draws.shape[2])
    sd = pooled.std(axis=0, ddof=1) if len(pooled) > 1 else np.full(draws.shape[2], np.nan)
    low, high = shortest_span(pooled, level, circular=False)
    error = _by_arviz(az.mcse, draws, method="mean")
    return np.array([pooled.mean(axis=0), sd, low, high, error, *_mixing(draws)])


def describe_spread(pooled: FloatArray, level: float) -> FloatArray:
    """Four rows: each column's mean direction, circular sd, and ends of the shortest arc."""
    mean = mean_direction(pooled, 0)
    variance = np.minimum(2 * (np.sin((pooled - mean) / 2) ** 2).mean(axis=0), 1 - 1e-16)
    sd = np.sqrt(-2 * np.log1p(-variance)) if len(pooled) > 1 else np.full(len(mean), np.nan)
    return np.array([mean, sd, *shortest_span(pooled, level, circular=True)])


def describe_circle(draws: FloatArray, level: float) -> FloatArray:
    """The same for angles. It turns with the draws, and its diagnostics do not change."""
    mean, sd, low, high = describe_spread(draws.reshape(-1, draws.shape[2]), level)
    deviation = wrap(draws - mean)
    mixing = _mixing(_on_grid(deviation))
    # A chain that sits opposite the mean straddles the cut, where it looks well mixed. Its
    # distance from the mean gives it away.
    wide = (np.abs(deviation) > math.pi / 2).any(axis=(0, 1))
    distance = _mixing(_on_grid(np.abs(deviation[..., wide])))
    mixing[:2, wide] = np.fmin(mixing[:2, wide], distance[:2])
    mixing[2, wide] = np.fmax(mixing[2, wide], distance[2])
    error = _by_arviz(az.mcse, np.sin(deviation), method="mean") * np.exp(sd**2 / 2)
    return np.array([mean, sd, low, high, np.minimum(error, math.pi), *mixing])


def looks_wrapped(pooled: FloatArray) -> BoolArray:
    """Which columns of draws look like radians that a summary on the line would get wrong."""
    low, high = pooled.min(axis=0), pooled.max(axis=0)
    deviation = wrap(pooled - mean_direction(pooled, 0))
    tighter = deviation.std(axis=0) < 0.9 * pooled.std(axis=0)
    # One turn, with draws at both of its ends.
    start = np.where(low < -_END, -math.pi, 0.0)
    fills = (low > start - 1e-6) & (high < start + TAU + 1e-6) & (high - low > TAU - _END)
    ends = np.minimum((pooled < low + _END).mean(axis=0), (pooled > high - _END).mean(axis=0))
    # Or one heap, of which parts lie whole turns apart.
    split = (np.abs(deviation).max(axis=0) < math.pi / 2) & (high - low > math.pi)
    split &= (np.abs(pooled - np.median(pooled, axis=0)) > 1.5).mean(axis=0) > 0.002
    whole = (pooled == np.round(pooled)).all(axis=0)
    return ((fills & (tighter | (ends > 0.01))) | (split & tighter)) & ~whole
