"""PyMC's NUTS, run in the frame of the main mode, with jumps to its rivals."""

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import xarray as xr
from joblib import cpu_count
from pymc.step_methods.hmc.quadpotential import QuadPotentialDiag, QuadPotentialDiagAdapt
from rich.console import Console
from rich.progress import Progress

from circtrees._random import repeatable_generator
from circtrees._types import BoolArray, FloatArray, RandomState
from circtrees.angles import TAU
from circtrees.bayes._compat import groups_of
from circtrees.bayes.sampling._modes import Mode, difference, shares
from circtrees.bayes.sampling._target import Target
from circtrees.errors import check_choice, check_count, check_number

_DISPERSION = 2.0
"""How many times wider than the posterior the starting points lie."""
_LOOSE = 0.45
"""The standard deviation, in radians, from which an angle goes all round the circle."""


@dataclass
class FitOptions:
    """The arguments that every Bayesian fit takes. None leaves one to the posterior's shape."""

    method: str
    priors: Any
    draws: int
    tune: int | None
    chains: int
    target_accept: float | None
    n_jobs: int | None
    progress: bool
    random_state: RandomState
    sampler: str = "pymc"

    def __post_init__(self) -> None:
        check_choice("method", self.method, ("nuts", "map"))
        check_choice("sampler", self.sampler, ("pymc", "nutpie", "numpyro"))
        if (jobs := self.n_jobs) is not None:
            self.n_jobs = cpu_count() if jobs == -1 else check_count("n_jobs, unless -1,", jobs)
        if (rate := self.target_accept) is not None:
            self.target_accept = check_number("target_accept", rate, 0, 1, exclusive=True)
        self.draws = check_count("draws", self.draws)
        self.tune = None if self.tune is None else check_count("tune", self.tune, low=0)
        self.chains = check_count("chains", self.chains)
        self.progress = bool(self.progress)
        self.rng = repeatable_generator(self.random_state)


class Jumps:
    """A Metropolis move that carries a point to the like place in another mode.

    NUTS cannot cross the valleys between modes, so without this the share of the draws in each
    would be the share of the chains that started there.
    """

    def __init__(self, modes: list[Mode], periodic: BoolArray, target: Target) -> None:
        self.frames = [mode.frame for mode in modes]
        self.inverses = [frame.inverse() for frame in self.frames]
        self.volumes = np.array([mode.log_volume for mode in modes])
        self.heights = np.array([mode.logp for mode in modes])
        self.chances = np.sqrt(shares(modes)) / np.sqrt(shares(modes)).sum()
        self.periodic, self.target = periodic, target
        self.angle_rows = np.flatnonzero(periodic)

    def coordinates(self, vector: FloatArray, mode: int = 0) -> FloatArray:
        gap = difference(vector, self.frames[mode].centre, self.periodic)
        return self.inverses[mode].offset(gap)

    def vector(self, z: FloatArray) -> FloatArray:
        return self.frames[0].centre + self.frames[0].offset(z)

    def _home(self, vector: FloatArray) -> tuple[int, FloatArray]:
        places = [self.coordinates(vector, mode) for mode in range(len(self.frames))]
        home = int(np.argmax(self.heights - [place @ place / 2 for place in places]))
        return home, places[home]

    def _rewound(self, z: FloatArray) -> FloatArray:
        """The same point within half a turn of the centre, so that tuning sees its true spread."""
        root = self.frames[0].root
        for row in self.angle_rows:
            if abs(root[row] @ z[: len(root)]) > TAU / 2:
                return self.coordinates(self.vector(z))
        return z

    def __call__(self, z: FloatArray, rng: np.random.Generator) -> FloatArray:
        if len(self.frames) == 1:
            return self._rewound(z)
        home, place = self._home(self.vector(z))
        goal = int(rng.choice(len(self.frames), p=self.chances))
        offset = self.frames[goal].offset(place)
        there = self.frames[goal].centre + offset
        # The move must be its own way back.
        if goal == home or (np.abs(offset[self.periodic]) >= math.pi).any():
            return self._rewound(z)
        if self._home(there)[0] != goal:
            return self._rewound(z)
        proposal = self.coordinates(there)
        log_ratio = self.target(proposal)[0] - self.target(z)[0]
        log_ratio += self.volumes[goal] - self.volumes[home]
        log_ratio += math.log(self.chances[home] / self.chances[goal])
        return proposal if -rng.exponential() < log_ratio else self._rewound(z)


