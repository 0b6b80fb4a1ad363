"""Which variables of a user's PyMC model are angles."""

from functools import cache
from typing import Any

import numpy as np
import pymc as pm
import pytensor.scalar as ps
from pymc.distributions.continuous import CircularContinuous
from pymc.distributions.distribution import PartialObservedRV
from pymc.distributions.truncated import TruncatedRV
from pymc.logprob.transforms import CircularTransform
from pytensor.compile.ops import ViewOp
from pytensor.tensor import basic, elemwise, subtensor
from pytensor.tensor.shape import Reshape, SpecifyShape

from circtrees.angles import TAU
from circtrees.bayes.distributions._bounded import TurnRV
from circtrees.bayes.distributions._variable import mixed
from circtrees.errors import InputError

_LIKE_THE_FIRST_INPUT = (
    ViewOp,
    PartialObservedRV,
    basic.Alloc,
    elemwise.DimShuffle,
    Reshape,
    SpecifyShape,
    subtensor.AdvancedSubtensor,
    subtensor.Subtensor,
    ps.Cast,
    ps.Identity,
    ps.Neg,
)
_FILLED_IN = subtensor.AdvancedIncSubtensor, subtensor.IncSubtensor


def _is_circular(op: Any) -> bool:
    op = op.base_rv_op if isinstance(op, TruncatedRV) else op
    return isinstance(op, CircularContinuous | TurnRV)


def _is_a_turn(variable: Any) -> bool:
    while variable.owner and isinstance(variable.owner.op, elemwise.DimShuffle):
        variable = variable.owner.inputs[0]
    return bool(np.allclose(getattr(variable, "data", 0), TAU))


def angles_of(model: Any) -> list[str]:
    """Variables with a circular prior or transform, arctangents, and any of those turned."""
    if not isinstance(model, pm.Model):
        raise InputError(f"model must be the pm.Model that was sampled; got {model!r}.")

    @cache
    def is_angle(variable: Any) -> bool:
        if isinstance(model.rvs_to_transforms.get(variable), CircularTransform):
            return True
        if variable.owner is None:
            return False
        op, inputs = variable.owner.op, variable.owner.inputs
        op = op.scalar_op if isinstance(op, elemwise.Elemwise) else op
        if isinstance(op, _LIKE_THE_FIRST_INPUT):
            return is_angle(inputs[0])
        if isinstance(op, _FILLED_IN):
            return is_angle(inputs[1]) and (inputs[0].owner is not None) and is_blank(inputs[0])
        if isinstance(op, ps.Add | ps.Sub):
            return any(map(is_angle, inputs))
        if isinstance(op, ps.Mod):
            return _is_a_turn(inputs[1])
        return isinstance(op, ps.ArcTan2) or all(_is_circular(v.owner.op) for v in mixed(variable))

    def is_blank(variable: Any) -> bool:
        return isinstance(variable.owner.op, basic.AllocEmpty) or is_angle(variable)

    return [v.name for v in (*model.free_RVs, *model.deterministics) if is_angle(v)]
