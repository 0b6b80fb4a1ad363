"""PyMC's NUTS, run in the frame of the main mode, with jumps to its rivals."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from pymc.step_methods.hmc.quadpotential import QuadPotentialDiag, QuadPotentialDiagAdapt
from rich.console import Console
from rich.progress import Progress

from circtrees._types import FloatArray
from circtrees.bayes._compat import groups_of
from circtrees.bayes.sampling._jumps import Jumps
from circtrees.bayes.sampling._options import FitOptions
from circtrees.bayes.sampling._plan import Plan
from circtrees.bayes.sampling._target import INTERPRETED, Layout


class JumpingNUTS(pm.NUTS):
    """NUTS, with a try at a jump before each trajectory."""

    jumps: Jumps

    def astep(self, q0: Any) -> Any:
        return super().astep(q0._replace(data=self.jumps(q0.data, self.rng)))


@contextmanager
def quiet() -> Iterator[None]:
    """Silence PyMC's log, which speaks of variables that the user has never seen."""
    logger = logging.getLogger("pymc")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)


@contextmanager
def _reporting(total: int, progress: bool) -> Iterator[Callable[..., None] | None]:
    """A callback that draws one bar on stderr, if asked."""
    if not progress:
        yield None
        return
    # No thread refreshes the bar, since PyMC may fork.
    with Progress(console=Console(stderr=True), auto_refresh=False) as bar:
        task = bar.add_task("Sampling", total=total)

        def advance(trace: Any, draw: Any) -> None:
            bar.update(task, advance=1, refresh=draw.draw_idx % 100 == 0)

        yield advance


def sample_pymc(layout: Layout, plan: Plan, settings: FitOptions) -> tuple[FloatArray, xr.Dataset]:
    """Draws in the plan's frame, as chains by draws by coordinates, and the statistics."""
    size = layout.size
    potential = (
        QuadPotentialDiagAdapt(size, np.zeros(size), np.ones(size), 50)
        if plan.adapts
        else QuadPotentialDiag(np.ones(size))
    )
    starts = [{"z": start} for start in plan.starts]
    reporting = _reporting(settings.chains * (plan.tune + settings.draws), settings.progress)
    # This model only gives PyMC a place to keep draws, so nothing of it is worth compiling.
    with pm.Model(model=None), quiet(), reporting as callback:
        step = JumpingNUTS(
            [pm.Flat("z", shape=size)],
            logp_dlogp_func=plan.jumps.target.function,
            potential=potential,
            step_scale=1.0,
            max_treedepth=plan.depth,
            early_max_treedepth=min(plan.depth, 8),
            target_accept=plan.target_accept,
            initial_point=starts[0],
        )
        step.jumps = plan.jumps
        with np.errstate(all="ignore"):
            idata = pm.sample(
                draws=settings.draws,
                tune=plan.tune,
                chains=settings.chains,
                cores=settings.n_jobs,
                step=step,
                initvals=starts,
                random_seed=settings.seed(),
                progressbar=False,
                compute_convergence_checks=False,
                callback=callback,
                compile_kwargs={"mode": INTERPRETED},
            )
    groups = groups_of(idata)
    return groups["posterior"]["z"].to_numpy(), groups["sample_stats"]
