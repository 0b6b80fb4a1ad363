"""From what the user passes, a formula or X and y, to the terms that a tree splits on."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from circtrees.angles import as_unit
from circtrees.data import ModelInput, Part, columns_of, fold, quote, resolve, table_of
from circtrees.errors import DataWarning, InputError, plural, warn


@dataclass(frozen=True)
class Recipe:
    """What a formula function was told by name. A clone of its estimator fits by it again."""

    formula: str
    response: str
    terms: tuple[str, ...]
    per_row: dict[str, str | tuple[str, ...]]
    """Those of `weights`, `cluster`, `offset` and `subset` that were expressions."""

    def suits(self, table: pd.DataFrame) -> bool:
        """Whether the table is of the kind that the formula was written for."""
        return _holds(table, *self.terms) or _holds(table, self.response)

    def arguments(self, table: pd.DataFrame, given: dict[str, Any]) -> dict[str, Any]:
        """The per-row arguments given, and in place of the others those of the first fit."""
        arguments = dict(given)
        for name, text in self.per_row.items():
            if given.get(name) is None and _holds(
                table, *([text] if isinstance(text, str) else text)
            ):
                arguments[name] = text
            elif given.get(name) is None:
                warn(
                    f"The model was first fitted with {name}={text!r}, which X does not hold, so "
                    f"this fit has no {name}. Keep that column in X.",
                    DataWarning,
                )
        return arguments


def _holds(table: pd.DataFrame, *terms: str) -> bool:
    return {*map(fold, columns_of(*terms))} <= {*map(fold, table.columns)}


def split_terms(part: Part) -> tuple[str, ...]:
    """The variables of a tree's formula."""
    for term in part.terms:
        if len(term) > 1:
            raise InputError(
                f"A tree finds interactions by itself; write {' + '.join(term)} "
                f"in place of {':'.join(term)}."
            )
    if not part.terms:
        raise InputError("The formula has no variable to split on. List some after the '~'.")
    return tuple(part.factors)


def from_arrays(
    X: Any, y: Any, circular: Any, categorical: Any, recipe: Recipe | None
) -> ModelInput:
    """The input of `fit(X, y)`: the recipe's terms where they suit X, and else all its columns."""
    table, named = table_of(X)
    response = response_of(y, table)
    if recipe is not None and recipe.suits(table):
        return ModelInput(X, table, response, recipe.formula, splits=recipe.terms)
    if not table.shape[1]:
        raise InputError("X has no columns. Pass at least one variable to split on.")
    if not isinstance(circular, Mapping | None):
        raise InputError(
            f"circular maps columns to periods, like {{'hour': 24}}; got {circular!r}."
        )
    table = table if named else table.set_axis([f"x{j}" for j in range(table.shape[1])], axis=1)
    terms = {resolve(name, table.columns): quote(name) for name in table.columns}
    for key in [categorical] if isinstance(categorical, str) else categorical or ():
        name = _column_named(key, table)
        terms[name] = f"C({quote(name)})"
    for key, period in (circular or {}).items():
        name = _column_named(key, table)
        terms[name] = f"circular({quote(name)}, {as_unit(period).argument!r})"
    return ModelInput(X, table, response, splits=tuple(terms.values()), named=named)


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
        from sklearn.utils.validation import column_or_1d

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
