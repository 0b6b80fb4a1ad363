"""The base of every result, and how results print in a terminal and in a notebook."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from circtrees._types import FloatArray
from circtrees.angles import Unit
from circtrees.data import RowCount, Schema, as_table, label
from circtrees.errors import Note
from circtrees.families import Distribution, Family
from circtrees.report._notes import give_warnings, note_lines
from circtrees.report._text import Text, page


class Result(ABC):
    """The base class of the results of fits and tests.

    A result prints as its summary, gives its table with `to_frame`, draws with `ct.plot` and saves
    with `ct.save`. Trees and forests do the same, but are scikit-learn estimators, and a
    `Description` is a DataFrame.

    Attributes
    ----------
    unit : Unit
        The unit of the angles, with its `name` and `period`.
    rows : RowCount
        How many rows were `used`, and how many were `omitted` for each cause.
    notes : tuple of str
        What needs care in this result. The notes are printed under its summary.

    Examples
    --------
    >>> import circtrees as ct
    >>> fit = ct.fit_distribution([350, 10, None, 355, 5, 40], unit="degrees")
    >>> isinstance(fit, ct.results.Result)
    True
    >>> fit.n, fit.unit.name, fit.rows.omitted
    (5, 'degrees', {'missing angles': 1})
    """

    if TYPE_CHECKING:  # A subclass has each as a field or as a property.

        @property
        def unit(self) -> Unit: ...
        @property
        def rows(self) -> RowCount: ...
        @property
        def notes(self) -> tuple[Note, ...]: ...

    @abstractmethod
    def _lines(self) -> list[str]:
        """The summary's paragraphs and tables, but for the notes."""

    @abstractmethod
    def _values(self) -> dict[str, Any]:
        """What `to_dict` gives beside the values that every result has."""

    @abstractmethod
    def _frame(self) -> pd.DataFrame:
        """What `to_frame` gives."""

    @property
    def n(self) -> int:
        """The number of rows used."""
        return self.rows.used

    def summary(self) -> Text:
        """The result as text, with its notes. This is what `print` shows.

        Returns
        -------
        str
            Text that shows as itself at a prompt and in a notebook.
        """
        return page([*self._lines(), *note_lines(self.notes)], self._frame)

    def to_dict(self) -> dict[str, Any]:
        """The result as plain Python values.

        Returns
        -------
        dict
            The result's own figures, with `unit`, `n`, `omitted` and `notes`.
        """
        shared = {"unit": self.unit.argument, "n": self.n, "omitted": dict(self.rows.omitted)}
        return {**shared, **self._values(), "notes": [*map(str, self.notes)]}

    def to_frame(self) -> pd.DataFrame:
        """The result's main figures as a table, with angles in `unit`.

        Returns
        -------
        pandas.DataFrame
            A row for each estimate, group or model; or a single row for a test.
        """
        return self._frame()

    def _warned(self) -> Self:
        """Give each note as a warning."""
        give_warnings(self.notes)
        return self

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


class FormulaResult(Result):
    """A result that was fitted from a formula, and reads new rows through its schema."""

    if TYPE_CHECKING:

        @property
        def _schema(self) -> Schema: ...

    @property
    def formula(self) -> str:
        """The formula as it was given."""
        return self._schema.formula

    @property
    def response(self) -> str:
        """The name of the angles."""
        return label(self._schema.response)

    @property
    def unit(self) -> Unit:
        """The unit of the response."""
        return self._schema.unit

    @property
    def rows(self) -> RowCount:
        """How many rows were used, and how many were left out for each cause."""
        return self._schema.rows

    @property
    def feature_names_in_(self) -> np.ndarray:
        """The columns that a prediction reads."""
        return np.array(self._schema.inputs, dtype=object)


class Baseline(Result):
    """One distribution for all rows, which predicts with no column."""

    @abstractmethod
    def _repeated(self, count: int) -> Family:
        """The distribution, once for each of so many rows."""

    @property
    def feature_names_in_(self) -> np.ndarray:
        """The columns that a prediction reads: none."""
        return np.array([], dtype=object)

    def predict_distribution(self, data: Any) -> Distribution:
        """Repeat the fitted distribution for each row, as a baseline for other models to beat.

        Parameters
        ----------
        data : DataFrame or dict
            Any table. Only its number of rows is used.

        Returns
        -------
        circtrees.results.Distribution
            The same distribution for every row, in `unit`.
        """
        return Distribution(self._repeated(len(as_table(data))), self.unit)

    def predict(self, data: Any) -> FloatArray:
        """Repeat the direction of the fitted distribution for each row.

        Parameters
        ----------
        data : DataFrame or dict
            Any table. Only its number of rows is used.

        Returns
        -------
        numpy.ndarray
            The same direction for every row, in `unit`.
        """
        return self.predict_distribution(data).direction
