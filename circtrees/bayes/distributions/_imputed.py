"""Angles that PyMC imputes, where the observed ones hold NaN, get the circular transform."""

from typing import Any

from pymc.distributions.distribution import PartialObservedRV
from pymc.distributions.transforms import circular

from circtrees.bayes._private import default_transform
from circtrees.bayes.distributions._variable import CircularRV, mixed

_otherwise = default_transform.dispatch(PartialObservedRV)


@default_transform.register(PartialObservedRV)
def _transform_of_imputed(op: PartialObservedRV, rv: Any) -> Any:
    """Without one, a chain wanders from turn to turn of the periodic density."""
    if all(isinstance(part.owner.op, CircularRV) for part in mixed(rv.owner.inputs[0])):
        return circular
    return _otherwise(op, rv)
