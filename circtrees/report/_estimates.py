"""What results with coefficients share: errors, tests, intervals and information criteria."""

from abc import abstractmethod
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from circtrees._types import FloatArray
from circtrees.angles import Unit
from circtrees.data import Dependence
from circtrees.report._coefficients import coefficient_table, standard_errors, wald_intervals
from circtrees.report._criteria import Criteria
from circtrees.report._result import Result
from circtrees.report._text import joined


class Estimates(Result):
    """A result whose estimates are nearly normal."""

    if TYPE_CHECKING:  # A subclass has it as a field or as a property.

        @property
        def _dof(self) -> FloatArray | None:
            """Each estimate's degrees of freedom, where its error is referred to Student's t."""

    else:
        _dof = None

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
            list(params.index), params.to_numpy(), self.se.to_numpy(), self._dof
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
            list(params.index), params.to_numpy(), self.se.to_numpy(), level, self._dof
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
    @abstractmethod
    def _criteria(self) -> Criteria: ...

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
