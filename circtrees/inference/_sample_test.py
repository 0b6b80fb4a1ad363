"""Likelihood-ratio tests on samples of angles, with a parametric bootstrap."""

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from circtrees._random import generator
from circtrees._types import FloatArray, RandomState
from circtrees.data import Dependence, Groups, members
from circtrees.errors import InputError, check_count, cure
from circtrees.families import Estimate, Parametric
from circtrees.fitting import estimate, invert_information
from circtrees.inference._distribution_fit import DistributionFit
from circtrees.inference._lrtest import LikelihoodRatioTest, ratio_fields
from circtrees.inference._rao_scott import rao_scott_pvalue
from circtrees.report import PValue, distinct_notes, format_table, joined

Weighted: TypeAlias = tuple[FloatArray, FloatArray]
"""Angles in radians, and their weights."""

NullFit: TypeAlias = Callable[
    [Sequence[Weighted], Sequence[Sequence[float]]], tuple[float, list[Parametric]]
]
"""From samples, and the locations of each one's maxima, to the null's loglik and distributions."""

_MOST_DRAWS = 10**7

RAO_SCOTT = "Rao and Scott's F distribution"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SampleTest(LikelihoodRatioTest):
    """A likelihood-ratio test on samples, as `ct.location_test` and `ct.isotropy_test` return it.

    Read `statistic`, `df` and `pvalue`.

    Attributes
    ----------
    title : str
        What was tested, in words.
    null : str
        The null hypothesis, in words.
    loglik : float
        The maximised log-likelihood without the null hypothesis.
    null_loglik : float
        The maximised log-likelihood under the null hypothesis.
    df : int
        The degrees of freedom: how many parameters the null hypothesis takes away.
    unit : Unit
        The unit of the angles, with its `name` and `period`.
    rows : RowCount
        How many rows were `used`, and how many were `omitted` for each cause.
    notes : tuple of str
        What needs care in this result. The notes are printed under its summary.
    estimates : dict of str to float
        The common location in `unit`, where the null hypothesis estimates one.
    statistic : float
        The likelihood-ratio statistic: twice the difference of the two log-likelihoods.
    pvalue : float
        The probability of so large a statistic under the null hypothesis.
    pvalue_method : str
        How `pvalue` was found, and what it allows for.
    n_clusters : int
        How many clusters the p-value allows for; 0 for none.
    n_resamples : int
        How many samples were drawn under the null hypothesis; 0 for none.
    n_extreme : int
        How many of those gave a statistic at least as large as the data's.
    fits : dict of str to DistributionFit
        Each sample's fit without the null hypothesis, by the sample's label.
    correction : str
        Why `pvalue` is not the chi-squared or the bootstrap one. It is empty where it is.

    Examples
    --------
    >>> import circtrees as ct
    >>> headings = [350, 10, 20, 355, 5, 40, 338, 17]
    >>> test = ct.location_test(headings, mu=30, family="vonmises", unit="degrees")
    >>> test.null
    'mu = 30'
    >>> print(f"{test.statistic:.2f} on {test.df} df, p = {test.pvalue:.3f}")
    7.87 on 1 df, p = 0.005
    """

    fits: dict[str, DistributionFit] = field(default_factory=dict)
    _null_fits: tuple[Parametric, ...] = ()
    correction: str = ""

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.fits or len(self.fits) != len(self._null_fits):
            raise InputError("A test must hold two fits for each of its samples.")

    @property
    def _heading(self) -> str:
        return self.title

    def _at_least(self, pvalue: float, source: str, correction: str) -> Self:
        """The test with this p-value, if that is the larger."""
        if not pvalue > self.pvalue:
            return self
        return replace(self, pvalue=pvalue, pvalue_method=source, correction=correction)

    def _adjusted_pvalue(
        self, index: int, effects: FloatArray, dof: FloatArray, *more: Any
    ) -> float:
        """The p-value when coefficient `index` has these design effects, one for each sample."""
        errors = [fit._errors for fit in self.fits.values()]
        variances = np.array([own.matrix[index, index] for own in errors])
        variances /= [1 if e.design_effects is None else e.design_effects[index] for e in errors]
        if not (variances > 0).all():
            variances = 1 / np.array([fit._dependence.total for fit in self.fits.values()])
        equal = self.df < len(errors)
        return rao_scott_pvalue(self.statistic, variances, effects, dof, equal, *more)

    def _by_name(self, attribute: str) -> pd.Series:
        several = len(self.fits) > 1
        values = {
            f"{name}[{label}]" if several else name: value
            for label, fit in self.fits.items()
            for name, value in getattr(fit, attribute).items()
        }
        return pd.Series(values)

    @property
    def params(self) -> pd.Series:
        """The estimates without the null hypothesis; `omega[label]` for several samples."""
        return self._by_name("params")

    @property
    def se(self) -> pd.Series:
        """The standard errors of `params`."""
        return self._by_name("se")

    def _lines(self) -> list[str]:
        table = pd.DataFrame([fit.params for fit in self.fits.values()], index=list(self.fits))
        table.insert(1, "se", [fit.se.iloc[0] for fit in self.fits.values()])
        table.insert(0, "n", [fit.n for fit in self.fits.values()])
        notes = dict.fromkeys(note for fit in self.fits.values() for note in fit._troubles)
        lines = [*super()._lines(), *textwrap.wrap(self.correction, 100), "", format_table(table)]
        for note in notes:
            labels = ", ".join(label for label, fit in self.fits.items() if note in fit.notes)
            lines.append(f"Note, {labels}: {note}")
        if notes and not self.n_boot and not self.correction:
            lines.append(
                "The chi-squared p-value may then be too small: bootstrap it (n_resamples)."
            )
        return lines

    def _values(self) -> dict[str, Any]:
        return {
            **super()._values(),
            "correction": self.correction,
            "params": self.params.to_dict(),
            "se": self.se.to_dict(),
            "samples": {label: fit.to_dict() for label, fit in self.fits.items()},
        }


