"""Test whether a variable's contrasts go with the scores, where only clusters are independent.

Each cluster gives one vector U, its sum of weight * centred contrast * score. With no effect the
clusters' vectors agree no more than if each had a random sign. The statistic is the squared length
of their total less their own squared lengths, which is the sum of U'U over pairs of different
clusters. Its first three moments under random signs give the p-value.

Correlations within clusters are estimated only to centre, weight and scale the vectors. The
p-value does not take that working model to be true.
"""

import math
from typing import NamedTuple

import numpy as np

from circtrees._jit import jit
from circtrees._types import BoolArray, FloatArray, IntArray
from circtrees.tree.growth._contrasts import Contrasts
from circtrees.tree.growth._instability import invert
from circtrees.tree.growth._pvalues import least_log_p, log_skewed_tail


class CellSums(NamedTuple):
    """The sums of each cluster, for each feature that it touches."""

    start: IntArray
    """Cluster g has the cells from `start[g]` to `start[g + 1]`."""
    feature: IntArray
    sums: FloatArray
    """(cells, 1 + coefficients): weight and weighted scores, each times the rows' loadings."""
    totals: FloatArray
    """(clusters, 1 + coefficients): weight and weighted scores."""
    size: FloatArray
    """Each cluster's effective number of rows."""


@jit
def sum_cells(
    scores: FloatArray, run: IntArray, ends: IntArray, contrasts: Contrasts, sampling: bool
) -> CellSums:
    """Sum a node's scores, whose clusters lie together and stop at `ends`."""
    first, loading = contrasts.feature, contrasts.loading
    width, features, columns = loading.shape[1], contrasts.matrix.shape[1], scores.shape[1]
    room = min(len(scores) * width, len(ends) * features)
    start, feature = np.zeros(len(ends) + 1, dtype=np.int64), np.empty(room, dtype=np.int64)
    sums, totals = np.zeros((room, columns)), np.zeros((len(ends), columns))
    size, place = np.empty(len(ends)), np.zeros(features, dtype=np.int64) - 1
    g = used = 0
    for index in range(len(ends)):
        squares = 0.0
        for i in range(ends[index - 1] if index else 0, ends[index]):
            d = np.uint64(run[i])
            if d >= len(first):
                continue
            if place[first[d]] < start[g]:
                place[first[d]] = used
                for f in range(width):
                    feature[used], used = first[d] + f, used + 1
            cell = np.uint64(place[first[d]])
            squares += scores[i, 0] * scores[i, 0]
            if width == 1 and columns == 3:  # The usual case, unrolled.
                sums[cell, 0] += scores[i, 0]
                sums[cell, 1] += scores[i, 1]
                sums[cell, 2] += scores[i, 2]
                continue
            for c in range(columns):
                for f in range(width):
                    sums[cell + np.uint64(f), c] += loading[d, f] * scores[i, c]
        if used > start[g]:
            for at in range(start[g], used, width):
                for c in range(columns):
                    totals[g, c] += sums[at, c]
            size[g] = totals[g, 0] ** 2 / squares if sampling else max(totals[g, 0], 1.0)
            g += 1
            start[g] = used
    return CellSums(start[: g + 1], feature[:used], sums[:used], totals[:g], size[:g])


@jit
def _intraclass(cells: CellSums, between: float) -> float:
    """The correlation within clusters, by analysis of variance.

    `between` is the weighted sum of squares of the clusters' means, for a variance of 1.
    """
    total = squares = single = single_squares = 0.0
    for g in range(len(cells.size)):
        weight = cells.totals[g, 0]
        total, squares = total + weight, squares + weight * weight
        single += weight / cells.size[g]
        single_squares += weight * weight / cells.size[g]
    if total - single < 1e-9 * total:
        return 0.0
    within = max(total - between, 0.0) / (total - single)
    shared = (between - within * (single - single_squares / total)) / (total - squares / total)
    return shared / (shared + within) if shared > 0 else 0.0


@jit
def _cluster_weights(cells: CellSums, correlation: float) -> FloatArray:
    """The inverse of each cluster's design effect, scaled so that the rows' weights sum to 1."""
    factor, total = np.empty(len(cells.size)), 0.0
    for g in range(len(factor)):
        factor[g] = 1 / (1 + (cells.size[g] - 1) * correlation)
        total += factor[g] * cells.totals[g, 0]
    for g in range(len(factor)):
        factor[g] /= total
    return factor


