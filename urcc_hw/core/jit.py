"""The decorators that compile a function with Numba."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba.core import event

from urcc_hw.core.lean_compiler import CachedDispatcher, Dispatcher, InnerCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

# In a kernel, `int` leaves an unsigned integer unsigned, and mixing the two gives a float.
signed: Callable[[Any], int] = cast(Any, np.int64)

_OPTIONS = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls."""
    compiled = CachedDispatcher(function, targetoptions=_OPTIONS | {"nogil": True})
    compiled.enable_caching()
    return cast(Function, compiled)


def allocating(function: Function) -> Function:
    """Compile a function that only kernels call, and that makes or returns arrays."""
    options = _OPTIONS | {"no_cpython_wrapper": True}
    return cast(Function, Dispatcher(function, targetoptions=options, pipeline_class=InnerCompiler))


def helper(function: Function) -> Function:
    """Compile a function that only kernels call, and that neither makes nor returns an array.

    It skips reference counting, which would cost more than most such functions do.
    """
    options = _OPTIONS | {"_nrt": False, "no_cpython_wrapper": True}
    return cast(Function, Dispatcher(function, targetoptions=options, pipeline_class=InnerCompiler))


@allocating
def with_room(array: np.ndarray, needed: int) -> np.ndarray:
    """`array` itself if it has `needed` places, or else a copy that has room to spare."""
    if needed <= len(array):
        return array
    larger = np.empty(2 * needed, array.dtype)
    for index in range(len(array)):
        larger[index] = array[index]
    return larger


class _CompilationNotice(event.Listener):
    """Explains the pause of a first run, once."""

    given = False

    def on_start(self, started: Any) -> None:
        if not self.given and started.data["dispatcher"].py_func.__module__.startswith("urcc_hw"):
            self.given = True
            # A warning, because from Python nothing less is shown.
            logging.getLogger(__name__).warning(
                "compiling kernels, for up to half a minute; later runs take them from a cache",
                extra={"label": ""},
            )

    def on_end(self, ended: Any) -> None:
        """Nothing is left to say."""


event.register("numba:compile", _CompilationNotice())
