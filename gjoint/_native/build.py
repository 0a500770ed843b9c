"""Compiles kernels to object code. As a program, it answers each line that names a module with its code, pickled.

numba's usual way makes machine code of each function, and again of each caller with all that it calls, and once more
for each constant argument. Here its compiler only gives LLVM's IR, as in its own ahead-of-time mode (`numba.pycc`),
and a module is optimised once, as a whole. If a release of numba breaks this, `load` falls back on the usual way.
"""

from __future__ import annotations

import gc
import importlib
import os
import pickle
import sys
import traceback
from collections.abc import Callable
from types import FunctionType
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from llvmlite import ir
from numba.core import compiler, compiler_lock, registry, types
from numba.core.typing import templates

from gjoint._native import native_functions
from gjoint._native.signature import signature

# numba reports an exception (such as a bad index into a tuple) through its runtime, starting with this call.
_ABORT_ON_ERROR = """
declare void @abort() noreturn
define void @numba_gil_ensure(ptr %state) {
  call void @abort()
  unreachable
}
"""
_INLINING_THRESHOLD = 1500
"""Six times LLVM's own, as a call passes each array in seven words or more. Kernels gain about a tenth."""
_NEEDLESS_PASSES = {
    "WithLifting",
    "InlineClosureLikes",
    "MakeFunctionToJitFunction",
    "InlineInlinables",
    "FindLiterallyCalls",
    "LiteralUnroll",
    "LiteralPropagationSubPipelinePass",
    "InlineOverloads",
    "RewriteSemanticConstants",
    "DeadBranchPrune",
    "NopythonRewrites",
}


class _Pipeline(compiler.CompilerBase):  # type: ignore[misc]
    """Only the passes that kernels need: they have no closures, `with` blocks or array expressions."""

    def define_pipelines(self) -> list[Any]:
        manager = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        manager.passes = [each for each in manager.passes if each[0].__name__ not in _NEEDLESS_PASSES]
        return [manager]


