"""Starting values as users give them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from circtrees._types import FloatArray
from circtrees.errors import InputError, listing, nearest
from circtrees.families import Shape
from circtrees.regression._layout import CoefficientLayout


def _by_name(start: Mapping[Any, Any], layout: CoefficientLayout) -> dict[str, Any]:
    """A constant kappa or lambda also starts the intercept of a larger model's log of it."""
    given = dict(start)
    given.pop("loglik" if "loglik" not in layout.names else None, None)
    for shape in layout.link.shapes:
        if shape.name in given and (intercept := f"{shape.label}:Intercept") in layout.names:
            given[intercept] = _predictor(shape, _numbers(given.pop(shape.name)))
    if unknown := [name for name in given if name not in layout.names]:
        raise InputError(
            f"start names {listing(unknown)}, but the coefficients are {listing(layout.names, 30)}."
            f"{nearest(unknown[0], layout.names)}"
        )
    return given


def _numbers(values: Any) -> FloatArray:
    try:
        numbers = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError("start must hold numbers, in order or by name.") from error
    if not (np.abs(numbers) < 1e100).all():
        raise InputError("start must hold finite numbers.")
    return numbers


def _predictor(shape: Shape, value: Any) -> Any:
    if np.any(value <= shape.low) or np.any(value >= shape.high):
        below = f" and below {shape.high:g}" * bool(np.isfinite(shape.high))
        raise InputError(
            f"The start for {shape.name} must be above {shape.low:g}{below}; got {value}."
        )
    return shape.predictor(value)


def read_start(start: Any, layout: CoefficientLayout) -> FloatArray:
    """A vector of coefficients, with NaN for those that were not given."""
    names, size = layout.names, layout.location_size
    slopes = slice(int(names[0] == "mu0"), size)
    vector = np.full(len(names), np.nan)
    if isinstance(start, Mapping | pd.Series):
        given = _by_name(dict(start), layout)
        if (values := _numbers(list(given.values()))).ndim != 1:
            raise InputError("start must hold one number for each name.")
        vector[[names.index(name) for name in given]] = values
    elif (values := _numbers(start)).shape in ((), vector[slopes].shape):
        vector[slopes] = values
    elif values.shape == vector.shape:
        vector[:] = values
    else:
        raise InputError(
            f"start has shape {values.shape}. Give one value for each of {listing(names, 30)}, "
            f"or for just {listing(names[slopes], 30)}, or give them by name."
        )
    for place, shape in layout.constant_shapes.items():
        vector[place] = _predictor(shape, vector[place])
    return vector
