"""A linear regression with one or two responses, and a solution of it."""

import math
from dataclasses import dataclass

import numpy as np

from circtrees._types import FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class LinearProblem:
    """`x` is (columns, rows) and `y` is (responses, rows). Weights count as repeated rows.

    The first column is the constant 1, and the columns are close to orthonormal.
    """

    x: FloatArray
    y: FloatArray
    weights: FloatArray

    @property
    def n(self) -> int:
        return len(self.weights)

    def take(self, rows: IntArray, weights: FloatArray | None = None) -> "LinearProblem":
        """Some of the rows, with their own weights or with new ones."""
        weights = self.weights[rows] if weights is None else weights
        return LinearProblem(self.x.take(rows, axis=1), self.y.take(rows, axis=1), weights)

    def lengths(self, beta: FloatArray) -> FloatArray:
        """The length of each row's residual."""
        residuals = self.y - beta @ self.x
        return np.sqrt(np.einsum("ci,ci->i", residuals, residuals))

    def least_squares(self, robustness: FloatArray | float = 1.0) -> FloatArray:
        """Coefficients, (responses, columns), with each row's weight times `robustness`."""
        weighted = self.x * (self.weights * robustness)
        solved = np.linalg.lstsq(weighted @ self.x.T, weighted @ self.y.T, rcond=1e-13)[0]
        return np.ascontiguousarray(solved.T, dtype=float)

    def kept(self, method: str) -> float:
        """The weight of the rows that "lts" or "lms" counts."""
        total = round(self.weights.sum())
        return float(
            total // 2 + (len(self.x) + 1) // 2 if method == "lts" else math.ceil(total / 2)
        )


@dataclass(frozen=True, eq=False)
class LinearSolution:
    """`scale` is the robust deviation of the residuals, or for a trimmed fit the longest kept."""

    beta: FloatArray
    scale: float
    objective: float
    converged: bool = True
