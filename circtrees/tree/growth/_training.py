"""The rows that a tree grows on, as arrays."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from circtrees._types import FloatArray, IntArray
from circtrees.data import Dependence, Rows, Schema
from circtrees.errors import InputError
from circtrees.tree.growth._rules import CATEGORICAL, CIRCULAR, NUMERIC


def compiled_kinds(schema: Schema) -> IntArray:
    """How compiled code treats each variable."""
    kinds = {"categorical": CATEGORICAL, "circular": CIRCULAR}
    return np.array([kinds.get(v.kind, NUMERIC) for v in schema.variables], dtype=np.int64)


def leaf_regressors(schema: Schema, table: pd.DataFrame) -> FloatArray:
    """The columns of the regression in the leaves; none if there is no regression."""
    return schema.matrix(table, intercept=False) if schema.designs else np.empty((len(table), 0))


@dataclass(frozen=True, eq=False, kw_only=True)
class Training(Dependence):
    """The rows that a tree grows on. `theta` has had the offset taken off."""

    columns: FloatArray
    kinds: IntArray
    regressors: FloatArray

    @classmethod
    def of(cls, schema: Schema, rows: Rows, columns: FloatArray) -> "Training":
        theta = rows.theta if rows.offset is None else rows.theta - rows.offset
        own = theta, rows.weights, rows.sampling, rows.cluster
        x = leaf_regressors(schema, rows.table)
        return cls(*own, columns=columns, kinds=compiled_kinds(schema), regressors=x)

    def check_columns(self, kinds: IntArray) -> None:
        """Refuse arrays that do not agree, before compiled code reads them."""
        rows = (self.theta.size,)
        layout = [(a.shape, a.dtype) for a in (self.columns, self.theta, self.weights)]
        sound = layout == [((len(kinds), *rows), float), (rows, float), (rows, float)]
        clustered = self.cluster is None or self.cluster.shape == rows
        if not (sound and clustered and rows[0] and np.array_equal(self.kinds, kinds)):
            raise InputError("The training rows do not fit the model. Fit or save it again.")

    @property
    def tested_clusters(self) -> IntArray | None:
        """The clusters for the tests. With sampling weights and no others, each row is one."""
        return None if self.independent else self.blocks

    def take(self, rows: IntArray | slice) -> "Training":
        columns, x = np.ascontiguousarray(self.columns[:, rows]), self.regressors[rows]
        return Training(**vars(super().take(rows)), columns=columns, kinds=self.kinds, regressors=x)

    def held_out(self, rows: IntArray) -> Dependence:
        """Some rows as a forest leaves them out: each one whole, whatever its weight."""
        return replace(super().take(rows), sampling=True)
