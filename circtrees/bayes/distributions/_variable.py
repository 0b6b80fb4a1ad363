"""What the PyMC distributions share: their random variable, and the circle cut at pi."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable, _support_point
from pymc.distributions.shape_utils import implicit_size_from_params, rv_size_is_none
from pymc.distributions.truncated import TruncatedRV, _truncated
from pymc.pytensorf import normalize_rng_param
from pytensor.tensor.random.utils import normalize_size_param

from circtrees.angles import TAU
from circtrees.errors import InputError

PI = np.float64(math.pi)


def as_float(value: Any, name: str = "", trailing: tuple[int, ...] = ()) -> Any:
    """A float64 tensor, whose last axes are `trailing` as far as can be known."""
    if isinstance(value, list | tuple) and any(isinstance(v, list | tuple) for v in value):
        value = [as_float(row) for row in value]
    tensor = pt.as_tensor_variable(value).astype("float64")
    own = tensor.type.shape[tensor.ndim - len(trailing) :]
    if tensor.ndim < len(trailing) or any(
        length not in (None, wanted) for length, wanted in zip(own, trailing, strict=True)
    ):
        raise InputError(
            f"The shape of {name} must end in {trailing}, for the cosine and sine axes; "
            f"got {tensor.type.shape}."
        )
    return tensor


def nonzero(value: Any) -> Any:
    """The same number, but never a constant zero: PyTensor 2 rewrites `0 / x` for ever."""
    return value + np.float64(1e-30)


def wrapped(theta: Any) -> Any:
    """Radians into [-pi, pi]."""
    return pt.clip(theta - TAU * pt.floor(theta / TAU + 0.5), -PI, PI)


def log_cdf_on_line(value: Any, inside: Callable[[Any], Any]) -> Any:
    """The log CDF of the circle cut at pi. `inside` is asked only between the two ends."""
    between = pt.and_(value > -PI, value < PI)
    # The stand-in keeps infinite bounds out of the gradient.
    log_cdf = inside(pt.switch(between, value, 0.0))
    return pt.switch(value <= -PI, -np.inf, pt.switch(value >= PI, 0.0, log_cdf))


class CircularRV(SymbolicRandomVariable):
    """An angle made from PyTensor's own random variables, so that every backend can draw it."""

    @classmethod
    def draw(cls, rng: Any, size: Any, *parameters: Any) -> tuple[Any, Any]:
        """The next generator, and angles of shape `size`."""
        raise NotImplementedError

    @staticmethod
    def location(*parameters: Any) -> Any:
        """The direction on which the distribution is centred."""
        return parameters[0]

    @classmethod
    def rv_op(cls, *parameters: Any, size: Any = None, rng: Any = None) -> Any:
        tensors = [pt.as_tensor(parameter) for parameter in parameters]
        rng, size = normalize_rng_param(rng), normalize_size_param(size)
        if rv_size_is_none(size):
            size = implicit_size_from_params(*tensors, ndims_params=cls.ndims_params)
        # Stand-ins let one tensor serve as two parameters, or as a parameter and in the size.
        inner = [tensor.type() for tensor in tensors]
        outputs = cls.draw(rng, size, *inner)
        return cls(inputs=[rng, size, *inner], outputs=list(outputs))(rng, size, *tensors)


@_support_point.register(CircularRV)
def _start_at_location(op: CircularRV, rv: Any, rng: Any, size: Any, *parameters: Any) -> Any:
    """Where a sampler starts. `rv_op` has seen to it that there is a size."""
    return pt.full(size, wrapped(op.location(*parameters)))


@_truncated.register(CircularRV)
def _truncate_within_one_turn(op: Any, lower: Any, upper: Any, size: Any, *inputs: Any) -> Any:
    """The density repeats every turn, so an open end must stop at the cut."""
    for bound in (lower, upper):
        known = getattr(bound, "data", None) if isinstance(bound, pt.TensorVariable) else bound
        if known is not None and (np.abs(known) > math.pi + 1e-12).any():
            raise InputError(
                f"The bounds of a truncated angle must lie from -pi to pi; got {known}. For an "
                "arc through pi, subtract its middle from the angles, the location and the bounds."
            )
    if lower is not None and upper is not None:
        raise NotImplementedError  # PyMC's sign to use its general method.
    ends = (-PI if lower is None else lower, PI if upper is None else upper)
    return TruncatedRV.rv_op(op.make_node(*inputs).default_output(), *ends, 10_000, size=size)
