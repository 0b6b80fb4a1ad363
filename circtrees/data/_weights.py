"""What it means to leave out or resample a row that has a weight."""

import numpy as np

from circtrees._types import FloatArray


def are_counts(weights: FloatArray) -> bool:
    """Whether the weights can stand for repeated rows, and not only for their importance."""
    return bool((weights == np.rint(weights)).all() and weights.sum() < 2**53)


def left_out(weights: FloatArray) -> FloatArray:
    """What is taken from each row when it is left out: one of its repeats, or else all of it."""
    return np.ones_like(weights) if are_counts(weights) else weights


def resample(weights: FloatArray, rng: np.random.Generator) -> FloatArray:
    """The weights of a bootstrap sample: of the repeats, or else of the rows."""
    if are_counts(weights):
        return rng.multinomial(int(weights.sum()), weights / weights.sum()).astype(float)
    count = len(weights)
    return weights * np.bincount(rng.integers(count, size=count), minlength=count)
