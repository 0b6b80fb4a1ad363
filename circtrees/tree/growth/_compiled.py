"""Grow a von Mises tree, whole, in compiled code. Single trees and forests both use it."""

import math
from dataclasses import dataclass

import numpy as np

from circtrees._jit import interruptibly, jit, prefetch
from circtrees._types import FloatArray, IntArray
from circtrees.families import VAR_COS, VAR_SIN, look_up, von_mises_table
from circtrees.special import VARIANCE_MIN
from circtrees.tree.growth._clustered import test_by_cluster
from circtrees.tree.growth._missing import part_missing
from circtrees.tree.growth._pvalues import sup_lm_tables
from circtrees.tree.growth._rules import CATEGORICAL, Rules
from circtrees.tree.growth._search import VON_MISES, best_split
from circtrees.tree.growth._sorted import AHEAD, cumulate
from circtrees.tree.growth._splits import LEAF, Splits
from circtrees.tree.growth._steps import (
    Nodes,
    Workspace,
    cumulate_sizes,
    may_split,
    new_nodes,
    new_workspace,
    next_variable,
    part_columns,
    record_split,
    rescale,
    test_node,
    with_room,
)

_ONE_PEAK = 0.25
"""Below this circular variance the angles lie on a short arc, where their multiples only repeat
what their cosine and sine tell."""
_SHAPE_SIZE = 60  # Ten rows for each coefficient of three harmonics.
_BEYOND_DOUBT = math.log(1e-12)
"""A first harmonic with a lower log p-value is split on at once. Other shapes can wait for the
children, and the large nodes, where this happens, are where their tests cost most."""
_SLOW_FROM = 2_000_000  # With fewer values than this a tree takes well under a second.


@dataclass(frozen=True, eq=False)
class Grown:
    """A tree as it leaves the compiled code."""

    splits: Splits
    moments: FloatArray
    """For each node: weight, mean cosine, mean sine, circular variance, and minus the log of the
    p-value that chose its split."""
    statistic: FloatArray
    log_p: FloatArray


def unit_vectors(theta: FloatArray, weights: FloatArray) -> FloatArray:
    """Weight, cosine and sine, side by side so that one read from memory fetches a row."""
    points = np.empty((len(theta), 3))
    points[:, 0] = weights
    np.cos(theta, out=points[:, 1])
    np.sin(theta, out=points[:, 2])
    return points


def grow_von_mises(
    columns: FloatArray,
    kinds: IntArray,
    keys: IntArray,
    rows: IntArray,
    points: FloatArray,
    cluster: IntArray | None,
    rules: Rules,
    rng: np.random.Generator,
    *,
    keep_tests: bool,
) -> Grown:
    """Grow on the training rows that fill the slots of `keys`. The keys are reordered.

    With `cluster`, each cluster's rows must lie together in `rows`.
    """
    space = new_workspace(keys, rows, 2, rules)
    nodes = new_nodes(len(rows), points[:, 0].sum(), rules, len(kinds) if keep_tests else 0)
    moments = np.zeros((len(nodes.variable), 5))
    tables = von_mises_table(), sup_lm_tables(2)
    arguments = columns, kinds, points, cluster, rules, *tables, rng, space, nodes
    if keys.size < _SLOW_FROM:
        levels = _grow(*arguments, moments)
    else:
        levels = interruptibly(lambda: _grow(*arguments, moments))
    count = 2 * int(np.count_nonzero(nodes.variable != LEAF)) + 1
    kept = (array[:count].copy() for array in (moments, nodes.statistic, nodes.log_p))
    return Grown(nodes.splits(count, levels), *kept)


@jit
def _fit_node(
    rows: IntArray, points: FloatArray, multiple: int, scores: FloatArray, outer: FloatArray
) -> tuple[float, float, float, float, float]:
    """Set a node's scores and their outer product. Returns its moments, and the scores' centre.

    They are those of a `multiple` of the angle. The score for mu is left without its factor kappa,
    which no test depends on.
    """
    weight = x = y = 0.0
    for i in range(len(rows)):
        prefetch(points, rows[min(i + AHEAD, len(rows) - 1)])
        row = np.uint64(rows[i])
        w, c, s = points[row, 0], points[row, 1], points[row, 2]
        for _ in range(multiple - 1):
            c, s = c * points[row, 1] - s * points[row, 2], s * points[row, 1] + c * points[row, 2]
        scores[i, 0], scores[i, 1], scores[i, 2] = w, c, s
        weight, x, y = weight + w, x + w * c, y + w * s
    length = math.sqrt(x * x + y * y)
    cos_mu, sin_mu = (x / length, y / length) if length > 0 else (1.0, 0.0)
    centre = 1 - length / weight
    gaps = aa = ab = bb = 0.0
    for i in range(len(rows)):
        w, c, s = scores[i, 0], scores[i, 1], scores[i, 2]
        # Half the squared chord is 1 - cos(theta - mu), without the cancellation in `centre`.
        gap = 0.5 * ((c - cos_mu) * (c - cos_mu) + (s - sin_mu) * (s - sin_mu))
        a, b = s * cos_mu - c * sin_mu, centre - gap
        scores[i, 1], scores[i, 2] = w * a, w * b
        gaps, aa, ab, bb = gaps + w * gap, aa + w * a * a, ab + w * a * b, bb + w * b * b
    outer[0, 0], outer[1, 1] = aa / weight, bb / weight
    outer[0, 1] = outer[1, 0] = ab / weight
    return weight, x / weight, y / weight, gaps / weight, centre


