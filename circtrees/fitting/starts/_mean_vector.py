"""The objective where a mean vector is linear in the columns. One start suits a concave one."""

import numpy as np

from circtrees._types import BoolArray, FloatArray
from circtrees.fitting._objective import Objective


class MeanVectorObjective(Objective):
    """The location's blocks are the same columns, for the cosine and the sine."""

    def scale(self, coef: FloatArray) -> FloatArray:
        """The mean vector may double in a step, or leave zero by a tenth."""
        scale = np.ones(coef.shape)
        mean = coef[:, : self.spans[self.link.count - 1].stop]
        scale[:, : mean.shape[1]] = np.sqrt(0.1**2 + (mean * mean).sum(axis=1, keepdims=True))
        return scale

    def origin(self) -> FloatArray:
        """Least squares. A short mean vector is about twice the mean of (cos, sin)."""
        coef = np.zeros(self.size)
        coef[: self.spans[1].stop] = 2 * self.least_squares(0, self.cos_sin).ravel()
        return coef

    def complete_start(self, coef: FloatArray, absent: BoolArray) -> FloatArray:
        """A mean vector of zero has no direction, so least squares takes its place."""
        return coef if coef[: self.spans[1].stop].any() else self.origin() + coef
