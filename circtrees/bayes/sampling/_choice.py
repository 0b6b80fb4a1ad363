"""Whether NUTS can be trusted on a posterior, and whether SMC can take its place.

NUTS follows gradients, and the jumps lead only to modes that are known, in the shape that their
curvature gives. So the draws are right if the modes are smooth and none of weight was missed.
R-hat cannot tell, since every chain misses the same mass.
"""

import math

import numpy as np
from scipy.special import logsumexp

from circtrees._types import BoolArray, FloatArray
from circtrees.bayes.sampling._modes import Mode, find_modes, is_nearly_normal, shares
from circtrees.bayes.sampling._prior import flat_priors
from circtrees.bayes.sampling._target import Layout, Target

_MOST_FOR_SMC = 30
"""The most coordinates for which SMC is used unasked. Its cost grows with their square."""
_NOTABLE_SHARE = 0.02
_PROBES, _PROBE_SPREAD = 12, 3.0
_MOST_FOR_PROBES = 100


def suits_smc(layout: Layout) -> bool:
    """Whether SMC can start, and can be expected to do well."""
    return layout.size <= _MOST_FOR_SMC and not flat_priors(layout.model)


def _is_spike(target: Target, mode: Mode, scales: FloatArray) -> bool:
    """Whether the curvature is that of a jump, beyond which the log density falls no further.

    At a smooth mode, going ten times as far makes it fall at least ten times as much.
    """
    _, widths, axes = np.linalg.svd(mode.frame.root / scales[:, None])
    if widths[-1] > 1e-4:
        return False
    target.move_to(mode.frame)
    step = np.zeros(len(mode.frame.centre))
    step[: len(scales)] = axes[-1]
    near, far = (mode.logp - max(target(k * step)[0], target(-k * step)[0]) for k in (100, 1000))
    return far < 3 * near + 20


def _log_mass(modes: list[Mode]) -> float:
    return float(logsumexp([mode.logp + mode.log_volume for mode in modes]))


def doubt_of_nuts(
    target: Target, modes: list[Mode], scales: FloatArray, periodic: BoolArray, *, jumps: bool
) -> str:
    """A key of `DOUBTS`, or nothing. `modes` has the one of most mass first.

    Unless the posterior is nearly normal, the search is put to the test by climbing again, from
    points scattered round that mode.
    """
    # The verdict belongs to the posterior, so it does not depend on the user's seed.
    rng, chief, found = np.random.default_rng(0), modes[0], modes
    size = len(periodic)
    if size <= _MOST_FOR_PROBES and not is_nearly_normal(target, chief, rng):
        probes = chief.frame.centre + chief.frame.offset(
            rng.normal(0, _PROBE_SPREAD, (_PROBES, size))
        )
        found = find_modes(target, probes, scales, periodic, known=modes)
    if any(mode.logp > chief.logp - 10 and _is_spike(target, mode, scales) for mode in found):
        return "spikes"
    if _log_mass(found) - _log_mass(modes) > -math.log1p(-_NOTABLE_SHARE):
        return "missed"
    return "rivals" if not jumps and 1 - shares(modes)[0] > _NOTABLE_SHARE else ""
