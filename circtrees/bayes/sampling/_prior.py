"""A model's prior: draws from it, and its log density."""

import numpy as np
import pymc as pm

from circtrees._types import FloatArray
from circtrees.angles import wrap
from circtrees.bayes.sampling._target import INTERPRETED, Layout
from circtrees.errors import InputError

_MOST_ROUNDS = 50


def flat_priors(model: pm.Model) -> list[str]:
    """The variables whose prior is no distribution, and so cannot be drawn from."""
    flat = (pm.Flat.rv_type, pm.HalfFlat.rv_type)
    return [rv.name for rv in model.free_RVs if isinstance(rv.owner.op, flat)]


def prior_vectors(layout: Layout, count: int, rng: np.random.Generator) -> FloatArray:
    """Unconstrained draws from the prior, cut to the values that each parameter can take."""
    variables = layout.model.free_RVs
    draw = pm.compile([], variables, random_seed=int(rng.integers(2**62)), mode=INTERPRETED)
    kept = np.empty((0, layout.size))
    for _ in range(_MOST_ROUNDS):
        with np.errstate(all="ignore"):
            points = [
                {rv.name: np.array(x) for rv, x in zip(variables, draw(), strict=True)}
                for _ in range(count)
            ]
        vectors = layout.unconstrain(points)
        kept = np.vstack([kept, vectors[~np.isnan(vectors).any(axis=1)]])
        if len(kept) >= count:
            return np.where(layout.periodic, wrap(kept), kept)[:count]
    raise InputError(
        "Nearly every draw from the priors is a value that its parameter cannot take, such as a "
        "negative concentration. Give priors that keep to each parameter's range."
    )
