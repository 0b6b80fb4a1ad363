"""Compiled Newton climbs on the projected Cauchy likelihood.

A point is (omega, asinh gamma, log sigma, shear), as in `_derivatives`. A negative gamma stands
for the opposite omega, so gamma = 0 is no edge. The weights sum to 1.
"""

import math

import numpy as np

from circtrees._jit import jit, jit_with
from circtrees._types import BoolArray, FloatArray
from circtrees.families.cauchy._derivatives import at_fixed_lam, row_terms
from circtrees.special import LOG_TAU

_MOST_STEPS = 300  # Enough to cross the whole range of log sigma several times.
_MOST_CUTS = 50  # A step cut to a third this often is below rounding error.
_FLAT = 1e-13  # A gain in the mean log-likelihood below this is rounding error.
_LEVEL = 1e-7  # A climb that sticks with more than this to gain has not converged.
_CONCAVE = 1e-4  # A point that needs more damping than this is a saddle, not a maximum.
_LONGEST_TURN = 0.5  # Maxima in omega lie a quarter turn apart, and a step should not skip one.
_LONGEST_LOG_STEP = 1.5  # The likelihood is far from quadratic over more than this in a log.
_RIDGE = 3.0  # From this asinh gamma the back half of the circle has almost no mass to lose.

_row_terms = jit_with(inline="always")(row_terms)
_at_fixed_lam = jit_with(inline="always")(at_fixed_lam)


@jit_with(fastmath=True)
def sum_terms(
    sample: FloatArray, omega: float, gamma: float, sharpness: float, shear: float, out: FloatArray
) -> tuple[float, ...]:
    """The weighted sums of the derivatives in `row_terms`; its first value goes to `out`.

    `sample` has the rows cosine, sine and weight. The loop has no logarithm, so it vectorises.
    """
    c, s = math.cos(omega), math.sin(omega)
    g0 = g1 = g2 = g3 = h0 = h1 = h2 = h3 = h4 = h5 = h6 = h7 = h8 = h9 = 0.0
    for i in range(sample.shape[1]):
        x, y, w = sample[0, i], sample[1, i], sample[2, i]
        t = _row_terms(x * c + y * s, y * c - x * s, gamma, sharpness, shear)
        out[i] = t[0]
        g0, g1, g2, g3 = g0 + w * t[1], g1 + w * t[2], g2 + w * t[3], g3 + w * t[4]
        h0, h1, h2, h3 = h0 + w * t[5], h1 + w * t[6], h2 + w * t[7], h3 + w * t[8]
        h4, h5, h6 = h4 + w * t[9], h5 + w * t[10], h6 + w * t[11]
        h7, h8, h9 = h7 + w * t[12], h8 + w * t[13], h9 + w * t[14]
    return g0, g1, g2, g3, h0, h1, h2, h3, h4, h5, h6, h7, h8, h9


@jit
def _evaluate(
    sample: FloatArray, point: FloatArray, isotropic: bool, slopes: FloatArray, scratch: FloatArray
) -> float:
    """The mean log-likelihood. `slopes` receives the Hessian, and the gradient as a fifth row."""
    gamma, stretch = math.sinh(point[1]), math.cosh(point[1])
    if isotropic:
        point[2] = -math.log(stretch)
    sums = sum_terms(sample, point[0], gamma, math.exp(-point[2]), point[3], scratch)
    if isotropic:
        sums = _at_fixed_lam(sums, gamma)
    at = 4
    for i in range(4):
        slopes[4, i] = sums[i]
        for j in range(i, 4):
            scale = (stretch if i == 1 else 1.0) * (stretch if j == 1 else 1.0)
            slopes[i, j] = slopes[j, i] = sums[at] * scale
            at += 1
    slopes[1, 1] += gamma * slopes[4, 1]
    slopes[4, 1] *= stretch
    total = 0.0
    for i in range(len(scratch)):
        total += sample[2, i] * math.log(scratch[i])
    return -total - point[2] - LOG_TAU


