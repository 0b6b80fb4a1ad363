"""Everything that differs between PyMC 5 with ArviZ 0.23 and PyMC 6 with ArviZ 1."""

from collections.abc import Callable
from typing import Any

import arviz as az
import pytensor.scalar as ps
import xarray as xr
from pymc.distributions.shape_utils import convert_size
from pytensor.tensor.elemwise import Elemwise

_ARVIZ_HAS_TREES = int(az.__version__.partition(".")[0]) >= 1
_HAS_PULLBACK = hasattr(ps.ScalarOp, "pullback")


def random_outputs(op: Any, rng: Any, size: Any, *parameters: Any) -> tuple[Any, Any]:
    """The next generator and the draws of a PyTensor random variable."""
    next_rng, draws = op.make_node(rng, convert_size(size), *parameters).outputs
    return next_rng, draws


class UnaryFunction(ps.UnaryScalarOp):
    """A scalar function of a float, whose subclass gives `impl` and `slope`."""

    slope: Callable[[Any, Any], Any]

    def _chain(self, inputs: Any, outputs: Any, gradients: Any) -> list[Any]:
        return [gradients[0] * self.slope(inputs[0], outputs[0])]

    if _HAS_PULLBACK:
        pullback = _chain
    else:
        L_op = _chain

    @classmethod
    def scalar(cls) -> Any:
        modern = hasattr(cls, "resolve_dtypes")
        return cls() if modern else cls(ps.upgrade_to_float, name=cls.__name__)

    @classmethod
    def of(cls, tensor: Any) -> Any:
        return Elemwise(cls.scalar())(tensor)


def is_idata(value: Any) -> bool:
    """Whether `value` holds groups of ArviZ data."""
    return isinstance(value, xr.DataTree) or (
        not _ARVIZ_HAS_TREES and isinstance(value, az.InferenceData)
    )


def groups_of(idata: Any) -> dict[str, xr.Dataset]:
    """Each group as a plain dataset."""
    if isinstance(idata, xr.DataTree):
        return {name: node.to_dataset() for name, node in idata.children.items()}
    return {name: idata[name] for name in idata.groups()}


def from_groups(groups: dict[str, xr.Dataset]) -> Any:
    """The container that the installed ArviZ works with."""
    return xr.DataTree.from_dict(groups) if _ARVIZ_HAS_TREES else az.InferenceData(**groups)
