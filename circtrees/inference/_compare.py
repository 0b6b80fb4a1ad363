"""Several families on one sample, ranked by AIC."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from circtrees.angles import Unit, UnitLike, as_unit
from circtrees.data import RowCount, read_sample
from circtrees.errors import InputError, Note
from circtrees.families import FAMILIES, Parametric, family_named
from circtrees.inference._distribution_fit import DistributionFit
from circtrees.inference._fit import fit_rows
from circtrees.inference._order import orders
from circtrees.report import Baseline, format_table


@dataclass(frozen=True, eq=False, repr=False)
class FamilyComparison(Baseline):
    """Several families fitted to one sample, as `ct.compare_families` returns them.

    `comparison["gcpc"]` is one family's fit. Predictions are those of the best fit.

    Attributes
    ----------
    fits : tuple of DistributionFit
        Every fit, from the lowest AIC up.
    skipped : dict of str to str
        The families that could not be fitted, each with the reason.

    Examples
    --------
    >>> import circtrees as ct
    >>> angles = ct.families.CIPC(1, 3).sample(100, random_state=0)
    >>> comparison = ct.compare_families(angles, ["vonmises", "cipc"])
    >>> comparison.best.family
    'cipc'
    >>> comparison["vonmises"].params.round(2).to_dict()
    {'mu': 1.13, 'kappa': 1.68}
    """

    fits: tuple[DistributionFit, ...]
    skipped: dict[str, str]

    def __post_init__(self) -> None:
        if not self.fits or not all(isinstance(fit, DistributionFit) for fit in self.fits):
            raise InputError("A comparison must hold at least one fitted distribution.")

    def __getitem__(self, family: str) -> DistributionFit:
        return {fit.family: fit for fit in self.fits}[family]

    @property
    def best(self) -> DistributionFit:
        """The fit with the lowest AIC."""
        return self.fits[0]

    @property
    def unit(self) -> Unit:
        """The unit of the angles."""
        return self.best.unit

    @property
    def rows(self) -> RowCount:
        """How many rows were used, and how many were left out for each cause."""
        return self.best.rows

    @property
    def notes(self) -> tuple[Note, ...]:
        """What needs care in the best fit."""
        return self.best.notes

    def _repeated(self, count: int) -> Parametric:
        return self.best._repeated(count)

    @property
    def table(self) -> pd.DataFrame:
        """A row per family: `df`, `loglik`, `aic`, `delta_aic` from the best, and `bic`."""
        rows = {
            fit.family: (fit.df, fit.loglik, fit.aic, fit.aic - self.best.aic, fit.bic)
            for fit in self.fits
        }
        columns = ["df", "loglik", "aic", "delta_aic", "bic"]
        return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="family"), columns)

    def _lines(self) -> list[str]:
        table = self.table.map(lambda v: f"{v:.2f}" if isinstance(v, float) else v)
        return [
            f"Families fitted to {self.best.response} ({self.unit.name}): {self.rows}",
            format_table(table),
            *(f"Not fitted, {name}: {reason}" for name, reason in self.skipped.items()),
            *(f"Note, {fit.family}: {note}" for fit in self.fits[1:] for note in fit._troubles),
            "",
            f"Best by AIC: {self.best._kind.title}",
            *self.best._details(),
        ]

    def _values(self) -> dict[str, Any]:
        families = {fit.family: fit.to_dict() for fit in self.fits}
        return {**self.best._values(), "families": families, "skipped": dict(self.skipped)}

    def _frame(self) -> pd.DataFrame:
        return self.table


def compare_families(
    angles: Any,
    families: Iterable[str] | None = None,
    *,
    unit: UnitLike = "radians",
    weights: Any = None,
    weight_type: str | None = None,
    missing: str = "drop",
    wrap: bool = False,
    harmonics: int | str | None = None,
    data: Any = None,
    cluster: Any = None,
    subset: Any = None,
) -> FamilyComparison:
    r"""Fit several families to one sample of angles, and rank them by AIC.

    A family that the sample cannot support is listed under `skipped`, with the reason.

    Parameters
    ----------
    angles : str or array-like
        The sample of angles, in `unit`: a sequence, an array, a column, or the name of one in
        `data`.
    families : list of str, default=None
        The names of the families, as in `fit_distribution`. None means all but "gvm", which joins
        them if `harmonics` is given.
    unit : str or float, default="radians"
        The unit of the angles: "radians", "degrees", "hours", "axial_degrees", "axial_radians", or
        the period as a number.
    weights : str or array-like, default=None
        How much each row counts. `weight_type` says what the weights mean.
    weight_type : {None, "frequency", "sampling"}, default=None
        "frequency" weights count repeated rows. "sampling" weights, such as survey weights or wind
        speeds, say how much each row matters, and their scale has no effect. None takes the weights
        as frequencies, with a warning if any is a fraction.
    missing : {"drop", "raise"}, default="drop"
        Whether to leave out and count the incomplete rows, or to raise an error.
    wrap : bool, default=False
        Whether to accept angles beyond one period either side of zero. Otherwise they are an error,
        since they are often codes for "missing". Radians may always go two turns.
    harmonics : int or "auto", default=None
        The number of harmonics of the family "gvm", at most 12. None means 2, and "auto" takes the
        best number by BIC, up to 6.
    data : DataFrame or dict, default=None
        A table. With it, any argument that has a value for each row may be a column's name or an
        expression.
    cluster : str or array-like, default=None
        A label for each row, such as the animal or the week. Rows that share a label are not taken
        to be independent. A list of columns names nested groups, of which the outermost count.
    subset : str or array-like of bool, default=None
        Which rows to use: True or False for each row or, with `data`, a condition such as "speed >
        0".

    Returns
    -------
    circtrees.results.FamilyComparison
        The fits, with `table`, `best` and `fits`.

    See Also
    --------
    circtrees.fit_distribution : Fit one family.
    circtrees.goodness_of_fit : Test whether the best family has the right shape.

    Notes
    -----
    With :math:`\ell` the maximised log-likelihood and :math:`p` the number of parameters, Akaike's
    information criterion is

    .. math::

        \mathrm{AIC} = 2 p - 2 \ell

    With clusters or sampling weights, the log-likelihood is first divided by the design effect.

    References
    ----------
    .. [1] Tsagris, M. and Alzeley, O. (2026). *On the generalized circular projected Cauchy
       distribution.* arXiv:2603.04030.

    Examples
    --------
    These angles have heavy tails.

    >>> import circtrees as ct
    >>> angles = ct.families.CIPC(1, 3).sample(100, random_state=0)
    >>> ct.compare_families(angles, ["vonmises", "projected_normal", "cipc"]).table.round(1)
                      df  loglik    aic  delta_aic    bic
    family
    cipc               2  -126.7  257.5        0.0  262.7
    projected_normal   2  -134.4  272.8       15.3  278.0
    vonmises           2  -137.7  279.4       21.9  284.6
    """
    chosen = as_unit(unit)
    per_row = {"weights": weights, "weight_type": weight_type, "cluster": cluster, "subset": subset}
    rows = read_sample(angles, chosen, data, missing=missing, wrap=wrap, **per_row)
    flexible = [name for name, kind in FAMILIES.items() if "harmonics" in kind._options]
    if families is None:  # Each of the others can go on to tests of location and posteriors.
        families = [name for name in FAMILIES if harmonics is not None or name not in flexible]
    wanted = [families] if isinstance(families, str) else families
    names = list(dict.fromkeys(family_named(name).name for name in wanted))
    if harmonics is not None and names:  # A bad value is an error, not a skip.
        orders(next((name for name in names if name in flexible), names[0]), harmonics, rows)
    fits, skipped = [], {}
    for name in names:
        try:
            fits.append(
                fit_rows(rows, name, chosen, harmonics=harmonics if name in flexible else None)
            )
        except InputError as error:
            skipped[name] = str(error)
    if not fits:
        raise InputError(next(iter(skipped.values()), "Name at least one family to compare."))
    fits.sort(key=lambda fit: fit.aic)
    return FamilyComparison(tuple(fits), skipped)._warned()
