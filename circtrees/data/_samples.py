"""Samples as users pass them: values or columns of `data`, one by one or split by `by`."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from circtrees._types import FloatArray, IntArray
from circtrees.angles import Unit
from circtrees.data._inputs import beside
from circtrees.data._rows import (
    RowCount,
    Rows,
    cluster_labels,
    in_subset,
    labels_of,
    per_row,
    select_rows,
)
from circtrees.data.dependence._dependence import SERIES_ROWS
from circtrees.data.dependence._nesting import outer_clusters
from circtrees.data.dependence._series import from_mean, is_sorted, series_notes
from circtrees.data.values._table import as_series, as_table, level_name
from circtrees.errors import InputError, Note, cure, listing

_PER_ROW = ("weights", "cluster", "subset")


@dataclass(frozen=True, eq=False)
class Groups:
    """Rows, and the group of each. A cluster may have rows in several groups."""

    rows: Rows
    codes: IntArray
    labels: pd.Index

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(level_name(label) for label in self.labels)

    @cached_property
    def sizes(self) -> FloatArray:
        """The weight of each group."""
        return np.bincount(self.codes, self.rows.weights).astype(float)

    @cached_property
    def _members(self) -> list[IntArray]:
        return members(self.codes) if len(self.labels) > 1 else [np.arange(len(self.codes))]

    @cached_property
    def samples(self) -> list[Rows]:
        """The angles, weights and clusters of each group."""
        if len(self.labels) == 1:
            return [self.rows]
        cluster = self.rows.cluster
        return [
            replace(
                self.rows,
                theta=self.rows.theta[own],
                weights=self.rows.weights[own],
                cluster=None if cluster is None else pd.factorize(cluster[own])[0],
                count=RowCount(len(own), {}),
            )
            for own in self._members
        ]

    def dependence_notes(self) -> list[Note]:
        """Where the rows, or those of a group, hold less than their number suggests."""
        named = zip(self.names, self.samples, strict=True) if len(self.labels) > 1 else ()
        few = (note for name, sample in named for note in sample.few_units_notes(name, sides=2))
        return [*few, *self.rows.few_units_notes(), *self._series_notes()]

    def _series_notes(self) -> list[Note]:
        """One check of all the groups in turn, so that many of them give no more false alarms."""
        most = max(SERIES_ROWS // len(self.labels), 100)
        parts = [(self.rows.theta[own[:most]], own[:most]) for own in self._members]
        if not (parts := [(theta, own) for theta, own in parts if not is_sorted(theta)]):
            return []
        residuals = np.concatenate([from_mean(theta) for theta, _ in parts])
        cluster = self.rows.cluster
        if cluster is not None:
            cluster = cluster[np.concatenate([own for _, own in parts])]
        return series_notes(residuals, cluster, len(self.codes))


def members(codes: IntArray) -> list[IntArray]:
    """The positions that hold each code, in rising order."""
    counts = np.bincount(codes)
    # NumPy sorts short integers in linear time.
    order = np.argsort(codes.astype(np.min_scalar_type(len(counts))), kind="stable")
    return np.split(order, np.cumsum(counts)[:-1])


def sample_table(
    angles: Any, data: Any, name: str, **others: Any
) -> tuple[pd.DataFrame, pd.Series]:
    """The table in which names are looked up, and the angles on its index.

    With no `data` the table has no columns, and the `others` must be values too.
    """
    if data is not None:
        table = as_table(data)
        return table, per_row(table, beside(data, angles), name)
    for key, value in {name: angles, **others}.items():
        if np.isscalar(value):
            raise InputError(
                f"{key} takes a value for each row, and got {value!r}. Pass the values "
                "themselves, such as df['column'], not their name; or pass their table as data=."
            )
    values = as_series(angles, name)
    return pd.DataFrame(index=values.index), values


def _matched(data: Any, options: dict[str, Any]) -> dict[str, Any]:
    return options if data is None else {k: beside(data, v) for k, v in options.items()}


def read_sample(angles: Any, unit: Unit, data: Any = None, **options: Any) -> Rows:
    """One sample. `options` are those of `select_rows`."""
    return read_groups([angles], None, unit, data, **options).rows


def read_groups(
    samples: Sequence[Any],
    by: Any,
    unit: Unit,
    data: Any = None,
    *,
    allow_empty: bool = False,
    **options: Any,
) -> Groups:
    """One sample, which `by` may split, or several. `options` are those of `select_rows`.

    A level of `by` with no row that can be used is an error, unless `allow_empty`.
    """
    if not samples:
        raise InputError("There are no angles. Pass samples such as df['direction'].")
    if len(samples) > 1:
        if by is not None:
            raise InputError("by splits one sample. Pass several samples, or one sample and by.")
        return _stacked(samples, unit, data, options)
    named = {name: options.get(name) for name in _PER_ROW}
    table, values = sample_table(samples[0], data, "angles", by=by, **named)
    options = _matched(data, options)
    if by is None:
        rows = select_rows(table, values, unit, **options)
        return Groups(rows, np.zeros(len(rows.theta), dtype=np.intp), pd.Index([rows.response]))
    labels = labels_of(table, _matched(data, {"by": by})["by"], "by")
    labels = labels.rename("group") if labels.name == "by" and not isinstance(by, str) else labels
    rows = select_rows(table, values, unit, needed=[labels], **options)
    whole, subset = len(rows.theta) == len(labels), options.get("subset")
    codes, found = pd.factorize(labels if whole else labels.iloc[rows.positions], sort=True)
    groups = Groups(_balanced(rows, codes), codes, pd.Index(list(found), name=labels.name))
    if len(set(groups.names)) < len(found):
        raise InputError("Some group labels differ only in type, as 1 and '1' do. Use one type.")
    if allow_empty:
        return groups
    if subset is None and isinstance(labels.dtype, pd.CategoricalDtype):
        _check_none_empty(labels.cat.categories, groups)
    elif not whole:
        asked = labels if subset is None else labels[in_subset(table, subset)]
        _check_none_empty(asked.dropna().unique(), groups)
    return groups


def _check_none_empty(asked: Any, groups: Groups) -> None:
    if empty := [level_name(label) for label in asked if label not in groups.labels]:
        how = cure("subset=, or by.cat.remove_unused_categories()", "--where")
        raise InputError(
            f"There is an empty group: no row of {listing(empty)} has an angle that can be used "
            f"({groups.rows.count}). Leave it out with {how}."
        )


def _balanced(rows: Rows, codes: IntArray) -> Rows:
    """Make sampling weights average one in each group, since their scale says nothing."""
    if not rows.sampling:
        return rows
    means = np.bincount(codes, rows.weights) / np.bincount(codes)
    return replace(rows, weights=rows.weights / means[codes])


def _one_each(name: str, given: Any, count: int) -> Sequence[Any]:
    """A per-row argument of several samples, as a list with an entry for each sample."""
    names = isinstance(given, list | tuple) and all(isinstance(one, str) for one in given)
    if given is None or isinstance(given, str) or (names and name == "cluster"):
        return [given] * count
    if not isinstance(given, list | tuple) or len(given) != count:
        raise InputError(
            f"With {count} samples, {name} must be a list of {count} arrays, or a column of data=."
        )
    return given


def _stacked(samples: Sequence[Any], unit: Unit, data: Any, options: dict[str, Any]) -> Groups:
    each = {name: _one_each(name, options.get(name), len(samples)) for name in _PER_ROW}
    parts, clusters = list[Rows](), list[list[pd.Series]]()
    for i, sample in enumerate(samples):
        own = _matched(data, {name: given[i] for name, given in each.items()})
        table, values = sample_table(sample, data, f"sample {i + 1}", **own)
        if not values.notna().any():
            raise InputError(f"Sample {i + 1} is empty: it has no angle. Leave it out.")
        parts.append(select_rows(table, values, unit, **options | own))
        if own["cluster"] is not None:
            groupings = cluster_labels(table, own["cluster"])
            clusters.append([labels.iloc[parts[-1].positions] for labels in groupings])
    if 0 < len(clusters) < len(parts) or len({*map(len, clusters)}) > 1:
        raise InputError("Pass clusters for every sample, or for none.")
    stacked = [pd.concat(same) for same in zip(*clusters, strict=True)]
    names = [part.response for part in parts]
    if len(set(names)) < len(names):
        names = [f"sample {i + 1}" for i in range(len(names))]
    omitted = sum((Counter(part.count.omitted) for part in parts), Counter[str]())
    codes = np.repeat(np.arange(len(parts)), [len(part.theta) for part in parts])
    rows = replace(
        parts[0],
        theta=np.concatenate([part.theta for part in parts]),
        weights=np.concatenate([part.weights for part in parts]),
        cluster=outer_clusters(stacked, 1)[0] if clusters else None,
        count=RowCount(len(codes), dict(omitted)),
        sampling=any(part.sampling for part in parts),
    )
    return Groups(rows, codes, pd.Index(names))
