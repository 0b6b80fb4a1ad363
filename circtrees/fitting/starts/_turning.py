"""The objective under a link that turns a distribution. Starts come from the direction alone."""

import functools
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np
from scipy.linalg import block_diag

from circtrees import special
from circtrees._types import BoolArray, FloatArray
from circtrees.angles import TAU
from circtrees.data import triangle
from circtrees.errors import Note
from circtrees.families import Terms, mean_loglik
from circtrees.fitting._newton import Derivatives
from circtrees.fitting._objective import CONSTANT, Objective
from circtrees.fitting._search import Maxima, ascend

_LEAST_VARIANCE = 1e-3 * special.VARIANCE_MIN  # Keeps an exact fit finite, well past kappa's cap.
_LEAST_START = -2.0  # Below this log kappa, the likelihood hardly feels the location.
_TURNS = 8  # Starts round the circle for a fit with no slopes, whose family may have several modes.
_CHANCE_GAIN = 4  # What a spike through outliers can gain, for mu0 and for each slope.
_CLEAR_HITS = 3  # Two starts often share a lesser maximum.
_CLEAR_GAIN, _CLEAR_GAIN_PER_SLOPE = 15, 6  # Well above what a spike through outliers gains.


class Location(Objective):
    """The direction alone. The blocks are mu0 and the slopes, and a subclass supplies the starts.

    The value is -n/2 log V for the circular variance V of the residuals. That rises with the von
    Mises profile likelihood, equals it up to a constant for large kappa, and needs no Bessel
    function.
    """

    @abstractmethod
    def orient(self, beta: FloatArray) -> tuple[FloatArray, FloatArray]:
        """These slopes with their best mu0, and the resultant length of the residuals."""

    def terms(self, cos_sin: FloatArray, predictors: list[FloatArray], derivatives: bool) -> Terms:
        return self.link.cosine_terms(cos_sin, predictors, derivatives)

    @abstractmethod
    def refine_slopes(self, model: Objective, maxima: Maxima) -> Maxima:
        """`refine` for this or for the whole `model`, whose coefficients begin with these."""

    def refine(self, maxima: Maxima, rng: np.random.Generator) -> Maxima:
        return self.refine_slopes(self, maxima)

    @property
    def chance_gain(self) -> float:
        return _CHANCE_GAIN * (1 + len(self.triangle))

    @functools.cached_property
    def total(self) -> float:
        return float(self.weights.sum())

    def loglik(self, coef: FloatArray) -> FloatArray:
        return -self.total / 2 * np.log(self.variance(coef) + _LEAST_VARIANCE)

    def loglik_derivatives(self, coef: FloatArray) -> Derivatives:
        value, gradient, hessian = super().loglik_derivatives(coef)
        variance = _LEAST_VARIANCE - value / self.total
        kappa = 0.5 / variance
        value = -self.total / 2 * np.log(variance)
        return value, gradient * kappa[:, None], hessian * kappa[:, None, None]

    def variance(self, coef: FloatArray) -> FloatArray:
        return -super().loglik(coef) / self.total

    def working_triangle(self, coef: FloatArray) -> FloatArray:
        """The triangular factor of the columns 1, x times the link's slope, and sin r."""
        eta = self.predictors(coef[None])[1]
        work = np.ones((self.size + 1, self.n))
        np.multiply(self.blocks[1], self.link.slope(eta), out=work[self.spans[1]])
        for _, rows in self.tiles():
            work[-1, rows] = self.terms_at(coef[None], rows, derivatives=True).first[0]
        return triangle(work.T, self.weights)

    def origin(self) -> FloatArray:
        return self.orient(np.zeros((1, len(self.triangle))))[0][0]

    def gain(self, coef: FloatArray) -> float:
        """How far the log-likelihood at these mu0 and slopes is above that with no slopes."""
        variance = self.variance(np.vstack([coef[: self.size], self.origin()]))
        fitted, null = mean_loglik(special.kappa_from_variance(variance, "banerjee"), variance)
        return self.total * float(fitted - null)

    def is_clear(self, maxima: Maxima) -> bool:
        least = _CLEAR_GAIN + _CLEAR_GAIN_PER_SLOPE * len(self.triangle)
        return maxima.hits >= _CLEAR_HITS and self.gain(maxima.coef[0]) > least


