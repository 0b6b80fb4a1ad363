"""Choose the rows of a fit, and count those left out by cause."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from circtrees._types import BoolArray, FloatArray, IntArray
from circtrees.angles import Unit
from circtrees.data.dependence._dependence import Dependence
from circtrees.data.dependence._nesting import outer_clusters
from circtrees.data.dependence._rounding import are_counts
from circtrees.data.formula._expression import columns_in, evaluate, quote_known
from circtrees.data.values._convert import is_missing, to_angles, to_numbers
from circtrees.data.values._table import as_series, place
from circtrees.data.values._warnings import warn_of_unit
from circtrees.errors import DataWarning, InputError, check_choice, cure, plural, warn

_NAME = r"(`[^`]+`|[^\W\d][\w.]*)"


@dataclass(frozen=True)
class RowCount:
    """How many rows a fit used, and how many it left out for each cause."""

    used: int
    omitted: dict[str, int]

    def __str__(self) -> str:
        causes = ", ".join(f"{count:,} {cause}" for cause, count in self.omitted.items())
        return plural(self.used, "row") + (f"; left out: {causes}" if causes else "")


@dataclass(frozen=True, eq=False, kw_only=True)
class Rows(Dependence):
    """The rows of a fit. Clusters are numbered in the sorted order of their labels."""

    table: pd.DataFrame
    positions: IntArray
    """Where each row stood in the table that was passed."""
    response: str
    offset: FloatArray | None
    count: RowCount


def per_row(table: pd.DataFrame, given: Any, name: str) -> pd.Series:
    """An argument that is a column's name, an expression, or one value for each row."""
    if isinstance(given, str):
        return evaluate(quote_known(given, table.columns), table)
    values = as_series(given, name)
    if len(values) != len(table):
        raise InputError(
            f"{name} has {plural(len(values), 'value')} but the data has "
            f"{plural(len(table), 'row')}. Pass one for each row, or a column's name."
        )
    # A column of the same rows in another order is matched by label, as pandas would.
    shuffled = isinstance(given, pd.Series) and not values.index.equals(table.index)
    if shuffled and table.index.is_unique and table.index.isin(values.index).all():
        return values.reindex(table.index)
    return values.set_axis(table.index)


def labels_of(table: pd.DataFrame, given: Any, name: str) -> pd.Series:
    """`per_row` for the labels of groups, which a sum would run together."""
    labels = per_row(table, given, name)
    if isinstance(given, str) and labels.dtype.kind in "biuf":
        text = quote_known(given, table.columns)
        columns = columns_in(text)
        if len(columns) > 1 and re.fullmatch(rf"\s*{_NAME}(\s*[+*]\s*{_NAME})+\s*", text):
            how = cure(f"cluster={list(columns)}", " ".join(f"--cluster {c}" for c in columns))
            warn(
                f"{name}={given!r} is arithmetic: it adds or multiplies the numbers, so different "
                "groups can get one label. For several groupings, "
                + (f"pass {how}." if name == "cluster" else "make a column that names each pair."),
                DataWarning,
            )
    return labels


def names_several(given: Any, table: pd.DataFrame) -> bool:
    """Whether an argument is a list of the table's columns, and not a label for each row."""
    listed = isinstance(given, list | tuple) and 0 < len(given) <= table.shape[1]
    return listed and len(given) != len(table) and all(isinstance(one, str) for one in given)


def cluster_labels(table: pd.DataFrame, given: Any) -> list[pd.Series]:
    """One grouping or several: names in a list, or the columns of a table or an array."""
    if isinstance(given, np.ndarray) and given.ndim == 2:
        given = pd.DataFrame(given).add_prefix("cluster ")
        return [per_row(table, own.to_numpy(), "cluster").rename(k) for k, own in given.items()]
    if isinstance(given, pd.DataFrame):
        return [per_row(table, own, "cluster") for _, own in given.items()]
    each = given if names_several(given, table) else [] if given is None else [given]
    return [labels_of(table, own, "cluster") for own in each]


def in_subset(table: pd.DataFrame, subset: Any) -> BoolArray:
    """Which rows meet a condition. One that cannot be told, for want of a value, does not."""
    chosen = per_row(table, subset, "subset")
    if len(chosen) and pd.api.types.infer_dtype(chosen) != "boolean":
        raise InputError(
            f"{cure('subset', '--where')} must be true or false in each row, like 'speed > 0'; "
            f"got {chosen.dtype} values."
        )
    return chosen.to_numpy(dtype=bool, na_value=False)


