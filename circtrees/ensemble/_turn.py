"""A linear fit of (cos, sin), by which some of a forest's trees have their rows turned.

Where the angle follows another angle, a tree needs many steps to go round with it. What is left
after this fit is nearly flat.
"""

from dataclasses import dataclass

import numpy as np

from circtrees._types import ComplexArray, FloatArray, IntArray
from circtrees.angles import TAU
from circtrees.data import Schema
from circtrees.ensemble._average import Query, spread_rows
from circtrees.errors import InputError
from circtrees.families import powers
from circtrees.tree import CIRCULAR, NUMERIC, Training

_FOLDS = 10
_DONORS = 200
_ROWS = 50_000  # A few dozen coefficients gain nothing from more.


def _features(columns: FloatArray, kinds: IntArray, ranges: FloatArray) -> FloatArray:
    """A column of ones, two for each circular variable, and one for each numeric. Gaps are 0."""
    places = (columns - ranges[:, :1]) / np.diff(ranges)
    around, along = TAU * places[kinds == CIRCULAR], places[kinds == NUMERIC].clip(0, 1)
    ones = np.ones((1, columns.shape[1]))
    return np.nan_to_num(np.vstack([ones, np.cos(around), np.sin(around), 2 * along - 1])).T


@dataclass(frozen=True, eq=False)
class LinearTurn:
    """A training row is turned by the fit without its fold, so out-of-bag errors stay honest."""

    ranges: FloatArray
    """For each variable, a whole turn, or the values past which it is not extrapolated."""
    coefficients: ComplexArray
    """A row for the fit without each fold, and last the fit to all."""

    def check(self, kinds: IntArray) -> None:
        size = 1 + 2 * np.count_nonzero(kinds == CIRCULAR) + np.count_nonzero(kinds == NUMERIC)
        shapes = self.ranges.shape, self.coefficients.shape
        if shapes != ((len(kinds), 2), (_FOLDS + 1, size)) or not (np.diff(self.ranges) > 0).all():
            raise InputError("The forest's linear fit does not match it. Fit or save it again.")

    def angles(self, query: Query, training: Training) -> FloatArray:
        x = _features(query.columns, training.kinds, self.ranges)
        if query.origin is None:
            return np.angle((x * self.coefficients[-1]).sum(axis=1))
        return np.angle((x * self.coefficients[training.folds(_FOLDS)[query.origin]]).sum(axis=1))

    def moments(self, query: Query, training: Training, count: int) -> ComplexArray:
        """The powers of each row's turn; where gaps are mixed, their mean over training values."""
        if query.mixed is None:
            return powers(self.angles(query, training), count)
        gaps, donors = np.isnan(query.columns), spread_rows(len(training.theta), _DONORS)
        total: ComplexArray = np.zeros((len(query), count), dtype=complex)
        for values in training.columns[:, donors].T:
            filled = np.where(gaps & query.mixed[:, None], values[:, None], query.columns)
            total += powers(self.angles(Query(filled), training), count)
        total /= len(donors)
        return total


def _fits(x: FloatArray, y: ComplexArray, weights: FloatArray, fold: IntArray) -> ComplexArray:
    """Least squares, with one row's worth of ridge for collinear columns."""
    parts = [(x[own].T * weights[own], x[own], y[own]) for own in fold == np.c_[: _FOLDS + 1]]
    grams, moments = (np.array([part[0] @ part[k] for part in parts]) for k in (1, 2))
    ridge = weights.mean() * np.eye(x.shape[1])
    rest = grams.sum(axis=0) - grams + ridge, (moments.sum(axis=0) - moments)[..., None]
    return np.linalg.solve(*rest)[..., 0].astype(complex)


def find_turn(schema: Schema, training: Training) -> LinearTurn | None:
    """The fit, if the circular variables clearly tell something of rows that it has not seen."""
    circular = np.count_nonzero(training.kinds == CIRCULAR)
    if not circular:
        return None
    rows = spread_rows(len(training.theta), _ROWS)
    columns, weights = training.columns.take(rows, axis=1), training.weights[rows]
    ranges = np.tile([0.0, 1.0], (len(columns), 1))
    for variable, values, out in zip(schema.variables, columns, ranges, strict=True):
        if variable.unit:
            out[1] = variable.unit.period
        elif np.isfinite(values).any():
            low, high = np.quantile(values[np.isfinite(values)], [0.01, 0.99])
            out[:] = low, high if high > low else low + max(abs(low), 1)
    x, y = _features(columns, training.kinds, ranges), np.exp(1j * training.theta[rows])
    fold = training.folds(_FOLDS)[rows]
    flat, round_with = (
        np.abs(y - (own * _fits(own, y, weights, fold)[fold]).sum(axis=1)) ** 2
        for own in (x[:, :1], x[:, : 1 + 2 * circular])
    )
    gain, error = training.held_out(rows).mean_and_error(flat - round_with)
    return LinearTurn(ranges, _fits(x, y, weights, fold)) if gain > 2 * error else None
