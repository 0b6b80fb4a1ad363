"""Whether the columns of a design can be told apart, and which of them cannot."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import solve_triangular

from circtrees._types import FloatArray
from circtrees.errors import InputError, listing, plural

_BLOCK = 16_384
_COLLINEAR = 1e-10
"""A column is collinear if the others leave less than this share of its length unexplained."""


def triangle(x: FloatArray, weights: FloatArray | None = None) -> FloatArray:
    """An upper triangular R with R'R the weighted mean of x x', found without copying x."""
    share = np.full(len(x), 1 / len(x)) if weights is None else weights / weights.sum()
    blocks = [slice(at, at + _BLOCK) for at in range(0, len(x), _BLOCK)]
    width = x.shape[1]
    with np.errstate(all="ignore"):
        gram = sum(((x[b].T * share[b]) @ x[b] for b in blocks), np.zeros((width, width)))
        try:
            r = np.linalg.cholesky(gram).T
            if (np.diag(r) > 1e-4 * np.sqrt(np.diag(gram))).all():
                return r
        except np.linalg.LinAlgError:
            pass
    # Squaring lost too many digits; QR keeps them, at several times the cost.
    r = np.zeros((width, width))
    for b in blocks:
        stacked = np.vstack([r, x[b] * np.sqrt(share[b])[:, None]])
        r = np.asarray(np.linalg.qr(stacked, mode="r"))
    return r * np.where(np.diag(r) < 0, -1, 1)[:, None]


def first_dependence(r: FloatArray) -> list[int]:
    """The first column that earlier ones explain, after those that do; empty if there is none."""
    lengths = np.hypot.reduce(r, axis=0, initial=0)
    lost = np.flatnonzero(np.diag(r) <= _COLLINEAR * lengths)
    if not len(lost):
        return []
    j = int(lost[0])
    shares = np.abs(solve_triangular(r[:j, :j], r[:j, j])) * lengths[:j] if j else np.empty(0)
    return [*np.flatnonzero(shares > 1e-7 * lengths[j]).tolist(), j]


def check_rank(
    x: FloatArray, names: Sequence[str], weights: FloatArray | None = None
) -> FloatArray:
    """Refuse collinear columns by name. Returns `triangle(x, weights)`."""
    if len(x) < len(names):
        raise InputError(
            f"Too few rows: {len(x):,} for {plural(len(names), 'column')}, {listing(names)}. "
            "Use more rows or fewer terms."
        )
    r = triangle(x, weights)
    if not (tied := first_dependence(r)):
        return r
    *others, last = (names[j] for j in tied)
    if not others:
        raise InputError(
            f"The column {last!r} is zero in every row used, so it is collinear with any other. "
            "Take its term out of the formula, or merge the levels that never occur together."
        )
    raise InputError(
        f"The columns are collinear: {last!r} can be worked out from {listing(others)}, so their "
        "effects cannot be told apart. Take one of them out of the formula."
    )
