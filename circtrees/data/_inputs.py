"""What a user passes to a fit: a table or an array, and which columns play which part."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from circtrees.data._rows import names_several
from circtrees.data.formula._expression import quote_known
from circtrees.data.formula._parse import Group, Part, parse_formula
from circtrees.data.values._table import as_table, is_table
from circtrees.errors import InputError, cure

_CONSTANT = Part((), intercept=True)


@dataclass(frozen=True, eq=False)
class ModelInput:
    """The input of a fit, before any row is chosen."""

    data: Any
    """As it was passed."""
    table: pd.DataFrame
    response: str | pd.Series
    formula: str = ""
    parts: tuple[Part, ...] = ()
    """The right-hand sides that become matrices."""
    splits: tuple[str, ...] = ()
    """The terms that a tree splits on."""
    groups: tuple[Group, ...] = ()
    """The terms such as `(1 + x | site)`."""
    named: bool = True


def from_formula(
    formula: str, data: Any, most_parts: int = 1, *, groups: bool = False, cluster: Any = None
) -> ModelInput:
    """Read a formula for a table.

    `groups` says that the model takes terms like `(1 | site)`. Each column that `cluster` names
    is then one more of them.
    """
    table = as_table(data)
    parsed = parse_formula(formula, table.columns, most_parts)
    for group in parsed.groups:
        if not groups:
            raise InputError(
                f"Only a Bayesian regression ({cure('ct.bayes.regress', 'regress --method nuts')}) "
                f"fits {group.text}. To allow for these groups here, leave that term out and pass "
                + cure(f"cluster={group.by!r}.", f"--cluster {group.by}.")
            )
    terms, parts = [*parsed.groups], parsed.parts
    for name in cluster_names(cluster, table):
        by = quote_known(name, table.columns)
        if not any(term.by == by and term.effects.intercept and not term.part for term in terms):
            terms.append(Group(f"(1 | {by})", _CONSTANT, by, 0))
    # A lone constant after the bar is the model without the bar.
    if parts[1:] == (_CONSTANT,) and not any(term.part for term in terms):
        parts = parts[:1]
    distinct = {replace(term, text=""): term for term in terms}.values()
    return ModelInput(data, table, parsed.response, formula, parts, groups=tuple(distinct))


def cluster_names(cluster: Any, table: pd.DataFrame) -> list[str]:
    """The columns or expressions that `cluster` names; none if it holds the labels themselves."""
    if isinstance(cluster, str):
        return [cluster]
    return list(cluster) if names_several(cluster, table) else []


def table_of(X: Any) -> tuple[pd.DataFrame, bool]:
    """A table or an array as a table, and whether its columns came with names."""
    if is_table(X) or (isinstance(X, Mapping | str | os.PathLike) and not hasattr(X, "toarray")):
        table = as_table(X)
        named = all(isinstance(name, str) for name in table.columns)
        return table.rename(columns={"": "unnamed"}) if "" in table else table, named
    from sklearn.utils.validation import check_array

    options = {"ensure_all_finite": False, "input_name": "X"}
    try:
        array = check_array(X, dtype=None, **options)
        if array.dtype.kind in "US":  # NumPy has turned the numbers beside the text into text.
            array = np.array(X, dtype=object)
        if array.dtype.kind == "O" and not any(isinstance(cell, str) for cell in array.flat):
            array = check_array(array, dtype=np.float64, **options)
    except ValueError as error:
        raise InputError(str(error)) from error
    return pd.DataFrame(array, copy=False).infer_objects(), False


def beside(data: Any, values: Any) -> Any:
    """A per-row argument. Beside data whose rows have no labels, it is matched by position."""
    columns = data.values() if isinstance(data, dict) else [data]
    labelled = any(isinstance(column, pd.DataFrame | pd.Series) for column in columns)
    indexed = isinstance(values, pd.Series | pd.DataFrame)
    return values.reset_index(drop=True) if indexed and not labelled else values
