"""`pm.Censored` and `pm.Truncated` on an arc.

Both treat a distribution as lying on the line. So each is handed the angle as it lies on one turn
that holds the whole arc, and PyMC's own densities and draws are then right.
"""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pymc.distributions.shape_utils import implicit_size_from_params
from pymc.distributions.truncated import TruncatedRV
from pymc.pytensorf import constant_fold
from pytensor.compile import SharedVariable

from circtrees.angles import TAU
from circtrees.bayes import _private
from circtrees.bayes.distributions._variable import PI, CircularRV, as_float, build, mixed
from circtrees.errors import InputError

_SLACK = 1e-6  # In single precision, pi and a full turn are rounded upwards.
_MOST_TRIES = 10_000
_RULE = (
    "The bounds of an angle must be radians, with upper from 0 to 2 pi above lower; an open end "
    "stands for -pi or pi. Write an arc through pi as lower=2, upper=4, say"
)


class TurnRV(_private.TitledRV):
    """The angle of `base`, as a number from `start` to `start + 2 pi`.

    The last two inputs are `start`, which is NaN for bounds that are no arc, and `end`, below
    which a sampler starts.
    """

    def __init__(self, *args: Any, base: CircularRV, **kwargs: Any) -> None:
        self.base, self.title, self.name = base, base.title, f"{base.name}_on_turn"
        signature = base.extended_signature.replace("->", ",(),()->")
        super().__init__(*args, extended_signature=signature, **kwargs)

    def rv_op(self, *parameters: Any, size: Any = None, rng: Any = None) -> Any:
        return _on_turn(self.base, parameters, size, rng)


def _after(start: Any, theta: Any) -> Any:
    return start + (theta - start) % (2 * PI)


def _on_turn(base: CircularRV, parameters: Any, size: Any, rng: Any = None) -> Any:
    def draw(rng: Any, size: Any, *inputs: Any) -> tuple[Any, Any]:
        next_rng, theta = base.draw(rng, size, *inputs[:-2])
        return next_rng, _after(inputs[-2], theta)

    return build(TurnRV, draw, parameters, [*base.ndims_params, 0, 0], size, rng, base=base)


def _checked(value: Any, start: Any) -> Any:
    return check_parameters(value, ~pt.isnan(start), msg=_RULE)


@_private.logprob.register(TurnRV)
def _log_density(op: TurnRV, values: Any, *inputs: Any, **_: Any) -> Any:
    *own, start, _end = inputs
    outside = pt.abs(values[0] - start - PI) > PI + _SLACK
    return _checked(pt.switch(outside, -np.inf, _private.logprob(op.base, values, *own)), start)


@_private.logcdf.register(TurnRV)
def _log_cdf(op: TurnRV, value: Any, rng: Any, size: Any, *inputs: Any, **_: Any) -> Any:
    *parameters, start, _end = inputs
    turned = op.base.turned(-(start + PI), *parameters)
    return _checked(_private.logcdf(op.base, (value - start) - PI, rng, size, *turned), start)


@_private.icdf.register(TurnRV)
def _quantile(op: TurnRV, share: Any, rng: Any, size: Any, *inputs: Any, **_: Any) -> Any:
    *parameters, start, _end = inputs
    turned = op.base.turned(-(start + PI), *parameters)
    theta = start + PI + _private.icdf(op.base, as_float(share), rng, size, *turned)
    return theta.astype(op.output_types[1].dtype)


@_private.support_point.register(TurnRV)
def _start_inside(op: TurnRV, rv: Any, rng: Any, size: Any, *inputs: Any) -> Any:
    *parameters, start, end = inputs
    location = _after(start, op.base.location(*parameters))
    inside = (location > start + _SLACK) & (location < end - _SLACK)
    return pt.full(size, pt.switch(inside, location, (start + end) / 2), dtype=rv.dtype)


def _known(bound: Any) -> Any:
    """A bound's present value; NaN if it is an expression."""
    if isinstance(bound, SharedVariable):
        return bound.get_value()
    return getattr(bound, "data", np.nan) if isinstance(bound, pt.TensorVariable) else bound


def _closed(lower: Any, upper: Any, library: Any) -> tuple[Any, Any, Any]:
    """The ends, with open ones at the cut, and whether they fail to make an arc."""
    lower = library.where(library.isinf(lower) & (lower < 0), -PI, lower)
    upper = library.where(library.isinf(upper) & (upper > 0), PI, upper)
    return lower, upper, (upper < lower) | (upper - lower > TAU + _SLACK)


def _arc(lower: Any, upper: Any) -> tuple[Any, Any, Any]:
    """`_closed` as tensors. Bounds that can be seen now to be wrong are refused now."""
    bounds = -np.inf if lower is None else lower, np.inf if upper is None else upper
    known = [np.asarray(_known(bound), dtype=float) for bound in bounds]
    if (wrong := _closed(known[0], known[1], np)[2]).any():
        low, high = (np.broadcast_to(values, wrong.shape)[wrong][0] for values in known)
        raise InputError(f"{_RULE}; got lower={low:g}, upper={high:g}.")
    return _closed(as_float(bounds[0]), as_float(bounds[1]), pt)


def _simplified(size: Any) -> Any:
    """A size that names no random variable. Each such name costs PyMC seconds of rewriting."""
    return constant_fold([size], raise_not_constant=False)[0]


def _laid_out(base: CircularRV, inputs: Any, start: Any, end: Any) -> Any:
    _, size, *parameters = inputs
    size = implicit_size_from_params(pt.zeros(size), start, end, ndims_params=[0, 0, 0])
    return _on_turn(base, [*parameters, start, end], _simplified(size))


@_private.truncated.register(CircularRV)
def _truncate(op: CircularRV, lower: Any, upper: Any, size: Any, *inputs: Any) -> Any:
    """The turn starts with the arc, whose mass is then no difference of two nearly equal CDFs."""
    *ends, wrong = _arc(lower, upper)
    lower, upper = (end.astype(op.output_types[1].dtype) for end in ends)
    turn = _laid_out(op, inputs, pt.switch(wrong, np.nan, as_float(lower)), as_float(upper))
    return TruncatedRV.rv_op(turn, lower, upper, _MOST_TRIES, size=size)


def _for_censoring(dist: Any, lower: Any, upper: Any) -> Any:
    """Between -pi and pi the circle is cut at pi. Any other arc has the cut opposite its middle."""
    op = dist.owner.op
    if not any(isinstance(part.owner.op, CircularRV) for part in mixed(dist)):
        return dist
    if isinstance(op, CircularRV):
        low, high, wrong = _arc(lower, upper)
        beyond = (low < -PI - _SLACK) | (high > PI + _SLACK)
        start = pt.switch(wrong, np.nan, pt.switch(beyond, (low + high) / 2 - PI, -PI))
        return _laid_out(op, dist.owner.inputs, start, start + 2 * PI)
    _, weights, *parts = dist.owner.inputs
    if not all(isinstance(part.owner.op, CircularRV) for inner in parts for part in mixed(inner)):
        raise InputError(
            "A censored mixture of angles needs every component from ct.bayes. For a uniform "
            "one, use ct.bayes.VonMises.dist(0, 0)."
        )
    if len(parts) == 1:  # It holds the components along its last axis.
        lower, upper = (b if b is None or np.ndim(b) == 0 else b[..., None] for b in (lower, upper))
    turns = [_for_censoring(part, lower, upper) for part in parts]
    return op.rv_op(weights, *turns, size=_simplified(turns[0].shape) if len(turns) > 1 else None)


_private.before_censoring(_for_censoring)
