"""The steps of growing that every leaf model shares: test a node, pick a variable, split it."""

import math
from typing import NamedTuple

import numpy as np

from circtrees._jit import jit, jit_with
from circtrees._types import BoolArray, FloatArray, IntArray
from circtrees.data import ANGLE_RESOLUTION
from circtrees.tree.growth._instability import (
    by_levels,
    score_precision,
    test_levels,
    test_order,
)
from circtrees.tree.growth._missing import (
    as_two_levels,
    either_part,
    may_part_missing,
    observed_covariance,
)
from circtrees.tree.growth._pvalues import adjust
from circtrees.tree.growth._rare_levels import allow_for_rare_levels
from circtrees.tree.growth._rules import CATEGORICAL, CIRCULAR, Rules
from circtrees.tree.growth._sorted import cumulate, mark, move_rows, partition
from circtrees.tree.growth._splits import LEAF, Splits


class Workspace(NamedTuple):
    """Arrays that are reused from node to node."""

    keys: IntArray
    rows: IntArray
    """The training row in each slot."""
    moved: IntArray
    scores: FloatArray
    sums: FloatArray
    units: FloatArray
    """A column of ones where a leaf's size is its number of rows, and else empty."""
    sizes: FloatArray
    """Column 0 has the runs' cumulated sizes. Where those are weights, this is `sums` itself."""
    precision: FloatArray
    run_left: BoolArray
    run_slot: IntArray
    slot_left: BoolArray
    scratch: IntArray
    shuffled: IntArray
    statistic: FloatArray
    log_p: FloatArray
    on_missing: BoolArray
    """Whether being missing tells more than the variable's values do."""
    priority: FloatArray
    """Significant variables are tried from the lowest of these."""
    spent: BoolArray


class Nodes(NamedTuple):
    """Room for a tree's nodes. The first five are those of `Splits`."""

    variable: IntArray
    right: IntArray
    bounds: FloatArray
    default_left: BoolArray
    has_missing: BoolArray
    statistic: FloatArray
    log_p: FloatArray
    """(nodes, variables), NaN where there was no test. A forest gives them no columns."""

    def splits(self, count: int, levels: IntArray) -> Splits:
        arrays = self.variable, self.right, self.bounds, self.default_left, self.has_missing
        variable, right, bounds, default_left, has_missing = (a[:count].copy() for a in arrays)
        return Splits(variable, right, bounds, default_left, has_missing, levels.copy())  # type: ignore[arg-type]


def new_workspace(keys: IntArray, rows: IntArray, coefficients: int, rules: Rules) -> Workspace:
    """A workspace that will reorder `keys`, whose slots hold these training rows."""
    variables, size = keys.shape
    sums = np.zeros((size + 1, coefficients + 1))
    return Workspace(
        keys=keys,
        rows=rows.astype(np.int32),
        moved=np.empty(size, dtype=np.int32),
        scores=np.empty((size, coefficients + 1)),
        sums=sums,
        units=np.ones((size if rules.sampling else 0, 1)),
        sizes=np.zeros((size + 1, 1)) if rules.sampling else sums,
        precision=np.zeros((coefficients, coefficients)),
        run_left=np.zeros(size, dtype=bool),
        run_slot=np.empty(size, dtype=np.int32),
        slot_left=np.empty(size, dtype=bool),
        scratch=np.empty(size, dtype=np.int64),
        shuffled=np.arange(variables),
        statistic=np.empty(variables),
        log_p=np.empty(variables),
        on_missing=np.zeros(variables, dtype=bool),
        priority=np.empty(variables),
        spent=np.empty(variables, dtype=bool),
    )


