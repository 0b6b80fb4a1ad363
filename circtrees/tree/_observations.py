"""A tree's training rows, for a test of its fit. They last only as long as the tree in memory."""

from typing import Any
from weakref import WeakKeyDictionary

from circtrees._types import IntArray
from circtrees.data import Rows
from circtrees.errors import InputError
from circtrees.inference import Observations
from circtrees.tree._tree_model import TreeModel
from circtrees.tree.growth._training import Training

_ROWS: WeakKeyDictionary[TreeModel, tuple[Any, ...]] = WeakKeyDictionary()
"""Kept beside the trees, so that a tree's file or pickle stays small whatever its sample."""


def remember(model: TreeModel, rows: Rows, training: Training, leaf: IntArray) -> TreeModel:
    """Keep what a test needs, which is none of the variables that the tree splits on."""
    _ROWS[model] = rows.dependence, rows.offset, training.regressors, leaf
    return model


def observations(model: TreeModel) -> Observations:
    if model not in _ROWS:
        raise InputError(
            "A tree that was saved, pickled or copied does not hold its rows, so its fit cannot be "
            "tested. Grow it again from the data, which gives the same tree, and test that."
        )
    rows, offset, regressors, leaf = _ROWS[model]
    coefficients = model.nodes.coefficients[leaf]
    if offset is not None:
        coefficients[:, model.leaves.directions] += offset[:, None]
    fitted = model.leaves.distribution(coefficients, regressors)
    title = f"{model.leaves.title} tree"
    return Observations(title, model.schema.unit, rows, fitted, leaf)