@jit
def _solve(
    slopes: FloatArray, moving: FloatArray, damping: float, rows: FloatArray, step: FloatArray
) -> bool:
    """The damped Newton step, by elimination in `rows`. False if it would not lead uphill."""
    for i in range(4):
        for j in range(4):
            rows[i, j] = -slopes[i, j] * moving[i] * moving[j]
        # Marquardt's damping, with a floor so that it also acts where the curvature is zero.
        rows[i, i] += damping * (abs(slopes[i, i]) + 1e-3) + (1 - moving[i])
        step[i] = slopes[4, i] * moving[i]
    for i in range(4):
        if not rows[i, i] > 0:
            return False
        for below in range(i + 1, 4):
            factor = rows[below, i] / rows[i, i]
            step[below] -= factor * step[i]
            for j in range(i, 4):
                rows[below, j] -= factor * rows[i, j]
    for i in range(3, -1, -1):
        for j in range(i + 1, 4):
            step[i] -= rows[i, j] * step[j]
        step[i] /= rows[i, i]
    return True


@jit
def _climb(
    sample: FloatArray, point: FloatArray, box: FloatArray, isotropic: bool, scratch: FloatArray
) -> tuple[float, bool]:
    """Move `point` to a maximum. `box` has the rows free (0 or 1), lowest and highest."""
    work = np.empty((17, 4))
    slopes, next_slopes, rows = work[:5], work[5:10], work[10:14]
    step, trial, moving = work[14], work[15], work[16]
    height = _evaluate(sample, point, isotropic, slopes, scratch)
    jump_from = _RIDGE
    for _ in range(_MOST_STEPS):
        for i in range(4):
            pressed = point[i] >= box[2, i] if slopes[4, i] > 0 else point[i] <= box[1, i]
            moving[i] = 0.0 if pressed else box[0, i]
        damping = 0.0
        while not _solve(slopes, moving, damping, rows, step):
            damping = max(4 * damping, _CONCAVE / 100)
            if math.isinf(damping):
                return height, False
        gain = 0.0
        for i in range(4):
            gain += step[i] * slopes[4, i]
        reach = max(abs(step[1]), abs(step[2])) / _LONGEST_LOG_STEP
        length = 1 / max(
            1.0, abs(step[0]) / _LONGEST_TURN, reach, abs(step[3]) / (1 + abs(point[3]))
        )
        # Where every angle is in front, Newton creeps towards gamma = infinity: try the cap.
        jump = not isotropic and abs(point[1]) > jump_from and step[1] * point[1] > 1
        reached = -math.inf
        for _ in range(_MOST_CUTS):
            for i in range(4):
                trial[i] = point[i] + (0.0 if jump else length * step[i])
                trial[i] = min(max(trial[i], box[1, i]), box[2, i])
            if jump:
                trial[1], jump_from = math.copysign(box[2, 1], point[1]), abs(point[1]) + 1
            reached = _evaluate(sample, trial, isotropic, next_slopes, scratch)
            if reached > height or gain < _FLAT:
                break
            length, jump = length if jump else length / 3, False
        stuck = not reached > height
        if reached > height - 10 * _FLAT:
            height, slopes, next_slopes = reached, next_slopes, slopes
            for i in range(4):
                point[i] = trial[i]
        if stuck or gain < _FLAT:
            return height, gain <= _LEVEL and damping <= _CONCAVE
    return height, False


@jit
def climb_all(
    sample: FloatArray, points: FloatArray, box: FloatArray, isotropic: bool
) -> tuple[FloatArray, BoolArray]:
    """Move each row of `points` to a maximum; return the heights and which climbs converged."""
    heights, converged = np.empty(len(points)), np.empty(len(points), np.bool_)
    scratch = np.empty(sample.shape[1])
    for i in range(len(points)):
        heights[i], converged[i] = _climb(sample, points[i], box, isotropic, scratch)
    return heights, converged
