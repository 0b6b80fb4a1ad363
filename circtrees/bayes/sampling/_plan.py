"""The settings of NUTS that suit a posterior's shape, whichever library runs it."""

from dataclasses import dataclass

import numpy as np

from circtrees._types import BoolArray, FloatArray
from circtrees.bayes.sampling._jumps import Jumps
from circtrees.bayes.sampling._modes import Mode, is_nearly_normal
from circtrees.bayes.sampling._options import FitOptions
from circtrees.bayes.sampling._target import Target

DISPERSION = 2.0
"""How many times wider than the posterior the starting points lie."""
_LOOSE = 0.45
"""The standard deviation, in radians, from which an angle goes all round the circle."""


@dataclass(frozen=True, eq=False)
class Plan:
    """How to run NUTS in the frame of the chief mode."""

    jumps: Jumps
    starts: list[FloatArray]
    tune: int
    target_accept: float
    depth: int
    loose: bool
    """An angle that the data hardly holds runs round and round, and never makes a U-turn. Its
    trajectories are cut short on purpose."""

    @property
    def adapts(self) -> bool:
        """Whether the spread of the draws is a guide to the posterior's local shape."""
        return len(self.jumps.frames) == 1 and not self.loose


def _starts(jumps: Jumps, count: int, rng: np.random.Generator) -> list[FloatArray]:
    """Overdispersed points, dealt round the modes, and drawn in where the density vanishes."""
    starts = []
    for chain in range(count):
        mode = chain % len(jumps.frames)
        frame = jumps.frames[mode]
        place = DISPERSION * rng.standard_normal(len(frame.centre))
        for _ in range(60):
            z = jumps.coordinates(frame.centre + frame.offset(place))
            if jumps.target(z)[0] > jumps.heights[mode] - 5 - place @ place:
                break
            place /= 2
        starts.append(z)
    return starts


def plan_nuts(target: Target, modes: list[Mode], periodic: BoolArray, settings: FitOptions) -> Plan:
    """The user's settings, and defaults for the rest. `target` is left in the chief frame."""
    jumps, size = Jumps(modes, periodic, target), len(periodic)
    target.move_to(modes[0].frame)
    root = modes[0].frame.root
    loose = bool((np.linalg.norm(root[jumps.angle_rows], axis=1) > _LOOSE).any())
    starts = _starts(jumps, settings.chains, settings.rng)
    easy = is_nearly_normal(target, modes[0], settings.rng) and len(modes) == 1
    tune = (200 if easy else 600) if settings.tune is None else settings.tune
    depth = 5 if loose and size <= 4 else 7 if size <= 20 else 10
    return Plan(
        jumps, starts, tune, settings.target_accept or (0.8 if easy else 0.95), depth, loose
    )
