"""The covariance of a mixture's estimates, and what dependent rows do to its BIC."""

from dataclasses import dataclass, replace

import numpy as np

from circtrees._types import BoolArray, FloatArray, IntArray
from circtrees.data import Rows
from circtrees.families import Mixture
from circtrees.inference._clustered import clustered_meat
from circtrees.inference._coefficients import invert_information, sandwich
from circtrees.inference._design_effect import kish_effect
from circtrees.inference.mixture._points import Points
from circtrees.inference.mixture._search import MixtureMaximum

_AT_LIMIT = 1e-3  # An excess width this small beside the width, or a weight of this many readings.
_HARMONICS = 4  # Enough to tell apart the few modes whose number is in question.


@dataclass(frozen=True, eq=False)
class Errors:
    """Of each direction, then each concentration, then each weight, as in a coefficient vector."""

    covariance: FloatArray
    dof: FloatArray | None = None


def at_limit(best: MixtureMaximum) -> BoolArray:
    """Which coefficients stopped at the narrowest width, or at a weight of zero."""
    likelihood = best.likelihood
    _, width, weight = likelihood.parts(best.at)
    narrow = np.abs(best.at[len(width) : 2 * len(width)]) < _AT_LIMIT * width
    empty = weight * likelihood.points.readings.sum() < _AT_LIMIT
    return np.concatenate([np.zeros(len(width), dtype=bool), narrow, empty])


def _jacobian(best: MixtureMaximum) -> FloatArray:
    """The derivatives of the reported estimates in the coefficients."""
    slope = best.likelihood.concentrations(best.at[None])[1][0]
    roots, first = best.at[2 * len(slope) :], 2 * len(slope)
    jacobian = np.diag(np.concatenate([np.ones(len(slope)), slope, 2 * roots]))
    jacobian[first:, first:] -= np.outer(roots**2, 2 * roots) if len(roots) > 1 else 2 * roots
    return jacobian


def errors_of(best: MixtureMaximum, fitted: Mixture, rows: Rows) -> Errors:
    """From the observed information, or by the sandwich where rows are clustered or sampled.

    `fitted` has its components in the order of the coefficients.
    """
    likelihood, jacobian = best.likelihood, _jacobian(best)
    scale = rows.weights.sum() / likelihood.points.weights.sum()
    inverse = invert_information(-scale * likelihood.derivatives(best.at[None])[2][0])
    unknown = at_limit(best) | (np.abs(jacobian) @ np.isnan(np.diag(inverse)) > 0)
    inverse, dof = np.nan_to_num(inverse), None
    covariance = jacobian @ inverse @ jacobian.T
    if rows.units is not None:
        ones = np.ones(len(rows.theta))
        each = replace(likelihood, points=Points(rows.theta, rows.weights, ones, 0 * ones))
        influence = each.scores(best.at) @ inverse @ jacobian.T
        members = fitted.memberships(rows.theta)[:, : len(best.at) // 3].T
        carried = [*members, *members, *[ones] * len(fitted.weights)]
        covariance, dof = _clustered(influence, carried, rows.weights, rows.units)
        unknown |= np.isnan(dof)
    return Errors(np.where(unknown | unknown[:, None], np.nan, covariance), dof)


def _clustered(
    influence: FloatArray, carried: list[FloatArray], weights: FloatArray, units: IntArray
) -> tuple[FloatArray, FloatArray]:
    """The sandwich, with each variance corrected for the leverage of the rows that carry it."""
    plain = sandwich(np.eye(len(carried)), influence, weights, units)
    found = [
        clustered_meat(pull[:, None], [np.sqrt(share)[:, None]], weights, units, np.ones((1, 1)))
        for pull, share in zip(influence.T, carried, strict=True)
    ]
    variances = np.array([one.meat[0, 0] for one in found])
    stretch = np.sqrt(variances / np.maximum(np.diag(plain), 1e-300))
    return plain * np.outer(stretch, stretch), np.concatenate([one.dof for one in found])


def dispersion_of(rows: Rows) -> float:
    """The factor by which sampling weights and clusters inflate differences in log-likelihood.

    For clusters it is the mean design effect of the first trigonometric moments, which does not
    depend on the number of components.
    """
    least = kish_effect(rows.weights) if rows.sampling else 1.0
    if rows.cluster is None:
        return least
    phases = rows.theta[:, None] * np.arange(1, _HARMONICS + 1)
    waves = np.hstack([np.cos(phases), np.sin(phases)])
    waves -= np.average(waves, axis=0, weights=rows.weights)
    values, vectors = np.linalg.eigh((waves.T * rows.weights) @ waves)
    varied = values > 1e-10 * max(values[-1], 1e-10)
    white = waves @ (vectors[:, varied] / np.sqrt(values[varied]))
    effects = np.diag(sandwich(np.eye(white.shape[1]), white, rows.weights, rows.cluster))
    return max(float(effects.sum()) / max(len(effects), 1), least)
