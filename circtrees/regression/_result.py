"""The result of every regression by maximum likelihood."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from circtrees._types import FloatArray
from circtrees.angles import wrap
from circtrees.data import Schema
from circtrees.errors import InputError, Note, check_choice, check_number, plural
from circtrees.families import Distribution, family_named, link_named
from circtrees.fitting import REASONS, SETTLED
from circtrees.inference import LikelihoodRatioTest, Observations
from circtrees.regression._compare import Compared, compare
from circtrees.regression._effects import Effects, scale_text
from circtrees.regression._fitted_rows import FittedRows, shown_rows
from circtrees.regression._layout import CoefficientLayout
from circtrees.regression._linear import LinearFit
from circtrees.regression._residuals import direction_band, residuals_of
from circtrees.report import (
    Criteria,
    FormulaResult,
    MaximumLikelihood,
    coefficient_table,
    format_table,
    standard_errors,
    wald_intervals,
)

_NEGLIGIBLE = 0.05  # A share of a variance whose loss shortens an interval by under 3%.


@dataclass(frozen=True, eq=False, repr=False)
class RegressionFit(FormulaResult, MaximumLikelihood):
    """A regression with an angle as its response, as `ct.regress` returns it.

    `effects`, predictions and residuals are in `unit`. So is `mu0` in the summary and in
    `to_frame`. In `params`, `table` and `confint` the coefficients act on radians whatever the
    unit, and the log-likelihood is per radian.

    Attributes
    ----------
    family : str
        The name of the family.
    link : str
        "tan_half" or "identity" for the von Mises, and "mean_vector" for a projected family. That
        of the generalised von Mises names its order, as in "harmonics_2".
    method : {"mle", "irls"}
        How the likelihood was maximised.
    loglik : float
        The maximised log-likelihood, with all its constants.
    vcov : {"info", "sandwich", "fisher_lee"}
        The kind of covariance behind `se`, `table`, `confint` and `predict_band`.
    n_clusters : int
        How many clusters the sandwich covariance allows for; 0 for none.
    stop_reason : str
        "coefficients" or "log-likelihood", whichever stopped changing; or else "max_iter", or
        "stalled" where no step would go uphill.
    n_iter : int
        The number of steps in the last climb, from `start` or from where the search ended.
    notes : tuple of str
        What needs care in this result. The notes are printed under its summary.

    Examples
    --------
    >>> import circtrees as ct
    >>> table = ct.simulate_regression(300, random_state=0)
    >>> fit = ct.regress("y ~ x1 + x2 | x3", table)
    >>> fit.effects()[["estimate", "low", "high"]].round(2)
          estimate   low  high
    term
    x1        6.43  6.33  6.52
    x2        2.58  2.48  2.68
    >>> fit.predict_band({"x1": [-0.1, 0.0], "x2": [0.0, 0.0]}).round(2)
       direction   low  high    se
    0       1.56  1.53  1.59  0.01
    1       2.50  2.48  2.52  0.01
    """

    family: str
    link: str
    method: str
    loglik: float
    vcov: str
    n_clusters: int
    stop_reason: str
    n_iter: int
    notes: tuple[Note, ...]
    _schema: Schema
    _coefficients: FloatArray
    _covariances: dict[str, FloatArray]
    _other_maxima: FloatArray
    """Other maxima: in each row the coefficients, then the log-likelihood."""
    _fitted_rows: FittedRows
    _design_effect: float
    _dof: FloatArray | None = None
    """Each coefficient's degrees of freedom, where the errors are referred to Student's t."""
    _small_sample: bool = False
    _linear: LinearFit | None = None
    """The fit with the identity link, where it differs from this one and is not ruled out."""

    def __post_init__(self) -> None:
        check_number("loglik", self.loglik)
        check_choice("vcov", self.vcov, self._covariances)
        check_choice("stop_reason", self.stop_reason, REASONS)
        size = len(self._layout.names)
        if (
            np.shape(self._coefficients) != (size,)
            or np.shape(self._other_maxima)[1:] != (size + 1,)
            or any(np.shape(matrix) != (size, size) for matrix in self._covariances.values())
            or (self._dof is not None and self._dof.shape != (size,))
            or (self._linear and self._linear.coefficients.shape != (self._layout.location_size,))
            or len(self._fitted_rows.theta) != self.rows.used
        ):
            raise InputError("The coefficients of a regression do not match its formula and rows.")
        for array in (self._coefficients, self._other_maxima, *self._covariances.values()):
            array.flags.writeable = False

    @functools.cached_property
    def _layout(self) -> CoefficientLayout:
        return CoefficientLayout(self.family, self._schema, self.link)

    @property
    def _criteria(self) -> Criteria:
        return Criteria(self._fitted_rows.dependence.total, self._design_effect)

    @property
    def harmonics(self) -> int | None:
        """How many harmonics a generalised von Mises has; None for other families."""
        return self._layout.harmonics

    @property
    def converged(self) -> bool:
        """Whether the optimiser stopped because it had reached a maximum."""
        return self.stop_reason in SETTLED

    def _reported(self, coefficients: FloatArray) -> FloatArray:
        values = np.array(coefficients)
        for place, shape in self._layout.constant_shapes.items():
            values[..., place] = shape.value(values[..., place])
        if self._layout.names[0] == "mu0":
            values[..., 0] = wrap(values[..., 0])
        return values

    @property
    def params(self) -> pd.Series:
        """The estimates by name.

        The von Mises has `mu0`, a slope for each column, and `kappa`; the projected families have
        `cos:NAME` and `sin:NAME` for each column, and the GCPC `lam`. The generalised von Mises
        adds `cos2:NAME`, `sin2:NAME` and so on. Terms after a `|` give `log_kappa:NAME` or
        `log_lam:NAME` in place of the constant.
        """
        return pd.Series(self._reported(self._coefficients), self._layout.names, name="estimate")

    def covariance(self, vcov: str | None = None) -> pd.DataFrame:
        """The covariance matrix of `params`.

        Parameters
        ----------
        vcov : {None, "info", "sandwich", "fisher_lee"}, default=None
            The kind of covariance, as in `ct.regress`. None means the fit's own.

        Returns
        -------
        pandas.DataFrame
            A row and a column for each coefficient.
        """
        check_choice("vcov", kind := vcov or self.vcov, self._covariances)
        slope, names = np.ones(len(self._coefficients)), self._layout.names
        for place, shape in self._layout.constant_shapes.items():
            slope[place] = shape.slope(self._coefficients[place])
        if self._dof is not None and kind == "sandwich":
            slope[np.isnan(self._dof)] = np.nan
        return pd.DataFrame(self._covariances[kind] * np.outer(slope, slope), names, names)

    @property
    def table(self) -> pd.DataFrame:
        """Each coefficient's `estimate` and `se`, and the `z` and `p` of a test against zero.

        There is no test for `kappa` or `lam`. With clusters or sampling weights, `z` follows
        Student's t with the degrees of freedom in the column `dof`. In a small sample of n
        independent rows, with k + 1 parameters, tests and intervals take t on n - k degrees of
        freedom and multiply each variance by n / (n - k), as least squares does.
        """
        table = coefficient_table(
            self._layout.names, self.params.to_numpy(), self.se.to_numpy(), *self._student
        )
        table.iloc[list(self._layout.constant_shapes), 2:4] = np.nan
        untested = {note.kind.removeprefix("constant:") for note in self.notes if ":" in note.kind}
        table.loc[table.index.isin(untested), ["z", "p"]] = np.nan
        return table

    @property
    def maxima(self) -> pd.DataFrame:
        """The highest maxima that the search met, this fit first: their `params` and `loglik`."""
        found = np.vstack([np.append(self._coefficients, self.loglik), self._other_maxima])
        values = np.column_stack([self._reported(found[:, :-1]), found[:, -1]])
        return pd.DataFrame(values, columns=[*self._layout.names, "loglik"])

    def confint(self, level: float = 0.95) -> pd.DataFrame:
        """Wald confidence intervals for `params`.

        Parameters
        ----------
        level : float, default=0.95
            The probability that the interval holds, between 0 and 1.

        Returns
        -------
        pandas.DataFrame
            A row for each coefficient, with the columns `low` and `high`. The intervals of `kappa`
            and `lam` are made on the log scale. That of `mu0` is not wrapped, so it may pass pi.
        """
        centre, layout = self.params.to_numpy(copy=True), self._layout
        shapes = layout.constant_shapes
        centre[[*shapes]] = self._coefficients[[*shapes]]
        se = standard_errors(self._covariances[self.vcov])
        intervals = wald_intervals(layout.names, centre, se, level, *self._student)
        with np.errstate(over="ignore"):
            for place, shape in shapes.items():
                intervals.iloc[place] = shape.value(intervals.iloc[place])
        return intervals

    def _dof_of(self, gradient: FloatArray) -> Any:
        """The degrees of freedom of each function that has a row of these derivatives.

        They are a harmonic mean of the coefficients', by what each adds to the function's variance.
        """
        if self._dof is None:
            return self._student[0]
        size = gradient.shape[-1]
        lost = np.isnan(dof := self._dof[:size])
        own, modelled = (self._covariances[kind].diagonal()[:size] for kind in ("sandwich", "info"))
        parts = gradient**2 * np.nan_to_num(np.where(lost, modelled, own)) + 1e-300
        shares = parts / parts.sum(axis=-1, keepdims=True)
        found = 1 / (shares @ (1 / np.where(lost, 1, dof)))
        return np.where(shares @ lost > _NEGLIGIBLE, np.nan, found)

    def effects(self, level: float = 0.95) -> pd.DataFrame:
        """The average marginal effects: how far each term turns the mean direction, in `unit`.

        A positive turn is towards larger angles, such as a later time. Interactions are averaged
        over, and terms after a `|` turn nothing. The average runs over up to 2,000 evenly spread
        rows, and its error comes by the delta method.

        Parameters
        ----------
        level : float, default=0.95
            The probability that the interval holds, between 0 and 1.

        Returns
        -------
        pandas.DataFrame
            A row for each number in the formula, with its turn for one unit, and for each level of
            a factor, with its turn from the base level. The columns are `estimate`, `low`, `high`
            and `meaning`.
        """
        return self._effects.frame(level)

    @property
    def _effects(self) -> Effects:
        size, kept = self._layout.location_size, self._fitted_rows
        rows = kept.table(), kept.dependence.weights[shown_rows(self.n)]
        location, covariance = self._coefficients[:size], self._covariances[self.vcov][:size, :size]
        return Effects(
            self._layout, *rows, location, covariance * self._student[1] ** 2, self._dof_of
        )

    def compare(self, other: "RegressionFit") -> LikelihoodRatioTest:
        """Test two nested fits to the same rows against each other, by likelihood ratio.

        A CIPC fit is nested in the GCPC fit of the same formula, and fewer harmonics in more. The
        test takes the rows to be independent.

        Parameters
        ----------
        other : RegressionFit
            The other fit, which may be the smaller or the larger.

        Returns
        -------
        circtrees.results.LikelihoodRatioTest
            The test, in which the smaller fit is the null hypothesis.

        Raises
        ------
        InputError
            If the fits are not nested, or are not of the same rows.
        """
        if not isinstance(other, RegressionFit):
            raise InputError(f"Pass another result of ct.regress; got {type(other).__name__}.")
        return compare(*(Compared(f._layout, f._fitted_rows, f.loglik) for f in (self, other)))

    def predict_distribution(self, data: Any = None, *, offset: Any = None) -> Distribution:
        """Predict the distribution of each row's angle.

        Parameters
        ----------
        data : DataFrame or dict, default=None
            The rows to predict: a table with the columns that the model reads. None means the rows
            that were fitted.
        offset : array-like, default=None
            The offset of each row, in `unit`. It is needed only if the model's offset was given as
            values and not as a column.

        Returns
        -------
        circtrees.results.Distribution
            The fitted distributions, in `unit`. A row with a missing predictor gets NaN.
        """
        if data is None:
            return Distribution(self._fitted_rows.fitted, self.unit)
        (table, shift), layout = self._schema.read(data, offset), self._layout
        family = layout.link.distribution(
            self._coefficients, layout.x(table), layout.z(table), shift
        )
        return Distribution(family, self.unit)

    def predict(self, data: Any = None, *, offset: Any = None) -> FloatArray:
        """Predict the mean direction of each row.

        The columns after a `|` in the formula are not needed.

        Parameters
        ----------
        data : DataFrame or dict, default=None
            The rows to predict: a table with the columns that the model reads. None means the rows
            that were fitted.
        offset : array-like, default=None
            The offset of each row, in `unit`. It is needed only if the model's offset was given as
            values and not as a column.

        Returns
        -------
        numpy.ndarray
            The directions, in `unit`. A row with a missing predictor gets NaN.
        """
        if data is None:
            return self.predict_distribution().direction
        table, shift = self._schema.read(data, offset)
        return self.unit.from_radians(self._direction(self._layout.x(table)) + shift)

    def _direction(self, x: FloatArray) -> FloatArray:
        return self._layout.link.direction(self._coefficients[: self._layout.location_size], x)

    def predict_band(self, data: Any, *, level: float = 0.95, offset: Any = None) -> pd.DataFrame:
        """Predict the mean direction of each row, with a confidence arc by the delta method.

        For where new angles will fall, see `predict_distribution`. Under the tan-half link the arc
        is wider than `se` makes it where the identity link, which the data do not rule out, points
        elsewhere.

        Parameters
        ----------
        data : DataFrame or dict
            The rows to predict: a table with the columns that the model reads.
        level : float, default=0.95
            The probability that the interval holds, between 0 and 1.
        offset : array-like, default=None
            The offset of each row, in `unit`. It is needed only if the model's offset was given as
            values and not as a column.

        Returns
        -------
        pandas.DataFrame
            The `direction` of each row, its standard error `se`, and its confidence arc, which runs
            upwards from `low` to `high`, through the wrap if need be. All are in `unit`. The arc is
            at most all but the whole circle.
        """
        (table, shift), layout = self._schema.read(data, offset), self._layout
        x, size = layout.x(table), layout.location_size
        direction = self._direction(x) + shift
        slope = layout.link.gradient(self._coefficients[:size], x)
        covariance = self._covariances[self.vcov][:size, :size]

        def widened(variance: FloatArray) -> FloatArray:
            variance = variance * self._student[1] ** 2
            if self._linear is not None:
                variance += self._linear.doubt(x, direction - shift, variance)
            return np.sqrt(variance)

        return direction_band(
            direction,
            slope,
            covariance,
            self.unit,
            level,
            table.index,
            self._dof_of(slope),
            widened,
        )

    def residuals(self, kind: str = "circular") -> FloatArray:
        """The residuals of the rows that were fitted.

        Parameters
        ----------
        kind : {"circular", "quantile"}, default="circular"
            "circular" is the signed arc from the fitted direction to the angle, in `unit`.
            "quantile" is standard normal where the model is right, whatever the family and
            concentration.

        Returns
        -------
        numpy.ndarray
            One residual for each row used, in the order of the data.
        """
        return residuals_of(self._fitted_rows.theta, self._fitted_rows.fitted, self.unit, kind)

    def _observations(self) -> Observations:
        kept, title = self._fitted_rows, f"{family_named(self.family).title} regression"
        lost = self.n_clusters > kept.dependence.n_clusters
        return Observations(title, self.unit, kept.dependence, kept.fitted, lost_clusters=lost)

    def _errors_text(self) -> str:
        if self.vcov == "sandwich":
            units = f", in {self.n_clusters:,} clusters" if self.n_clusters else ""
            if (crossed := self._fitted_rows.dependence.crossed) is not None:
                units += f" crossed with {crossed.max() + 1:,}"
            return f"sandwich{units}" + ", corrected for leverage" * (self._dof is not None)
        return "from the information" if self.vcov == "info" else "as if mu0 were known"

    def _in_unit(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table of the coefficients, with mu0 in the user's unit. Its interval is not wrapped."""
        if self._layout.names[0] == "mu0":
            mu0, lengths = table.at["mu0", "estimate"], table.columns.isin(["se", "low", "high"])
            table.at["mu0", "estimate"] = shown = float(self.unit.from_radians(mu0))
            table.loc["mu0", lengths] *= self.unit.per_radian
            ends = table.columns.isin(["low", "high"])
            table.loc["mu0", ends] += shown - mu0 * self.unit.per_radian
        return table

    def _frame(self) -> pd.DataFrame:
        return self._in_unit(super()._frame())

    def _lines(self) -> list[str]:
        layout, steps = self._layout, plural(self.n_iter, "step")
        ending = (
            f"converged on the {self.stop_reason} in {steps}"
            if self.converged
            else f"did NOT converge in {steps} ({self.stop_reason})"
        )
        scale = scale_text(self.unit, self.params)
        shift, default = self._schema.offset, link_named(self.family).name
        linked = f" with the {self.link} link" * (self.link != default and not self.harmonics)
        offset = "" if shift is None else f", offset by {shift or 'given values'}"
        return [
            f"{layout.link.title} regression{linked}: {self.formula}{offset}",
            f"{self.rows}; {self.unit.name}",
            "",
            format_table(self._in_unit(self.table)),
            "",
            *self._effects.lines(),
            f"{scale}. Standard errors: {self._errors_text()}.",
            *self._likelihood_lines(),
            f"{self.method.upper()} {ending}.",
        ]

    def _values(self) -> dict[str, Any]:
        return {
            "formula": self.formula,
            "family": self.family,
            "link": self.link,
            "method": self.method,
            **super()._values(),
            "effects": self.effects().to_dict("index"),
            "vcov": self.vcov,
            "n_clusters": self.n_clusters,
            "converged": self.converged,
            "stop_reason": self.stop_reason,
            "n_iter": self.n_iter,
            "maxima": self.maxima.to_dict("records"),
        }
