"""The covariance of a mixture's estimates: each direction, each concentration, each weight."""

from dataclasses import replace
from typing import Any

import numpy as np

from circtrees._types import BoolArray, FloatArray
from circtrees.data import Dependence
from circtrees.families import Mixture
from circtrees.fitting import Covariance, sample_covariance, transformed
from circtrees.latent.mixture._points import Points
from circtrees.latent.mixture._search import MixtureMaximum

_AT_LIMIT = 1e-3  # An excess width this small beside the width, or a weight of this many readings.


def at_limit(best: MixtureMaximum) -> BoolArray:
    """Which coefficients stopped at the narrowest width, or at a weight of zero."""
    likelihood = best.likelihood
    _, width, weight = likelihood.parts(best.coef)
    narrow = np.abs(best.coef[len(width) : 2 * len(width)]) < _AT_LIMIT * width
    empty = weight * likelihood.points.readings.sum() < _AT_LIMIT
    return np.concatenate([np.zeros(len(width), dtype=bool), narrow, empty])


def _jacobian(best: MixtureMaximum) -> FloatArray:
    """The derivatives of the reported estimates in the coefficients."""
    slope = best.likelihood.concentration_slopes(best.coef[None])[0][0]
    roots, first = best.coef[2 * len(slope) :], 2 * len(slope)
    jacobian = np.diag(np.concatenate([np.ones(len(slope)), slope, 2 * roots]))
    jacobian[first:, first:] -= np.outer(roots**2, 2 * roots) if len(roots) > 1 else 2 * roots
    return jacobian


def errors_of(best: MixtureMaximum, fitted: Mixture, rows: Dependence) -> Covariance:
    """From the observed information, or by the sandwich where rows are clustered or sampled.

    `fitted` has its components in the order of the coefficients.
    """
    likelihood, ones = best.likelihood, np.ones(len(rows.theta))
    scale = rows.total / likelihood.points.weights.sum()
    information = -scale * likelihood.derivatives(best.coef[None])[2][0]
    each = replace(likelihood, points=Points(rows.theta, rows.weights, ones, 0 * ones))
    shares: Any = 1.0
    if not rows.independent:
        members = fitted.memberships(rows.theta)[:, : len(best.coef) // 3]
        shares = np.column_stack([members, members, *[ones] * len(fitted.weights)])
    found = sample_covariance(
        information, lambda: each.scores(best.coef), rows, _jacobian(best), shares
    )
    return replace(found, matrix=transformed(np.eye(len(best.coef)), found.matrix, at_limit(best)))
