"""What a fit keeps of its rows: enough for residuals, pictures and comparisons."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from circtrees._types import FloatArray
from circtrees.data import (
    Dependence,
    Design,
    Rows,
    Transform,
    column,
    columns_in,
    quote,
)
from circtrees.errors import InputError
from circtrees.families import Family

_SHOWN = 2_000
_GOLDEN = np.sort(np.arange(_SHOWN) * (5**0.5 - 1) / 2 % 1)


@functools.lru_cache(maxsize=1)
def shown_rows(n: int) -> Any:
    """The rows whose predictors are kept. The golden ratio is out of step with any cycle."""
    if n <= _SHOWN:
        return np.arange(n)
    return np.unique((_GOLDEN * n).astype(int))


@dataclass(frozen=True, eq=False)
class FittedRows:
    """Each row of a regression, beside its fitted distribution."""

    dependence: Dependence
    fitted: Family
    predictors: dict[str, Any]
    """The columns at `shown_rows`: an array of numbers, or a tuple of labels."""

    def __post_init__(self) -> None:
        shown = len(shown_rows(n := self.theta.size))
        self.dependence.check(n)
        if self.fitted.shape != (n,) or any(len(x) != shown for x in self.predictors.values()):
            raise InputError("The training rows of a regression do not match each other.")

    @property
    def theta(self) -> FloatArray:
        return self.dependence.theta

    def table(self) -> pd.DataFrame:
        """The kept predictors."""
        return kept_table(self.predictors, len(self.theta))


def kept_table(predictors: dict[str, Any], n: int) -> pd.DataFrame:
    """What `kept_predictors` kept of `n` rows."""
    index = pd.RangeIndex(len(shown_rows(n)))
    return pd.DataFrame({k: pd.Series(v) for k, v in predictors.items()}, index=index)


def _storable(table: pd.DataFrame, name: str, designs: Sequence[Design]) -> Any:
    values, shown = column(table, name), shown_rows(len(table))
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "biuf":
        return values.to_numpy()[shown]
    values = values.iloc[shown]
    factors = [
        f for d in designs for f in d.factors if any(name in columns_in(t) for t in f.coder.inputs)
    ]
    coders = [
        f.coder for f in factors if isinstance(f.coder, Transform) and quote(name) in f.coder.inputs
    ]
    dated = any(factor.origin is not None for factor in factors)
    if not dated and len(coders) == len(factors) and len({coder.unit for coder in coders}) == 1:
        return np.array(coders[0].read(values, wrap=True))
    plain = (value.item() if isinstance(value, np.generic) else value for value in values)
    return tuple(
        value if isinstance(value, str | int | float) else None if pd.isna(value) else str(value)
        for value in plain
    )


def kept_predictors(rows: Rows, designs: Sequence[Design]) -> dict[str, Any]:
    """The columns that the designs read, at `shown_rows`, in a form that can be saved."""
    names = dict.fromkeys(name for design in designs for name in design.columns)
    return {name: _storable(rows.table, name, designs) for name in names}
