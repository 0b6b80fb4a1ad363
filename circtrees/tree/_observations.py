"""A tree's training rows, for a test of its fit. They last only as long as the tree in memory."""

import numpy as np

from circtrees._types import IntArray
from circtrees.data import Rows
from circtrees.errors import InputError
from circtrees.inference import UNSAVED, Observations
from circtrees.tree._tree_model import TreeModel
from circtrees.tree.growth._training import Training


def remember(model: TreeModel, rows: Rows, training: Training, leaf: IntArray) -> TreeModel:
    """Keep what a test needs, which is none of the variables that the tree splits on."""
    per_row = rows.theta, np.array(rows.weights), rows.cluster, rows.offset
    UNSAVED[model] = *per_row, training.regressors, leaf
    return model


def observations(model: TreeModel) -> Observations:
    if model not in UNSAVED:
        raise InputError(
            "A tree that was saved, pickled or copied does not hold its rows, so its fit cannot be "
            "tested. Grow it again from the data, which gives the same tree, and test that."
        )
    theta, weights, cluster, offset, regressors, leaf = UNSAVED[model]
    coefficients = model.nodes.coefficients[leaf]
    coefficients[:, 0] += 0 if offset is None else offset
    fitted = model.leaves.distribution(coefficients, regressors)
    return Observations(f"{model.leaves.title} tree", theta, weights, fitted, cluster, leaf)
