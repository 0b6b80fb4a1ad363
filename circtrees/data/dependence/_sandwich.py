"""Sandwich errors that hold with few or unequal clusters, and with uneven sampling weights.

A fit is drawn towards an influential cluster, so that cluster's score is too small. Each score is
stretched by (I - L)^(-1/2), where L is the cluster's share of the information: the correction CR2
of Bell and McCaffrey. Each variance is then taken as chi-squared, with the degrees of freedom that
match its first two moments under the fitted model, after Satterthwaite.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from circtrees._types import FloatArray, IntArray

_MOST_EXACT = 200
"""The clusters, of those with most leverage, whose own matrices are used. The rest have little."""
_EXACT_CELLS = 2e7  # Bounds the memory for those matrices, in numbers.
_WHOLE = 1 - 1e-8  # A leverage above this is 1: the cluster alone decides that direction.
_LEAST_SEEN = 0.8
"""The share of a coefficient's variance that the clusters' scores must be able to show."""


@dataclass(frozen=True, eq=False)
class Sandwich:
    """The scores of the independent units, whose outer products are the sandwich's meat."""

    unit_scores: FloatArray
    dof: FloatArray | None = None
    """Of each contrast's variance; NaN where it rests on one unit and cannot be measured."""

    @property
    def meat(self) -> FloatArray:
        return self.unit_scores.T @ self.unit_scores


def leverage_corrected(
    scores: FloatArray,
    roots: Sequence[FloatArray],
    add: sparse.csr_array,
    weights: FloatArray,
    cluster: IntArray,
    contrasts: FloatArray,
) -> Sandwich:
    """The arguments are as in `Dependence.sandwich`. `add` sums the weighted rows by cluster."""
    count, size = add.shape[0], scores.shape[1]
    values, vectors = np.linalg.eigh(sum((root.T * weights) @ root for root in roots))
    lengths = np.sqrt(np.maximum(values, 1e-14 * values[-1]))
    whiten = vectors / lengths
    roots, scores, contrasts = [r @ whiten for r in roots], scores @ whiten, contrasts @ whiten
    sums, own = add @ scores, add * weights

    # To first order for all clusters, and then exactly for the influential ones.
    along = sum(add @ (root * sums[cluster]).sum(axis=1) ** 2 for root in roots)
    leverage = np.minimum(along / np.maximum((sums * sums).sum(axis=1), 1e-300), 0.5)
    stretched = sums / np.sqrt(1 - leverage)[:, None]
    variances = own @ sum((root @ contrasts.T) ** 2 for root in roots)
    whole = sum((root.T * own.sum(axis=0)) @ root for root in roots)

    traces = sum(add @ (root * root).sum(axis=1) for root in roots)
    exact = np.argsort(-traces)[: int(np.clip(_EXACT_CELLS / size**2, 10, _MOST_EXACT))]
    pulls, spreads = np.empty((2, len(contrasts), len(exact), size))
    unseen = np.zeros(len(contrasts))
    for i, g in enumerate(exact):
        rows = add.indices[add.indptr[g] : add.indptr[g + 1]]
        part, w = np.vstack([root[rows] for root in roots]), np.tile(weights[rows], len(roots))
        share, variance = (part.T * w) @ part, (part.T * w**2) @ part
        levels, axes = np.linalg.eigh(share)
        free = levels < _WHOLE
        stretch = axes[:, free] / np.sqrt(1 - levels[free]) @ axes[:, free].T
        stretched[g], adjusted = stretch @ sums[g], contrasts @ stretch
        pulls[:, i], spreads[:, i] = adjusted @ share, adjusted @ variance
        variances[g] = (adjusted * spreads[:, i]).sum(axis=1)
        unseen += ((contrasts @ axes[:, ~free]) ** 2).sum(axis=1)

    dof = np.empty(len(contrasts))
    rest = np.delete(variances, exact, axis=0)
    for j, (pull, spread) in enumerate(zip(pulls, spreads, strict=True)):
        # The covariance of the clusters' terms in this coefficient's estimated variance.
        mixed = pull @ spread.T
        terms = np.diag(variances[exact, j]) - mixed - mixed.T + pull @ whole @ pull.T
        square = (terms * terms).sum() + rest[:, j] @ rest[:, j]
        dof[j] = (np.trace(terms) + rest[:, j].sum()) ** 2 / max(square, 1e-300)
    seen = unseen <= (1 - _LEAST_SEEN) * (contrasts * contrasts).sum(axis=1)
    stretched = stretched @ (vectors * lengths).T
    return Sandwich(stretched, np.where(seen, np.clip(dof, 1, count - 1), np.nan))


def two_way(one: Sandwich, other: Sandwich, cells: Sandwich, contrasts: FloatArray) -> Sandwich:
    """For two crossed clusterings: the sum of their meats, less that of the cells they share.

    That is Cameron, Gelbach and Miller's sandwich. Here each adds only where it exceeds the cells',
    so no variance falls below zero, or below what either clustering alone would give.
    """
    values, vectors = np.linalg.eigh(one.meat + other.meat + cells.meat)
    firm = values > 1e-14 * values[-1]
    whiten, back = (vectors[:, firm] * values[firm] ** power for power in (-0.5, 0.5))
    parts = [np.linalg.qr(cells.unit_scores, mode="r")]
    for own in (one, other):
        excess, axes = np.linalg.eigh(whiten.T @ (own.meat - cells.meat) @ whiten)
        parts.append((back @ axes * np.sqrt(excess.clip(0))).T)
    scores = np.vstack(parts)
    if one.dof is None or other.dof is None:
        return Sandwich(scores)
    whole, first, second = (
        ((own @ contrasts.T) ** 2).sum(axis=0)
        for own in (scores, one.unit_scores, other.unit_scores)
    )
    dof = whole**2 / (first**2 / one.dof + second**2 / other.dof + 1e-300)
    return Sandwich(
        scores, dof.clip(np.minimum(one.dof, other.dof), np.maximum(one.dof, other.dof))
    )
