"""What a fit keeps of its rows: enough for residuals, pictures and comparisons."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from circtrees._types import FloatArray, IntArray
from circtrees.data import Design, Rows, Transform, column, columns_in, is_numbering, quote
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
    """Angles are radians."""

    theta: FloatArray
    weights: FloatArray
    """One for each row, or a single one for all."""
    fitted: Family
    predictors: dict[str, Any]
    """The columns at `shown_rows`: an array of numbers, or a tuple of labels."""
    cluster: IntArray | None
    """Numbered from 0."""

    def __post_init__(self) -> None:
        shape, shown = np.shape(self.theta), len(shown_rows(np.size(self.theta)))
        sound = len(shape) == 1 and np.shape(self.weights) in (shape, (1,))
        sound = sound and self.fitted.shape == shape
        if self.cluster is not None:
            sound = sound and self.cluster.shape == shape and is_numbering(self.cluster)
        if not sound or any(len(values) != shown for values in self.predictors.values()):
            raise InputError("The training rows of a regression do not match each other.")
        self.theta.flags.writeable = self.weights.flags.writeable = False

    @property
    def row_weights(self) -> FloatArray:
        return np.broadcast_to(self.weights, self.theta.shape)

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


def keep(rows: Rows, fitted: Family, designs: Sequence[Design]) -> FittedRows:
    """Copies, so that the fit does not change when the user's table does."""
    weights = rows.weights[:1] if np.ptp(rows.weights) == 0 else rows.weights
    kept = kept_predictors(rows, designs)
    return FittedRows(np.array(rows.theta), np.array(weights), fitted, kept, rows.cluster)
