"""All that a trigonometric fit stores, in radians, and what is worked out from it on demand."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag, solve_triangular

from circtrees._types import BoolArray, ComplexArray, FloatArray, IntArray
from circtrees.angles import wrap
from circtrees.data import Dependence, Design, Schema, triangle
from circtrees.errors import InputError, check_count
from circtrees.families import parameter
from circtrees.regression.trig import _influence as influence, _spread as spread
from circtrees.regression.trig._basis import basis_matrix
from circtrees.regression.trig._estimator import Estimator
from circtrees.regression.trig._held_out import held_out_curve, predictive_rule
from circtrees.regression.trig._problem import LinearProblem

MOST_RESAMPLES = 100_000


def whitened(
    design: Design, angles: FloatArray, theta: FloatArray, weights: FloatArray
) -> tuple[LinearProblem, FloatArray]:
    """The problem on orthonormal columns, and T: its coefficients times T are the basis's."""
    x = basis_matrix(design, angles)
    back = solve_triangular(triangle(x.T, weights), np.eye(len(x))).T
    return LinearProblem(back @ x, np.array([np.cos(theta), np.sin(theta)]), weights), back


@dataclass(frozen=True, eq=False)
class State:
    """The rows are kept, so that a bootstrap or a diagnostic costs nothing until it is wanted."""

    schema: Schema
    estimator: Estimator
    angles: FloatArray
    dependence: Dependence
    """Weights that are not whole repeats are sampling weights here."""
    positions: IntArray
    coefficients: FloatArray
    """A row for cos v and a row for sin v."""
    scales: FloatArray
    objectives: FloatArray
    n_boot: int
    seed: int
    small_sample: bool
    """Whether predictions and intervals allow for a small sample. Those of version 1 did not."""

    def __post_init__(self) -> None:
        n, parts = np.size(self.theta), 1 if self.estimator.joint else 2
        shapes = {
            "angles": (len(self.design.factors), n),
            "coefficients": (2, len(self.design.names)),
            "scales": (parts,),
            "objectives": (parts,),
        }
        for name, shape in shapes.items():
            values = parameter(name, getattr(self, name))
            if values.shape != shape or np.isnan(values).any():
                raise InputError(f"The {name} of this fit must be numbers, of shape {shape}.")
            object.__setattr__(self, name, values)
        if n < len(self.design.names) or self.scales.min() < 0:
            raise InputError("A fit needs a row for each column, and positive scales.")
        self.dependence.check(n)
        if np.shape(self.positions) != (n,) or self.positions.min() < 0:
            raise InputError("The positions of a fit must number its rows.")
        if check_count("n_resamples", self.n_boot, low=2) > MOST_RESAMPLES:
            raise InputError(f"n_resamples may be {MOST_RESAMPLES:,} at most; got {self.n_boot:,}.")
        check_count("seed", self.seed, low=0)

    @property
    def design(self) -> Design:
        return self.schema.designs[0]

    @property
    def theta(self) -> FloatArray:
        return self.dependence.theta

    @property
    def weights(self) -> FloatArray:
        return self.dependence.weights

    def curve(self, angles: FloatArray) -> ComplexArray:
        """g, the estimate of E exp(iv), at these values of the predictors."""
        cos, sin = self.coefficients @ basis_matrix(self.design, angles)
        return cos + 1j * sin

    def direction_and_gradient(self, angles: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The direction of g, and its gradient in the flattened coefficients."""
        g, x = self.curve(angles), basis_matrix(self.design, angles)
        square = np.maximum(np.abs(g) ** 2, 1e-100)
        return np.angle(g), np.vstack([-g.imag / square * x, g.real / square * x]).T

    @cached_property
    def fitted(self) -> ComplexArray:
        return self.curve(self.angles)

    @cached_property
    def residuals(self) -> FloatArray:
        return wrap(self.theta - np.angle(self.fitted))

    @cached_property
    def outlier_limit(self) -> float:
        return spread.outlier_limit(self.residuals, self.weights, len(self.design.names))

    @property
    def outliers(self) -> BoolArray:
        return np.abs(self.residuals) > self.outlier_limit

    @property
    def trusted(self) -> FloatArray:
        """The weights, but 0 for the outliers of a robust fit."""
        return self.weights if self.estimator.method == "ls" else self.weights * ~self.outliers

    @cached_property
    def kappa_rule(self) -> tuple[float, float]:
        return spread.fit_kappa(self.residuals, np.abs(self.fitted), self.trusted)

    @cached_property
    def predictive_rule(self) -> tuple[float, float]:
        """As `kappa_rule`, but for rows that the fit has not seen."""
        if not self.small_sample:
            return self.kappa_rule
        rng, robust = np.random.default_rng(self.seed), self.estimator.method != "ls"
        g = held_out_curve(self.linearised, self.estimator, rng)
        return predictive_rule(self.dependence, g, len(self.design.names), robust)

    @cached_property
    def dof(self) -> FloatArray | None:
        """Each coefficient's degrees of freedom, with clusters or sampling weights."""
        if not self.small_sample or self.dependence.independent:
            return None
        return influence.degrees_of_freedom(self._whitened[0], self.dependence, self.unwhiten.T)

    @cached_property
    def _whitened(self) -> tuple[LinearProblem, FloatArray]:
        return whitened(self.design, self.angles, self.theta, self.weights)

    @cached_property
    def linearised(self) -> influence.Linearised:
        problem, back = self._whitened
        beta = solve_triangular(back.T, self.coefficients.T).T
        return influence.linearise(problem, self.dependence, self.estimator, beta, self.scales)

    @property
    def unwhiten(self) -> FloatArray:
        """Takes a row of flattened coefficients from the orthonormal columns to the basis."""
        return block_diag(*[self._whitened[1]] * 2)

    @cached_property
    def covariance(self) -> FloatArray:
        if self.estimator.trims:
            rng = np.random.default_rng(self.seed)
            inner = influence.bootstrap_covariance(
                self._whitened[0], self.estimator, self.dependence, self.n_boot, rng
            )
        else:
            inner = influence.sandwich_covariance(self.linearised)
        return self.unwhiten.T @ inner @ self.unwhiten
