"""A von Mises regression in each leaf."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from circtrees._types import FloatArray, IntArray
from circtrees.data import Design, are_counts
from circtrees.errors import InputError
from circtrees.families import VonMises
from circtrees.regression import Checked, LinkedFamily, Problem, better_rival, prepare, shown_rows
from circtrees.tree.growth._leaves import LeafModel, capped_notes
from circtrees.tree.growth._nodes import FittedNodes
from circtrees.tree.growth._training import Training

_CLEAR_GAIN = 10.0


@dataclass(frozen=True)
class RegressionLeaves(LeafModel):
    """A link of mu0 and x beta, with one kappa. Scores and information are in log kappa."""

    design: Design
    link: LinkedFamily

    @property
    def slopes(self) -> tuple[str, ...]:
        return self.design.slopes

    def __post_init__(self) -> None:
        if taken := {"mu0", "kappa", "n", "loglik", "id", "variable", "rule"} & set(self.slopes):
            raise InputError(f"A leaf reports its own {min(taken)!r}. Rename that regressor.")

    @property
    def names(self) -> tuple[str, ...]:
        return ("mu0", *self.slopes, "kappa")

    @property
    def title(self) -> str:
        return "von Mises regression" + " with the identity link" * self.link.link.linear

    def _problem(self, theta: FloatArray, x: FloatArray, weights: FloatArray) -> Problem:
        return prepare(theta, x, weights, link=self.link.link.name)

    def fit(
        self, theta: FloatArray, x: FloatArray, weights: FloatArray, parent: FloatArray | None
    ) -> tuple[FloatArray, float]:
        if len(theta) <= len(self.slopes) + 1:
            raise InputError(f"A regression on {', '.join(self.slopes)} needs more rows than this.")
        problem = self._problem(theta, x, weights)
        start = np.full(len(self.names), np.nan)
        flat = problem.solve(start)
        if parent is None:
            # Where the slopes are weak, a global search finds spikes that fit noise.
            other, margin = problem.solve(), _CLEAR_GAIN * float(weights.mean())
        else:
            start[1:-1] = parent[1:-1]
            other, margin = problem.solve(start), 0.0
            if self.link.link.linear:  # A part of the rows may wind at quite another rate.
                flat = max(flat, problem.solve(quick=True), key=lambda one: one.loglik)
        best = other if other.loglik > flat.loglik + margin else flat
        return np.append(best.coefficients[:-1], np.exp(best.coefficients[-1])), best.loglik

    def distribution(self, coefficients: FloatArray, x: FloatArray) -> VonMises:
        linear = (x * coefficients[..., 1:-1]).sum(axis=-1)
        direction = self.link.link.direction(coefficients[..., 0], linear)
        return VonMises(direction, coefficients[..., -1])

    def derivatives(
        self, coefficients: FloatArray, theta: FloatArray, x: FloatArray, weights: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        problem = self._problem(theta, x, weights)
        at = np.append(coefficients[:-1], np.log(max(coefficients[-1], 1e-100)))
        return problem.scores(at), -problem.hessian(at)

    def notes(self, nodes: FittedNodes, leaf: IntArray, training: Training) -> list[str]:
        capped = capped_notes(nodes.coefficients[nodes.splits.is_leaf, -1])
        return [*itertools.islice(self._rival_notes(nodes, leaf, training), 1), *capped]

    def _rival_notes(self, nodes: FittedNodes, leaf: IntArray, training: Training) -> Iterator[str]:
        """The largest leaves first."""
        sizes = np.bincount(leaf)
        units = training.cluster
        if units is None and not are_counts(training.weights):
            units = np.arange(len(leaf))
        for node in np.argsort(-sizes, kind="stable")[: (count := np.count_nonzero(sizes))]:
            rows = np.flatnonzero(leaf == node)[shown_rows(int(sizes[node]))]
            theta, x = training.theta[rows], training.regressors[rows]
            logpdf = self.distribution(nodes.coefficients[node], x).logpdf(theta)
            own = None if units is None else units[rows]
            checked = Checked(theta, x, training.weights[rows], own, logpdf)
            if advice := better_rival(self.link, self.design, checked, fits=int(count)):
                yield f"In leaf {node + 1}: {advice}"
