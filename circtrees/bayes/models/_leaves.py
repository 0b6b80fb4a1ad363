"""A von Mises distribution in every leaf of a tree, pooled along its branches."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from circtrees import families, special
from circtrees._types import FloatArray, IntArray
from circtrees.angles import resultant, wrap
from circtrees.bayes.distributions._variable import wrapped
from circtrees.bayes.distributions._vonmises import VonMises, loglik_from_sums
from circtrees.bayes.models._pooling import Pool
from circtrees.bayes.models._priors import Parameter, ToTensor
from circtrees.bayes.models._spec import Draws, Inputs, ModelSpec, ObservationModel, Observed, Point
from circtrees.bayes.models._vonmises import cell_sums
from circtrees.data import RowCount, Schema
from circtrees.errors import InputError
from circtrees.families import Family
from circtrees.tree import Splits, TreeModel


def kinship(splits: Splits) -> FloatArray:
    """How many branches the paths from the root to two leaves share."""
    leaves = np.flatnonzero(splits.is_leaf)[:, None]
    below = ((np.arange(len(splits)) <= leaves) & (leaves < splits.stop)).astype(float)
    # A tree that never split still gives its one leaf a branch.
    return below[:, 1:] @ below[:, 1:].T if len(splits) > 1 else below


def leaf_sums(data: Observed, count: int) -> FloatArray:
    """The mean direction, circular variance and weight of each leaf, as three rows."""
    inputs = data.inputs
    leaf = np.asarray(inputs.codes)[:, 0]
    theta = data.theta if inputs.offset is None else data.theta - inputs.offset
    sums = cell_sums(theta, data.weights, leaf, count)
    sums[1] = np.maximum(sums[1], special.VARIANCE_MIN)
    return sums


@dataclass(frozen=True, eq=False)
class LeafSpec(ModelSpec):
    """The model of `ct.bayes.fit_leaves`.

    Along each branch the direction and log kappa take a normal step. The inner nodes are
    integrated out, which leaves the leaves jointly normal about the root.
    """

    tree: TreeModel
    rows: RowCount
    """Those of this fit, which need not be the tree's."""
    sums: FloatArray
    anchor: FloatArray
    """The direction and log kappa that the pools' estimates are measured from."""
    directions: Pool
    log_kappas: Pool

    def __post_init__(self) -> None:
        count = len(self.nodes)
        sizes = self.directions.errors.shape, self.log_kappas.errors.shape, self.anchor.shape
        if self.sums.shape != (3, count) or sizes != ((count,), (count,), (2,)):
            raise InputError("The sums of a posterior's leaves do not match its tree.")

    @cached_property
    def schema(self) -> Schema:
        return replace(self.tree.schema, rows=self.rows)

    @property
    def nodes(self) -> IntArray:
        """The number by which users know each leaf."""
        return np.flatnonzero(self.tree.nodes.splits.is_leaf) + 1

    @property
    def shown(self) -> tuple[str, ...]:
        return "mu", "kappa", "sd_mu", "sd_log_kappa"

    @property
    def roles(self) -> dict[str, str]:
        return {"mu": "angle", "mu_root": "angle", "sd_mu": "length"}

    @property
    def derived(self) -> dict[str, tuple[int, ...]]:
        return dict.fromkeys(("mu", "kappa"), self.nodes.shape)

    def derive(self, free: dict[str, Any], to_tensor: ToTensor) -> dict[str, Any]:
        pm.modelcontext(None).add_coord("node", self.nodes.tolist())
        related = kinship(self.tree.nodes.splits)
        mu, level = free["mu_root"], free["log_kappa_root"]
        shift = wrapped(mu - to_tensor(self.anchor[0]))
        turns = self.directions.effects("mu", "node", shift, free["sd_mu"], to_tensor, related)
        shift, sd = level - to_tensor(self.anchor[1]), free["sd_log_kappa"]
        steps = self.log_kappas.effects("log_kappa", "node", shift, sd, to_tensor, related)
        derived = {"mu": wrapped(mu + turns), "kappa": pt.exp(level + steps)}
        return {name: pm.Deterministic(name, x, dims="node") for name, x in derived.items()}

    def likelihood(
        self, values: dict[str, Any], inputs: Inputs, to_tensor: ToTensor
    ) -> ObservationModel:
        leaf = to_tensor(np.asarray(inputs.codes)[:, 0], "leaf")
        turn = 0 if inputs.offset is None else to_tensor(inputs.offset, "offset")
        return ObservationModel(VonMises, (values["mu"][leaf] + turn, values["kappa"][leaf]))

    def total(self, values: dict[str, Any], data: Observed, to_tensor: ToTensor) -> Any:
        return loglik_from_sums(values["mu"], values["kappa"], *map(to_tensor, self.sums)).sum()

    def components(self, draws: Draws, inputs: Inputs) -> Family:
        leaf = np.asarray(inputs.codes)[:, 0]
        turn = 0 if inputs.offset is None else inputs.offset[:, None]
        return families.VonMises(wrap(draws["mu"].T[leaf] + turn), draws["kappa"].T[leaf])

    def read(self, data: Any, offset: Any) -> tuple[Inputs, pd.Index]:
        table, shift = self.schema.read(data, offset, "LeafPosterior", strict=False)
        return Inputs(len(table), offset=shift, codes=leaf_codes(self.tree, table)), table.index


