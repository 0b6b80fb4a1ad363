"""A fitted forest, as one frozen record, and the distributions that it predicts."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from circtrees._types import BoolArray, ComplexArray, FloatArray, IntArray
from circtrees.data import Schema
from circtrees.ensemble._average import Query, left_out
from circtrees.ensemble._calibration import KINDS, Calibration, turned_series
from circtrees.ensemble._forest_tree import ForestTree
from circtrees.ensemble._smoothing import degree_needed, kernel
from circtrees.ensemble._spread import Spread
from circtrees.ensemble._subforest import Subforest
from circtrees.errors import InputError, Note, check_choice
from circtrees.families import Family, Fourier, Patched, VonMises
from circtrees.tree import Training, compiled_kinds

_DEGREES = np.array([2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256])


@dataclass(frozen=True, eq=False)
class ForestModel:
    """Everything that a fitted forest knows, its training rows included."""

    schema: Schema
    training: Training
    offset: FloatArray
    """Each training row's offset in radians, or no entries if there was none."""
    subforests: tuple[Subforest, ...]
    """The plain trees, and then any that were grown on turned rows."""
    shares: FloatArray
    """Of each subforest in the mean vector."""
    calibration: Calibration | None
    """None if too few rows were left out, and in a file of version 1."""
    trust: float
    """Version 1's factor on the odd moments. Below 1, it mixes in the opposite direction."""
    mixes_gaps: bool = True
    """False in a file from before version 3, which predicts as it did."""

    def __post_init__(self) -> None:
        kinds, rows = compiled_kinds(self.schema), self.training.theta.size
        self.training.check_columns(kinds)
        count, smoothing = len(self.subforests), self.calibration and self.calibration.smoothing
        sound = 1 <= count <= 2 and all(
            part.trees and part.shrinkage >= 0 for part in self.subforests
        )
        sound = sound and self.shares.shape == (count,) and self.offset.shape in ((0,), (rows,))
        if not (sound and 0 <= self.trust <= 1) or (
            smoothing and len(smoothing.filters) != 2 + count
        ):
            raise InputError("The forest's parts do not fit together. Fit or save it again.")
        for part in self.subforests:
            if part.turn:
                part.turn.check(kinds)
        for tree in self.trees:
            tree.check(kinds, rows)

    def __getstate__(self) -> dict[str, object]:
        return {name: vars(self)[name] for name in self.__dataclass_fields__}

    @property
    def trees(self) -> list[ForestTree]:
        return [tree for part in self.subforests for tree in part.trees]

    @property
    def notes(self) -> tuple[Note, ...]:
        if self.calibration:
            return self.calibration.notes
        note = (
            "The forest does not clearly beat the uniform on clusters that it has not seen, "
            f"so its mean vectors are shortened to {self.trust:.0%}."
        )
        return (Note("no_skill", note, None),) * (self.trust < 1)

    def _moments(
        self, query: Query, count: int, n_jobs: int | None, *, keep: bool = True
    ) -> tuple[ComplexArray, list[ComplexArray]]:
        """The mean vectors, and each subforest's moments."""
        found = [
            part.moments(self.training, query, count, n_jobs, keep=keep) for part in self.subforests
        ]
        if query.origin is not None:  # Where no tree of one left a row out, the other answers.
            found = [np.where(np.isnan(a), b, a) for a, b in zip(found, found[::-1], strict=True)]
        for moments in found:
            moments[:, ::2] *= self.trust
        return np.sum([s * own[:, 0] for s, own in zip(self.shares, found, strict=True)], 0), found

    @cached_property
    def complete(self) -> BoolArray:
        """The variables that no training row lacked."""
        return ~np.isnan(self.training.columns).any(axis=1)

    def gaps(self, query: Query) -> tuple[IntArray, Query]:
        """The rows that lack a `complete` variable or have a new level of it, and their query."""
        known = (query.columns < np.inf).all(axis=0, where=self.complete[:, None])
        rows = np.flatnonzero(~known & self.mixes_gaps)
        return rows, Query(query.columns.take(rows, axis=1), mixed=self.complete)

    def vectors(self, query: Query, n_jobs: int | None) -> ComplexArray:
        """The mean of exp(i theta) over each row's neighbours."""
        vectors, (rows, mixed) = self._moments(query, 1, n_jobs)[0], self.gaps(query)
        if len(rows):
            vectors[rows] = self._moments(mixed, 1, n_jobs)[0]
        return vectors

    def von_mises(self, query: Query, n_jobs: int | None, shift: Any = 0.0) -> VonMises:
        spread = self.calibration.spread if self.calibration else Spread()
        vectors = self.vectors(query, n_jobs) * np.exp(1j * shift)
        fitted = spread.von_mises(vectors)
        if not len(rows := self.gaps(query)[0]):
            return fitted
        # The calibration saw no such row, so it may not make one sharper than its neighbours are.
        kappa = fitted.kappa.copy()
        kappa[rows] = np.minimum(kappa[rows], Spread().von_mises(vectors[rows]).kappa)
        return VonMises(fitted.mu, kappa)

    def distribution(
        self, query: Query, kind: str, shift: FloatArray | float, n_jobs: int | None
    ) -> Family:
        """A row with `gaps` gets the density of its neighbours, which may have several modes."""
        check_choice("kind", kind, KINDS)
        shift = np.broadcast_to(shift, len(query))
        rows, mixed = self.gaps(query)
        base = self._calibrated(query, kind, shift, n_jobs)
        if not len(rows := rows[(known := ~np.isnan(shift[rows]))]):
            return base
        degree, owner = self._plain_degree, np.full(len(query), -1)
        moments = self._neighbours(mixed, degree, n_jobs)[known]
        moments[:, ::2] *= self.calibration.trust if self.calibration else 1
        owner[rows] = np.arange(len(rows))
        return Patched(base, self._kernel_density(moments, degree, shift[rows]), owner)

    def _calibrated(self, query: Query, kind: str, shift: FloatArray, n_jobs: int | None) -> Family:
        if kind == "smooth" and self.calibration is None:
            moments = self._neighbours(query, self._plain_degree, n_jobs)
            return self._kernel_density(moments, self._plain_degree, shift)
        if kind == "smooth" and self.calibration and self.calibration.smoothing:
            found = self._moments(query, self.calibration.degree(kind), n_jobs)
            return self.calibration.forecast(kind, *found, shift)
        return self.von_mises(query, n_jobs, shift)

    def _neighbours(
        self, query: Query, count: int, n_jobs: int | None, *, keep: bool = True
    ) -> ComplexArray:
        """The subforests' moments, pooled if their shares were measured."""
        found = self._moments(query, count, n_jobs, keep=keep)[1]
        return np.tensordot(self.shares, found, 1) if self.calibration else found[0]

    def _kernel_density(self, moments: ComplexArray, degree: int, shift: FloatArray) -> Fourier:
        # One row's worth of the uniform keeps every angle possible.
        rows = len(self.training.theta)
        return turned_series(moments[:, :degree] * kernel(degree) * rows / (rows + 1), shift)

    @cached_property
    def _plain_degree(self) -> int:
        """For neighbours that are not calibrated, the kernel with the best out-of-bag log score."""
        data, query = self.training, left_out(self.training, 5_000)
        theta, weights = data.theta[query.origin], data.weights[query.origin]
        misses = theta - np.angle(self.vectors(query, None))
        known = ~np.isnan(misses)
        if not known.any():
            return 8

        degrees = _DEGREES[degree_needed(misses[known], data.step) >= _DEGREES]
        moments = self._neighbours(query, int(degrees[-1]), None, keep=False)[known]
        densities = (self._kernel_density(moments, degree, np.zeros(1)) for degree in degrees)
        return int(degrees[np.argmax([weights[known] @ f.logpdf(theta[known]) for f in densities])])

    @cached_property
    def oob_crps(self) -> float:
        """The mean out-of-bag CRPS in radians, over the rows that some tree left out."""
        losses = self.von_mises(left_out(self.training), None).crps(self.training.theta)
        known = ~np.isnan(losses)
        weights = self.training.weights[known]
        return float(np.average(losses[known], weights=weights)) if known.any() else math.nan
