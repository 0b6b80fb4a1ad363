"""Rough estimates of the groups' effects, and the normal approximations that the sampler uses.

Nothing here changes the posterior, only how quickly it is sampled.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from circtrees._types import FloatArray
from circtrees.angles import resultant, wrap
from circtrees.bayes.models._classical import Classical, fit_classical
from circtrees.bayes.models._group_terms import TermRows
from circtrees.bayes.models._groups import LINK, SHAPE, TURN, coarsest_first
from circtrees.bayes.models._pooling import GroupPool
from circtrees.bayes.models._spec import Observed
from circtrees.bayes.models._vonmises import cell_sums
from circtrees.regression import CoefficientLayout

_STEPS = np.diag([1e-7, 1e-4])  # In the turn, and in the log of the shape.


@dataclass(eq=False)
class Backfit:
    """The classical fit to the angles less the groups' turns, and each term's effects."""

    layout: CoefficientLayout
    data: Observed
    theta: FloatArray
    terms: Sequence[TermRows]

    def __post_init__(self) -> None:
        self.effects = [np.zeros(term.shape) for term in self.terms]
        self.order = coarsest_first([term.shape[0] for term in self.terms])
        self.fit: Classical = fit_classical(self.layout, self.theta, self.data)
        simple = all(term.columns == (-1,) and not term.term.part for term in self.terms)
        for sweep in range(0 if not self.terms else 2 if simple else 4):
            for i in self.order:
                if self.terms[i].columns[0] < 0 and self.terms[i].targets[0] == TURN and not sweep:
                    self._place(i)
                else:
                    self._step(i)
            turned = wrap(self.theta - self._directions() + self.fit.fitted.location)
            self.fit = fit_classical(self.layout, turned, self.data)

    def _predictors(self) -> tuple[list[FloatArray], FloatArray]:
        """The link's predictors and the log of the shape, and the turn, with the effects in."""
        added = np.zeros((3, len(self.theta)))
        for term, effects in zip(self.terms, self.effects, strict=True):
            np.add.at(added, list(term.targets), (term.loadings * effects[term.codes]).T)
        location, shape = np.split(self.fit.points[0], [self.layout.location_size])
        first, second = self.layout.link.predictors(location, np.asarray(self.data.inputs.x))
        log_shape = shape.sum() if (z := self.data.inputs.z) is None else z @ shape
        return [first, second + added[LINK], log_shape + added[SHAPE]], added[TURN]

    def _directions(self) -> FloatArray:
        (first, second, _), turn = self._predictors()
        return self.layout.link.angle(first, second) + turn

    def _link_slopes(self) -> FloatArray:
        """The derivative of each row's direction in the link's predictor."""
        link = self.layout.link
        if link.projected or link.linear:
            return np.ones(len(self.theta))
        return 2 / (1 + self._predictors()[0][1] ** 2)

    def _scores(self, part: int) -> FloatArray:
        """Each row's score for a turn, or in part 1 for the log of the shape."""
        (first, second, log_shape), turn = self._predictors()

        def logpdf(more_turn: float, more_shape: float) -> FloatArray:
            predictors = [first, second, log_shape + more_shape]
            return self.layout.link.from_predictors(predictors, turn + more_turn).logpdf(self.theta)

        step = _STEPS[part]
        return (logpdf(*step) - logpdf(*-step)) / (2 * step.sum())

    def _place(self, i: int) -> None:
        """Give each level its mean residual, about the mean of those. It may be any angle."""
        term, residuals = self.terms[i], self.theta - self._directions()
        turns = cell_sums(residuals, self.data.weights, term.codes, term.shape[0])[0]
        turns = wrap(turns - resultant(turns).mu)
        self.effects[i][:, 0] = turns - turns.mean()

    def _jacobian(self, i: int) -> sparse.csr_array:
        """The derivative of each row's direction or log shape in a term's flattened effects."""
        term, slope = self.terms[i], self._link_slopes()
        (size, count), n = term.shape, len(term.codes)
        values = term.loadings * np.where(np.equal(term.targets, LINK), slope[:, None], 1)
        places = term.codes[:, None] * count + np.arange(count)
        parts = values.ravel(), places.ravel(), np.arange(n + 1) * count
        return sparse.csr_array(parts, shape=(n, size * count))

    def _approximation(self, i: int) -> tuple[FloatArray, FloatArray, sparse.csr_array]:
        """A term's scores where its effects are zero, their information, and J'W."""
        term, weights, jacobian = self.terms[i], self.data.weights, self._jacobian(i)
        own = self._scores(term.term.part)
        weighted = (jacobian.T * (weights * np.average(own**2, weights=weights))).tocsr()
        blocks, (size, count) = (weighted @ jacobian).tocoo(), term.shape
        information = np.zeros((size * count, count))
        information[blocks.row, blocks.col % count] = blocks.data
        at_zero = jacobian.T @ (weights * own) + blocks @ self.effects[i].ravel()
        return at_zero.reshape(size, count), information.reshape(size, count, count), weighted

    def _step(self, i: int) -> None:
        """A step of Fisher scoring under the default prior, which moves no row by more than 1."""
        term, (scores, information, _) = self.terms[i], self._approximation(i)
        goal = np.linalg.solve(information + np.diag(term.scales**-2), scores[..., None])[..., 0]
        step, largest = goal - self.effects[i], np.ones(len(goal))
        np.maximum.at(largest, term.codes, np.abs((term.loadings * step[term.codes]).sum(axis=1)))
        self.effects[i] += step / largest[:, None]

    def _common(self, centre: FloatArray | None) -> list[tuple[int, FloatArray, FloatArray]]:
        """For the blocks of `RegressionSpec._coefficients`: the part, the Jacobian, the values."""
        link, (x, z) = self.layout.link, (np.asarray(self.data.inputs.x), self.data.inputs.z)
        location, shape = np.split(self.fit.points[0], [self.layout.location_size])
        blocks = [(0, np.ones((len(x), 1)), np.zeros(1))]
        if not link.projected:
            jacobian = (x if centre is None else x - centre) * self._link_slopes()[:, None]
            blocks.append((0, jacobian, location[len(location) - x.shape[1] :]))
        return blocks if z is None else [*blocks, (1, z, shape)]

    def _nested(self, i: int, information: FloatArray) -> FloatArray:
        """`GroupPool.nested`: from the intercepts of terms whose levels lie within this one's."""
        term, weights = self.terms[i], self.data.weights
        nested = np.zeros((term.shape[0], len(self.terms)))
        for j in self.order[self.order.index(i) + 1 :]:
            finer = self.terms[j]
            parent = np.zeros(finer.shape[0], dtype=int)
            parent[finer.codes] = term.codes
            alike = finer.term.part == term.term.part and finer.columns[0] == term.columns[0] == -1
            if alike and (parent[finer.codes] == term.codes).all():
                shares = (
                    np.bincount(finer.codes, weights) / np.bincount(term.codes, weights)[parent]
                )
                nested[:, j] = np.bincount(parent, shares**2) * information[:, 0, 0]
        return nested

    def pools(self, centre: FloatArray | None) -> list[GroupPool]:
        """The approximation for each term. `centre` is that of the model."""
        blocks: list = self._common(centre) if self.terms else []
        pools = {}
        for i in self.order:
            scores, information, weighted = self._approximation(i)
            part = self.terms[i].term.part
            each = [sparse.csr_array(weighted @ j) * float(own == part) for own, j, _ in blocks]
            overlaps = sparse.hstack(each).tocoo()
            overlaps.eliminate_zeros()
            scores += (overlaps @ np.concatenate([at for *_, at in blocks])).reshape(scores.shape)
            places = np.array([overlaps.row, overlaps.col], dtype=np.int64)
            nested = self._nested(i, information)
            pools[i] = GroupPool(scores, information, places, overlaps.data, nested)
            blocks.append((part, self._jacobian(i), self.effects[i].ravel()))
        return [pools[i] for i in range(len(self.terms))]
