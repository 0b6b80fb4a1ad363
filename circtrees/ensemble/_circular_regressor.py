"""`CircularRegressor`: any scikit-learn regressor, made to forecast angles."""

import math
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import MetaEstimatorMixin, RegressorMixin, clone, is_classifier
from sklearn.model_selection import cross_val_predict
from sklearn.utils import get_tags
from sklearn.utils.validation import check_is_fitted, has_fit_parameter

from circtrees._random import generator
from circtrees._types import ComplexArray, FloatArray, IntArray, RandomState
from circtrees.angles import Unit, UnitLike, as_unit
from circtrees.data import Rows, read_sample
from circtrees.ensemble._average import spread_rows
from circtrees.ensemble._calibration import CALIBRATION_ROWS, calibrate
from circtrees.ensemble._out_of_fold import OutOfFold
from circtrees.errors import InputError, Note, check_count, check_number, plural
from circtrees.families import Distribution
from circtrees.report import Text, give_warnings, note_lines, page
from circtrees.tree import ShownAsResult, crps_scorer, response_of


class CircularRegressor(MetaEstimatorMixin, RegressorMixin, ShownAsResult):
    r"""Fit any regressor to the cosine and the sine of an angle, and calibrate its forecasts.

    The regressor is fitted 2 (`n_folds` + 1) times: without each fold, for errors on rows that it
    has not seen, and then to all rows. `ct.save` cannot hold it; use `pickle` or `joblib.dump`.

    Parameters
    ----------
    estimator : scikit-learn regressor
        The regressor, which may be a pipeline or a search. It is cloned, and gets X as it is, so
        encode factors and circular variables for it.
    unit : str or float, default="radians"
        The unit of the angles: "radians", "degrees", "hours", "axial_degrees", "axial_radians", or
        the period as a number.
    n_folds : int, default=5
        The number of folds. Each cluster is kept whole in one.
    wrap : bool, default=False
        Whether to accept angles beyond one period either side of zero. Otherwise they are an error,
        since they are often codes for "missing". Radians may always go two turns.
    n_jobs : int, default=None
        How many folds joblib fits at once; -1 uses every core.
    random_state : int or numpy.random.Generator, default=None
        The seed or generator of the random numbers. None is a fixed seed, so a call repeats. It
        draws the folds.

    Attributes
    ----------
    estimators_ : tuple of regressors
        The fits to the cosine and to the sine.
    unit_ : Unit
        The unit of the response, with its `name` and `period`.

    See Also
    --------
    circtrees.CircularForest : A forest, whose forecasts can also have modes that move from row to
        row.

    Notes
    -----
    With :math:`c(x)` and :math:`s(x)` the fits to the cosine and the sine, the predicted direction
    is

    .. math::

        \hat{\mu}(x) = \mathrm{atan2}(s(x), c(x))

    The concentration follows from the length of that vector, and is calibrated on the out-of-fold
    errors.

    Examples
    --------
    >>> from sklearn.neighbors import KNeighborsRegressor
    >>> import circtrees as ct
    >>> table = ct.simulate_regression(300, random_state=0)
    >>> X = table[["x1", "x2"]]
    >>> model = ct.CircularRegressor(KNeighborsRegressor()).fit(X, table["y"])
    >>> model.predict(X[:2]).round(1)
    array([2.8, 2.3])
    >>> start, end = model.predict_interval(X[:2], level=0.9)
    >>> print(start.round(1), end.round(1))
    [2.4 1.8] [-3.   2.7]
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
        """Fit the regressor to the cosine and the sine, and calibrate it.

        Parameters
        ----------
        X : DataFrame or array-like
            Whatever the regressor takes, with a row for each angle.
        y : array-like
            The angle of each row, in `unit`. None may be missing.
        sample_weight : array-like, default=None
            How much each row counts. The regressor's `fit` must take it.
        cluster : array-like, default=None
            A label for each row, such as the animal or the week. Rows that share a label are not
            taken to be independent. Errors are then measured on clusters that the regressor has not
            seen.

        Returns
        -------
        circtrees.CircularRegressor
            This estimator, now fitted.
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

        options = {"cv": self._folds(rows), "params": given, "n_jobs": self.n_jobs}
        x, y = (np.ravel(cross_val_predict(self.estimator, X, t, **options)) for t in targets)
        if not np.isfinite(vectors := x + 1j * y).all():
            raise InputError("The regressor predicted NaN for some rows that it had not seen.")
        some = spread_rows(len(kept), CALIBRATION_ROWS)
        calibration = calibrate(vectors[some], rows.take(some))
        self._held_out = OutOfFold(vectors, rows.theta, rows.weights, calibration)
        self.estimators_, self.unit_, self._count = fits, unit, rows.count
        series = rows.series_notes(rows.theta - np.angle(vectors))
        self._notes = give_warnings([*calibration.notes, *series])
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
        return read_sample(angles, unit, missing="raise", wrap=self.wrap, **per_row)

    def _folds(self, rows: Rows) -> list[tuple[IntArray, IntArray]]:
        folds = check_count("n_folds", self.n_folds, low=2)
        if rows.n_blocks < 2:
            raise InputError(
                "With 1 sample or 1 cluster, none can be left out. Pass more rows, or smaller "
                "clusters."
            )
        fold = rows.folds(folds, generator(self.random_state))
        return [(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in np.unique(fold)]

    def _vectors(self, X: Any) -> ComplexArray:
        check_is_fitted(self)
        x, y = (np.ravel(fit.predict(X)).astype(float) for fit in self.estimators_)
        return x + 1j * y

    def predict(self, X: Any) -> FloatArray:
        """Predict the direction of each row.

        Parameters
        ----------
        X : DataFrame or array-like
            The rows to predict, with the columns that the model was fitted on.

        Returns
        -------
        numpy.ndarray
            The directions, in `unit`.
        """
        vectors = self._vectors(X)
        return self.unit_.from_radians(np.angle(vectors))

    def predict_distribution(self, X: Any, *, kind: str = "smooth") -> Distribution:
        """Predict the distribution of each row's angle.

        Parameters
        ----------
        X : DataFrame or array-like
            The rows to predict, with the columns that the model was fitted on.
        kind : {"smooth", "vonmises"}, default="smooth"
            The form of the forecast. "smooth" has the shape of the out-of-fold errors, such as
            heavy tails. Both are sharper where the predicted vector (cos, sin) is longer.

        Returns
        -------
        circtrees.results.Distribution
            The distributions in `unit`, with `logpdf`, `interval`, `crps` and more.
        """
        vectors = self._vectors(X)
        return Distribution(self._held_out.distribution(vectors, kind), self.unit_)

    def predict_interval(self, X: Any, level: float = 0.95) -> tuple[FloatArray, FloatArray]:
        """Cross-conformal prediction arcs about the predicted directions, which assume no shape.

        They hold their level on average over rows, not for each row, and only roughly with few
        clusters.

        Parameters
        ----------
        X : DataFrame or array-like
            The rows to predict, with the columns that the model was fitted on.
        level : float, default=0.95
            The share of new angles that the arcs are to hold, between 0 and 1.

        Returns
        -------
        start : numpy.ndarray
            Where each arc starts, in `unit`.
        end : numpy.ndarray
            Where each arc ends, going upwards. For the whole circle it is `start` plus the period.
        """
        level, vectors = check_number("level", level, 0, 1, exclusive=True), self._vectors(X)
        reach, unit = self._held_out.reach(vectors, level), self.unit_
        start, end = (unit.from_radians(np.angle(vectors) + side * reach) for side in (-1, 1))
        return start, np.where(reach < math.pi, end, start + unit.period)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Score the forecasts by minus their mean CRPS, so that higher is better.

        The continuous ranked probability score (CRPS) takes the place of R², which has no meaning
        on a circle.

        Parameters
        ----------
        X : DataFrame or array-like
            The rows to predict, with the columns that the model was fitted on.
        y : array-like
            The angle of each row, in `unit`.
        sample_weight : array-like, default=None
            How much each row counts.

        Returns
        -------
        float
            The score, in `unit`. It is never above zero.
        """
        return crps_scorer(self, X, y, sample_weight)

    @property
    def notes(self) -> tuple[Note, ...]:
        """What needs care in this model. The notes are printed under its summary."""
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
        """The regressor and its out-of-fold score as text. This is what `print` shows.

        Returns
        -------
        str
            Text that shows as itself at a prompt and in a notebook.
        """
        crps, unit = self.to_frame()["oof_crps"].item(), self.unit_
        lines = [
            f"{type(self.estimator).__name__} on the cosine and sine ({unit.name}): {self._count}",
            f"CRPS out of fold: {crps:.4g} (no knowledge: {unit.period / 8:.4g})",
        ]
        return page([*lines, *note_lines(self.notes)], self.to_frame)

    def to_frame(self) -> pd.DataFrame:
        """The regressor's out-of-fold score as a table.

        Returns
        -------
        pandas.DataFrame
            One row, with the number of rows `n` and the mean CRPS `oof_crps` in `unit`.
        """
        check_is_fitted(self)
        held, name = self._held_out, type(self.estimator).__name__
        losses = held.distribution(held.vectors, "vonmises").crps(held.theta)
        crps = np.average(losses, weights=held.weights) * self.unit_.per_radian
        figures = {"n": self._count.used, "oof_crps": crps}
        return pd.DataFrame([figures], pd.Index([name], name="estimator"))

    def __str__(self) -> str:
        return str(self.summary()) if self.__sklearn_is_fitted__() else repr(self)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "estimators_")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        if hasattr(self.estimator, "__sklearn_tags__") and not isinstance(self.estimator, type):
            tags.input_tags = get_tags(self.estimator).input_tags
        tags.regressor_tags.poor_score = True  # The score is minus a CRPS, never above zero.
        return tags
