"""Categorical predictors: their levels, and the contrasts that turn them into columns."""

from collections import Counter
from collections.abc import Mapping
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np
import pandas as pd
from formulaic.transforms import contrasts as codings

from circtrees._types import FloatArray, IntArray
from circtrees.data.formula import _expression as expression
from circtrees.data.values._table import fold, level_name, place
from circtrees.errors import DataWarning, InputError, check_choice, listing, nearest, plural, warn

UNSEEN = "levels that the model has not seen"
_CODINGS: dict[str, Any] = {
    "treatment": codings.TreatmentContrasts,
    "sum": codings.SumContrasts,
    "helmert": codings.HelmertContrasts,
    "diff": codings.DiffContrasts,
    "poly": codings.PolyContrasts,
}


def is_text(level: str) -> bool:
    """Whether a level would be lost if its column were read as numbers or truth values."""
    try:
        return level_name(float(level)) != level
    except ValueError:
        return level not in ("True", "False")


def _key(level: str) -> object:
    """What two spellings of one level share: '01', '1.0' and 'TRUE', or 'De Bilt' and 'debilt'."""
    if ":" in (text := fold(level)):
        return tuple(map(_key, text.split(":")))
    try:
        number = Decimal({"true": "1", "false": "0"}.get(text, text))
    except InvalidOperation:
        return text.replace(" ", "").rstrip(".")
    # Python would read the label 1_2 as twelve.
    return number if number.is_finite() and "_" not in text else text


def warn_of_unseen(name: str, counts: Mapping[str, int], levels: tuple[str, ...]) -> None:
    """Count and name the levels of new rows that a tree has no branch for."""
    unseen = sorted(counts, key=lambda level: -counts[level])
    shown = ", ".join(f"{level[:60]!r} ({plural(counts[level], 'row')})" for level in unseen[:8])
    more = f" and {len(unseen) - 8:,} more" if len(unseen) > 8 else ""
    warn(
        f"{name!r} has {UNSEEN} in {plural(sum(counts.values()), 'row')}: {shown}{more}. "
        f"They are predicted as if it were missing.{nearest(unseen[0], levels)} "
        f"The model knows {listing(levels)}.",
        DataWarning,
    )


def match_levels(values: pd.Series, levels: tuple[str, ...]) -> IntArray:
    """Each row's place among the levels: -1 where it is missing, and one past the last if new.

    A value that is not a level as it is written takes the level that it spells in another way,
    if there is only one such.
    """
    codes, distinct = pd.factorize(values)
    exact = {level: place for place, level in enumerate(levels)}
    names = [level_name(value) for value in distinct]
    keys = [] if exact.keys() >= set(names) else [_key(level) for level in levels]
    counts = Counter(keys)
    alike = {key: place for place, key in enumerate(keys) if counts[key] == 1}
    places = [exact[n] if n in exact else alike.get(_key(n), len(levels)) for n in names]
    return np.array([*places, -1])[codes]


class Categorical:
    """`C(x)` or `ordered(x)`, with the options still as text. A column of labels has none."""

    def __init__(
        self, x: str, contrasts: str = "treatment", levels: str = "None", base: str = "None"
    ) -> None:
        self.inputs = (x,)
        call = expression.as_call(contrasts)
        self.coding = (call.name if call else contrasts).strip("'\"").removeprefix("contr.").lower()
        check_choice("contrasts", self.coding, _CODINGS)
        given = [*call.arguments, *call.options.values()] if call else []
        reference = expression.literal(given[0] if given else base)
        if len(given) > 1 or (reference is not None and self.coding != "treatment"):
            raise InputError("The one option of contrasts is the base level of 'treatment'.")
        self.base = None if reference is None else level_name(reference)
        self.order = expression.literal(levels)
        if not isinstance(self.order, list | tuple | None):
            raise InputError(f"levels must be a list, like ['low', 'high']; got {levels}.")

    def learn(self, values: pd.Series) -> tuple[str, ...]:
        """The levels that occur: in the order given, that of a pandas category, or sorted."""
        seen = list(dict.fromkeys(map(level_name, pd.factorize(values, sort=True)[1])))
        if self.order is not None:
            seen = [name for name in dict.fromkeys(map(level_name, self.order)) if name in seen]
            self.codes(values, tuple(seen))
        return tuple(seen)

    def codes(self, values: pd.Series, levels: tuple[str, ...]) -> IntArray:
        """`match_levels`, where a new level is an error."""
        codes = match_levels(values, levels)
        if (rows := codes == len(levels)).any():
            unseen = [level_name(value) for value in values[rows].unique()]
            raise InputError(
                f"{values.name!r} has levels that the model does not know: {listing(unseen)} "
                f"({plural(rows.sum(), 'row')}, first {place(values, int(rows.argmax()))})."
                f"{nearest(unseen[0], levels)} It knows {listing(levels)}. Recode those rows, or "
                "make the value missing."
            )
        return codes

    def _contrasts(self, levels: tuple[str, ...]) -> Any:
        if self.base is None:
            return _CODINGS[self.coding]()
        check_choice(f"The base level of {self.inputs[0]!r}", self.base, levels)
        return codings.TreatmentContrasts(self.base)

    def suffixes(self, levels: tuple[str, ...], full: bool) -> list[str]:
        """What follows the term's text in the name of each column."""
        if full:
            return [f"[{level}]" for level in levels]
        contrasts = self._contrasts(levels)
        form = contrasts.get_factor_format(list(levels), reduced_rank=True)
        fields = contrasts.get_coding_column_names(list(levels), reduced_rank=True)
        return [form.format(name="", field=field) for field in fields]

    def apply(self, codes: IntArray, levels: tuple[str, ...], full: bool) -> list[FloatArray]:
        """One column for each level if `full`, else one for each contrast."""
        coding = (
            np.eye(len(levels))
            if full
            else np.asarray(self._contrasts(levels).get_coding_matrix(list(levels)), dtype=float)
        )
        return [np.append(column, np.nan)[codes] for column in coding.T]
