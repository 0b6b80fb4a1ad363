"""Distributions and conformal arcs from a learner's errors on folds that it did not see."""

import math
from dataclasses import dataclass

import numpy as np

from circtrees._types import ComplexArray, FloatArray
from circtrees.angles import wrap
from circtrees.ensemble._calibration import KINDS, Calibration
from circtrees.errors import check_choice
from circtrees.families import Family


@dataclass(frozen=True, eq=False)
class OutOfFold:
    """The training rows' out-of-fold mean vectors, and the calibration that they gave."""

    vectors: ComplexArray
    theta: FloatArray
    weights: FloatArray
    calibration: Calibration

    def distribution(self, vectors: ComplexArray, kind: str) -> Family:
        check_choice("kind", kind, KINDS)
        return self.calibration.forecast(kind, vectors, (), np.zeros(len(vectors)))

    def _scale(self, vectors: ComplexArray) -> FloatArray:
        """The angular deviation of the calibrated von Mises."""
        lengths = np.abs(self.distribution(vectors, "vonmises").moment(1))
        return np.sqrt(2 * np.maximum(1 - lengths, 1e-20))

    def reach(self, vectors: ComplexArray, level: float) -> FloatArray:
        """Half the length of each conformal arc. The new row counts as one more, of mean weight."""
        scores = np.abs(wrap(self.theta - np.angle(self.vectors))) / self._scale(self.vectors)
        order = np.argsort(scores)
        below = np.cumsum(self.weights[order]) / self.weights.mean()
        place = np.searchsorted(below, level * (len(scores) + 1) - 1e-9)
        score = np.append(scores[order], np.inf)[place]
        return np.minimum(score * self._scale(vectors), math.pi)
