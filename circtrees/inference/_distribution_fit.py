"""One distribution, fitted to one sample."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from circtrees._types import FloatArray
from circtrees.angles import Unit
from circtrees.data import RowCount, as_table
from circtrees.errors import InputError, check_choice
from circtrees.families import Distribution, Parametric, family_named
from circtrees.inference import _profile
from circtrees.inference._coefficients import format_table, standard_errors, wald_intervals
from circtrees.inference._result import Result, Text


@dataclass(frozen=True, eq=False, repr=False)
class DistributionFit(Result):
    """What `fit_distribution` returns. The location and its error are in `unit`.

    Attributes
    ----------
    family : the family's name.
    response : the name of the angles.
    converged : whether the search ended at a maximum.
    notes : what needs care in this fit, such as a capped parameter.
    rows : how many rows were used, and how many were left out for each cause.
    """

    family: str
    response: str
    unit: Unit
    rows: RowCount
    converged: bool
    notes: tuple[str, ...]
    _maxima: FloatArray
    """A row for each maximum, best first: the coefficients in radians, then the log-likelihood."""
    _covariance: FloatArray
    _theta: FloatArray
    _weights: FloatArray

    def __post_init__(self) -> None:
        size = len(self._names)
        if (
            self._maxima.shape[1:] != (size + 1,)
            or not len(self._maxima)
            or self._covariance.shape != (size, size)
            or not self._theta.shape == self._weights.shape == (self.rows.used,)
        ):
            raise InputError(f"The arrays of this fit do not belong to one {self.family} fit.")
        data = (self._maxima, self._theta, self._weights)
        if not all(np.isfinite(array).all() for array in data) or (self._weights <= 0).any():
            raise InputError("A fit must hold finite numbers, and weights above zero.")

    @property
    def _kind(self) -> type[Parametric]:
        return family_named(self.family)

    @property
    def _names(self) -> list[str]:
        return list(self._kind.coefficient_names)

    @property
    def _fitted(self) -> Parametric:
        return self._kind._from_coefficients(self._maxima[0, :-1])

    @property
    def _scales(self) -> FloatArray:
        return np.array([self.unit.per_radian] + [1.0] * (len(self._names) - 1))

    def _maxima_in_unit(self) -> FloatArray:
        return np.column_stack([self.unit.from_radians(self._maxima[:, 0]), self._maxima[:, 1:]])

    @property
    def n(self) -> int:
        """The number of rows used."""
        return self.rows.used

    @property
    def params(self) -> pd.Series:
        """The estimates by name. The first is the location."""
        return pd.Series(self._maxima_in_unit()[0, :-1], self._names, name="estimate")

    @property
    def se(self) -> pd.Series:
        """Standard errors from the observed information; infinite where it says nothing."""
        se = standard_errors(self._covariance) * self._scales
        return pd.Series(np.where(np.isnan(se), np.inf, se), self._names, name="se")

    def covariance(self) -> pd.DataFrame:
        """The covariance of the estimates; NaN for a parameter that the data leave open."""
        scaled = self._covariance * np.outer(self._scales, self._scales)
        return pd.DataFrame(scaled, self._names, self._names)

    @property
    def loglik(self) -> float:
        """The log-likelihood, per radian whatever the unit."""
        return float(self._maxima[0, -1])

    @property
    def aic(self) -> float:
        """Akaike's information criterion. Lower is better."""
        return 2 * len(self._names) - 2 * self.loglik

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, with the sum of the weights as sample size."""
        return len(self._names) * math.log(self._weights.sum()) - 2 * self.loglik

    @property
    def maxima(self) -> pd.DataFrame:
        """The parameters and `loglik` of every maximum that the search met. Row 0 is this fit."""
        return pd.DataFrame(self._maxima_in_unit(), columns=[*self._names, "loglik"])

    @property
    def distribution(self) -> Distribution:
        """The fitted distribution, in `unit`. Its `family` is the same in radians."""
        return Distribution(self._fitted, self.unit)

    @property
    def feature_names_in_(self) -> np.ndarray:
        """The columns that `predict` reads: none."""
        return np.array([], dtype=object)

    def predict_distribution(self, data: Any) -> Distribution:
        """The fitted distribution once for each row of a table: a baseline for other models."""
        coefficients = np.tile(self._maxima[0, :-1], (len(as_table(data)), 1))
        return Distribution(self._kind._from_coefficients(coefficients), self.unit)

    def predict(self, data: Any) -> FloatArray:
        """The fitted location once for each row of a table."""
        return np.full(len(as_table(data)), self.params.iloc[0])

    def confint(self, level: float = 0.95) -> pd.DataFrame:
        """Wald intervals, as the columns `low` and `high`, cut off where a parameter's range ends.

        The location's is not wrapped, so that `low` is below `high`. In a small sample, or with
        several maxima, `profile_interval` is the better one.
        """
        estimates = self.params.to_numpy()
        table = wald_intervals(self._names, estimates, self.se.to_numpy(), level)
        least = np.where(table.index == "shear", -np.inf, 0.0)
        most = np.full(len(table), np.inf)
        least[0], most[0] = estimates[0] + np.array([-0.5, 0.5]) * self.unit.period
        return table.clip(least, most, axis=0)

    def profile_interval(
        self, level: float = 0.95, *, method: str = "profile"
    ) -> _profile.ProfileInterval:
        """The likelihood-ratio interval for the location: one arc, or several.

        Parameters
        ----------
        level : the confidence level.
        method : "profile" refits the other parameters at each location, and measures from the
            global maximum even if this fit came from a `start`. "fixed" holds them at this fit's
            estimates, as Tsagris and Alzeley do; it is narrower, and blind to other maxima.
        """
        check_choice("method", method, _profile.METHODS)
        drop, kind = _profile.greatest_drop(level), self._kind
        peaks = [float(self._maxima[0, 0])]
        if method == "profile":
            best = kind._estimate(self._theta, self._weights)
            peaks = [float(found.distribution.location) for found in (best, *best.rivals)]
            profile = _profile.profile_of(kind, self._theta, self._weights)

        def curve(locations: FloatArray) -> FloatArray:
            if method == "profile":
                return profile(locations)[0]
            fitted, turns = self._fitted, locations - peaks[0]
            return np.array([self._weights @ fitted.logpdf(self._theta - turn) for turn in turns])

        top = float(curve(np.array(peaks[:1]))[0])
        estimate = float(self.unit.from_radians(peaks[0]))
        found = _profile.arcs_above(curve, peaks, top - drop)
        return _profile.ProfileInterval(
            self._names[0], level, method, estimate, top, self.unit, self.rows, *found
        )

    def _details(self) -> list[str]:
        lines = [
            format_table(pd.concat([self.params, self.se], axis=1)),
            f"Log-likelihood {self.loglik:.3f}, AIC {self.aic:.2f}, BIC {self.bic:.2f}",
        ]
        if len(self._maxima) > 1:
            others = self.maxima.iloc[1:].assign(loglik=lambda t: t.loglik.map("{:.3f}".format))
            lines += ["", "Other maxima of the likelihood:", format_table(others)]
            if self.loglik - self._maxima[1, -1] < _profile.greatest_drop(0.95):
                lines.append("The data barely tell these apart; the standard errors ignore that.")
        return lines + [f"Note: {note}" for note in self.notes]

    def summary(self) -> Text:
        """The fit as text."""
        title = self._kind.title[0].upper() + self._kind.title[1:]
        head = f"{title} fit to {self.response} ({self.unit.name}): {self.rows}"
        return Text("\n".join([head, *self._details()]))

    def to_dict(self) -> dict[str, Any]:
        """The fit as plain Python values."""
        return {
            "family": self.family,
            "response": self.response,
            "unit": self.unit.argument,
            "n": self.n,
            "omitted": dict(self.rows.omitted),
            "params": self.params.to_dict(),
            "se": self.se.to_dict(),
            "loglik": self.loglik,
            "aic": self.aic,
            "bic": self.bic,
            "converged": self.converged,
            "maxima": self.maxima.to_dict("records"),
            "notes": list(self.notes),
        }