class _Module:
    """The IR of one module's kernels, and of the helpers that they call."""

    def __init__(self, name: str) -> None:
        self._name, self._context = name, registry.cpu_target.target_context
        self._context.refresh()
        self._library = self._context.codegen().create_library(name)
        self._library.add_ir_module = lambda module: self._parts.append(llvm.parse_assembly(str(module)))
        self._library.add_linking_library = lambda library: self._support.setdefault(id(library), library)
        self._parts: list[Any] = []
        self._support: dict[int, Any] = {}
        """numba's own routines, such as `min`, which it compiles as they are asked for."""
        self._compiled: dict[tuple[Any, ...], Any] = {}

    def _compile(self, function: FunctionType, argument_types: tuple[Any, ...]) -> Any:
        key = (function, *map(types.unliteral, argument_types))
        if key not in self._compiled:
            flags = compiler.Flags()
            flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
            flags.error_model, flags.nrt = "numpy", False
            contexts = self._context.typing_context, self._context
            self._compiled[key] = compiler.compile_extra(
                *contexts, function, key[1:], None, flags, {}, self._library, _Pipeline
            )
        return self._compiled[key]

    def _call(self, builder: Any, function: FunctionType, argument_types: tuple[Any, ...], values: Any) -> Any:
        compiled = self._compile(function, argument_types)
        status, result = self._context.call_internal_no_propagate(builder, compiled.fndesc, compiled.signature, values)
        with builder.if_then(status.is_error, likely=False):
            builder.call(builder.module.declare_intrinsic("llvm.trap", fnty=ir.FunctionType(ir.VoidType(), [])), [])
            builder.unreachable()
        return result

    def declare(self, function: FunctionType) -> None:
        """Let the module's other functions call this one."""

        def typed(_template: Any, argument_types: tuple[Any, ...], _keywords: Any) -> Any:
            return self._compile(function, argument_types).signature

        template = type(function.__name__, (templates.AbstractTemplate,), {"key": function, "generic": typed})
        templates.infer_global(function, types.Function(template))
        numba.extending.lower_builtin(function, types.VarArg(types.Any))(
            lambda _context, builder, called, values: self._call(builder, function, called.args, values)
        )

    def export(self, name: str, source: Callable[..., Any], function: FunctionType) -> None:
        """Add a C function that takes each array as a pointer followed by its shape."""
        context, (arguments, result) = self._context, signature(source)
        scalars = [numba.from_dtype(np.dtype(dtype)) for dtype, _ in arguments]
        ranks = [ndim for _, ndim in arguments]
        kinds = tuple(types.Array(one, ndim, "C") if ndim else one for one, ndim in zip(scalars, ranks, strict=True))
        flat: list[Any] = []
        for scalar, ndim in zip(scalars, ranks, strict=True):
            flat += [types.CPointer(scalar) if ndim else scalar, *[types.int64] * ndim]
        module, result_type = self._library.create_ir_module(name), getattr(types, result)
        c_type = ir.FunctionType(context.get_value_type(result_type), list(map(context.get_value_type, flat)))
        entry = ir.Function(module, c_type, f"{self._name}.{name}")
        builder, given = ir.IRBuilder(entry.append_basic_block()), iter(entry.args)
        values = [
            self._array(builder, kind, next(given), [next(given) for _ in range(ndim)]) if ndim else next(given)
            for kind, ndim in zip(kinds, ranks, strict=True)
        ]
        value, returned = self._call(builder, function, kinds, values), self._compile(function, kinds).signature
        if returned.return_type == types.none:
            builder.ret(context.get_constant(result_type, 0))
        else:
            builder.ret(context.cast(builder, value, returned.return_type, result_type))
        self._library.add_ir_module(module)

    def _array(self, builder: Any, kind: Any, pointer: Any, shape: list[Any]) -> Any:
        """A view of foreign memory. `numba.carray` does the same, but only with numba's runtime."""
        context = self._context
        array = context.make_array(kind)(context, builder)
        strides = [context.get_constant(types.intp, context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
        for size in shape[:0:-1]:
            strides.insert(0, builder.mul(strides[0], size))
        context.populate_array(array, data=pointer, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None)
        return array._getvalue()

    def linked(self) -> Any:
        """One LLVM module, in which only the kernels are visible."""
        whole = llvm.parse_assembly(_ABORT_ON_ERROR)
        whole.triple, whole.data_layout = self._parts[0].triple, self._parts[0].data_layout
        for part in self._parts:
            whole.link_in(part)
        for library in self._support.values():
            whole.link_in(library._get_module_for_linking(), preserve=True)
        for symbol in (*whole.functions, *whole.global_variables):
            if not symbol.is_declaration and not symbol.name.startswith(f"{self._name}."):
                symbol.linkage = "internal"
        return whole


def object_code(module_name: str) -> bytes:
    os.environ["NUMBA_OPT"] = "0"  # For numba's own routines.
    numba.config.reload_config()
    namespace = vars(importlib.import_module(module_name))
    with compiler_lock.global_compiler_lock:
        module, (scope, names) = _Module(module_name), native_functions(namespace)
        for name in names:
            module.declare(scope[name])
        for name in names:
            source = getattr(namespace[name], "native_source", None)
            if source and source.__module__ == module_name:
                module.export(name, source, scope[name])
        whole = module.linked()
    whole.verify()
    machine = llvm.Target.from_default_triple().create_target_machine(
        cpu=llvm.get_host_cpu_name(), features=llvm.get_host_cpu_features().flatten(), opt=2, jit=True
    )
    # This also drops the dead code that names numba's runtime, which the process that loads the object does not have.
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.inlining_threshold, tuning.slp_vectorization = _INLINING_THRESHOLD, True
    builder = llvm.create_pass_builder(machine, tuning)
    builder.getModulePassManager().run(whole, builder)
    foreign = [f.name for f in whole.functions if f.is_declaration and f.name.startswith(("numba", "NRT", "Py", "_Z"))]
    if foreign:
        raise TypeError(f"a kernel of {module_name} needs numba's runtime: {', '.join(foreign)}")
    return machine.emit_object(whole)


def _outcome(module_name: str) -> bytes | str:
    try:
        return object_code(module_name)
    except Exception:  # It matters only to a run that needs this module.
        return traceback.format_exc()


if __name__ == "__main__":
    gc.disable()  # A fifth of the time would go to it, and this process is short-lived.
    for line in sys.stdin:
        pickle.dump(_outcome(line.strip()), sys.stdout.buffer)
        sys.stdout.buffer.flush()
    os._exit(0)  # Freeing all that numba has made would take a while.
