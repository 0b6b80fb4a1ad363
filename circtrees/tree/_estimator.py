"""What the tree and the forest share as scikit-learn estimators."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import Pipeline

from circtrees._types import FloatArray
from circtrees.angles import Unit, UnitLike
from circtrees.data import (
    ModelInput,
    RowCount,
    Schema,
    as_series,
    from_formula,
    quote_known,
    to_angles,
)
from circtrees.errors import DataWarning, InputError, check_count, check_number, cure, nearest, warn
from circtrees.families import Distribution
from circtrees.inference import Text
from circtrees.tree import _dask
from circtrees.tree._inputs import Recipe, from_arrays, split_terms
from circtrees.tree.growth._training import Training

UNLIMITED = 2**31
_SAMPLING = "weight_type='sampling'"
_SAID_BY_FORMULA = {"circular": "circular(column, period)", "categorical": "C(column)"}


class CircularEstimator(RegressorMixin, BaseEstimator, ABC):
    """Its state is its parameters, any `_recipe`, and `_model`: a frozen record with a `schema`."""

    unit: UnitLike
    circular: Any
    categorical: Any
    max_depth: int | None
    trim: float
    _model: Any
    _recipe: Recipe | None = None

    @abstractmethod
    def _fit(self, source: ModelInput, **per_row: Any) -> Any:
        """Return the model. `per_row` are the arguments of `select_rows`."""

    @abstractmethod
    def predict_distribution(self, X: Any, *, offset: Any = None) -> Distribution:
        """The predicted distribution of each row."""

    @abstractmethod
    def summary(self) -> Text:
        """The fitted model as text."""

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, *, cluster: Any = None, offset: Any = None
    ) -> Self:
        """Fit to a table or an array of variables, and angles in `unit`.

        An estimator that `fit_tree` or `fit_forest` made, and any clone of it, keeps to its formula
        and to the columns that were named as weights, cluster, offset and subset.

        Parameters
        ----------
        X : text, boolean and categorical columns are factors. Missing values are allowed.
        y : the angles.
        sample_weight : how much each row counts, as `weight_type` says.
        cluster : a label for each row; rows that share one are not taken to be independent.
        offset : a known angle for each row, added to the fitted direction.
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

    def _fit_formula(self, formula: str, data: Any, **per_row: Any) -> Self:
        source = from_formula(formula, data)
        terms, columns = split_terms(source.parts[0]), source.table.columns
        self._model = self._fit(replace(source, parts=(), splits=terms), **per_row)
        named = {k: quote_known(v, columns) for k, v in per_row.items() if isinstance(v, str)}
        self._recipe = Recipe(formula, self._schema.response, terms, named)
        # So that the parameters too say how the formula treated its columns.
        variables = self._schema.variables
        self.circular = {v.name: v.unit.argument for v in variables if v.unit} or None
        self.categorical = [v.name for v in variables if v.text.startswith("C(")] or None
        return self

    def __sklearn_clone__(self) -> Self:
        twin = super().__sklearn_clone__()
        if self._recipe is not None:
            twin._recipe = self._recipe
        return twin

    def _shape_rules(self, least_leaf: Any, training: Training, sampling: bool) -> dict[str, Any]:
        """The fields of `Rules` that trees and forests set alike."""
        least = check_number("min_samples_leaf", least_leaf, 0, exclusive=True)
        if training.weights.sum() < 2 * least <= len(training.weights) / 2:
            warn(
                f"Weights count as repeated rows, and these sum to {training.weights.sum():.3g}: "
                f"too few for two leaves of {least:g}. If they are sampling weights, pass "
                f"{cure(_SAMPLING, '--weight-type sampling')}.",
                DataWarning,
            )
        deepest = UNLIMITED if self.max_depth is None else self.max_depth
        return {
            "least_leaf": least,
            "sampling": sampling,
            "max_depth": min(check_count("max_depth", deepest, low=0), UNLIMITED),
            "trim": check_number("trim", self.trim, 0, 0.5),
        }

    def __sklearn_is_fitted__(self) -> bool:
        return "_model" in vars(self)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.regressor_tags.poor_score = True  # The score is minus a CRPS, never above zero.
        return tags

    @property
    def _fitted(self) -> Any:
        if not self.__sklearn_is_fitted__():
            raise NotFittedError(f"This {type(self).__name__} is not fitted yet. Call fit first.")
        return self._model

    @property
    def _schema(self) -> Schema:
        return self._fitted.schema

    @property
    def unit_(self) -> Unit:
        """The unit of the response."""
        return self._schema.unit

    @property
    def rows_(self) -> RowCount:
        """How many rows were used, and how many were left out for each cause."""
        return self._schema.rows

    rows = rows_

    @property
    def n(self) -> int:
        """The number of rows used."""
        return self.rows_.used

    @property
    def notes(self) -> tuple[str, ...]:
        """What needs care in this model. They are printed under its summary."""
        return self._fitted.notes

    @property
    def n_features_in_(self) -> int:
        """How many columns prediction reads."""
        return len(self._schema.inputs)

    @property
    def feature_names_in_(self) -> np.ndarray:
        """The columns that prediction reads. Other columns, and their order, do not matter."""
        if not self._schema.named:
            raise AttributeError("The model was fitted on an array, whose columns have no names.")
        return np.array(self._schema.inputs, dtype=object)

    def predict(self, X: Any, *, offset: Any = None) -> FloatArray:
        """The predicted direction of each row, in `unit`. A Dask frame gives a lazy series."""
        if _dask.is_dask_frame(X):
            return _dask.predict_by_partition(self, X, offset)
        return self._directions(X, offset)

    def _directions(self, X: Any, offset: Any) -> FloatArray:
        return self.predict_distribution(X, offset=offset).direction

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Minus the mean CRPS, in `unit`, so that higher is better."""
        return crps_scorer(self, X, y, sample_weight)

    def __str__(self) -> str:
        return str(self.summary()) if self.__sklearn_is_fitted__() else repr(self)

    def _repr_mimebundle_(self, **options: Any) -> dict[str, str]:
        if not self.__sklearn_is_fitted__():
            return super()._repr_mimebundle_(**options)
        return {"text/plain": str(self), "text/html": self.summary()._repr_html_()}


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
    """Minus the mean CRPS, for `scoring=` in scikit-learn.

    `estimator` is a circular tree, forest or regressor, or a pipeline or search that ends in one.
    Rows whose angle is missing cannot be scored and do not count.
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
