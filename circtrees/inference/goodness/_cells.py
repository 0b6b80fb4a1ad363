"""Cut each fitted distribution into cells, so that rounded and exact angles are tested alike.

The cells have equal probability, but that their edges move to where rounding changes its answer.
Only a family's CDF, its quantiles and its coefficients are used.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from circtrees._types import BoolArray, FloatArray, IntArray
from circtrees.angles import TAU
from circtrees.data import Lattice
from circtrees.fitting import Derivatives, Stopping, climb
from circtrees.inference.goodness._observations import Observations

CELLS = 64
EMPTY = 1e-10  # A cell with less probability than this has no digits for a derivative.
_NUDGE = 1e-6  # The step of a central difference: far below a width, far above rounding error.
_LEAST = 1e-6  # Stands in for a coefficient of zero, which has no logarithm.
_BLOCK = 512
_DIGITS, _PHASES = 256, 32
"""Rows share a distribution if their coefficients agree to one part in the first, and their places
between two recorded values to one in the second. The test feels such errors only as squares."""
_FINE_ROUNDING = 2  # Steps of up to so many cells bias a variance by under a part in a thousand.


@dataclass(frozen=True, eq=False)
class Partition:
    """Some distributions, with a row in each array, and the weight that fell in their cells."""

    family: Any
    logged: BoolArray
    coef: FloatArray
    """The coefficients, with the positive ones as logarithms."""
    edges: FloatArray
    counts: FloatArray

    def __getitem__(self, rows: Any) -> "Partition":
        return replace(self, coef=self.coef[rows], edges=self.edges[rows], counts=self.counts[rows])

    def blocks(self) -> Iterator[tuple[slice, "Partition"]]:
        for first in range(0, len(self.coef), _BLOCK):
            yield (rows := slice(first, first + _BLOCK)), self[rows]

    def cumulative(self, move: FloatArray | float = 0.0) -> FloatArray:
        """The CDF at each edge and at the first again, with the coefficients moved."""
        coefficients = self.coef + move
        coefficients[:, self.logged] = np.exp(coefficients[:, self.logged])
        below = self.family._from_coefficients(coefficients)._unrolled_cdf(self.edges.T).T
        return np.hstack([below, below[:, :1] + 1])

    def probabilities(self, move: FloatArray | float = 0.0) -> FloatArray:
        return np.diff(self.cumulative(move))

    def scores(self, probabilities: FloatArray) -> FloatArray:
        """The gradient of each cell's log probability, as (distributions, cells, coefficients)."""
        moves = _NUDGE * np.eye(self.coef.shape[1])
        slopes = [self.probabilities(move) - self.probabilities(-move) for move in moves]
        inverse = (probabilities > EMPTY) / np.maximum(probabilities, EMPTY)
        return np.stack(slopes, axis=-1) * inverse[..., None] / (2 * _NUDGE)


@dataclass(frozen=True, eq=False)
class _GroupedLikelihood:
    """The likelihood of the counts, in one move of the coefficients of all the distributions."""

    cells: Partition

    def derivatives(self, coef: FloatArray) -> Derivatives:
        size = coef.shape[1]
        value, gradient, information = (
            np.zeros(len(coef)),
            np.zeros(coef.shape),
            np.zeros((size, size)),
        )
        for _, block in self.cells.blocks():
            block = replace(block, coef=block.coef + coef)
            scores = block.scores(p := block.probabilities())
            value += (block.counts * np.log(np.maximum(p, EMPTY))).sum()
            gradient += np.einsum("gc,gck->k", block.counts, scores)
            expected = block.counts.sum(axis=1, keepdims=True) * p
            information += np.einsum("gc,gck,gcl->kl", expected, scores, scores)
        return value, gradient, -information[None]

    def scale(self, coef: FloatArray) -> FloatArray:
        return np.full(coef.shape, 0.25)


def _shared(
    seen: Observations, lattice: Lattice | None
) -> tuple[FloatArray, IntArray, IntArray, FloatArray]:
    """The distinct coefficients and their leaves; which of them each row has; and its angle.

    Each row is turned, with its distribution, as near to zero as whole steps allow.
    """
    family: Any = seen.fitted
    n, coefficients = len(seen.rows.theta), np.array(family._coefficients, ndmin=2)
    if not family.shape:
        return coefficients, np.zeros(1, dtype=int), np.zeros(n, dtype=int), seen.rows.theta
    leaf = np.zeros(n, dtype=int) if seen.leaf is None else seen.leaf
    turn, phase = coefficients[:, 0].copy(), np.zeros(n)
    if lattice is not None:
        steps, phase = np.divmod(turn / lattice.step, 1)
        turn = lattice.step * steps
    coefficients[:, family._directions(coefficients.shape[1])] -= turn[:, None]
    mantissas, exponents = np.frexp(coefficients[:, 1:].T)
    keys = [leaf, np.floor(phase * _PHASES), *np.rint(mantissas * 2 * _DIGITS), *exponents]
    which = pd.Series(leaf).groupby(keys).ngroup().to_numpy()
    one = np.empty(which.max() + 1, dtype=int)
    one[which] = np.arange(n)
    return coefficients[one], leaf[one], which, seen.rows.theta - turn


def cut(seen: Observations, lattice: Lattice | None) -> tuple[Partition, IntArray, IntArray]:
    """The cells, the leaf of each distribution, and the place of each row in the flattened counts.

    Coarse rounding biases a fit that took the angles as exact. So each leaf's coefficients are
    then moved to where the likelihood of its counts is highest.
    """
    family: Any = seen.fitted
    coef, leaf, which, theta = _shared(seen, lattice)
    own, shares = family._from_coefficients(coef), np.arange(1, CELLS)[:, None] / CELLS
    centred = np.vstack(
        [np.full(len(coef), -math.pi), own._centred_ppf(shares + np.zeros(len(coef)))]
    )
    edges = (own.location + centred).T
    narrowest = np.diff(edges).min(axis=1)
    if lattice is not None:
        edges = lattice.nearest_boundary(edges)
    # Distributions are laid end to end, two turns apart, so that one search places every row.
    starts = 2 * TAU * np.arange(len(coef))
    along = np.mod(theta - edges[which, 0] + 1e-9, TAU) + starts[which]
    place = np.searchsorted((edges - edges[:, :1] + starts[:, None]).ravel(), along, "right") - 1
    counts = np.bincount(place, seen.rows.weights, edges.size).astype(float).reshape(edges.shape)

    logged = family._ranges(family.coefficient_names)[:, 0] == 0
    coef[:, logged] = np.log(np.maximum(coef[:, logged], _LEAST))
    cells = Partition(family, logged, coef, edges, counts)
    if lattice is not None:
        for own in np.unique(leaf[lattice.step > _FINE_ROUNDING * narrowest]):
            objective, start = _GroupedLikelihood(cells[leaf == own]), np.zeros((1, coef.shape[1]))
            coef[leaf == own] += climb(objective, start, Stopping(1e-6, 0.01, 12)).coef
    return cells, leaf, place