class TurningObjective(Objective):
    """The whole model. The blocks are mu0, the slopes, and one for each shape."""

    location_type: ClassVar[type[Location]]

    @functools.cached_property
    def location(self) -> Location:
        rows = self.cos_sin, self.weights, self.blocks[:2], self.triangle
        return self.location_type(self.link, *rows)

    @functools.cached_property
    def _has_closed_form(self) -> bool:
        return self.link.family._shape_of_variance(np.ones(0), "banerjee") is not None

    @property
    def profiled(self) -> Location | None:
        plain = self._has_closed_form and self.blocks[2] is CONSTANT and self.penalty is None
        return self.location if plain else None

    @property
    def needs_search(self) -> bool:
        return bool(len(self.triangle)) or not self._has_closed_form

    def with_shape(self, coef: FloatArray, solver: str) -> FloatArray:
        """Coefficients of the location, followed by the predictor of their best shape."""
        shape = self.link.family._shape_of_variance(self.location.variance(coef), solver)
        return np.column_stack([coef, self.link.shapes[0].predictor(np.maximum(shape, 1e-12))])

    def lift(self, coef: FloatArray) -> FloatArray:
        """Coefficients of the location, followed by those nearest to constant shapes."""
        if not self._has_closed_form:
            return np.pad(coef, ((0, 0), (0, self.size - coef.shape[1])))
        level = self.with_shape(coef, "banerjee")[:, -1:].clip(_LEAST_START)
        return np.hstack([coef, level * self.least_squares(2, np.ones(self.n))])

    def complete_start(self, coef: FloatArray, absent: BoolArray) -> FloatArray:
        """mu0 and the shapes, where they were left out, are those that suit the slopes."""
        mu0, slopes = self.spans[:2]
        if absent[mu0].any():
            coef[: slopes.stop] = self.location.orient(coef[None, slopes])[0]
        return self.lift(coef[None, : slopes.stop])[0] if absent[slopes.stop :].all() else coef

    def scale(self, coef: FloatArray) -> FloatArray:
        return self.location.scale(coef)

    def origin(self) -> FloatArray:
        return self.lift(self.location.origin()[None])[0]

    def starts(self, count: int, rng: np.random.Generator) -> FloatArray:
        """The maxima of the direction alone, and a third of the starts that led to them."""
        if not len(self.triangle):
            return self.lift(self.location.origin() + np.arange(_TURNS)[:, None] * TAU / _TURNS)
        starts = self.location.starts(count, rng)
        return self.lift(np.vstack([ascend(self.location, starts).coef, starts[::3]]))

    def neighbours(self, coef: FloatArray, count: int, rng: np.random.Generator) -> FloatArray:
        """Half as many as for the direction alone, since each costs about twice as much."""
        near = self.lift(self.location.neighbours(coef, max(count // 2, 1), rng))
        # Some keep the best fit's shapes, which may single out the rows that matter.
        near[::2, self.location.size :] = coef[0, self.location.size :]
        return near

    def is_clear(self, maxima: Maxima) -> bool:
        # The starts that met in the direction alone have gone on as one.
        met = replace(maxima, hits=maxima.hits + 1)
        return not len(self.triangle) or self.location.is_clear(met)

    def refine(self, maxima: Maxima, rng: np.random.Generator) -> Maxima:
        return self.location.refine_slopes(self, maxima) if len(self.triangle) else maxima

    @property
    def chance_gain(self) -> float:
        return self.location.chance_gain

    def ridge_note(
        self, coef: FloatArray, se: FloatArray, names: Sequence[str], mean_weight: float
    ) -> Note | None:
        return self.location.ridge_note(coef, se, names, mean_weight)

    def information_roots(self, coef: FloatArray) -> list[FloatArray]:
        _, eta, *predictors = self.predictors(coef[None])
        shapes = self.link._shape_values([eta, eta, *(t.clip(_LEAST_START) for t in predictors)])
        known = self.link.family._expected_information(shapes) or [1.0] * (1 + len(shapes))
        turn, *others = map(np.sqrt, known)
        location = self.embedded({0: turn, 1: turn * self.link.slope(eta)})
        return [location, *(self.embedded({k: root}) for k, root in enumerate(others, 2))]

    def expected_informations(self, coef: FloatArray, mean_weight: float) -> dict[str, FloatArray]:
        """At a constant shape: the whole, and as Fisher and Lee cut it up."""
        if (location := self.profiled) is None:
            return {}
        turn, spread = self.link.family._expected_information([self.link.shapes[0].value(coef[-1])])
        total, r = location.total * mean_weight, location.working_triangle(coef[:-1])[:-1, :-1]
        whole = block_diag(turn * r.T @ r, spread)
        cut = whole.copy()
        if lead := location.spans[0].stop:
            cut[0, 1:] = cut[1:, 0] = 0
            cut[0, 0] *= 1 - (location.size - lead) / total
        return {"info": total * whole, "fisher_lee": total * cut}
