"""Newton's method in NumPy, from many starts at once."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from circtrees._types import FloatArray, IntArray

ROUNDING = 1e-13  # A change by less than this share of a sum is rounding error.
CAUTIOUS = 0.125  # Short first steps keep a start that the user gave on its own hill.
_LEVEL = 1e-3  # A tiny step is convergence only if a whole one would gain less than this.
_PACE_STEPS = 3  # A start's pace is its gain over this many steps, since one of them may fail.
_BENEFIT = 10  # A start is given up only if this many times its pace would not catch up.

SETTLED = ("coefficients", "log-likelihood")
"""The reasons for stopping that mean convergence."""
REASONS = ("max_iter", *SETTLED, "stalled")

Derivatives = tuple[FloatArray, FloatArray, FloatArray]
"""Value, gradient and Hessian, for each coefficient vector."""
Watcher = Callable[[int, FloatArray, float], None]
"""Told of each step: its number, the coefficients after it, and their largest change."""


class Differentiable(Protocol):
    """A function to maximise. Coefficient vectors are the rows of `coef`."""

    def derivatives(self, coef: FloatArray) -> Derivatives: ...

    def scale(self, coef: FloatArray) -> FloatArray:
        """For each coefficient, the longest step that is worth trying. Zero holds it fixed."""


@dataclass(frozen=True, eq=False)
class Held:
    """An objective with some coefficients held where they start."""

    objective: Differentiable
    held: slice

    def derivatives(self, coef: FloatArray) -> Derivatives:
        return self.objective.derivatives(coef)

    def scale(self, coef: FloatArray) -> FloatArray:
        scale = self.objective.scale(coef)
        scale[:, self.held] = 0
        return scale


@dataclass(frozen=True)
class Stopping:
    """Stop when no coefficient moves by more than `tol`, or the likelihood by `ll_tol`."""

    tol: float = 1e-10
    ll_tol: float = 1e-6
    max_iter: int = 500


@dataclass(frozen=True, eq=False)
class Climb:
    """Where each start ended."""

    coef: FloatArray
    value: FloatArray
    steps: IntArray
    reason: Any
    """For each, one of `REASONS`."""


def _axes(hessian: FloatArray, scale: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The size of the curvature along each principal axis, and the axes as columns."""
    values, vectors = np.linalg.eigh(hessian * scale[:, :, None] * scale[:, None, :])
    sizes = np.abs(values)
    floor = 1e-14 * sizes.max(axis=1, keepdims=True) + 1e-100  # What `eigh` can tell from zero.
    return np.maximum(sizes, floor), vectors * scale[:, :, None]


def newton_step(gradient: FloatArray, hessian: FloatArray, scale: FloatArray) -> FloatArray:
    """The step that `climb` would try at its full trust radius."""
    curvature, axes = _axes(hessian, scale)
    along = np.clip((gradient[:, None] @ axes)[:, 0] / curvature, -1, 1)
    return (axes @ along[:, :, None])[:, :, 0]


def climb(
    objective: Differentiable,
    starts: FloatArray,
    stopping: Stopping,
    *,
    lag: float = math.inf,
    first_radius: float = 1.0,
    watch: Watcher | None = None,
) -> Climb:
    """Climb from each row of `starts`, giving up any that looks set to end `lag` below the best.

    Along each axis of the Hessian the step is Newton's, turned uphill and cut to a trust radius
    that shrinks when a step fails. Cutting axis by axis keeps a flat direction from starving the
    rest.
    """
    coef = np.array(starts, dtype=float)
    count = len(coef)
    value = np.full(count, -np.inf)
    curvature, slope = np.ones(coef.shape), np.zeros(coef.shape)
    axes = np.zeros((*coef.shape, coef.shape[1]))
    radius = np.full(count, first_radius)
    steps, reason = np.full(count, -1), np.full(count, "max_iter", dtype=object)
    live, history = np.arange(count), []
    while len(live):
        pull, bend = slope[live], curvature[live]
        whole = np.minimum(np.abs(pull) / bend, 1)
        along = np.copysign(np.minimum(whole, radius[live, None]), pull)
        predicted = (np.abs(pull) * whole).sum(axis=1) / 2
        step = (axes[live] @ along[:, :, None])[:, :, 0]
        trial = coef[live] + step
        reached, gradient, hessian = objective.derivatives(trial)
        before, begun = value[live], steps[live] >= 0
        better = np.isfinite(reached + hessian.sum(axis=(1, 2)))
        better &= reached >= before - ROUNDING * (np.abs(before) + 1)

        moved = live[better]
        coef[moved], value[moved] = trial[better], reached[better]
        steps[moved] += 1
        curvature[moved], axes[moved] = _axes(hessian[better], objective.scale(trial[better]))
        slope[moved] = (gradient[better, None] @ axes[moved])[:, 0]
        length, change = np.abs(along).max(axis=1), np.abs(step).max(axis=1)
        # It shrinks faster than it grows, so that it cannot cycle between two lengths.
        radius[live] = np.where(better, np.minimum(2 * radius[live], 1), length / 3)
        if watch is not None and better[0] and begun[0]:
            watch(int(steps[0]), coef[0], float(change[0]))

        level = better & begun & (np.maximum(predicted, reached - before) < stopping.ll_tol)
        still = begun & (change <= stopping.tol) & (predicted < _LEVEL)
        stuck = ~better & (length < ROUNDING)
        reason[live[stuck]], reason[live[level]] = "stalled", "log-likelihood"
        reason[live[still]] = "coefficients"
        done = level | still | stuck | (steps[live] >= stopping.max_iter)
        if lag < math.inf:
            history.append(value.copy())
            if len(history) > _PACE_STEPS + 1:
                pace = np.minimum(predicted, value[live] - history[-1 - _PACE_STEPS][live])
                done |= (steps[live] > 1) & (value[live] + _BENEFIT * pace < value.max() - lag)
                done |= len(history) > 1.5 * stopping.max_iter  # Lets one step in three fail.
        live = live[~done]
    return Climb(coef, value, np.maximum(steps, 0), reason)
