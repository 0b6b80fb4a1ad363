"""A fitted mixture."""

import math
import textwrap
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from circtrees._types import FloatArray
from circtrees.angles import Unit
from circtrees.data import Dependence, RowCount, as_series, to_angles
from circtrees.errors import InputError, Note, check_number, plural
from circtrees.families import Distribution, Mixture, family_named
from circtrees.fitting import Covariance
from circtrees.inference import Observations
from circtrees.report import (
    Baseline,
    Criteria,
    MaximumLikelihood,
    clipped_to_range,
    format_table,
    sandwich_lines,
)


@dataclass(frozen=True, eq=False, repr=False)
class MixtureFit(Baseline, MaximumLikelihood):
    """A fitted mixture, as `ct.fit_mixture` returns it.

    Components are numbered from 1, the heaviest first. Their directions are in `unit`.

    Attributes
    ----------
    family : str
        The components' family.
    uniform : bool
        Whether there is a uniform component too. It comes last.
    response : str
        The name of the angles.
    unit : Unit
        The unit of the angles, with its `name` and `period`.
    rows : RowCount
        How many rows were `used`, and how many were `omitted` for each cause.
    loglik : float
        The log-likelihood, per radian whatever the unit.
    step : float or None
        The step to which the angles were found to be rounded, in `unit`, or None if they were not.
    converged : bool
        Whether the search ended at a maximum.
    notes : tuple of str
        What needs care in this result. The notes are printed under its summary.

    Examples
    --------
    >>> import numpy as np
    >>> import circtrees as ct
    >>> times = np.random.default_rng(0).normal([6] * 60 + [18] * 40, 1.5)
    >>> mix = ct.fit_mixture(times, unit="hours")
    >>> mix.n_components
    2
    >>> mix.predict_proba([7, 12, 17]).round(2)
    array([[1.  , 0.  ],
           [0.23, 0.77],
           [0.  , 1.  ]])
    """

    family: str
    uniform: bool
    response: str
    unit: Unit
    rows: RowCount
    loglik: float
    step: float | None
    converged: bool
    notes: tuple[Note, ...]
    _fitted: Mixture
    _errors: Covariance
    """Of the directions in radians, then the concentrations, then the weights."""
    _logliks: FloatArray
    """Where BIC chose: those of 1, 2, ... components, with NaN where there were only spikes."""
    _dependence: Dependence

    def __post_init__(self) -> None:
        check_number("loglik", self.loglik)
        fitted, kind = self._fitted, family_named(self.family)
        if type(fitted.components) is not kind or fitted.shape or self._logliks.ndim != 1:
            raise InputError("The arrays of this fit do not belong to one mixture.")
        self._errors.check(len(self._names))
        self._dependence.check(self.rows.used)

    @property
    def n_components(self) -> int:
        """The number of components, without any uniform one."""
        return len(self._fitted.weights) - self.uniform

    @property
    def df(self) -> int:
        """The number of free parameters. The weights sum to 1, so one of them is not free."""
        return free_parameters(self.n_components, self.uniform)

    @property
    def _labels(self) -> list[int | str]:
        return [*range(1, self.n_components + 1), *["uniform"] * self.uniform]

    @property
    def _names(self) -> list[str]:
        own, count = self._fitted.components.coefficient_names, self.n_components
        shaped = [f"{name}_{label}" for name in own for label in self._labels[:count]]
        return shaped + [f"weight_{label}" for label in self._labels]

    @property
    def _criteria(self) -> Criteria:
        return Criteria.of(self._dependence)

    @property
    def _dof(self) -> FloatArray | None:
        return self._errors.dof

    @property
    def _small_sample(self) -> bool:
        return self._errors.small_sample

    def _repeated(self, count: int) -> Mixture:
        return replace(self._fitted, copies=(count,))

    @property
    def params(self) -> pd.Series:
        """The estimates by name, such as `mu_1`, `kappa_1` and `weight_1`."""
        direction, concentration = self._fitted.components._coefficients[: self.n_components].T
        values = [*self.unit.from_radians(direction), *concentration, *self._fitted.weights]
        return pd.Series(values, self._names, name="estimate")

    def covariance(self) -> pd.DataFrame:
        """The covariance matrix of `params`.

        Returns
        -------
        pandas.DataFrame
            The covariances, which are NaN for a parameter at a limit or one that the data do not
            determine.
        """
        scales = np.where(np.arange(len(self._names)) < self.n_components, self.unit.per_radian, 1)
        return pd.DataFrame(
            self._errors.matrix * np.outer(scales, scales), self._names, self._names
        )

    @property
    def table(self) -> pd.DataFrame:
        """A row for each component: its weight, direction and concentration, each with its error.

        The columns are `weight`, `mu` and `kappa`, or `omega` and `gamma` for the wrapped Cauchy,
        and the same names ending in `_se`.
        """
        params, se = self.params, self.se
        columns = {
            name + suffix: [values.get(f"{name}_{label}", math.nan) for label in self._labels]
            for name in ("weight", *self._fitted.components.coefficient_names)
            for suffix, values in (("", params), ("_se", se))
        }
        return pd.DataFrame(columns, pd.Index(self._labels, name="component"))

    def confint(self, level: float = 0.95) -> pd.DataFrame:
        """Wald confidence intervals for `params`, cut off where a parameter's range ends.

        Parameters
        ----------
        level : float, default=0.95
            The probability that the interval holds, between 0 and 1.

        Returns
        -------
        pandas.DataFrame
            A row for each parameter, with the columns `low` and `high`. A direction's interval is
            not wrapped, so that `low` is below `high`.
        """
        ranges = self._fitted._ranges([name.rpartition("_")[0] for name in self._names])
        directions = np.arange(len(ranges)) < self.n_components
        return clipped_to_range(super().confint(level), self.params, directions, ranges, self.unit)

    @property
    def selection(self) -> pd.DataFrame:
        """The `loglik`, `df` and `bic` of each number of components that was compared."""
        counts, logliks = np.arange(1, len(self._logliks) + 1), self._logliks
        if not len(logliks):
            counts, logliks = np.array([self.n_components]), np.array([self.loglik])
        df = free_parameters(counts, self.uniform)
        bic = self._criteria.bic(logliks, df)
        columns = {"loglik": logliks, "df": df, "bic": bic}
        return pd.DataFrame(columns, pd.Index(counts, name="components"))

    @property
    def distribution(self) -> Distribution:
        """The fitted mixture in `unit`, with its density, CDF, arcs, CRPS and draws."""
        return Distribution(self._fitted, self.unit)

    def predict_proba(self, angles: Any = None, *, wrap: bool = False) -> FloatArray:
        """The probability that each angle came from each component.

        Parameters
        ----------
        angles : array-like, default=None
            The angles, in `unit`. None means the rows that were fitted.
        wrap : bool, default=False
            Whether to accept angles beyond one period either side of zero. Otherwise they are an
            error, since they are often codes for "missing". Radians may always go two turns.

        Returns
        -------
        numpy.ndarray
            A row for each angle, and a column for each row of `table`. A missing angle gets NaN.
        """
        if angles is None:
            return self._fitted.memberships(self._dependence.theta)
        values = as_series([angles] if np.isscalar(angles) else angles, "angles")
        theta = self.unit.to_radians(to_angles(values, self.unit, wrap=wrap))
        return self._fitted.memberships(theta)

    @property
    def _title(self) -> str:
        parts = plural(self.n_components, f"{self._fitted.components.title} component")
        return parts + " and a uniform one" * self.uniform

    def _observations(self) -> Observations:
        title = f"mixture of {self._title}"
        return Observations(title, self.unit, self._dependence, self._fitted)

    def _lines(self) -> list[str]:
        lines = [
            f"Mixture of {self._title}, fitted to {self.response} ({self.unit.name}): {self.rows}",
            format_table(self.table),
            *self._likelihood_lines(),
            *sandwich_lines(self._dependence),
        ]
        if len(self._logliks) > 1:
            excess = (self.selection["bic"] - self.bic).dropna().drop(self.n_components)
            others = ", ".join(f"{gap:,.1f} with {count}" for count, gap in excess.items())
            lines += [f"BIC chose the number. It is higher by {others}."] * bool(others)

        return [*lines[:2], *(textwrap.fill(line, 100) for line in lines[2:])]

    def _values(self) -> dict[str, Any]:
        names = "family", "uniform", "response", "n_components", "step", "converged"
        return {
            **{name: getattr(self, name) for name in (*names, "loglik", "df", "aic", "bic")},
            "components": self.table.reset_index().to_dict("records"),
            "selection": self.selection.reset_index().to_dict("records"),
        }

    def _frame(self) -> pd.DataFrame:
        return self.table


def free_parameters(components: Any, uniform: bool) -> Any:
    return 3 * components - 1 + uniform
