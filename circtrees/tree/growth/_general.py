"""Grow a tree with any leaf model. Tests and searches are compiled; the fits are the model's."""

from dataclasses import dataclass

import numpy as np

from circtrees._types import BoolArray, FloatArray, IntArray
from circtrees.errors import InputError
from circtrees.families import von_mises_table
from circtrees.tree.growth._clustered import test_by_cluster
from circtrees.tree.growth._leaves import LeafModel
from circtrees.tree.growth._missing import part_missing
from circtrees.tree.growth._nodes import FittedNodes
from circtrees.tree.growth._pvalues import sup_lm_tables
from circtrees.tree.growth._rules import CATEGORICAL, Rules
from circtrees.tree.growth._search import CONTRAST, SQUARES, best_split
from circtrees.tree.growth._sorted import MISSING, cumulate, mark, sort_by_cluster
from circtrees.tree.growth._splits import LEAF
from circtrees.tree.growth._steps import (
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
from circtrees.tree.growth._training import Training

_ROUNDS = 8

Fit = tuple[FloatArray, float]


@dataclass(frozen=True, eq=False)
class Candidate:
    run_left: BoolArray
    observed: int
    """How many of the runs are not that of missing values."""
    fits: tuple[Fit, ...]

    @property
    def loglik(self) -> float:
        return self.fits[0][1] + self.fits[1][1]


def grow_general(
    training: Training, leaves: LeafModel, rules: Rules, kind: "type[Grower] | None" = None
) -> FittedNodes:
    """Grow depth first, as the compiled von Mises grower does."""
    grower = (kind or Grower)(training, leaves, rules)
    size = len(training.theta)
    space, nodes = grower.space, new_nodes(size, training.weights.sum(), rules, len(training.kinds))
    levels: IntArray = np.empty(0, dtype=np.int32)
    used = 0
    pending = [(0, size, 0, LEAF, grower.fit(np.arange(size), None))]
    fits: list[Fit] = []
    weights: list[float] = []
    while pending:
        start, stop, depth, right_of, fit = pending.pop()
        node = len(fits)
        if right_of != LEAF:
            nodes.right[right_of] = node
        fits.append(fit)
        weights.append(float(training.weights[space.rows[start:stop]].sum()))
        held = float(stop - start) if rules.sampling else weights[-1]
        if not may_split(held, depth, rules.least_leaf, rules.max_depth):
            continue
        tests = grower.test(start, stop, fit[0])
        if not tests:
            continue
        nodes.statistic[node], nodes.log_p[node] = space.statistic, space.log_p
        among = tests if rules.bonferroni else 1
        results = space.log_p, space.priority, space.spent
        while (j := next_variable(*results, among, rules.log_alpha)) != LEAF:
            if (best := grower.search(j, start, stop, fit[0])) is None:
                continue
            runs, observed = len(best.run_left), best.observed
            space.run_left[:runs] = best.run_left
            levels = with_room(levels, used + runs)
            place = node, start, stop, training.columns, training.kinds, j
            going, _, used = record_split(
                space, nodes, *place, runs, observed, levels, used, rules.circles
            )
            more = depth + 1 < rules.max_depth  # Leaves have no use for sorted columns.
            part_columns(space, start, start + going, stop, len(training.kinds) * more)
            pending.append((start + going, stop, depth + 1, node, best.fits[1]))
            pending.append((start, start + going, depth + 1, LEAF, best.fits[0]))
            break
    count = len(fits)
    return FittedNodes(
        nodes.splits(count, levels[:used]),
        np.array(weights),
        np.array([coefficients for coefficients, _ in fits]),
        np.array([loglik for _, loglik in fits]),
        nodes.statistic[:count].copy(),
        nodes.log_p[:count].copy(),
    )


class Grower:
    """Tests and split searches for the node in a slice of the sorted columns."""

    def __init__(self, training: Training, leaves: LeafModel, rules: Rules) -> None:
        self.data, self.leaves, self.rules = training, leaves, rules
        self.cluster = training.tested_clusters
        size, k = len(training.theta), len(leaves.names)
        self.space = new_workspace(*sort_by_cluster(training.columns, self.cluster), k, rules)
        self.pair, self.pair_sums = np.zeros((size, 3)), np.zeros((size + 1, 3))
        self.rng = np.random.default_rng(0)  # Never drawn from: a single tree tries every variable.

    def fit(self, rows: IntArray, parent: FloatArray | None) -> Fit:
        data = self.data
        return self.leaves.fit(data.theta[rows], data.regressors[rows], data.weights[rows], parent)

    def test(self, start: int, stop: int, coefficients: FloatArray) -> int:
        """Set the node's scores and test every variable. Returns how many could be tested."""
        space, rules = self.space, self.rules
        outer, information, weight = self.set_scores(slice(start, stop), coefficients)
        if not np.isfinite(outer).all():
            return 0
        if rules.sampling:
            rescale(space.scores[start:stop], weight)
        node = space, start, stop, self.data.kinds
        tests = test_node(
            *node, outer, information, rules, sup_lm_tables(len(outer)), self.rng, False
        )
        return tests if self.cluster is None else test_by_cluster(*node, self.cluster, outer, rules)

    def set_scores(
        self, slots: slice, coefficients: FloatArray
    ) -> tuple[FloatArray, FloatArray, float]:
        """Returns the outer product and the information of one row's scores, and the weight."""
        data, rows = self.data, self.space.rows[slots]
        weights, weighted = data.weights[rows], self.space.scores[slots]
        seen = data.theta[rows], data.regressors[rows], weights
        scores, information = self.leaves.derivatives(coefficients, *seen)
        total = float(weights.sum())
        with np.errstate(all="ignore"):
            # At a bound of the parameters the scores do not sum to zero by themselves.
            scores = scores - weights @ scores / total
            weighted[:] = np.column_stack([weights, weights[:, None] * scores])
            outer = np.ascontiguousarray(scores.T @ weighted[:, 1:] / total)
        return outer, np.ascontiguousarray(information / total), total

    def search(self, j: int, start: int, stop: int, parent: FloatArray) -> Candidate | None:
        """Climb the children's likelihood from the splits that the scores point to.

        With the children's coefficients held fixed, the best split is found exactly in one pass;
        with the split held fixed, the coefficients are refitted. Neither step can lose.
        It leaves the variable's cumulated scores in `space.sums`.
        """
        slots, keys = slice(start, stop), self.space.keys[j, start:stop]
        if self.space.on_missing[j]:
            runs, _ = cumulate(keys, self.space.scores, self.space.sums)
            part_missing(runs, self.space.run_left)
            return self._refit(keys, slots, self.space.run_left[:runs].copy(), parent)
        values, vectors = np.linalg.eigh(self.space.precision)
        whiten = vectors * np.sqrt(values.clip(0))
        main = self.space.scores[slots, 1:] @ whiten @ self._drift(j, keys, whiten)
        location = self.space.scores[slots, 1:2]
        best, seen = None, set()
        for scores in (main, main[:, :1], location):
            run_left = self._propose(j, keys, slots, SQUARES, scores)
            for _ in range(_ROUNDS):
                if run_left is None or run_left.tobytes() in seen:
                    break
                seen.add(run_left.tobytes())
                if (candidate := self._refit(keys, slots, run_left, parent)) is None:
                    break
                if best is None or candidate.loglik > best.loglik + 1e-9:
                    best = candidate
                run_left = self._propose(j, keys, slots, CONTRAST, self._contrast(slots, candidate))
        return best

    def _drift(self, j: int, keys: IntArray, whiten: FloatArray) -> FloatArray:
        """The two directions in which the whitened scores drift most along the variable."""
        runs, _ = cumulate(keys, self.space.scores, self.space.sums)
        sums = self.space.sums[: runs + 1]
        if self.data.kinds[j] == CATEGORICAL:
            steps = np.diff(sums, axis=0)
            drift = steps[:, 1:] / np.sqrt(np.maximum(steps[:, :1], 1e-300))
        else:
            drift = sums[1:, 1:] - sums[1:, 1:].mean(axis=0)
        drift = drift @ whiten
        return np.linalg.eigh(drift.T @ drift)[1][:, ::-1][:, :2]

    def _contrast(self, slots: slice, candidate: Candidate) -> FloatArray:
        """How much better each row does in the left child than in the right."""
        rows = self.space.rows[slots]
        theta, x = self.data.theta[rows], self.data.regressors[rows]
        left, right = (self.leaves.distribution(c, x).logpdf(theta) for c, _ in candidate.fits)
        return (self.data.weights[rows] * (left - right))[:, None]

    def _propose(
        self, j: int, keys: IntArray, slots: slice, form: int, scores: FloatArray
    ) -> BoolArray | None:
        self.pair[slots, 0], self.pair[slots, 1:] = self.space.scores[slots, 0], 0
        self.pair[slots, 1 : 1 + scores.shape[1]] = scores
        runs, observed = cumulate(keys, self.pair, self.pair_sums)
        cumulate_sizes(keys, self.space.units, self.space.sizes)
        sums = self.pair_sums, self.space.sizes if self.rules.sampling else self.pair_sums
        left = np.zeros(runs, dtype=bool)
        table, kind = von_mises_table(), self.data.kinds[j]
        found = best_split(kind, table, form, 0.0, *sums, runs, observed, self.rules, left)
        return left if found else None

    def _refit(
        self, keys: IntArray, slots: slice, run_left: BoolArray, parent: FloatArray
    ) -> Candidate | None:
        mark(keys, run_left, self.space.slot_left, self.space.run_slot)
        rows, left = self.space.rows[slots], self.space.slot_left[slots]
        try:
            fits = self.fit(rows[left], parent), self.fit(rows[~left], parent)
        except InputError:  # Such as a child whose likelihood has no maximum.
            return None
        return Candidate(run_left, len(run_left) - int(keys[-1] >> 32 == MISSING), fits)