def run_test(
    groups: Groups,
    fits: dict[str, DistributionFit],
    fit_null: NullFit,
    *,
    title: str,
    null: str,
    coefficient: str,
    df: int,
    reports_location: bool = False,
    n_resamples: int,
    random_state: RandomState,
) -> SampleTest:
    """Set the free fits of the groups against their fit under a null hypothesis on `coefficient`.

    Warnings are left in the test's `notes`.
    """
    n_resamples, rng = check_count("n_resamples", n_resamples, low=0), generator(random_state)
    rows, first = groups.rows, next(iter(fits.values()))
    if n_resamples and not rows.independent:
        raise InputError(
            "The bootstrap draws independent rows that count equally, so it cannot mimic "
            f"{joined(rows.allowances)}. Leave out {cure('n_resamples', '--n-resamples')}: the "
            "p-value already allows for them."
        )
    samples = [(sample.theta, sample.weights) for sample in groups.samples]
    loglik = sum(fit.loglik for fit in fits.values())
    null_loglik, nulls = fit_null(samples, [fit._maxima[:, 0].tolist() for fit in fits.values()])
    sizes = [*map(_whole_size, groups.samples)] if n_resamples else []
    n_extreme = 0
    for _ in range(n_resamples):
        drawn = [(d.sample(n, rng), np.ones(n)) for d, n in zip(nulls, sizes, strict=True)]
        free = [estimate(first._kind, *sample) for sample in drawn]
        gain = sum(best.loglik for best in free) - fit_null(drawn, [*map(_peaks, free)])[0]
        n_extreme += int(gain >= loglik - null_loglik - 1e-9)
    found = ratio_fields(loglik, null_loglik, df)
    if n_resamples:
        share = (n_extreme + 1) / (n_resamples + 1)
        found |= PValue(share, "bootstrap samples", n_resamples).fields()
    void = (
        note.about(label, f"Do not trust this p-value. In {label!r}: ")
        for label, fit in fits.items()
        for note in fit._troubles[: fit._kind._notes_void_tests]
    )

    common = {f"common {first._names[0]}": float(first.unit.from_radians(nulls[0].location))}
    test = SampleTest(
        title=f"{title} ({first._kind.title}, {first.unit.name})",
        null=null,
        unit=first.unit,
        rows=rows.count,
        notes=distinct_notes([*void, *groups.dependence_notes()]),
        estimates=common if reports_location else {},
        n_extreme=n_extreme,
        fits=fits,
        _null_fits=tuple(nulls),
        **found,
    )
    return test if rows.independent else _for_design(test, groups, first._names.index(coefficient))


def _for_design(test: SampleTest, groups: Groups, index: int) -> SampleTest:
    """Allow for clusters and sampling weights."""
    rows, fits = groups.rows, test.fits.values()
    effects, dof = np.array(
        [
            (1, max(fit._dependence.total - 1, 1))
            if fit._dof is None or fit._errors.design_effects is None
            else (fit._errors.design_effects[index], fit._dof[index])
            for fit in fits
        ]
    ).T
    correlation = None
    if rows.n_clusters and len(fits) > 1:
        influence = np.zeros((len(rows.theta), len(fits)))
        for out, own, fit in zip(influence.T, members(groups.codes), fits, strict=True):
            out[own] = _influence(fit)[:, index]
        meat = rows.sandwich(influence).meat + 1e-150 * np.eye(len(fits))
        correlation = meat / np.sqrt(np.outer(np.diag(meat), np.diag(meat)))
    pvalue = test._adjusted_pvalue(index, effects, dof, correlation, rows.n_clusters)
    correction = f"The design effect of {joined(rows.allowances)} is {effects.mean():.3g}."
    return replace(test, correction=correction, **PValue(pvalue, RAO_SCOTT).fields(rows))


def _influence(fit: DistributionFit) -> FloatArray:
    """How far each row moves each coefficient, for each unit of its weight."""
    rows, fitted = fit._dependence, fit._fitted
    bread = invert_information(-np.tensordot(rows.weights, fitted.hessian(rows.theta), axes=1))
    return fitted.scores(rows.theta) @ np.nan_to_num(bread)


def _peaks(best: Estimate) -> list[float]:
    return [float(found.distribution.location) for found in (best, *best.other_maxima)]


def _whole_size(rows: Dependence) -> int:
    if not rows.counts_rows or rows.total > _MOST_DRAWS:
        raise InputError(
            "The bootstrap draws one angle for each row that the weights stand for, so they must "
            f"be whole numbers with a sum of at most {_MOST_DRAWS:,}. Leave out the bootstrap."
        )
    return int(rows.total)
