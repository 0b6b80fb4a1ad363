"""What the engine asks of a family: its log density's derivatives, and its parameters' ranges."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import expit, logit

from circtrees import special
from circtrees._types import FloatArray
from circtrees.errors import Note

_AT_END = 10.0  # A logit this far out leaves a parameter within a 22,000th of its range's end.


@dataclass(frozen=True)
class Terms:
    """Each row's log density, and its derivatives in some parameters or linear predictors."""

    value: FloatArray
    first: list[FloatArray] = field(default_factory=list)
    second: dict[tuple[int, int], FloatArray] = field(default_factory=dict)
    """By pair, the lower index first."""

    def through(self, k: int, slope: FloatArray, curve: FloatArray) -> "Terms":
        """The chain rule, where parameter `k` has this `slope` and `curve` in its predictor."""
        first = [own * slope if j == k else own for j, own in enumerate(self.first)]
        second = {pair: own * slope if k in pair else own for pair, own in self.second.items()}
        second[k, k] = second[k, k] * slope + self.first[k] * curve
        return Terms(self.value, first, second)

    def gradient(self) -> FloatArray:
        """The first derivatives along a new last axis."""
        return np.stack(np.broadcast_arrays(*self.first), axis=-1)

    def hessian(self) -> FloatArray:
        """The second derivatives along two new last axes."""
        hessian = np.empty((*np.shape(self.value), len(self.first), len(self.first)))
        for (j, k), own in self.second.items():
            hessian[..., j, k] = hessian[..., k, j] = own
        return hessian


@dataclass(frozen=True)
class Shape:
    """A parameter other than the direction, and its range.

    Its linear predictor is its log if it is positive, its logit if it is bounded on both sides,
    and otherwise itself.
    """

    name: str
    low: float = 0.0
    high: float = math.inf
    cap: float = special.KAPPA_MAX
    """Where a likelihood stops a positive parameter that would rise for ever."""

    @property
    def _scale(self) -> str:
        return "logit" if self.high < math.inf else "log" if self.low == 0 else ""

    @property
    def label(self) -> str:
        """The name of its predictor, such as `log_kappa`."""
        return f"{self._scale}_{self.name}".removeprefix("_")

    def value(self, predictor: Any) -> Any:
        if self._scale == "logit":
            return self.low + (self.high - self.low) * expit(predictor)
        return np.exp(predictor) if self._scale else predictor

    def predictor(self, value: Any) -> Any:
        """The inverse of `value`, which stays finite at the ends of the range."""
        if self._scale == "logit":
            return logit(np.clip((value - self.low) / (self.high - self.low), 1e-12, 1 - 1e-12))
        return np.log(np.maximum(value, 1e-100)) if self._scale else value

    def capped(self, predictor: Any) -> Any:
        """`value`, held to what a likelihood can take."""
        if self._scale == "log":
            predictor = np.clip(predictor, -700, math.log(self.cap))
        return self.value(predictor)

    def slope(self, predictor: Any) -> Any:
        """The derivative of `value`."""
        if self._scale == "logit":
            return (self.high - self.low) * expit(predictor) * expit(-predictor)
        return np.exp(predictor) if self._scale else np.ones_like(predictor)

    def slopes(self, predictor: Any, value: Any) -> tuple[Any, Any]:
        """The first and second derivatives of `capped`, which is `value`."""
        if self._scale == "log":
            slope = value * (predictor < math.log(self.cap))
            return slope, slope
        slope = self.slope(predictor)
        return slope, -slope * np.tanh(predictor / 2) * (self._scale == "logit")

    def limit_note(self, predictor: FloatArray) -> Note | None:
        """A note if a fit has run to the cap or to an end of the range. It may stop just short."""
        if self._scale == "logit" and np.abs(predictor).max() > _AT_END:
            text = f"{self.name} is at the end of its range, so its standard error means little."
            return Note("limit", f"{text} Try another family.")
        if self._scale == "log" and predictor.max() >= math.log(self.cap / 10):
            return Note(
                "limit",
                f"Some angles are fitted exactly, so {self.name} is capped near {self.cap:g} and "
                "the standard errors mean little. Use fewer terms, or record the angles more "
                "finely.",
            )
        return None
