"""A fitted tree, as one frozen record, and how it is grown from training rows."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from circtrees import special
from circtrees._types import FloatArray, IntArray
from circtrees.angles import TAU, sector
from circtrees.data import Schema
from circtrees.errors import InputError, Note, check_count
from circtrees.families import (
    Family,
    Parametric,
    TanHalf,
    Turning,
    VonMises,
    family_named,
    link_named,
    mean_loglik,
    refusal,
)
from circtrees.inference import ShapeSums, main_modes
from circtrees.report import Criteria
from circtrees.tree._gaps import warn_of_gaps, with_mixtures
from circtrees.tree.growth._compiled import grow_von_mises, unit_vectors
from circtrees.tree.growth._general import grow_general
from circtrees.tree.growth._harmonic import HarmonicLeaves, grow_from_harmonics
from circtrees.tree.growth._leaves import FamilyLeaves, LeafModel, VonMisesLeaves
from circtrees.tree.growth._nodes import FittedNodes
from circtrees.tree.growth._pvalues import adjust_table
from circtrees.tree.growth._regression_leaves import RegressionLeaves
from circtrees.tree.growth._rules import Rules
from circtrees.tree.growth._sorted import sort_by_cluster
from circtrees.tree.growth._training import Training, compiled_kinds, leaf_regressors


def _grow_from_sums(training: Training, _leaves: LeafModel, rules: Rules) -> FittedNodes:
    """Von Mises leaves are fitted from sums, so they never leave compiled code."""
    cluster = training.tested_clusters
    grown = grow_von_mises(
        training.columns,
        training.kinds,
        *sort_by_cluster(training.columns, cluster),
        unit_vectors(training.theta, training.weights),
        cluster,
        rules,
        np.random.default_rng(0),  # Never drawn from: a single tree tries every variable.
        keep_tests=True,
    )
    weight, x, y, variance, _ = grown.moments.T
    kappa = special.kappa_from_variance(variance)
    coefficients = np.column_stack([np.arctan2(y, x), kappa])
    loglik = weight * mean_loglik(kappa, variance)
    return FittedNodes(
        grown.splits, weight.copy(), coefficients, loglik, grown.statistic, grown.log_p
    )


class TreeFamily(NamedTuple):
    """A family's compiled way to grow a tree. The defaults serve any family."""

    leaves: type[FamilyLeaves] = FamilyLeaves
    grow: Callable[[Training, LeafModel, Rules], FittedNodes] = grow_general


TREE_FAMILIES = {
    "vonmises": TreeFamily(VonMisesLeaves, _grow_from_sums),
    "gvm": TreeFamily(HarmonicLeaves, grow_from_harmonics),
}


def leaf_model(family: str, schema: Schema, link: str, harmonics: int | None) -> LeafModel:
    """One harmonic is the von Mises, and gets its leaves."""
    if harmonics == 1 and not schema.designs:
        family, harmonics = VonMises.name, None
    kind, entry = family_named(family), TREE_FAMILIES.get(family, TreeFamily())
    if not schema.designs:
        if link != TanHalf.name:
            raise InputError(
                f"The link {link!r} is for leaves with regressors. Name some, or leave it out."
            )
        return entry.leaves(kind, harmonics)
    if not _turns(kind):
        raise refusal(kind, "leaves with regressors", _turns)
    return RegressionLeaves(schema.designs[0], cast(Turning, link_named(family, link)))


def _turns(family: type[Parametric]) -> bool:
    return any(isinstance(link, Turning) for link in family._links())


def grow(training: Training, leaves: LeafModel, rules: Rules) -> FittedNodes:
    own = (entry for entry in TREE_FAMILIES.values() if type(leaves) is entry.leaves)
    return next(own, TreeFamily()).grow(training, leaves, rules)


def count_petals(
    nodes: FittedNodes, leaf: IntArray, training: Training, sectors: int
) -> FloatArray:
    """The weight in each sector of the circle, for each leaf in turn."""
    place = np.cumsum(nodes.splits.is_leaf) - 1
    cells = place[leaf] * sectors + sector(training.theta, sectors)
    counts = np.bincount(cells, training.weights, (place[-1] + 1) * sectors)
    return np.asarray(counts, dtype=float).reshape(-1, sectors)


