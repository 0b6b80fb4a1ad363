"""Whether a value is what a field's annotation says."""

import collections.abc
import dataclasses
import functools
import types
import typing
from typing import Any

import numpy as np

from circtrees._types import BoolArray, ComplexArray, FloatArray, IntArray


@functools.cache
def field_types(cls: type) -> dict[str, Any]:
    """The annotation of each field that a dataclass is built from, in order."""
    hints = typing.get_type_hints(cls)
    return {field.name: hints[field.name] for field in dataclasses.fields(cls) if field.init}


def _array_conforms(value: Any, hint: Any) -> bool:
    if not isinstance(value, np.ndarray):
        return False
    if hint == IntArray:
        return value.dtype.kind in "iu"
    return value.dtype == (float if hint == FloatArray else bool if hint == BoolArray else complex)


def conforms(value: Any, hint: Any) -> bool:
    """`isinstance` for annotations. As in typing, a whole number passes for a float."""
    origin, parts = typing.get_origin(hint), typing.get_args(hint)
    if hint is Any:
        return True
    if hint in (FloatArray, IntArray, BoolArray, ComplexArray):
        return _array_conforms(value, hint)
    if origin in (typing.Union, types.UnionType):
        return any(conforms(value, part) for part in parts)
    if origin is typing.Literal:
        return any(type(value) is type(part) and value == part for part in parts)
    if origin is tuple:
        if not isinstance(value, tuple):
            return False
        parts = parts[:1] * len(value) if parts[-1] is ... else parts
        return len(parts) == len(value) and all(map(conforms, value, parts))
    if origin in (dict, collections.abc.Mapping):
        mapping = isinstance(value, collections.abc.Mapping)
        return mapping and all(all(map(conforms, pair, parts)) for pair in value.items())
    if isinstance(value, bool | np.bool_):
        return hint is bool
    if hint is float:
        return isinstance(value, int | float | np.integer | np.floating)
    if hint is int:
        return isinstance(value, int | np.integer)
    return isinstance(value, origin or hint)