def leaf_codes(tree: TreeModel, table: pd.DataFrame) -> IntArray:
    """Each row's place among the leaves, as one column."""
    return (np.cumsum(tree.nodes.splits.is_leaf) - 1)[tree.apply(table), None]


def _unwound(splits: Splits, mu: FloatArray, size: FloatArray) -> FloatArray:
    """The leaves' directions on the line, with each branch taking the short way round."""
    vectors = np.zeros(len(splits), dtype=complex)
    vectors[splits.is_leaf] = size * np.exp(1j * mu)
    running = np.concatenate([[0], np.cumsum(vectors)])
    direction = np.angle(running[splits.stop] - running[:-1])
    direction[splits.is_leaf] = mu
    for node, parent in enumerate(splits.parent[1:], start=1):
        direction[node] = direction[parent] + wrap(direction[node] - direction[parent])
    return direction[splits.is_leaf]


def leaf_spec(tree: TreeModel, rows: RowCount, data: Observed) -> tuple[LeafSpec, Point]:
    """The model, and the point from which its mode is sought."""
    splits = tree.nodes.splits
    sums = leaf_sums(data, int(splits.is_leaf.sum()))
    mu, variance, weight = sums
    # A row or two say nothing of kappa, so such leaves start from the typical one.
    typical = max(float(np.average(variance, weights=weight)), special.VARIANCE_MIN)
    kappa = np.maximum(special.kappa_from_variance(np.where(weight > 2, variance, typical)), 0.1)
    mu = np.where(weight > 0, mu, resultant(mu, weight).mu)
    estimates = np.array([_unwound(splits, mu, weight * (1 - variance) + 1e-9), np.log(kappa)])
    information = np.array([kappa * special.a1(kappa), kappa**2 * special.a1_prime(kappa)])
    errors = 1 / np.sqrt(weight * information + 0.1)
    related = kinship(splits)
    shares = np.array([np.linalg.solve(related + np.diag(e**2), np.ones(len(e))) for e in errors])
    anchor = (shares * estimates).sum(axis=1) / shares.sum(axis=1)
    spread = math.sqrt(2 * (typical + resultant(mu, weight).variance))
    parameters = (
        Parameter.of("mu_root", "uniform"),
        Parameter.of("log_kappa_root", "normal", 2.5, anchor[1]),
        Parameter.of("sd_mu", "gamma", spread),
        Parameter.of("sd_log_kappa", "gamma", 0.5),
    )
    pools = [Pool(e - a, s) for e, a, s in zip(estimates, anchor, errors, strict=True)]
    values = map(np.array, (anchor[0], anchor[1], spread / 2, 0.3))
    start = dict(zip((p.name for p in parameters), values, strict=True))
    return LeafSpec(parameters, tree, rows, sums, anchor, *pools), start
