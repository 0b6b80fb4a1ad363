"""The functions that make a term of a formula, by name."""

import functools
import inspect
from typing import Any

from circtrees.data.formula._compositions import Alpha, LogRatio
from circtrees.data.formula._expression import as_call
from circtrees.data.formula._levels import Categorical
from circtrees.data.formula._splines import BSpline, CyclicSpline, NaturalSpline
from circtrees.data.formula._transforms import (
    Center,
    Circular,
    Number,
    Polynomial,
    Scale,
    Transform,
)
from circtrees.errors import InputError

TERMS: dict[str, Any] = {
    "C": Categorical,
    "ordered": Categorical,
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


@functools.lru_cache(maxsize=4096)
def read_term(text: str) -> Transform | Categorical:
    """What a term's text asks for. An error says which term, and what it takes."""
    call = as_call(text)
    if call is None or call.name not in TERMS:
        return Number(text)
    signature = inspect.signature(TERMS[call.name])
    try:
        signature.bind(*call.arguments, **call.options)
    except TypeError as error:
        usage = ", ".join(signature.parameters)
        raise InputError(f"Cannot use {text}: {error}. Write {call.name}({usage}).") from error
    try:
        return TERMS[call.name](*call.arguments, **call.options)
    except InputError as error:
        raise InputError(f"In {text}: {error}") from error
