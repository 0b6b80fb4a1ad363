"""New rows that lack a value at a split which met no missing value in training."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from circtrees._types import FloatArray, IntArray
from circtrees.data import Schema
from circtrees.errors import DataWarning, warn
from circtrees.families import Family, Mixture, Patched
from circtrees.tree.growth._leaves import LeafModel


def warn_of_gaps(schema: Schema, variables: Iterable[int], mixed: bool) -> None:
    outcome = "Such a row goes to the larger side of the split, which may be the wrong one"
    if mixed:
        outcome = "The forecast of such a row mixes both sides of the split, and so is wider"
    for j in variables:
        warn(
            f"{schema.variables[j].name!r} is missing in new rows, at a split that met no missing "
            f"value in training. {outcome}. Fill the values in, or fit without it for these rows.",
            DataWarning,
        )


def with_mixtures(
    leaves: LeafModel,
    fits: FloatArray,
    coefficients: FloatArray,
    regressors: FloatArray,
    shift: FloatArray,
    reached: tuple[IntArray, IntArray, FloatArray],
) -> Family:
    """Each row's distribution by its `coefficients`, or the mixture of the leaves that it reached.

    `fits` has the coefficients of each node, and `reached` is from `Splits.mix`.
    """
    row, leaf, share = reached
    rows, first, place = np.unique(row, return_index=True, return_inverse=True)
    slot = np.arange(len(row)) - first[place]
    nodes = np.repeat(leaf[first, None], slot.max() + 1, axis=1)
    shares = np.zeros(nodes.shape)
    nodes[place, slot], shares[place, slot] = leaf, share
    # A mixture's arcs are costly, and few of them differ.
    keys = np.column_stack([nodes, shift[rows], regressors[rows]])
    _, kept, same = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    parts = fits[nodes[kept]]
    parts[..., leaves.directions] += shift[rows[kept], None, None]
    x = np.repeat(regressors[rows[kept]], nodes.shape[1], axis=0)
    flat: Any = leaves.distribution(parts.reshape(len(x), -1), x)
    mixtures = Mixture(flat[np.arange(len(x)).reshape(parts.shape[:2])], shares[kept])

    owner = np.full(len(coefficients), -1)
    owner[rows] = same.ravel()
    base: Any = leaves.distribution(coefficients, regressors)
    mean, table = mixtures.moment(1)[owner[rows]], np.array(base._coefficients)
    table[rows] = np.nan
    if (shape := base._shape_of_variance(1 - np.abs(mean), "newton_fourier")) is not None:
        table[rows] = np.column_stack([np.angle(mean), shape])
    return Patched(base._from_coefficients(table), mixtures, owner)
