"""What results with coefficients share: errors, tests, intervals and information criteria."""

import math
from abc import abstractmethod
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from circtrees._types import FloatArray
from circtrees.angles import Unit
from circtrees.data import Dependence
from circtrees.report._coefficients import (
    coefficient_table,
    critical_value,
    standard_errors,
    wald_intervals,
)
from circtrees.report._criteria import Criteria
from circtrees.report._result import Result
from circtrees.report._text import joined

_NEGLIGIBLE = 1.025  # A 95% interval that is too short by this factor still covers 94.4%.


class Estimates(Result):
    """A result whose estimates are nearly normal."""

    if TYPE_CHECKING:  # A subclass has it as a field or as a property.

        @property
        def _dof(self) -> FloatArray | None:
            """Each estimate's degrees of freedom, where its error is referred to Student's t."""

    else:
        _dof = None

    @property
    def _student(self) -> tuple[Any, float]:
        """The degrees of freedom of tests and intervals, and a factor on the errors in them."""
        return self._dof, 1.0

    @property
    @abstractmethod
    def params(self) -> pd.Series:
        """The estimates by name."""

    @abstractmethod
    def covariance(self) -> pd.DataFrame:
        """The covariance of `params`."""

    @property
    def se(self) -> pd.Series:
        """The standard errors by name; NaN where the data do not determine a coefficient."""
        covariance = self.covariance()
        return pd.Series(standard_errors(covariance.to_numpy()), covariance.index, name="se")

    @property
    def table(self) -> pd.DataFrame:
        """Each coefficient's `estimate` and `se`, and the `z` and `p` of a test against zero."""
        params = self.params
        return coefficient_table(
            list(params.index), params.to_numpy(), self.se.to_numpy(), *self._student
        )

    def confint(self, level: float = 0.95) -> pd.DataFrame:
        """Wald confidence intervals for `params`.

        Parameters
        ----------
        level : float, default=0.95
            The probability that the interval holds, between 0 and 1.

        Returns
        -------
        pandas.DataFrame
            A row for each coefficient, with the columns `low` and `high`.
        """
        params = self.params
        return wald_intervals(
            list(params.index), params.to_numpy(), self.se.to_numpy(), level, *self._student
        )

    def _frame(self) -> pd.DataFrame:
        return self.table.join(self.confint())

    def _values(self) -> dict[str, Any]:
        return self.table.rename(columns={"estimate": "params"}).to_dict()


class MaximumLikelihood(Estimates):
    """Estimates that maximise `loglik`."""

    if TYPE_CHECKING:

        @property
        def loglik(self) -> float: ...
        @property
        def _small_sample(self) -> bool: ...

    @property
    @abstractmethod
    def _criteria(self) -> Criteria: ...

    @property
    def _student(self) -> tuple[Any, float]:
        """The likelihood takes too small a spread, so allow for that as least squares does.

        Where that hardly matters the normal stays, and so do the figures of other software.
        """
        n = self._criteria.total
        if not self._small_sample or (left := n - (self.df - 1)) < 1:
            return self._dof, 1.0
        stretch = math.sqrt(n / left)
        matters = stretch * critical_value(0.95, left) > _NEGLIGIBLE * critical_value(0.95)
        return (left, stretch) if matters else (self._dof, 1.0)

    @property
    def df(self) -> int:
        """The number of parameters."""
        return len(self.params)

    @property
    def aic(self) -> float:
        """Akaike's information criterion. Lower is better."""
        return self._criteria.aic(self.loglik, self.df)

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, on the effective number of rows. Lower is better."""
        return self._criteria.bic(self.loglik, self.df)

    def _likelihood_lines(self) -> list[str]:
        fit = f"Log-likelihood {self.loglik:,.3f} on {self.df} df"
        return [f"{fit}, AIC {self.aic:,.2f}, BIC {self.bic:,.2f}", *self._criteria.lines()]

    def _values(self) -> dict[str, Any]:
        names = "loglik", "df", "aic", "bic"
        return super()._values() | {name: getattr(self, name) for name in names}


def clipped_to_range(
    intervals: pd.DataFrame, params: pd.Series, directions: Any, ranges: FloatArray, unit: Unit
) -> pd.DataFrame:
    """Cut intervals off where each parameter's range ends: half a turn away, for a direction.

    A parameter that has no standard error may lie anywhere in its range.
    """
    around = params.to_numpy()[:, None] + np.array([-0.5, 0.5]) * unit.period
    least, most = np.where(np.asarray(directions)[:, None], around, ranges).T
    return intervals.assign(
        low=np.fmax(intervals["low"], least), high=np.fmin(intervals["high"], most)
    )


def sandwich_lines(rows: Dependence) -> list[str]:
    """What a summary says of errors that allow for clusters or sampling weights."""
    return [f"The errors (sandwich) allow for {joined(rows.allowances)}."] * (not rows.independent)
