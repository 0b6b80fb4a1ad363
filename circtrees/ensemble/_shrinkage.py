"""Choose a forest's shrinkage from its error on the rows, or clusters, that trees left out."""

from collections.abc import Sequence

import numpy as np

from circtrees.ensemble._average import average, left_out
from circtrees.ensemble._forest_tree import ForestTree
from circtrees.tree import Training

_AMOUNTS = 24
_ROWS, _NODES, _LEAST_TREES = 20_000, 800_000, 30  # The work that choosing may take.


def affordable(trees: Sequence[ForestTree]) -> Sequence[ForestTree]:
    """As many of the trees as a choice by their out-of-bag error needs."""
    return trees[: max(_NODES // len(trees[0].splits), _LEAST_TREES)]


def choose_shrinkage(trees: Sequence[ForestTree], training: Training, n_jobs: int | None) -> float:
    """The shrinkage that the out-of-bag error calls for.

    The error is the squared distance from the predicted mean vector to the angle's unit vector,
    which is the leading term of the CRPS.
    """
    query = left_out(training, _ROWS)
    rows = np.asarray(query.origin)
    # They double up to where even the root passes on little.
    top = max(np.log2(max(tree.support[0] for tree in trees)), 0) + 6
    amounts = np.append(0, np.unique(2.0 ** np.rint(np.linspace(1, top, min(int(top), _AMOUNTS)))))

    asked = affordable(trees)
    means, count = average(
        asked, training.kinds, query, lambda i: asked[i].shrunk_by_each(amounts), n_jobs
    )
    known = count > 1
    if not known.any():
        return 0.0
    rows, means, count = rows[known], means[known], count[known, None]
    x, y, squares = np.hsplit(means, 3)
    predicted = x + 1j * y
    errors = np.abs(predicted - np.exp(1j * training.theta[rows, None])) ** 2
    # Only some of the trees answer for each row. Their extra noise, which the whole forest
    # will not have, would pass for overfitting.
    errors -= (squares - np.abs(predicted) ** 2) / (count - 1) * (1 - count / len(trees))
    weights = training.weights[rows]
    best = int(np.argmin(weights @ errors))
    if training.cluster is None:
        # Independent rows need little protection: keep as close to plain leaf means as is not
        # clearly worse than the best.
        held = training.held_out(rows)
        excess, noise = np.transpose([*map(held.mean_and_error, errors.T - errors[:, best])])
        return float(amounts[np.argmax(excess <= 2 * noise)])
    return float(amounts[best])
