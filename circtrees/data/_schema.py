"""All that a model remembers about its input, and the one way from new rows to numbers."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from circtrees._types import FloatArray
from circtrees.angles import Unit, UnitLike, as_unit
from circtrees.data._inputs import ModelInput, beside, table_of
from circtrees.data._memory import ColumnMemory, as_remembered, learn_memory, warn_of_calms
from circtrees.data._rows import RowCount, Rows, per_row, select_rows
from circtrees.data.formula._design import Design, learn_design
from circtrees.data.formula._expression import columns_in, evaluate, label, quote, quote_known
from circtrees.data.formula._levels import is_text, warn_of_unseen
from circtrees.data.formula._terms import read_term
from circtrees.data.formula._variables import Variable, columns_of, learn_group, learn_split
from circtrees.data.values._convert import to_angles, with_codes_read
from circtrees.data.values._table import fold, resolve
from circtrees.errors import DataWarning, InputError, listing, warn


@dataclass(frozen=True, eq=False)
class GroupTerm:
    """The effects that each level of `by` has for itself, in the design with the index `part`."""

    by: Variable
    effects: Design
    part: int
    correlated: bool


@dataclass(frozen=True, eq=False)
class Schema:
    """Trees, forests, regressions and posteriors read new rows through this alone."""

    formula: str
    response: str
    """The response as an expression."""
    unit: Unit
    variables: tuple[Variable, ...]
    """What a tree splits on."""
    designs: tuple[Design, ...]
    """The right-hand sides that become matrices."""
    groups: tuple[GroupTerm, ...]
    offset: str | None
    """The offset as an expression; empty if it was given as values; None if there was none."""
    inputs: tuple[str, ...]
    """The columns that prediction reads, in the order that an array must have them."""
    named: bool
    wrap: bool
    rows: RowCount
    memory: tuple[ColumnMemory, ...] = ()
    """How the inputs were read, for those that have codes, dates or a time zone."""

    @property
    def _every(self) -> tuple[Variable, ...]:
        designs = (*self.designs, *(term.effects for term in self.groups))
        groups = (term.by for term in self.groups)
        return (*self.variables, *groups, *(f for d in designs for f in d.factors))

    @functools.cached_property
    def _numeric_columns(self) -> list[str]:
        plain = (v for v in self._every if v.kind == "numeric" and v.unit is None)
        return [v.name for v in plain if v.name in columns_in(v.expression)]

    @functools.cached_property
    def text_columns(self) -> list[str]:
        """The columns that must stay text when read, lest a level such as '01' or 'M' be lost."""
        labels = (variable for variable in self._every if any(map(is_text, variable.levels)))
        return [v.name for v in labels if v.name in columns_in(v.expression)]

    def table(self, X: Any, model: str = "the model") -> pd.DataFrame:
        """New rows as a table, with their codes, dates and times read as in training."""
        table = as_remembered(self.match(X, model), self.memory)
        warn_of_calms(table, self._numeric_columns, count=False)
        return table

    def match(self, X: Any, model: str = "the model") -> pd.DataFrame:
        """The columns of new rows: by name where both sides have names, and else by position."""
        table, named = table_of(X)
        known = named or not self.inputs or {*map(fold, self.inputs)} & {*map(fold, table.columns)}
        if self.named and known:
            return table
        if table.shape[1] != len(self.inputs):
            raise InputError(
                f"X has {table.shape[1]} features, but {model} is expecting "
                f"{len(self.inputs)} features as input: {listing(self.inputs)}."
            )
        return table.set_axis(self.inputs, axis=1)

    def read(
        self, X: Any, offset: Any = None, model: str = "the model", *, strict: bool = True
    ) -> tuple[pd.DataFrame, FloatArray]:
        """New rows as a table, and their offsets in radians: those given, or else the model's own.

        Offsets that were fitted as values must be given again. Unless `strict`, their lack is only
        a warning, since scikit-learn's scorers cannot pass them.
        """
        table = self.table(X, model)
        if offset is None and self.offset == "":
            if strict:
                raise InputError(
                    "The fit's offset was given as values, so new rows need theirs: pass offset=, "
                    "or fit with the name of a column."
                )
            warn(
                "The model was fitted with an offset, and these predictions leave it out. "
                "Pass offset= for the new rows, or offset=0 if that is meant.",
                DataWarning,
            )
        if offset is None and not self.offset:
            return table, np.zeros(len(table))
        given: Any = self.offset if offset is None else beside(X, offset)
        if np.ndim(given) == 0 and not isinstance(given, str):
            given = np.full(len(table), given)
        angles = to_angles(per_row(table, given, "offset"), self.unit, wrap=True)
        return table, self.unit.to_radians(angles)

    def values(self, table: pd.DataFrame) -> FloatArray:
        """The variables to split on, as (variables, rows)."""
        values = np.empty((len(self.variables), len(table)))
        for variable, out in zip(self.variables, values, strict=True):
            column = evaluate(variable.expression, table)
            out[:] = variable.values(column, self.wrap)
            if variable.is_factor and np.isinf(out).any():
                warn_of_unseen(variable.name, variable.unseen(table), variable.levels)
        return values

    def angles(self, table: pd.DataFrame) -> FloatArray:
        """The predictors in radians, as (predictors, rows), of a design of circular terms alone."""
        columns = (
            (f.unit or self.unit, evaluate(f.expression, table)) for f in self.designs[0].factors
        )
        return np.array([u.to_radians(to_angles(x, u, wrap=self.wrap)) for u, x in columns])

    def matrix(self, table: pd.DataFrame, part: int = 0, *, intercept: bool = True) -> FloatArray:
        """The columns of one of the designs."""
        return self.designs[part].matrix(table, intercept=intercept, wrap=self.wrap)


def learn_schema(
    source: ModelInput, unit: UnitLike, *, wrap: bool, **options: Any
) -> tuple[Schema, Rows, FloatArray]:
    """Choose the rows by the `options` of `select_rows`, and learn the terms from them.

    The third result is `schema.values` of those rows. A row may lack a variable to split on, but
    nothing else that the model reads.
    """
    unit, names = as_unit(unit), source.table.columns
    options = {name: beside(source.data, given) for name, given in options.items()}
    parts = (*source.parts, *(term.effects for term in source.groups))
    regressors = [term for part in parts for term in part.factors]
    groups = [term.by for term in source.groups]
    needed = (text for term in (*regressors, *groups) for text in read_term(term).inputs)
    offset = options.get("offset")
    if offset is not None:
        offset = quote_known(offset, names) if isinstance(offset, str) else ""
    read = columns_of(*source.splits, *regressors, *filter(None, [offset]), *groups)
    inputs = tuple(dict.fromkeys(str(resolve(name, names)) for name in read))
    bare = (label(term) for term in (*source.splits, *regressors))
    texts = {fold(name) for name, dtype in source.table.dtypes.items() if dtype.kind == "O"}
    table = with_codes_read(source.table, (name for name in bare if fold(name) in texts))
    rows = select_rows(
        table, source.response, unit, needed=dict.fromkeys(needed), wrap=wrap, **options
    )
    variables, values = _learn_splits(source.splits, rows.table, wrap)
    response = source.response if isinstance(source.response, str) else quote(rows.response)
    learn = functools.partial(learn_design, table=rows.table, weights=rows.weights, wrap=wrap)
    schema = Schema(
        formula=source.formula or f"{response} ~ " + " + ".join(v.expression for v in variables),
        response=response,
        unit=unit,
        variables=variables,
        designs=tuple(map(learn, source.parts)),
        groups=tuple(
            GroupTerm(learn_group(g.by, rows.table), learn(g.effects), g.part, g.correlated)
            for g in source.groups
        ),
        offset=offset,
        inputs=inputs,
        named=source.named,
        wrap=bool(wrap),
        rows=rows.count,
    )
    warn_of_calms(source.table, schema._numeric_columns)
    labels = [variable.name for variable in schema._every if variable.is_factor]
    return replace(schema, memory=learn_memory(source.table, inputs, labels)), rows, values


def _learn_splits(
    terms: Sequence[str], table: pd.DataFrame, wrap: bool
) -> tuple[tuple[Variable, ...], FloatArray]:
    variables: dict[str, Variable] = {}
    values = np.empty((len(terms), len(table)))
    for term, out in zip(terms, values, strict=True):
        variable, out[:] = learn_split(term, table, wrap)
        if variables.setdefault(variable.name, variable) is not variable:
            raise InputError(
                f"{variable.name!r} is in the formula twice. Keep one, or copy the column."
            )
    return tuple(variables.values()), values
