"""Tests that groups have one distribution, on the ranks of the pooled angles.

The ranks are spread evenly round the circle. Each statistic is then the sum of the groups'
departures from uniformity, less that of the pooled sample, which only ties and weights give.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from circtrees._types import FloatArray, IntArray
from circtrees.angles import TAU
from circtrees.data import Groups, Sample, members
from circtrees.errors import InputError
from circtrees.families import trigonometric_moments
from circtrees.inference._quadratic import LARGE_SAMPLE, SIGN_FLIPS, normal_pvalue, sign_flip_pvalue
from circtrees.inference.basics import _statistics as statistics
from circtrees.inference.basics._products import Columns, unit_products
from circtrees.inference.basics._resampling import Resampler
from circtrees.report import PValue

_HARMONICS = 16  # Those beyond add under 0.01% to the variance of U-squared.
_MOST_COLUMNS = 1024  # Bounds the work for many groups with clusters, which get fewer harmonics.
_LARGE_GROUP, _MOST_PERMUTED = 30, 1000


@dataclass(frozen=True)
class RankMethod:
    """A departure from uniformity, and its coefficient on each harmonic."""

    departure: Callable[[FloatArray, FloatArray], FloatArray]
    coefficients: FloatArray


WATSON = RankMethod(statistics.watson, statistics.watson_coefficients(np.arange(1, _HARMONICS + 1)))
WHEELER_WATSON = RankMethod(
    lambda scores, weights: 2 * statistics.resultant_length(scores, weights) ** 2 / weights.sum(),
    np.array([2.0]),
)


def rank_test(method: RankMethod, groups: Groups, resampler: Resampler) -> tuple[float, PValue]:
    """The statistic and its p-value."""
    rows, sizes = groups.rows, groups.sizes
    order = np.argsort(rows.theta)
    weights = rows.weights[order]
    scores = uniform_scores(Sample(rows.theta[order], weights))
    parts = [Sample(scores[own], weights[own]) for own in members(groups.codes[order])]
    apart = float(sum(method.departure(part.theta, part.weights) for part in parts))
    statistic = max(apart - float(method.departure(scores, weights)), 0.0)
    small = sizes.min() < _LARGE_GROUP and sizes.sum() <= _MOST_PERMUTED
    if rows.independent and small and rows.counts_rows:
        pooled = np.repeat(scores, weights.astype(int))
        return statistic, _permutation_pvalue(method, apart, pooled, sizes, resampler)

    most = None if rows.independent else max(_MOST_COLUMNS // (2 * len(sizes)), 1)
    roots = np.sqrt(method.coefficients[:most])
    moments = np.array([trigonometric_moments(p.theta, p.weights, 2 * len(roots)) for p in parts])
    mean = sizes @ moments / sizes.sum()
    length = float(sizes @ np.abs((moments - mean)[:, : len(roots)]) ** 2 @ roots**2)

    def waves(angles: FloatArray) -> FloatArray:
        powers = np.exp(1j * angles)[:, None].repeat(len(roots), axis=1).cumprod(axis=1)
        return ((powers - mean[: len(roots)]) * roots).view(float)

    if not rows.independent:
        by_row = np.empty_like(scores)
        by_row[order] = scores
        return statistic, sign_flip_test(length, groups, lambda own: waves(by_row[own]))
    # Weights on a small grid that have the scores' moments give their covariance exactly.
    points = 2 * len(mean) + 2
    shares = np.fft.irfft(np.concatenate([[1], mean.conj()]), points)
    grid = waves(np.arange(points) * TAU / points)
    covariance = (grid.T * shares) @ grid / (1 - 1 / sizes.sum())
    pvalue = normal_pvalue(length, covariance, len(sizes) - 1)
    return statistic, PValue(pvalue, LARGE_SAMPLE)


def sign_flip_test(length: float, groups: Groups, columns: Columns) -> PValue:
    """The p-value of `length`, the sum of squares between groups of some centred columns."""
    sizes = groups.sizes
    if len(sizes) > _MOST_COLUMNS:
        raise InputError(
            f"This test can compare at most {_MOST_COLUMNS:,} groups; got {len(sizes):,}. "
            "Merge some, or use method='watson' with no clusters or sampling weights."
        )

    def contrasts(own: IntArray) -> FloatArray:
        inside = groups.codes[own, None] == np.arange(len(sizes))
        return (inside - sizes / sizes.sum()) / np.sqrt(sizes)

    blocks = unit_products(contrasts, columns, groups.rows)
    return PValue(sign_flip_pvalue(length, blocks), SIGN_FLIPS)


def _permutation_pvalue(
    method: RankMethod, observed: float, pooled: FloatArray, sizes: FloatArray, resampler: Resampler
) -> PValue:
    def draw(count: int) -> FloatArray:
        parts = np.split(resampler.shuffled(pooled, count), np.cumsum(sizes[:-1]).astype(int), 1)
        return np.sum([method.departure(np.sort(p), np.ones(p.shape[1])) for p in parts], axis=0)

    return resampler.pvalue(observed, draw, "random permutations")


def uniform_scores(sample: Sample) -> FloatArray:
    """The sample's ranks, spread round the circle in radians. Tied angles share a mid-rank."""
    distinct = sample.merged()
    below = np.cumsum(distinct.weights)
    scores = (below - distinct.weights / 2) * (TAU / below[-1])
    if len(scores) == len(sample.theta):
        return scores
    places = np.searchsorted(distinct.theta, sample.theta, "right") - 1
    return np.where(places < 0, scores[places] - TAU, scores[places])
