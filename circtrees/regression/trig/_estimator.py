"""From a method's name to its fit of cos v and sin v, together or apart."""

import math
from dataclasses import dataclass

import numpy as np

from circtrees._types import FloatArray
from circtrees.errors import InputError, check_choice, check_count, check_number
from circtrees.regression.trig._problem import LinearProblem, LinearSolution
from circtrees.regression.trig._reweighted import LEAST_SCALE, LOSSES, clipped_scale, m_estimate

TITLES = {
    "ls": "least squares",
    "huber": "Huber's M-estimate",
    "biweight": "the biweight M-estimate",
    "lts": "least trimmed squares",
    "lms": "least median of squares",
    "mm": "the MM-estimate",
}


@dataclass(frozen=True)
class Estimator:
    """A method and its settings."""

    method: str
    joint: bool
    tol: float
    max_iter: int

    def __post_init__(self) -> None:
        check_choice("method", self.method, TITLES)
        check_number("tol", self.tol, 0, exclusive=True)
        check_count("max_iter", self.max_iter)
        if not isinstance(self.joint, bool):
            raise InputError(f"joint must be True or False; got {self.joint!r}.")

    @property
    def trims(self) -> bool:
        return self.method in ("lts", "lms")

    def rows_needed(self, columns: int) -> int:
        """A robust fit must not be able to pass exactly through half of the rows."""
        return columns + 2 if self.method == "ls" else 2 * columns + 1

    def split(self, problem: LinearProblem) -> list[LinearProblem]:
        """One problem for both responses, or one for each."""
        if self.joint:
            return [problem]
        return [LinearProblem(problem.x, y[None], problem.weights) for y in problem.y]

    def solve(
        self, problem: LinearProblem, rng: np.random.Generator, *, quick: bool = False
    ) -> list[LinearSolution]:
        """A solution for each part of `split`. `quick` shortens a search, for many refits."""
        return [self._solve(part, rng, quick) for part in self.split(problem)]

    def coefficients(self, problem: LinearProblem, rng: np.random.Generator) -> FloatArray:
        """A quick fit of both responses, for the bootstrap and for cross-validation."""
        return np.vstack([part.beta for part in self.solve(problem, rng, quick=True)])

    def _solve(
        self, problem: LinearProblem, rng: np.random.Generator, quick: bool
    ) -> LinearSolution:
        if self.method == "ls":
            beta = problem.least_squares()
            squares = float(problem.weights @ problem.lengths(beta) ** 2)
            freedom = max(problem.weights.sum() - len(problem.x), 1)
            return LinearSolution(beta, math.sqrt(squares / freedom), squares)
        tol = max(self.tol, 1e-6) if quick else self.tol
        if self.method in ("huber", "biweight"):
            start = problem.least_squares()
            return m_estimate(problem, LOSSES[self.method], start, tol, self.max_iter)
        from circtrees.regression.trig import _trimmed

        if self.method == "lms":
            return _trimmed.least_median_of_squares(problem, rng, quick=quick)
        trimmed = _trimmed.least_trimmed_squares(problem, rng, quick=quick)
        if self.method == "lts":
            return trimmed
        scale = clipped_scale(problem.lengths(trimmed.beta), problem.weights, len(problem.x))
        # Rousseeuw's allowance for how closely a trimmed fit can hug half of a small sample.
        scale *= 1 + 5 / max(problem.weights.sum() - len(problem.x), 1)
        return m_estimate(problem, LOSSES["mm"], trimmed.beta, tol, self.max_iter, scale)

    def robustness(self, lengths: FloatArray, scale: float) -> tuple[FloatArray, FloatArray]:
        """The weight that each residual was given, and the curvature of its loss."""
        if loss := LOSSES.get(self.method):
            return loss.weight(lengths / scale), loss.curvature(lengths / scale)
        limit = scale * (1 + 1e-7) + LEAST_SCALE if self.trims else math.inf
        kept = (lengths <= limit).astype(float)
        return kept, kept
