"""Links that turn a distribution: its direction is mu0 plus a function of eta = x'beta.

They serve any family, through its derivatives in its own coefficients. They work on half angles,
which keep 1 - cos r exact for a small residual r.
"""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from circtrees._types import FloatArray
from circtrees.errors import Note
from circtrees.families._terms import Terms
from circtrees.families.links._link import Link


class Turning(Link):
    """The location's coefficients are mu0, unless it is held at zero, and beta."""

    angle_factor = 0.5

    def __init__(self, family: Any) -> None:
        super().__init__(family, family._shapes)

    @abstractmethod
    def slope(self, eta: FloatArray) -> FloatArray:
        """The derivative of the direction in eta."""

    @abstractmethod
    def _residual(self, cos_sin: FloatArray, mu0: FloatArray, eta: FloatArray, sine: bool) -> Any:
        """1 - cos r; sin r if it is asked for; and the `slope`."""

    @abstractmethod
    def _in_eta(self, pull: Any, bend: Any, eta: FloatArray, slope: Any) -> tuple[Any, Any, Any]:
        """From two derivatives in the direction, those in eta; in mu0 and eta; and twice in eta."""

    def names(self, columns: Sequence[str], intercept: bool, taken: Sequence[str]) -> list[str]:
        return ["mu0"] * intercept + [f"`{c}`" if c in ("mu0", *taken) else c for c in columns]

    def predictors(self, coefficients: FloatArray, x: FloatArray) -> list[Any]:
        mu0, slopes = np.split(coefficients, [len(coefficients) - x.shape[1]])
        return [mu0.sum(axis=0), x @ slopes]

    def gradient(self, coefficients: FloatArray, x: FloatArray) -> FloatArray:
        slope = self.slope(self.predictors(coefficients, x)[1])
        return np.hstack([np.ones((len(x), len(coefficients) - x.shape[1])), x * slope[:, None]])

    def cosine_terms(
        self, cos_sin: FloatArray, predictors: list[FloatArray], derivatives: bool
    ) -> Terms:
        """`terms` for cos r - 1 in place of a log density. It needs no family and no shape."""
        versine, sine, slope = self._residual(cos_sin, predictors[0], predictors[1], derivatives)
        if not derivatives:
            return Terms(-versine)
        return self._chained(Terms(-versine, [sine], {(0, 0): versine - 1}), predictors[1], slope)

    def terms(self, cos_sin: FloatArray, predictors: list[FloatArray], derivatives: bool) -> Terms:
        versine, sine, slope = self._residual(cos_sin, predictors[0], predictors[1], True)
        values = self._shape_values(predictors)
        terms = self.family._terms(versine, sine, values, derivatives)
        if not derivatives:
            return terms
        for k, shape in enumerate(self.shapes):
            terms = terms.through(k + 1, *shape.slopes(predictors[k + 2], values[k]))
        return self._chained(terms, predictors[1], slope)

    def _chained(self, terms: Terms, eta: FloatArray, slope: Any) -> Terms:
        """From derivatives in the direction and the shapes to those in mu0, eta and the shapes."""
        (pull, *others), bend = terms.first, terms.second[0, 0]
        in_eta, mixed, twice = self._in_eta(pull, bend, eta, slope)
        second = {(0, 0): bend, (0, 1): mixed, (1, 1): twice}
        for (j, k), own in terms.second.items():
            if j:
                second[j + 1, k + 1] = own
            elif k:
                second[0, k + 1], second[1, k + 1] = own, own * slope
        return Terms(terms.value, [pull, in_eta, *others], second)

    def _parameters(self, direction: FloatArray, predictors: list[FloatArray]) -> list[FloatArray]:
        return [direction, *self._shape_values(predictors)]

    def limit_note(self, predictors: list[FloatArray]) -> Note | None:
        notes = (s.limit_note(t) for s, t in zip(self.shapes, predictors[2:], strict=True))
        return next(filter(None, notes), None)


class TanHalf(Turning):
    """mu0 + 2 atan(eta).

    It needs no trigonometry. With h = (theta - mu0) / 2, the sine and cosine of half the residual
    are sin h - eta cos h and cos h + eta sin h, over sqrt(1 + eta^2).
    """

    name = "tan_half"
    alternatives = ("identity", "centred", "projected_normal")

    def angle(self, *predictors: FloatArray) -> FloatArray:
        return predictors[0] + 2 * np.arctan(predictors[1])

    def slope(self, eta: FloatArray) -> FloatArray:
        return 2 / (1 + eta * eta)

    def _residual(self, cos_sin: FloatArray, mu0: FloatArray, eta: FloatArray, sine: bool) -> Any:
        cos, sin = np.cos(mu0 / 2), np.sin(mu0 / 2)
        cos_h, sin_h = np.hstack([cos, sin]) @ cos_sin, np.hstack([-sin, cos]) @ cos_sin
        across, slope = sin_h - eta * cos_h, self.slope(eta)
        shared = across * slope
        return shared * across, shared * (cos_h + eta * sin_h) if sine else None, slope

    def _in_eta(self, pull: Any, bend: Any, eta: FloatArray, slope: Any) -> tuple[Any, Any, Any]:
        pull, mixed = pull * slope, bend * slope
        return pull, mixed, (mixed - eta * pull) * slope


class Identity(Turning):
    """mu0 + eta. The direction is not wrapped, so it may wind round and round."""

    name = "identity"
    linear = True
    alternatives = ("projected_normal",)

    def angle(self, *predictors: FloatArray) -> FloatArray:
        return predictors[0] + predictors[1]

    def slope(self, eta: FloatArray) -> FloatArray:
        return np.ones_like(eta)

    def _residual(self, cos_sin: FloatArray, mu0: FloatArray, eta: FloatArray, sine: bool) -> Any:
        half = (mu0 + eta) / 2
        (c, s), cos, sin = cos_sin, np.cos(half), np.sin(half)
        across = s * cos - c * sin
        return 2 * across * across, 2 * across * (c * cos + s * sin) if sine else None, 1.0

    def _in_eta(self, pull: Any, bend: Any, eta: FloatArray, slope: Any) -> tuple[Any, Any, Any]:
        return pull, bend, bend