@jit
def _grow(
    columns: FloatArray,
    kinds: IntArray,
    points: FloatArray,
    cluster: IntArray | None,
    rules: Rules,
    table: FloatArray,
    tables: FloatArray,
    rng: np.random.Generator,
    space: Workspace,
    nodes: Nodes,
    moments: FloatArray,
) -> IntArray:
    """Fill in the nodes, and return `Splits.levels`. Ctrl-C would spoil a returned tuple."""
    outer, information = np.zeros((2, 2)), np.zeros((2, 2))
    levels: IntArray = np.empty(0, dtype=np.int32)
    used = len(levels)  # Numba would compile the callees twice for a literal 0.
    pending = [(0, len(space.rows), 0, LEAF)]
    count, form = 0, int(np.int64(VON_MISES))  # A literal would get its own `best_split`.
    one = int(np.int64(1))
    while pending:
        start, stop, depth, right_of = pending.pop()
        node, count = count, count + 1
        if right_of != LEAF:
            nodes.right[right_of] = node
        rows, scores = space.rows[start:stop], space.scores[start:stop]
        room = count + len(pending) + 2 <= len(moments)
        # Each multiple of the angle is tested in turn, and then the best again if it is not last.
        multiple, last, chosen, least, tests, again = one, 1, 1, math.inf, 0, False
        while True:
            weight, x, y, variance, centre = _fit_node(rows, points, multiple, scores, outer)
            size = len(rows) if rules.sampling else weight
            if not again:
                moments[node, 0], moments[node, 1] = weight, x
                moments[node, 2], moments[node, 3] = y, variance
                room &= may_split(size, depth, rules.least_leaf, rules.max_depth)
                room &= variance > VARIANCE_MIN
                last = rules.harmonics if variance > _ONE_PEAK and size >= _SHAPE_SIZE else 1
            if not room:
                break
            if rules.sampling:
                rescale(scores, weight)
            squares = max(variance, VARIANCE_MIN) * (2 - variance)
            information[0, 0] = look_up(table, VAR_SIN, squares)
            information[1, 1] = look_up(table, VAR_COS, squares)
            tests = test_node(
                space, start, stop, kinds, outer, information, rules, tables, rng, again
            )
            if last <= 1:
                break
            for log_p in space.priority:
                # The k-th harmonic is worth 1 / k^2 of the first, as it is in the CRPS.
                if log_p + 2 * math.log(multiple) < least and variance > VARIANCE_MIN:
                    chosen, least = multiple, log_p + 2 * math.log(multiple)
            if multiple == last == chosen or (multiple == 1 and least < _BEYOND_DOUBT):
                break
            multiple, last = (chosen, 0) if multiple == last else (multiple + 1, last)
            again = True
        if not room:
            continue
        if cluster is not None:  # Numba compiles this branch only for trees that take it.
            tests = test_by_cluster(space, start, stop, kinds, cluster, outer, rules)
        for j in range(nodes.log_p.shape[1]):
            nodes.statistic[node, j], nodes.log_p[node, j] = space.statistic[j], space.log_p[j]

        while True:
            among = tests if rules.bonferroni else 1
            j = next_variable(space.log_p, space.priority, space.spent, among, rules.log_alpha)
            if j == LEAF:
                break
            keys, sums, sizes = space.keys[j, start:stop], space.sums, space.sizes
            runs, observed = cumulate(keys, space.scores, sums)
            cumulate_sizes(keys, space.units, sizes)
            if space.on_missing[j]:
                part_missing(runs, space.run_left)
            elif not best_split(
                kinds[j], table, form, centre, sums, sizes, runs, observed, rules, space.run_left
            ):
                continue
            moments[node, 4] = -space.priority[j]
            if kinds[j] == CATEGORICAL:
                levels = with_room(levels, used + runs)
            going, share, used = record_split(
                space,
                nodes,
                node,
                start,
                stop,
                columns,
                kinds,
                j,
                runs,
                observed,
                levels,
                used,
                rules.circles,
            )
            # Leaves have no use for sorted columns.
            part = going if rules.sampling else share
            larger = max(part, size - part) * (1 + 1e-9)
            more = may_split(larger, depth + 1, rules.least_leaf, rules.max_depth)
            part_columns(space, start, start + going, stop, len(kinds) if more else 0)
            pending.append((start + going, stop, depth + 1, node))
            pending.append((start, start + going, depth + 1, LEAF))
            break
    return levels[:used]
