"""What each independent unit adds to the covariance of two sets of columns.

If the two sets are unrelated, each unit's part is as likely to have one sign as the other. That
gives a test which holds for clusters of any size, and for weights that depend on the angles.
"""

from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from circtrees._types import FloatArray, IntArray
from circtrees.data import Rows

Columns: TypeAlias = Callable[[IntArray], FloatArray]
"""From positions to those rows of some columns, whose weighted means over all rows are zero."""

SIGN_FLIPS = "the moments of random sign flips"
_BLOCK = 4096


def _outer(left: FloatArray, right: FloatArray) -> FloatArray:
    return (left[:, :, None] * right[:, None, :]).reshape(len(left), -1)


def unit_products(
    left: Columns, right: Columns, rows: Rows
) -> Iterator[tuple[FloatArray, FloatArray]]:
    """In blocks: each unit's weighted sum of outer products, flattened, and how often it repeats.

    Centring shrinks a unit's own mean by its share of the weight. That is undone here, as in Bell
    and McCaffrey's correction CR2.
    """
    n, total, units = len(rows.theta), rows.weights.sum(), rows.units
    order = np.arange(n) if units is None else np.argsort(units, kind="stable")
    starts = order if units is None else np.flatnonzero(np.diff(units[order], prepend=-1))
    cuts = np.unique(np.searchsorted(starts, np.arange(0, n, _BLOCK)))
    for first in np.split(starts, cuts[(cuts > 0) & (cuts < len(starts))]):
        after = np.searchsorted(starts, first[-1], "right")
        own = order[first[0] : starts[after] if after < len(starts) else n]
        x, y, weights = left(own), right(own), rows.weights[own, None]
        if units is None:
            yield _outer(x, y) / np.sqrt(1 - 1 / total), weights[:, 0]
            continue
        size, x_sum, y_sum, products = (
            np.add.reduceat(weights * values, first - first[0])
            for values in (1.0, x, y, _outer(x, y))
        )
        stretch = np.maximum(1 - size / total, 1e-12) ** -0.5 - 1
        yield products + _outer(x_sum, y_sum) * (stretch / size), np.ones(len(first))
