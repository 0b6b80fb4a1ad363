"""How far clusters, sampling weights or a wrong family inflate a likelihood ratio.

A design effect is the sandwich variance of an estimate over the variance that the likelihood
claims for it. A likelihood ratio is inflated by as much (Kent; Rao and Scott).
"""

import numpy as np
from scipy.special import fdtrc

from circtrees._types import FloatArray
from circtrees.families import Parametric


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
    statistic: float,
    variances: FloatArray,
    effects: FloatArray,
    dof: FloatArray,
    equal: bool,
    correlation: FloatArray | None = None,
    n_clusters: int = 0,
) -> float:
    """The p-value of a likelihood ratio on one coefficient in each of some samples.

    The null hypothesis makes the coefficients `equal`, or else gives their values. `variances` are
    those that the likelihood claims. Clusters that lie in several samples give the estimates a
    `correlation`. The ratio is a weighted sum of chi-squared variables, which is matched to an F
    distribution by its first two moments.
    """
    # The null hypothesis of equality leaves free the mean weighted by precision.
    shares, identity = 1 / variances / (1 / variances).sum() * equal, np.eye(len(effects))
    actual = np.sqrt(np.outer(effects, effects)) * (
        identity if correlation is None else correlation
    )
    tested = actual - np.outer(np.sqrt(shares), np.sqrt(shares) @ actual)
    mean, square = np.trace(tested), (tested * tested.T).sum()
    if not mean > 1e-9 * effects.sum():  # The samples are copies of each other.
        return 1.0
    parts = effects * (1 - shares)
    df, error_df = mean**2 / square, parts.sum() ** 2 / (parts**2 / dof).sum()
    error_df = min(error_df, df * (n_clusters - 1)) if n_clusters else error_df
    return float(fdtrc(df, error_df, statistic / mean))
