"""Grow, prune and read a tree. `CircularTree` adds scikit-learn's protocol to this."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from circtrees._random import generator
from circtrees._types import BoolArray, FloatArray, IntArray, RandomState
from circtrees.angles import UnitLike
from circtrees.data import (
    SERIES_ROWS,
    ModelInput,
    Part,
    Schema,
    check_rank,
    learn_schema,
    parse_part,
    quote,
)
from circtrees.errors import (
    InputError,
    check_choice,
    check_count,
    check_number,
)
from circtrees.families import Distribution, family_named
from circtrees.inference import Observations, best_order, orders
from circtrees.report import Criteria, Text, give_warnings
from circtrees.tree import _describe, _prune
from circtrees.tree._few_clusters import few_cluster_notes
from circtrees.tree._learner import UNLIMITED, Learner
from circtrees.tree._observations import observations, remember
from circtrees.tree._shape import shape_sums
from circtrees.tree._tree_model import TreeModel, count_petals, grow, leaf_model
from circtrees.tree.growth._leaves import LeafModel, VonMisesLeaves
from circtrees.tree.growth._nodes import FittedNodes
from circtrees.tree.growth._rules import COVARIANCES, OPG, Rules
from circtrees.tree.growth._training import Training

if TYPE_CHECKING:
    import networkx as nx

_ARC_GRID = 400  # Every arc of days in a year is tried.


class TreeLearner(Learner):
    """The parameters are those of `CircularTree`."""

    _model: TreeModel

    def __init__(
        self,
        *,
        unit: UnitLike = "radians",
        family: str = "vonmises",
        harmonics: int | str | None = None,
        regressors: str | Sequence[str] | None = None,
        link: str = "tan_half",
        alpha: float = 0.05,
        bonferroni: bool = True,
        trim: float = 0.1,
        min_samples_leaf: float | None = None,
        max_depth: int | None = None,
        max_leaf_nodes: int | None = None,
        test_params: str | Sequence[str] | None = None,
        vcov: str = "opg",
        prune: str | None = None,
        circular: Mapping[Any, UnitLike] | None = None,
        categorical: Sequence[Any] | None = None,
        weight_type: str | None = None,
        missing: str = "raise",
        wrap: bool = False,
        random_state: RandomState = None,
    ) -> None:
        self.unit = unit
        self.family = family
        self.harmonics = harmonics
        self.regressors = regressors
        self.link = link
        self.alpha = alpha
        self.bonferroni = bonferroni
        self.trim = trim
        self.min_samples_leaf = min_samples_leaf
        self.max_depth = max_depth
        self.max_leaf_nodes = max_leaf_nodes
        self.test_params = test_params
        self.vcov = vcov
        self.prune = prune
        self.circular = circular
        self.categorical = categorical
        self.weight_type = weight_type
        self.missing = missing
        self.wrap = wrap
        self.random_state = random_state

    def _fit(self, source: ModelInput, **per_row: Any) -> TreeModel:
        check_choice("prune", self.prune, (None, "aic", "bic", "cv"))
        source = dataclasses.replace(source, parts=self._regressor_terms(source.table))
        options = {"weight_type": self.weight_type, "missing": self.missing, **per_row}
        schema, rows, columns = learn_schema(source, self.unit, wrap=self.wrap, **options)
        training = Training.of(schema, rows, columns)
        for design in schema.designs:
            check_rank(training.regressors, design.slopes, rows.weights)
        family, criteria = family_named(self.family).name, Criteria.of(rows)

        def fit(order: int | None) -> tuple[FittedNodes, LeafModel, Rules, int | None]:
            leaves = leaf_model(family, schema, self.link, order)
            rules = self._rules(leaves, schema, training)
            return self._grow_and_prune(training, leaves, rules, criteria), leaves, rules, order

        tried = orders(family, self.harmonics, rows)
        nodes, leaves, rules, harmonics = best_order(
            tried, fit, lambda one: criteria.bic(one[0].total_loglik, one[0].total_df)
        )

        leaf = nodes.splits.apply(training.columns, training.kinds)
        petals = count_petals(nodes, leaf, training, schema.unit.sectors)
        centres = _mean_regressors(nodes, leaf, training)
        notes = [*rows.few_units_notes(), *leaves.notes(nodes, leaf, training)]
        notes += few_cluster_notes(nodes, leaf, training.cluster, rules)
        first = slice(SERIES_ROWS)
        if schema.designs:
            fitted = leaves.distribution(
                nodes.coefficients[leaf[first]], training.regressors[first]
            ).location
        else:
            fitted = leaves.distribution(nodes.coefficients, centres).location[leaf[first]]
        notes += rows.series_notes(training.theta[first] - fitted)
        plain = isinstance(leaves, VonMisesLeaves) and harmonics is None
        shape = shape_sums(nodes, leaf, training, rows.design_effect) if plain else None
        known = nodes, rules.bonferroni, petals, centres, give_warnings(notes), self.link, harmonics
        model = TreeModel(schema, family, *known, shape, rows.design_effect)
        return remember(model, rows, training, leaf)

    def _observations(self) -> Observations:
        return observations(self._fitted)

    def _regressor_terms(self, table: pd.DataFrame) -> tuple[Part, ...]:
        if self.regressors is None:
            return ()
        terms = self.regressors
        if not isinstance(terms, str):
            terms = " + ".join(quote(term) if term in table else str(term) for term in terms)
        part = parse_part(terms or "1", table.columns)
        return (part,) if part.terms else ()

    def _rules(self, leaves: LeafModel, schema: Schema, training: Training) -> Rules:
        check_choice("vcov", self.vcov, COVARIANCES)
        covariance = COVARIANCES.index(self.vcov)
        if not training.independent:
            if self.vcov == "info":
                cause = "sampling weights" if training.cluster is None else "clusters"
                raise InputError(f"vcov='info' takes no account of {cause}. Use 'opg' with them.")
            covariance = OPG  # Both other names then mean the test by clusters.
        least = 10 * len(leaves.names) if self.min_samples_leaf is None else self.min_samples_leaf
        alpha = check_number("alpha", self.alpha, 0, 1)
        return Rules(
            log_alpha=math.log(alpha) if alpha else -math.inf,
            bonferroni=bool(self.bonferroni),
            tried=len(training.kinds),
            ranks_only=False,
            covariance=covariance,
            tested=self._tested(leaves.names),
            cut_grid=UNLIMITED,
            arc_grid=_ARC_GRID,
            **self._shape_rules(least, schema, training),
        )

    def _tested(self, names: tuple[str, ...]) -> BoolArray:
        asked = names if self.test_params is None else self.test_params
        chosen = [asked] if isinstance(asked, str) or not np.iterable(asked) else list(asked)
        for name in chosen or [""]:
            check_choice("Each of test_params", name, names)
        return np.array([name in chosen for name in names])

    def _grow_and_prune(
        self, training: Training, leaves: LeafModel, rules: Rules, criteria: Criteria
    ) -> FittedNodes:
        most = self.max_leaf_nodes
        if most is not None:
            deepest = check_count("max_leaf_nodes", most) - 1
            rules = rules._replace(max_depth=min(rules.max_depth, deepest))

        def grow_on(rows: Training) -> FittedNodes:
            nodes = grow(rows, leaves, rules)
            return nodes if most is None else _prune.limit_leaves(nodes, most)

        nodes = grow_on(training)
        if self.prune == "cv":
            rng = generator(self.random_state)
            return _prune.by_cross_validation(nodes, training, leaves, grow_on, rng)
        return nodes if self.prune is None else _prune.by_criterion(nodes, self.prune, criteria)

    def predict_distribution(self, X: Any, *, offset: Any = None) -> Distribution:
        """Predict the distribution of each row's angle, which is that of its leaf.

        A row that lacks a value, at a split that met none missing in training, gets the mixture of
        both sides by their shares, with a warning.

        Parameters
        ----------
        X : DataFrame or array-like
            The rows to predict, with the columns that the model was fitted on.
        offset : array-like, default=None
            The offset of each row, in `unit`. It is needed only if the model's offset was given as
            values and not as a column.

        Returns
        -------
        circtrees.results.Distribution
            The distributions in `unit`, with `logpdf`, `interval`, `crps` and more.
        """
        table, shift = self._schema.read(X, offset, type(self).__name__, strict=False)
        return Distribution(self._model.distribution(table, shift), self._schema.unit)

    def apply(self, X: Any) -> IntArray:
        """Find the leaf that each row falls in.

        Parameters
        ----------
        X : DataFrame or array-like
            The rows to predict, with the columns that the model was fitted on.

        Returns
        -------
        numpy.ndarray
            The node number of each row's leaf. Nodes are numbered from 1, depth first.
        """
        table = self._schema.table(X, type(self).__name__)
        return self._model.apply(table).astype(np.intp) + 1

    @property
    def loglik_(self) -> float:
        """The log-likelihood of the training rows, per radian."""
        return float(self._fitted.nodes.total_loglik)

    @property
    def df_(self) -> int:
        """The degrees of freedom: every leaf's coefficients, and one for each split."""
        return int(self._fitted.nodes.total_df)

    @property
    def aic_(self) -> float:
        """Akaike's information criterion. Lower is better."""
        return self._fitted.criteria.aic(self.loglik_, self.df_)

    @property
    def bic_(self) -> float:
        """The Bayesian information criterion. Lower is better."""
        return self._fitted.criteria.bic(self.loglik_, self.df_)

    loglik, df, aic, bic = loglik_, df_, aic_, bic_

    @property
    def harmonics_(self) -> int | None:
        """How many harmonics generalised von Mises leaves have; None for other families."""
        return self._fitted.harmonics

    @property
    def n_leaves_(self) -> int:
        """The number of leaves."""
        return len(self._fitted.petals)

    @property
    def depth_(self) -> int:
        """The most splits from the root to a leaf."""
        return int(self._fitted.nodes.splits.depth.max())

    def leaf_table(self) -> pd.DataFrame:
        """The fit in each leaf, as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each leaf, by node number: its size `n`, its coefficients with directions in
            `unit`, its `loglik` and its `rule`. Generalised von Mises leaves also have `modes` and
            `mode_masses`.
        """
        return _describe.leaf_table(self._fitted)

    def to_frame(self) -> pd.DataFrame:
        """The tree's main figures as a table, which is `leaf_table`.

        Returns
        -------
        pandas.DataFrame
            A row for each leaf.
        """
        return self.leaf_table()

    def test_table(self, node: int = 1) -> pd.DataFrame:
        """The parameter instability tests of one node, which say why it split or did not.

        Parameters
        ----------
        node : int, default=1
            The number of the node. The root is 1.

        Returns
        -------
        pandas.DataFrame
            A row for each variable: `statistic`, `p`, `p_adjusted`, and `log_p_adjusted` for
            p-values too small for a float. A variable that could not be tested there has NaN.
        """
        return _describe.test_table(self._fitted, self._model.index_of(node))

    def rules(self) -> Text:
        """The tree as rules: the conditions that lead to each leaf, and its fit.

        Returns
        -------
        str
            One line for each leaf.
        """
        return _describe.rules(self._fitted)

    def summary(self, *, max_depth: int | None = None) -> Text:
        """The tree as indented text. This is what `print` shows.

        Parameters
        ----------
        max_depth : int, default=None
            The depth below which the tree is folded. None shows all of it.

        Returns
        -------
        str
            Text that shows as itself at a prompt and in a notebook.
        """
        deepest = math.inf if max_depth is None else check_count("max_depth", max_depth, low=0)
        return _describe.summary(self._fitted, deepest)

    def to_dict(self) -> dict[str, Any]:
        """The tree as plain Python values.

        Returns
        -------
        dict
            The formula, family, size and log-likelihood, and under "nodes" a record of each node's
            fit, tests and split.
        """
        return _describe.to_dict(self._fitted)

    def to_networkx(self) -> "nx.DiGraph":
        """The tree as a directed graph. This needs the package networkx.

        Returns
        -------
        networkx.DiGraph
            A graph whose nodes carry the records of `to_dict`, and whose edges carry their
            conditions as `label`.
        """
        return _describe.to_networkx(self._fitted)


def _mean_regressors(nodes: FittedNodes, leaf: IntArray, training: Training) -> FloatArray:
    count = len(nodes.splits)
    means = np.empty((count, training.regressors.shape[1]))
    for x, out in zip(training.regressors.T, means.T, strict=True):
        before = np.append(0, np.cumsum(np.bincount(leaf, training.weights * x, count)))
        out[:] = (before[nodes.splits.stop] - before[:-1]) / nodes.weight
    return means
