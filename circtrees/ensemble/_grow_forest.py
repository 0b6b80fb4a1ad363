"""Grow a forest's subforests, then pool and calibrate them by their out-of-bag errors."""

from dataclasses import replace

import numpy as np

from circtrees._types import ComplexArray, FloatArray
from circtrees.data import Schema
from circtrees.ensemble._average import Query, left_out
from circtrees.ensemble._bagging import Bagging, grow_trees
from circtrees.ensemble._calibration import CALIBRATION_ROWS, calibrate
from circtrees.ensemble._forest_model import ForestModel
from circtrees.ensemble._shrinkage import affordable, choose_shrinkage
from circtrees.ensemble._subforest import Subforest, turned
from circtrees.ensemble._turn import LinearTurn, find_turn
from circtrees.tree import Training

_FEWEST_TO_HALVE = 40  # With fewer trees, each half would have too few out of bag to be judged.
_FEWEST_ROWS = 20


def _subforest(training: Training, plan: Bagging, turn: LinearTurn | None) -> Subforest:
    own = replace(training, theta=turned(training, turn))
    trees = grow_trees(own, plan, "Growing trees" + " on turned rows" * bool(turn))
    amount = choose_shrinkage(trees, own, plan.n_jobs) if plan.shrinkage is None else plan.shrinkage
    return Subforest(trees, amount, turn)


def _shares(vectors: ComplexArray, theta: FloatArray, weights: FloatArray) -> FloatArray:
    """The pool of two subforests' vectors that lies nearest to the angles."""
    if len(vectors) == 1:
        return np.ones(1)
    step, wanted = vectors[1] - vectors[0], np.exp(1j * theta) - vectors[0]
    share = weights @ (step.conj() * wanted).real / max(weights @ np.abs(step) ** 2, 1e-300)
    return np.clip([1 - share, share], 0, 1)


def grow_forest(
    schema: Schema, training: Training, offset: FloatArray, plan: Bagging
) -> ForestModel:
    may_turn = plan.count >= _FEWEST_TO_HALVE and plan.share < 1
    turn = find_turn(schema, training) if may_turn else None
    half = plan.count // 2 if turn else 0
    parts = [_subforest(training, replace(plan, count=plan.count - half), None)]
    if turn:
        parts.append(_subforest(training, replace(plan, count=half, seed=plan.seed + 1), turn))
    model = ForestModel(
        schema, training, offset, tuple(parts), np.full(len(parts), 1 / len(parts)), None, 1.0
    )

    query = left_out(training, CALIBRATION_ROWS)
    each = np.array([part.moments(training, query, 1, plan.n_jobs)[:, 0] for part in parts])
    known = ~np.isnan(each).any(axis=0)
    if np.count_nonzero(known) < _FEWEST_ROWS:
        return model
    rows = np.asarray(query.origin)[known]
    held = training.held_out(rows)
    shares = _shares(each[:, known], held.theta, held.weights)
    vectors, query = shares @ each[:, known], Query(training.columns.take(rows, axis=1), rows)

    def neighbours(count: int) -> list[ComplexArray]:
        some = (replace(part, trees=tuple(affordable(part.trees))) for part in parts)
        found = (part.moments(training, query, count, plan.n_jobs, keep=False) for part in some)
        return [np.nan_to_num(moments) for moments in found]

    calibration = calibrate(vectors, held, neighbours)
    return replace(model, shares=shares, calibration=calibration)
