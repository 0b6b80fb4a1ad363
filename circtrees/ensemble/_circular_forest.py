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
from circtrees.data import ModelInput, Schema, label, learn_schema, select_rows
from circtrees.ensemble import _explain, _sizes
from circtrees.ensemble._average import Query, left_out, spread_rows
from circtrees.ensemble._bagging import Bagging
from circtrees.ensemble._forest_model import ForestModel
from circtrees.ensemble._grow_forest import grow_forest
from circtrees.errors import InputError, check_choice, check_count, check_number, plural
from circtrees.families import Distribution, VonMises
from circtrees.report import Text, give_warnings, note_lines, page
from circtrees.tree import (
    OPG,
    CircularEstimator,
    Rules,
    Training,
    checked_options,
    response_of,
    warn_of_gaps,
)

_CUT_GRID = _ARC_GRID = 24
_HARMONICS = 3  # Two tell apart axes, and three the shapes that the CRPS weighs next.


_SERIES_ROWS, _IMPORTANCE_ROWS, _DEPENDENCE_ROWS = 5_000, 5_000, 500


class CircularForest(CircularEstimator):
    r"""A random forest of von Mises trees that predicts a calibrated distribution, with no tuning.

    This class is the scikit-learn estimator, and `fit_forest` makes one from a formula. With
    `cluster`, trees are grown on subsamples of whole clusters, and "out of bag" means out of
    cluster. The fitted forest holds a copy of its training rows.

    Parameters
    ----------
    unit : str or float, default="radians"
        The unit of the angles: "radians", "degrees", "hours", "axial_degrees", "axial_radians", or
        the period as a number.
    n_estimators : int or "auto", default="auto"
        The number of trees. "auto" is 500, falling to 100 as the trees grow large.
    max_features : int, float, None or {"auto", "sqrt"}, default="auto"
        How many variables are tried at each node: the square root of their number (rounded up), a
        count, a share, or None for all. With "auto" the trees take turns at every count from the
        root to all; with fewer than 50 clusters they keep to the root.
    max_samples : float or "auto", default="auto"
        The share of rows or clusters in each tree, drawn without replacement. "auto" is 0.632, and
        less past 20,000 rows.
    min_samples_leaf : float or "auto", default="auto"
        The least size of a leaf: its weight, or with sampling weights its number of rows. "auto" is
        5, and more where a tree would have over 4,000 leaves.
    max_depth : int, default=None
        The most splits from the root to a leaf. None sets no limit.
    shrinkage : float or "auto", default="auto"
        How strongly each node's mean is pulled towards its parent's. Larger values give smoother
        forecasts, and 0 gives plain leaf means. "auto" chooses it by the out-of-bag error, and
        shrinks clear splits less.
    trim : float, default=0.25
        The share of rows at each end of a numeric variable that its test passes over, up to 0.5.
    circular : dict, default=None
        For `fit(X, y)`, the circular columns and their periods or units, such as `{"hour": 24}`.
    categorical : list, default=None
        For `fit(X, y)`, the numeric columns to treat as factors.
    weight_type : {None, "frequency", "sampling"}, default=None
        "frequency" weights count repeated rows. "sampling" weights, such as survey weights or wind
        speeds, say how much each row matters, and their scale has no effect. None takes the weights
        as frequencies, with a warning if any is a fraction.
    missing : {"raise", "drop"}, default="raise"
        Whether to leave out and count the rows without an angle, weight, cluster or offset, or to
        raise an error. Rows that lack a split variable are always kept.
    wrap : bool, default=False
        Whether to accept angles beyond one period either side of zero. Otherwise they are an error,
        since they are often codes for "missing". Radians may always go two turns.
    n_jobs : int, default=None
        The number of threads; -1 uses every core. Inside `joblib.parallel_config(backend="dask")`,
        the trees grow on the Dask cluster. The forest is the same however it is grown.
    progress : bool, default=False
        Whether to show a progress bar on standard error.
    random_state : int or numpy.random.Generator, default=None
        The seed or generator of the random numbers. None is a fixed seed, so a call repeats.

    Attributes
    ----------
    oob_score_ : float
        Minus the mean out-of-bag CRPS, in `unit`.
    oob_prediction_ : numpy.ndarray
        The out-of-bag direction of each training row, in `unit`.
    shrinkage_ : float
        The shrinkage that was used.
    unit_ : Unit
        The unit of the response, with its `name` and `period`.
    rows_ : RowCount
        How many rows were `used`, and how many were `omitted` for each cause. It is also `rows`.
    n_features_in_ : int
        How many columns prediction reads.
    feature_names_in_ : numpy.ndarray
        The names of those columns, if they had any.

    See Also
    --------
    circtrees.fit_forest : Grow a forest from a formula.
    circtrees.CircularRegressor : Forecast angles with any scikit-learn regressor.

    Notes
    -----
    Trees grow on subsamples, with no test of significance to stop them. A new row :math:`x` gives
    each training row a weight :math:`w_j(x)`, by how much it shares the new row's leaves. The von
    Mises forecast is centred on the direction of

    .. math::

        m(x) = \sum_j w_j(x) \exp(i \theta_j)

    Its concentration follows from the length of :math:`m(x)`, and is calibrated on the out-of-bag
    errors. In each tree, a node of weight :math:`n` passes on the share :math:`n / (n + s)` of the
    step from its mean to its child's, where :math:`s` is `shrinkage`. Where a linear fit to the
    circular variables predicts well, half of the trees grow on its residuals.

    References
    ----------
    .. [1] Breiman (2001) and Meinshausen (2006), as cited in the manual of R's partykit, `cforest`.
    .. [2] Lang and Schlosser, as cited in R's circtree, `circforest`.

    Examples
    --------
    >>> import pandas as pd
    >>> import circtrees as ct
    >>> table = ct.simulate_tree(300, random_state=0)
    >>> forest = ct.CircularForest(n_estimators=20, random_state=0)
    >>> forest = forest.fit(table[["x1", "x2"]], table["y"])
    >>> forest.predict(pd.DataFrame({"x1": [-0.5, 0.5], "x2": [-0.5, -0.5]})).round(1)
    array([-0.1,  2.1])
    >>> round(forest.oob_score_, 2)
    -0.44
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
        rows.check_clusters()
        offset = np.empty(0) if rows.offset is None else rows.offset
        model = grow_forest(schema, training, offset, self._plan(schema, training))
        first = np.arange(min(len(training.theta), _SERIES_ROWS))
        vectors = model.vectors(Query(training.columns.take(first, axis=1), first), self.n_jobs)
        give_warnings(rows.series_notes(training.theta[first] - np.angle(vectors)))
        return model

    def _or_auto(self, name: str, automatic: Any) -> Any:
        if not isinstance(value := getattr(self, name), str):
            return value
        check_choice(f"{name}, if not a number,", value, ["auto"])
        return automatic

    def _plan(self, schema: Schema, training: Training) -> Bagging:
        if not isinstance(self.n_jobs, numbers.Integral | None) or self.n_jobs == 0:
            raise InputError(f"n_jobs counts threads, or is -1 for all cores; got {self.n_jobs!r}.")
        share = self._or_auto("max_samples", _sizes.share_for(training))
        rows = check_number("max_samples", share, 1e-9, 1) * len(training.theta)
        least = self._or_auto("min_samples_leaf", _sizes.leaf_size_for(rows))
        rules, chosen = self._rules(schema, training, least), self.shrinkage == "auto"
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

    def _rules(self, schema: Schema, training: Training, least_leaf: Any) -> Rules:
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
            **self._shape_rules(least_leaf, schema, training),
        )

    def _query(self, X: Any, offset: Any) -> tuple[Query, FloatArray]:
        table, shift = self._schema.read(X, offset, type(self).__name__, strict=False)
        query = Query(self._schema.values(table))
        lacked = np.isnan(query.columns).any(axis=1) & self._model.complete
        warn_of_gaps(self._schema, np.flatnonzero(lacked), self._model.mixes_gaps)
        return query, shift

    def _directions(self, X: Any, offset: Any) -> FloatArray:
        query, shift = self._query(X, offset)
        return self.unit_.from_radians(np.angle(self._model.vectors(query, self.n_jobs)) + shift)

    def predict_distribution(
        self, X: Any, *, kind: str = "vonmises", offset: Any = None
    ) -> Distribution:
        """Predict the distribution of each row's angle.

        A row that lacks a variable which was complete in training takes both sides of its splits,
        with a warning. Of either `kind`, it gets the smoothed density of its neighbours.

        Parameters
        ----------
        X : DataFrame or array-like
            The rows to predict, with the columns that the model was fitted on.
        kind : {"vonmises", "smooth"}, default="vonmises"
            "vonmises" is centred on the mean of the row's neighbours. "smooth" follows their shape
            too, and can have several modes. Both are calibrated on out-of-bag errors.
        offset : array-like, default=None
            The offset of each row, in `unit`. It is needed only if the model's offset was given as
            values and not as a column.

        Returns
        -------
        circtrees.results.Distribution
            The distributions in `unit`, with `logpdf`, `interval`, `crps` and more.
        """
        query, shift = self._query(X, offset)
        return Distribution(self._model.distribution(query, kind, shift, self.n_jobs), self.unit_)

    def oob_distribution(self, *, kind: str = "vonmises") -> Distribution:
        """The out-of-bag forecast of each training row, from the trees that left it out.

        Parameters
        ----------
        kind : {"vonmises", "smooth"}, default="vonmises"
            The form of the forecast, as in `predict_distribution`.

        Returns
        -------
        circtrees.results.Distribution
            The distributions in `unit`, with NaN for a row that no tree left out.
        """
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
        """The shrinkage that was used, as given or as chosen by the out-of-bag error.

        Where half of the trees grew on the residuals of a linear fit, it is that of the other half.
        """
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
        """Measure how much the mean CRPS rises when each variable is shuffled.

        Parameters
        ----------
        X : DataFrame or array-like, default=None
            The rows on which to measure it. None means up to 5,000 training rows, out of bag.
        y : array-like, default=None
            The angles of `X`, in `unit`. None reads the response from `X`.
        n_repeats : int, default=3
            How many times each variable is shuffled.
        random_state : int or numpy.random.Generator, default=0
            The seed or generator of the random numbers. None is a fixed seed, so a call repeats.

        Returns
        -------
        pandas.DataFrame
            A row for each variable, the most important first: the mean rise as `importance`, and
            its standard deviation over the shuffles as `sd`. Both are in `unit`.
        """
        repeats, rng = check_count("n_repeats", n_repeats), generator(random_state)
        rows = self._scored_rows(X, y, _IMPORTANCE_ROWS)
        return _explain.permutation_importance(self._model, *rows, repeats, rng, self.n_jobs)

    def partial_dependence(self, variable: str, X: Any = None, *, points: int = 30) -> pd.DataFrame:
        """The forecast, pooled over rows, as one variable runs over its range.

        Parameters
        ----------
        variable : str
            The name of the variable.
        X : DataFrame or array-like, default=None
            The rows in which the other variables keep their values. None means up to 500 training
            rows.
        points : int, default=30
            The most values of the variable to try. A factor takes all of its levels.

        Returns
        -------
        pandas.DataFrame
            A row for each value of the variable: the pooled forecast's `direction` and `spread` in
            `unit`, and its `kappa`.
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
        """How much each training row counts in the forecast of each new row.

        Parameters
        ----------
        X : DataFrame or array-like
            The rows to predict, with the columns that the model was fitted on.

        Returns
        -------
        numpy.ndarray
            A row for each row of `X`, which sums to 1, and a column for each training row.
        """
        return _explain.neighbour_weights(self._fitted, self._query(X, 0)[0].columns)

    def to_dict(self) -> dict[str, Any]:
        """The forest's size and out-of-bag score, as plain Python values.

        Returns
        -------
        dict
            Among others, the number of `trees`, their `mean_leaves`, the `oob_crps`, and the
            `baseline_crps` of a single von Mises. Each CRPS is in `unit`.
        """
        model: ForestModel = self._fitted
        data, schema = model.training, model.schema
        single = VonMises._estimate(data.theta, data.weights).distribution
        baseline = np.average(single.crps(data.theta), weights=data.weights)
        return {
            "formula": schema.formula,
            "unit": schema.unit.argument,
            "n": schema.rows.used,
            "omitted": dict(schema.rows.omitted),
            "clusters": data.n_clusters or None,
            "trees": len(model.trees),
            "mean_leaves": float(np.mean([(len(tree.splits) + 1) / 2 for tree in model.trees])),
            "shrinkage": self.shrinkage_,
            "turned_share": float(model.shares[1:].sum()),
            "trust": (model.calibration or model).trust,
            "oob_crps": -self.oob_score_,
            "baseline_crps": float(baseline) * schema.unit.per_radian,
            "notes": [*map(str, model.notes)],
        }

    def to_frame(self) -> pd.DataFrame:
        """The forest's size and out-of-bag score as a table.

        Returns
        -------
        pandas.DataFrame
            One row, with the numbers of `to_dict`.
        """
        facts = self.to_dict()
        numbers = {k: v for k, v in facts.items() if isinstance(v, int | float) and k != "unit"}
        return pd.DataFrame([numbers], pd.Index([facts["formula"]], name="formula"))

    def summary(self) -> Text:
        """The forest's size and out-of-bag score as text. This is what `print` shows.

        Returns
        -------
        str
            Text that shows as itself at a prompt and in a notebook.
        """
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
        return page([*lines, *note_lines(self.notes)], self.to_frame)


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
    r"""Grow a random forest from a formula, to forecast an angle.

    Each forecast is a whole distribution, calibrated on rows that the trees left out. For a time
    series or repeated measurements, give `cluster`: blocks of rows, such as weeks, that are nearly
    independent of each other. Otherwise the forest will be too sure of itself.

    Parameters
    ----------
    formula : str
        The response and the variables to split on, such as "direction ~ speed + site +
        circular(hour, 24)". `C(x)` makes a number a factor, `ordered(x)` makes it an ordered one,
        and `.` stands for all other columns.
    data : DataFrame or dict
        The rows: a pandas, Polars or Arrow table, or a dict of columns.
    unit : str or float, default="radians"
        The unit of the angles: "radians", "degrees", "hours", "axial_degrees", "axial_radians", or
        the period as a number.
    weights : str or array-like, default=None
        How much each row counts, as a column's name or as values. `weight_type` says what the
        weights mean.
    weight_type : {None, "frequency", "sampling"}, default=None
        "frequency" weights count repeated rows. "sampling" weights, such as survey weights or wind
        speeds, say how much each row matters, and their scale has no effect. None takes the weights
        as frequencies, with a warning if any is a fraction.
    cluster : str or array-like, default=None
        A label for each row, such as the animal or the week, as a column's name or as values. Rows
        that share a label are not taken to be independent. A list of columns names nested groups,
        of which the outermost count.
    offset : str or array-like, default=None
        A known angle for each row, in `unit`, which is added to the fitted direction. If it is a
        column's name or an expression, it is read from new rows too.
    subset : str or array-like of bool, default=None
        Which rows to use: a condition such as "speed > 0", or True or False for each row.
    missing : {"drop", "raise"}, default="drop"
        Whether to leave out and count the rows without an angle, weight, cluster or offset, or to
        raise an error. Rows that lack a split variable are always kept.
    wrap : bool, default=False
        Whether to accept angles beyond one period either side of zero. Otherwise they are an error,
        since they are often codes for "missing". Radians may always go two turns.
    **options : dict
        Passed to `CircularForest`, such as `n_estimators`, `n_jobs` or `random_state`.

    Returns
    -------
    circtrees.CircularForest
        The fitted forest, with `predict`, `predict_distribution` and `permutation_importance`.

    Warns
    -----
    DataWarning
        If the residuals of neighbouring rows are correlated, and there is no `cluster`.

    See Also
    --------
    circtrees.CircularForest : The options, and the method in full.
    circtrees.fit_tree : One tree, which is easier to read.

    Notes
    -----
    A new row :math:`x` gives each training row a weight :math:`w_j(x)`, by how much it shares the
    new row's leaves. The forecast is centred on the direction of

    .. math::

        m(x) = \sum_j w_j(x) \exp(i \theta_j)

    References
    ----------
    .. [1] Breiman (2001) and Meinshausen (2006), as cited in the manual of R's partykit, `cforest`.
    .. [2] Lang and Schlosser, as cited in R's circtree, `circforest`.

    Examples
    --------
    >>> import circtrees as ct
    >>> table = ct.simulate_tree(300, random_state=0)
    >>> forest = ct.fit_forest("y ~ x1 + x2", table, n_estimators=20, random_state=0)
    >>> forest.permutation_importance().round(2)
              importance   sd
    variable
    x1              0.42  0.0
    x2              0.05  0.0
    >>> start, end = forest.predict_distribution({"x1": [-0.5], "x2": [0.0]}).interval(0.8)
    >>> print(start.round(1), end.round(1))
    [-0.9] [0.7]
    """
    options = checked_options(CircularForest, options)
    forest = CircularForest(
        unit=unit, weight_type=weight_type, missing=missing, wrap=wrap, **options
    )
    per_row = {"weights": weights, "cluster": cluster, "offset": offset, "subset": subset}
    return forest._fit_formula(formula, data, **per_row)
