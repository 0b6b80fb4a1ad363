"""Quantiles and shortest arcs for any `Family`."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from circtrees._types import FloatArray

_STARTS = 48
_GOLDEN = (math.sqrt(5) - 1) / 2


def invert_cdf(family: Any, q: FloatArray, guess: FloatArray | None = None) -> FloatArray:
    """Solve `family._centred_cdf(phi) = q` by Newton steps, bisecting where they stray."""
    shape = np.broadcast_shapes(family.shape, np.shape(q))
    rows = family._take(np.ones(shape, dtype=bool), shape)
    target = np.broadcast_to(q, shape).ravel()
    phi = np.broadcast_to((2 * q - 1) * math.pi if guess is None else guess, shape).flatten()
    active = np.arange(phi.size)
    low, high = np.full(phi.size, -math.pi), np.full(phi.size, math.pi)
    for _ in range(100):
        here = phi[active]
        excess = rows._centred_cdf(here) - target[active]
        low, high = np.where(excess < 0, here, low), np.where(excess > 0, here, high)
        step = here - excess / np.maximum(rows.pdf(rows.location + here), 1e-300)
        moved = np.where((step > low) & (step < high), step, (low + high) / 2)
        going = (np.abs(excess) > 2e-15 * target[active]) & (np.abs(step - here) > 1e-15)
        going &= high - low > 1e-15
        phi[active] = np.where(going, moved, np.where(np.isnan(excess), np.nan, here))
        if not going.any():
            break
        active, rows, low, high = active[going], rows[going], low[going], high[going]
    return phi.reshape(shape)


def shortest_arc(family: Any, level: float) -> tuple[FloatArray, FloatArray]:
    """Start and end, unwrapped, of the shortest arc with mass `level`."""
    if family._symmetric_unimodal:
        half = -family._centred_ppf(np.full(family.shape, (1 - level) / 2))
        return family.location - half, family.location + half

    def width(mass_before: FloatArray) -> FloatArray:
        return family._unrolled_ppf(mass_before + level) - family._unrolled_ppf(mass_before)

    # The width can have several minima: find the best on a grid, then close in by golden section.
    grid = (1 - level) / 2 + np.arange(_STARTS) / _STARTS
    best = grid[np.argmin([width(np.full(family.shape, mass)) for mass in grid], axis=0)]
    inner = golden_section(width, best - 1 / _STARTS, best + 1 / _STARTS)
    return family._unrolled_ppf(inner), family._unrolled_ppf(inner + level)


def golden_section(
    function: Callable[[FloatArray], FloatArray], low: FloatArray, high: FloatArray
) -> FloatArray:
    """Where `function` is least in each bracket, to within a five-millionth of the bracket."""
    inner = low + _GOLDEN * (high - low)
    least = function(inner)
    for _ in range(32):
        wider = high - inner > inner - low
        other = np.where(wider, low + _GOLDEN * (high - low), high - _GOLDEN * (high - low))
        trial = function(other)
        better = trial < least
        loser = np.where(better, inner, other)
        inner, least = np.where(better, other, inner), np.minimum(trial, least)
        low, high = np.where(loser < inner, loser, low), np.where(loser < inner, high, loser)
    return inner
