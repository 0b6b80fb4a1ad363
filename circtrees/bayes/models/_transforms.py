"""The coordinates in which variables are sampled."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.logprob.transforms import CircularTransform, Transform

from circtrees._types import FloatArray


class Asinh(Transform):
    """Sample asinh(x / scale): it turns a Cauchy's tails, where NUTS gets lost, exponential.

    The scale is the last input of the random variable.
    """

    name = "asinh"
    ndim_supp = 0

    def forward(self, value: Any, *inputs: Any) -> Any:
        return pt.arcsinh(value / inputs[-1])

    def backward(self, value: Any, *inputs: Any) -> Any:
        return inputs[-1] * pt.sinh(value)

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        return pt.log(inputs[-1] * pt.cosh(value))


class Scaled(Transform):
    """Another transform's coordinate, or the variable itself, in units of `step`."""

    name = "scaled"
    ndim_supp = 0

    def __init__(self, base: Transform | None, step: FloatArray) -> None:
        self.base, self.step = base, step

    def forward(self, value: Any, *inputs: Any) -> Any:
        return (self.base.forward(value, *inputs) if self.base else value) / self.step

    def backward(self, value: Any, *inputs: Any) -> Any:
        return self.base.backward(value * self.step, *inputs) if self.base else value * self.step

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        own = pt.zeros_like(value) + np.log(self.step)
        return own + self.base.log_jac_det(value * self.step, *inputs) if self.base else own


class ScaledCircular(Scaled, CircularTransform):
    """The same for an angle, which summaries know by its transform."""

    name = "circular"
