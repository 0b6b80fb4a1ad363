"""A fitted forest, as one frozen record, and the distributions that it predicts."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from circtrees import special
from circtrees._types import ComplexArray, FloatArray
from circtrees.angles import TAU, wrap
from circtrees.data import Schema
from circtrees.ensemble._average import Query, average, spread_rows
from circtrees.ensemble._forest_tree import ForestTree, as_complex
from circtrees.errors import InputError, check_choice
from circtrees.families import Family, Fourier, VonMises
from circtrees.inference import Sample, recording_step
from circtrees.tree import Training, compiled_kinds, unit_vectors

_DEGREES = np.array([2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256])


def von_mises_of(vectors: ComplexArray) -> VonMises:
    """The von Mises with each of these mean vectors."""
    return VonMises(np.angle(vectors), special.kappa_from_variance(1 - np.abs(vectors)))


def _kernel(degree: int) -> FloatArray:
    """The moments of the Fejer-Korovkin kernel: the sharpest of its degree that is not negative."""
    step = math.pi / (degree + 2)
    angle = np.arange(1, degree + 1) * step
    return (1 - angle / math.pi) * np.cos(angle) + np.sin(angle) / math.tan(step) / (degree + 2)


@dataclass(frozen=True, eq=False)
class ForestModel:
    """Everything that a fitted forest knows, its training rows included."""

    schema: Schema
    training: Training
    offset: FloatArray
    """Each training row's offset in radians, or no entries if there was none."""
    trees: tuple[ForestTree, ...]
    shrinkage: float
    trust: float
    """A factor on the odd moments. Below 1, it mixes in the opposite direction."""

    def __post_init__(self) -> None:
        kinds, rows = compiled_kinds(self.schema), self.training.theta.size
        self.training.check(kinds)
        sound = self.trees and self.shrinkage >= 0 and 0 <= self.trust <= 1
        if not sound or self.offset.shape not in ((0,), (rows,)):
            raise InputError("The forest's parts do not fit together. Fit or save it again.")
        for tree in self.trees:
            tree.check(kinds, rows)

    @property
    def notes(self) -> tuple[str, ...]:
        return (
            "The forest does not clearly beat the uniform on clusters that it has not seen, "
            f"so its mean vectors are shortened to {self.trust:.0%}.",
        ) * (self.trust < 1)

    def __getstate__(self) -> dict[str, object]:
        return {name: vars(self)[name] for name in self.__dataclass_fields__}

    @cached_property
    def _node_vectors(self) -> list[FloatArray]:
        return [tree.shrunk(tree.mean, self.shrinkage) for tree in self.trees]

    def left_out(self, most: int | None = None) -> Query:
        """Training rows, all or a spread of them, each to be answered out of bag."""
        size = len(self.training.theta)
        rows = spread_rows(size, most or size)
        columns = self.training.columns
        return Query(columns if len(rows) == size else columns.take(rows, axis=1), rows)

    def vectors(self, query: Query, n_jobs: int | None) -> ComplexArray:
        """The predicted mean of exp(i theta) for each row."""
        values = self._node_vectors.__getitem__
        means, _ = average(self.trees, self.training.kinds, query, values, n_jobs)
        return self.trust * as_complex(means)[:, 0]

    def _moments(self, query: Query, count: int, n_jobs: int | None) -> ComplexArray:
        """Higher moments would be most of a forest's size, so they are summed when asked for."""
        data, everyone = self.training, np.arange(len(self.training.theta))
        points = unit_vectors(data.theta, data.weights)

        def values(index: int) -> FloatArray:
            tree = self.trees[index]
            rows = np.flatnonzero(tree.holds(everyone))
            means = tree.moments(
                tree.splits.apply(data.columns, data.kinds, rows), points[rows], count
            )
            return tree.shrunk(means, self.shrinkage)

        moments = as_complex(average(self.trees, data.kinds, query, values, n_jobs)[0])
        moments[:, ::2] *= self.trust
        return moments

    def _smooth(self, moments: ComplexArray, degree: int) -> Fourier:
        # One row's worth of the uniform keeps every angle possible.
        rows = len(self.training.theta)
        smoothed = moments[:, :degree] * _kernel(degree) * rows / (rows + 1)
        return Fourier(smoothed.real, smoothed.imag)

    @cached_property
    def degree(self) -> int:
        """The smooth distribution's number of harmonics, by out-of-bag log score."""
        data, query = self.training, self.left_out(5_000)
        theta, weights = data.theta[query.origin], data.weights[query.origin]
        misses = np.abs(wrap(theta - np.angle(self.vectors(query, None))))
        known = ~np.isnan(misses)
        if not known.any():
            return 8
        most = max(6 / max(float(np.median(misses[known])), 1e-3), 32)
        # A kernel as narrow as the steps of rounded angles would draw a comb, and score well by it.
        if step := recording_step(Sample.of(data.theta, data.weights).merged()):
            most = min(most, max(TAU / step - 2, 2))
        degrees = _DEGREES[most >= _DEGREES]
        moments = self._moments(query, int(degrees[-1]), None)[known]
        scores = [weights[known] @ self._smooth(moments, d).logpdf(theta[known]) for d in degrees]
        return int(degrees[np.argmax(scores)])

    def distribution(
        self, query: Query, kind: str, shift: FloatArray | float, n_jobs: int | None
    ) -> Family:
        check_choice("kind", kind, ("vonmises", "smooth"))
        turn = np.exp(1j * np.broadcast_to(shift, len(query)))
        if kind == "vonmises":
            return von_mises_of(self.vectors(query, n_jobs) * turn)
        turns = turn[:, None] ** np.arange(1, self.degree + 1)
        return self._smooth(self._moments(query, self.degree, n_jobs) * turns, self.degree)

    @cached_property
    def oob_crps(self) -> float:
        """The mean out-of-bag CRPS in radians, over the rows that some tree left out."""
        losses = von_mises_of(self.vectors(self.left_out(), None)).crps(self.training.theta)
        known = ~np.isnan(losses)
        weights = self.training.weights[known]
        return float(np.average(losses[known], weights=weights)) if known.any() else math.nan
