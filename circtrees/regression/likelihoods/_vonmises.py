"""The von Mises likelihood with kappa = exp(t), for any link from mu0 and eta = x'beta."""

import functools
import math
from abc import abstractmethod
from typing import ClassVar

import numpy as np
from scipy.linalg import block_diag

from circtrees import special
from circtrees._types import BoolArray, FloatArray
from circtrees.data import triangle
from circtrees.families import Derivatives, VonMises, mean_loglik
from circtrees.regression.likelihoods._base import FamilyLikelihood
from circtrees.regression.optimise._likelihood import CONSTANT, Terms
from circtrees.regression.optimise._search import Maxima, Searchable, ascend

_LOG_KAPPA_MAX = math.log(special.KAPPA_MAX)
_LEAST_VARIANCE = 1e-3 * special.VARIANCE_MIN  # Keeps an exact fit finite, well past kappa's cap.
_LEAST_START = -2.0  # Below this log kappa, the likelihood hardly feels the location.
_CHANCE_GAIN = 4  # What a spike through outliers can gain, for mu0 and for each slope.
_CLEAR_HITS = 3  # Two starts often share a lesser maximum.
_CLEAR_GAIN, _CLEAR_GAIN_PER_SLOPE = 15, 6  # Well above what a spike through outliers gains.


class Location(Searchable):
    """The model with a constant kappa, profiled out. The blocks are mu0 and the slopes.

    A link supplies the starts, and `terms`: cos r - 1 for the residual r, with its derivatives.
    The value is -n/2 log V for the circular variance V of the residuals. That rises with the
    profile likelihood, equals it up to a constant for large kappa, and needs no Bessel function.
    """

    @abstractmethod
    def orient(self, beta: FloatArray) -> tuple[FloatArray, FloatArray]:
        """These slopes with their best mu0, and the resultant length of the residuals."""

    @abstractmethod
    def link_slope(self, eta: FloatArray) -> FloatArray:
        """The derivative of the mean direction in eta."""

    @functools.cached_property
    def total(self) -> float:
        return float(self.weights.sum())

    def value(self, at: FloatArray) -> FloatArray:
        return -self.total / 2 * np.log(self.variance(at) + _LEAST_VARIANCE)

    def derivatives(self, at: FloatArray) -> Derivatives:
        value, gradient, hessian = super().derivatives(at)
        variance = _LEAST_VARIANCE - value / self.total
        kappa = 0.5 / variance
        value = -self.total / 2 * np.log(variance)
        return value, gradient * kappa[:, None], hessian * kappa[:, None, None]

    def variance(self, at: FloatArray) -> FloatArray:
        return -super().value(at) / self.total

    def with_kappa(self, at: FloatArray, solver: str = "newton_fourier") -> FloatArray:
        """These coefficients followed by the log of their best kappa."""
        kappa = special.kappa_from_variance(self.variance(at), solver)
        return np.column_stack([at, np.log(np.maximum(kappa, 1e-12))])

    def working_triangle(self, at: FloatArray) -> FloatArray:
        """The triangular factor of the columns 1, x times the link's slope, and sin r."""
        eta = self.predictors(at[None])[1]
        work = np.ones((self.size + 1, self.n))
        np.multiply(self.blocks[1], self.link_slope(eta), out=work[self.spans[1]])
        for _, rows in self.tiles():
            work[-1, rows] = self.terms_at(at[None], rows, derivatives=True).first[0]
        return triangle(work.T, self.weights)

    def origin(self) -> FloatArray:
        return self.orient(np.zeros((1, len(self.triangle))))[0][0]

    def gain(self, at: FloatArray) -> float:
        """How far the log-likelihood at these mu0 and slopes is above that with no slopes."""
        variance = self.variance(np.vstack([at[: self.size], self.origin()]))
        fitted, null = mean_loglik(special.kappa_from_variance(variance, "banerjee"), variance)
        return self.total * float(fitted - null)

    def is_clear(self, maxima: Maxima) -> bool:
        least = _CLEAR_GAIN + _CLEAR_GAIN_PER_SLOPE * len(self.triangle)
        return maxima.hits >= _CLEAR_HITS and self.gain(maxima.at[0]) > least


