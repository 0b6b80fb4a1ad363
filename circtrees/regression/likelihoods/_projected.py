"""Likelihoods in which the mean vector of a projected distribution is linear in the columns."""

import numpy as np

from circtrees._types import BoolArray, FloatArray
from circtrees.families import ProjectedNormal, radial_terms
from circtrees.regression.likelihoods._base import FamilyLikelihood
from circtrees.regression.optimise._likelihood import Terms
from circtrees.special import LOG_TAU

_UNBOUNDED_LENGTH = 1e5  # A spread of 2 seconds of arc, which is finer than angles are recorded.
_UNBOUNDED_LOG_SHAPE = 10  # A factor of 22,000, at which the density is that of its limit.


class MeanVectorLikelihood(FamilyLikelihood):
    """The first two blocks are the same columns, for the cosine and the sine."""

    spare_rows = 1

    def scale(self, at: FloatArray) -> FloatArray:
        """The mean vector may double in a step, or leave zero by a tenth."""
        scale = np.ones(at.shape)
        mean = at[:, : self.spans[1].stop]
        scale[:, : mean.shape[1]] = np.sqrt(0.1**2 + (mean * mean).sum(axis=1, keepdims=True))
        return scale

    def origin(self) -> FloatArray:
        """Least squares. A short mean vector is about twice the mean of (cos, sin)."""
        at = np.zeros(self.size)
        at[: self.spans[1].stop] = 2 * self.least_squares(0, self.cos_sin).ravel()
        return at

    def complete_start(self, at: FloatArray, absent: BoolArray) -> FloatArray:
        """A mean vector of zero has no direction, so least squares takes its place."""
        return at if at[: self.spans[1].stop].any() else self.origin() + at

    def limit_note(self, predictors: list[FloatArray]) -> str | None:
        extreme = np.abs(predictors[2:]).max(initial=0) > _UNBOUNDED_LOG_SHAPE
        if not extreme and np.hypot(*predictors[:2]).max() < _UNBOUNDED_LENGTH:
            return None
        return (
            "The likelihood has no maximum: it goes on rising as the mean vector grows or lambda "
            "runs to a limit, so the sizes of the coefficients mean nothing. That happens when "
            "many rows are fitted exactly, or for the GCPC when all are within a quarter turn of "
            "the fit. Use fewer terms or another family."
        )


class ProjectedNormalLikelihood(MeanVectorLikelihood):
    """The projected normal. Its log-likelihood is concave, so one start is enough."""

    @staticmethod
    def distribution(omega: FloatArray, *predictors: FloatArray) -> ProjectedNormal:
        gamma = np.hypot(*predictors[:2])
        return ProjectedNormal(np.stack([gamma * np.cos(omega), gamma * np.sin(omega)], axis=-1))

    def terms(self, cos_sin: FloatArray, predictors: list[FloatArray], derivatives: bool) -> Terms:
        """f = phi(v) (phi(u) + u Phi(u)), with u and v the parts of mu along and across y."""
        (cos, sin), (m1, m2) = cos_sin, predictors[:2]
        u, v = cos * m1 + sin * m2, sin * m1 - cos * m2
        radial, slope, curve = radial_terms(u)
        value = radial - (v * v + LOG_TAU) / 2
        if not derivatives:
            return Terms(value)
        bend = 1 + curve
        second = {
            (0, 0): bend * (cos * cos) - 1,
            (0, 1): bend * (cos * sin),
            (1, 1): bend * (sin * sin) - 1,
        }
        return Terms(value, [slope * cos - v * sin, slope * sin + v * cos], second)
