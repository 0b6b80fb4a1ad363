"""`homogeneity_test`: do the groups differ?"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

from circtrees._types import RandomState
from circtrees.angles import UnitLike, as_unit
from circtrees.errors import check_choice, listing
from circtrees.inference.basics._groups import (
    Groups,
    check_comparable,
    dependence_notes,
    gather,
)
from circtrees.inference.basics._ranks import WATSON, WHEELER_WATSON, rank_test
from circtrees.inference.basics._resampling import N_RESAMPLES, PValue, Resampler
from circtrees.inference.basics._result import HypothesisTest, pvalue_fields
from circtrees.inference.basics._watson_williams import watson_williams

Finding: TypeAlias = tuple[float, PValue, list[str]]
"""A statistic, its p-value and any notes."""


def _wheeler_watson(groups: Groups, resampler: Resampler) -> Finding:
    statistic, found = rank_test(WHEELER_WATSON, groups, resampler)
    # By custom only the form for two samples has the factor that makes its mean exact.
    factor = 1 - 1 / float(groups.sizes.sum()) if len(groups.sizes) == 2 else 1
    return statistic * factor, found, []


@dataclass(frozen=True)
class HomogeneityMethod:
    title: str
    symbol: str
    shared: str
    """What the groups have in common under the null hypothesis."""
    run: Callable[[Groups, Resampler], Finding]


METHODS = {
    "watson": HomogeneityMethod(
        "Watson's test", "U2", "distribution", lambda *given: (*rank_test(WATSON, *given), [])
    ),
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
) -> HypothesisTest:
    """Test whether two or more samples of angles come from one population.

    Parameters
    ----------
    *samples : array-like
        Two or more samples of angles in `unit`, or one sample and `by`.
    by : array-like, optional
        A label for each angle, which splits one sample into groups.
    method : {"watson", "wheeler_watson", "watson_williams"}, default="watson"
        Watson's U-squared sees any difference, and Wheeler and Watson's test one in direction or
        spread. Both use ranks, and give tied angles their mid-rank. Watson and Williams's F test
        compares mean directions alone. Where its assumptions fail, it warns and finds the p-value
        without them.
    unit, weight_type, missing, wrap
        As for `uniformity_test`.
    weights, cluster, subset : array-like, optional
        One value for each angle; for several samples, a list with an array for each. Rows that
        share a cluster's label are not taken to be independent, even in different samples, so
        paired designs are allowed for.
    n_resamples : int, default=9999
        The most random permutations to use where no formula holds.
    random_state : int or numpy.random.Generator, optional
        Their seed. The default is a fixed one, so the same call gives the same answer.

    Returns
    -------
    HypothesisTest
        With `statistic` and `pvalue`. `pvalue_method` says how that was found.

    Examples
    --------
    >>> control = [350, 5, 12, 358, 20, 341, 9, 27]
    >>> shifted = [75, 98, 60, 110, 84, 91, 102]
    >>> ct.homogeneity_test(control, shifted, unit="degrees").pvalue < 0.01
    True
    """
    check_choice("method", method, METHODS)
    chosen, test = as_unit(unit), METHODS[method]
    resampler = Resampler.of(n_resamples, random_state)
    per_row = {"weights": weights, "weight_type": weight_type, "cluster": cluster, "subset": subset}
    groups = gather(samples, by, chosen, missing=missing, wrap=wrap, **per_row)
    check_comparable(groups)
    statistic, found, notes = test.run(groups, resampler)
    return HypothesisTest(
        method=method,
        title=f"{test.title} of homogeneity",
        null=f"{listing(groups.names)} have the same {test.shared}",
        unit=chosen,
        notes=(*notes, *dependence_notes(groups)),
        statistic=statistic,
        samples=groups.names,
        _symbol=test.symbol,
        _petals=groups.petals(chosen),
        **pvalue_fields(found, groups.rows),
    )._warned()
