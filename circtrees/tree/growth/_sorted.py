"""Columns sorted once, and kept sorted as nodes split.

A column is an array of keys, `rank << 32 | slot`, in rising order. Equal values share a rank and
form a run; missing values form the last run. A node is the same slice of every column, and its
rows have the slots of that slice. Rows start in the slot of their own number, and get new slots
at each split, so that what is kept for a node's rows lies together and fits the cache.
"""

import numpy as np

from circtrees._jit import jit, prefetch
from circtrees._types import BoolArray, FloatArray, IntArray

SLOT = 2**32 - 1
MISSING = 2**31 - 1
AHEAD = 48
"""How many keys ahead a slot is fetched, for the large nodes that do not fit the cache."""


def sort_columns(columns: FloatArray) -> IntArray:
    """The keys of each column of a (variables, rows) matrix."""
    keys = np.empty(columns.shape, dtype=np.int64)
    scratch = np.empty(columns.shape[1], dtype=np.int64)
    for values, out in zip(columns, keys, strict=True):
        # A radix sort on the leading bits is several times quicker than argsort, and leaves only
        # values that agree in all those bits to be put right.
        _sort_roughly(values, out, scratch)
        if not _rank(values, out, scratch.view(np.float64)):
            out[:] = np.argsort(values)
            _rank(values, out, scratch.view(np.float64))
    return keys


def sort_by_cluster(columns: FloatArray, cluster: IntArray | None) -> tuple[IntArray, IntArray]:
    """The keys, and the row in each slot, with the rows of each cluster lying together."""
    if cluster is None or (cluster[1:] >= cluster[:-1]).all():
        return sort_columns(columns), np.arange(columns.shape[1], dtype=np.int32)
    rows = np.argsort(cluster, kind="stable")
    return sort_columns(columns.take(rows, axis=1)), rows


@jit
def _sort_roughly(values: FloatArray, out: IntArray, scratch: IntArray) -> None:
    """Fill `out` with rows, in the order of the first 30 bits in which their values differ."""
    least, most = 2**62, -(2**62)
    for row in range(len(values)):
        bits = np.float64(values[row] + 0.0).view(np.int64)
        out[row] = (bits ^ (bits >> 63 & 2**63 - 1)) >> 2  # Whole numbers in the floats' order.
        if not np.isnan(values[row]):
            least, most = min(least, out[row]), max(most, out[row])
    shift = 0
    while most >= least and (most - least) >> shift >= 2**30 - 1:
        shift += 1
    starts = np.zeros((3, 1024), dtype=np.uint64)
    for row in range(len(values)):
        rough = 2**30 - 1 if np.isnan(values[row]) else (out[row] - least) >> shift
        scratch[row] = rough << 32 | row
        for digit in range(3):
            starts[digit, rough >> 10 * digit & 1023] += np.uint64(1)
    source, target = scratch, out
    for digit in range(3):
        before = np.uint64(0)
        for bucket in range(1024):
            starts[digit, bucket], before = before, before + starts[digit, bucket]
        for i in range(len(values)):
            bucket = source[i] >> 32 + 10 * digit & 1023
            target[starts[digit, bucket]] = source[i]
            starts[digit, bucket] += np.uint64(1)
        source, target = target, source


@jit
def _rank(values: FloatArray, keys: IntArray, ordered: FloatArray) -> bool:
    """Finish sorting by insertion and write the keys. Gives up if too much is out of order."""
    moves = 0
    for i in range(len(keys)):
        prefetch(values, keys[min(i + AHEAD, len(keys) - 1)] & SLOT)
        ordered[i] = values[keys[i] & SLOT]
    for i in range(1, len(keys)):
        at = i
        while at and ordered[at - 1] > ordered[at]:
            ordered[at - 1], ordered[at] = ordered[at], ordered[at - 1]
            keys[at - 1], keys[at] = keys[at], keys[at - 1]
            at, moves = at - 1, moves + 1
        if moves > 20 * len(keys):
            return False
    rank, previous = 0, np.nan
    for i in range(len(keys)):
        rank += ordered[i] != previous
        previous = ordered[i]
        keys[i] = (MISSING if np.isnan(previous) else rank) << 32 | keys[i] & SLOT
    return True


