"""A regression in each leaf, under a link that turns the distribution."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from circtrees._types import FloatArray, IntArray
from circtrees.data import Design
from circtrees.errors import InputError, Note
from circtrees.families import Family, Shape, Turning
from circtrees.fitting import Problem, prepare
from circtrees.regression import Checked, better_alternative, shown_rows
from circtrees.tree.growth._leaves import LeafModel, capped_notes
from circtrees.tree.growth._nodes import FittedNodes
from circtrees.tree.growth._training import Training

_CLEAR_GAIN = 10.0
_REPORTED = ("n", "loglik", "id", "variable", "rule")


@dataclass(frozen=True)
class RegressionLeaves(LeafModel):
    """A link of mu0 and x beta, with constant shapes. Scores are in the shapes' predictors."""

    design: Design
    link: Turning

    @property
    def slopes(self) -> tuple[str, ...]:
        return self.design.slopes

    def __post_init__(self) -> None:
        if taken := {"mu0", *self._shapes, *_REPORTED} & set(self.slopes):
            raise InputError(f"A leaf reports its own {min(taken)!r}. Rename that regressor.")

    @property
    def names(self) -> tuple[str, ...]:
        return ("mu0", *self.slopes, *self._shapes)

    @property
    def _shapes(self) -> dict[str, Shape]:
        return {shape.name: shape for shape in self.link.shapes}

    def _converted(self, coefficients: FloatArray, convert: Callable[[Shape, Any], Any]) -> Any:
        """These with each shape as its `Shape.value`, or as its `Shape.predictor`."""
        converted = np.array(coefficients)
        for place, shape in enumerate(self.link.shapes, 1 + len(self.slopes)):
            converted[place] = convert(shape, coefficients[place])
        return converted

    @property
    def title(self) -> str:
        return f"{self.link.family.title} regression" + " with the identity link" * self.link.linear

    def _problem(self, theta: FloatArray, x: FloatArray, weights: FloatArray) -> Problem:
        return prepare(theta, x, weights, link=self.link)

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
            start[1 : 1 + x.shape[1]] = parent[1 : 1 + x.shape[1]]
            other, margin = problem.solve(start), 0.0
            if self.link.linear:  # A part of the rows may wind at quite another rate.
                flat = max(flat, problem.solve(quick=True), key=lambda one: one.loglik)
        best = other if other.loglik > flat.loglik + margin else flat
        return self._converted(best.coefficients, Shape.value), best.loglik

    def distribution(self, coefficients: FloatArray, x: FloatArray) -> Family:
        mu0, slopes, shapes = np.split(coefficients, [1, 1 + len(self.slopes)], axis=-1)
        direction = self.link.angle(mu0[..., 0], (x * slopes).sum(axis=-1))
        parameters = np.broadcast_arrays(direction, *np.moveaxis(shapes, -1, 0))
        return self.link.family._from_coefficients(np.stack(parameters, axis=-1))

    def derivatives(
        self, coefficients: FloatArray, theta: FloatArray, x: FloatArray, weights: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        problem = self._problem(theta, x, weights)
        coef = self._converted(coefficients, Shape.predictor)
        return problem.scores(coef), -problem.hessian(coef)

    def notes(self, nodes: FittedNodes, leaf: IntArray, training: Training) -> list[Note]:
        capped = capped_notes(nodes.coefficients[nodes.splits.is_leaf, -1])
        return [*itertools.islice(self._alternative_notes(nodes, leaf, training), 1), *capped]

    def _alternative_notes(
        self, nodes: FittedNodes, leaf: IntArray, training: Training
    ) -> Iterator[Note]:
        """The largest leaves first."""
        sizes = np.bincount(leaf)

        for node in np.argsort(-sizes, kind="stable")[: (count := np.count_nonzero(sizes))]:
            rows = np.flatnonzero(leaf == node)[shown_rows(int(sizes[node]))]
            own = training.take(rows)
            logpdf = self.distribution(nodes.coefficients[node], own.regressors).logpdf(own.theta)
            checked = Checked(own, own.regressors, logpdf, self.link.family.name)
            if advice := better_alternative(self.link, self.design, checked, fits=int(count)):
                yield advice.about(str(node + 1), f"In leaf {node + 1}: ")
