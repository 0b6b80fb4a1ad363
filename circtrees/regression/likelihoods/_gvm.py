"""The generalised von Mises, with each harmonic's cosine and sine linear in the columns."""

import itertools

import numpy as np

from circtrees import families
from circtrees._types import FloatArray
from circtrees.families import Family, GeneralisedVonMises, as_pairs
from circtrees.regression.likelihoods._projected import MeanVectorLikelihood
from circtrees.regression.optimise._likelihood import Terms

_WALL = 1e5
"""The sharpness, that of a peak 0.2 degrees wide, past which a row is held back. Without it one
rare level, whose likelihood rises for ever, would need ever finer grids and stall the rest."""


def _wall_weights(size: int) -> FloatArray:
    return ((np.arange(size) // 2 + 1) ** 2 / _WALL) ** 2


class HarmonicLikelihood(MeanVectorLikelihood):
    """An exponential family in its natural parameters, so the log-likelihood is concave."""

    searched = False

    @staticmethod
    def distribution(omega: FloatArray, *predictors: FloatArray) -> Family:
        kind = GeneralisedVonMises
        coefficients = kind._polar(np.stack(predictors[:-1], axis=-1))
        turn = omega - kind._from_coefficients(coefficients).location
        coefficients[..., ::2] += np.where(np.abs(turn) > 1e-12, turn, 0)[..., None]
        return kind._from_coefficients(coefficients)

    def scale(self, at: FloatArray) -> FloatArray:
        """The coefficients may double in a step."""
        return np.broadcast_to(np.sqrt(1 + (at * at).sum(axis=1, keepdims=True)), at.shape).copy()

    def limit_note(self, predictors: list[FloatArray]) -> str | None:
        if (np.stack(predictors, axis=-1) ** 2 @ _wall_weights(len(predictors))).max() < 1:
            return None
        return (
            "The likelihood has no maximum within reach: some rows are fitted almost exactly, so "
            "the sizes of their coefficients mean nothing. That happens where a level has no more "
            "different angles than harmonics, or the angles are very concentrated. Use fewer "
            "harmonics or terms."
        )

    def terms(self, cos_sin: FloatArray, predictors: list[FloatArray], derivatives: bool) -> Terms:
        natural, size = np.stack(predictors, axis=-1), len(predictors)
        turn = (cos_sin[0] + 1j * cos_sin[1])[:, None]
        seen = as_pairs(np.cumprod(np.repeat(turn, size // 2, axis=1), axis=1))
        log_z, mean, covariance = families.integrals(natural, covariances=derivatives)
        weights = _wall_weights(size)
        beyond = np.maximum(natural**2 @ weights - 1, 0)
        value = (natural * seen).sum(axis=-1) - log_z - beyond**2
        if not derivatives:
            return Terms(value)
        first, held = seen - mean, beyond > 0
        outwards, excess = natural[held] * weights, beyond[held][:, None]
        first[held] -= 4 * excess * outwards
        covariance[held] += 8 * outwards[:, :, None] * outwards[:, None]
        covariance[held] += 4 * excess[:, None] * np.diag(weights)
        pairs = itertools.combinations_with_replacement(range(size), 2)
        second = {(j, k): -covariance[..., j, k] for j, k in pairs}
        return Terms(value, list(np.moveaxis(first, -1, 0)), second)
