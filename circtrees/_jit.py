"""Hot loops: compiled on first use, cached on disk, and run without the GIL."""

import functools
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextvars import ContextVar
from typing import Any, TypeVar, cast

import numpy as np

from circtrees.errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])
Value = TypeVar("Value")

_PATIENCE = 5.0  # Seconds: between the one that numba's cache takes and the thirty of compiling.
_deadline: ContextVar[float | None] = ContextVar("deadline", default=None)
_loading = threading.RLock()


class _Kernel:
    """A function that numba compiles. To numba it looks like its own dispatcher."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        functools.update_wrapper(self, function)
        self.py_func, self._options, self._dispatcher = function, options, None

    @property
    def _compiled(self) -> Any:
        if self._dispatcher is None:
            with _loading:
                from circtrees import _numba

                _numba.compile_as_prefetch(prefetch)
                self._dispatcher = self._dispatcher or _numba.dispatcher(
                    self.py_func, self._options
                )
        return self._dispatcher

    @property
    def _numba_type_(self) -> Any:
        return self._compiled._numba_type_

    @property
    def targetoptions(self) -> dict[str, Any]:
        return self._compiled.targetoptions

    def __reduce__(self) -> str:
        return self.py_func.__qualname__

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        if (deadline := _deadline.get()) is None:
            return self._compiled(*arguments, **keywords)
        if time.process_time() > deadline:
            raise TimeoutError
        return self.py_func(*arguments, **keywords)


def jit_with(**options: Any) -> Callable[[Function], Function]:
    """`jit` with further numba options, such as `fastmath` or `inline`."""

    def wrapped(function: Function) -> Function:
        return cast(Function, _Kernel(function, options))

    return wrapped


def jit(function: Function) -> Function:
    """Compile `function` on its first call."""
    return jit_with()(function)


def prefetch(array: Any, row: int) -> None:
    """In compiled code, start fetching `array[row]` from memory. It changes no result."""


def interpreted_if_quick(work: Callable[[], Value]) -> Value:
    """Run small `work` with its kernels as plain Python, which spares loading or compiling them.

    It is run afresh with compiled kernels if it proves slow, or meets a value at which Python
    raises where compiled code gives an infinity. So it must leave nothing behind.
    """
    token = _deadline.set(time.process_time() + _PATIENCE)
    try:
        with np.errstate(all="ignore"):
            return work()
    except InputError:
        raise
    except (TimeoutError, ArithmeticError, ValueError):
        pass
    finally:
        _deadline.reset(token)
    return work()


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
