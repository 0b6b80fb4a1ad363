"""Generalised von Mises leaves, which are tested, split and fitted from sums of harmonics.

Each fit has one row's worth of the uniform mixed in. That keeps a small or rounded leaf finite,
and leaves a little mass for the directions that its rows happened to miss.
"""

from dataclasses import dataclass, replace

import numpy as np

from circtrees._jit import jit, prefetch
from circtrees._types import FloatArray, IntArray
from circtrees.errors import Note
from circtrees.families import (
    EXACT,
    Family,
    GeneralisedVonMises,
    as_pairs,
    circle_table,
    integrate,
    match_moments,
    powers,
    row_weight,
    von_mises_table,
)
from circtrees.tree.growth._general import Candidate, Fit, Grower, grow_general
from circtrees.tree.growth._harmonic_search import (
    Parent,
    best_harmonic_split,
    new_children,
    refit,
)
from circtrees.tree.growth._leaves import FamilyLeaves, LeafModel
from circtrees.tree.growth._missing import part_missing
from circtrees.tree.growth._nodes import FittedNodes
from circtrees.tree.growth._rules import Rules
from circtrees.tree.growth._sorted import AHEAD, cumulate
from circtrees.tree.growth._steps import cumulate_sizes
from circtrees.tree.growth._training import Training

_ARC_GRID = 32  # Each step's criterion is nearly linear, so moving an arc's ends finishes the job.


@dataclass(frozen=True)
class HarmonicLeaves(FamilyLeaves):
    """A generalised von Mises with so many harmonics in each leaf."""

    shown_by_modes = True

    def loss(self, forecast: Family, theta: FloatArray) -> FloatArray:
        """The CRPS under arc distance is blind to every even harmonic."""
        return forecast.log_score(theta)

    def notes(self, nodes: FittedNodes, leaf: IntArray, training: Training) -> list[Note]:
        return []


def grow_from_harmonics(training: Training, leaves: LeafModel, rules: Rules) -> FittedNodes:
    nodes = grow_general(training, leaves, rules._replace(arc_grid=_ARC_GRID), _HarmonicGrower)
    return replace(nodes, coefficients=GeneralisedVonMises._polar(nodes.coefficients))


@jit
def _set_scores(
    rows: IntArray,
    points: FloatArray,
    parent: Parent,
    scores: FloatArray,
    outer: FloatArray,
    information: FloatArray,
) -> float:
    """Set the node's mean and frame, its scores, and their two covariances. Returns its weight.

    Each harmonic is measured from its own direction, so the scores are those of `mu` and `kappa`.
    """
    mean, frame, size = parent.mean, parent.frame, len(parent.mean)
    covariance, weight = np.empty((size, size)), 0.0
    integrate(parent.natural, parent.circle, mean, covariance)
    for i in range(0, size, 2):
        angle = np.arctan2(parent.natural[i + 1], parent.natural[i])
        frame[i, i], frame[i, i + 1] = -np.sin(angle), np.cos(angle)
        frame[i + 1, i], frame[i + 1, i + 1] = np.cos(angle), np.sin(angle)
    for a in range(size):
        mean[a] = 0.0
        for b in range(size):
            outer[a, b] = information[a, b] = 0.0
            for i in range(a & ~1, (a | 1) + 1):
                for j in range(b & ~1, (b | 1) + 1):
                    information[a, b] += frame[a, i] * covariance[i, j] * frame[b, j]
    for r in range(len(rows)):
        prefetch(points, rows[min(r + AHEAD, len(rows) - 1)])
        row = np.uint64(rows[r])
        scores[r, 0], weight = points[row, 0], weight + points[row, 0]
        for a in range(size):
            scores[r, a + 1] = points[row, a + 1]
            mean[a] += points[row, 0] * points[row, a + 1]
    for a in range(size):
        mean[a] /= weight
    for r in range(len(rows)):
        for i in range(0, size, 2):
            cos, sin = scores[r, i + 1] - mean[i], scores[r, i + 2] - mean[i + 1]
            scores[r, i + 1] = frame[i, i] * cos + frame[i, i + 1] * sin
            scores[r, i + 2] = frame[i + 1, i] * cos + frame[i + 1, i + 1] * sin
        for a in range(size - 1, -1, -1):
            weighted = scores[r, 0] * scores[r, a + 1]
            for b in range(a + 1):
                outer[a, b] += weighted * scores[r, b + 1]
            scores[r, a + 1] = weighted
    for a in range(size):
        for b in range(a + 1):
            outer[a, b] = outer[b, a] = outer[a, b] / weight
    return weight


class _HarmonicGrower(Grower):
    """Its fits hold natural parameters."""

    def __init__(self, training: Training, leaves: LeafModel, rules: Rules) -> None:
        super().__init__(training, leaves, rules)
        size = len(leaves.names)
        harmonics = as_pairs(powers(training.theta, size // 2))
        self.points = np.column_stack([training.weights, harmonics])
        self.outer, self.information = np.empty((2, size, size))
        arrays = np.zeros(size), np.zeros(size), np.zeros((size, size)), self.space.precision
        one_row = 1.0 if rules.sampling else row_weight(training.weights)
        self.parent = Parent(*arrays, one_row, circle_table(), von_mises_table())
        self.weight = 0.0

    def fit(self, rows: IntArray, parent: FloatArray | None) -> Fit:
        weights, one_row = self.points[rows, 0], self.parent.row_weight
        natural, total = np.zeros(len(self.outer)), float(weights.sum())
        mean, uniform = weights @ self.points[rows, 1:] / total, one_row / (total + one_row)
        return natural, total * match_moments(mean, uniform, natural, self.parent.circle, EXACT)[0]

    def set_scores(
        self, slots: slice, coefficients: FloatArray
    ) -> tuple[FloatArray, FloatArray, float]:
        self.parent.natural[:] = coefficients
        rows, scores = self.space.rows[slots], self.space.scores[slots]
        self.weight = _set_scores(
            rows, self.points, self.parent, scores, self.outer, self.information
        )
        return self.outer, self.information, self.weight

    def search(self, j: int, start: int, stop: int, parent: FloatArray) -> Candidate | None:
        space, keys = self.space, self.space.keys[j, start:stop]
        runs, observed = cumulate(keys, space.scores, space.sums)
        cumulate_sizes(keys, space.units, space.sizes)
        best, place = new_children(runs, len(parent)), (space.sums, space.sizes, runs, observed)
        if space.on_missing[j]:
            part_missing(runs, best.left)
            best.natural[:] = parent
            refit(space.sums, runs, self.parent, best, EXACT)
        elif not best_harmonic_split(self.data.kinds[j], *place, self.rules, self.parent, best):
            return None
        logliks = best.totals.prod(axis=1) * self.weight / space.sums[runs, 0]
        return Candidate(best.left, observed, tuple(zip(best.natural, logliks, strict=True)))
