"""Numba's compiler, less the work that it would do again and again for inner functions.

Numba optimises each function and emits its machine code, and then does both again in each of its
callers. It also compiles a function anew for each constant that it is passed.
"""

import contextlib
from collections.abc import Callable
from typing import Any

import numba
from numba.core import codegen, compiler, compiler_machinery, typed_passes
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.types.misc import unliteral

from urcc_hw.core.kernel_cache import KernelCache

# Widen this range after running the tests, the slow ones too, with a new release.
OLDEST_TESTED_NUMBA, NEWEST_TESTED_NUMBA = (0, 63), (0, 68)
_TARGET_OPTIONS = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}


class _InnerLibrary(codegen.JITCodeLibrary):
    """Code that is only ever linked into a kernel, which is optimised as a whole."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """Leave the optimisation to the kernel."""

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=True)
class _OfferToCallers(compiler_machinery.LoweringPass):
    _name = "urcc_offer_to_callers"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        # Numba knows a function by its entry point, which must be a built-in. This one has none.
        key = object().__sizeof__
        state.targetctx.insert_user_function(key, state.cr.fndesc, [state.library])
        state.cr = state.cr._replace(cfunc=key)
        return False


class _InnerCompiler(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        state = self.state
        state.flags.no_compile = True
        state.library = _InnerLibrary(state.targetctx.codegen(), state.func_id.func_qualname)
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(state)
        passes.add_pass_after(_OfferToCallers, typed_passes.NativeLowering)
        passes.finalize()
        return [passes]


class _Dispatcher(CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        plain = {name: unliteral(kind) for name, kind in dict(kws).items()}
        return super().get_call_template(tuple(map(unliteral, args)), plain)


class _CachedDispatcher(_Dispatcher):
    def enable_caching(self) -> None:
        self._cache = KernelCache(self.py_func, self.targetctx)

    def compile(self, sig: Any) -> Any:
        with global_compiler_lock, self._cache.claimed(sig):
            return super().compile(sig)


def require_tested_numba() -> None:
    """Raise ImportError for an untested release, whose internals may import but act otherwise."""
    release = tuple(map(int, numba.__version__.split(".")[:2]))
    if not OLDEST_TESTED_NUMBA <= release <= NEWEST_TESTED_NUMBA:
        raise ImportError(f"the internals of Numba {numba.__version__} have not been tested")


def lean_kernel(function: Callable[..., Any]) -> Any:
    options = _TARGET_OPTIONS | {"nogil": True}
    with contextlib.suppress(OSError):  # A kernel whose source cannot be read is not cached.
        compiled = _CachedDispatcher(function, targetoptions=options)
        compiled.enable_caching()
        return compiled
    return _Dispatcher(function, targetoptions=options)


def lean_inner(function: Callable[..., Any], allocates: bool) -> Any:
    options = _TARGET_OPTIONS | {"no_cpython_wrapper": True}
    if not allocates:
        options["_nrt"] = False
    return _Dispatcher(function, targetoptions=options, pipeline_class=_InnerCompiler)
