"""The objective: a family's weighted log density in linear predictors, less a penalty.

It is evaluated for many coefficient vectors at once, in tiles that fit the cache. A search from
dozens of starts then costs little more Python than one fit, and memory does not grow with n.
"""

import functools
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from circtrees._types import BoolArray, FloatArray, IntArray
from circtrees.errors import Note
from circtrees.families import Terms
from circtrees.fitting._newton import Derivatives
from circtrees.fitting._search import Searchable

CONSTANT = np.ones((1, 1))
"""The block of a predictor that is one coefficient, the same in every row."""
ABSENT = np.ones((0, 1))
"""The block of a predictor that is held at zero."""

_TILE = 8192  # Rows times vectors. A dozen arrays of this size fit a second-level cache.
_KEPT_PRODUCTS = 500_000  # 4 MB. Beyond it, reading the products is slower than forming them.


@dataclass(frozen=True, eq=False)
class Objective(Searchable):
    """Coefficient vectors are the rows of `coef`: those of each block in turn.

    A subclass for each kind of link adds where to start. The weights average 1, and the user's
    averaged `mean_weight`.
    """

    link: Any

    cos_sin: FloatArray
    """A cosine and a sine of each response, (2, n)."""
    weights: FloatArray
    blocks: tuple[FloatArray, ...]
    """For each predictor, its whitened columns as (columns, n), or `CONSTANT` or `ABSENT`."""
    triangle: FloatArray
    """Takes the user's coefficients of the location's columns to the whitened ones."""
    penalty: FloatArray | None = None
    """S, where b'Sb / 2 is taken from the log-likelihood."""

    def terms(self, cos_sin: FloatArray, predictors: list[FloatArray], derivatives: bool) -> Terms:
        """The rows of one tile."""
        return self.link.terms(cos_sin, predictors, derivatives)

    def value(self, coef: FloatArray) -> FloatArray:
        if self.penalty is None:
            return self.loglik(coef)
        return self.loglik(coef) - (coef @ self.penalty * coef).sum(axis=1) / 2

    def derivatives(self, coef: FloatArray) -> Derivatives:
        value, gradient, hessian = self.loglik_derivatives(coef)
        if self.penalty is None:
            return value, gradient, hessian
        pull = coef @ self.penalty
        return value - (pull * coef).sum(axis=1) / 2, gradient - pull, hessian - self.penalty

    def log_densities(self, coef: FloatArray, rows: slice) -> FloatArray:
        return self.terms_at(coef, rows).value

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

    def thinned(self, size: int, rng: np.random.Generator) -> Self:
        """A sample of the rows. Unusual ones, such as a rare level's, are favoured."""
        leverage = sum(np.einsum("ij,ij->j", b, b) for b in self.blocks if b.shape[1] > 1)
        chance = self.weights * (1 + self.size / 2 + leverage)  # A part is shared evenly.
        marks = np.cumsum(chance)
        picks = np.searchsorted(marks, (np.arange(size) + rng.random(size)) * (marks[-1] / size))
        rows, times = np.unique(picks.clip(max=self.n - 1), return_counts=True)
        weights = times * self.weights[rows] / chance[rows]
        penalty = None if self.penalty is None else self.penalty * len(rows) / self.n
        return replace(self.take(rows, weights / weights.mean()), penalty=penalty)

    def tiles(self, count: int = 1) -> Iterator[tuple[slice, slice]]:
        """Slices of `count` coefficient vectors and of the rows."""
        height = min(self.n, _TILE)
        width = _TILE // height
        for row, vector in itertools.product(range(0, self.n, height), range(0, count, width)):
            yield slice(vector, vector + width), slice(row, row + height)

    def predictors(self, coef: FloatArray, rows: slice = slice(None)) -> list[FloatArray]:
        """Each is (vectors, rows), or (vectors, 1) where it is the same in every row."""
        return [
            linear(coef[:, span], block if block.shape[1] == 1 else block[:, rows])
            for block, span in zip(self.blocks, self.spans, strict=True)
        ]

    def terms_at(self, coef: FloatArray, rows: slice, derivatives: bool = False) -> Terms:
        return self.terms(self.cos_sin[:, rows], self.predictors(coef, rows), derivatives)

    def loglik(self, coef: FloatArray) -> FloatArray:
        total = np.zeros(len(coef))
        for vectors, rows in self.tiles(len(coef)):
            total[vectors] += self.terms_at(coef[vectors], rows).value @ self.weights[rows]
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

    def loglik_derivatives(self, coef: FloatArray) -> Derivatives:
        value, gradient = np.zeros(len(coef)), np.zeros(coef.shape)
        hessian = np.zeros((*coef.shape, self.size))
        spans, products = self.spans, self._products
        for vectors, rows in self.tiles(len(coef)):
            if vectors.start == 0:
                columns, weighted = self._only_tile or self._plain_and_weighted(rows)
            terms = self.terms_at(coef[vectors], rows, derivatives=True)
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

    def scores(self, coef: FloatArray, rows: slice = slice(None)) -> FloatArray:
        """Each row's unweighted gradient at one coefficient vector, (rows, coefficients)."""
        part = self.take(rows)
        scores = np.zeros((part.size, part.n))
        for _, tile in part.tiles():
            for k, slope in enumerate(part.terms_at(coef[None], tile, derivatives=True).first):
                scores[part.spans[k], tile] = slope * part._columns(k, tile)
        return scores.T

    def complete_start(self, coef: FloatArray, absent: BoolArray) -> FloatArray:
        """A start from the user's, in which the coefficients marked `absent` are zero."""
        return coef

    @property
    def profiled(self) -> Any:
        """The `Location` that is left where a constant shape has a closed form; or None."""
        return None

    @property
    def needs_search(self) -> bool:
        """Whether a fit with no start should search, and not only climb from the `origin`."""
        return self.link.subsampled

    @property
    def chance_gain(self) -> float:
        """How much log-likelihood a search can gain from noise alone, by slopes far from zero."""
        return 0.0

    def information_roots(self, coef: FloatArray) -> list[FloatArray]:
        """Matrices like `scores`, whose rows' outer products add up to each row's information.

        Only the leverage of rows is judged by them, so the columns themselves will do.
        """
        return [self.embedded({k: 1.0}) for k in range(len(self.blocks))]

    def embedded(self, slopes: dict[int, Any]) -> FloatArray:
        """From derivatives in some predictors to those in the coefficients, as (rows, size)."""
        rows = np.zeros((self.size, self.n))
        for k, slope in slopes.items():
            rows[self.spans[k]] = self.blocks[k] * slope
        return rows.T

    def expected_informations(self, coef: FloatArray, mean_weight: float) -> dict[str, FloatArray]:
        """By kind of covariance, those that replace the observed information or add to it."""
        return {}

    def bounded_scores(self, coef: FloatArray, mean_weight: float) -> FloatArray | None:
        """Scores whose outer product should stand in for the Hessian, where that misleads."""
        return None

    def ridge_note(
        self, coef: FloatArray, se: FloatArray, names: Sequence[str], mean_weight: float
    ) -> Note | None:
        """A warning if slopes have run out to where the link is flat."""
        return None


def linear(coefficients: FloatArray, block: FloatArray) -> Any:
    """`coefficients @ block`, which BLAS is slow at for one column."""
    return coefficients * block if len(block) == 1 else coefficients @ block
