"""Compilation with `numba.njit`, for when Numba's internals cannot be used."""

import contextlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np

from urcc_hw.core.cache import cache_folder
from urcc_hw.core.source_digest import source_digest

_compile = numba.njit(error_model="numpy", nogil=True)
_compile_and_cache = numba.njit(error_model="numpy", nogil=True, cache=True)


def plain_inner(function: Callable[..., Any]) -> Any:
    return _compile(function)


def plain_kernel(function: Callable[..., Any]) -> Any:
    """Compile a kernel, and cache it only if Numba agrees to use a folder that cannot go stale.

    Numba's cache checks only the kernel's own file, so the folder is named after all the source
    that the kernel depends on.
    """
    usual = getattr(numba.config, "CACHE_DIR", "")
    with contextlib.suppress(AttributeError, OSError, RuntimeError):
        name = f"{source_digest(function.__module__)[:24]}-numpy-{np.__version__}"
        folder = cache_folder().absolute() / "plain-kernels" / name
        numba.config.CACHE_DIR = str(folder)
        try:
            compiled = _compile_and_cache(function)
        finally:
            numba.config.CACHE_DIR = usual
        if Path(compiled.stats.cache_path).is_relative_to(folder):
            return compiled
    return _compile(function)
