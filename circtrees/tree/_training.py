"""From what the user passes, a formula or X and y, to the arrays that trees grow on."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_array, column_or_1d

from circtrees._types import FloatArray, IntArray
from circtrees.angles import Unit, UnitLike, as_unit
from circtrees.data import (
    RowCount,
    Rows,
    as_table,
    columns_in,
    is_table,
    parse_formula,
    per_row,
    quote,
    quote_known,
    resolve,
    to_numbers,
)
from circtrees.errors import DataWarning, InputError, cure, listing, plural, warn
from circtrees.tree._variables import (
    Request,
    Variable,
    compiled_kinds,
    encode,
    learn_variables,
    requests_in,
)


@dataclass(frozen=True, eq=False)
class Source:
    """A table, and which of its columns play which part."""

    table: pd.DataFrame
    response: str | pd.Series
    requests: list[Request]
    formula: str | None = None
    named: bool = True


@dataclass(frozen=True)
class Schema:
    """What a fitted tree or forest remembers of its table."""

    formula: str
    response: str
    """The response as an expression."""
    unit: Unit
    variables: tuple[Variable, ...]
    inputs: tuple[str, ...]
    """The columns that prediction reads, in the order that an array must have them."""
    named: bool
    offset: str | None
    """The offset as an expression; empty if it was given as values; None if there was none."""
    wrap: bool
    rows: RowCount

    @property
    def kinds(self) -> IntArray:
        return compiled_kinds(self.variables)

    def table(self, X: Any, estimator: str) -> pd.DataFrame:
        """New rows as a table: by name where both sides have names, and else by position."""
        table, named = table_of(X)
        if named and self.named:
            return table
        if table.shape[1] != len(self.inputs):
            raise InputError(
                f"X has {table.shape[1]} features, but {estimator} is expecting "
                f"{len(self.inputs)} features as input: {listing(self.inputs)}."
            )
        return table.set_axis(self.inputs, axis=1)

    def columns(self, table: pd.DataFrame) -> FloatArray:
        return encode(self.variables, table, wrap=self.wrap)

    def shift(self, table: pd.DataFrame, offset: Any) -> FloatArray | float:
        """The offset of new rows, in radians."""
        if offset is None and self.offset == "":
            warn(
                "The model was fitted with an offset, and these predictions leave it out. "
                "Pass offset= for the new rows, or offset=0 if that is meant.",
                DataWarning,
            )
        offset = (self.offset or 0.0) if offset is None else offset
        if isinstance(offset, int | float | np.number):
            return float(self.unit.to_radians(offset))
        return self.unit.to_radians(to_numbers(per_row(table, offset, "offset")))


@dataclass(frozen=True, eq=False)
class Training:
    """The rows that a tree grows on. `theta` has had the offset taken off."""

    columns: FloatArray
    kinds: IntArray
    theta: FloatArray
    weights: FloatArray
    cluster: IntArray | None
    regressors: FloatArray

    def check(self, kinds: IntArray) -> None:
        """Refuse arrays that do not agree, before compiled code reads them."""
        rows = (self.theta.size,)
        layout = [(a.shape, a.dtype) for a in (self.columns, self.theta, self.weights)]
        sound = layout == [((len(kinds), *rows), float), (rows, float), (rows, float)]
        clustered = self.cluster is None or self.cluster.shape == rows
        if not (sound and clustered and rows[0] and np.array_equal(self.kinds, kinds)):
            raise InputError("The training rows do not fit the model. Fit or save it again.")

    def take(self, rows: IntArray) -> "Training":
        return Training(
            self.columns.take(rows, axis=1),
            self.kinds,
            self.theta[rows],
            self.weights[rows],
            None if self.cluster is None else self.cluster[rows],
            self.regressors[rows],
        )


def table_of(X: Any) -> tuple[pd.DataFrame, bool]:
    """X as a table, and whether its columns came with names."""
    if is_table(X) or (isinstance(X, Mapping) and not hasattr(X, "toarray")):
        table = as_table(X)
        if all(isinstance(name, str) for name in table.columns):
            return (table.rename(columns={"": "unnamed"}) if "" in table else table), True
    else:
        table = _array_as_table(X)
    return table.set_axis([f"x{j}" for j in range(table.shape[1])], axis=1), False


def _array_as_table(X: Any) -> pd.DataFrame:
    options = {"ensure_all_finite": False, "input_name": "X"}
    try:
        array = check_array(X, dtype=None, **options)
        if array.dtype.kind in "US":  # NumPy has turned the numbers beside the text into text.
            array = np.array(X, dtype=object)
        if array.dtype.kind == "O" and not any(isinstance(cell, str) for cell in array.flat):
            array = check_array(array, dtype=np.float64, **options)
    except ValueError as error:
        raise InputError(str(error)) from error
    return pd.DataFrame(array, copy=False).infer_objects()


def from_formula(formula: str, data: Any) -> Source:
    table = as_table(data)
    parsed = parse_formula(formula, table.columns)
    return Source(table, parsed.response, requests_in(parsed.parts[0]), formula)


def from_arrays(X: Any, y: Any, circular: Any, categorical: Any) -> Source:
    table, named = table_of(X)
    if not table.shape[1]:
        raise InputError("X has no columns. Pass at least one variable to split on.")
    if not isinstance(circular, Mapping | None):
        raise InputError(
            f"circular maps columns to periods, like {{'hour': 24}}; got {circular!r}."
        )
    requests = {resolve(name, table.columns): Request(quote(name)) for name in table.columns}
    for key in [categorical] if isinstance(categorical, str) else categorical or ():
        name = _column_named(key, table)
        requests[name] = Request(quote(name), "categorical")
    for key, period in (circular or {}).items():
        name = _column_named(key, table)
        requests[name] = Request(quote(name), "circular", as_unit(period))
    return Source(table, response_of(y, table), list(requests.values()), named=named)


def _column_named(key: Hashable, table: pd.DataFrame) -> Hashable:
    if isinstance(key, int | np.integer) and 0 <= key < table.shape[1]:
        return table.columns[key]
    return resolve(key, table.columns)


def response_of(y: Any, table: pd.DataFrame) -> pd.Series:
    """`y` on the table's index. As everywhere in scikit-learn, it is matched by position."""
    if y is None:
        raise InputError("This estimator requires y to be passed, but the target y is None.")
    name = getattr(y, "name", None)
    if not isinstance(y, pd.Series):
        try:
            y = pd.Series(column_or_1d(np.asarray(y), warn=True))
        except ValueError as error:
            raise InputError(str(error)) from error
    if len(y) != len(table):
        raise InputError(
            f"y has {plural(len(y), 'angle')} but X has {plural(len(table), 'row')}. "
            "Pass one angle for each row."
        )
    return y.set_axis(table.index).rename(name if isinstance(name, str) and name else "y")


