"""How many trees a forest grows, and how large, where the user does not say.

Up to 20,000 rows, nothing is spared. Past that a tree's rows grow as the root of the table's, since
small trees that share few rows average better than large ones for the same work.
"""

import math

from circtrees.tree import Training

_SHARE, _WHOLE_UP_TO = 0.632, 20_000
_AMPLE_CLUSTERS = 50
_FEWEST_TREES, _MOST_TREES, _ROWS_IN_ALL = 100, 500, 4_000_000
_LEAST_LEAF, _MOST_LEAVES = 5, 4_000


def share_for(training: Training) -> float:
    """The share of the rows, or of the clusters, in each tree. Few clusters are not thinned."""
    share = _SHARE * math.sqrt(_WHOLE_UP_TO / len(training.theta))
    if training.cluster is not None:
        share = max(share, _AMPLE_CLUSTERS / training.n_clusters)
    return min(share, _SHARE)


def trees_for(rows_in_tree: float) -> int:
    return round(min(max(_ROWS_IN_ALL / rows_in_tree, _FEWEST_TREES), _MOST_TREES))


def leaf_size_for(rows_in_tree: float) -> int:
    return max(round(rows_in_tree / _MOST_LEAVES), _LEAST_LEAF)


def may_try_all(training: Training) -> bool:
    """Among few clusters the best of many variables is one that merely tells the clusters apart."""
    return training.cluster is None or training.n_clusters >= _AMPLE_CLUSTERS
