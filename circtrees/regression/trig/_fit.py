"""The result of a trigonometric regression."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from circtrees._types import ComplexArray, FloatArray, IntArray
from circtrees.data import Schema
from circtrees.errors import InputError, Note, check_count, plural
from circtrees.families import Distribution, VonMises, parameter
from circtrees.regression._residuals import direction_band, residuals_of
from circtrees.regression.trig import _influence as influence
from circtrees.regression.trig._basis import column_names
from circtrees.regression.trig._estimator import TITLES
from circtrees.regression.trig._spread import kappa_at
from circtrees.regression.trig._state import State
from circtrees.regression.trig._summary import describe_outliers
from circtrees.report import Estimates, FormulaResult, format_table

_COMPONENTS = ("cos", "sin")


@dataclass(frozen=True, eq=False, repr=False)
class TrigFit(FormulaResult, Estimates):
    """A regression of an angle on other angles, as `ct.trig_regress` returns it.

    The cosine and sine of the response v are regressed on harmonics of the predictors u, and the
    two fitted values make a vector g. Results for single rows cover the rows used, and are indexed
    by each row's position in the table that was passed.

    Attributes
    ----------
    order : int
        The highest harmonic, as given or as cross-validation chose it.
    converged : bool
        Whether the reweighting settled. It is always True for a fit that does not reweight.
    notes : tuple of str
        What needs care in this result. The notes are printed under its summary.

    Examples
    --------
    >>> import numpy as np
    >>> import circtrees as ct
    >>> rng = np.random.default_rng(0)
    >>> reference = rng.uniform(0, 360, 60)
    >>> vane = (reference + 25 + rng.normal(0, 5, 60)) % 360
    >>> vane[[3, 40]] = (vane[[3, 40]] + 150) % 360
    >>> table = {"vane": vane, "reference": reference}
    >>> fit = ct.trig_regress("vane ~ reference", table, unit="degrees")
    >>> fit.diagnostics().loc[2:4, ["residual", "weight", "outlier"]].round(2)
              residual  weight  outlier
    position
    2             8.74    0.73    False
    3           147.42    0.00     True
    4             1.49    0.99    False
    """

    order: int
    converged: bool
    notes: tuple[Note, ...]
    _state: State
    _cv_errors: FloatArray
    _file_lines: IntArray | None
    """Each row's line in its file, where that is known."""

    def __post_init__(self) -> None:
        check_count("order", self.order)
        object.__setattr__(self, "_cv_errors", parameter("cv_errors", self._cv_errors, 0))
        shape = self._state.theta.shape
        lines = shape if self._file_lines is None else np.shape(self._file_lines)
        if self._cv_errors.ndim != 1 or shape != (self.rows.used,) or lines != shape:
            raise InputError("The rows of this fit do not match their count.")

    @property
    def _schema(self) -> Schema:
        return self._state.schema

    @property
    def n_clusters(self) -> int:
        """How many clusters the standard errors allow for; 0 for none."""
        return self._state.dependence.n_clusters

    @property
    def harmonics(self) -> int:
        """The highest harmonic of each predictor. `order` is another name for it."""
        return self.order

    @property
    def method(self) -> str:
        """The name of the estimator."""
        return self._state.estimator.method

    @property
    def joint(self) -> bool:
        """Whether cos v and sin v were fitted together."""
        return self._state.estimator.joint

    @property
    def _names(self) -> list[str]:
        return [
            f"{component}:{name}"
            for component in _COMPONENTS
            for name in column_names(self._state.design)
        ]

    @property
    def _parts(self) -> list[str]:
        return ["joint"] if self.joint else list(_COMPONENTS)

    @property
    def _index(self) -> pd.Index:
        return pd.Index(self._state.positions, name="position", copy=True)

    @property
    def params(self) -> pd.Series:
        """The estimates by name: `cos:NAME` for each column, then `sin:NAME`."""
        return pd.Series(self._state.coefficients.flatten(), self._names, name="estimate")

    def covariance(self) -> pd.DataFrame:
        """The covariance matrix of `params`.

        Returns
        -------
        pandas.DataFrame
            A bootstrap estimate for "lts" and "lms", and a sandwich estimate for the other methods.
        """
        return pd.DataFrame(self._state.covariance, self._names, self._names, copy=True)

    @property
    def _dof(self) -> FloatArray | None:
        return self._state.dof

    @property
    def objective(self) -> pd.Series:
        """What was minimised, for the joint fit or for each of cos and sin.

        It is the sum of squares for "ls", the trimmed sum for "lts", the median square for "lms",
        and the summed loss of the scaled residuals for the others.
        """
        return pd.Series(self._state.objectives, self._parts, name="objective", copy=True)

    @property
    def error_cov(self) -> pd.DataFrame:
        """The covariance of the errors in cos v and sin v. A robust fit leaves out its outliers."""
        values = influence.error_covariance(self._state.linearised, self._state.trusted)
        return pd.DataFrame(values, index=_COMPONENTS, columns=_COMPONENTS)

    @property
    def mean_cosine(self) -> float:
        """The mean cosine of the residuals, A(kappa), which is 1 less the mean circular error."""
        return float(np.average(np.cos(self._state.residuals), weights=self._state.weights))

    @property
    def cv_errors(self) -> pd.Series:
        """The cross-validated mean of 1 - cos(error) for each order tried; empty if none was."""
        orders = pd.RangeIndex(1, len(self._cv_errors) + 1, name="order")
        return pd.Series(self._cv_errors, orders, name="cv_error", copy=True)

    @property
    def outliers(self) -> IntArray:
        """The positions of the rows that lie further from the curve than chance allows.

        The limit is set from the spread of the other rows, so that about one clean sample in
        twenty has a row beyond it.
        """
        return self._state.positions[self._state.outliers]

    def diagnostics(self) -> pd.DataFrame:
        """The fit, leverage and influence of each row used.

        Leaving a row out is exact for "ls". For the other methods the remaining rows keep the
        weights that they have. Of a row with a whole-number weight, one repeat is left out.

        Returns
        -------
        pandas.DataFrame
            A line for each row used, with these columns.

            - `fitted` and `residual` are in `unit`.
            - `concentration` is the length of g.
            - `weight` runs from 0 to 1, as the fit judged the row. With `joint=False` there are
              `weight_cos` and `weight_sin` instead.
            - `leverage` is the diagonal of the weighted hat matrix.
            - `influence` is the root mean square by which the row moves g, times the number of
              rows.
            - `covratio` is the determinant of the coefficients' classical covariance without the
              row, over that with it. Far below 1, the row costs precision.
            - `mce_without` is the mean of 1 - cos(residual) with the row left out of the fit.
            - `outlier` says whether the row is one of `outliers`.
        """
        state, linear = self._state, self._state.linearised
        weights = ["weight"] if self.joint else [f"weight_{component}" for component in _COMPONENTS]
        columns = {
            "fitted": self.unit.from_radians(np.angle(state.fitted)),
            "residual": state.residuals * self.unit.per_radian,
            "concentration": np.abs(state.fitted),
            **dict(zip(weights, linear.robustness, strict=False)),
            "leverage": linear.leverage.mean(axis=0),
            "influence": np.linalg.norm(linear.influence, axis=1),
            "covratio": influence.covratio(linear),
            "mce_without": influence.errors_without(linear),
            "outlier": state.outliers,
        }
        return pd.DataFrame(columns, self._index)

    def influence(self) -> pd.DataFrame:
        """The empirical influence of each row on each coefficient.

        It is the rate at which the coefficient moves as the row's share of the data grows, with the
        scale held fixed. "lts" and "lms" are taken as least squares on the rows they keep.

        Returns
        -------
        pandas.DataFrame
            A line for each row used, and a column for each coefficient.
        """
        values = self._state.linearised.influence @ self._state.unwhiten
        return pd.DataFrame(values, self._index, self._names)

    def _curve(self, data: Any) -> ComplexArray:
        state = self._state
        return (
            state.fitted
            if data is None
            else state.curve(self._schema.angles(self._schema.table(data)))
        )

    def predict(self, data: Any = None) -> FloatArray:
        """Predict the direction of each row, which is that of the fitted vector g.

        Parameters
        ----------
        data : DataFrame or dict, default=None
            The rows to predict: a table with the columns that the model reads. None means the rows
            that were fitted.

        Returns
        -------
        numpy.ndarray
            The directions, in `unit`. A row with a missing predictor gets NaN.
        """
        return self.unit.from_radians(np.angle(self._curve(data)))

    def predict_concentration(self, data: Any = None) -> FloatArray:
        """Predict the mean resultant length of each row, which is the length of g.

        Parameters
        ----------
        data : DataFrame or dict, default=None
            The rows to predict: a table with the columns that the model reads. None means the rows
            that were fitted.

        Returns
        -------
        numpy.ndarray
            The lengths. Noise can take them past 1.
        """
        return np.abs(self._curve(data))

    def predict_distribution(self, data: Any = None) -> Distribution:
        """Predict a von Mises distribution for each row, centred on `predict`.

        Its kappa is a constant times a power of the length of g, both fitted to the errors of
        predicting each row, or each cluster, from the others. So it allows for the error of the
        curve. After a robust fit it describes the rows that are not outliers.

        Parameters
        ----------
        data : DataFrame or dict, default=None
            The rows to predict: a table with the columns that the model reads. None means the rows
            that were fitted.

        Returns
        -------
        circtrees.results.Distribution
            The distributions, in `unit`.
        """
        g = self._curve(data)
        kappa = kappa_at(np.abs(g), *self._state.predictive_rule)
        return Distribution(VonMises(np.angle(g), kappa), self.unit)

    def predict_band(self, data: Any, *, level: float = 0.95) -> pd.DataFrame:
        """Predict the mean direction of each row, with a confidence arc by the delta method.

        For where new angles will fall, see `predict_distribution`.

        Parameters
        ----------
        data : DataFrame or dict
            The rows to predict: a table with the columns that the model reads.
        level : float, default=0.95
            The probability that the interval holds, between 0 and 1.

        Returns
        -------
        pandas.DataFrame
            The `direction` of each row, its standard error `se`, and its confidence arc, which runs
            upwards from `low` to `high`, through the wrap if need be. All are in `unit`.
        """
        state, table = self._state, self._schema.table(data)
        direction, gradient = state.direction_and_gradient(self._schema.angles(table))
        dof = None if state.dof is None else float(state.dof.min())
        return direction_band(
            direction, gradient, state.covariance, self.unit, level, table.index, dof
        )

    def residuals(self, kind: str = "circular") -> FloatArray:
        """The residuals of the rows that were fitted.

        Parameters
        ----------
        kind : {"circular", "quantile"}, default="circular"
            "circular" is the signed arc from the fitted direction to the angle, in `unit`.
            "quantile" is standard normal where the row follows a von Mises fitted to these
            residuals.

        Returns
        -------
        numpy.ndarray
            One residual for each row used, in the order of the data.
        """
        state = self._state
        fitted = VonMises(np.angle(state.fitted), kappa_at(np.abs(state.fitted), *state.kappa_rule))
        return residuals_of(state.theta, fitted, self.unit, kind)

    def _lines(self) -> list[str]:
        state, tried = self._state, len(self.cv_errors)
        chosen = f" (cross-validated from 1 to {tried})" if tried else ""
        how = "cos and sin together" if self.joint else "cos and sin apart"
        units = ", ".join(f"{p.name} in {p.unit.name}" for p in state.design.factors if p.unit)
        source = f"bootstrap, {state.n_boot:,} resamples" if state.estimator.trims else "sandwich"
        source += f", in {plural(self.n_clusters, 'cluster')}" * bool(self.n_clusters)
        return [
            f"Trigonometric regression: {self.formula}",
            f"Order {self.order}{chosen}, by {TITLES[self.method]}, {how}",
            f"{self.rows}; {self.response} in {self.unit.name}, {units}",
            "",
            format_table(self.table),
            "",
            f"Standard errors: {source}.",
            f"A(kappa), the mean cosine of the residuals: {self.mean_cosine:.4f}.",
            *describe_outliers(state, self._file_lines),
        ]

    def _values(self) -> dict[str, Any]:
        lines = (
            None if self._file_lines is None else self._file_lines[self._state.outliers].tolist()
        )
        return {
            "formula": self.formula,
            "method": self.method,
            "joint": self.joint,
            "order": self.order,
            "converged": self.converged,
            **super()._values(),
            "objective": self.objective.to_dict(),
            "error_cov": self.error_cov.to_numpy().tolist(),
            "mean_cosine": self.mean_cosine,
            "cv_errors": self._cv_errors.tolist(),
            "outliers": self.outliers.tolist(),
            "outlier_lines": lines,
        }
