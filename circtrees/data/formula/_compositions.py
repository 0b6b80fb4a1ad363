"""Terms for parts of a whole: the additive log-ratio and the alpha-transformation."""

import numpy as np
import pandas as pd
from scipy.linalg import helmert

from circtrees._types import FloatArray
from circtrees.data.formula import _expression as expression
from circtrees.data.formula._transforms import Transform, constant
from circtrees.data.values._convert import to_numbers
from circtrees.data.values._table import place
from circtrees.errors import InputError, check_number, plural


class LogRatio(Transform):
    """The additive log-ratio: the log of each part over the last."""

    takes_zero = False

    def __init__(self, *parts: str) -> None:
        if len(parts) < 2:
            raise InputError("A composition has at least two parts, as in alr(sand, silt, clay).")
        self.inputs = parts
        last = expression.label(parts[-1])
        self.suffixes = tuple(f"[{expression.label(part)}/{last}]" for part in parts[:-1])

    def read(self, values: pd.Series, wrap: bool) -> FloatArray:
        part = to_numbers(values)
        negative = part < 0
        bad = negative if negative.any() or self.takes_zero else part == 0
        if bad.any():
            cure = (
                "The parts of a composition are amounts or shares; correct those rows."
                if negative.any()
                else "Zero has no logarithm. Write alpha(a, b, c, alpha=0.5), which allows it."
            )
            raise InputError(
                f"The part {values.name!r} is {'negative' if negative.any() else 'zero'} in "
                f"{plural(int(bad.sum()), 'row')}, first {place(values, int(bad.argmax()))}. {cure}"
            )
        return part

    def apply(self, inputs: list[FloatArray], learned: FloatArray) -> list[FloatArray]:
        return [np.log(part) - np.log(inputs[-1]) for part in inputs[:-1]]


class Alpha(LogRatio):
    """The alpha-transformation. At alpha = 0 it is the isometric log-ratio."""

    def __init__(self, *parts: str, alpha: str = "0.5") -> None:
        if parts and not expression.columns_in(parts[-1]):
            parts, alpha = parts[:-1], parts[-1]
        super().__init__(*parts)
        self.alpha = check_number("alpha", constant(alpha), -1, 1)
        self.takes_zero = self.alpha > 0
        self._number_columns(len(parts) - 1)

    def apply(self, inputs: list[FloatArray], learned: FloatArray) -> list[FloatArray]:
        parts = np.array(inputs)
        if empty := np.count_nonzero(parts.sum(axis=0) == 0):
            raise InputError(
                f"All of {', '.join(self.inputs)} are zero in {plural(int(empty), 'row')}, so they "
                "have no shares. Leave those rows out."
            )
        if self.alpha == 0:
            return list(helmert(len(parts)) @ np.log(parts))
        powers = parts**self.alpha
        return list(helmert(len(parts)) @ (len(parts) * powers / powers.sum(axis=0)) / self.alpha)