class VonMisesLikelihood(FamilyLikelihood):
    """The whole model. The third block is log kappa."""

    location_type: ClassVar[type[Location]]

    @functools.cached_property
    def location(self) -> Location:
        return self.location_type(self.cos_sin, self.weights, self.blocks[:2], self.triangle)

    @property
    def profiled(self) -> Location | None:
        return self.location if self.blocks[2] is CONSTANT else None

    @staticmethod
    def distribution(omega: FloatArray, *predictors: FloatArray) -> VonMises:
        return VonMises(omega, np.exp(np.minimum(predictors[2], _LOG_KAPPA_MAX)))

    def terms(self, cos_sin: FloatArray, predictors: list[FloatArray], derivatives: bool) -> Terms:
        near, log_kappa = self.location.terms(cos_sin, predictors, derivatives), predictors[2]
        kappa = np.exp(np.minimum(log_kappa, _LOG_KAPPA_MAX))
        value = kappa * near.value - (special.log_i0e(kappa) + special.LOG_TAU)
        if not derivatives:
            return Terms(value)
        free = kappa * (log_kappa < _LOG_KAPPA_MAX)
        variance, variance_slope = _variance_and_slope(kappa)
        spread = free * (near.value + variance)
        second = {pair: kappa * curve for pair, curve in near.second.items()}
        second |= {(k, 2): free * slope for k, slope in enumerate(near.first)}
        second[2, 2] = spread - free * free * variance_slope
        return Terms(value, [*(kappa * slope for slope in near.first), spread], second)

    def lift(self, at: FloatArray) -> FloatArray:
        """Coefficients of the location, followed by those nearest to a constant kappa."""
        log_kappa = self.location.with_kappa(at, "banerjee")[:, -1:].clip(_LEAST_START)
        return np.hstack([at, log_kappa * self.least_squares(2, np.ones(self.n))])

    def complete_start(self, at: FloatArray, absent: BoolArray) -> FloatArray:
        """mu0 and kappa, where they were left out, are those that suit the slopes."""
        mu0, slopes, shape = self.spans
        if absent[mu0].any():
            at[: slopes.stop] = self.location.orient(at[None, slopes])[0]
        return self.lift(at[None, : slopes.stop])[0] if absent[shape].all() else at

    def origin(self) -> FloatArray:
        return self.lift(self.location.origin()[None])[0]

    def starts(self, count: int, rng: np.random.Generator) -> FloatArray:
        """The maxima for a constant kappa, and a third of the starts that led to them."""
        starts = self.location.starts(count, rng)
        return self.lift(np.vstack([ascend(self.location, starts).at, starts[::3]]))

    def neighbours(self, at: FloatArray, count: int, rng: np.random.Generator) -> FloatArray:
        """Half as many as for a constant kappa, since each costs about twice as much."""
        near = self.lift(self.location.neighbours(at, max(count // 2, 1), rng))
        # Some keep the best fit's kappa, which may single out the rows that matter.
        near[::2, self.spans[2]] = at[0, self.spans[2]]
        return near

    def is_clear(self, maxima: Maxima) -> bool:
        # The starts that met at a constant kappa have gone on as one.
        return self.location.is_clear(Maxima(maxima.at, maxima.value, maxima.hits + 1))

    @property
    def chance_gain(self) -> float:
        return _CHANCE_GAIN * (1 + len(self.triangle))

    def information_roots(self, at: FloatArray) -> list[FloatArray]:
        _, eta, log_kappa = self.predictors(at[None])
        kappa = np.exp(np.clip(log_kappa, _LEAST_START, _LOG_KAPPA_MAX))
        turn, spread = np.sqrt(kappa * special.a1(kappa)), kappa * np.sqrt(special.a1_prime(kappa))
        location = {0: turn, 1: turn * self.location.link_slope(eta)}
        return [self.embedded(location), self.embedded({2: spread})]

    def expected_informations(self, at: FloatArray, mean_weight: float) -> dict[str, FloatArray]:
        """At a constant kappa: the whole, and as Fisher and Lee cut it up."""
        if (location := self.profiled) is None:
            return {}
        total, kappa = location.total * mean_weight, np.exp(at[-1])
        r = location.working_triangle(at[:-1])[:-1, :-1]
        whole = block_diag(kappa * special.a1(kappa) * r.T @ r, kappa**2 * special.a1_prime(kappa))
        cut = whole.copy()
        if lead := location.spans[0].stop:
            cut[0, 1:] = cut[1:, 0] = 0
            cut[0, 0] *= 1 - (location.size - lead) / total
        return {"info": total * whole, "fisher_lee": total * cut}

    def limit_note(self, predictors: list[FloatArray]) -> str | None:
        if predictors[2].max() < _LOG_KAPPA_MAX - math.log(10):  # A climb may stop just short.
            return None
        return (
            f"Some angles are fitted exactly, so kappa is capped near {special.KAPPA_MAX:g} and "
            "the standard errors mean little. Use fewer terms, or record the angles more finely."
        )


def _variance_and_slope(kappa: FloatArray) -> tuple[FloatArray, FloatArray]:
    """1 - A and A'. The Riccati equation gives the second cheaply, where it does not cancel."""
    variance = special.one_minus_a1(kappa)
    slope = variance * (2 - variance) - (1 - variance) / np.maximum(kappa, 1e-100)
    extreme = (kappa > 1e4) | (kappa < 1e-4)  # Here it would lose half of its digits.
    if extreme.any():
        slope[extreme] = special.a1_prime(kappa[extreme])
    return variance, slope
