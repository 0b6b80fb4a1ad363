"""A user's prior for an angle, made to mean the same wherever it puts zero."""

import math
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.shape_utils import change_dist_size, rv_size_is_none
from pymc.logprob.transforms import CircularTransform

from circtrees.angles import TAU
from circtrees.bayes._private import default_transform
from circtrees.bayes.distributions._variable import wrapped
from circtrees.bayes.distributions._vonmises import VonMises
from circtrees.errors import DataWarning, warn

_DRAWS = 4000
_WHOLE = 0.99  # Of a turn. It lets 3.14 pass for pi.
_MOST_TURNS = 40


def on_circle(name: str, rv: Any) -> Any:
    """`rv` wrapped round the circle, unless it is circular already or is confined to an arc."""
    transform = default_transform(rv.owner.op, rv)
    if isinstance(transform, CircularTransform):
        return rv
    shape = rv.type.shape
    uniform = VonMises.dist(0, 0, size=shape)
    try:
        draws = pm.draw(
            change_dist_size(rv, _DRAWS, expand=True), random_seed=0, mode="FAST_COMPILE"
        )
    except NotImplementedError:  # Improper, and so without a favourite direction.
        return uniform
    low, lower, middle, upper, high = np.quantile(draws, [0, 0.25, 0.5, 0.75, 1], axis=0)
    if (np.abs(middle) > 2 * TAU).any():
        warn(
            f"The prior of {name!r} is centred on {np.abs(middle).max():.3g}, more than two turns. "
            "Priors are in radians, whatever the unit of the data: use numpy.radians.",
            DataWarning,
        )
    span = (high - low) / TAU
    if transform is not None and (span < _WHOLE).all():
        return rv
    full = getattr(rv.owner.op, "name", "") == "uniform" and (np.abs(span - 1) < 1 - _WHOLE).all()
    if full or (upper - lower > _MOST_TURNS / 8 * TAU).all():
        return uniform
    reach = min(math.ceil(span.max()), _MOST_TURNS)
    turns = TAU * np.arange(-reach, reach + 1)

    def logp(value: Any) -> Any:
        nearest = middle + wrapped(value - middle)
        places = nearest + turns.reshape(-1, *[1] * nearest.ndim)
        return pt.logsumexp(pm.logp(rv, places), axis=0)

    return pm.CustomDist.dist(
        dist=lambda size: wrapped(change_dist_size(rv, shape if rv_size_is_none(size) else size)),
        logp=logp,
        support_point=lambda rv, size: pt.full(rv.shape, wrapped(middle)),
        size=shape,
        class_name="Wrapped",
    )
