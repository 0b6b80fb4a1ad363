"""Results as plain JSON values, and back. Only the classes in `_kinds` can be built."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from circtrees.errors import InputError, Note
from circtrees.report import Result
from circtrees.storage import _kinds as kinds
from circtrees.storage._annotations import conforms, field_types
from circtrees.storage._arrays import array_bytes, decode_array, encode_array


class Encoder:
    """Turns one result into JSON values. A posterior's draws are set aside, as netCDF."""

    def __init__(self) -> None:
        self.draws: bytes | None = None

    def encode(self, value: Any) -> Any:
        value = value.item() if isinstance(value, np.generic) else value
        if isinstance(value, float) and not math.isfinite(value):
            return {"$float": repr(value)}
        if isinstance(value, Note):
            return {"$note": value.kind, "text": str(value)}
        if value is None or isinstance(value, bool | int | float | str):
            return value
        if isinstance(value, np.ndarray):
            return encode_array(value)
        if isinstance(value, tuple):
            return [self.encode(item) for item in value]
        if isinstance(value, list):
            return {"$list": [self.encode(item) for item in value]}
        if isinstance(value, Mapping) and all(isinstance(key, str | int) for key in value):
            return {"$dict": [[key, self.encode(item)] for key, item in value.items()]}
        if (kind := kinds.kind_of(value)) is None:
            raise InputError(f"a {type(value).__name__} cannot be stored")
        if kind in kinds.ESTIMATORS:
            if not value.__sklearn_is_fitted__():
                raise InputError("it is not fitted yet; call fit first")
            parameters = [[k, self._parameter(v)] for k, v in value.get_params(deep=False).items()]
            state = {"model": self.encode(value._model), "recipe": self.encode(value._recipe)}
            return {"$kind": kind, "parameters": {"$dict": parameters}, **state}
        stored = {key: getattr(value, field) for key, field in kinds.fields_of(kind).items()}
        _check_types(kind, stored)
        if kind in kinds.POSTERIORS:
            from circtrees.bayes import to_bytes

            self.draws = to_bytes(value.idata)
        return {"$kind": kind, **{key: self.encode(item) for key, item in stored.items()}}

    def _parameter(self, value: Any) -> Any:
        """A parameter only says how to fit again, so a random generator is stored as None."""
        if isinstance(value, np.random.Generator | np.random.RandomState):
            return None
        listed = isinstance(value, Collection) and not isinstance(value, str | tuple | Mapping)
        return self.encode(list(value) if listed else value)


class Decoder:
    """Builds one result from JSON values that are not trusted."""

    def __init__(self, most_bytes: int, draws: bytes | None) -> None:
        self._bytes_left, self._draws = most_bytes, draws

    def decode(self, node: Any) -> Any:
        match node:
            case None | bool() | int() | float() | str():
                return node
            case list():
                return tuple(self.decode(item) for item in node)
            case {"$float": "nan" | "inf" | "-inf" as text}:
                return float(text)
            case {"$note": str(kind), "text": str(text)}:
                return Note(kind, text)
            case {"$list": list(items)}:
                return [self.decode(item) for item in items]
            case {"$dict": list(pairs)} if all(isinstance(key, str | int) for key, _ in pairs):
                return {key: self.decode(item) for key, item in pairs}
            case {"$array": str()}:
                self._bytes_left -= array_bytes(node)
                if self._bytes_left < 0:
                    raise InputError("its arrays are far larger than a file of its size can hold")
                return decode_array(node)
            case {"$kind": str(kind), **stored}:
                return self._build(kind, stored)
        raise InputError(f"{str(node)[:60]} is not a value of this format")

    def _build(self, kind: str, stored: dict[Any, Any]) -> Any:
        cls = kinds.class_of(kind)
        if kind in kinds.ESTIMATORS:
            estimator = cls(**self.decode(stored["parameters"]))
            estimator._model = self.decode(stored["model"])
            if kinds.kind_of(estimator._model) != kinds.ESTIMATORS[kind]:
                raise InputError(f"the model of a {kind} is of another kind")
            estimator._recipe = recipe = self.decode(stored["recipe"])
            if recipe is not None and kinds.kind_of(recipe) != "recipe":
                raise InputError(f"the recipe of a {kind} is of another kind")
            return estimator
        names = kinds.fields_of(kind)
        if unknown := set(stored) - set(names):
            raise InputError(f"a {kind} has no field {min(unknown)!r}")
        values = {key: self.decode(node) for key, node in stored.items()}
        _check_types(kind, values)
        fields = {names[key]: value for key, value in values.items()}
        for name, value in fields.items():
            if issubclass(cls, Result) and name[0] != "_" and isinstance(value, np.ndarray):
                value.flags.writeable = False
        if kind in kinds.POSTERIORS:
            from circtrees.bayes import from_bytes

            if self._draws is None:
                raise InputError("its draws are missing")
            fields["idata"] = from_bytes(self._draws)
        return cls(**fields)


def _check_types(kind: str, values: dict[str, Any]) -> None:
    hints = field_types(kinds.class_of(kind))
    for key, field in kinds.fields_of(kind).items():
        if key not in values:
            raise InputError(f"a {kind} lacks its {key}")
        if not conforms(value := values[key], hints[field]):
            held = f"{value.dtype} array" if isinstance(value, np.ndarray) else type(value).__name__
            raise InputError(f"the {key} of a {kind} cannot be this {held}")
