"""The maximum-likelihood fit from which a Bayesian regression takes its scales and starts."""

from dataclasses import dataclass

import numpy as np

from circtrees._types import FloatArray
from circtrees.angles import wrap
from circtrees.bayes.models._spec import Observed
from circtrees.errors import InputError
from circtrees.families import Family
from circtrees.regression import CoefficientLayout

_MOST_MAXIMA = 8


@dataclass(frozen=True, eq=False)
class Classical:
    """A maximum-likelihood fit to `theta`."""

    theta: FloatArray
    points: list[FloatArray]
    """The best coefficients, the other maxima, and the maximum nearest to no effect."""
    fitted: Family

    @property
    def residuals(self) -> FloatArray:
        return wrap(self.theta - self.fitted.location)


def fit_classical(layout: CoefficientLayout, theta: FloatArray, data: Observed) -> Classical:
    """Fit these angles on the columns and weights of `data`."""
    x, z = np.asarray(data.inputs.x), data.inputs.z
    problem = layout.prepare(theta, x, z, data.weights)
    best = problem.solve()
    if not np.isfinite(best.loglik):
        raise InputError("The likelihood overflows. Rescale the columns.")
    points = [best.coefficients, *best.other_maxima[:_MOST_MAXIMA]]
    # On a weak signal the highest maximum may be a spike that holds none of the posterior.
    points.append(problem.solve(np.full(len(layout.names), np.nan)).coefficients)
    return Classical(theta, points, layout.link.distribution(best.coefficients, x, z))
