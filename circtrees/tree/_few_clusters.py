"""Name the leaves that were not split because too few clusters were left to test."""

import math

import numpy as np
import pandas as pd

from circtrees._types import IntArray
from circtrees.errors import Note, listing
from circtrees.tree.growth._nodes import FittedNodes
from circtrees.tree.growth._pvalues import adjust, least_log_p
from circtrees.tree.growth._rules import Rules
from circtrees.tree.growth._steps import may_split


def few_cluster_notes(
    nodes: FittedNodes, leaf: IntArray, cluster: IntArray | None, rules: Rules
) -> list[Note]:
    """A note on the leaves that may split by size and depth, but where no test could reach alpha.

    `leaf` and `cluster` are those of each training row.
    """
    if cluster is None or rules.log_alpha == -math.inf:
        return []
    count, depth = len(nodes.splits), nodes.splits.depth
    held = np.bincount(pd.unique(cluster.astype(np.int64) * count + leaf) % count, minlength=count)
    size = np.bincount(leaf, minlength=count).astype(float) if rules.sampling else nodes.weight
    tests = np.isfinite(nodes.log_p).sum(axis=1).clip(1, None if rules.bonferroni else 1)
    stopped = [
        int(i) + 1
        for i in np.flatnonzero(nodes.splits.is_leaf)
        if may_split(size[i], depth[i], rules.least_leaf, rules.max_depth)
        and (held[i] < 2 or adjust(least_log_p(held[i]), tests[i]) > rules.log_alpha)
    ]
    if not stopped:
        return []
    which = f"Leaf {stopped[0]} has" if len(stopped) == 1 else f"Leaves {listing(stopped)} have"
    return [
        Note(
            "untestable",
            f"{which} too few clusters left to test: no effect, however large, could be "
            "significant there. Smaller clusters allow more splits, if they are still nearly "
            "independent.",
            None,
        )
    ]
