"""`homogeneity_test`: do the groups differ?"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

from circtrees._types import RandomState
from circtrees.angles import UnitLike, as_unit
from circtrees.data import Groups, read_groups
from circtrees.errors import Note, check_choice, listing
from circtrees.inference.basics._checks import check_comparable
from circtrees.inference.basics._paired import with_paired_turn
from circtrees.inference.basics._petals import petals_of
from circtrees.inference.basics._ranks import WATSON, WHEELER_WATSON, rank_test
from circtrees.inference.basics._resampling import N_RESAMPLES, Resampler
from circtrees.inference.basics._result import HypothesisTest
from circtrees.inference.basics._watson_williams import watson_williams
from circtrees.report import PValue, distinct_notes

Finding: TypeAlias = tuple[float, PValue, list[Note]]
"""A statistic, its p-value and any notes."""


def _watson(groups: Groups, resampler: Resampler) -> Finding:
    statistic, found = rank_test(WATSON, groups, resampler)
    return statistic, with_paired_turn(found, groups), []


def _wheeler_watson(groups: Groups, resampler: Resampler) -> Finding:
    statistic, found = rank_test(WHEELER_WATSON, groups, resampler)
    # By custom only the form for two samples has the factor that makes its mean exact.
    factor = 1 - 1 / float(groups.sizes.sum()) if len(groups.sizes) == 2 else 1
    return statistic * factor, with_paired_turn(found, groups), []


@dataclass(frozen=True)
class HomogeneityMethod:
    title: str
    symbol: str
    shared: str
    """What the groups have in common under the null hypothesis."""
    run: Callable[[Groups, Resampler], Finding]


METHODS = {
    "watson": HomogeneityMethod("Watson's test", "U2", "distribution", _watson),
    "wheeler_watson": HomogeneityMethod(
        "Wheeler-Watson test", "W", "distribution", _wheeler_watson
    ),
    "watson_williams": HomogeneityMethod(
        "Watson-Williams test", "F", "mean direction", lambda groups, _: watson_williams(groups)
    ),
}


def homogeneity_test(
    *samples: Any,
    by: Any = None,
    method: str = "watson",
    unit: UnitLike = "radians",
    weights: Any = None,
    weight_type: str | None = None,
    cluster: Any = None,
    subset: Any = None,
    missing: str = "drop",
    wrap: bool = False,
    n_resamples: int = N_RESAMPLES,
    random_state: RandomState = None,
    data: Any = None,
) -> HypothesisTest:
    r"""Test whether two or more samples of angles come from one population.

    Parameters
    ----------
    *samples : str or array-like
        Two or more samples of angles in `unit`, or one sample and `by`.
    by : str or array-like, default=None
        A label for each angle, which splits one sample into groups.
    method : {"watson", "wheeler_watson", "watson_williams"}, default="watson"
        Watson's U-squared sees any difference, and Wheeler and Watson's test sees one in direction
        or spread. Both use ranks, and give tied angles their mid-rank. Watson and Williams's F test
        compares mean directions alone.
    unit : str or float, default="radians"
        The unit of the angles: "radians", "degrees", "hours", "axial_degrees", "axial_radians", or
        the period as a number.
    weights : str or array-like, default=None
        How much each row counts. `weight_type` says what the weights mean. For several samples,
        pass a list with an array for each.
    weight_type : {None, "frequency", "sampling"}, default=None
        "frequency" weights count repeated rows. "sampling" weights, such as survey weights or wind
        speeds, say how much each row matters, and their scale has no effect. None takes the weights
        as frequencies, with a warning if any is a fraction.
    cluster : str or array-like, default=None
        A label for each row, such as the animal or the week. Rows that share a label are not taken
        to be independent. For several samples, pass a list with an array for each. A label means
        the same in every sample, so paired designs are allowed for. The two rank tests then also
        look for a turn within the clusters. A list of columns names nested groups, of which the
        outermost count.
    subset : str or array-like of bool, default=None
        Which rows to use: True or False for each row or, with `data`, a condition such as "speed >
        0". For several samples, pass a list with an array for each.
    missing : {"drop", "raise"}, default="drop"
        Whether to leave out and count the incomplete rows, or to raise an error.
    wrap : bool, default=False
        Whether to accept angles beyond one period either side of zero. Otherwise they are an error,
        since they are often codes for "missing". Radians may always go two turns.
    n_resamples : int, default=9999
        The most random resamples to draw for a p-value that has no formula. The least p-value that
        they can give is 1 / (`n_resamples` + 1).
    random_state : int or numpy.random.Generator, default=None
        The seed or generator of the random numbers. None is a fixed seed, so a call repeats.
    data : DataFrame or dict, default=None
        A table. With it, any argument that has a value for each row may be a column's name or an
        expression.

    Returns
    -------
    circtrees.results.HypothesisTest
        The test, with `statistic` and `pvalue`. `pvalue_method` says how that was found.

    Warns
    -----
    FitWarning
        If there are too few clusters, or if the Watson-Williams test's assumptions fail: von Mises
        groups of equal concentration, with a mean resultant length of 0.6 or more. Its p-value is
        then found without them.

    See Also
    --------
    circtrees.location_test : Compare locations by likelihood ratio.
    circtrees.overlap : Measure how much two samples have in common.

    Notes
    -----
    For two samples of sizes :math:`n_1` and :math:`n_2`, let :math:`d_i` be the difference between
    their empirical distribution functions at each of the :math:`n` pooled angles. Watson's
    statistic is

    .. math::

        U^2 = \frac{n_1 n_2}{n^2} \sum_{i=1}^{n} (d_i - \bar{d})^2

    Wheeler and Watson's test spreads the pooled ranks evenly round the circle. With :math:`S_j` the
    resultant length of group :math:`j` on that scale, the statistic is

    .. math::

        W = 2 \sum_j \frac{S_j^2}{n_j}

    which for two samples is multiplied by :math:`1 - 1/n`. With :math:`R_j` the resultant lengths
    of the :math:`k` groups' own angles and :math:`R` that of them all, Watson and Williams's
    statistic is

    .. math::

        F = \left(1 + \frac{3}{8 \kappa}\right) \frac{(n - k)(\sum R_j - R)}{(k - 1)(n - \sum R_j)}

    References
    ----------
    .. [1] Stephens (1970) and Jammalamadaka and SenGupta (2001), as cited in the manual of R's
       circular, `kuiper.test` and `watson.test`.
    .. [2] Batschelet (1981) and Mardia and Jupp (2000), as cited in the manual of R's circular,
       `watson.wheeler.test` and `watson.williams.test`.

    Examples
    --------
    >>> import circtrees as ct
    >>> control = [350, 5, 12, 358, 20, 341, 9, 27]
    >>> treated = [75, 98, 60, 110, 84, 91, 102]
    >>> test = ct.homogeneity_test(control, treated, unit="degrees")
    >>> print(f"U2 = {test.statistic:.3f}, p = {test.pvalue:.3f}")
    U2 = 0.322, p = 0.002
    """
    check_choice("method", method, METHODS)
    chosen, test = as_unit(unit), METHODS[method]
    resampler = Resampler.of(n_resamples, random_state)
    per_row = {"weights": weights, "weight_type": weight_type, "cluster": cluster, "subset": subset}
    groups = read_groups(samples, by, chosen, data, missing=missing, wrap=wrap, **per_row)
    check_comparable(groups)
    statistic, found, notes = test.run(groups, resampler)
    return HypothesisTest(
        method=method,
        title=f"{test.title} of homogeneity",
        null=f"{listing(groups.names)} have the same {test.shared}",
        unit=chosen,
        notes=distinct_notes([*notes, *groups.dependence_notes()]),
        statistic=statistic,
        samples=groups.names,
        _symbol=test.symbol,
        _petals=petals_of(groups, chosen),
        rows=groups.rows.count,
        **found.fields(groups.rows),
    )._warned()
