"""Machine instructions that replace the helpers marked with `jit.instruction`."""

from typing import Any

from numba import types
from numba.core.cgutils import raw_memcpy
from numba.extending import intrinsic


def _popcount(context: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.uint64), emit


def _copy_bytes(context: Any, target: Any, source: Any, count: Any) -> Any:
    """Emit one vector move, which LLVM will not make of a loop in case the arrays overlap."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        to, start = (
            context.make_array(kind)(context, builder, array).data
            for kind, array in zip((target, source), arguments[:2], strict=True)
        )
        raw_memcpy(builder, to, start, arguments[2], 1)

    return types.void(target, source, types.intp), emit


INTRINSICS: dict[str, Any] = {
    "popcount": intrinsic(_popcount),
    "copy_bytes": intrinsic(_copy_bytes),
}
