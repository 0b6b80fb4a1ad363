"""The results of the tests of uniformity, homogeneity and correlation."""

import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np

from circtrees._types import FloatArray
from circtrees.angles import Unit
from circtrees.data import RowCount, Rows
from circtrees.errors import InputError, check_count, check_number, plural
from circtrees.inference._result import Result, format_pvalue
from circtrees.inference.basics._groups import count_clusters
from circtrees.inference.basics._resampling import PValue


def check_petals(petals: FloatArray, count: int) -> None:
    """Refuse an array that is not a rose for each of so many samples."""
    if petals.ndim != 2 or len(petals) != count or not petals.size or not (petals >= 0).all():
        raise InputError("There must be a rose for each sample.")


@dataclass(frozen=True, eq=False, repr=False)
class Significance(Result):
    """A result with a p-value, which says how that was found."""

    method: str
    title: str
    null: str
    pvalue: float
    pvalue_method: str
    n_resamples: int
    n_clusters: int
    unit: Unit
    rows: RowCount
    notes: tuple[str, ...]

    def __post_init__(self) -> None:
        check_number("pvalue", self.pvalue, 0, 1)
        check_count("n_resamples", self.n_resamples, 0)
        check_count("n_clusters", self.n_clusters, 0)

    def _report(self, finding: str) -> list[str]:
        return [
            f"{self.title} ({self.unit.name}): {self.rows}",
            textwrap.fill(f"Null hypothesis: {self.null}", 100),
            finding,
            textwrap.fill(f"The p-value is from {self.pvalue_method}.", 100),
        ]

    def _shared_values(self, *names: str) -> dict[str, Any]:
        shared = "method", "null", "pvalue", "pvalue_method", "n_resamples", "n_clusters"
        return {"test": self.title} | {name: getattr(self, name) for name in (*names, *shared)}


def pvalue_fields(found: PValue, rows: Rows, *allowed: str) -> dict[str, Any]:
    """The fields of a `Significance` that follow from a p-value and the rows behind it."""
    clusters = count_clusters(rows)
    causes = [*allowed, *["sampling weights"] * rows.sampling]
    causes += [plural(clusters, "cluster")] * bool(clusters)
    source = f"{found.n_resamples:,} {found.source}" if found.n_resamples else found.source
    return {
        "pvalue": min(max(found.value, 0.0), 1.0),
        "pvalue_method": source + (f", allowing for {' and '.join(causes)}" if causes else ""),
        "n_resamples": found.n_resamples,
        "n_clusters": clusters,
        "rows": rows.count,
    }


@dataclass(frozen=True, eq=False, repr=False)
class HypothesisTest(Significance):
    """What `uniformity_test` and `homogeneity_test` return.

    Attributes
    ----------
    method, title, null : str
        The test's name as an argument and in words, and its null hypothesis.
    statistic : float
        As the test defines it. Weights count in it as repeated rows, and clusters do not enter it.
    pvalue : float
        The chance of so large a statistic under the null hypothesis.
    pvalue_method : str
        How `pvalue` was found, and what it allows for.
    n_resamples : int
        How many random rotations or permutations it took; 0 for a formula.
    n_clusters : int
        How many clusters it allows for; 0 for none.
    samples : tuple of str
        The name of each sample or group.
    """

    statistic: float
    samples: tuple[str, ...]
    _symbol: str
    _petals: FloatArray

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("statistic", self.statistic)
        check_petals(self._petals, len(self.samples))

    @property
    def _verdict(self) -> str:
        return f"{self._symbol} = {self.statistic:.4g}, p {format_pvalue(self.pvalue)}"

    def _lines(self) -> list[str]:
        return self._report(self._verdict)

    def _values(self) -> dict[str, Any]:
        return self._shared_values("statistic") | {"samples": list(self.samples)}


@dataclass(frozen=True, eq=False, repr=False)
class Correlation(Significance):
    """What `correlation` returns.

    Attributes
    ----------
    estimate : float
        From -1 to 1 for two angles, and from 0 to 1 for an angle and a number.
    pvalue : float
        The chance of an estimate so far from zero, if the two are unrelated.
    method, title, null, pvalue_method, n_resamples, n_clusters
        As for a `HypothesisTest`.
    """

    estimate: float
    _names: tuple[str, str]
    _second_unit: Unit | None
    """None where the second column is a number."""
    _pairs: FloatArray
    """Some of the pairs, for the picture, with angles in radians."""

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("estimate", self.estimate, -1, 1)
        if self._pairs.shape[1:] != (2,) or not np.isfinite(self._pairs).all():
            raise InputError("A correlation's pairs must be two columns of numbers.")

    @property
    def _verdict(self) -> str:
        return f"r = {self.estimate:.4g}, p {format_pvalue(self.pvalue)}"

    def _lines(self) -> list[str]:
        return self._report(self._verdict)

    def _values(self) -> dict[str, Any]:
        return self._shared_values("estimate")
