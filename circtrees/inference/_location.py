"""`location_test`: is the location a given one, or the same in several samples?"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import chdtrc, ndtr

from circtrees._types import FloatArray, RandomState
from circtrees.angles import TAU, Unit, UnitLike, as_unit
from circtrees.data import (
    Groups,
    read_groups,
)
from circtrees.errors import InputError, cure, plural, renamed
from circtrees.families import Parametric, family_named
from circtrees.fitting import profile_of
from circtrees.inference._distribution_fit import DistributionFit
from circtrees.inference._fit import checked_angle, fit_rows
from circtrees.inference._profile import search_grid
from circtrees.inference._rao_scott import misfit_effect
from circtrees.inference._sample_test import RAO_SCOTT, SampleTest, Weighted, run_test

_CLEAR = 0.01
"""The level at which the data rule out a family."""


def location_test(
    *samples: Any,
    omega: float | None = None,
    by: Any = None,
    family: str = "gcpc",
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
    mu: float | None = None,
) -> SampleTest:
    r"""Test by likelihood ratio whether samples share a location, or whether it is `mu`.

    Each sample keeps its own concentration and shape, with and without the null hypothesis.

    Parameters
    ----------
    *samples : str or array-like
        One or more samples of angles, in `unit`.
    omega : float, default=None
        The older name of `mu`.
    by : str or array-like, default=None
        A label for each angle, which splits one sample into groups.
    family : {"gcpc", "cipc", "vonmises", "cpc", "projected_normal"}, default="gcpc"
        The distribution of each sample, as in `fit_distribution`.
    unit : str or float, default="radians"
        The unit of the angles: "radians", "degrees", "hours", "axial_degrees", "axial_radians", or
        the period as a number.
    weights : str or array-like, default=None
        How much each row counts. `weight_type` says what the weights mean. For several samples,
        pass a list with an array or None for each.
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
        to be independent. For several samples, pass a list with an array for each. A label means
        the same in every sample. A list of columns names nested groups, of which the outermost
        count.
    subset : str or array-like of bool, default=None
        Which rows to use: True or False for each row or, with `data`, a condition such as "speed >
        0".
    n_resamples : int, default=None
        How many samples to draw under the null hypothesis for a parametric bootstrap p-value, such
        as 999. With 0 the p-value starts from the chi-squared distribution. Clusters and sampling
        weights allow none. None means 0.
    mu : float, default=None
        The location under the null hypothesis, in `unit`. A single sample needs it. With several
        samples the null hypothesis is then that all of them have it.

    Returns
    -------
    circtrees.results.SampleTest
        The test, with `statistic`, `df`, `pvalue` and each sample's fit in `fits`.

    See Also
    --------
    circtrees.homogeneity_test : Compare samples with no family.

    Notes
    -----
    With :math:`\ell_0` and :math:`\ell_1` the log-likelihoods maximised with and without the null
    hypothesis, the statistic is

    .. math::

        \Lambda = 2 (\ell_1 - \ell_0)

    For :math:`k` samples it has :math:`k - 1` degrees of freedom, or :math:`k` if `mu` is given.

    The chi-squared p-value is too small where the family is wrong. So `pvalue` is raised to that of
    the sandwich variance where the family clearly understates the location's error. Without a
    bootstrap, the GCPC's is also raised to the von Mises test's where the data cannot rule that
    family out. `correction` then says so. `asymptotic_pvalue` is never corrected. With clusters
    or sampling weights the ratio is scaled by its design effect, after Rao and Scott. A cluster may
    lie in several samples, as in a paired design.

    References
    ----------
    .. [1] Tsagris, M. and Alzeley, O. (2026). *On the generalized circular projected Cauchy
       distribution.* arXiv:2603.04030.

    Examples
    --------
    >>> import circtrees as ct
    >>> control = [350, 5, 12, 358, 20, 341, 9, 27]
    >>> treated = [25, 48, 10, 60, 34, 41, 52]
    >>> options = {"family": "vonmises", "unit": "degrees"}
    >>> round(ct.location_test(control, treated, **options).pvalue, 4)
    0.0008
    >>> round(ct.location_test(control, mu=0, **options).pvalue, 2)
    0.31
    """
    chosen, kind = as_unit(unit), family_named(family)
    spelling, mu = "omega" if mu is None else "mu", renamed("mu", mu, "omega", omega)
    n_resamples = renamed("n_resamples", n_resamples, "n_boot", n_boot, 0)
    if not samples or (data is None and any(np.isscalar(sample) for sample in samples)):
        raise InputError(
            "Pass samples of angles, as in location_test(a, b) or location_test(a, mu=2.0); or "
            "their names, with data=."
        )
    per_row = {"weights": weights, "weight_type": weight_type, "cluster": cluster, "subset": subset}
    groups = read_groups(
        samples, by, chosen, data, allow_empty=True, missing=missing, wrap=wrap, **per_row
    )
    if mu is None and len(groups.labels) == 1:
        raise InputError(
            f"There is only one sample, {groups.names[0]!r}, and nothing to compare it with. "
            f"Pass another sample or group, or the location to test as {cure('mu', '--mu')}."
        )
    location = None if mu is None else checked_angle(spelling, mu, chosen)

    def test_of(fits: dict[str, DistributionFit], n_resamples: int) -> SampleTest:
        own = next(iter(fits.values()))._kind
        name, count = own.coefficient_names[0], plural(len(fits), "sample")
        null = f"{name} is the same in {count}" if mu is None else f"{name} = {mu:g}"
        return run_test(
            groups,
            fits,
            partial(_fit_one_location, own, location),
            title="Location test",
            null=null + (f" in {count}" if mu is not None and len(fits) > 1 else ""),
            coefficient=name,
            df=len(fits) - (mu is None),
            reports_location=mu is None,
            n_resamples=n_resamples,
            random_state=random_state,
        )

    test = test_of(_fit_each(groups, kind.name, chosen), n_resamples)
    if not groups.rows.independent:  # The sandwich needs no family to hold.
        return test._warned()
    test = _for_misfit(test)
    # A p-value that is the largest under several families is right if any one of them is.
    for other in () if n_resamples else kind._checked_against:
        if not _rules_out(test.fits, simpler := _fit_each(groups, other, chosen)):
            title = family_named(other).title
            reason = f"The data do not rule out the {title}, so p is that family's larger one."
            test = test._at_least(test_of(simpler, 0).pvalue, f"the {title} test", reason)
    return test._warned()


def _fit_each(groups: Groups, family: str, unit: Unit) -> dict[str, DistributionFit]:
    fits = {}
    for label, group in zip(map(str, groups.labels), groups.samples, strict=True):
        try:
            fits[label] = fit_rows(group, family, unit)
        except InputError as error:
            raise InputError(f"In {label!r}: {error}") from error
    return fits


def _rules_out(fits: dict[str, DistributionFit], simpler: dict[str, DistributionFit]) -> bool:
    """Whether the fits beat the simpler ones by more than chance gives their further parameters."""
    pairs = list(zip(fits.values(), simpler.values(), strict=True))
    gain = sum(fit.loglik - other.loglik for fit, other in pairs)
    further = sum(max(fit.df - other.df, 1) for fit, other in pairs)
    return bool(chdtrc(further, max(2 * gain, 0)) < _CLEAR)


def _for_misfit(test: SampleTest) -> SampleTest:
    """Allow for a family whose likelihood clearly claims too small an error for the locations."""
    fits = list(test.fits.values())
    found = [
        misfit_effect(f._fitted, f._dependence.theta, f._dependence.weights, f._errors.matrix)
        for f in fits
    ]
    effects, variances = np.array(found).T
    if not variances.sum() > 0 or not ndtr((1 - effects).sum() / variances.sum() ** 0.5) < _CLEAR:
        return test
    dof = np.array([max(fit._dependence.total - fit.df, 1) for fit in fits])
    reason = (
        f"The {fits[0]._kind.title} does not fit: the location's variance is {effects.mean():.3g} "
        "times what it claims. p allows for that."
    )
    return test._at_least(test._adjusted_pvalue(0, effects, dof), RAO_SCOTT, reason)


def _fit_one_location(
    kind: type[Parametric],
    location: float | None,
    samples: Sequence[Weighted],
    peaks: Sequence[Sequence[float]],
) -> tuple[float, list[Parametric]]:
    profiles = [profile_of(kind, *sample) for sample in samples]
    if location is None:
        location = _highest(
            lambda locations: np.sum([profile(locations)[0] for profile in profiles], axis=0),
            [peak for own in peaks for peak in own],
        )
    found = [profile(np.array([location])) for profile in profiles]
    distributions = [kind._from_coefficients(coefficients[0]) for _, coefficients in found]
    return float(sum(loglik[0] for loglik, _ in found)), distributions


def _highest(curve: Callable[[FloatArray], FloatArray], peaks: list[float]) -> float:
    """The direction where `curve` is highest, given those where its terms peak."""
    grid = search_grid(peaks, 32, 2 if len(peaks) < 20 else 0)
    heights = curve(grid)
    summits = np.flatnonzero((heights > np.roll(heights, 1)) & (heights > np.roll(heights, -1)))
    edges = np.concatenate([[grid[-1] - TAU], grid, [grid[0] + TAU]])
    found = [(float(heights.max()), float(grid[heights.argmax()]))]
    for i in sorted(summits, key=lambda i: -heights[i])[:4]:
        found.append(_refine(curve, *edges[i : i + 3]))
    return float(max(found)[1])


def _refine(
    curve: Callable[[FloatArray], FloatArray], low: float, middle: float, high: float
) -> tuple[float, float]:
    """The height and place of the summit in a bracket, found to a fraction of its width."""
    width = high - low

    def depth(share: float) -> float:
        return -curve(np.array([middle + (share - 1) * width]))[0]

    bracket = (1 + (low - middle) / width, 1, 1 + (high - middle) / width)
    try:
        best = minimize_scalar(depth, bracket=bracket, options={"xtol": 1e-7})
    except ValueError:  # The three heights differ by rounding error alone.
        return -depth(1), middle
    return -best.fun, middle + (best.x - 1) * width
