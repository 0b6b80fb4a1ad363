"""Arrays as JSON, bit for bit."""

import base64
import math
import zlib
from typing import Any

import numpy as np

from circtrees.errors import InputError

_TYPES = frozenset(
    ["bool", "float32", "float64", "complex128"]
    + [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]
)
_READABLE = 32
_PROBE = 4096


def encode_array(array: np.ndarray) -> dict[str, Any]:
    """A short array as a list, and a long one as its bytes, deflated if that pays."""
    if array.dtype.name not in _TYPES:
        raise InputError(f"an array of {array.dtype} cannot be stored")
    node: dict[str, Any] = {"$array": array.dtype.name, "shape": list(array.shape)}
    # Sums over a matrix depend, in the last bit, on how it lies in memory.
    if array.flags.f_contiguous and not array.flags.c_contiguous:
        node["order"], array = "F", array.T
    flat = array.astype(array.dtype.newbyteorder("<"), copy=False).ravel()
    if flat.size <= _READABLE and flat.dtype.kind != "c" and np.isfinite(flat).all():
        return {**node, "values": flat.tolist()}
    # The high bytes of neighbours are alike, so each byte position is deflated on its own.
    planes = flat.view(np.uint8).reshape(-1, flat.itemsize).T
    return {**node, "planes": [_pack(plane.tobytes()) for plane in planes]}


def _pack(plane: bytes) -> str:
    middle = plane[len(plane) // 2 :][:_PROBE]
    worthwhile = len(plane) <= _PROBE or len(zlib.compress(middle, 1)) < 0.8 * len(middle)
    return base64.b64encode(zlib.compress(plane, int(worthwhile))).decode()


def array_bytes(node: dict[str, Any]) -> int:
    """How much memory an array will take."""
    shape = node["shape"]
    if node["$array"] not in _TYPES or not all(type(n) is int and n >= 0 for n in shape):
        raise InputError("an array has no valid type and shape")
    return math.prod(shape) * np.dtype(node["$array"]).itemsize


def decode_array(node: dict[str, Any]) -> np.ndarray:
    """Undo `encode_array`, for a node that `array_bytes` has passed."""
    dtype, size = np.dtype(node["$array"]), math.prod(node["shape"])
    if "values" in node:
        flat = np.array(node["values"], dtype)
        if flat.tolist() != node["values"] or not np.isfinite(flat).all():
            raise InputError(f"an array holds values that are not {dtype}")
    else:
        cells = np.empty((size, dtype.itemsize), np.uint8)
        for j, text in zip(range(dtype.itemsize), node["planes"], strict=True):
            plane = zlib.decompressobj().decompress(base64.b64decode(text), size + 1)
            if len(plane) != size:
                raise InputError("an array is not of the length that its shape says")
            cells[:, j] = np.frombuffer(plane, np.uint8)
        stored = cells != 0 if dtype.kind == "b" else cells.view(dtype.newbyteorder("<"))
        flat = stored.ravel().astype(dtype, copy=False)
    return flat.reshape(node["shape"], order="F" if node.get("order") == "F" else "C")
