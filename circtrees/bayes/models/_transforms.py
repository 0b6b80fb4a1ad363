"""The coordinates in which slopes are sampled."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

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
    """Sample x / step."""

    name = "scaled"
    ndim_supp = 0

    def __init__(self, step: FloatArray) -> None:
        self.step = step

    def forward(self, value: Any, *inputs: Any) -> Any:
        return value / self.step

    def backward(self, value: Any, *inputs: Any) -> Any:
        return value * self.step

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        return pt.zeros_like(value) + np.log(self.step)
