"""What makes compiled kernels faster than plain Numba: unsigned indices, and `jit.prefetch`.

Numba tests each signed index for being negative, to count from the end as Python does. No kernel
uses that, and the tests cost a search about a sixth of its time. With bounds checking on, a
negative index is an error.

This module holds all that mcedp uses of Numba's private names. If it fails to load, kernels are
compiled without it.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir as llvm
from numba.core import ir, types
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.cpu import CPUTargetOptions
from numba.core.ir_utils import build_definitions
from numba.core.untyped_passes import IRProcessing
from numba.extending import intrinsic, overload

from mcedp_lp.runtime.jit import prefetch


def _as_unsigned(_: Any, index: Any) -> Any:
    """Numba's signature and code for the cast. A slice passes unchanged."""
    kind = types.uintp if isinstance(index, types.Integer) else index

    def cast(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return context.cast(builder, values[0], index, kind)

    return kind(index), cast


_CAST = intrinsic(_as_unsigned)


class _CastIndices(FunctionPass):  # type: ignore[misc]
    _name = "mcedp_unsigned_indices"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            body = []
            for statement in block.body:
                access = statement.value if isinstance(statement, ir.Assign) else statement
                if isinstance(access, ir.SetItem) or getattr(access, "op", "") == "getitem":
                    place = statement.loc
                    cast, index = (block.scope.redefine(name, place) for name in ("$cast", "$at"))
                    body.append(ir.Assign(ir.Global("cast", _CAST, place), cast, place))
                    body.append(
                        ir.Assign(ir.Expr.call(cast, [access.index], (), place), index, place)
                    )
                    access.index = index
                body.append(statement)
            block.body = body
        state.func_ir._definitions = build_definitions(state.func_ir.blocks)
        return True


register_pass(mutates_CFG=False, analysis_only=False)(_CastIndices)


class UnsignedIndices(CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        pipeline = DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.add_pass_after(_CastIndices, IRProcessing)
        pipeline.finalize()
        return [pipeline]


def _hint(_: Any, array: Any, at: Any) -> Any:
    """Numba's signature and code for a prefetch."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        item = builder.gep(data, [context.cast(builder, values[1], at, types.intp)])
        pointer, word = llvm.IntType(8).as_pointer(), llvm.IntType(32)
        kind = llvm.FunctionType(llvm.VoidType(), [pointer, word, word, word])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        for_reading, in_every_cache, of_data = word(0), word(3), word(1)
        builder.call(hint, [builder.bitcast(item, pointer), for_reading, in_every_cache, of_data])
        return context.get_dummy_value()

    return types.void(array, at), emit


_HINT = intrinsic(_hint)

#: Options for Numba. Kernels allocate nothing, so its atomic reference counts are left out.
TUNING = {"pipeline_class": UnsignedIndices, "_nrt": False}
if not hasattr(CPUTargetOptions, "_nrt"):
    raise ImportError("Numba has no option _nrt")
overload(prefetch, inline="always")(lambda array, at: lambda array, at: _HINT(array, at))
