"""Cut a grown tree back: to a number of leaves, by a penalty per split, or by cross-validation."""

from collections.abc import Callable

import numpy as np

from circtrees._types import BoolArray, FloatArray
from circtrees.errors import InputError
from circtrees.report import Criteria
from circtrees.tree.growth._leaves import LeafModel
from circtrees.tree.growth._nodes import FittedNodes
from circtrees.tree.growth._training import Training

_FOLDS = 5
_PENALTIES = 24


def limit_leaves(nodes: FittedNodes, most: int) -> FittedNodes:
    """Keep the splits that growing best first would have made."""
    return nodes.cut_back(nodes.best_splits(most))


def _keeps_split(nodes: FittedNodes, penalties: FloatArray) -> BoolArray:
    """For each node and penalty per split, whether the best subtree below the node is not bare."""
    gain, right = nodes.gain, nodes.splits.right
    profit = np.zeros((len(gain), len(penalties)))
    for node in np.flatnonzero(~nodes.splits.is_leaf)[::-1]:
        below = profit[node + 1] + profit[right[node]]
        profit[node] = np.maximum(gain[node] - penalties + below, 0)
    return profit > 0


def penalise(nodes: FittedNodes, penalty: float) -> FittedNodes:
    """The subtree with the highest log-likelihood, less `penalty` for each split."""
    return nodes.cut_back(_keeps_split(nodes, np.array([penalty]))[:, 0])


def by_criterion(nodes: FittedNodes, criterion: str, criteria: Criteria) -> FittedNodes:
    """The subtree with the least AIC or BIC. A split adds a leaf's coefficients, and one."""
    return penalise(nodes, criteria.charge(criterion) * (nodes.coefficients.shape[1] + 1))


def by_cross_validation(
    nodes: FittedNodes,
    training: Training,
    leaves: LeafModel,
    grow: Callable[[Training], FittedNodes],
    rng: np.random.Generator,
) -> FittedNodes:
    """Choose the penalty by the leaves' held-out loss, with each cluster kept whole in one fold."""
    if len(nodes.splits) == 1:
        return nodes
    if training.n_blocks < 2:
        raise InputError("prune='cv' needs at least two clusters. Use smaller ones, or 'bic'.")
    fold = training.folds(_FOLDS, rng)
    # Largest first, so that a tie goes to the smaller tree.
    penalties = np.append(np.geomspace(max(2 * nodes.gain.max(), 2), 1, _PENALTIES), 0)
    loss = np.zeros(len(penalties))
    for held in np.unique(fold):
        kept, rest = (training.take(np.flatnonzero(s)) for s in (fold != held, fold == held))
        tree = grow(kept)
        keeps = _keeps_split(tree, penalties * tree.weight[0] / nodes.weight[0])
        for i, split in enumerate(keeps.T):
            if i == 0 or (split != keeps[:, i - 1]).any():
                pruned = tree.cut_back(split)
                coefficients = pruned.coefficients[pruned.splits.apply(rest.columns, rest.kinds)]
                score = leaves.loss(leaves.distribution(coefficients, rest.regressors), rest.theta)
            loss[i] += rest.weights @ score
    return penalise(nodes, float(penalties[np.argmin(loss)]))
