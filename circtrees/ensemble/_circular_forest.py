"""`CircularForest` and `fit_forest`."""

import math
import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from circtrees._random import generator
from circtrees._types import FloatArray, RandomState
from circtrees.angles import UnitLike
from circtrees.data import ModelInput, label, learn_schema, select_rows
from circtrees.ensemble import _explain, _sizes
from circtrees.ensemble._average import Query, left_out, spread_rows
from circtrees.ensemble._bagging import Bagging
from circtrees.ensemble._forest_model import ForestModel
from circtrees.ensemble._grow_forest import grow_forest
from circtrees.errors import InputError, check_choice, check_count, check_number, plural
from circtrees.families import Distribution, VonMises
from circtrees.inference import Text, note_lines, warn_of_series
from circtrees.tree import OPG, CircularEstimator, Rules, Training, checked_options, response_of

_CUT_GRID = _ARC_GRID = 24
_HARMONICS = 3  # Two tell apart axes, and three the shapes that the CRPS weighs next.
_SERIES_ROWS, _IMPORTANCE_ROWS, _DEPENDENCE_ROWS = 5_000, 5_000, 500


class CircularForest(CircularEstimator):
    """A forest of von Mises trees that predicts a calibrated distribution, with no tuning.

    With `cluster`, trees are grown on subsamples of whole clusters, and "out of bag" means out
    of cluster. The fitted forest holds a copy of its training rows.

    Parameters
    ----------
    unit : {"radians", "degrees", "hours", "axial_degrees", "axial_radians"} or float
        The unit of the response, or the period.
    n_estimators : int or "auto", default="auto"
        The number of trees. "auto" is 500, falling to 100 as the trees grow large.
    max_features : "auto", "sqrt", int, float or None, default="auto"
        The variables tried at each node: their root (rounded up), a count, a share, or None for
        all. With "auto" the trees take turns at every count from the root to all; with fewer than
        50 clusters they keep to the root.
    max_samples : float or "auto", default="auto"
        The share of rows or clusters in each tree, drawn without replacement. "auto" is 0.632, and
        less past 20,000 rows.
    min_samples_leaf : float or "auto", default="auto"
        The least weight of a leaf, or with sampling weights its fewest rows. "auto" is 5, and more
        where a tree would have over 4,000 leaves.
    max_depth : the most splits from the root to a leaf.
    shrinkage : a node of this weight passes on half of what its split found. "auto" chooses
        it by the out-of-bag error, and spares clear splits. 0 gives plain leaf means.
    trim : the share of rows at each end of a numeric variable that its test passes over.
    circular : for `fit(X, y)`, the circular columns and their periods, such as {"hour": 24}.
    categorical : for `fit(X, y)`, numeric columns to treat as factors.
    weight_type : {None, "frequency", "sampling"}, default=None
        Frequency weights count repeated rows. Sampling weights, such as a survey's or wind speeds,
        say how much each row matters, and their scale does not. None is "frequency" with a
        warning if the weights are not whole numbers.
    missing : "raise" or "drop", for rows without an angle, weight, cluster or offset. Rows that
        lack a split variable are always kept.
    wrap : accept angles beyond one period either side of zero.
    n_jobs : threads; -1 is all cores. Inside `joblib.parallel_config(backend="dask")`, the trees
        grow on the cluster. The forest is the same however it is grown.
    progress : show a progress bar on standard error.
    random_state : the seed for subsamples and for the variables tried.
    """

    _model: ForestModel

    def __init__(
        self,
        *,
        unit: UnitLike = "radians",
        n_estimators: int | str = "auto",
        max_features: str | float | None = "auto",
        max_samples: float | str = "auto",
        min_samples_leaf: float | str = "auto",
        max_depth: int | None = None,
        shrinkage: str | float = "auto",
        trim: float = 0.25,
        circular: Mapping[Any, UnitLike] | None = None,
        categorical: Sequence[Any] | None = None,
        weight_type: str | None = None,
        missing: str = "raise",
        wrap: bool = False,
        n_jobs: int | None = None,
        progress: bool = False,
        random_state: RandomState = None,
    ) -> None:
        self.unit = unit
        self.n_estimators = n_estimators
        self.max_features = max_features
        self.max_samples = max_samples
        self.min_samples_leaf = min_samples_leaf
        self.max_depth = max_depth
        self.shrinkage = shrinkage
        self.trim = trim
        self.circular = circular
        self.categorical = categorical
        self.weight_type = weight_type
        self.missing = missing
        self.wrap = wrap
        self.n_jobs = n_jobs
        self.progress = progress
        self.random_state = random_state

    def _fit(self, source: ModelInput, **per_row: Any) -> ForestModel:
        options = {"weight_type": self.weight_type, "missing": self.missing, **per_row}
        schema, rows, columns = learn_schema(source, self.unit, wrap=self.wrap, **options)
        training = Training.of(schema, rows, columns)
        if training.cluster is not None and not training.cluster.any():
            raise InputError(
                "All rows are in one cluster, so none can be left out. Use smaller ones."
            )
        offset = np.empty(0) if rows.offset is None else rows.offset
        model = grow_forest(schema, training, offset, self._plan(training, rows.sampling))
        if training.cluster is None:
            first = np.arange(min(len(training.theta), _SERIES_ROWS))
            vectors = model.vectors(Query(training.columns.take(first, axis=1), first), self.n_jobs)
            warn_of_series(training.theta[first] - np.angle(vectors))
        return model

    def _or_auto(self, name: str, automatic: Any) -> Any:
        if not isinstance(value := getattr(self, name), str):
            return value
        check_choice(f"{name}, if not a number,", value, ["auto"])
        return automatic

    def _plan(self, training: Training, sampling: bool) -> Bagging:
        if not isinstance(self.n_jobs, numbers.Integral | None) or self.n_jobs == 0:
            raise InputError(f"n_jobs counts threads, or is -1 for all cores; got {self.n_jobs!r}.")
        share = self._or_auto("max_samples", _sizes.share_for(training))
        rows = check_number("max_samples", share, 1e-9, 1) * len(training.theta)
        least = self._or_auto("min_samples_leaf", _sizes.leaf_size_for(rows))
        rules, chosen = self._rules(training, least, sampling), self.shrinkage == "auto"
        amount = check_number("shrinkage", self._or_auto("shrinkage", 0), 0)
        varied = self.max_features == "auto" and _sizes.may_try_all(training)
        return Bagging(
            rules,
            most_tried=len(training.kinds) if varied else rules.tried,
            count=check_count(
                "n_estimators", self._or_auto("n_estimators", _sizes.trees_for(rows))
            ),
            share=float(share),
            shrinkage=None if chosen else amount,
            seed=int(generator(self.random_state).integers(2**63)),
            n_jobs=self.n_jobs,
            progress=self.progress,
        )

    def _rules(self, training: Training, least_leaf: Any, sampling: bool) -> Rules:
        count, asked = len(training.kinds), self.max_features
        if isinstance(asked, str | None):
            check_choice("max_features, if not a number,", asked, ("auto", "sqrt", None))
            tried = math.ceil(math.sqrt(count)) if asked else count
        elif isinstance(asked, numbers.Integral):
            tried = min(check_count("max_features", asked), count)
        else:
            tried = math.ceil(check_number("max_features, as a share,", asked, 1e-9, 1) * count)
        return Rules(
            log_alpha=0.0,
            bonferroni=False,
            tried=tried,
            ranks_only=True,
            covariance=OPG,
            tested=np.ones(2, dtype=bool),
            cut_grid=_CUT_GRID,
            arc_grid=_ARC_GRID,
            harmonics=_HARMONICS,
            **self._shape_rules(least_leaf, training, sampling),
        )

    def _query(self, X: Any, offset: Any) -> tuple[Query, FloatArray]:
        table, shift = self._schema.read(X, offset, type(self).__name__, strict=False)
        return Query(self._schema.values(table)), shift

    def _directions(self, X: Any, offset: Any) -> FloatArray:
        query, shift = self._query(X, offset)
        return self.unit_.from_radians(np.angle(self._model.vectors(query, self.n_jobs)) + shift)

    def predict_distribution(
        self, X: Any, *, kind: str = "vonmises", offset: Any = None
    ) -> Distribution:
        """The predicted distribution of each row, with `logpdf`, `interval`, `crps` and more.

        `kind="vonmises"` is centred on the mean of the row's neighbours. `kind="smooth"` follows
        their shape too, and can have several modes. Both are calibrated on out-of-bag errors.
        """
        query, shift = self._query(X, offset)
        return Distribution(self._model.distribution(query, kind, shift, self.n_jobs), self.unit_)

    def oob_distribution(self, *, kind: str = "vonmises") -> Distribution:
        """For each training row, the prediction of the trees that left it out; NaN if none did."""
        model: ForestModel = self._fitted
        shift = model.offset if len(model.offset) else 0.0
        family = model.distribution(left_out(model.training), kind, shift, self.n_jobs)
        return Distribution(family, self.unit_)

    @property
    def oob_prediction_(self) -> FloatArray:
        """The out-of-bag direction of each training row."""
        return self.oob_distribution().direction

    @property
    def oob_score_(self) -> float:
        """Minus the mean out-of-bag CRPS in `unit`, to compare with `score`."""
        return -float(self._fitted.oob_crps) * self.unit_.per_radian

    @property
    def shrinkage_(self) -> float:
        """The shrinkage of the plain trees."""
        return float(self._fitted.subforests[0].shrinkage)

    def _scored_rows(self, X: Any, y: Any, most: int) -> tuple[Query, FloatArray, FloatArray]:
        """Rows with their angles and weights: those given, or else training rows out of bag."""
        model: ForestModel = self._fitted
        if X is None:
            query = left_out(model.training, most)
            return query, model.training.theta[query.origin], model.training.weights[query.origin]
        table = self._schema.table(X, type(self).__name__)
        response = self._schema.response if y is None else response_of(y, table)
        rows = select_rows(table, response, self.unit_, wrap=self._schema.wrap)
        query, shift = self._query(rows.table, None)
        return query, rows.theta - shift, rows.weights

    def permutation_importance(
        self, X: Any = None, y: Any = None, *, n_repeats: int = 3, random_state: RandomState = 0
    ) -> pd.DataFrame:
        """How much the mean CRPS rises, in `unit`, when each variable is shuffled.

        It is measured on `X` and `y` if given, and else out of bag on up to 5,000 training rows.
        The column `sd` is the spread over the `n_repeats` shuffles.
        """
        repeats, rng = check_count("n_repeats", n_repeats), generator(random_state)
        rows = self._scored_rows(X, y, _IMPORTANCE_ROWS)
        return _explain.permutation_importance(self._model, *rows, repeats, rng, self.n_jobs)

    def partial_dependence(self, variable: str, X: Any = None, *, points: int = 30) -> pd.DataFrame:
        """The pooled forecast's direction, kappa and spread as one variable runs over its range.

        The others keep their values in `X`, or else in up to 500 training rows.
        """
        data = self._fitted.training
        if X is None:
            rows = spread_rows(len(data.theta), _DEPENDENCE_ROWS)
            columns, weights = data.columns.take(rows, axis=1), data.weights[rows]
        else:
            columns = self._query(X, 0)[0].columns
            weights = np.ones(columns.shape[1])
        count = check_count("points", points, low=2)
        return _explain.partial_dependence(
            self._model, variable, columns, weights, count, self.n_jobs
        )

    def neighbour_weights(self, X: Any) -> FloatArray:
        """How much each training row (columns) counts for each row of `X`. Rows sum to 1."""
        return _explain.neighbour_weights(self._fitted, self._query(X, 0)[0].columns)

    def to_dict(self) -> dict[str, Any]:
        """The forest's size and out-of-bag score as plain values, with CRPS in `unit`."""
        model: ForestModel = self._fitted
        data, schema = model.training, model.schema
        single = VonMises._estimate(data.theta, data.weights).distribution
        baseline = np.average(single.crps(data.theta), weights=data.weights)
        return {
            "formula": schema.formula,
            "unit": schema.unit.argument,
            "n": schema.rows.used,
            "omitted": dict(schema.rows.omitted),
            "clusters": None if data.cluster is None else int(data.cluster.max()) + 1,
            "trees": len(model.trees),
            "mean_leaves": float(np.mean([(len(tree.splits) + 1) / 2 for tree in model.trees])),
            "shrinkage": self.shrinkage_,
            "turned_share": float(model.shares[1:].sum()),
            "trust": (model.calibration or model).trust,
            "oob_crps": -self.oob_score_,
            "baseline_crps": float(baseline) * schema.unit.per_radian,
            "notes": list(model.notes),
        }

    def summary(self) -> Text:
        """The forest's size and out-of-bag score as text. This is what `print` shows."""
        facts, schema = self.to_dict(), self._schema
        left_out = "cluster" if facts["clusters"] else "bag"
        on = plural(facts["clusters"], "cluster") if facts["clusters"] else "the rows"
        lines = [
            f"Von Mises forest for {label(schema.response)} ({schema.unit.name})",
            str(schema.rows),
            f"{plural(facts['trees'], 'tree')} of about {facts['mean_leaves']:,.0f} leaves on "
            f"subsamples of {on}; shrinkage {facts['shrinkage']:,g}",
            f"CRPS out of {left_out}: {facts['oob_crps']:.4g} (one von Mises: "
            f"{facts['baseline_crps']:.4g}; no knowledge: {schema.unit.period / 8:.4g})",
        ]
        if len(self._model.subforests) > 1:
            lines.insert(
                3,
                "Half of the trees grew on rows turned by a linear fit, and have "
                f"{facts['turned_share']:.0%} of the say",
            )
        return Text("\n".join([*lines, *note_lines(self.notes)]))


def fit_forest(
    formula: str,
    data: Any,
    *,
    unit: UnitLike = "radians",
    weights: Any = None,
    weight_type: str | None = None,
    cluster: Any = None,
    offset: Any = None,
    subset: Any = None,
    missing: str = "drop",
    wrap: bool = False,
    **options: Any,
) -> CircularForest:
    """Grow a forest from a formula.

    The arguments are those of `fit_tree`, and `**options` are any other parameters of
    `CircularForest`, such as `n_estimators`, `n_jobs` or `random_state`. For a time series, give
    `cluster`: blocks of rows, such as weeks, that are nearly independent of each other.
    """
    options = checked_options(CircularForest, options)
    forest = CircularForest(
        unit=unit, weight_type=weight_type, missing=missing, wrap=wrap, **options
    )
    per_row = {"weights": weights, "cluster": cluster, "offset": offset, "subset": subset}
    return forest._fit_formula(formula, data, **per_row)
