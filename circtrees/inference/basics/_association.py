"""Correlations as functions of the covariance between two sets of columns, and their p-values."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, roots_hermitenorm

from circtrees._types import FloatArray
from circtrees.data import Rows
from circtrees.errors import InputError, Note
from circtrees.inference._quadratic import LARGE_SAMPLE, SIGN_FLIPS, normal_pvalue, sign_flip_pvalue
from circtrees.inference.basics._products import unit_products
from circtrees.inference.basics._resampling import Resampler
from circtrees.report import PValue

_MOST_PERMUTED = 500
_MOST_FLIPPED = 200  # Units with a sign of their own. The sum of the smaller ones is normal.
_FLAT = 1e-22  # A variance of unit vectors that is only rounding error.


@dataclass(frozen=True, eq=False)
class Association:
    """Centred and scaled columns. The correlation is the length of their covariance matrix."""

    left: FloatArray
    right: FloatArray
    notes: tuple[Note, ...] = ()
    signed: bool = False
    """Whether there is one column on each side, whose covariance keeps its sign."""

    def measure(self, covariances: FloatArray) -> FloatArray:
        """The correlation, for covariance matrices that are flattened along the last axis."""
        return covariances[..., 0] if self.signed else np.linalg.norm(covariances, axis=-1)

    def estimate(self, rows: Rows) -> float:
        return float(np.clip(self.measure(_covariance(self.left, self.right, rows).ravel()), -1, 1))

    def pvalue(self, rows: Rows, resampler: Resampler) -> PValue:
        observed, total = abs(self.estimate(rows)), float(rows.weights.sum())
        if not rows.independent:
            return self._flipped(observed, rows, resampler)
        if total > _MOST_PERMUTED or not rows.counts_rows:
            own = (_covariance(columns, columns, rows) for columns in (self.left, self.right))
            return PValue(self._normal(observed, np.kron(*own) / (total - 1)), LARGE_SAMPLE)
        each = np.repeat(np.arange(len(self.left)), rows.weights.astype(int))

        def draw(count: int) -> FloatArray:
            sums = self.left[each].T @ self.right[resampler.shuffled(each, count)]
            return np.abs(self.measure(sums.reshape(count, -1) / total))

        return resampler.pvalue(observed, draw, "random permutations")

    def _normal(self, observed: float, covariance: FloatArray) -> float:
        """The p-value if the entries of the covariance matrix are normal, with this covariance."""
        return normal_pvalue(observed**2, covariance)

    def _products(self, rows: Rows) -> FloatArray:
        """What each unit adds to the covariance matrix."""
        blocks = unit_products(self.left.__getitem__, self.right.__getitem__, rows)
        return np.vstack([products for products, _ in blocks]) / rows.weights.sum()

    def _flipped(self, observed: float, rows: Rows, resampler: Resampler) -> PValue:
        units = self._products(rows)
        return PValue(sign_flip_pvalue(observed**2, [(units, np.ones(len(units)))]), SIGN_FLIPS)


@dataclass(frozen=True, eq=False)
class Determinant(Association):
    """Fisher and Lee's correlation: the determinant of the mean of products of unit vectors."""

    offset: float = 0.0
    """The product of the mean vectors, which both lie along the first axis."""

    def measure(self, covariances: FloatArray) -> FloatArray:
        a, b, c, d = np.moveaxis(covariances, -1, 0)
        return (a + self.offset) * d - b * c

    def _normal(self, observed: float, covariance: FloatArray) -> float:
        """Given the matrix's first row the determinant is normal, so integrate over that row."""
        root, (nodes, weights) = _root(covariance), roots_hermitenorm(80)
        given = np.stack(np.meshgrid(nodes, nodes), axis=-1) @ root[:, :2].T
        slopes = np.stack([-given[..., 1], given[..., 0] + self.offset], axis=-1) @ root[2:, 2:]
        mean, sd = self.measure(given), np.maximum(np.linalg.norm(slopes, axis=-1), 1e-100)
        tails = ndtr((mean - observed) / sd) + ndtr((-mean - observed) / sd)
        return float(weights @ tails @ weights / (2 * math.pi))

    def _flipped(self, observed: float, rows: Rows, resampler: Resampler) -> PValue:
        units, rng = self._products(rows), resampler.rng
        sizes = np.einsum("gm,gm->g", units, units)
        if sizes.sum() ** 2 > _MOST_FLIPPED * (sizes @ sizes):
            return PValue(self._normal(observed, units.T @ units), LARGE_SAMPLE)
        order = np.argsort(-sizes.astype(np.float32), kind="stable")
        largest, rest = units[np.sort(order[:_MOST_FLIPPED])], units[order[_MOST_FLIPPED:]]
        root = _root(rest.T @ rest)

        def draw(count: int) -> FloatArray:
            signs = rng.choice([-1.0, 1.0], (count, len(largest)))
            return np.abs(self.measure(signs @ largest + rng.normal(size=(count, 4)) @ root.T))

        return resampler.pvalue(observed, draw, "random sign flips")


