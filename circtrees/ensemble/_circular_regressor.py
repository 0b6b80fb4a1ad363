"""`CircularRegressor`: any scikit-learn regressor, made to forecast angles."""

import math
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, MetaEstimatorMixin, RegressorMixin, clone, is_classifier
from sklearn.model_selection import cross_val_predict
from sklearn.utils import get_tags
from sklearn.utils.validation import check_is_fitted, has_fit_parameter

from circtrees._random import repeatable_generator
from circtrees._types import ComplexArray, FloatArray, IntArray, RandomState
from circtrees.angles import Unit, UnitLike, as_unit
from circtrees.data import Rows, select_angles
from circtrees.ensemble._average import spread_rows
from circtrees.ensemble._calibration import CALIBRATION_ROWS, calibrate
from circtrees.ensemble._out_of_fold import OutOfFold
from circtrees.errors import InputError, check_count, check_number, plural
from circtrees.families import Distribution
from circtrees.inference import Text, note_lines, warn_of_series
from circtrees.tree import crps_scorer, response_of


class CircularRegressor(MetaEstimatorMixin, RegressorMixin, BaseEstimator):
    """Fit any regressor to the cosine and the sine of an angle, and calibrate its forecasts.

    The regressor is fitted 2 (`n_folds` + 1) times: without each fold, for errors on rows that it
    has not seen, and then to all rows. `ct.save` cannot hold it; use `pickle` or `joblib.dump`.

    Parameters
    ----------
    estimator : scikit-learn regressor
        It is cloned, and gets X as it is. It may be a pipeline or a search.
    unit : {"radians", "degrees", "hours", "axial_degrees", "axial_radians"} or float
        The unit of the response, or the period. The default is radians.
    n_folds : int, default=5
        The number of folds. Each cluster is kept whole in one.
    wrap : bool, default=False
        Accept angles beyond one period either side of zero.
    n_jobs : int, optional
        How many folds are fitted at once, by joblib.
    random_state : int or numpy.random.Generator, optional
        For the folds. None is a fixed seed.

    Attributes
    ----------
    estimators_ : tuple
        The fits to the cosine and to the sine.
    unit_ : Unit
        The unit of the response.
    notes : tuple of str
        What needs care in this model.

    Examples
    --------
    >>> from sklearn.linear_model import Ridge
    >>> table = ct.simulate_regression(300, random_state=0)
    >>> model = ct.CircularRegressor(Ridge()).fit(table[["x1", "x2"]], table["y"])
    >>> start, end = model.predict_interval(table[["x1", "x2"]], 0.9)
    """

    def __init__(
        self,
        estimator: Any,
        *,
        unit: UnitLike = "radians",
        n_folds: int = 5,
        wrap: bool = False,
        n_jobs: int | None = None,
        random_state: RandomState = None,
    ) -> None:
        self.estimator = estimator
        self.unit = unit
        self.n_folds = n_folds
        self.wrap = wrap
        self.n_jobs = n_jobs
        self.random_state = random_state

    def fit(self, X: Any, y: Any, sample_weight: Any = None, *, cluster: Any = None) -> Self:
        """Fit to whatever the regressor takes as X, and angles in `unit`.

        Parameters
        ----------
        X : array-like or DataFrame
            A row for each angle.
        y : array-like
            The angles. None may be missing.
        sample_weight : array-like, optional
            How much each row matters. The regressor's `fit` must take it.
        cluster : array-like, optional
            A label for each row. Errors are then measured on clusters that were not seen.

        Returns
        -------
        CircularRegressor
            Itself.
        """
        self._check_estimator(weighted=sample_weight is not None)
        unit, X = as_unit(self.unit), X if hasattr(X, "shape") else np.asarray(X)
        angles = response_of(y, pd.DataFrame(index=range(X.shape[0] if X.shape else 0)))
        rows = self._rows(angles, unit, sample_weight, cluster)
        # A row of no weight is left out of `rows`, and so out of every fit.
        if len(kept := rows.table.index.to_numpy()) < len(angles):
            X = X.iloc[kept] if hasattr(X, "iloc") else X[kept]
        given = {} if sample_weight is None else {"sample_weight": np.asarray(sample_weight)[kept]}
        targets = np.cos(rows.theta), np.sin(rows.theta)
        fits = tuple(clone(self.estimator).fit(X, target, **given) for target in targets)

        group = np.arange(len(kept)) if rows.cluster is None else rows.cluster
        options = {"cv": self._folds(group), "params": given, "n_jobs": self.n_jobs}
        x, y = (np.ravel(cross_val_predict(self.estimator, X, t, **options)) for t in targets)
        if not np.isfinite(vectors := x + 1j * y).all():
            raise InputError("The regressor predicted NaN for some rows that it had not seen.")
        some = spread_rows(len(kept), CALIBRATION_ROWS)
        calibration = calibrate(vectors[some], rows.theta[some], rows.weights[some], group[some])
        self._held_out = OutOfFold(vectors, rows.theta, rows.weights, calibration)
        self.estimators_, self.unit_, self._count = fits, unit, rows.count
        series = warn_of_series(rows.theta - np.angle(vectors)) if cluster is None else ()
        self._notes = (*calibration.notes, *series)
        return self

    def _check_estimator(self, *, weighted: bool) -> None:
        learner = self.estimator
        able = all(hasattr(learner, name) for name in ("fit", "predict", "get_params"))
        if not able or isinstance(learner, type) or is_classifier(learner):
            raise InputError(
                "estimator must be a scikit-learn regressor, such as "
                f"HistGradientBoostingRegressor(); got {learner!r}."
            )
        if weighted and not has_fit_parameter(learner, "sample_weight"):
            raise InputError(
                f"{type(learner).__name__} takes no sample_weight. Leave the weights out, or "
                "choose another regressor."
            )

    def _rows(self, angles: pd.Series, unit: Unit, weights: Any, cluster: Any) -> Rows:
        if isinstance(cluster, str):
            raise InputError("Pass the clusters themselves, such as df['animal'], not their name.")
        if missing := int(angles.isna().sum()):
            raise InputError(f"y is NaN in {plural(missing, 'row')}. Leave those rows out.")
        weights, cluster = (v if v is None else np.asarray(v) for v in (weights, cluster))
        per_row = {"weights": weights, "weight_type": "sampling", "cluster": cluster}
        return select_angles(angles, unit, missing="raise", wrap=self.wrap, **per_row)

    def _folds(self, group: IntArray) -> list[tuple[IntArray, IntArray]]:
        count, folds = int(group.max()) + 1, check_count("n_folds", self.n_folds, low=2)
        if count < 2:
            raise InputError(
                "With 1 sample or 1 cluster, none can be left out. Pass more rows, or smaller "
                "clusters."
            )
        fold = (repeatable_generator(self.random_state).permutation(count) % folds)[group]
        return [(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in np.unique(fold)]

    def _vectors(self, X: Any) -> ComplexArray:
        check_is_fitted(self)
        x, y = (np.ravel(fit.predict(X)).astype(float) for fit in self.estimators_)
        return x + 1j * y

    def predict(self, X: Any) -> FloatArray:
        """The predicted direction of each row, in `unit`."""
        vectors = self._vectors(X)
        return self.unit_.from_radians(np.angle(vectors))

    def predict_distribution(self, X: Any, *, kind: str = "smooth") -> Distribution:
        """The predicted distribution of each row, with `logpdf`, `interval`, `crps` and more.

        Parameters
        ----------
        X : array-like or DataFrame
            The rows.
        kind : {"smooth", "vonmises"}, default="smooth"
            "smooth" has the shape of the out-of-fold errors, such as heavy tails. Either is the
            sharper, the longer the predicted (cos, sin) is.

        Returns
        -------
        Distribution
            In `unit`.
        """
        vectors = self._vectors(X)
        return Distribution(self._held_out.distribution(vectors, kind), self.unit_)

    def predict_interval(self, X: Any, level: float = 0.95) -> tuple[FloatArray, FloatArray]:
        """Cross-conformal arcs about the predicted directions, which assume no shape.

        Parameters
        ----------
        X : array-like or DataFrame
            The rows.
        level : float, default=0.95
            The share of new angles that the arcs are to hold.

        Returns
        -------
        start, end : numpy.ndarray
            Each arc runs upwards from `start` to `end`. Where it is the whole circle, `end` is
            `start` plus the period.
        """
        level, vectors = check_number("level", level, 0, 1, exclusive=True), self._vectors(X)
        reach, unit = self._held_out.reach(vectors, level), self.unit_
        start, end = (unit.from_radians(np.angle(vectors) + side * reach) for side in (-1, 1))
        return start, np.where(reach < math.pi, end, start + unit.period)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Minus the mean CRPS, in `unit`, so that higher is better."""
        return crps_scorer(self, X, y, sample_weight)

    @property
    def notes(self) -> tuple[str, ...]:
        """What needs care in this model. They are printed under its summary."""
        check_is_fitted(self)
        return self._notes

    @property
    def n_features_in_(self) -> int:
        """How many columns the regressor reads."""
        return self.estimators_[0].n_features_in_

    @property
    def feature_names_in_(self) -> np.ndarray:
        """The names of the columns that the regressor reads, if it had them."""
        return self.estimators_[0].feature_names_in_

    def summary(self) -> Text:
        """The regressor and its out-of-fold score as text. This is what `print` shows."""
        check_is_fitted(self)
        held, unit = self._held_out, self.unit_
        losses = held.distribution(held.vectors, "vonmises").crps(held.theta)
        lines = [
            f"{type(self.estimator).__name__} on the cosine and sine ({unit.name}): {self._count}",
            f"CRPS out of fold: {np.average(losses, weights=held.weights) * unit.per_radian:.4g} "
            f"(no knowledge: {unit.period / 8:.4g})",
        ]
        return Text("\n".join([*lines, *note_lines(self.notes)]))

    def __str__(self) -> str:
        return str(self.summary()) if hasattr(self, "estimators_") else repr(self)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        if hasattr(self.estimator, "__sklearn_tags__") and not isinstance(self.estimator, type):
            tags.input_tags = get_tags(self.estimator).input_tags
        tags.regressor_tags.poor_score = True  # The score is minus a CRPS, never above zero.
        return tags
