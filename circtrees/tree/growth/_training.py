"""The rows that a tree grows on, as arrays."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from circtrees._types import FloatArray, IntArray
from circtrees.data import Rows, Schema
from circtrees.errors import InputError
from circtrees.tree.growth._rules import CATEGORICAL, CIRCULAR, NUMERIC, Rules


def compiled_kinds(schema: Schema) -> IntArray:
    """How compiled code treats each variable."""
    kinds = {"categorical": CATEGORICAL, "circular": CIRCULAR}
    return np.array([kinds.get(v.kind, NUMERIC) for v in schema.variables], dtype=np.int64)


def leaf_regressors(schema: Schema, table: pd.DataFrame) -> FloatArray:
    """The columns of the regression in the leaves; none if there is no regression."""
    return schema.matrix(table, intercept=False) if schema.designs else np.empty((len(table), 0))


@dataclass(frozen=True, eq=False)
class Training:
    """The rows that a tree grows on. `theta` has had the offset taken off."""

    columns: FloatArray
    kinds: IntArray
    theta: FloatArray
    weights: FloatArray
    cluster: IntArray | None
    regressors: FloatArray

    @classmethod
    def of(cls, schema: Schema, rows: Rows, columns: FloatArray) -> "Training":
        theta = rows.theta if rows.offset is None else rows.theta - rows.offset
        x = leaf_regressors(schema, rows.table)
        return cls(columns, compiled_kinds(schema), theta, rows.weights, rows.cluster, x)

    def check(self, kinds: IntArray) -> None:
        """Refuse arrays that do not agree, before compiled code reads them."""
        rows = (self.theta.size,)
        layout = [(a.shape, a.dtype) for a in (self.columns, self.theta, self.weights)]
        sound = layout == [((len(kinds), *rows), float), (rows, float), (rows, float)]
        clustered = self.cluster is None or self.cluster.shape == rows
        if not (sound and clustered and rows[0] and np.array_equal(self.kinds, kinds)):
            raise InputError("The training rows do not fit the model. Fit or save it again.")

    def tested_clusters(self, rules: Rules) -> IntArray | None:
        """The clusters for the tests. With sampling weights and no others, each row is one."""
        if self.cluster is None and rules.sampling:
            return np.arange(len(self.theta))
        return self.cluster

    def take(self, rows: IntArray) -> "Training":
        return Training(
            self.columns.take(rows, axis=1),
            self.kinds,
            self.theta[rows],
            self.weights[rows],
            None if self.cluster is None else self.cluster[rows],
            self.regressors[rows],
        )
