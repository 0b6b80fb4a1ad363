"""Modes and highest-density regions for a flat array of any `Family`.

Each function gives a row for each distribution, padded with NaN.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from circtrees._types import FloatArray, IntArray
from circtrees.angles import TAU, wrap
from circtrees.families._arcs import golden_section

_LEAST_GRID, _MOST_GRID = 360, 4096
_CROWDED = np.geomspace(1e-6, TAU / _LEAST_GRID, 24)  # Round a landmark, where peaks may be narrow.
_LEVEL = 1e-12  # A change of the log density, or of the density, that may be rounding error.
_LEAST_MASS = 1e-9  # A hill with less is lost in the rounding of a CDF.


class _Hills(NamedTuple):
    """Each peak with the troughs on either side, as unwrapped angles in rising order."""

    owner: IntArray
    before: FloatArray
    peak: FloatArray
    after: FloatArray


def _following(owner: IntArray) -> IntArray:
    """The next entry with the same owner, going round to its first."""
    places = np.arange(len(owner))
    last = np.append(owner[1:] != owner[:-1], True)[: len(owner)]
    return np.where(last, np.searchsorted(owner, owner), places + 1)


def _grid(family: Any) -> FloatArray:
    """Angles over one turn, in rising order down the first axis."""
    harmonics = family._harmonics()
    count = int(
        np.clip(4 * harmonics[np.isfinite(harmonics)].max(initial=0), _LEAST_GRID, _MOST_GRID)
    )
    start = np.broadcast_to(family.location, family.shape) - math.pi
    near = np.concatenate([side * _CROWDED + turn for side in (-1, 1) for turn in (0, math.pi)])
    marks = [np.mod(mark - start + near[:, None], TAU) for mark in family._landmarks()]
    even = np.broadcast_to(np.arange(count)[:, None] * TAU / count, (count, len(start)))
    return start + np.sort(np.vstack([even, *marks]), axis=0)


def _hills(family: Any) -> _Hills:
    """A uniform distribution has none, and nor has a missing one."""
    grid = _grid(family)
    logs, grid = family.logpdf(grid), np.vstack([grid, grid[:1] + TAU])
    rise = np.roll(logs, -1, axis=0) - logs
    # A series gives only noise where its density is nearly zero.
    moving = (np.abs(rise) > _LEVEL * (1 + np.abs(logs))) & (
        np.maximum(logs, logs + rise) > math.log(_LEVEL) if family._noisy_tails else True
    )
    owner, step = np.nonzero(moving.T)
    up, later = rise[step, owner] > 0, _following(owner)
    turning = up != up[later]
    low = grid[step, owner][turning]
    high = (grid[step[later] + 1, owner] + TAU * (later <= np.arange(len(later))))[turning]
    owner, is_peak = owner[turning], up[turning]
    if not len(owner):
        return _Hills(owner, low, low, low)
    rows, sign = family[owner], np.where(is_peak, -1, 1)
    turns = golden_section(lambda theta: sign * rows.logpdf(theta), low, high)
    later = _following(owner)
    earlier = np.argsort(later)
    before, after = turns - (turns - turns[earlier]) % TAU, turns + (turns[later] - turns) % TAU
    return _Hills(*(values[is_peak] for values in (owner, before, turns, after)))


def _padded(
    owner: IntArray, merit: FloatArray, values: FloatArray, default: FloatArray
) -> FloatArray:
    """Each owner's rows of `values`, the highest `merit` first; or else its row of `default`."""
    order = np.lexsort((-merit, owner))
    place = np.arange(len(owner)) - np.searchsorted(owner[order], owner[order])
    out = np.full((len(default), place.max(initial=0) + 1, 2), np.nan)
    out[:, 0] = default
    out[owner[order], place] = values[order]
    return out


def _centre(family: Any) -> Any:
    """The location, or NaN where any parameter is."""
    return family.location + 0 * family.logpdf(family.location)


def modes(family: Any) -> FloatArray:
    """(distributions, modes, 2): each mode, the highest first, and the mass of its hill."""
    centre = _centre(family)
    whole = np.column_stack([wrap(centre), 1 + 0 * centre])
    if family._symmetric_unimodal or not len((hills := _hills(family)).owner):
        return whole[:, None]
    rows = family[hills.owner]
    mass = rows._unrolled_cdf(hills.after) - rows._unrolled_cdf(hills.before)
    found, seen = np.column_stack([wrap(hills.peak), mass.clip(0, 1)]), mass > _LEAST_MASS
    return _padded(hills.owner[seen], rows.logpdf(hills.peak)[seen], found[seen], whole)


def _roots(function: Callable[[FloatArray], FloatArray], one: Any, other: Any) -> FloatArray:
    """Where a function of a whole array is zero between two ends; else the end nearer to that."""
    from scipy.optimize.elementwise import find_root

    trial = np.array(one)

    def some(values: FloatArray, places: IntArray) -> FloatArray:
        trial[places] = values
        return function(trial)[places]

    ends = np.minimum(one, other), np.maximum(one, other)
    found = find_root(some, ends, args=(np.arange(len(trial)),), tolerances={"xatol": 1e-12})
    nearer = np.where(np.abs(function(one)) < np.abs(function(other)), one, other)
    return np.where(found.success, found.x, nearer)


def highest_density_region(family: Any, level: float) -> FloatArray:
    """(distributions, arcs, 2): the start and end of each arc, the one with most mass first."""
    if family._symmetric_unimodal:
        return np.column_stack(family.interval(level))[:, None]
    centre = _centre(family)
    even = wrap(centre[:, None] + level * math.pi * np.array([-1, 1]))
    if not len((hills := _hills(family)).owner):
        return even[:, None]
    owners, first, owner = np.unique(hills.owner, return_index=True, return_inverse=True)
    count, sides = len(owner), family[np.tile(hills.owner, 2)]
    peaks, troughs = np.tile(hills.peak, 2), np.append(hills.before, hills.after)

    def ends(height: FloatArray) -> FloatArray:
        """Where each hill rises to this log density, and then where each falls to it."""
        heights = np.tile(height[owner], 2)
        return _roots(lambda theta: sides.logpdf(theta) - heights, troughs, peaks)

    def excess(height: FloatArray) -> FloatArray:
        mass = sides._unrolled_cdf(ends(height))
        return np.bincount(owner, mass[count:] - mass[:count]).astype(float) - level

    # The part of the circle below a density f holds at most 2 pi f.
    lowest = np.full(len(owners), math.log((1 - level) / TAU) - 1)
    tops = sides.logpdf(peaks)
    height = _roots(excess, lowest, np.maximum.reduceat(tops[:count], first))
    theta, heights = ends(height), np.tile(height[owner], 2)
    crossed = (sides.logpdf(troughs) < heights) & (heights <= tops)
    opens, closes = np.flatnonzero(crossed[:count]), np.flatnonzero(crossed[count:])
    # An arc that passes through the start of the grid closes before its owner's first one opens.
    lead = np.searchsorted(owner[opens], owner[opens])
    paired = np.where(closes[lead] < opens[lead], _following(owner[opens]), np.arange(len(opens)))
    arcs = wrap(np.column_stack([theta[opens], theta[count + closes[paired]]]))
    mass = family[hills.owner[opens]].probability(*arcs.T)
    return _padded(hills.owner[opens], mass, arcs, even)