def prepare(
    source: Source, rows: Rows, unit: UnitLike, offset: Any, *, wrap: bool, also: list[str]
) -> tuple[Schema, Training]:
    """Learn the variables from the chosen rows. `also` are further columns that the model reads."""
    variables, columns = learn_variables(source.requests, rows.table, wrap=wrap)
    names = source.table.columns
    offset_text = None
    if offset is not None:
        offset_text = quote_known(offset, names) if isinstance(offset, str) else ""
    read = [c for variable in variables for c in columns_in(variable.expression)]
    read += also + (columns_in(offset_text) if offset_text else [])
    response = source.response if isinstance(source.response, str) else quote(rows.response)
    schema = Schema(
        formula=source.formula or f"{response} ~ " + " + ".join(v.expression for v in variables),
        response=response,
        unit=as_unit(unit),
        variables=variables,
        inputs=tuple(dict.fromkeys(str(resolve(name, list(names))) for name in read)),
        named=source.named,
        offset=offset_text,
        wrap=bool(wrap),
        rows=rows.count,
    )
    theta = rows.theta if rows.offset is None else rows.theta - rows.offset
    none = np.empty((len(theta), 0))
    return schema, Training(columns, schema.kinds, theta, rows.weights, rows.cluster, none)


def warn_of_series(residuals: FloatArray) -> None:
    """Warn where neighbouring rows err alike, as those of an hourly series do."""
    x = np.sin(residuals[~np.isnan(residuals)], dtype=np.float32)
    if len(x) < 30 or (spread := float((x := x - x.mean()) @ x)) < 1e-9 * len(x):
        return
    correlation = float(x[1:] @ x[:-1]) / spread
    if correlation > max(0.35, 5 / np.sqrt(len(x))):
        warn(
            f"Residuals of neighbouring rows are correlated ({correlation:.2f}), as in a time "
            "series, so the model will take noise for pattern. Name blocks of rows that are "
            f"nearly independent, such as weeks, with {cure('cluster=', '--cluster')}.",
            DataWarning,
        )