def new_nodes(rows: int, weight: float, rules: Rules, tests: int) -> Nodes:
    """Room for as many nodes as the rules allow, with `tests` columns of test results."""
    most = int((rows if rules.sampling else weight) / rules.least_leaf * (1 + 1e-6)) + 1
    leaves = min(rows, most, 2 ** min(rules.max_depth, 40))
    size = 2 * leaves - 1
    return Nodes(
        variable=np.full(size, LEAF, dtype=np.int32),
        right=np.zeros(size, dtype=np.int32),
        bounds=np.zeros((size, 2)),
        default_left=np.zeros(size, dtype=bool),
        has_missing=np.zeros(size, dtype=bool),
        statistic=np.full((size, tests), np.nan),
        log_p=np.full((size, tests), np.nan),
    )


@jit
def may_split(size: float, depth: int, least_leaf: float, max_depth: int) -> bool:
    return depth < max_depth and size >= 2 * least_leaf * (1 - 1e-12)


@jit
def rescale(scores: FloatArray, weight: float) -> None:
    """Give a node's sampling weights a mean of 1, so that its tests see as many rows as it has."""
    for i in range(len(scores)):
        for c in range(scores.shape[1]):
            scores[i, c] *= len(scores) / weight


@jit
def cumulate_sizes(keys: IntArray, units: FloatArray, sizes: FloatArray) -> None:
    """After `cumulate`, bring `Workspace.sizes` up to date."""
    if len(units):
        cumulate(keys, units, sizes)


@jit_with(inline="always")
def test_node(
    space: Workspace,
    start: int,
    stop: int,
    kinds: IntArray,
    outer: FloatArray,
    information: FloatArray,
    rules: Rules,
    tables: FloatArray,
    rng: np.random.Generator,
    again: bool,
) -> int:
    """Test `rules.tried` of the variables that vary in the node. Returns how many were tested.

    `outer` and `information` are those of one row's scores. It sets `space.precision`.
    With `again`, the variables are those of the last call.
    """
    count, order, scores, sums = 0, space.shuffled, space.scores, space.sums
    for j in range(len(kinds)):
        space.statistic[j] = space.log_p[j] = space.priority[j] = np.nan
        space.spent[j] = False
    whole = score_precision(outer, information, rules.covariance, rules.tested, space.precision)
    for i in range(len(kinds) if whole else 0):
        if rules.tried < len(kinds) and not again:
            pick = i + int(rng.random() * (len(kinds) - i))
            order[i], order[pick] = order[pick], order[i]
        j = order[i]
        keys = space.keys[j, start:stop]
        if keys[0] >> 32 == keys[-1] >> 32:
            continue
        runs, observed = cumulate(keys, scores, sums)
        values = missing = fair_missing = (np.nan, np.nan)
        precision, rank = space.precision, whole
        if runs > observed:
            cumulate_sizes(keys, space.units, space.sizes)
            if may_part_missing(space.sizes, runs, rules.least_leaf):
                two = as_two_levels(sums, runs)
                missing = fair_missing = test_levels(two, len(two) - 1, precision, rank)
                if not rules.ranks_only:
                    fair_missing = allow_for_rare_levels(
                        missing, keys, scores, two, len(two) - 1, precision, rank
                    )
            present, precision = np.empty(outer.shape), np.empty(outer.shape)
            observed_covariance(keys, scores, sums, runs, observed, outer, present)
            rank = score_precision(present, information, rules.covariance, rules.tested, precision)
        fair = values
        if observed > 1 and rank and by_levels(kinds[j], observed):
            values = fair = test_levels(sums, observed, precision, rank)
            if not rules.ranks_only:
                fair = allow_for_rare_levels(values, keys, scores, sums, observed, precision, rank)
        elif observed > 1 and rank:
            values = fair = test_order(
                kinds[j], sums, observed, precision, rank, rules.trim, rules.least_leaf, tables
            )
        space.statistic[j], space.log_p[j], space.on_missing[j] = either_part(fair, fair_missing)
        # Far in the tail the allowance for rare levels is too cautious to rank large effects by.
        space.priority[j] = either_part(values, missing)[1]
        count += not math.isnan(space.log_p[j])
        if count == rules.tried:
            break
    return count


