"""A likelihood whose rows depend on the coefficients through a few linear predictors.

It is evaluated for many coefficient vectors at once, in tiles that fit the cache. A search from
dozens of starts then costs little more Python than one fit, and memory does not grow with n.
"""

import functools
import itertools
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from circtrees._types import FloatArray, IntArray
from circtrees.families import Derivatives

CONSTANT = np.ones((1, 1))
"""The block of a predictor that is one coefficient, the same in every row."""
ABSENT = np.ones((0, 1))
"""The block of a predictor that is held at zero."""

_TILE = 8192  # Rows times vectors. A dozen arrays of this size fit a second-level cache.
_KEPT_PRODUCTS = 500_000  # 4 MB. Beyond it, reading the products is slower than forming them.


@dataclass(frozen=True)
class Terms:
    """Each row's log density and its derivatives in the predictors, all (vectors, rows)."""

    value: FloatArray
    first: list[FloatArray] = field(default_factory=list)
    second: dict[tuple[int, int], FloatArray] = field(default_factory=dict)
    """By pair of predictors, the lower index first."""


@dataclass(frozen=True, eq=False)
class Likelihood(ABC):
    """Coefficient vectors are the rows of `at`: those of each block in turn."""

    cos_sin: FloatArray
    """A cosine and a sine of each response, (2, n)."""
    weights: FloatArray
    blocks: tuple[FloatArray, ...]
    """For each predictor, its whitened columns as (columns, n), or `CONSTANT` or `ABSENT`."""
    triangle: FloatArray
    """Takes the user's coefficients of the location's columns to the whitened ones."""

    @abstractmethod
    def terms(self, cos_sin: FloatArray, predictors: list[FloatArray], derivatives: bool) -> Terms:
        """The rows of one tile."""

    @abstractmethod
    def scale(self, at: FloatArray) -> FloatArray:
        """For each coefficient, the longest step that is worth trying."""

    @property
    def n(self) -> int:
        return len(self.weights)

    @functools.cached_property
    def spans(self) -> list[slice]:
        """Where each block's coefficients lie."""
        ends = itertools.accumulate((len(block) for block in self.blocks), initial=0)
        return [slice(start, end) for start, end in itertools.pairwise(ends)]

    @property
    def size(self) -> int:
        return self.spans[-1].stop

    def take(self, rows: IntArray | slice, weights: FloatArray | None = None) -> Self:
        """The same model on some of the rows."""
        blocks = tuple(b if b.shape[1] == 1 else b[:, rows] for b in self.blocks)
        weights = self.weights[rows] if weights is None else weights
        return replace(self, cos_sin=self.cos_sin[:, rows], weights=weights, blocks=blocks)

    def tiles(self, count: int = 1) -> Iterator[tuple[slice, slice]]:
        """Slices of `count` coefficient vectors and of the rows."""
        height = min(self.n, _TILE)
        width = _TILE // height
        for row, vector in itertools.product(range(0, self.n, height), range(0, count, width)):
            yield slice(vector, vector + width), slice(row, row + height)

    def predictors(self, at: FloatArray, rows: slice = slice(None)) -> list[FloatArray]:
        """Each is (vectors, rows), or (vectors, 1) where it is the same in every row."""
        return [
            linear(at[:, span], block if block.shape[1] == 1 else block[:, rows])
            for block, span in zip(self.blocks, self.spans, strict=True)
        ]

    def terms_at(self, at: FloatArray, rows: slice, derivatives: bool = False) -> Terms:
        return self.terms(self.cos_sin[:, rows], self.predictors(at, rows), derivatives)

    def value(self, at: FloatArray) -> FloatArray:
        total = np.zeros(len(at))
        for vectors, rows in self.tiles(len(at)):
            total[vectors] += self.terms_at(at[vectors], rows).value @ self.weights[rows]
        return total

    def _columns(self, k: int, rows: slice) -> FloatArray:
        block = self.blocks[k]
        if block.shape[1] == 1:
            return np.ones((len(block), len(self.weights[rows])))
        return block[:, rows]

    def least_squares(self, k: int, values: FloatArray) -> FloatArray:
        """The fit of each row of `values` on block k, whose columns are orthonormal."""
        return values * self.weights @ self._columns(k, slice(None)).T / self.weights.sum()

    def _plain_and_weighted(self, rows: slice) -> tuple[list[FloatArray], list[FloatArray]]:
        columns = [self._columns(k, rows) for k in range(len(self.blocks))]
        return columns, [block * self.weights[rows] for block in columns]

    @functools.cached_property
    def _only_tile(self) -> tuple[list[FloatArray], list[FloatArray]] | None:
        return self._plain_and_weighted(slice(None)) if self.n <= _TILE else None

    @functools.cached_property
    def _products(self) -> dict[tuple[int, int], FloatArray] | None:
        """Weighted products of every two columns, kept where the model is small."""
        if self._only_tile is None or self.n * self.size**2 > _KEPT_PRODUCTS:
            return None
        columns, weighted = self._only_tile
        return {
            (j, k): (weighted[j][:, None] * columns[k]).reshape(-1, self.n).T
            for j, k in itertools.combinations_with_replacement(range(len(columns)), 2)
        }

    def derivatives(self, at: FloatArray) -> Derivatives:
        value, gradient = np.zeros(len(at)), np.zeros(at.shape)
        hessian = np.zeros((*at.shape, self.size))
        spans, products = self.spans, self._products
        for vectors, rows in self.tiles(len(at)):
            if vectors.start == 0:
                columns, weighted = self._only_tile or self._plain_and_weighted(rows)
            terms = self.terms_at(at[vectors], rows, derivatives=True)
            value[vectors] += terms.value @ self.weights[rows]
            for k, slope in enumerate(terms.first):
                gradient[vectors, spans[k]] += slope @ weighted[k].T
            for (j, k), curve in terms.second.items():
                corner = hessian[vectors, spans[j], spans[k]]
                if products is None:
                    corner += (curve[:, None] * weighted[j]) @ columns[k].T
                else:
                    corner += (curve @ products[j, k]).reshape(corner.shape)
        for early, late in itertools.combinations(spans, 2):
            hessian[:, late, early] = hessian[:, early, late].transpose(0, 2, 1)
        return value, gradient, hessian

    def scores(self, at: FloatArray, rows: slice = slice(None)) -> FloatArray:
        """Each row's unweighted gradient at one coefficient vector, (rows, coefficients)."""
        part = self.take(rows)
        scores = np.zeros((part.size, part.n))
        for _, tile in part.tiles():
            for k, slope in enumerate(part.terms_at(at[None], tile, derivatives=True).first):
                scores[part.spans[k], tile] = slope * part._columns(k, tile)
        return scores.T


def linear(coefficients: FloatArray, block: FloatArray) -> Any:
    """`coefficients @ block`, which BLAS is slow at for one column."""
    return coefficients * block if len(block) == 1 else coefficients @ block
