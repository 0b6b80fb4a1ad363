"""The one way from a `random_state` argument to random numbers."""

import numpy as np

from circtrees._types import RandomState
from circtrees.errors import check_count


def generator(random_state: RandomState) -> np.random.Generator:
    """The generator of a fit, test or interval. None is the seed 0, so that a call repeats."""
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**31, size=4))
    if isinstance(random_state, np.random.Generator):
        return random_state
    return np.random.default_rng(
        0 if random_state is None else check_count("random_state", random_state, low=0)
    )


def simulation_generator(random_state: RandomState) -> np.random.Generator:
    """The generator of a function that returns random angles, whose calls must not be copies."""
    return np.random.default_rng() if random_state is None else generator(random_state)