class JumpingNUTS(pm.NUTS):
    """NUTS, with a try at a jump before each trajectory."""

    jumps: Jumps

    def astep(self, q0: Any) -> Any:
        return super().astep(q0._replace(data=self.jumps(q0.data, self.rng)))


def _starts(jumps: Jumps, count: int, rng: np.random.Generator) -> list[FloatArray]:
    """Overdispersed points, dealt round the modes, and drawn in where the density vanishes."""
    starts = []
    for chain in range(count):
        mode = chain % len(jumps.frames)
        frame = jumps.frames[mode]
        place = _DISPERSION * rng.standard_normal(len(frame.centre))
        for _ in range(60):
            z = jumps.coordinates(frame.centre + frame.offset(place))
            if jumps.target(z)[0] > jumps.heights[mode] - 5 - place @ place:
                break
            place /= 2
        starts.append(z)
    return starts


def _is_nearly_normal(jumps: Jumps, size: int, rng: np.random.Generator) -> bool:
    """Whether the log density is about that of the standard normal where draws will lie."""
    points = rng.standard_normal((16, size))
    errors = [jumps.target(z)[0] + z @ z / 2 - jumps.heights[0] for z in (*points, *-points)]
    return len(jumps.frames) == 1 and bool(np.abs(errors).max() < 0.5 * math.sqrt(size))


@contextmanager
def _reporting(total: int, progress: bool) -> Iterator[Callable[..., None] | None]:
    """Silence PyMC's log, and give a callback that draws one bar on stderr, if asked."""
    logger = logging.getLogger("pymc")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        if not progress:
            yield None
            return
        # No thread refreshes the bar, since PyMC may fork.
        with Progress(console=Console(stderr=True), auto_refresh=False) as bar:
            task = bar.add_task("Sampling", total=total)

            def advance(trace: Any, draw: Any) -> None:
                bar.update(task, advance=1, refresh=draw.draw_idx % 100 == 0)

            yield advance
    finally:
        logger.setLevel(level)


def sample(
    target: Target, modes: list[Mode], periodic: BoolArray, settings: FitOptions
) -> tuple[FloatArray, xr.Dataset]:
    """Unconstrained draws, as chains by draws by coordinates, and the sampler's statistics."""
    jumps, rng = Jumps(modes, periodic, target), settings.rng
    target.move_to(modes[0].frame)
    size = len(periodic)
    # An angle that the data hardly holds runs round and round, and never makes a U-turn.
    loose = (np.linalg.norm(modes[0].frame.root[jumps.angle_rows], axis=1) > _LOOSE).any()
    # Then, as with several modes, the spread of the draws is no guide to the local shape.
    potential = (
        QuadPotentialDiag(np.ones(size))
        if len(modes) > 1 or loose
        else QuadPotentialDiagAdapt(size, np.zeros(size), np.ones(size), 50)
    )
    starts = [{"z": start} for start in _starts(jumps, settings.chains, rng)]
    depth = 5 if loose and size <= 4 else 7 if size <= 20 else 10
    easy = _is_nearly_normal(jumps, size, rng)
    tune = (200 if easy else 600) if settings.tune is None else settings.tune
    reporting = _reporting(settings.chains * (tune + settings.draws), settings.progress)
    # This model only gives PyMC a place to keep draws, so nothing of it is worth compiling.
    interpreted = pytensor.config.change_flags(mode="FAST_COMPILE")
    with pm.Model(model=None), interpreted, reporting as callback:
        step = JumpingNUTS(
            [pm.Flat("z", shape=size)],
            logp_dlogp_func=target.function,
            potential=potential,
            step_scale=1.0,
            max_treedepth=depth,
            early_max_treedepth=min(depth, 8),
            target_accept=settings.target_accept or (0.8 if easy else 0.95),
            initial_point=starts[0],
        )
        step.jumps = jumps
        with np.errstate(all="ignore"):
            idata = pm.sample(
                draws=settings.draws,
                tune=tune,
                chains=settings.chains,
                cores=settings.n_jobs,
                step=step,
                initvals=starts,
                random_seed=int(rng.integers(2**62)),
                progressbar=False,
                compute_convergence_checks=False,
                callback=callback,
            )
    groups = groups_of(idata)
    z = groups["posterior"]["z"].to_numpy()
    if z.shape[:2] != (settings.chains, settings.draws):
        raise KeyboardInterrupt  # PyMC swallows it, and hands back what it has.
    return jumps.vector(z), groups["sample_stats"]
