"""What a forest has learned: importance, partial dependence and neighbours."""

import itertools

import numpy as np
import pandas as pd

from circtrees._types import FloatArray
from circtrees.data import Variable, as_timestamps, resolve
from circtrees.ensemble._average import Query, reach
from circtrees.ensemble._forest_model import ForestModel
from circtrees.ensemble._spread import Spread
from circtrees.errors import InputError
from circtrees.families import Distribution

_MOST_NEIGHBOUR_CELLS = 500_000_000


def permutation_importance(
    model: ForestModel,
    query: Query,
    theta: FloatArray,
    weights: FloatArray,
    repeats: int,
    rng: np.random.Generator,
    n_jobs: int | None,
) -> pd.DataFrame:
    """The rise in mean CRPS when each variable is shuffled, largest first."""
    before = model.von_mises(query, n_jobs).crps(theta)
    known = ~np.isnan(before)
    if not known.any():
        raise InputError("No row can be scored. Pass X and y, or grow more trees on subsamples.")
    stacked, rises = query.repeated(repeats), []
    for values, column in zip(query.columns, stacked.columns, strict=True):
        column[:] = np.concatenate([rng.permutation(values) for _ in range(repeats)])
        after = model.von_mises(stacked, n_jobs).crps(np.tile(theta, repeats)).reshape(repeats, -1)
        rises.append(np.average((after - before)[:, known], axis=1, weights=weights[known]))
        column[:] = np.tile(values, repeats)
    scaled = np.array(rises) * model.schema.unit.per_radian
    names = pd.Index([variable.name for variable in model.schema.variables], name="variable")
    table = pd.DataFrame({"importance": scaled.mean(axis=1), "sd": scaled.std(axis=1)}, index=names)
    return table.sort_values("importance", ascending=False, kind="stable")


def find_variable(model: ForestModel, name: str) -> int:
    names = [variable.name for variable in model.schema.variables]
    return names.index(str(resolve(name, names)))


def _grid(variable: Variable, values: FloatArray, points: int) -> FloatArray:
    if variable.levels:
        return np.arange(float(len(variable.levels)))
    seen = values[~np.isnan(values)]
    if len(distinct := np.unique(seen)) <= points:
        return distinct
    ends = (distinct[0], distinct[-1]) if variable.unit else np.quantile(seen, [0.01, 0.99])
    return np.linspace(ends[0], ends[1], points)


def partial_dependence(
    model: ForestModel,
    name: str,
    rows: FloatArray,
    weights: FloatArray,
    points: int,
    n_jobs: int | None,
) -> pd.DataFrame:
    """The forecast pooled over `rows`, with one variable set to each value of a grid in turn."""
    j = find_variable(model, name)
    variable = model.schema.variables[j]
    grid = _grid(variable, model.training.columns[j], points)
    query = Query(rows).repeated(len(grid))
    query.columns[j] = np.repeat(grid, len(weights))
    vectors = model.von_mises(query, n_jobs).moment(1).reshape(len(grid), len(weights))
    pooled = Spread().von_mises(vectors @ weights / weights.sum())
    shown = Distribution(pooled, model.schema.unit)
    labels = variable.levels or (grid if variable.origin is None else as_timestamps(grid))
    return pd.DataFrame(
        {"direction": shown.direction, "kappa": pooled.kappa, "spread": shown.spread},
        index=pd.Index(labels, name=variable.name),
    )


def neighbour_weights(model: ForestModel, columns: FloatArray) -> FloatArray:
    """How much each training row counts in the forecast of each new row."""
    data = model.training
    shape = columns.shape[1], len(data.theta)
    if shape[0] * shape[1] > _MOST_NEIGHBOUR_CELLS:
        raise InputError(
            f"{shape[0]:,} by {shape[1]:,} weights would not fit in memory. Ask for at most "
            f"{_MOST_NEIGHBOUR_CELLS // shape[1]:,} rows at a time."
        )
    out, everyone = np.zeros(shape), np.arange(shape[1])
    gaps, mixed = model.gaps(Query(columns))
    whole = np.delete(np.arange(shape[0]), gaps)
    complete = Query(columns.take(whole, axis=1))
    for (part, share), (own, query) in itertools.product(
        zip(model.subforests, model.shares, strict=True), ((whole, complete), (gaps, mixed))
    ):
        for index, tree in enumerate(part.trees):
            rows = np.flatnonzero(tree.holds(everyone))
            places, leaf, shares = reach(part.trees, index, data.kinds, query)
            totals = (shares if len(shares) else np.ones(len(leaf))) * share / len(part.trees)
            rows_leaf = tree.splits.apply(data.columns, data.kinds, rows)
            tree.add_neighbours(own[places], leaf, totals, rows, rows_leaf, part.shrinkage, out)
    out *= data.weights
    return out
