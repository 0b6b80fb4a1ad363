"""Likelihood-ratio tests on samples of angles, with a parametric bootstrap."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from circtrees._random import generator
from circtrees._types import FloatArray, RandomState
from circtrees.data import RowCount
from circtrees.errors import InputError, check_count
from circtrees.families import Estimate, Parametric
from circtrees.inference._coefficients import format_table
from circtrees.inference._distribution_fit import DistributionFit
from circtrees.inference._lrtest import LikelihoodRatioTest

Sample: TypeAlias = tuple[FloatArray, FloatArray]
"""Angles in radians, and their weights."""

NullFit: TypeAlias = Callable[
    [Sequence[Sample], Sequence[Sequence[float]]], tuple[float, list[Parametric]]
]
"""From samples, and the locations of each one's maxima, to the null's loglik and distributions."""

_MOST_DRAWS = 10**7


@dataclass(frozen=True, eq=False, repr=False)
class SampleTest(LikelihoodRatioTest):
    """What `location_test` and `isotropy_test` return; see `statistic`, `df` and `pvalue`.

    Attributes
    ----------
    fits : each sample's fit without the null hypothesis, by the sample's label.
    """

    fits: dict[str, DistributionFit] = field(default_factory=dict)
    _null_fits: tuple[Parametric, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.fits or len(self.fits) != len(self._null_fits):
            raise InputError("A test must hold two fits for each of its samples.")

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
        notes = dict.fromkeys(note for fit in self.fits.values() for note in fit.notes)
        lines = [*super()._lines(), "", format_table(table)]
        for note in notes:
            labels = ", ".join(label for label, fit in self.fits.items() if note in fit.notes)
            lines.append(f"Note, {labels}: {note}")
        if notes and not self.n_boot:
            lines.append("The chi-squared p-value may then be too small: bootstrap it (n_boot).")
        return lines

    def _values(self) -> dict[str, Any]:
        return {
            **super()._values(),
            "params": self.params.to_dict(),
            "se": self.se.to_dict(),
            "samples": {label: fit.to_dict() for label, fit in self.fits.items()},
        }


def run_test(
    fits: dict[str, DistributionFit],
    fit_null: NullFit,
    *,
    title: str,
    null: str,
    df: int,
    rows: RowCount | None = None,
    reports_location: bool = False,
    n_boot: int,
    random_state: RandomState,
) -> SampleTest:
    """Set the free fits of the samples against their fit under a null hypothesis."""
    n_boot, rng = check_count("n_boot", n_boot, low=0), generator(random_state)
    first = next(iter(fits.values()))
    samples = [(fit._theta, fit._weights) for fit in fits.values()]
    loglik = sum(fit.loglik for fit in fits.values())
    null_loglik, nulls = fit_null(samples, [fit._maxima[:, 0].tolist() for fit in fits.values()])
    void = {k: fit.notes[0] for k, fit in fits.items() if fit.notes and fit._kind._notes_void_tests}
    sizes = [_whole_size(weights) for _, weights in samples] if n_boot else []
    n_extreme = 0
    for _ in range(n_boot):
        drawn = [(d.sample(n, rng), np.ones(n)) for d, n in zip(nulls, sizes, strict=True)]
        free = [first._kind._estimate(*sample) for sample in drawn]
        gain = sum(best.loglik for best in free) - fit_null(drawn, [*map(_peaks, free)])[0]
        n_extreme += int(gain >= loglik - null_loglik - 1e-9)
    omitted = sum((Counter(fit.rows.omitted) for fit in fits.values()), Counter[str]())
    common = {f"common {first._names[0]}": float(first.unit.from_radians(nulls[0].location))}
    return SampleTest(
        title=f"{title} ({first._kind.title}, {first.unit.name})",
        null=null,
        loglik=loglik,
        null_loglik=null_loglik,
        df=df,
        unit=first.unit,
        rows=rows or RowCount(sum(fit.n for fit in fits.values()), dict(omitted)),
        notes=tuple(f"Do not trust this p-value. In {k!r}: {note}" for k, note in void.items()),
        estimates=common if reports_location else {},
        n_boot=n_boot,
        n_extreme=n_extreme,
        fits=fits,
        _null_fits=tuple(nulls),
    )._warned()


def _peaks(best: Estimate) -> list[float]:
    return [float(found.distribution.location) for found in (best, *best.rivals)]


def _whole_size(weights: FloatArray) -> int:
    total = float(weights.sum())
    if (weights != np.rint(weights)).any() or total > _MOST_DRAWS:
        raise InputError(
            "The bootstrap draws one angle for each row that the weights stand for, so they must "
            f"be whole numbers with a sum of at most {_MOST_DRAWS:,}. Leave out the bootstrap."
        )
    return int(total)
