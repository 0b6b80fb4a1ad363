"""Integrals over half a turn, of functions that are sharp only at known directions."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from circtrees._types import FloatArray

_BLOCK = 2**18


def half_turn(
    start: FloatArray, marks: Sequence[FloatArray], fineness: int = 24
) -> Iterator[tuple[FloatArray, FloatArray]]:
    """Blocks of nodes and weights from `start` to `start + pi`, along a new first axis.

    The half turn is cut at each of `marks`, or at its opposite. Each piece gets about
    6 * `fineness` tanh-sinh nodes, which crowd its ends.
    """
    t = np.arange(-3 * fineness - 2, 3 * fineness + 3).reshape(-1, *[1] * start.ndim) / fineness
    nodes = 1 / (1 + np.exp(-math.pi * np.sinh(t)))
    weights = math.pi / (4 * fineness) * np.cosh(t) / np.cosh(math.pi / 2 * np.sinh(t)) ** 2
    cuts = [np.mod(mark - start, math.pi) for mark in marks]
    edges = start + np.sort([np.zeros_like(start), *cuts, np.full_like(start, math.pi)], axis=0)
    step = max(_BLOCK // max(start.size, 1), 1)
    for low, width in zip(edges, np.diff(edges, axis=0), strict=False):
        for i in range(0, len(t), step):
            yield low + width * nodes[i : i + step], width * weights[i : i + step]
