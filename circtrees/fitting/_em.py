"""The EM algorithm, from many starts at once."""

from typing import Any, Protocol

import numpy as np

from circtrees._types import FloatArray
from circtrees.fitting._newton import Climb, Stopping


class Latent(Protocol):
    """A likelihood with hidden states. Coefficient vectors are the rows of `coef`."""

    def expect(self, coef: FloatArray) -> tuple[FloatArray, Any]:
        """The log-likelihoods, and what `maximise` needs to know of the hidden states."""

    def maximise(self, coef: FloatArray, expected: Any) -> FloatArray:
        """Coefficients that raise the expected log-likelihood, though not always to its top."""


def expectation_maximisation(model: Latent, starts: FloatArray, stopping: Stopping) -> Climb:
    """Iterate from each row of `starts`. One stops where an update would lose likelihood."""
    coef, trial, live = starts.copy(), starts, np.arange(len(starts))
    value, steps = np.full(len(coef), -np.inf), np.full(len(coef), -1)
    reason = np.full(len(coef), "max_iter", dtype=object)
    while True:
        reached, expected = model.expect(trial)
        gain = reached - value[live]
        better = gain > 0
        coef[live[better]], value[live[better]] = trial[better], reached[better]
        steps[live[better]] += 1
        reason[live[~better]] = "stalled"
        reason[live[np.abs(gain) < stopping.ll_tol]] = "log-likelihood"
        going = (reason[live] == "max_iter") & (steps[live] < stopping.max_iter)
        if not going.any():
            return Climb(coef, value, np.maximum(steps, 0), reason)
        trial, live = model.maximise(trial, expected)[going], live[going]
