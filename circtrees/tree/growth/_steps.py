"""The steps of growing that every leaf model shares: test a node, pick a variable, split it."""

import math
from typing import NamedTuple

import numpy as np

from circtrees._jit import jit, jit_with
from circtrees._types import BoolArray, FloatArray, IntArray
from circtrees.tree.growth._instability import test_variable
from circtrees.tree.growth._pvalues import adjust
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
    run_left: BoolArray
    run_slot: IntArray
    slot_left: BoolArray
    scratch: IntArray
    shuffled: IntArray
    statistic: FloatArray
    log_p: FloatArray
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


def new_workspace(keys: IntArray, rows: IntArray, coefficients: int) -> Workspace:
    """A workspace that will reorder `keys`, whose slots hold these training rows."""
    variables, size = keys.shape
    return Workspace(
        keys=keys,
        rows=rows.astype(np.int32),
        moved=np.empty(size, dtype=np.int32),
        scores=np.empty((size, coefficients + 1)),
        sums=np.zeros((size + 1, coefficients + 1)),
        run_left=np.zeros(size, dtype=bool),
        run_slot=np.empty(size, dtype=np.int32),
        slot_left=np.empty(size, dtype=bool),
        scratch=np.empty(size, dtype=np.int64),
        shuffled=np.arange(variables),
        statistic=np.empty(variables),
        log_p=np.empty(variables),
        spent=np.empty(variables, dtype=bool),
    )


def new_nodes(rows: int, weight: float, rules: Rules, tests: int) -> Nodes:
    """Room for as many nodes as the rules allow, with `tests` columns of test results."""
    leaves = min(
        rows, int(weight / rules.least_leaf * (1 + 1e-6)) + 1, 2 ** min(rules.max_depth, 40)
    )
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
def may_split(weight: float, depth: int, least_leaf: float, max_depth: int) -> bool:
    return depth < max_depth and weight >= 2 * least_leaf * (1 - 1e-12)


@jit
def clustered_outer(
    rows: IntArray, scores: FloatArray, cluster: IntArray, totals: FloatArray, out: FloatArray
) -> int:
    """Set `out` to the outer product of the scores summed within clusters, per unit of weight.

    `totals` has a row of zeros for each cluster, and is left so. Returns the number of clusters.
    """
    width, weight, count = scores.shape[1], 0.0, 0
    for i in range(len(rows)):
        for c in range(width):
            totals[cluster[rows[i]], c] += scores[i, c]
        weight += scores[i, 0]
    out[:] = 0
    for row in rows:
        g = cluster[row]
        if totals[g, 0] > 0:
            count += 1
            for a in range(1, width):
                for b in range(1, width):
                    out[a - 1, b - 1] += totals[g, a] * totals[g, b] / weight
            totals[g] = 0
    return count


@jit_with(inline="always")
def test_node(
    space: Workspace,
    start: int,
    stop: int,
    kinds: IntArray,
    precision: FloatArray,
    rank: int,
    rules: Rules,
    tables: FloatArray,
    rng: np.random.Generator,
) -> int:
    """Test `rules.tried` of the variables that vary in the node. Returns how many were tested."""
    count, order = 0, space.shuffled
    for j in range(len(kinds)):
        space.statistic[j] = space.log_p[j] = np.nan
        space.spent[j] = False
    for i in range(len(kinds)):
        if rules.tried < len(kinds):
            pick = i + int(rng.random() * (len(kinds) - i))
            order[i], order[pick] = order[pick], order[i]
        j = order[i]
        if space.keys[j, start] >> 32 == space.keys[j, stop - 1] >> 32:
            continue
        runs, observed = cumulate(space.keys[j, start:stop], space.scores, space.sums)
        used = runs if kinds[j] == CATEGORICAL else observed
        if used > 1:
            space.statistic[j], space.log_p[j] = test_variable(
                kinds[j], space.sums, used, precision, rank, rules.trim, rules.least_leaf, tables
            )
            count += 1
            if count == rules.tried:
                break
    return count


@jit
def next_variable(log_p: FloatArray, spent: BoolArray, tests: int, log_alpha: float) -> int:
    """The least stable variable not yet tried, if it is significant among `tests`; else LEAF."""
    best, least = LEAF, math.inf
    for j in range(len(log_p)):
        if not spent[j] and log_p[j] * (1 - 1e-9) + 1e-12 < least:
            best, least = j, log_p[j]
    if best == LEAF or (log_alpha < 0 and adjust(least, tests) > log_alpha):
        return LEAF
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
) -> tuple[int, float, int]:
    """Write down the split in `space.run_left`, and mark each row's side.

    `levels` has room for `runs` entries after `used`. Returns the number of rows and the weight
    that go left, and the new `used`.
    """
    left, sums = space.run_left, space.sums
    count = mark(space.keys[j, start:stop], left, space.slot_left, space.run_slot)
    weight, first, last = sums[runs, 0] if left[runs - 1] else 0.0, 0, observed - 1
    for d in range(1, runs):
        if left[d] != left[d - 1]:
            weight += -sums[d, 0] if left[d] else sums[d, 0]
            if d < observed:
                first, last = (d, last) if left[d] else (first, d - 1)
    nodes.variable[node] = j
    nodes.has_missing[node] = runs > observed
    nodes.default_left[node] = left[observed] if runs > observed else 2 * weight >= sums[runs, 0]
    if kinds[j] == CATEGORICAL:
        for d in range(observed):
            levels[used + d] = 2 * int(columns[j, space.rows[space.run_slot[d]]]) + left[d]
        nodes.bounds[node, 0], nodes.bounds[node, 1] = used, used + observed
        return count, weight, used + observed
    nodes.bounds[node, 0] = (
        columns[j, space.rows[space.run_slot[first]]] if kinds[j] == CIRCULAR else -math.inf
    )
    nodes.bounds[node, 1] = columns[j, space.rows[space.run_slot[last]]]
    return count, weight, used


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
