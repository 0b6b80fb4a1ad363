"""Test a node's variables again, taking only its clusters to be independent.

Sampling weights without clusters are the case of one cluster for each row.
"""

import math

import numpy as np

from circtrees._jit import jit, jit_with
from circtrees._types import FloatArray, IntArray
from circtrees.tree.growth._contrasts import (
    Contrasts,
    cut_contrasts,
    harmonic_contrasts,
    level_contrasts,
)
from circtrees.tree.growth._instability import (
    by_levels,
    tested_cuts,
)
from circtrees.tree.growth._missing import either_part, may_part_missing, observed_covariance
from circtrees.tree.growth._pvalues import adjust
from circtrees.tree.growth._rules import CIRCULAR, Rules
from circtrees.tree.growth._sign_flips import sign_flip_test, sum_cells
from circtrees.tree.growth._sorted import cumulate, number_runs
from circtrees.tree.growth._steps import Workspace, cumulate_sizes

_LOG_CLEAR = math.log(0.05)


@jit
def _cluster_ends(rows: IntArray, cluster: IntArray) -> IntArray:
    ends, count = np.empty(len(rows), dtype=np.int64), 0
    for i in range(len(rows)):
        ends[count] = i + 1
        count += i + 1 == len(rows) or cluster[rows[i + 1]] != cluster[rows[i]]
    return ends[:count]


@jit_with(inline="always")
def _test(
    scores: FloatArray,
    run: IntArray,
    ends: IntArray,
    contrasts: Contrasts,
    outer: FloatArray,
    rules: Rules,
) -> tuple[float, float]:
    if len(contrasts.matrix) == 0:
        return 0.0, 0.0
    cells = sum_cells(scores, run, ends, contrasts, rules.sampling)
    return sign_flip_test(cells, contrasts, outer, rules.tested)


@jit_with(inline="always")
def _contrasts_of(kind: int, sums: FloatArray, runs: int, rules: Rules) -> Contrasts:
    if by_levels(kind, runs):
        return level_contrasts(sums, runs, min(1, runs))  # A literal 1 would be compiled apart.
    if kind == CIRCULAR:
        return harmonic_contrasts(sums, runs)
    first, last, _ = tested_cuts(sums, runs, rules.trim, rules.least_leaf)
    return cut_contrasts(sums, runs, first, last)


@jit
def test_by_cluster(
    space: Workspace,
    start: int,
    stop: int,
    kinds: IntArray,
    cluster: IntArray,
    outer: FloatArray,
    rules: Rules,
) -> int:
    """Replace the results of `test_node`. Returns how many variables could be tested.

    The node's rows must be in the order of their clusters, which splitting preserves.
    """
    scores, sums, run = space.scores[start:stop], space.sums, space.moved[start:stop]
    ends, present = _cluster_ends(space.rows[start:stop], cluster), np.empty(outer.shape)
    count = 0
    for j in range(len(kinds)):
        if math.isnan(space.log_p[j]):
            continue
        keys = space.keys[j, start:stop]
        runs, observed = cumulate(keys, space.scores, sums)
        number_runs(keys, space.moved)
        values = missing = (np.nan, np.nan)
        if observed > 1:
            observed_covariance(keys, space.scores, sums, runs, observed, outer, present)
            contrasts = _contrasts_of(kinds[j], sums, observed, rules)
            values = _test(scores, run, ends, contrasts, present, rules)
        if runs > observed:
            cumulate_sizes(keys, space.units, space.sizes)
            if may_part_missing(space.sizes, runs, rules.least_leaf):
                contrasts = level_contrasts(sums, runs, observed)
                missing = _test(scores, run, ends, contrasts, outer, rules)
        space.statistic[j], space.log_p[j], space.on_missing[j] = either_part(values, missing)
        count += not math.isnan(space.log_p[j])
    # The number of clusters bounds a p-value, so a slight but steady effect can have a smaller one
    # than a large effect. Among clear effects, the tests on rows say which is the larger.
    for j in range(len(kinds)):
        clear = adjust(space.log_p[j], count) <= _LOG_CLEAR
        space.priority[j] = space.log_p[j] + (space.priority[j] if clear else 0.0)
    return count