@jit
def next_variable(
    log_p: FloatArray, priority: FloatArray, spent: BoolArray, tests: int, log_alpha: float
) -> int:
    """The first in priority of the untried variables significant among `tests`; else LEAF."""
    best, least = LEAF, math.inf
    for j in range(len(log_p)):
        ahead = not spent[j] and priority[j] * (1 - 1e-9) + 1e-12 < least
        if ahead and (log_alpha >= 0 or adjust(log_p[j], tests) <= log_alpha):
            best, least = j, priority[j]
    if best != LEAF:
        spent[best] = True
    return best


@jit_with(inline="always")
def record_split(
    space: Workspace,
    nodes: Nodes,
    node: int,
    start: int,
    stop: int,
    columns: FloatArray,
    kinds: IntArray,
    j: int,
    runs: int,
    observed: int,
    levels: IntArray,
    used: int,
    circles: FloatArray,
) -> tuple[int, float, int]:
    """Write down the split in `space.run_left`, and mark each row's side.

    `levels` has room for `runs` entries after `used`. Returns the number of rows and the weight
    that go left, and the new `used`.
    """
    left, sums = space.run_left, space.sums
    count = mark(space.keys[j, start:stop], left, space.slot_left, space.run_slot)
    weight, first, last = sums[runs, 0] if left[runs - 1] else 0.0, 0, observed - 1
    only_missing = True
    for d in range(1, runs):
        if left[d] != left[d - 1]:
            weight += -sums[d, 0] if left[d] else sums[d, 0]
            if d < observed:
                only_missing = False
                first, last = (d, last) if left[d] else (first, d - 1)
    nodes.variable[node] = j
    nodes.has_missing[node] = runs > observed
    nodes.default_left[node] = left[observed] if runs > observed else 2 * weight >= sums[runs, 0]
    if only_missing:
        nodes.bounds[node, 0], nodes.bounds[node, 1] = -math.inf, math.inf
        return count, weight, used
    if kinds[j] == CATEGORICAL:
        for d in range(observed):
            levels[used + d] = 2 * int(columns[j, space.rows[space.run_slot[d]]]) + left[d]
        nodes.bounds[node, 0], nodes.bounds[node, 1] = used, used + observed
        return count, weight, used + observed
    low, high = -math.inf, columns[j, space.rows[space.run_slot[last]]]
    if kinds[j] == CIRCULAR:
        before = columns[j, space.rows[space.run_slot[(first + observed - 1) % observed]]]
        after = columns[j, space.rows[space.run_slot[(last + 1) % observed]]]
        low = _halfway(before, columns[j, space.rows[space.run_slot[first]]], circles[j])
        high = _halfway(high, after, circles[j])
    nodes.bounds[node, 0], nodes.bounds[node, 1] = low, high
    return count, weight, used


@jit
def _halfway(one: float, next_one: float, circle: FloatArray) -> float:
    """The end of an arc between two neighbours on a circle, so that a value joins the nearer.

    It lies a hair past the middle. A value that is exactly halfway then joins the first, whatever
    the rounding error in how it was written, and wherever zero lies.
    """
    start, period = circle[0], circle[1]
    gap = next_one - one + (period if next_one < one else 0.0)
    end = one + gap / 2 + min(gap / 4, ANGLE_RESOLUTION * period)
    return end - period if end > start + period else end


@jit
def with_room(levels: IntArray, needed: int) -> IntArray:
    """`levels`, or a longer copy if it has fewer than `needed` entries."""
    if needed <= len(levels):
        return levels
    longer = np.empty(2 * needed, dtype=np.int32)
    for i in range(len(levels)):
        longer[i] = levels[i]
    return longer


@jit_with(inline="always")
def part_columns(space: Workspace, start: int, middle: int, stop: int, count: int) -> None:
    """Part the rows, and the first `count` columns, by the sides that `record_split` marked."""
    move_rows(space.rows, space.slot_left, start, middle, stop, space.moved, space.scratch)
    for j in range(count):
        partition(space.keys[j, start:stop], space.moved, middle, space.scratch)