@jit
def _mean_scores(cells: CellSums, factor: FloatArray) -> FloatArray:
    mean = np.zeros(cells.totals.shape[1] - 1)
    for g in range(len(factor)):
        for a in range(len(mean)):
            mean[a] += factor[g] * cells.totals[g, a + 1]
    return mean


@jit
def _score_correlation(cells: CellSums, precision: FloatArray, rank: int) -> float:
    totals, between = cells.totals, 0.0
    mean = _mean_scores(cells, _cluster_weights(cells, float(0)))
    for g in range(len(totals)):
        for a in range(len(mean)):
            for b in range(len(mean)):
                first = totals[g, a + 1] - totals[g, 0] * mean[a]
                between += first * precision[a, b] * (totals[g, b + 1] / totals[g, 0] - mean[b])
    return _intraclass(cells, between / rank)


@jit
def _feature_kernel(
    cells: CellSums, contrasts: Contrasts, factor: FloatArray
) -> tuple[FloatArray, float]:
    """The inner products of features through the centred contrasts, and the contrasts' variance."""
    count, features = contrasts.matrix.shape
    mean, centred = np.zeros(features), np.empty((count, features))
    for g in range(len(factor)):
        for cell in range(cells.start[g], cells.start[g + 1]):
            mean[cells.feature[cell]] += factor[g] * cells.sums[cell, 0]
    variance, kernel = contrasts.mean_square, np.zeros((features, features))
    for c in range(count):
        centre = 0.0
        for f in range(features):
            centre += contrasts.matrix[c, f] * mean[f]
        variance -= centre * centre
        for f in range(features):
            centred[c, f] = contrasts.matrix[c, f] - centre * (f % contrasts.loading.shape[1] == 0)
        for f in range(features):
            for h in range(features):
                kernel[f, h] += centred[c, f] * centred[c, h]
    return kernel, variance


@jit
def _contrast_correlation(cells: CellSums, contrasts: Contrasts) -> float:
    kernel, variance = _feature_kernel(cells, contrasts, _cluster_weights(cells, float(0)))
    between, feature, sums = 0.0, cells.feature, cells.sums
    for g in range(len(cells.size)):
        square = 0.0
        for i in range(cells.start[g], cells.start[g + 1]):
            for j in range(cells.start[g], cells.start[g + 1]):
                square += sums[i, 0] * kernel[feature[i], feature[j]] * sums[j, 0]
        between += square / cells.totals[g, 0]
    return _intraclass(cells, between / variance)


@jit
def _mean_variance(size: float, correlation: float) -> float:
    """The variance of a cluster's mean, for rows with a variance of 1."""
    return correlation + (1 - correlation) / size


@jit
def _centre(cells: CellSums, correlation: float, factor: FloatArray, total: FloatArray) -> None:
    """Centre the scores and weight the clusters in place, and add up the cells in `total`.

    A few large clusters decide the node's fit, and all the others would share their error. So the
    centre is the generalised least-squares mean. After that, each cluster's mean score is enlarged
    by what centring took from its variance, as in Bell and McCaffrey's CR2.
    """
    precise, totals, sums = _cluster_weights(cells, correlation), cells.totals, cells.sums
    mean = _mean_scores(cells, precise)
    k, of_centre = len(mean), 0.0
    for g in range(len(factor)):
        of_centre += (precise[g] * totals[g, 0]) ** 2 * _mean_variance(cells.size[g], correlation)
    for g in range(len(factor)):
        shared = of_centre / _mean_variance(cells.size[g], correlation)
        excess = 1 / math.sqrt(max(1 - 2 * precise[g] * totals[g, 0] + shared, 1e-12)) - 1
        for a in range(k):
            residual = totals[g, a + 1] / totals[g, 0] - mean[a]
            totals[g, a + 1] = factor[g] * totals[g, 0] * residual * (1 + excess)
            for cell in range(cells.start[g], cells.start[g + 1]):
                centred = factor[g] * (sums[cell, a + 1] - sums[cell, 0] * mean[a])
                total[cells.feature[cell] * k + a] += centred
                sums[cell, a + 1] = centred + factor[g] * sums[cell, 0] * residual * excess


