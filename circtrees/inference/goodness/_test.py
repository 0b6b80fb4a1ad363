"""`goodness_of_fit`: whether a model gives its angles the right shape."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from circtrees.data import as_series
from circtrees.errors import InputError, Note, plural
from circtrees.inference.goodness._cells import cut
from circtrees.inference.goodness._observations import Observations
from circtrees.inference.goodness._result import GoodnessOfFit
from circtrees.inference.goodness._watson import Residuals, pvalue_of, residuals_of

_FEW_ROWS = 10  # That make up the statistic, below which it is far from normal.
_NOTHING = 1e-9  # A variance per row below this is what rounding error leaves of none.


def goodness_of_fit(fit: Any, *, cluster: Any = None) -> GoodnessOfFit:
    r"""Test whether the angles have the shape that a model gives them, by Watson's U-squared.

    The test sees a wrong shape, such as two modes, skew or heavy tails. It does not look for terms
    that a formula lacks. With thousands of rows nearly any misfit is significant, so read `gap` for
    its size.

    Parameters
    ----------
    fit : DistributionFit, MixtureFit, RegressionFit or CircularTree
        The fitted model. A tree's file holds no rows, so test a tree where it was grown.
    cluster : array-like, default=None
        A label for each row that the fit used. Rows that share a label are not taken to be
        independent. None means the fit's own clusters.

    Returns
    -------
    circtrees.results.GoodnessOfFit
        The test, with `statistic`, `pvalue`, and `gap` for the size of the misfit.

    See Also
    --------
    circtrees.fit_mixture : Fit several modes.
    circtrees.compare_families : Try other shapes.

    Notes
    -----
    Let :math:`F_n` be the empirical distribution function of the rows' probability integral
    transforms, and :math:`D(u) = F_n(u) - u`, with mean :math:`\bar{D}`. Watson's statistic is

    .. math::

        U^2 = n \int_0^1 (D(u) - \bar{D})^2 du

    It is computed on 64 cells of equal fitted probability. Each row's part is taken less its
    regression on the row's scores, as in Neyman's C(α) test, which allows for the estimated
    parameters. The p-value also allows for rounded angles, and for the fit's weights and clusters.
    It uses no random numbers.

    References
    ----------
    .. [1] Stephens (1970) and Jammalamadaka and SenGupta (2001), as cited in the manual of R's
       circular, `kuiper.test` and `watson.test`.

    Examples
    --------
    One von Mises does not fit two peaks, but a mixture does.

    >>> import circtrees as ct
    >>> angles = ct.families.VonMises([-1, 2], 8).sample(50, random_state=0).ravel()
    >>> ct.goodness_of_fit(ct.fit_distribution(angles)).pvalue < 0.001
    True
    >>> round(ct.goodness_of_fit(ct.fit_mixture(angles, 2)).pvalue, 2)
    0.4
    """
    seen = _with_clusters(_observations(fit), cluster)
    rows, step = seen.rows, seen.rows.step_in(seen.unit)
    residuals = residuals_of(*cut(seen, rows.lattice), rows)
    values = len(rows.readings.theta)
    if values < 3 or not np.trace(residuals.covariance) > _NOTHING * rows.total:
        raise InputError(
            f"The angles take only {plural(values, 'value')}, which the {seen.title} "
            "can match whatever their shape, so there is nothing to test. Record them more finely."
        )
    rounding = [] if step is None else [f"rounding to steps of {step:.4g}"]
    return GoodnessOfFit(
        title=f"Goodness of fit of the {seen.title}",
        null="the model has the right shape",
        model=seen.title,
        statistic=float(residuals.total @ residuals.total) / rows.total,
        step=step,
        unit=seen.unit,
        rows=fit.rows,
        notes=tuple(_notes(seen, residuals)),
        _cumulative=residuals.cumulative,
        **pvalue_of(residuals).fields(rows, "the estimated parameters", *rounding),
    )._warned()


def _observations(fit: Any) -> Observations:
    if not hasattr(fit, "_observations"):
        raise InputError(
            f"There is no test of fit for a {type(fit).__name__}. Pass the result of "
            "ct.fit_distribution, ct.fit_mixture, ct.regress or ct.fit_tree, or the "
            "`best` of ct.compare_families."
        )
    return fit._observations()


def _with_clusters(seen: Observations, cluster: Any) -> Observations:
    wanted = f"a label for each of the {plural(len(seen.rows.theta), 'row')} that the fit used"
    if cluster is None:
        if seen.lost_clusters:
            raise InputError(
                "This regression was saved by a release that kept no clusters. "
                f"Pass cluster=, {wanted}."
            )
    elif isinstance(cluster, str):
        raise InputError("Pass the clusters themselves, such as df['animal'], not their name.")
    else:
        codes = pd.factorize(as_series(cluster, "cluster"))[0]
        if len(codes) != len(seen.rows.theta) or (codes < 0).any():
            raise InputError(
                f"cluster must have {wanted}; got {np.count_nonzero(codes >= 0):,}. "
                "Leave out the rows that the fit left out."
            )
        seen = replace(seen, rows=replace(seen.rows, cluster=codes, crossed=None))
    if seen.rows.crossed is not None:
        raise InputError(
            "This test cannot allow for crossed clusters. Check the mixed model of "
            "ct.bayes.regress instead, or pass the labels of the stronger grouping as cluster=."
        )
    seen.rows.check_clusters()
    return seen


def _notes(seen: Observations, residuals: Residuals) -> Iterator[Note]:
    """Where the p-value is not to be trusted."""
    rows = seen.rows
    yield from rows.dependence_notes(rows.theta - seen.fitted.location)
    if not rows.independent:
        return
    if rows.counts_rows:
        yield from rows.tie_notes()
    else:
        yield Note(
            "weight_type",
            "The weights hold fractions, and were taken to count repeated rows. If they do not, "
            "the p-value is wrong: fit with weight_type='sampling'.",
        )
    if np.trace(residuals.covariance) ** 2 < _FEW_ROWS * residuals.fourth:
        yield Note(
            "few_rows",
            "The test rests on a few rows, so its p-value is rough. Use more angles, or record "
            "them more finely.",
        )
