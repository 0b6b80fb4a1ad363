"""The table that `describe` returns, and the record behind it that prints, draws and saves."""

from dataclasses import dataclass
from typing import Any, ClassVar

import pandas as pd

from circtrees._types import FloatArray
from circtrees.angles import Unit
from circtrees.data import RowCount
from circtrees.errors import InputError, Note, check_number
from circtrees.inference.basics._petals import check_petals
from circtrees.report import Result, Text, format_table, note_lines, page

_COUNTS = ("n", "clusters")

_SHAPES = ("resultant", "skewness", "kurtosis")


def _as_text(table: pd.DataFrame) -> Text:
    """Every column, however narrow pandas takes the screen to be."""
    formats = dict.fromkeys(table.columns, ".5g") | dict.fromkeys(_SHAPES, ".3f")
    formats.pop("pvalue", None)
    return format_table(table, formats | {"weight": ".10g"})


@dataclass(frozen=True, eq=False, repr=False)
class Summaries(Result):
    """The summary statistics of each group, with angles in `unit`."""

    response: str
    by: str | None
    labels: tuple[str | bool | int | float, ...]
    columns: dict[str, FloatArray]
    level: float
    resampled: bool
    """Whether any p-value is from random rotations."""
    petals: FloatArray
    unit: Unit
    rows: RowCount
    notes: tuple[Note, ...]

    def __post_init__(self) -> None:
        check_number("level", self.level, 0, 1, exclusive=True)
        check_petals(self.petals, len(self.labels))
        shapes = {values.shape for values in self.columns.values()}
        needed = {"n", "mean", "resultant", "low", "high", "pvalue"}
        if shapes != {(len(self.labels),)} or not needed <= self.columns.keys():
            raise InputError("A description must have each statistic for each group.")

    def table(self, index: pd.Index | None = None) -> "Description":
        """The table that users get. `index` has the labels in their own types."""
        columns = {k: v.astype(int if k in _COUNTS else float) for k, v in self.columns.items()}
        table = Description(
            columns, pd.Index(self.labels, name=self.by) if index is None else index
        )
        table._summaries = self
        return table

    @property
    def heading(self) -> str:
        by = "" if self.by is None else f" by {self.by}"
        return f"{self.response}{by} ({self.unit.name}): {self.rows}"

    @property
    def legend(self) -> list[str]:
        rotations = ", by random rotations where no formula holds" * self.resampled
        return [
            f"low to high is a {100 * self.level:g}% interval for the mean.",
            f"pvalue is from the Hermans-Rasson test of uniformity{rotations}.",
        ]

    def _lines(self) -> list[str]:
        return [self.heading, "", _as_text(self.table()), "", *self.legend]

    def _values(self) -> dict[str, Any]:
        records = self.table().to_dict("records")
        groups = [{"group": k, **row} for k, row in zip(self.labels, records, strict=True)]
        return {"response": self.response, "by": self.by, "level": self.level, "groups": groups}

    def _frame(self) -> pd.DataFrame:
        return self.table().to_frame()


class Description(pd.DataFrame):
    """The table that `ct.describe` returns: a DataFrame that also prints its notes.

    `ct.plot` and `ct.save` take it as `describe` made it. Anything computed from it, such as a
    selection of its rows, is a plain DataFrame. Write `table["mean"]`, since `table.mean` is
    pandas' method.

    Examples
    --------
    >>> import circtrees as ct
    >>> table = ct.describe([350, 10, 20, 355, 5, 40], unit="degrees")
    >>> table["mean"].round(1).tolist()
    [9.9]
    >>> table.unit.name, table.rows.used
    ('degrees', 6)
    """

    _metadata: ClassVar[list[str]] = ["_summaries"]
    _summaries: Summaries

    @property
    def unit(self) -> Unit:
        """The unit of the angles."""
        return self._summaries.unit

    @property
    def rows(self) -> RowCount:
        """How many rows were used, and how many were left out for each cause."""
        return self._summaries.rows

    @property
    def notes(self) -> tuple[Note, ...]:
        """What needs care in this table. The notes are printed under it."""
        return self._summaries.notes

    def to_frame(self) -> pd.DataFrame:
        """The same table as a plain DataFrame.

        Returns
        -------
        pandas.DataFrame
            A copy, with a row for each group.
        """
        return pd.DataFrame(self, copy=True)

    def _page(self) -> Text:
        own, shown = self._summaries, self.iloc[: pd.get_option("display.max_rows")]
        more = [f"and {len(self) - len(shown):,} more groups"] * (len(shown) < len(self))
        footer = *own.legend, *note_lines(self.notes)
        return page([own.heading, "", _as_text(shown), *more, "", *footer])

    def __repr__(self) -> str:
        return str(self._page())

    def _repr_html_(self) -> str:
        return self._page()._repr_html_()
