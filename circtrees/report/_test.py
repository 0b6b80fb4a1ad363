"""The one result of every test of significance."""

import textwrap
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import pandas as pd

from circtrees.angles import Unit
from circtrees.data import Dependence, RowCount
from circtrees.errors import Note, check_count, check_number
from circtrees.report._result import Result
from circtrees.report._text import joined


@dataclass(frozen=True)
class PValue:
    """A p-value, and how it was found."""

    value: float
    source: str
    """Words that follow "from", such as "random rotations"."""
    n_resamples: int = 0

    def fields(self, rows: Dependence | None = None, *allowed: str) -> dict[str, Any]:
        """Those of a `SignificanceTest` that follow from it and from the rows behind it."""
        source = f"{self.n_resamples:,} {self.source}" if self.n_resamples else self.source
        causes = joined([*allowed, *(rows.allowances if rows else ())])
        return {
            "pvalue": min(max(self.value, 0.0), 1.0),
            "pvalue_method": source + (f", allowing for {causes}" if causes else ""),
            "n_resamples": self.n_resamples,
            "n_clusters": rows.n_clusters if rows else 0,
        }


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SignificanceTest(Result):
    """A statistic and its p-value. A subclass adds only what its picture or its users need."""

    title: str
    null: str
    statistic: float
    pvalue: float
    pvalue_method: str
    n_resamples: int
    n_clusters: int
    unit: Unit
    rows: RowCount
    notes: tuple[Note, ...]

    _reported: ClassVar[tuple[str, ...]] = ()
    """The subclass's own figures, for `to_dict` and `to_frame`."""

    def __post_init__(self) -> None:
        check_number("statistic", self.statistic)
        check_number("pvalue", self.pvalue, 0, 1)
        check_count("n_resamples", self.n_resamples, 0)
        check_count("n_clusters", self.n_clusters, 0)

    @property
    @abstractmethod
    def _verdict(self) -> str:
        """The statistic and the p-value, in one line."""

    @property
    def _heading(self) -> str:
        return f"{self.title} ({self.unit.name})"

    def _lines(self) -> list[str]:
        return [
            f"{self._heading}: {self.rows}",
            textwrap.fill(f"Null hypothesis: {self.null}", 100),
            self._verdict,
            textwrap.fill(f"The p-value is from {self.pvalue_method}.", 100),
        ]

    def _figures(self) -> dict[str, Any]:
        names = "statistic", *self._reported, "pvalue", "n_resamples", "n_clusters"
        return {name: getattr(self, name) for name in names}

    def _values(self) -> dict[str, Any]:
        words = {"test": self.title, "null": self.null, "pvalue_method": self.pvalue_method}
        return words | self._figures()

    def _frame(self) -> pd.DataFrame:
        return pd.DataFrame([self._figures() | {"n": self.n}], pd.Index([self.title], name="test"))