def _root(covariance: FloatArray) -> FloatArray:
    """A Cholesky factor, also where the matrix is singular."""
    ridge = np.diag(1e-10 * np.diag(covariance) + 1e-200)
    return np.linalg.cholesky(covariance + ridge).astype(float)


def _covariance(left: FloatArray, right: FloatArray, rows: Rows) -> FloatArray:
    return (left.T * rows.weights) @ right / rows.weights.sum()


def _centred_vectors(theta: FloatArray, rows: Rows) -> tuple[FloatArray, float]:
    """Cosines and sines about the mean direction, less their means; and the resultant length."""
    shares = rows.weights / rows.weights.sum()
    vectors = np.array([np.cos(theta), np.sin(theta)])
    x, y = vectors @ shares
    length, mu = math.hypot(x, y), math.atan2(y, x)
    vectors = np.array([[math.cos(mu), math.sin(mu)], [-math.sin(mu), math.cos(mu)]]) @ vectors
    vectors[0] -= length
    return vectors.T, length


def _check_spread(variance: float, name: str) -> float:
    if not variance > _FLAT:
        raise InputError(
            f"The angles of {name!r} all lie on one axis, so they have no correlation. "
            "To compare the other angle between its two ends, use ct.homogeneity_test."
        )
    return variance


def fisher_lee(rows: Rows, second: FloatArray, names: tuple[str, str]) -> Association:
    columns, offset = [], 1.0
    for theta, name in zip((rows.theta, second), names, strict=True):
        vectors, length = _centred_vectors(theta, rows)
        (cc, cs), (_, ss) = _covariance(vectors, vectors, rows)
        whole = (cc + length**2) * ss
        scale = _check_spread((whole - cs**2) * (cs**2 < (1 - 1e-12) * whole), name) ** -0.25
        columns.append(vectors * scale)
        offset *= length * scale
    return Determinant(columns[0], columns[1], offset=offset)


def jammalamadaka_sengupta(rows: Rows, second: FloatArray, names: tuple[str, str]) -> Association:
    columns, notes = [], []
    for theta, name in zip((rows.theta, second), names, strict=True):
        vectors, length = _centred_vectors(theta, rows)
        sines = vectors[:, 1:]
        columns.append(sines / _check_spread(_covariance(sines, sines, rows).item(), name) ** 0.5)
        if length < 1e-9:
            raise InputError(f"{name!r} has no mean direction. Use method='fisher_lee'.")
        if length < 0.5 and rows.effective_units * length**2 < 3:  # Rayleigh's test, at 5%.
            notes.append(
                Note(
                    f"no_direction:{name}",
                    f"{name!r} has no clear mean direction, so this estimate and its sign are "
                    "arbitrary. Use method='fisher_lee'.",
                )
            )
    return Association(columns[0], columns[1], tuple(notes), signed=True)


def linear(rows: Rows, second: FloatArray, names: tuple[str, str]) -> Association:
    if not np.ptp(second):
        raise InputError(
            f"The values of {names[1]!r} are all identical, so they have no correlation. "
            "Check the column."
        )
    vectors, _ = _centred_vectors(rows.theta, rows)
    sizes = np.sqrt(np.diag(_covariance(vectors, vectors, rows)))
    vectors = vectors[:, sizes > 1e-13] / sizes[sizes > 1e-13]
    # Angles that take only two values span one dimension, and not two.
    variances, axes = np.linalg.eigh(_covariance(vectors, vectors, rows))
    kept = variances > 1e-10
    number = ((second - np.average(second, weights=rows.weights)) / np.ptp(second))[:, None]
    return Association(
        vectors @ (axes[:, kept] / np.sqrt(variances[kept])),
        number / math.sqrt(_covariance(number, number, rows).item()),
    )
