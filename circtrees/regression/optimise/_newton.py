"""Newton's method with a backtracking search, from many starts at once."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from circtrees._types import FloatArray, IntArray
from circtrees.regression.optimise._likelihood import Surface

REASONS = ("max_iter", "coefficients", "log-likelihood", "stalled")
MAX_ITER, COEFFICIENTS, LOGLIK, STALLED = range(4)
SETTLED = REASONS[COEFFICIENTS], REASONS[LOGLIK]

NOISE = 1e-13
"""A fall of the likelihood by less than this share of it is rounding error."""

Watcher = Callable[[int, FloatArray, float], None]
"""Told of each step: its number, the coefficients after it, and their largest change."""


@dataclass(frozen=True)
class Stopping:
    """Stop when no coefficient moves by more than `tol`, or the likelihood by `ll_tol`."""

    tol: float = 1e-10
    ll_tol: float = 1e-6
    max_iter: int = 500


@dataclass(frozen=True, eq=False)
class Climb:
    """Where each start ended."""

    at: FloatArray
    value: FloatArray
    steps: IntArray
    reason: IntArray
    """An index of `REASONS`."""


def _axes(hessian: FloatArray, scale: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The size of the curvature along each principal axis, and the axes as columns."""
    values, vectors = np.linalg.eigh(hessian * scale[:, :, None] * scale[:, None, :])
    sizes = np.abs(values)
    floor = 1e-14 * sizes.max(axis=1, keepdims=True) + 1e-100
    return np.maximum(sizes, floor), vectors * scale[:, :, None]


def climb(
    surface: Surface,
    starts: FloatArray,
    stopping: Stopping,
    *,
    lag: float = math.inf,
    watch: Watcher | None = None,
) -> Climb:
    """Climb from each row of `starts`. With a `lag` it is a race: failed steps count too, and a
    start that looks set to end that far below the leader is given up.

    Along each axis of the Hessian the step is Newton's, turned uphill and cut to a reach that
    shrinks when a step fails. Cutting axis by axis keeps a flat direction from starving the rest.
    """
    at = np.array(starts, dtype=float)
    count = len(at)
    value = np.full(count, -np.inf)
    curvature, slope = np.ones(at.shape), np.zeros(at.shape)
    axes = np.zeros((*at.shape, at.shape[1]))
    # Outside a race the first steps are short, so that a given start keeps to its own hill.
    reach = np.full(count, 1.0 if lag < math.inf else 0.125)
    steps, reason = np.full(count, -1), np.full(count, MAX_ITER)
    live, history = np.arange(count), []
    while len(live):
        pull, bend = slope[live], curvature[live]
        whole = np.minimum(np.abs(pull) / bend, 1)
        along = np.copysign(np.minimum(whole, reach[live, None]), pull)
        promise = (np.abs(pull) * whole).sum(axis=1) / 2
        step = (axes[live] @ along[:, :, None])[:, :, 0]
        trial = at[live] + step
        reached, gradient, hessian = surface.derivatives(trial)
        before, begun = value[live], steps[live] >= 0
        better = np.isfinite(reached + hessian.sum(axis=(1, 2)))
        better &= reached >= before - NOISE * (np.abs(before) + 1)

        moved = live[better]
        at[moved], value[moved] = trial[better], reached[better]
        steps[moved] += 1
        curvature[moved], axes[moved] = _axes(hessian[better], surface.scale(trial[better]))
        slope[moved] = (gradient[better, None] @ axes[moved])[:, 0]
        length, change = np.abs(along).max(axis=1), np.abs(step).max(axis=1)
        reach[live] = np.where(better, np.minimum(2 * reach[live], 1), length / 3)
        if watch is not None and better[0] and begun[0]:
            watch(int(steps[0]), at[0], float(change[0]))

        level = better & begun & (np.maximum(promise, reached - before) < stopping.ll_tol)
        still = begun & (change <= stopping.tol) & (promise < 1e-3)
        stuck = ~better & (length < 1e-13)
        reason[live[stuck]], reason[live[level]] = STALLED, LOGLIK
        reason[live[still]] = COEFFICIENTS
        done = level | still | stuck | (steps[live] >= stopping.max_iter)
        if lag < math.inf:
            history.append(value.copy())
            if len(history) > 4:
                pace = np.minimum(promise, value[live] - history[-4][live])
                done |= (steps[live] > 1) & (value[live] + 10 * pace < value.max() - lag)
                done |= len(history) > 1.5 * stopping.max_iter
        live = live[~done]
    return Climb(at, value, np.maximum(steps, 0), reason)
