"""The groups of ArviZ data that a result adds on request."""

from collections.abc import Mapping

import numpy as np
import pymc as pm
import xarray as xr

from circtrees.bayes.models._pointwise import repeated
from circtrees.bayes.models._pooling import RAW
from circtrees.bayes.models._spec import RESPONSE, ROW, Draws, ModelSpec, Observed
from circtrees.bayes.sampling._engine import draws_group, vectors_of
from circtrees.bayes.sampling._prior import flat_priors, prior_vectors
from circtrees.bayes.sampling._target import Layout
from circtrees.errors import InputError, listing

GROUPS = ("posterior_predictive", "prior", "log_prior")
_PRIOR_DRAWS = 1000
_BLOCK = 2**19


def predictive_group(
    spec: ModelSpec, draws: Draws, data: Observed, like: xr.Dataset, rng: np.random.Generator
) -> xr.Dataset:
    """One copy of `observed_data` for each draw, with the chains and draws of `like`."""
    inputs, count = repeated(data).inputs, like.sizes["chain"] * like.sizes["draw"]
    theta, step = np.empty((count, inputs.count)), max(_BLOCK // count, 1)
    for start in range(0, inputs.count, step):
        rows = inputs[start : start + step]
        family = spec.components(draws, rows)._take(slice(None), (rows.count, count))
        theta[:, start : start + step] = family.sample(None, rng).T
    values = theta.reshape(like.sizes["chain"], like.sizes["draw"], -1)
    coords = {"chain": like["chain"], "draw": like["draw"], ROW: np.arange(inputs.count)}
    return xr.Dataset({RESPONSE: (("chain", "draw", ROW), values)}, coords)


def _layout(model: pm.Model) -> Layout:
    return Layout(model, {rv.name: np.zeros(rv.type.shape) for rv in model.free_RVs})


def prior_groups(
    model: pm.Model, spec: ModelSpec, data: Observed, rng: np.random.Generator
) -> Mapping[str, xr.Dataset]:
    """`prior` and `prior_predictive`."""
    if flat := flat_priors(model):
        raise InputError(
            f"The prior of {listing(flat)} is flat, so it cannot be drawn from. Fit with proper "
            "priors, or name only the other groups."
        )
    layout = _layout(model)
    draws = layout.constrain(prior_vectors(layout, _PRIOR_DRAWS, rng))
    prior = draws_group(model, spec, draws, 1)
    return {"prior": prior, "prior_predictive": predictive_group(spec, draws, data, prior, rng)}


def log_prior_group(model: pm.Model, spec: ModelSpec, posterior: xr.Dataset) -> xr.Dataset:
    """The log prior density of each parameter at each draw, on the parameter's own scale.

    Pooled effects are left out. Their distribution is part of the model, and the analysis of
    sensitivity should not scale it.
    """
    layout, sizes = _layout(model), (posterior.sizes["chain"], posterior.sizes["draw"])
    own = [rv for rv in model.free_RVs if not rv.name.startswith(RAW)]
    draws = {rv.name: np.zeros((sizes[0] * sizes[1], *rv.type.shape)) for rv in model.free_RVs}
    draws |= {rv.name: posterior[rv.name].to_numpy().reshape(draws[rv.name].shape) for rv in own}
    points = [dict(zip(draws, values, strict=True)) for values in zip(*draws.values(), strict=True)]
    logps = layout.evaluate(
        model.logp(own, jacobian=False, sum=False), vectors_of(layout, spec, points)
    )
    variables = {
        rv.name: (posterior[rv.name].dims[: logp.ndim + 1], logp.reshape(*sizes, *logp.shape[1:]))
        for rv, logp in zip(own, logps, strict=True)
    }
    group = xr.Dataset(variables)
    return group.assign_coords({dim: posterior[dim] for dim in group.dims})