@jit
def keep_rows(keys: IntArray, rows: IntArray, out: IntArray) -> None:
    """Copy the keys of some rows, with slots from 0. `out` has one column more than they need."""
    slots = np.full(keys.shape[1], -1, dtype=np.int32)
    for slot in range(len(rows)):
        slots[rows[slot]] = slot
    for j in range(len(keys)):
        count = np.uint64(0)
        for i in range(keys.shape[1]):
            slot = slots[keys[j, i] & SLOT]
            out[j, count] = keys[j, i] & ~SLOT | slot
            count += np.uint64(slot >= 0)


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
            prefetch(scores, keys[min(i + AHEAD, len(keys) - 1)] & SLOT)
            slot, rank = keys[i] & SLOT, keys[i] >> 32
            runs += np.uint64(rank != previous)
            previous = rank
            w, a, b = w + scores[slot, 0], a + scores[slot, 1], b + scores[slot, 2]
            sums[runs, 0], sums[runs, 1], sums[runs, 2] = w, a, b
    else:
        for i in range(len(keys)):
            prefetch(scores, keys[min(i + AHEAD, len(keys) - 1)] & SLOT)
            before, place = runs, np.uint64(keys[i] & SLOT)
            runs += np.uint64(keys[i] >> 32 != previous)
            previous = keys[i] >> 32
            for c in range(np.uint64(scores.shape[1])):
                sums[runs, c] = sums[before, c] + scores[place, c]
    return np.int64(runs), np.int64(runs) - (previous == MISSING)  # type: ignore[return-value]


@jit
def number_runs(keys: IntArray, slot_run: IntArray) -> None:
    """Give each slot the number of its run."""
    run, previous = 0, keys[0] >> 32
    for i in range(len(keys)):
        run += keys[i] >> 32 != previous
        previous = keys[i] >> 32
        slot_run[keys[i] & SLOT] = run


@jit
def mark(keys: IntArray, run_left: BoolArray, slot_left: BoolArray, run_slot: IntArray) -> int:
    """Give each slot the side of its run, and note a slot of each run. Counts those going left."""
    run, previous, count = np.uint64(0), keys[0] >> 32, 0
    for i in range(len(keys)):
        run += np.uint64(keys[i] >> 32 != previous)
        previous = keys[i] >> 32
        run_slot[run] = keys[i] & SLOT
        slot_left[keys[i] & SLOT] = run_left[run]
        count += run_left[run]
    return count


@jit
def move_rows(
    rows: IntArray,
    slot_left: BoolArray,
    start: int,
    middle: int,
    stop: int,
    moved: IntArray,
    scratch: IntArray,
) -> None:
    """Give the rows that go left the slots before `middle`, and note each slot's move."""
    left, right = start, middle
    for slot in range(np.uint64(start), np.uint64(stop)):
        goes_left = np.int64(slot_left[slot])
        moved[slot] = right + goes_left * (left - right)
        scratch[np.uint64(moved[slot])] = rows[slot]
        left, right = left + goes_left, right + 1 - goes_left  # type: ignore[assignment]
    for slot in range(np.uint64(start), np.uint64(stop)):
        rows[slot] = scratch[slot]


@jit
def partition(keys: IntArray, moved: IntArray, middle: int, scratch: IntArray) -> None:
    """Follow `move_rows` in one column, keeping the order on each side."""
    left = right = np.uint64(0)
    for i in range(len(keys)):
        prefetch(moved, keys[min(i + AHEAD, len(keys) - 1)] & SLOT)
        slot = moved[keys[i] & SLOT]
        # Writing to both sides and stepping one is quicker than a branch that cannot be foreseen.
        keys[left] = scratch[right] = keys[i] & ~SLOT | slot
        left += np.uint64(slot < middle)
        right += np.uint64(slot >= middle)
    for i in range(right):
        keys[left + np.uint64(i)] = scratch[i]
