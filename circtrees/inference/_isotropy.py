"""`isotropy_test`: the GCPC against the CIPC."""

from collections.abc import Sequence
from typing import Any

from circtrees._types import RandomState
from circtrees.angles import UnitLike, as_unit
from circtrees.data import read_groups
from circtrees.errors import renamed
from circtrees.families import CIPC, Parametric
from circtrees.fitting import estimate
from circtrees.inference._fit import fit_rows
from circtrees.inference._sample_test import SampleTest, Weighted, run_test


def isotropy_test(
    angles: Any,
    *,
    unit: UnitLike = "radians",
    weights: Any = None,
    weight_type: str | None = None,
    n_boot: int = 0,
    random_state: RandomState = None,
    missing: str = "drop",
    wrap: bool = False,
    data: Any = None,
    cluster: Any = None,
    subset: Any = None,
    n_resamples: int | None = None,
) -> SampleTest:
    r"""Test whether the GCPC's `lam` is 1, that is, whether the CIPC (wrapped Cauchy) is enough.

    This is not a test of uniformity. Near the uniform distribution the chi-squared p-value is too
    small, since the location is then not identified under the null hypothesis; pass `n_resamples`.

    Parameters
    ----------
    angles : str or array-like
        The sample of angles, in `unit`: a sequence, an array, a column, or the name of one in
        `data`.
    unit : str or float, default="radians"
        The unit of the angles: "radians", "degrees", "hours", "axial_degrees", "axial_radians", or
        the period as a number.
    weights : str or array-like, default=None
        How much each row counts. `weight_type` says what the weights mean.
    weight_type : {None, "frequency", "sampling"}, default=None
        "frequency" weights count repeated rows. "sampling" weights, such as survey weights or wind
        speeds, say how much each row matters, and their scale has no effect. None takes the weights
        as frequencies, with a warning if any is a fraction.
    n_boot : int, default=0
        The older name of `n_resamples`.
    random_state : int or numpy.random.Generator, default=None
        The seed or generator of the random numbers. None is a fixed seed, so a call repeats.
    missing : {"drop", "raise"}, default="drop"
        Whether to leave out and count the incomplete rows, or to raise an error.
    wrap : bool, default=False
        Whether to accept angles beyond one period either side of zero. Otherwise they are an error,
        since they are often codes for "missing". Radians may always go two turns.
    data : DataFrame or dict, default=None
        A table. With it, any argument that has a value for each row may be a column's name or an
        expression.
    cluster : str or array-like, default=None
        A label for each row, such as the animal or the week. Rows that share a label are not taken
        to be independent. A list of columns names nested groups, of which the outermost count.
    subset : str or array-like of bool, default=None
        Which rows to use: True or False for each row or, with `data`, a condition such as "speed >
        0".
    n_resamples : int, default=None
        How many samples to draw from the fitted CIPC for a parametric bootstrap p-value, such as
        999. With 0 the p-value comes from the chi-squared distribution on one degree of freedom.
        Clusters and sampling weights allow none. None means 0.

    Returns
    -------
    circtrees.results.SampleTest
        The test, with `statistic`, `df` and `pvalue`.

    See Also
    --------
    circtrees.uniformity_test : Test whether there is a preferred direction at all.

    Notes
    -----
    The statistic is the likelihood ratio of the generalised circular projected Cauchy (GCPC)
    against the circular independent projected Cauchy (CIPC). With :math:`\ell` a maximised
    log-likelihood,

    .. math::

        \Lambda = 2 (\ell_{\mathrm{GCPC}} - \ell_{\mathrm{CIPC}})

    References
    ----------
    .. [1] Tsagris, M. and Alzeley, O. (2026). *On the generalized circular projected Cauchy
       distribution.* arXiv:2603.04030.

    Examples
    --------
    >>> import circtrees as ct
    >>> angles = ct.families.GCPC(omega=1, gamma=1, lam=0.3).sample(100, random_state=0)
    >>> test = ct.isotropy_test(angles)
    >>> print(f"{test.statistic:.1f} on {test.df} df, p = {test.pvalue:.1g}")
    26.5 on 1 df, p = 3e-07
    """
    chosen = as_unit(unit)
    per_row = {"weights": weights, "weight_type": weight_type, "cluster": cluster, "subset": subset}
    groups = read_groups([angles], None, chosen, data, missing=missing, wrap=wrap, **per_row)
    return run_test(
        groups,
        {groups.rows.response: fit_rows(groups.rows, "gcpc", chosen)},
        _fit_isotropic,
        title="Isotropy test",
        null="lam = 1, which is the CIPC",
        coefficient="lam",
        df=1,
        n_resamples=renamed("n_resamples", n_resamples, "n_boot", n_boot, 0),
        random_state=random_state,
    )._warned()


def _fit_isotropic(
    samples: Sequence[Weighted], _peaks: Sequence[Sequence[float]]
) -> tuple[float, list[Parametric]]:
    best = estimate(CIPC, *samples[0])
    return best.loglik, [best.distribution]
