"""A grown tree: its splits, and the fit and tests of every node."""

import heapq
import math
from dataclasses import dataclass

import numpy as np

from circtrees._types import BoolArray, FloatArray
from circtrees.errors import InputError
from circtrees.tree.growth._splits import Splits


@dataclass(frozen=True, eq=False)
class FittedNodes:
    """One entry for each node. Angles are radians."""

    splits: Splits
    weight: FloatArray
    coefficients: FloatArray
    loglik: FloatArray
    statistic: FloatArray
    log_p: FloatArray
    """(nodes, variables): before adjustment, and NaN where there was no test."""

    def check(self, coefficients: int, variables: int) -> None:
        size = len(self.splits)
        shapes = [a.shape for a in (self.weight, self.loglik, self.statistic, self.log_p)]
        expected = [(size,), (size,), (size, variables), (size, variables)]
        if shapes != expected or self.coefficients.shape != (size, coefficients):
            raise InputError("The tree's fits do not match its nodes. Fit or save it again.")

    @property
    def total_loglik(self) -> float:
        return float(self.loglik[self.splits.is_leaf].sum())

    @property
    def total_df(self) -> int:
        """Each leaf's coefficients, and one for each split."""
        return (len(self.splits) + 1) // 2 * (self.coefficients.shape[1] + 1) - 1

    @property
    def gain(self) -> FloatArray:
        """What each node's split adds to the log-likelihood; 0 for a leaf."""
        gain = np.zeros(len(self.splits))
        inner = np.flatnonzero(~self.splits.is_leaf)
        children = self.loglik[inner + 1] + self.loglik[self.splits.right[inner]]
        gain[inner] = children - self.loglik[inner]
        return gain

    def best_splits(self, leaves: int, root: int = 0, max_depth: float = math.inf) -> BoolArray:
        """The nodes to open, largest gain first, for a subtree with at most so many leaves."""
        gain, is_leaf = self.gain, self.splits.is_leaf
        opened = np.zeros(len(gain), dtype=bool)
        frontier, count = [(0.0, root, 0)], 1
        while frontier and count < leaves:
            _, node, depth = heapq.heappop(frontier)
            if not is_leaf[node] and depth < max_depth:
                opened[node], count = True, count + 1
                for child in self.splits.children(node):
                    heapq.heappush(frontier, (-gain[child], child, depth + 1))
        return opened

    def cut_back(self, split: BoolArray) -> "FittedNodes":
        """The tree in which only the nodes in `split` still split."""
        splits, kept = self.splits.cut_back(split)
        arrays = self.weight, self.coefficients, self.loglik, self.statistic, self.log_p
        return FittedNodes(splits, *(array[kept] for array in arrays))
