"""The NUTS of nutpie and of NumPyro, run in the frame of the main mode.

Neither has a place for jumps between modes. Both are optional, so they are imported on use.
"""

import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from circtrees._types import FloatArray
from circtrees.bayes._compat import groups_of
from circtrees.bayes.sampling._options import FitOptions
from circtrees.bayes.sampling._plan import DISPERSION, Plan
from circtrees.bayes.sampling._target import Layout

_NUTPIE_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "lp": "logp",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "acceptance_rate": "mean_tree_accept",
    "reached_max_treedepth": "maxdepth_reached",
}
_NUMPYRO_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "lp": "potential_energy",
    "n_steps": "num_steps",
    "step_size": "adapt_state.step_size",
    "acceptance_rate": "accept_prob",
}


def _statistics(values: Mapping[str, Any], plan: Plan, began: float) -> xr.Dataset:
    """Arrays of chains by draws, under PyMC's names."""
    stats = xr.Dataset({name: (("chain", "draw"), x) for name, x in values.items()})
    stats.attrs = {"sampling_time": time.perf_counter() - began, "tuning_steps": plan.tune}
    return stats.assign_coords({dim: np.arange(size) for dim, size in stats.sizes.items()})


def sample_nutpie(
    layout: Layout, plan: Plan, settings: FitOptions
) -> tuple[FloatArray, xr.Dataset]:
    """Draws in the plan's frame, as chains by draws by coordinates, and the statistics."""
    import nutpie

    size = layout.size

    with pm.Model(model=None) as model:
        pm.Potential("density", plan.jumps.target.graph(pm.Flat("z", shape=size)))
    compiled = replace(
        nutpie.compile_pymc_model(model),
        initial_point_func=lambda seed: np.random.default_rng(seed).normal(0, DISPERSION, size),
    )
    began = time.perf_counter()
    trace = nutpie.sample(
        compiled,
        draws=settings.draws,
        tune=plan.tune,
        chains=settings.chains,
        cores=settings.n_jobs,
        seed=settings.seed(),
        save_warmup=False,
        progress_bar=settings.progress,
        target_accept=plan.target_accept,
        maxdepth=plan.depth,
    )
    groups = groups_of(trace)
    values = {
        ours: groups["sample_stats"][own].to_numpy() for ours, own in _NUTPIE_STATISTICS.items()
    }
    return groups["posterior"]["z"].to_numpy(), _statistics(values, plan, began)


def sample_numpyro(
    layout: Layout, plan: Plan, settings: FitOptions
) -> tuple[FloatArray, xr.Dataset]:
    """Likewise. The chains run one after another."""
    import jax
    from numpyro.infer import MCMC, NUTS
    from pymc.sampling.jax import get_jaxified_graph

    z, starts = pt.tensor("z", shape=(layout.size,), dtype="float64"), np.array(plan.starts)
    with jax.enable_x64(True):
        logp = get_jaxified_graph([z], [plan.jumps.target.graph(z)])
        kernel = NUTS(
            potential_fn=lambda point: -logp(point)[0],
            adapt_mass_matrix=plan.adapts,
            target_accept_prob=plan.target_accept,
            max_tree_depth=plan.depth,
        )
        chains = MCMC(
            kernel,
            num_warmup=plan.tune,
            num_samples=settings.draws,
            num_chains=settings.chains,
            chain_method="sequential",
            progress_bar=settings.progress,
        )
        began = time.perf_counter()
        chains.run(
            jax.random.PRNGKey(settings.seed()),
            init_params=starts if settings.chains > 1 else starts[0],
            extra_fields=tuple(_NUMPYRO_STATISTICS.values()),
        )
        draws = np.array(chains.get_samples(group_by_chain=True))
        fields = chains.get_extra_fields(group_by_chain=True)
    values = {ours: np.array(fields[own]) for ours, own in _NUMPYRO_STATISTICS.items()}
    values["lp"] = -values["lp"]
    # NumPyro does not say whether a full tree ended in a U-turn.
    values["reached_max_treedepth"] = values["n_steps"] >= 2**plan.depth - 1
    return draws, _statistics(values, plan, began)
