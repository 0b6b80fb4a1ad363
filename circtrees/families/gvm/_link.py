"""The generalised von Mises, with each harmonic's cosine and sine linear in the columns."""

import itertools
from typing import Any

import numpy as np

from circtrees._types import FloatArray
from circtrees.errors import Note, plural
from circtrees.families._harmonics import as_pairs
from circtrees.families._terms import Terms
from circtrees.families.links._link import Link
from circtrees.families.links._mean_vector import MeanVector

_WALL = 1e5
"""The sharpness, that of a peak 0.2 degrees wide, past which a row is held back. Without it one
rare level, whose likelihood rises for ever, would need ever finer grids and stall the rest."""


def kernels() -> Any:
    """The compiled code, which is loaded only when this family is used."""
    from circtrees.families.gvm import _moments

    return _moments


def _wall_weights(size: int) -> FloatArray:
    return ((np.arange(size) // 2 + 1) ** 2 / _WALL) ** 2


class Harmonics(MeanVector):
    """An exponential family in its natural parameters, so the log-likelihood is concave.

    The direction is that of the mean.
    """

    subsampled = False  # A rare level's few sampled rows may leave no maximum.

    def __init__(self, family: Any, order: int) -> None:
        super().__init__(family)
        self.name, self.count = self.name_of(order), 2 * order

    @staticmethod
    def name_of(order: int) -> str:
        return f"harmonics_{order}"

    @property
    def harmonics(self) -> int:
        return self.count // 2

    @property
    def title(self) -> str:
        return f"{super().title} ({plural(self.harmonics, 'harmonic')})"

    def contains(self, other: Link) -> bool:
        return isinstance(other, Harmonics) and other.count <= self.count

    def angle(self, *predictors: FloatArray) -> FloatArray:
        mean = kernels().integrals(np.stack(predictors, axis=-1))[1]
        return np.arctan2(mean[..., 1], mean[..., 0])

    def gradient(self, coefficients: FloatArray, x: FloatArray) -> FloatArray:
        natural = np.stack(self.predictors(coefficients, x), axis=-1)
        _, mean, covariance = kernels().integrals(natural, covariances=True)
        cos, sin = mean[:, :1], mean[:, 1:2]
        square = np.maximum(cos * cos + sin * sin, 1e-200)
        turns = (cos * covariance[:, 1] - sin * covariance[:, 0]) / square
        return (turns[:, :, None] * x[:, None]).reshape(len(x), -1)

    def _parameters(self, direction: FloatArray, predictors: list[FloatArray]) -> list[FloatArray]:
        coefficients = self.family._polar(np.stack(predictors, axis=-1))
        turn = direction - self.family._from_coefficients(coefficients).location
        coefficients[..., ::2] += np.where(np.abs(turn) > 1e-12, turn, 0)[..., None]
        return list(np.moveaxis(coefficients, -1, 0))

    def limit_note(self, predictors: list[FloatArray]) -> Note | None:
        if (np.stack(predictors, axis=-1) ** 2 @ _wall_weights(len(predictors))).max() < 1:
            return None
        return Note(
            "limit",
            "The likelihood has no maximum within reach: some rows are fitted almost exactly, so "
            "the sizes of their coefficients mean nothing. That happens where a level has no more "
            "different angles than harmonics, or the angles are very concentrated. Use fewer "
            "harmonics or terms.",
        )

    def terms(self, cos_sin: FloatArray, predictors: list[FloatArray], derivatives: bool) -> Terms:
        natural, size = np.stack(predictors, axis=-1), len(predictors)
        turn = (cos_sin[0] + 1j * cos_sin[1])[:, None]
        seen = as_pairs(np.cumprod(np.repeat(turn, size // 2, axis=1), axis=1))
        log_z, mean, covariance = kernels().integrals(natural, covariances=derivatives)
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
