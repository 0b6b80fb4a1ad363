"""What the groups add to each row under each draw, also for groups that the fit never saw."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

from circtrees._types import FloatArray
from circtrees.bayes.models._groups import LINK, SHAPE, TURN, Grouping
from circtrees.bayes.models._spec import Draws, Inputs

_GOLDEN = (5**0.5 - 1) / 2


def _covariances(group: Grouping, draws: Draws) -> FloatArray:
    """Draws by effects by effects."""
    sds = np.column_stack([draws[f"sd_{name}"] for name in group.effects])
    correlations = np.tile(np.eye(sds.shape[1]), (len(sds), 1, 1))
    if group.correlation:
        i, j = np.tril_indices(sds.shape[1], -1)
        correlations[:, i, j] = correlations[:, j, i] = draws[group.correlation]
    return correlations * sds[:, :, None] * sds[:, None, :]


def _quantiles(count: int, groups: int) -> FloatArray:
    """Evenly spread normal quantiles in a different order for each grouping, and two rows more.

    Those two are uncorrelated with all the others, where there are draws enough for that.
    """
    steps = np.append(_GOLDEN * np.arange(1, groups + 1), [2**0.5, 3**0.5])[:, None]
    quantiles = ndtri((np.argsort(np.arange(count) * steps % 1) + 0.5) / count)
    if count > 2 * len(steps):
        quantiles[-2:] = np.linalg.qr(quantiles.T)[0].T[-2:] * np.linalg.norm(quantiles[0])
    return quantiles


def group_effects(groups: Sequence[Grouping], draws: Draws, inputs: Inputs) -> list[Any]:
    """The sum of the effects on each target, as rows by draws; 0 where there are none.

    The effects of a row's new groups sum to one normal vector, which takes evenly spread quantiles.
    """
    codes = np.asarray(inputs.codes)
    totals: list[Any] = [0.0] * 3
    new = codes == [len(group.levels) for group in groups]
    rows = new.any(axis=1)
    spreads = dict.fromkeys([(TURN, TURN), (TURN, LINK), (LINK, LINK), (SHAPE, SHAPE)], np.zeros(1))
    for group, own, is_new in zip(groups, codes.T, new.T, strict=True):
        loadings = group.loadings(inputs.slopes, inputs.count)
        for name, loading, target in zip(group.effects, loadings.T, group.targets, strict=True):
            known = draws[f"u_{name}"].T
            effects = np.vstack([known, 0 * known[:1], np.nan * known[:1]])
            totals[target] = totals[target] + loading[:, None] * effects[own]
        if is_new.any():
            covariances, loadings = _covariances(group, draws), (is_new[:, None] * loadings)[rows]
            for pair in spreads:
                a, b = (loadings * np.equal(group.targets, target) for target in pair)
                spreads[pair] = spreads[pair] + np.einsum("ri,rj,dij->rd", a, b, covariances)
    if not rows.any():
        return totals
    *firsts, second, third = _quantiles(np.size(spreads[TURN, TURN], 1), len(groups))
    first = np.array(firsts)[new[rows].argmax(axis=1)]
    turn = np.sqrt(np.maximum(spreads[TURN, TURN], 0))
    shared = spreads[TURN, LINK] / np.where(turn > 0, turn, 1)
    link = shared * first + np.sqrt(np.maximum(spreads[LINK, LINK] - shared**2, 0)) * second
    shape = np.sqrt(np.maximum(spreads[SHAPE, SHAPE], 0)) * third
    for total, added in zip(totals, (turn * first, link, shape), strict=True):
        if np.ndim(total):
            total[rows] += added
    return totals
