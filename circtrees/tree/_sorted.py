"""Columns sorted once, and kept sorted as nodes split.

A column is an array of keys, `rank << 32 | row`, in rising order. A node is the same slice of
every column. Equal values share a rank and form a run; missing values form the last run.
"""

import numpy as np

from circtrees._jit import jit
from circtrees._types import BoolArray, FloatArray, IntArray

ROW = 2**32 - 1
MISSING = 2**31 - 1


def sort_columns(columns: FloatArray) -> IntArray:
    """The keys of each column of a (variables, rows) matrix."""
    keys = np.empty(columns.shape, dtype=np.int64)
    for values, out in zip(columns, keys, strict=True):
        gaps = np.isnan(values)
        # NumPy leaves its vectorised sort when it meets a NaN.
        _rank(values, np.argsort(np.where(gaps, np.inf, values) if gaps.any() else values), out)
    return keys


@jit
def _rank(values: FloatArray, order: IntArray, keys: IntArray) -> None:
    rank, previous = 0, np.nan
    for i in range(len(order)):
        value = values[order[i]]
        rank += value != previous
        previous = value
        keys[i] = (MISSING if np.isnan(value) else rank) << 32 | order[i]


@jit
def keep_rows(keys: IntArray, kept: BoolArray, out: IntArray) -> None:
    """Copy the keys of the kept rows. `out` has one column more than they need."""
    for j in range(len(keys)):
        count = np.uint64(0)
        for i in range(keys.shape[1]):
            key = keys[j, i]
            out[j, count] = key
            count += np.uint64(kept[key & ROW])


@jit
def cumulate(keys: IntArray, scores: FloatArray, sums: FloatArray) -> tuple[int, int]:
    """Set `sums[d]` to the total of `scores` over the first d runs.

    Column 0 of `scores` is the weight, and the others are weighted scores. Returns the number of
    runs, and how many of them are not the missing run.
    """
    runs, previous = np.uint64(0), -1
    if scores.shape[1] == 3:  # The von Mises case, held in registers.
        w = a = b = 0.0
        for i in range(len(keys)):
            row, rank = keys[i] & ROW, keys[i] >> 32
            runs += np.uint64(rank != previous)
            previous = rank
            w, a, b = w + scores[row, 0], a + scores[row, 1], b + scores[row, 2]
            sums[runs, 0], sums[runs, 1], sums[runs, 2] = w, a, b
    else:
        for i in range(len(keys)):
            before = runs
            runs += np.uint64(keys[i] >> 32 != previous)
            previous = keys[i] >> 32
            for c in range(scores.shape[1]):
                sums[runs, c] = sums[before, c] + scores[keys[i] & ROW, c]
    return np.int64(runs), np.int64(runs) - (previous == MISSING)  # type: ignore[return-value]


@jit
def mark(keys: IntArray, run_left: BoolArray, row_left: BoolArray, run_row: IntArray) -> int:
    """Give each row the side of its run, and note a row of each run. Returns the count going left."""
    run, previous, count = np.uint64(0), keys[0] >> 32, 0
    for i in range(len(keys)):
        run += np.uint64(keys[i] >> 32 != previous)
        previous = keys[i] >> 32
        run_row[run] = keys[i] & ROW
        row_left[keys[i] & ROW] = run_left[run]
        count += run_left[run]
    return count


@jit
def partition(keys: IntArray, row_left: BoolArray, scratch: IntArray) -> None:
    """Move the rows that go left to the front, keeping the order on each side."""
    left = right = np.uint64(0)
    for i in range(len(keys)):
        # Writing to both sides and stepping one is quicker than a branch that cannot be foreseen.
        key = keys[i]
        goes_left = np.uint64(row_left[key & ROW])
        keys[left] = scratch[right] = key
        left += goes_left
        right += np.uint64(1) - goes_left
    for i in range(right):
        keys[left + np.uint64(i)] = scratch[i]