@jit
def _score_metric(
    cells: CellSums, factor: FloatArray, correlation: float, outer: FloatArray, tested: BoolArray
) -> FloatArray:
    """The precision of rows' or of clusters' scores, as the variable varies within or between.

    It is the same for all contrasts. The covariance within a rare level would be too small
    whenever that level happens to hold no outlier.
    """
    k, totals = len(outer), cells.totals
    covariance, metric = np.zeros((k, k)), np.empty((k, k))
    for g in range(len(factor)):
        rows = (1 - correlation) * (factor[g] * totals[g, 0]) ** 2 / cells.size[g]
        for a in range(k):
            for b in range(k):
                clusters = correlation * totals[g, a + 1] * totals[g, b + 1]
                covariance[a, b] += rows * outer[a, b] + clusters
    invert(covariance, tested, covariance, metric)
    return metric


@jit
def _pair_moments(
    cells: CellSums, kernel: FloatArray, metric: FloatArray, total: FloatArray
) -> tuple[float, float, float]:
    """The statistic, and its variance and third moment under random signs.

    With K the matrix of the clusters' inner products less its diagonal, those are 2 tr K^2 and
    8 tr K^3. They come from Gram matrices of the features, so K is never formed.
    """
    k, size = len(metric), len(total)
    form, gram, heavy = np.empty((size, size)), np.zeros((size, size)), np.zeros((size, size))
    statistic = second = third = 0.0
    for i in range(size):
        for j in range(size):
            form[i, j] = kernel[i // k, j // k] * metric[i % k, j % k]
            statistic += total[i] * form[i, j] * total[j]
    place, value = np.empty(size, dtype=np.uint64), np.empty(size)
    for g in range(len(cells.size)):
        count, own = 0, 0.0
        for cell in range(cells.start[g], cells.start[g + 1]):
            for a in range(k):
                place[count], value[count] = cells.feature[cell] * k + a, cells.sums[cell, a + 1]
                count += 1
        for i in range(count):
            along = 0.0
            for j in range(count):
                along += form[place[i], place[j]] * value[j]
            own += value[i] * along
        for i in range(count):
            for j in range(count):
                gram[place[i], place[j]] += value[i] * value[j]
                heavy[place[i], place[j]] += own * value[i] * value[j]
        statistic, second, third = statistic - own, second - own**2, third + 2 * own * own**2
    rounding = -1e-12 * second
    once = np.dot(form, gram)
    twice, mixed = np.dot(once, once), np.dot(form, heavy)
    for i in range(size):
        second += twice[i, i]
        for j in range(size):
            third += (twice[i, j] - 3 * mixed[i, j]) * once[j, i]
    return statistic, 2 * second if second > rounding else 0.0, 8 * third


@jit
def sign_flip_test(
    cells: CellSums, contrasts: Contrasts, outer: FloatArray, tested: BoolArray
) -> tuple[float, float]:
    """The standardised statistic and its log p-value, or NaN if there is nothing to compare.

    `outer` is the covariance of one row's scores. The cells are overwritten.
    """
    precision = np.empty(outer.shape)
    rank = invert(outer, tested, outer, precision)
    if len(cells.size) < 2 or rank == 0:
        return np.nan, np.nan
    of_scores = _score_correlation(cells, precision, rank)
    of_contrasts = _contrast_correlation(cells, contrasts)
    # Moulton's design effect: clusters count alike for a variable that is constant in each, and
    # by their rows for one that varies freely.
    factor = _cluster_weights(cells, of_scores * of_contrasts)
    kernel = _feature_kernel(cells, contrasts, factor)[0]
    total = np.zeros(len(kernel) * len(outer))
    _centre(cells, of_scores, factor, total)
    metric = _score_metric(cells, factor, of_contrasts, outer, tested)
    statistic, variance, third = _pair_moments(cells, kernel, metric, total)
    if not variance > 0:
        return 0.0, 0.0
    z = statistic / math.sqrt(variance)
    # No sum over pairs of random signs is more skewed than a chi-square on one degree of freedom.
    log_p = log_skewed_tail(z, min(third / variance**1.5, math.sqrt(8)))
    return z, max(log_p, least_log_p(len(cells.size)))
