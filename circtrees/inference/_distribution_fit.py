"""One distribution, fitted to one sample."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from circtrees._types import BoolArray, FloatArray
from circtrees.angles import Unit
from circtrees.data import Dependence, RowCount
from circtrees.errors import InputError, Note, check_choice, cure
from circtrees.families import (
    Distribution,
    Parametric,
    as_pairs,
    family_named,
    trigonometric_moments,
)
from circtrees.fitting import Covariance, estimate, profile_of
from circtrees.inference import _profile
from circtrees.inference._shape import SHAPE_HARMONICS, ShapeSums, main_modes, mode_labels
from circtrees.inference.goodness._observations import Observations
from circtrees.report import (
    Baseline,
    Criteria,
    MaximumLikelihood,
    clipped_to_range,
    format_table,
    sandwich_lines,
)


@dataclass(frozen=True, eq=False, repr=False)
class DistributionFit(Baseline, MaximumLikelihood):
    """One distribution fitted to one sample, as `ct.fit_distribution` returns it.

    The location and its standard error are in `unit`.

    Attributes
    ----------
    family : str
        The name of the family.
    response : str
        The name of the angles.
    unit : Unit
        The unit of the angles, with its `name` and `period`.
    rows : RowCount
        How many rows were `used`, and how many were `omitted` for each cause.
    converged : bool
        Whether the search ended at a maximum.
    notes : tuple of str
        What needs care in this result. The notes are printed under its summary.

    Examples
    --------
    >>> import circtrees as ct
    >>> headings = [350, 10, 20, 355, 5, 40, 338, 17]
    >>> fit = ct.fit_distribution(headings, unit="degrees")
    >>> fit.confint(0.9).round(1)
           low  high
    mu    -6.2  19.9
    kappa  0.2  20.6
    >>> round(fit.loglik, 2), round(fit.aic, 2)
    (-2.19, 8.39)
    """

    family: str
    response: str
    unit: Unit
    rows: RowCount
    converged: bool
    notes: tuple[Note, ...]
    _maxima: FloatArray
    """A row for each maximum, best first: the coefficients in radians, then the log-likelihood."""
    _errors: Covariance
    _dependence: Dependence

    def __post_init__(self) -> None:
        size = len(family_named(self.family)._names_of(self._maxima.shape[-1] - 1))
        if self._maxima.shape[1:] != (size + 1,) or not len(self._maxima):
            raise InputError(f"The arrays of this fit do not belong to one {self.family} fit.")
        if not np.isfinite(self._maxima).all():
            raise InputError("A fit must hold finite numbers.")
        self._errors.check(size)
        self._dependence.check(self.rows.used)

    @property
    def _kind(self) -> type[Parametric]:
        return type(self._fitted)

    @property
    def _names(self) -> list[str]:
        return list(self._fitted.coefficient_names)

    @functools.cached_property
    def _fitted(self) -> Parametric:
        return family_named(self.family)._from_coefficients(self._maxima[0, :-1])

    @property
    def _directions(self) -> BoolArray:
        return self._kind._directions(len(self._names))

    @property
    def _has_harmonics(self) -> bool:
        return "harmonics" in family_named(self.family)._options

    @property
    def harmonics(self) -> int | None:
        """How many harmonics a generalised von Mises has; None for other families."""
        return len(self._names) // 2 if self._has_harmonics else None

    @property
    def _scales(self) -> FloatArray:
        return np.where(self._directions, self.unit.per_radian, 1.0)

    @property
    def _criteria(self) -> Criteria:
        return Criteria.of(self._dependence)

    @property
    def _dof(self) -> FloatArray | None:
        return self._errors.dof

    @property
    def _small_sample(self) -> bool:
        return self._errors.small_sample

    @property
    def _troubles(self) -> list[Note]:
        """The notes on the maximum itself, and not on the rows."""
        return [note for note in self.notes if note.kind in ("limit", "convergence", "no_error")]

    def _repeated(self, count: int) -> Parametric:
        return self._kind._from_coefficients(np.tile(self._maxima[0, :-1], (count, 1)))

    def _observations(self) -> Observations:
        title = f"{self._kind.title} fit"
        return Observations(title, self.unit, self._dependence, self._fitted)

    def _maxima_in_unit(self) -> FloatArray:
        angles = np.append(self._directions, False)
        return np.where(angles, self.unit.from_radians(self._maxima), self._maxima)

    @property
    def params(self) -> pd.Series:
        """The estimates by name. The first is the location."""
        return pd.Series(self._maxima_in_unit()[0, :-1], self._names, name="estimate")

    @property
    def table(self) -> pd.DataFrame:
        """A row for each parameter, with its `estimate` and its standard error `se`."""
        return pd.concat([self.params, self.se], axis=1)

    def covariance(self) -> pd.DataFrame:
        """The covariance matrix of `params`.

        Returns
        -------
        pandas.DataFrame
            The inverse of the observed information, or the sandwich estimate with clusters or
            sampling weights. It is NaN for a parameter that the data do not determine.
        """
        scaled = self._errors.matrix * np.outer(self._scales, self._scales)
        return pd.DataFrame(scaled, self._names, self._names)

    @property
    def loglik(self) -> float:
        """The log-likelihood, per radian whatever the unit."""
        return float(self._maxima[0, -1])

    @property
    def maxima(self) -> pd.DataFrame:
        """The parameters and `loglik` of every maximum that the search met. Row 0 is this fit."""
        return pd.DataFrame(self._maxima_in_unit(), columns=[*self._names, "loglik"])

    @property
    def distribution(self) -> Distribution:
        """The fitted distribution, in `unit`. Its `family` is the same in radians."""
        return Distribution(self._fitted, self.unit)

    def confint(self, level: float = 0.95) -> pd.DataFrame:
        """Wald confidence intervals for `params`, cut off where a parameter's range ends.

        In a small sample, or with several maxima, `profile_interval` is better for the location.

        Parameters
        ----------
        level : float, default=0.95
            The probability that the interval holds, between 0 and 1.

        Returns
        -------
        pandas.DataFrame
            A row for each parameter, with the columns `low` and `high`. The location's interval is
            not wrapped, so that `low` is below `high`.
        """
        ranges = self._kind._ranges(self._names)
        return clipped_to_range(
            super().confint(level), self.params, self._directions, ranges, self.unit
        )

    def profile_interval(
        self, level: float = 0.95, *, method: str = "profile"
    ) -> _profile.ProfileInterval:
        r"""The likelihood-ratio confidence interval for the location: one arc, or several.

        The generalised von Mises has no single location, and so no profile likelihood.

        Parameters
        ----------
        level : float, default=0.95
            The probability that the interval holds, between 0 and 1.
        method : {"profile", "fixed"}, default="profile"
            "profile" refits the other parameters at each location, and measures from the global
            maximum even if this fit came from a `start`. "fixed" holds them at this fit's
            estimates, as Tsagris and Alzeley do. It is narrower, and blind to other maxima.

        Returns
        -------
        circtrees.results.ProfileInterval
            The interval, with `arcs`, `width` and `contains`.

        Notes
        -----
        With :math:`\ell_p` the profile log-likelihood and :math:`q` the `level` quantile of the
        chi-squared distribution on one degree of freedom, the interval holds every location
        :math:`\omega` with

        .. math::

            2 (\ell_p(\hat{\omega}) - \ell_p(\omega)) \le q

        Clusters and sampling weights widen it by their design effect.

        References
        ----------
        .. [1] Tsagris, M. and Alzeley, O. (2026). *On the generalized circular projected Cauchy
           distribution.* arXiv:2603.04030.
        """
        check_choice("method", method, _profile.METHODS)
        drop, kind = _profile.greatest_drop(level), self._kind
        theta, weights = self._dependence.theta, self._dependence.weights
        peaks = [float(self._maxima[0, 0])]
        if method == "profile":
            best = estimate(kind, theta, weights)
            peaks = [float(found.distribution.location) for found in (best, *best.other_maxima)]
            profile = profile_of(kind, theta, weights)

        def curve(locations: FloatArray) -> FloatArray:
            if method == "profile":
                return profile(locations)[0]
            fitted, turns = self._fitted, locations - peaks[0]
            return np.array([weights @ fitted.logpdf(theta - turn) for turn in turns])

        top = float(curve(np.array(peaks[:1]))[0])
        location = float(self.unit.from_radians(peaks[0]))
        inflation = self._errors.widening(level)[0]
        found = _profile.arcs_above(
            lambda locations: top + (curve(locations) - top) / inflation, peaks, top - drop
        )
        return _profile.ProfileInterval(
            self._names[0], level, method, location, top, self.unit, self.rows, self.notes, *found
        )

    def _details(self) -> list[str]:
        lines = [
            format_table(self.table),
            *self._likelihood_lines(),
            *sandwich_lines(self._dependence),
        ]
        if self._has_harmonics:
            modes = mode_labels(main_modes(self._repeated(1))[0], self.unit)
            lines.append(f"Modes, with the mass of each: {', '.join(modes)}")

        if len(self._maxima) > 1:
            others = self.maxima.iloc[1:].assign(loglik=lambda t: t.loglik.map("{:.3f}".format))
            lines += ["", "Other maxima of the likelihood:", format_table(others)]
            gap = (self.loglik - self._maxima[1, -1]) / self._dependence.design_effect
            if gap < _profile.greatest_drop(0.95):
                lines.append("The data barely tell these apart; the standard errors ignore that.")
        return lines

    def _lines(self) -> list[str]:
        title = self._kind.title[0].upper() + self._kind.title[1:]
        lines = [
            f"{title} fit to {self.response} ({self.unit.name}): {self.rows}",
            *self._details(),
        ]
        plain = self._kind._widened_by_harmonics and not self._has_harmonics
        return lines + self._shape_lines() if plain else lines

    def _shape_lines(self) -> list[str]:
        rows = self._dependence
        moments = as_pairs(trigonometric_moments(rows.theta, rows.weights, SHAPE_HARMONICS))
        sums = ShapeSums(np.array([rows.effective_size]), moments[None], rows.step)
        return sums.lines(", or try " + cure("ct.fit_mixture", "circtrees mixture"))

    def _values(self) -> dict[str, Any]:
        own = {"converged": self.converged, "maxima": self.maxima.to_dict("records")}
        return {"family": self.family, "response": self.response, **super()._values(), **own}