@dataclass(frozen=True, eq=False)
class TreeModel:
    """Everything that a fitted tree knows."""

    schema: Schema
    family: str
    nodes: FittedNodes
    bonferroni: bool
    petals: FloatArray
    """(leaves, sectors): the data in each leaf, for its rose."""
    centres: FloatArray
    """(nodes, regressors): the mean regressors, at which a node's density is drawn."""
    notes: tuple[Note, ...]
    link: str
    harmonics: int | None
    shape: ShapeSums | None
    """For von Mises leaves."""
    design_effect: float
    mixes_gaps: bool = True
    """False in a file from before version 3, which predicts as it did."""

    def __post_init__(self) -> None:
        splits = self.nodes.splits
        splits.check(compiled_kinds(self.schema))
        self.nodes.check(len(self.leaves.names), len(self.schema.variables))
        slopes = sum(len(design.slopes) for design in self.schema.designs)
        shapes = ((len(splits) + 1) // 2, self.schema.unit.sectors), (len(splits), slopes)
        if (self.petals.shape, self.centres.shape) != shapes:
            raise InputError("The tree's roses do not match its leaves. Fit or save it again.")

    @property
    def criteria(self) -> Criteria:
        return Criteria(float(self.nodes.weight[0]), self.design_effect)

    @cached_property
    def leaves(self) -> LeafModel:
        return leaf_model(self.family, self.schema, self.link, self.harmonics)

    @cached_property
    def log_p_adjusted(self) -> FloatArray:
        return adjust_table(self.nodes.log_p) if self.bonferroni else self.nodes.log_p

    @cached_property
    def modes(self) -> list[list[tuple[float, float]]]:
        """Each node's modes that are worth showing, in radians, with the mass of each."""
        return main_modes(self.leaves.distribution(self.nodes.coefficients, self.centres))

    @cached_property
    def parent(self) -> IntArray:
        return self.nodes.splits.parent

    @cached_property
    def _stop(self) -> IntArray:
        return self.nodes.splits.stop

    def index_of(self, node: int) -> int:
        """The place in the arrays of the node that users know by this number."""
        if check_count("node", node) > len(self.nodes.splits):
            raise InputError(f"Nodes are numbered from 1 to {len(self.nodes.splits)}; got {node}.")
        return node - 1

    def leaves_below(self, node: int) -> int:
        return int(self._stop[node] - node + 1) // 2

    def rose(self, node: int) -> FloatArray:
        """The histogram of a node's angles, per radian."""
        first = np.count_nonzero(self.nodes.splits.is_leaf[:node])
        counts = self.petals[first : first + self.leaves_below(node)].sum(axis=0)
        return counts / counts.sum() * len(counts) / TAU

    def node_distribution(self, node: int) -> Family:
        return self.leaves.distribution(self.nodes.coefficients[node], self.centres[node])

    def spokes(self, node: int) -> list[float]:
        """The directions that a picture marks."""
        if self.leaves.shown_by_modes:
            return [direction for direction, _ in self.modes[node]]
        return [float(self.node_distribution(node).location)]

    def _route(self, table: pd.DataFrame, mixed: bool) -> tuple[IntArray, FloatArray, IntArray]:
        """Each row's leaf, the variables, and any rows to mix for a gap that is new to a split."""
        splits, columns = self.nodes.splits, self.schema.values(table)
        leaf, unready = splits.apply(columns, compiled_kinds(self.schema)), ~splits.has_missing
        lacked, gappy = set[int](), np.zeros(len(leaf), dtype=bool)
        rows = np.flatnonzero(~(columns < np.inf).all(axis=0))
        node = self.parent[leaf[rows]]
        while len(rows := rows[node >= 0]):
            node = node[node >= 0]
            x = np.where(unready[node], columns[splits.variable[node], rows], 0)
            lacked.update(np.unique(splits.variable[node[np.isnan(x)]]).tolist())
            gappy[rows[~(x < np.inf)]], node = True, self.parent[node]
        warn_of_gaps(self.schema, sorted(lacked), mixed)  # A new level has its own warning.
        return leaf, columns, np.flatnonzero(gappy & mixed)

    def apply(self, table: pd.DataFrame) -> IntArray:
        """The leaf of each row, numbered from 0."""
        return self._route(table, mixed=False)[0]

    def distribution(self, table: pd.DataFrame, shift: FloatArray) -> Family:
        nodes, x = self.nodes, leaf_regressors(self.schema, table)
        leaf, columns, gaps = self._route(table, self.mixes_gaps)
        coefficients = nodes.coefficients[leaf]
        coefficients[:, self.leaves.directions] += shift[:, None]
        if not len(gaps := gaps[~np.isnan(shift[gaps] + x[gaps].sum(axis=1))]):
            return self.leaves.distribution(coefficients, x)
        kinds, mixed = compiled_kinds(self.schema), ~nodes.splits.has_missing
        reached = nodes.splits.mix(columns, kinds, gaps, nodes.weight, mixed)
        return with_mixtures(self.leaves, nodes.coefficients, coefficients, x, shift, reached)
