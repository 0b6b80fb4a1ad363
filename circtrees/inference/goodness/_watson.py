"""Watson's U-squared on cells, with what the estimated parameters explain taken out.

U-squared is the squared length of the sum over rows of exp(2 pi i k u) / (sqrt(2) pi k), where u is
the probability integral transform. Here each row gives the mean of that over its cell, less its
regression on the scores of the row's own distribution, as in Neyman's C(alpha) test. What is left
does not move, to first order, with the coefficients, however they depend on other columns.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from circtrees._types import FloatArray, IntArray
from circtrees.data import Dependence
from circtrees.inference._quadratic import LARGE_SAMPLE, SIGN_FLIPS, normal_pvalue, sign_flip_pvalue
from circtrees.inference.goodness._cells import CELLS, Partition
from circtrees.report import PValue

_ORDERS = np.arange(1, CELLS // 4 + 1)  # Those beyond hold under 4% of the uniform's U-squared.
_FLAT = 1e-6  # A direction with less slope than this is noise from the differences.
_PROBE = 0.02  # The step of a second difference, in standard errors from one row.


@dataclass(frozen=True, eq=False)
class Residuals:
    """The sum of the rows' vectors, and what its null distribution is made from."""

    total: FloatArray
    covariance: FloatArray
    """Of the total, if every repeat of every row is independent."""
    fourth: float
    """The sum over rows of the expected fourth power of the vector's length."""
    by_unit: FloatArray | None
    cumulative: FloatArray
    """The share of the transforms below 0, 1 / CELLS, ..., 1."""


def _harmonics(cumulative: FloatArray) -> FloatArray:
    """Each cell's mean vector, as (distributions, cells, 2 * orders)."""
    middle, size = (cumulative[:, 1:] + cumulative[:, :-1]) / 2, np.diff(cumulative)
    phases = 2 * math.pi * middle[..., None] * _ORDERS
    length = np.sinc(size[..., None] * _ORDERS) / (math.sqrt(2) * math.pi * _ORDERS)
    return np.concatenate([length * np.cos(phases), length * np.sin(phases)], axis=-1)


def _standard_moves(scores: FloatArray, p: FloatArray) -> FloatArray:
    """As columns, moves of the coefficients whose scores are uncorrelated, with variance 1 or 0."""
    rooted = scores * np.sqrt(p)[..., None]
    lengths = np.linalg.norm(rooted, axis=1, keepdims=True)
    inverse = (lengths > _FLAT / 100) / np.maximum(lengths, _FLAT / 100)
    _, sizes, axes = np.linalg.svd(rooted * inverse, full_matrices=False)
    stretch = (sizes > _FLAT) / np.maximum(sizes, _FLAT)
    return (axes * inverse * stretch[..., None]).transpose(0, 2, 1)


def _bias(cells: Partition, p: FloatArray, vectors: FloatArray, moves: FloatArray) -> FloatArray:
    """The mean of a sample's total, for each distribution, given that its fit was to that sample.

    It does not grow with the sample, but it adds up over the leaves of a tree.
    """
    curvature = np.zeros_like(p)
    for move in moves.transpose(2, 0, 1):
        step = _PROBE / np.maximum(np.abs(move).max(axis=1, keepdims=True) / 5, 1)
        ends = cells.probabilities(step * move) + cells.probabilities(-step * move)
        curvature += (ends - 2 * p) / step**2
    bias = -np.einsum("gc,gcm->gm", curvature, vectors) / 2
    # Where a coefficient is barely determined the expansion fails. One row bounds what it can gain.
    most = moves.shape[2] * np.sqrt(np.einsum("gc,gcm->g", p, vectors**2))
    return bias * np.minimum(most / np.maximum(np.linalg.norm(bias, axis=1), 1e-300), 1)[:, None]


def _below(cumulative: FloatArray, counts: FloatArray) -> FloatArray:
    """The weight of the transforms below each of a grid. A row's is spread over its cell."""
    held, grid = counts > 0, np.linspace(0, 1, CELLS + 1)
    low, size = (
        cumulative[:, :-1][held, None] % 1,
        np.maximum(np.diff(cumulative)[held, None], 1e-12),
    )
    mass = counts[held] @ sum(np.clip((grid + turn - low) / size, 0, 1) for turn in (0, 1))
    return mass - mass[0]


def residuals_of(cells: Partition, leaf: IntArray, place: IntArray, seen: Dependence) -> Residuals:
    """`leaf` and `place` are as `cut` gives them."""
    weights, units = seen.weights, None if seen.independent else seen.blocks
    size = 2 * len(_ORDERS)
    total, covariance, fourth = np.zeros(size), np.zeros((size, size)), 0.0
    below, by_unit = np.zeros(CELLS + 1), None
    if units is not None:
        by_unit = np.zeros((units.max() + 1, size))
        members = sparse.csc_array((weights, (units, place)), (len(by_unit), cells.counts.size))
    row_leaf = leaf[place // CELLS]
    sums = np.maximum(np.bincount(row_leaf, weights), 1e-300)
    per_weight = (1 if units is None else np.bincount(row_leaf, weights**2) / sums) / sums
    for rows, block in cells.blocks():
        cumulative = block.cumulative()
        p = np.maximum(np.diff(cumulative), 0)
        scores = block.scores(p)
        moves, vectors = _standard_moves(scores, p), _harmonics(cumulative)
        white = scores @ moves
        vectors -= white @ ((white * p[..., None]).transpose(0, 2, 1) @ vectors)
        expected = block.counts.sum(axis=1, keepdims=True) * p
        flat = vectors.reshape(-1, size)
        covariance += (flat.T * expected.ravel()) @ flat
        fourth += float(expected.ravel() @ (flat**2).sum(axis=1) ** 2)
        if np.ptp(leaf):
            vectors -= (per_weight[leaf[rows], None] * _bias(block, p, vectors, moves))[:, None]
        flat = vectors.reshape(-1, size)
        total += block.counts.ravel() @ flat
        below += _below(cumulative, block.counts)
        if by_unit is not None:
            by_unit += members[:, rows.start * CELLS : rows.start * CELLS + len(flat)] @ flat
    return Residuals(total, covariance, fourth, by_unit, below / below[-1])


def pvalue_of(residuals: Residuals) -> PValue:
    """From the covariance under the model; or, with units, by giving each of them a random sign."""
    length, units = float(residuals.total @ residuals.total), residuals.by_unit
    if units is None:
        return PValue(normal_pvalue(length, residuals.covariance), LARGE_SAMPLE)
    return PValue(sign_flip_pvalue(length, [(units, np.ones(len(units)))]), SIGN_FLIPS)
