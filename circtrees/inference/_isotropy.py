"""`isotropy_test`: the GCPC against the CIPC."""

from collections.abc import Sequence
from typing import Any

from circtrees._types import RandomState
from circtrees.angles import UnitLike, as_unit
from circtrees.data import select_angles
from circtrees.families import CIPC, Parametric
from circtrees.inference._fit import fit_rows
from circtrees.inference._sample_test import Sample, SampleTest, run_test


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
) -> SampleTest:
    """Test whether lam = 1 in the GCPC, that is, whether the CIPC (wrapped Cauchy) is enough.

    This is not a test of uniformity. Near the uniform distribution the chi-squared p-value is
    too small, since omega is then not identified under the null hypothesis; pass `n_boot`.

    Parameters
    ----------
    angles, unit, weights, missing, wrap : as for `fit_distribution`.
    weight_type : {"frequency", "sampling"} or None, default=None
        "frequency" weights count repeated rows. "sampling" weights, such as survey weights or wind
        speeds, say how much each row matters, and their scale has no effect. None takes them as
        frequencies, with a warning if any is a fraction.
    n_boot : how many samples to draw from the fitted CIPC for a bootstrap p-value, such as 999.
        With 0 the p-value comes from the chi-squared distribution on one degree of freedom.
    random_state : the seed of the bootstrap.

    Returns
    -------
    A `SampleTest`, with `statistic`, `df` and `pvalue`.
    """
    chosen = as_unit(unit)
    rows = select_angles(
        angles, chosen, weights=weights, weight_type=weight_type, missing=missing, wrap=wrap
    )
    return run_test(
        {rows.response: fit_rows(rows, "gcpc", chosen)},
        _fit_isotropic,
        title="Isotropy test",
        null="lam = 1, which is the CIPC",
        coefficient="lam",
        df=1,
        n_boot=n_boot,
        random_state=random_state,
    )._warned()


def _fit_isotropic(
    samples: Sequence[Sample], _peaks: Sequence[Sequence[float]]
) -> tuple[float, list[Parametric]]:
    best = CIPC._estimate(*samples[0])
    return best.loglik, [best.distribution]
