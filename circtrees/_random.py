"""The one way from a `random_state` argument to random numbers."""

import numpy as np

from circtrees._types import RandomState
from circtrees.errors import check_count


def generator(random_state: RandomState) -> np.random.Generator:
    """A generator from a seed, another generator, or fresh entropy for None."""
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**31, size=4))
    if random_state is None or isinstance(random_state, np.random.Generator):
        return np.random.default_rng(random_state)
    return np.random.default_rng(check_count("random_state", random_state, low=0))


def repeatable_generator(random_state: RandomState) -> np.random.Generator:
    """`generator`, with None as a fixed seed: for fits that should repeat by default."""
    return generator(0 if random_state is None else random_state)
