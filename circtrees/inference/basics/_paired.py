"""Where each cluster has rows in several groups, look for a turn within the clusters.

Ranks compare the groups' whole distributions. Clusters that point their own ways fill those with
noise, which hides a turn that every cluster shows.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from circtrees.data import Groups
from circtrees.inference.basics._ranks import sign_flip_test
from circtrees.report import PValue

_MOST_SHARE = 0.9  # Of the test's level. The rest is kept for differences of spread or shape.


def with_paired_turn(found: PValue, groups: Groups) -> PValue:
    """Join a p-value with that of the turn, by Simes's rule with weights.

    The turn's weight grows with the share of the rows that have a partner of another group in
    their cluster.
    """
    rows = groups.rows
    if rows.cluster is None:
        return found
    cells = sparse.csr_array((rows.weights, (rows.cluster, groups.codes)))
    sizes, largest = cells.sum(axis=1), cells.max(axis=1).toarray().ravel()
    share = _MOST_SHARE * float(np.minimum(sizes, 2 * (sizes - largest)).sum()) / rows.total
    if share < 1e-9:
        return found
    sines = np.sin(rows.theta - np.angle(rows.adder @ np.exp(1j * rows.theta))[rows.cluster])
    sums = np.bincount(groups.codes, rows.weights * sines)
    turn = sign_flip_test(float(sums**2 @ (1 / groups.sizes)), groups, lambda own: sines[own, None])
    value = min(turn.value / share, found.value / (1 - share), max(turn.value, found.value))
    source = f"{found.source}, for the statistic and for the turn within clusters"
    return replace(found, value=value, source=source)
