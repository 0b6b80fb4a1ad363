"""The functions that a regression's formula may call, by name."""

import inspect
from typing import Any

from circtrees.data.formula import _expression as expression
from circtrees.data.formula._compositions import Alpha, LogRatio
from circtrees.data.formula._splines import BSpline, CyclicSpline, NaturalSpline
from circtrees.data.formula._transforms import (
    Center,
    Circular,
    Polynomial,
    Scale,
)
from circtrees.errors import (
    InputError,
)

TRANSFORMS: dict[str, Any] = {
    "scale": Scale,
    "center": Center,
    "poly": Polynomial,
    "bs": BSpline,
    "ns": NaturalSpline,
    "cr": NaturalSpline,
    "cc": CyclicSpline,
    "circular": Circular,
    "alr": LogRatio,
    "alpha": Alpha,
}


def construct(kind: Any, call: expression.Call, text: str) -> Any:
    """`kind` from the arguments of a term. An error says which term, and what it takes."""
    signature = inspect.signature(kind)
    try:
        signature.bind(*call.arguments, **call.options)
    except TypeError as error:
        usage = ", ".join(signature.parameters)
        raise InputError(f"Cannot use {text}: {error}. Write {call.name}({usage}).") from error
    try:
        return kind(*call.arguments, **call.options)
    except InputError as error:
        raise InputError(f"In {text}: {error}") from error
