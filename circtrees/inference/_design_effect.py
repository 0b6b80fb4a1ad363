"""How far sampling weights, or a family that does not fit, inflate a likelihood ratio.

A design effect is the sandwich variance of an estimate over the variance that the likelihood
claims for it. A likelihood ratio is inflated by as much (Kent; Rao and Scott).
"""

import numpy as np
from scipy.special import fdtrc

from circtrees._types import FloatArray, IntArray
from circtrees.families import Parametric
from circtrees.inference._clustered import clustered_meat


def kish_effect(weights: FloatArray) -> float:
    """The design effect of weights that average one and have nothing to do with the angles."""
    return float(weights @ weights / weights.sum())


def sampling_errors(
    fitted: Parametric, theta: FloatArray, weights: FloatArray, covariance: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The sandwich covariance, and each coefficient's design effect and degrees of freedom.

    `covariance` is the inverse information. Where the sandwich is not determined, the design
    effect and the degrees of freedom are what the weights alone suggest.
    """
    n, size, kish = len(theta), len(covariance), kish_effect(weights)
    robust = np.full_like(covariance, np.nan)
    effects, dof = np.full(size, kish), np.full(size, max(n / kish - 1, 1))
    known = np.flatnonzero(np.diag(covariance) > 0)
    if len(known) and n > size:
        block, se = np.ix_(known, known), np.sqrt(np.diag(covariance)[known])
        # In these coordinates the information is the identity, of which every row has its share.
        pulls = fitted.scores(theta)[:, known] @ covariance[block] / se
        axes = np.eye(len(known))
        roots = [np.broadcast_to(axis / np.sqrt(n), pulls.shape) for axis in axes]
        found = clustered_meat(pulls, roots, weights, np.arange(n), axes)
        if np.isfinite(found.dof).all() and (np.diag(found.meat) > 0).all():
            robust[block] = found.meat * np.outer(se, se)
            effects[known], dof[known] = np.diag(found.meat), found.dof
    return robust, effects, dof


def misfit_effect(
    fitted: Parametric, theta: FloatArray, weights: FloatArray, covariance: FloatArray
) -> tuple[float, float]:
    """The location's design effect with frequency weights, and its variance.

    It is 1 but for chance when the family is right: this is White's information matrix test.
    """
    if not covariance[0, 0] > 0:
        return 1.0, 0.0
    along = np.nan_to_num(covariance[0]) / np.sqrt(covariance[0, 0])
    squares = (fitted.scores(theta) @ along) ** 2
    excess = squares + fitted.hessian(theta) @ along @ along
    excess -= np.average(excess, weights=weights)
    return float(weights @ squares), float(weights @ excess**2)


def rao_scott_pvalue(
    statistic: float, variances: FloatArray, effects: FloatArray, dof: FloatArray, equal: bool
) -> float:
    """The p-value of a likelihood ratio on one coefficient in each of some independent samples.

    The null hypothesis makes the coefficients `equal`, or else gives their values. `variances` are
    those that the likelihood claims. The ratio is a weighted sum of chi-squared variables, which
    is matched to an F distribution by its first two moments.
    """
    # The null hypothesis of equality leaves free the mean weighted by precision.
    shares = 1 / variances / (1 / variances).sum() * equal
    parts = effects * (1 - shares)
    square = (effects**2 * (1 - 2 * shares)).sum() + (effects @ shares) ** 2
    mean = parts.sum()
    noise = (parts**2 / dof).sum() / mean**2
    return float(fdtrc(mean**2 / square, 1 / noise, statistic / mean))


def mean_and_error(values: FloatArray, weights: FloatArray, group: IntArray) -> tuple[float, float]:
    """A weighted mean and its standard error, where only the groups are independent."""
    mean = float(np.average(values, weights=weights))
    sums = np.bincount(group, weights * (values - mean)) / weights.sum()
    groups = int(np.count_nonzero(np.bincount(group)))
    return mean, float(np.sqrt(sums @ sums * groups / max(groups - 1, 1)))
