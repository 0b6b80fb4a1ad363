"""All that touches numba, which takes half a second to load and so is imported on first need."""

import functools
import sys
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, event
from numba.extending import intrinsic, overload

_NOTICE = "circtrees: compiling, which can take up to a minute. Later runs skip this."


class _Announcer(event.Listener):
    """Explains the pause, once per process. Loading from the cache raises no event."""

    said = False

    def on_start(self, started: Any) -> None:
        # Every compilation in the process comes here, and generated functions have no module.
        module = getattr(started.data["dispatcher"], "__module__", None) or ""
        if not self.said and module.startswith("circtrees."):
            self.said = True
            print(_NOTICE, file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        """Nothing to add when compiling ends."""


event.register("numba:compile", _Announcer())


def dispatcher(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    settings = {"nogil": True, "error_model": "numpy", **options}
    try:
        return numba.njit(cache=True, **settings)(function)
    except RuntimeError:  # Neither the install nor the user's cache folder is writable.
        return numba.njit(**settings)(function)


@intrinsic
def _prefetch(_typing: Any, array_type: Any, row_type: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        array = context.make_array(array_type)(context, builder, arguments[0])
        stride = builder.extract_value(array.strides, 0)
        start = builder.mul(arguments[1], stride)
        end = builder.add(start, builder.sub(stride, stride.type(1)))
        data = builder.bitcast(array.data, cgutils.voidptr_t)
        flag = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, flag, flag, flag])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for offset in (start, end)[: array_type.ndim]:  # A row may straddle two cache lines.
            # The flags say: to be read, to be kept close, and data rather than code.
            builder.call(function, [builder.gep(data, [offset]), flag(0), flag(3), flag(1)])
        return context.get_dummy_value()

    return numba.void(array_type, numba.int64), emit


def _compiled_prefetch(array: Any, row: int) -> Any:
    def fetch(array: Any, row: int) -> None:
        _prefetch(array, row)

    return fetch


@functools.cache
def compile_as_prefetch(stand_in: Callable[..., None]) -> None:
    """Have compiled code run the processor's instruction where it calls this function."""
    overload(stand_in, inline="always")(_compiled_prefetch)
