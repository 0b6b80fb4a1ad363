"""The model in a tree's leaves. The first coefficient is always a direction."""

from abc import ABC, abstractmethod
from collections import defaultdict
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from circtrees._types import BoolArray, FloatArray, IntArray
from circtrees.errors import Note, listing
from circtrees.families import Family, Parametric
from circtrees.fitting import estimate
from circtrees.special import KAPPA_MAX
from circtrees.tree.growth._nodes import FittedNodes
from circtrees.tree.growth._training import Training


class LeafModel(ABC):
    """All that growing, pruning and predicting ask of a leaf. `x` holds any regressors."""

    shown_by_modes: ClassVar[bool] = False
    """Whether a leaf's modes say more to a reader than its coefficients do."""

    @property
    def directions(self) -> BoolArray:
        """Which coefficients are angles."""
        return np.arange(len(self.names)) == 0

    @property
    @abstractmethod
    def names(self) -> tuple[str, ...]:
        """The coefficients' names."""

    @property
    @abstractmethod
    def title(self) -> str:
        """The model's name, for a heading."""

    @abstractmethod
    def fit(
        self, theta: FloatArray, x: FloatArray, weights: FloatArray, parent: FloatArray | None
    ) -> tuple[FloatArray, float]:
        """Coefficients and log-likelihood. Raises InputError where the rows allow no fit.

        `parent` holds the coefficients of the node that is being split, which may serve as a start.
        """

    @abstractmethod
    def distribution(self, coefficients: FloatArray, x: FloatArray) -> Family:
        """The distribution of each row, from one set of coefficients or from one for each row."""

    @abstractmethod
    def derivatives(
        self, coefficients: FloatArray, theta: FloatArray, x: FloatArray, weights: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Each row's unweighted scores, and minus the Hessian of the whole log-likelihood."""

    def loss(self, forecast: Family, theta: FloatArray) -> FloatArray:
        """The proper score by which cross-validation judges a forecast."""
        return forecast.crps(theta)

    @abstractmethod
    def notes(self, nodes: FittedNodes, leaf: IntArray, training: Training) -> list[Note]:
        """What needs care in the fits of a tree's leaves. `leaf` is that of each training row."""


def leaf_count(count: int) -> str:
    return "1 leaf" if count == 1 else f"{count:,} leaves"


def capped_notes(kappa: FloatArray) -> list[Note]:
    """What to say of the leaves, with these concentrations, whose angles are all the same."""
    capped = int(np.count_nonzero(kappa >= KAPPA_MAX))
    return [
        Note(
            "limit",
            f"In {capped:,} of {leaf_count(len(kappa))} the angles are all the same, so kappa is "
            f"capped at {KAPPA_MAX:g}. If they were rounded, larger leaves will avoid this.",
        )
    ] * bool(capped)


@dataclass(frozen=True)
class FamilyLeaves(LeafModel):
    """One distribution for all the rows of a leaf."""

    family: type[Parametric]
    harmonics: int | None = None

    @property
    def names(self) -> tuple[str, ...]:
        return self.family._names_of(2 * (self.harmonics or 0))

    @property
    def directions(self) -> BoolArray:
        return self.family._directions(len(self.names))

    @property
    def title(self) -> str:
        return self.family.title

    def fit(
        self, theta: FloatArray, x: FloatArray, weights: FloatArray, parent: FloatArray | None
    ) -> tuple[FloatArray, float]:
        best = estimate(self.family, theta, weights)
        return best.distribution._coefficients, best.loglik

    def distribution(self, coefficients: FloatArray, x: FloatArray) -> Parametric:
        return self.family._from_coefficients(coefficients)

    def derivatives(
        self, coefficients: FloatArray, theta: FloatArray, x: FloatArray, weights: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        fitted = self.distribution(coefficients, x)
        return fitted.scores(theta), -(fitted.hessian(theta).T @ weights)

    def notes(self, nodes: FittedNodes, leaf: IntArray, training: Training) -> list[Note]:
        members = pd.Series(leaf).groupby(leaf).indices
        found = defaultdict(list)
        for node, rows in members.items():
            for note in estimate(
                self.family, training.theta[rows], training.weights[rows]
            ).warnings:
                found[note].append(int(node) + 1)
        return [
            note.about(
                listing(own), f"In {len(own):,} of {leaf_count(len(members))} ({listing(own)}): "
            )
            for note, own in found.items()
        ]


class VonMisesLeaves(FamilyLeaves):
    """There may be thousands of these, and kappa alone tells which need care."""

    def notes(self, nodes: FittedNodes, leaf: IntArray, training: Training) -> list[Note]:
        return capped_notes(nodes.coefficients[nodes.splits.is_leaf, -1])
