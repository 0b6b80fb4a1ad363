"""Group-level intercepts: each group turns its rows' distributions by an angle of its own."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from circtrees._types import FloatArray, IntArray
from circtrees.bayes.models._pooling import Pool
from circtrees.bayes.models._spec import Draws
from circtrees.data import as_known, evaluate, level_name
from circtrees.errors import InputError, listing

_QUOTED = r"`[^`]*`|'[^']*'|\"[^\"]*\""
_TERM = re.compile(rf"{_QUOTED}|([+~])\s*\(([^()|`]*)\|\s*(`[^`]*`|[^()|`]*)\s*\)")
_GOLDEN = (5**0.5 - 1) / 2


def split_groups(formula: str) -> tuple[str, list[str]]:
    """A formula without its terms like `(1 | site)`, and the column of each."""
    columns: list[str] = []

    def take(match: re.Match[str]) -> str:
        if match[1] is None:
            return match[0]
        before = re.sub(rf"{_QUOTED}|\([^()]*\)", "", formula[: match.start()])
        if match[2].strip() != "1" or "|" in before or not match[3].strip():
            raise InputError(
                f"Cannot fit {match[0][1:].strip()!r}: a group may have its own intercept in the "
                "direction only. Write (1 | column) before any '|', or build the model in PyMC."
            )
        columns.append(match[3].strip())
        return "~ 1" if match[1] == "~" else ""

    return (_TERM.sub(take, formula) if isinstance(formula, str) else formula), columns


@dataclass(frozen=True, eq=False)
class Grouping:
    """One way of grouping the rows."""

    name: str
    expression: str
    """Empty where the labels were given as values."""
    levels: tuple[str, ...]
    pool: Pool

    def __post_init__(self) -> None:
        if len(self.levels) != len(self.pool.estimates):
            raise InputError(f"The levels of {self.name!r} do not match their effects.")

    def codes(self, table: pd.DataFrame) -> IntArray:
        """Each row's level: -1 where it is missing, and one past the last where it is new."""
        if not self.expression:
            return np.full(len(table), len(self.levels))
        codes, distinct = pd.factorize(evaluate(self.expression, table))
        place = {level: i for i, level in enumerate(self.levels)}
        names = map(level_name, distinct)
        known = [place.get(n, place.get(as_known(n, ()), len(place))) for n in names]
        return np.array([*known, -1])[codes]

    def turns(self, draws: Draws, codes: IntArray, order: int) -> FloatArray:
        """Rows by draws. A new group takes evenly spread quantiles of the groups' distribution."""
        sd = draws[f"sd_{self.name}"]
        spread = np.argsort(np.arange(len(sd)) * _GOLDEN * (order + 1) % 1)
        new = sd * ndtri((spread + 0.5) / len(sd))
        return np.vstack([draws[f"u_{self.name}"].T, new, np.nan * sd])[codes]


def learn_levels(values: pd.Series, taken: list[str]) -> tuple[str, tuple[str, ...], IntArray]:
    """A name that can be a variable's, the levels, and each row's code."""
    codes, distinct = pd.factorize(values, sort=True)
    merged, levels = pd.factorize(np.array([level_name(value) for value in distinct], dtype=object))
    if len(levels) < 2:
        raise InputError(
            f"{values.name!r} is {listing(levels)} in every row used, so there are no groups to "
            "compare. Leave it out."
        )
    name = re.sub(r"[\W_]+", "_", str(values.name)).strip("_") or "group"
    if name in taken:
        raise InputError(f"The rows are grouped by {name!r} twice. Name it once.")
    return name, tuple(levels), merged[codes]
