"""What the tree and the forest share as scikit-learn estimators."""

import math
from collections.abc import Callable
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.pipeline import Pipeline

from circtrees.data import (
    as_series,
    to_angles,
)
from circtrees.errors import InputError, nearest
from circtrees.tree._inputs import from_arrays
from circtrees.tree._learner import Learner

_SAID_BY_FORMULA = {"circular": "circular(column, period)", "categorical": "C(column)"}


class ShownAsResult(BaseEstimator):
    """Once fitted, an estimator shows in a notebook as its summary, and not as a diagram."""

    @property
    def _repr_html_(self) -> Callable[[], str]:
        return self.summary()._repr_html_ if self.__sklearn_is_fitted__() else super()._repr_html_

    def _repr_mimebundle_(self, **options: Any) -> dict[str, str]:
        if not self.__sklearn_is_fitted__():
            return super()._repr_mimebundle_(**options)
        return {"text/plain": str(self), "text/html": self.summary()._repr_html_()}


class CircularEstimator(Learner, RegressorMixin, ShownAsResult):
    """A learner that fits X and y, and can be cloned, scored and searched over."""

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, *, cluster: Any = None, offset: Any = None
    ) -> Self:
        """Fit the model to a table or an array of variables, and their angles.

        An estimator that `fit_tree` or `fit_forest` made, and any clone of it, keeps to its formula
        and to the columns that were named as weights, cluster, offset and subset.

        Parameters
        ----------
        X : DataFrame or array-like
            The variables, with a row for each angle. Text, boolean and categorical columns are
            factors. Missing values are allowed.
        y : array-like
            The angle of each row, in `unit`.
        sample_weight : array-like, default=None
            How much each row counts. `weight_type` says what the weights mean.
        cluster : array-like, default=None
            A label for each row, such as the animal or the week. Rows that share a label are not
            taken to be independent.
        offset : array-like, default=None
            A known angle for each row, in `unit`, which is added to the fitted direction.

        Returns
        -------
        circtrees.CircularTree or circtrees.CircularForest
            This estimator, now fitted.
        """
        source = from_arrays(X, y, self.circular, self.categorical, self._recipe)
        if hasattr(sample_weight, "__array__"):  # Matched by position, as `y` is.
            sample_weight = np.asarray(sample_weight)
        per_row = {"weights": sample_weight, "cluster": cluster, "offset": offset}
        for name, values in per_row.items():
            if (
                isinstance(values, pd.Series)
                and isinstance(y, pd.Series)
                and values.index.equals(y.index)
            ):
                per_row[name] = values.set_axis(source.table.index)
        if self._recipe is not None:
            per_row = self._recipe.arguments(source.table, per_row)
        self._model = self._fit(source, **per_row)
        return self

    def __sklearn_clone__(self) -> Self:
        twin = super().__sklearn_clone__()
        if self._recipe is not None:
            twin._recipe = self._recipe
        return twin

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.regressor_tags.poor_score = True  # The score is minus a CRPS, never above zero.
        return tags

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


def checked_options(estimator: type[CircularEstimator], options: dict[str, Any]) -> dict[str, Any]:
    """The further keywords of a formula function, if the estimator knows them all."""
    valid = [name for name in estimator._get_param_names() if name not in _SAID_BY_FORMULA]
    for name in options:
        if name in _SAID_BY_FORMULA:
            raise InputError(f"In a formula, write {_SAID_BY_FORMULA[name]} in place of {name}=.")
        if name not in valid:
            raise InputError(
                f"There is no option {name!r}.{nearest(name, valid)} "
                f"The options are {', '.join(valid)}."
            )
    return options


def crps_scorer(estimator: Any, X: Any, y: Any, sample_weight: Any = None) -> float:
    r"""Score an estimator by minus its mean CRPS, for `scoring=` in scikit-learn.

    The continuous ranked probability score (CRPS) judges the whole predicted distribution.

    Parameters
    ----------
    estimator : scikit-learn estimator
        A fitted circular tree, forest or regressor, or a pipeline or search that ends in one.
    X : DataFrame or array-like
        The rows to predict, with the columns that the model was fitted on.
    y : array-like
        The angle of each row, in the estimator's unit. Rows whose angle is missing do not count.
    sample_weight : array-like, default=None
        How much each row counts.

    Returns
    -------
    float
        The score, in the estimator's unit. Higher is better, and it is never above zero.

    Notes
    -----
    With :math:`d` the length of the shorter arc between two angles, :math:`y` the observed angle,
    and :math:`\Theta` and :math:`\Theta'` independent draws from the distribution,

    .. math::

        \mathrm{CRPS} = E[d(\Theta, y)] - \frac{1}{2} E[d(\Theta, \Theta')]

    The uniform distribution scores an eighth of a turn, whatever the angle.

    References
    ----------
    .. [1] Grimit, Gneiting, Berrocal and Johnson (2006), as cited in the manual of R's ensembleBMA.

    Examples
    --------
    >>> from sklearn.model_selection import cross_val_score
    >>> import circtrees as ct
    >>> table = ct.simulate_tree(300, random_state=0)
    >>> X, y = table[["x1", "x2"]], table["y"]
    >>> cross_val_score(ct.CircularTree(), X, y, scoring=ct.crps_scorer, cv=3).round(2)
    array([-0.42, -0.43, -0.43])
    """
    while not hasattr(estimator, "predict_distribution"):
        if isinstance(estimator, Pipeline):
            X = estimator[:-1].transform(X) if len(estimator) > 1 else X
            estimator = estimator[-1]
        else:
            estimator = estimator.best_estimator_
    predicted = estimator.predict_distribution(X)
    values = as_series(y if isinstance(y, pd.Series) else np.ravel(y), "y")
    unit = predicted.unit
    angles = to_angles(values, unit, wrap=getattr(estimator, "wrap", False))
    losses = predicted.crps(unit.from_radians(unit.to_radians(angles)))
    known = ~np.isnan(losses)
    weights = None if sample_weight is None else np.asarray(sample_weight, dtype=float)[known]
    return -float(np.average(losses[known], weights=weights)) if known.any() else math.nan
