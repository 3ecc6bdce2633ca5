"""The decorators that compile a function with Numba.

They work in one of three modes, which give the same results:

- `lean` uses Numba's internals, to compile faster and to load the kernels that a wheel ships.
- `plain` uses `numba.njit`. It takes over if those internals are not as expected, or if
  URCC_PLAIN_NUMBA=1.
- `python` compiles nothing, if NUMBA_DISABLE_JIT=1. It serves debuggers and coverage tools.

A kernel must therefore be right as Python too. NumPy does arithmetic on an int16 or a uint8 in
that type, where Numba widens it to 64 bits, so pass such an entry through `signed` first.
"""

import contextlib
import functools
import logging
import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from urcc_hw.core.plain_compiler import plain_inner, plain_kernel

Decorated = TypeVar("Decorated", bound=Callable[..., Any])

# In a kernel, `int` leaves an unsigned integer unsigned, and mixing the two gives a float.
signed: Callable[[Any], int] = cast(Any, np.int64)

MODE = "plain"
if numba.config.DISABLE_JIT:
    MODE = "python"
elif os.environ.get("URCC_PLAIN_NUMBA", "0") in ("", "0"):
    try:
        from urcc_hw.core.intrinsics import INTRINSICS
        from urcc_hw.core.lean_compiler import lean_inner, lean_kernel, require_tested_numba

        require_tested_numba()
        MODE = "lean"
    except Exception as error:  # Changed internals can fail in any way.
        logging.getLogger(__name__).debug("compiling with plain numba.njit, because of %r", error)

with contextlib.suppress(Exception):  # The notice is only a courtesy.
    from urcc_hw.core.compilation_notice import announce_compilation

    announce_compilation()


def _unboxed(result: Any) -> Any:
    """Return `result` with Python's numbers in place of NumPy's, as compiled code gives it."""
    if isinstance(result, tuple):
        return getattr(result, "_make", tuple)(map(_unboxed, result))
    return result.item() if isinstance(result, np.number | np.bool_) else result


def _python_kernel(function: Callable[..., Any]) -> Any:
    @functools.wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        # Compiled code gives an infinity or a NaN without a warning.
        with np.errstate(divide="ignore", invalid="ignore"):
            return _unboxed(function(*arguments, **keywords))

    return call


def kernel(function: Decorated) -> Decorated:
    """Compile a function that Python calls."""
    if MODE == "python":
        return _python_kernel(function)
    return lean_kernel(function) if MODE == "lean" else plain_kernel(function)


def _inner(function: Decorated, allocates: bool) -> Decorated:
    if MODE == "python":
        return function
    return lean_inner(function, allocates) if MODE == "lean" else plain_inner(function)


def allocating(function: Decorated) -> Decorated:
    """Compile a function that only kernels call, and that makes or returns arrays."""
    return _inner(function, allocates=True)


def helper(function: Decorated) -> Decorated:
    """Compile a function that only kernels call, and that neither makes nor returns an array.

    It skips reference counting, which would cost more than most such functions do.
    """
    return _inner(function, allocates=False)


def instruction(function: Decorated) -> Decorated:
    """Compile a helper, or use the machine instruction of the same name in `intrinsics.py`."""
    return INTRINSICS[function.__name__] if MODE == "lean" else helper(function)


def wrapping(function: Decorated) -> Decorated:
    """Mark a function whose 64-bit integers are meant to wrap. Put this below `helper`.

    As Python, an overflow anywhere else gives a warning, because it is probably a mistake.
    """
    return np.errstate(over="ignore")(function) if MODE == "python" else function


@allocating
def with_room(array: np.ndarray, needed: int) -> np.ndarray:
    """Return `array` itself if it has `needed` places, or else a copy that has room to spare."""
    if needed <= len(array):
        return array
    larger = np.empty(2 * needed, array.dtype)
    for index in range(len(array)):
        larger[index] = array[index]
    return larger


@instruction
def copy_bytes(target: np.ndarray, source: np.ndarray, count: int) -> None:
    """Copy the first `count` bytes between contiguous uint8 arrays that do not overlap."""
    for index in range(count):
        target[index] = source[index]