def _checked_weights(values: pd.Series) -> FloatArray:
    weights = to_numbers(values)
    negative = weights < 0
    if negative.any():
        first, count = int(negative.argmax()), int(negative.sum())
        raise InputError(
            f"Weights count rows, so they cannot be negative, but {values.name!r} is "
            f"{weights[first]:g} {place(values, first)} ({plural(count, 'such row')}). "
            "Use 0 to leave a row out."
        )
    return weights


def select_rows(
    table: pd.DataFrame,
    response: str | pd.Series,
    unit: Unit,
    *,
    needed: Iterable[str | pd.Series] = (),
    weights: Any = None,
    weight_type: str | None = "frequency",
    cluster: Any = None,
    offset: Any = None,
    subset: Any = None,
    missing: str = "drop",
    wrap: bool = False,
    crossed: bool = False,
    names_piles: bool = False,
) -> Rows:
    """Apply `subset`, convert the response, and drop or refuse rows that lack something.

    `response` is an expression, or the values themselves on the table's index. `needed` lists
    the other such things that a row cannot do without. Rows outside the subset are never checked.
    `crossed` says that the method allows for two crossed clusterings. `names_piles` is as in
    `warn_of_unit`.
    """
    check_choice("missing", missing, ("drop", "raise"))
    check_choice(cure("weight_type", "--weight-type"), weight_type, (None, "frequency", "sampling"))
    extras = {"weights": weights, "offset": offset}
    given = {k: per_row(table, v, k) for k, v in extras.items() if v is not None}
    given["response"] = evaluate(response, table) if isinstance(response, str) else response
    positions, groupings = np.arange(len(table)), cluster_labels(table, cluster)
    omitted: dict[str, int] = {}
    if subset is not None:
        inside = in_subset(table, subset)
        cause = f"not meeting {subset}" if isinstance(subset, str) else "outside the subset"
        omitted[cause] = int((~inside).sum())
        table, positions = table[inside], positions[inside]
        given = {key: values[inside] for key, values in given.items()}

    angles = to_angles(given["response"], unit, wrap=wrap)
    warn_of_unit(given["response"], angles, unit, names_piles)
    theta = unit.to_radians(angles)
    weight = _checked_weights(given["weights"]) if "weights" in given else np.ones(len(table))
    shift = None
    gaps = [(given["response"].name, np.isnan(theta))]
    if "weights" in given:
        gaps.append((given["weights"].name, np.isnan(weight)))
    gaps += [(labels.name, labels.isna().to_numpy()[positions]) for labels in groupings]
    if "offset" in given:
        shift = unit.to_radians(to_angles(given["offset"], unit, wrap=True))
        gaps.append((given["offset"].name, np.isnan(shift)))
    others = (evaluate(x, table) if isinstance(x, str) else x.iloc[positions] for x in needed)
    gaps += [(values.name, is_missing(values)) for values in others]

    keep = np.ones(len(table), dtype=bool)
    for name, gap in gaps:
        if not (lost := int(np.count_nonzero(gap & keep))):
            continue
        if missing == "raise":
            raise InputError(
                f"{name!r} is missing in {plural(lost, 'row')}, first "
                f"{place(table, int(gap.argmax()))}. Fill them in, or pass missing='drop'."
            )
        omitted[f"missing {name}"] = lost
        keep &= ~gap
    omitted["with zero weight"] = int(np.count_nonzero(keep & (weight == 0)))
    keep &= weight != 0

    count = RowCount(int(keep.sum()), {cause: n for cause, n in omitted.items() if n})
    if not count.used:
        raise InputError(f"There is nothing to fit: {count}. Pass at least one row with an angle.")
    rows: Any = slice(None) if keep.all() else keep
    weight, sampling = weight[rows], weight_type == "sampling" and "weights" in given
    if weight_type is None and "weights" in given and not are_counts(weight):
        option = cure("weight_type={!r}", "--weight-type {}").format
        warn(
            f"{given['weights'].name!r} holds fractions, and has no type. If these are survey "
            "weights, wind speeds or the like, tests and errors may be wrong: pass "
            f"{option('sampling')}. If they count repeated rows, pass {option('frequency')}.",
            DataWarning,
        )
    used = [own if count.used == len(own) else own.iloc[positions[rows]] for own in groupings]
    first, second, *_ = *outer_clusters(used, 1 + crossed), None, None
    return Rows(
        table=table if keep.all() else table[keep],
        positions=positions[rows],
        response=str(gaps[0][0]),
        theta=theta[rows],
        weights=weight / weight.mean() if sampling else weight.copy(),
        cluster=first,
        crossed=second,
        offset=None if shift is None else shift[rows],
        count=count,
        sampling=sampling,
    )
