"""Fit any kind of model: find its modes, then sample or stop at the highest."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

import numpy as np
import pymc as pm
import xarray as xr

from circtrees._types import FloatArray
from circtrees._version import __version__
from circtrees.angles import TAU, wrap
from circtrees.bayes._compat import from_groups
from circtrees.bayes._summary import HIDDEN, ROLE
from circtrees.bayes.models._pointwise import pointwise
from circtrees.bayes.models._pooling import RAW
from circtrees.bayes.models._priors import with_priors
from circtrees.bayes.models._spec import Draws, ModelSpec, Observed, Point
from circtrees.bayes.sampling._modes import Mode, difference, find_modes, shares
from circtrees.bayes.sampling._nuts import FitOptions, sample
from circtrees.bayes.sampling._target import Layout, compiled

SomeSpec = TypeVar("SomeSpec", bound=ModelSpec)

_MOST_DENSE = 300
"""Beyond this many coordinates the pooled effects, which are standardised already, stay so."""
_LEAST_SHARE = 1e-4


@dataclass(frozen=True, eq=False)
class ModeSummary:
    """The modes that were found, the chief one first. Values follow the model's `shown`."""

    values: FloatArray
    logp: FloatArray
    shares: FloatArray
    se: FloatArray
    """At the first, from its curvature; empty unless the method is 'map'."""
    loglik: float
    converged: bool
    correlation: FloatArray | None
    """Likewise; None for draws, and in a file of format version 1."""


@dataclass(frozen=True, eq=False)
class Outcome(Generic[SomeSpec]):
    spec: SomeSpec
    idata: Any
    modes: ModeSummary


def _start_vectors(layout: Layout, spec: ModelSpec, starts: list[Point]) -> FloatArray:
    """Where a user's prior rules a start out, try a turn later, and then the prior's middle."""
    angles = [p.name for p in spec.parameters if p.support == "circle"]
    first = [{**start, **{name: wrap(start[name]) for name in angles}} for start in starts]
    later = [{**start, **{name: start[name] % TAU for name in angles}} for start in starts]
    vectors, others = np.split(layout.unconstrain([*first, *later]), 2)
    return np.nan_to_num(np.where(np.isnan(vectors), others, vectors))


def _scales(layout: Layout, spec: ModelSpec) -> FloatArray:
    """The size of a large change in each unconstrained coordinate."""
    scales = np.where(layout.periodic, 0.4, 1.0)
    for i, parameter in enumerate(spec.parameters):
        if layout.transforms[i] is None:
            own = np.broadcast_to(parameter.scale, parameter.shape)
            scales[layout.ends[i] : layout.ends[i + 1]] = own.ravel()
    return scales


def _errors(layout: Layout, spec: ModelSpec, mode: Mode) -> tuple[FloatArray, FloatArray]:
    """The curvature's errors and correlations, on the reported scale by the delta method."""
    centre = layout.constrain(mode.frame.centre[None])
    if np.isnan(mode.spread).any():
        size = spec.flatten(centre).shape[1]
        return np.full(size, np.nan), np.full((size, size), np.nan)
    steps = 1e-4 * replace(mode.frame, root=mode.spread).offset(np.eye(layout.size))
    ahead, behind = (spec.flatten(layout.constrain(mode.frame.centre + s)) for s in (steps, -steps))
    marks = {name: np.full(x.shape, spec.roles.get(name) == "angle") for name, x in centre.items()}
    slopes = difference(ahead, behind, spec.flatten(marks)[0].astype(bool)) / 2e-4
    se = np.hypot.reduce(slopes, axis=0, initial=0)
    slopes /= np.where(se > 0, se, 1)
    return se, slopes.T @ slopes


def _posterior_group(model: pm.Model, spec: ModelSpec, draws: Draws, chains: int) -> xr.Dataset:
    variables = {}
    for name, values in draws.items():
        role = HIDDEN if name.startswith(RAW) else spec.roles.get(name)
        values = wrap(values) if role == "angle" else values
        dims = ("chain", "draw", *model.named_vars_to_dims.get(name, ()))
        shaped = values.reshape(chains, -1, *values.shape[1:])
        variables[name] = xr.Variable(dims, shaped, {ROLE: role} if role else {})
    coords = {dim: list(labels) for dim, labels in model.coords.items()}
    coords |= {"chain": list(range(chains)), "draw": list(range(shaped.shape[1]))}
    attrs = {"inference_library": "circtrees", "inference_library_version": __version__}
    return xr.Dataset(variables, coords, attrs)


def run(
    spec: SomeSpec, data: Observed, starts: list[Point], given: FitOptions
) -> Outcome[SomeSpec]:
    """Climb from each start, and sample unless the method is 'map'."""
    spec = replace(spec, parameters=with_priors(spec.parameters, given.priors))
    priors = given.priors if isinstance(given.priors, Mapping) else {}
    model = spec.model(data, priors, quick=True)
    pooled = model.free_RVs[len(spec.parameters) :]
    starts = [{**start, **{v.name: np.zeros(v.type.shape) for v in pooled}} for start in starts]
    layout = Layout(model, starts[0])
    dense = layout.size if layout.size <= _MOST_DENSE else layout.ends[len(spec.parameters)]
    sampling, groups = given.method == "nuts", {}
    with compiled(layout, dense, jacobian=sampling) as target:
        vectors, scales = _start_vectors(layout, spec, starts), _scales(layout, spec)[:dense]
        modes = find_modes(target, vectors, scales, layout.periodic)
        vectors = modes[0].frame.centre[None, None]
        if sampling:
            modes = [modes[i] for i in np.argsort(-shares(modes), kind="stable")]
            weighty = modes[: np.count_nonzero(shares(modes) >= _LEAST_SHARE)]
            vectors, stats = sample(target, weighty, layout.periodic, given)
            groups["sample_stats"] = stats
    draws = layout.constrain(vectors.reshape(-1, layout.size))
    posterior = _posterior_group(model, spec, draws, len(vectors))
    if sampling:
        posterior.attrs |= {key: stats.attrs[key] for key in ("sampling_time", "tuning_steps")}
    at_modes = layout.constrain(np.array([mode.frame.centre for mode in modes]))
    se, correlation = (np.empty(0), None) if sampling else _errors(layout, spec, modes[0])
    summary = ModeSummary(
        spec.flatten(at_modes),
        np.array([mode.logp for mode in modes]),
        shares(modes),
        se,
        float(pointwise(spec, {name: x[:1] for name, x in at_modes.items()}, data).sum()),
        modes[0].converged,
        correlation,
    )
    return Outcome(spec, from_groups({"posterior": posterior, **groups}), summary)
