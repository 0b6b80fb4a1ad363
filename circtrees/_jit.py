"""Compile hot loops with numba: cached on disk, without the GIL, and saying so the first time."""

import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils, event
from numba.extending import intrinsic, overload

Function = TypeVar("Function", bound=Callable[..., Any])
Value = TypeVar("Value")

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


def jit_with(**options: Any) -> Callable[[Function], Function]:
    """`jit` with further numba options, such as `fastmath` or `inline`."""

    def compile_lazily(function: Function) -> Function:
        settings = {"nogil": True, "error_model": "numpy", **options}
        try:
            return cast(Function, numba.njit(cache=True, **settings)(function))
        except RuntimeError:  # Neither the install nor the user's cache folder is writable.
            return cast(Function, numba.njit(**settings)(function))

    return compile_lazily


def jit(function: Function) -> Function:
    """Compile `function` on its first call."""
    return jit_with()(function)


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


def prefetch(array: Any, row: int) -> None:
    """In compiled code, start fetching `array[row]` from memory. It changes no result."""


@overload(prefetch, inline="always")
def _compiled_prefetch(array: Any, row: int) -> Any:
    def fetch(array: Any, row: int) -> None:
        _prefetch(array, row)

    return fetch


def interruptibly(work: Callable[[], Value]) -> Value:
    """Wait for `work` on another thread, since compiled code is deaf to Ctrl-C."""
    outcome: Future[Value] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    while thread.is_alive():
        thread.join(0.1)
    return outcome.result()
