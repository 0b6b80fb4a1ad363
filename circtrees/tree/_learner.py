"""What the tree and the forest share, short of scikit-learn, which takes a second to import."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, Self

import numpy as np

from circtrees._types import FloatArray
from circtrees.angles import Unit, UnitLike
from circtrees.data import ModelInput, RowCount, Schema, cluster_names, from_formula, quote_known
from circtrees.errors import DataWarning, Note, check_count, check_number, cure, warn
from circtrees.families import Distribution
from circtrees.report import Text
from circtrees.tree import _dask
from circtrees.tree._inputs import Recipe, split_terms
from circtrees.tree.growth._training import Training

UNLIMITED = 2**31
_SAMPLING = "weight_type='sampling'"


class Learner(ABC):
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

    def _fit_formula(self, formula: str, data: Any, **per_row: Any) -> Self:
        source = from_formula(formula, data)
        terms, columns = split_terms(source.parts[0]), source.table.columns
        self._model = self._fit(replace(source, parts=(), splits=terms), **per_row)
        named: dict[str, Any] = {
            k: quote_known(v, columns) for k, v in per_row.items() if isinstance(v, str)
        }
        if len(groupings := cluster_names(per_row.get("cluster"), source.table)):
            texts = tuple(quote_known(name, columns) for name in groupings)
            named["cluster"] = texts if len(texts) > 1 else texts[0]
        self._recipe = Recipe(formula, self._schema.response, terms, named)
        # So that the parameters too say how the formula treated its columns.
        variables = self._schema.variables
        self.circular = {v.name: v.unit.argument for v in variables if v.unit} or None
        self.categorical = [v.name for v in variables if v.text.startswith("C(")] or None
        return self

    def _shape_rules(self, least_leaf: Any, schema: Schema, training: Training) -> dict[str, Any]:
        """The fields of `Rules` that trees and forests set alike."""
        least = check_number("min_samples_leaf", least_leaf, 0, exclusive=True)
        if training.weights.sum() < 2 * least <= len(training.weights) / 2:
            warn(
                f"Weights count as repeated rows, and these sum to {training.weights.sum():.3g}: "
                f"too few for two leaves of {least:g}. If they are sampling weights, pass "
                f"{cure(_SAMPLING, '--weight-type sampling')}.",
                DataWarning,
            )
        units = (variable.unit or schema.unit for variable in schema.variables)
        deepest = UNLIMITED if self.max_depth is None else self.max_depth
        return {
            "least_leaf": least,
            "sampling": training.sampling,
            "max_depth": min(check_count("max_depth", deepest, low=0), UNLIMITED),
            "trim": check_number("trim", self.trim, 0, 0.5),
            "circles": np.array([(u.start, u.period) for u in units], dtype=float),
        }

    def __sklearn_is_fitted__(self) -> bool:
        return "_model" in vars(self)

    @property
    def _fitted(self) -> Any:
        if not self.__sklearn_is_fitted__():
            from sklearn.exceptions import NotFittedError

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
    def notes(self) -> tuple[Note, ...]:
        """What needs care in this model. The notes are printed under its summary."""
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
        """Predict the direction of each row.

        Parameters
        ----------
        X : DataFrame or array-like
            The rows to predict, with the columns that the model was fitted on.
        offset : array-like, default=None
            The offset of each row, in `unit`. It is needed only if the model's offset was given as
            values and not as a column.

        Returns
        -------
        numpy.ndarray
            The directions, in `unit`. A Dask frame gives a lazy series instead.
        """
        if _dask.is_dask_frame(X):
            return _dask.predict_by_partition(self, X, offset)
        return self._directions(X, offset)

    def _directions(self, X: Any, offset: Any) -> FloatArray:
        return self.predict_distribution(X, offset=offset).direction

    def __str__(self) -> str:
        return str(self.summary()) if self.__sklearn_is_fitted__() else repr(self)
