"""Where a fit's answers rest on its link, and not on the data: set it beside the identity link."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import expit

from circtrees._types import FloatArray, IntArray
from circtrees.angles import wrap
from circtrees.data import Rows
from circtrees.errors import Note, check_number, cure, listing
from circtrees.families import Family, Identity, VonMises
from circtrees.fitting import Problem, Solution, Stopping, regression_covariances
from circtrees.regression._fitted_rows import shown_rows
from circtrees.regression._layout import CoefficientLayout
from circtrees.report import coefficient_table, standard_errors

_RULED_OUT = 7.0  # A fit this far below another in log-likelihood has a thousandth of its weight.
_ROUGH = Stopping(1e-6, 1e-3, 30)
_LEVEL = 0.05


@dataclass(frozen=True, eq=False)
class LinearFit:
    """The location's coefficients under the identity link, and Akaike's weight of that fit."""

    coefficients: FloatArray
    weight: float

    def __post_init__(self) -> None:
        check_number("weight", self.weight, 0, 1)

    def doubt(self, x: FloatArray, direction: FloatArray, variance: FloatArray) -> FloatArray:
        """What the choice of link adds to the variance of each direction, as in model averaging.

        It counts in full once the line is as likely as the curve. Rows at which the two differ by
        less than a standard error get nothing.
        """
        gap = wrap(Identity(VonMises).direction(self.coefficients, x) - direction)
        return min(2 * self.weight, 1) * np.maximum(gap**2 - variance, 0)


@dataclass(frozen=True, eq=False)
class LinkCheck:
    """A fit, which gives its rows the distributions `fitted`. The other is made only if needed."""

    layout: CoefficientLayout
    rows: Rows
    coefficients: FloatArray
    covariance: FloatArray
    fitted: Family

    @cached_property
    def _linear_layout(self) -> CoefficientLayout:
        layout = self.layout
        if not layout.link.projected:
            return replace(layout, link_name=Identity.name)
        schema = replace(layout.schema, designs=layout.schema.designs[:1])
        return CoefficientLayout(VonMises.name, schema, Identity.name)

    def _fit(self, some: IntArray | slice) -> tuple[Problem, Solution, float]:
        """The fit to some rows, and the log-likelihood that it gains."""
        layout, rows = self._linear_layout, self.rows
        own, table = rows.take(some), rows.table.iloc[some]
        theta = own.theta if rows.offset is None else wrap(own.theta - rows.offset[some])
        problem = layout.prepare(
            theta, layout.x(table), layout.z(table), own.weights, dependence=own, overwrite=True
        )
        solution = problem.solve(stopping=_ROUGH, quick=True)
        gain = solution.loglik - float(own.weights @ self.fitted[some].logpdf(own.theta))
        return (
            problem,
            solution,
            gain / problem.design_effect(problem.whiten(solution.coefficients)),
        )

    @cached_property
    def _linear(self) -> tuple[Problem, Solution, float]:
        return self._fit(slice(None))

    def linear_fit(self) -> LinearFit | None:
        """None unless the fit's curve bends by more than its error, and a line may be right."""
        layout, size = self.layout, self.layout.location_size
        if layout.link.linear or layout.link.projected or not layout.location.slopes:
            return None
        some, location = shown_rows(len(self.rows.theta)), self.coefficients[:size]
        x = layout.x(self.rows.table.iloc[some])
        curve, slope = layout.link.direction(location, x), layout.link.gradient(location, x)
        columns = np.column_stack([np.ones((len(x), int(layout.location.intercept))), x])
        bend = curve - columns @ np.linalg.lstsq(columns, curve)[0]
        if not (2 * bend**2 > (slope @ self.covariance[:size, :size] * slope).sum(axis=1)).any():
            return None
        if len(some) < len(self.rows.theta) and not self._fit(some)[2] > -_RULED_OUT:
            return None
        _, solution, gain = self._linear
        if not gain > -_RULED_OUT:
            return None
        return LinearFit(solution.coefficients[:size], float(expit(gain)))

    def interaction_notes(self, dof: FloatArray | None) -> list[Note]:
        """A note if an interaction is significant, but is not so in the direction itself."""
        layout, slopes = self.layout, self.layout.location.slopes
        crossed = [slopes[i] for i in layout.location.interactions]
        if not crossed or layout.link.linear or layout.link.harmonics:
            return []
        own = _significant(layout, crossed, self.coefficients, self.covariance, dof)
        if not own:
            return []
        problem, solution, _ = self._linear
        spreads, dof = regression_covariances(problem, solution.coefficients)
        covariance = spreads["info" if self.rows.independent else "sandwich"]
        linear = _significant(self._linear_layout, crossed, solution.coefficients, covariance, dof)
        if not (lost := [name for name in own if name not in linear]):
            return []
        option = cure("link='identity'", "--link identity")
        option = f"the von Mises with {option}" if layout.link.projected else option
        text = (
            f"An interaction depends on the link. {listing(lost)} is significant here, but not "
            "under the identity link, so it may only undo the link's bend, as for parallel lines. "
            f"To ask whether the turns differ, pass {option}."
        )
        return [Note("interaction", text)]


def _significant(
    layout: CoefficientLayout,
    columns: list[str],
    coefficients: FloatArray,
    covariance: FloatArray,
    dof: FloatArray | None,
) -> list[str]:
    """Those of the location's columns that have a significant coefficient."""
    p = coefficient_table(layout.names, coefficients, standard_errors(covariance), dof)["p"]
    return [c for c in columns if (p[layout.link.names([c], False, ())] < _LEVEL).any()]
