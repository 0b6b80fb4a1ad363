"""What each independent unit adds to the covariance of two sets of columns.

If the two sets are unrelated, each unit's part is as likely to have one sign as the other. That
gives a test which holds for clusters of any size, and for weights that depend on the angles.
"""

from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from circtrees._types import FloatArray, IntArray
from circtrees.data import Rows

Columns: TypeAlias = Callable[[IntArray], FloatArray]
"""From positions to those rows of some columns, whose weighted means over all rows are zero."""

_BLOCK = 4096


def _outer(left: FloatArray, right: FloatArray) -> FloatArray:
    return (left[:, :, None] * right[:, None, :]).reshape(len(left), -1)


def _chunks(positions: IntArray) -> list[IntArray]:
    return np.split(positions, range(_BLOCK, len(positions), _BLOCK))


def unit_products(
    left: Columns, right: Columns, rows: Rows
) -> Iterator[tuple[FloatArray, FloatArray]]:
    """In blocks: each unit's weighted sum of outer products, flattened, and how often it repeats.

    Centring shrinks a unit's own mean, the more so the larger its share of the weight. For equal
    units that is undone as in Bell and McCaffrey's CR2. A unit that outweighs the rest lends its
    own error to all of them, so it is stretched further, as the jackknife would.
    """
    total, units = rows.total, rows.blocks
    if rows.independent:
        for own in _chunks(np.arange(len(rows.theta))):
            yield _outer(left(own), right(own)) / np.sqrt(1 - 1 / total), rows.weights[own]
        return
    order = np.argsort(units, kind="stable")
    ordered = units[order]
    for block in np.split(order, np.unique(np.searchsorted(ordered, ordered[::_BLOCK]))[1:]):
        first, count = units[block[0]], units[block[-1]] - units[block[0]] + 1
        sums: list[Any] = [0.0] * 4
        for own in _chunks(block):
            places = units[own] - first, np.arange(len(own))
            add = sparse.csr_array((rows.weights[own], places), (count, len(own)))
            x, y = left(own), right(own)
            parts = np.ones((len(own), 1)), x, y, _outer(x, y)
            sums = [so_far + add @ part for so_far, part in zip(sums, parts, strict=True)]
        size, x_sum, y_sum, products = sums
        stretch = np.sqrt(ordered[-1] / (ordered[-1] + 1)) / np.maximum(1 - size / total, 1e-15) - 1
        yield products + _outer(x_sum, y_sum) * (stretch / size), np.ones(count)
