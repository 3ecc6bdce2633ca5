"""Numba decorators, with a disk cache that cannot go stale."""

import functools
import hashlib
import logging
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from urcc_hw.core.cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# In a kernel, `int` leaves an unsigned integer unsigned, and mixing the two gives a float.
signed: Callable[[Any], int] = cast(Any, np.int64)

_ROOT = Path(__file__).parents[2]
_OWN_IMPORT = re.compile(rb"^from (urcc_hw[\w.]+) import", re.MULTILINE)


@functools.cache
def _source_digest(module: str) -> str:
    """A hash of a module and of all that it imports from this package.

    Numba checks only a kernel's own file, so it would keep running the old code of a kernel
    that is called from another file.
    """
    path = _ROOT.joinpath(*module.split(".")).with_suffix(".py")
    source = path.read_bytes()
    imported = "".join(_source_digest(name.decode()) for name in _OWN_IMPORT.findall(source))
    return hashlib.sha256(source + imported.encode()).hexdigest()[:16]


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, or one that allocates arrays."""
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_folder() / "kernels" / _source_digest(function.__module__))
    try:
        return cast(Function, numba.njit(function, cache=True, nogil=True, error_model="numpy"))
    finally:
        numba.config.CACHE_DIR = users_folder


def helper(function: Function) -> Function:
    """Compile a function that only kernels call, and that neither makes nor returns an array.

    It skips reference counting, which would cost more than most such functions do.
    """
    options = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(function, error_model="numpy", **options))


@kernel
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
                "compiling kernels, for a minute or two; later runs take them from a cache",
                extra={"label": ""},
            )

    def on_end(self, ended: Any) -> None:
        """Nothing is left to say."""


event.register("numba:compile", _CompilationNotice())
