"""A von Mises regression in each leaf."""

from dataclasses import dataclass

import numpy as np

from circtrees._types import FloatArray, IntArray
from circtrees.errors import InputError
from circtrees.families import VonMises
from circtrees.regression import prepare
from circtrees.tree.growth._leaves import LeafModel, capped_notes
from circtrees.tree.growth._nodes import FittedNodes
from circtrees.tree.growth._training import Training

_CLEAR_GAIN = 10.0


@dataclass(frozen=True)
class RegressionLeaves(LeafModel):
    """mu = mu0 + 2 atan(x beta), with one kappa. Scores and information are in log kappa."""

    slopes: tuple[str, ...]

    def __post_init__(self) -> None:
        if taken := {"mu0", "kappa", "n", "loglik", "id", "variable", "rule"} & set(self.slopes):
            raise InputError(f"A leaf reports its own {min(taken)!r}. Rename that regressor.")

    @property
    def names(self) -> tuple[str, ...]:
        return ("mu0", *self.slopes, "kappa")

    @property
    def title(self) -> str:
        return "von Mises regression"

    def fit(
        self, theta: FloatArray, x: FloatArray, weights: FloatArray, parent: FloatArray | None
    ) -> tuple[FloatArray, float]:
        if len(theta) <= len(self.slopes) + 1:
            raise InputError(f"A regression on {', '.join(self.slopes)} needs more rows than this.")
        problem = prepare(theta, x, weights)
        start = np.full(len(self.names), np.nan)
        flat = problem.solve(start)
        if parent is None:
            # Where the slopes are weak, a global search finds spikes that fit noise.
            other, margin = problem.solve(), _CLEAR_GAIN * float(weights.mean())
        else:
            start[1:-1] = parent[1:-1]
            other, margin = problem.solve(start), 0.0
        best = other if other.loglik > flat.loglik + margin else flat
        return np.append(best.coefficients[:-1], np.exp(best.coefficients[-1])), best.loglik

    def distribution(self, coefficients: FloatArray, x: FloatArray) -> VonMises:
        linear = (x * coefficients[..., 1:-1]).sum(axis=-1)
        return VonMises(coefficients[..., 0] + 2 * np.arctan(linear), coefficients[..., -1])

    def derivatives(
        self, coefficients: FloatArray, theta: FloatArray, x: FloatArray, weights: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        problem = prepare(theta, x, weights)
        at = np.append(coefficients[:-1], np.log(max(coefficients[-1], 1e-100)))
        return problem.scores(at), -problem.hessian(at)

    def notes(self, nodes: FittedNodes, leaf: IntArray, training: Training) -> list[str]:
        return capped_notes(nodes.coefficients[nodes.splits.is_leaf, -1])
