"""Undo label switching in the draws of a mixture, by Stephens' (2000) algorithm.

Each draw's components are permuted to make its membership probabilities most like the mean of all
draws'. Those probabilities do not depend on where zero lies, as an ordering of the directions
would, and they tell apart components that differ only in concentration.
"""

import itertools

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.special import xlogy

from circtrees._types import FloatArray, IntArray
from circtrees.angles import wrap

_POINTS = 128
_ROUNDS = 50
_TINY = 1e-12
_CLOSE = 2.0  # A labelling is a rival if it lies within so many times the divergence of the best.


def representatives(theta: FloatArray, weights: FloatArray, origin: float) -> FloatArray:
    """Angles that stand for equal shares of a sample, counted from opposite `origin`."""
    shares = (np.arange(_POINTS) + 0.5) / _POINTS
    return origin + np.quantile(
        wrap(theta - origin), shares, weights=weights, method="inverted_cdf"
    )


def _agreement(memberships: FloatArray, reference: FloatArray) -> FloatArray:
    """Draws by labels by components: the less the divergence, the greater."""
    return np.log(np.maximum(reference, _TINY)).T @ memberships


def matching(memberships: FloatArray, reference: FloatArray) -> IntArray:
    """For each draw, the component to put under each of the reference's labels.

    `memberships` is draws by angles by components, and `reference` is angles by components.
    """
    scores = _agreement(memberships, reference)
    return np.array([linear_sum_assignment(one, maximize=True)[1] for one in scores])


def relabelling(memberships: FloatArray, reference: FloatArray) -> IntArray:
    """`matching`, repeated with the mean of the matched draws as the reference until it settles."""
    order = matching(memberships, reference)
    for _ in range(_ROUNDS):
        mean = np.take_along_axis(memberships, order[:, None], axis=2).mean(axis=0)
        before, order = order, matching(memberships, mean)
        if (order == before).all():
            break
    return order


def doubts(memberships: FloatArray) -> dict[tuple[int, int], float]:
    """For each two components, the share of draws that fit nearly as well with them exchanged."""
    mean, found = memberships.mean(axis=0), {}
    for pair in itertools.combinations(range(memberships.shape[2]), 2):
        own = memberships[..., pair]
        # This form of the divergence is never negative, though two shares do not sum to 1.
        best, exchanged = (
            (xlogy(own, own / other) - own + other).sum(axis=(1, 2))
            for other in np.maximum([mean[:, pair], mean[:, pair[::-1]]], _TINY)
        )
        found[pair] = float(np.mean(exchanged < _CLOSE * best))
    return found
