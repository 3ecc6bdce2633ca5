"""Compiled kernels on disk: those that came with the installed package, and the user's own.

A file's name is a hash of all that its code depends on, so none can go stale. Numba's own cache
checks only a kernel's own file, and is tied to the place where that was compiled.
"""

import contextlib
import hashlib
import pickle
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
import numpy as np
from filelock import FileLock
from numba.core import compiler, serialize
from numba.core.runtime import rtsys

from urcc_hw.core.cache import cache_folder
from urcc_hw.core.source_digest import source_digest

SHIPPED = Path(__file__).parents[1] / "kernels"
_DIGEST_BYTES = 32


class KernelCache:
    """The cache of one kernel, with the methods that a Numba dispatcher calls."""

    def __init__(self, function: Callable[..., Any], context: Any) -> None:
        self._function, self._context = function, context
        self._source = source_digest(function.__module__)
        self.cache_path = cache_folder() / "kernels"

    def _file_name(self, signature: Any) -> str:
        tools = sys.implementation.cache_tag, numba.__version__, np.__version__
        checks = numba.config.BOUNDSCHECK
        machine = self._context.codegen().magic_tuple()
        key = self._function.__module__, self._source, str(signature), tools, checks, machine
        return f"{self._function.__name__}-{hashlib.sha256(repr(key).encode()).hexdigest()[:24]}"

    @contextlib.contextmanager
    def claimed(self, signature: Any) -> Iterator[None]:
        """Hold a lock while compiling, so that another process waits and does not repeat it."""
        name = self._file_name(signature)
        with contextlib.ExitStack() as stack:
            if not any((folder / name).exists() for folder in (SHIPPED, self.cache_path)):
                with contextlib.suppress(OSError, NotImplementedError):
                    stack.enter_context(FileLock(self.cache_path / f"{name}.lock"))
            yield

    def load_overload(self, signature: Any, context: Any) -> Any:
        for folder in (SHIPPED, self.cache_path):
            with contextlib.suppress(OSError):
                stored = (folder / self._file_name(signature)).read_bytes()
                digest, content = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
                if hashlib.sha256(content).digest() == digest:
                    rtsys.initialize(context)
                    parts = pickle.loads(content)  # noqa: S301 (our own machine code, as in Numba)
                    return compiler.CompileResult._rebuild(context, *parts)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store compiled code behind a checksum, which a file that is cut short will fail."""
        if not compiled.library.has_dynamic_globals:
            content = serialize.dumps(compiled._reduce())
            with contextlib.suppress(OSError):
                path = self.cache_path / self._file_name(signature)
                path.write_bytes(hashlib.sha256(content).digest() + content)
