"""This module turns a Python function into LLVM code with numba, and links such code into machine code.

Left to itself, numba optimises each function together with all that it calls, and makes machine code of it. A function
at the bottom of the twin would go through that once for every function above it. Here a function that compiled code
calls is only translated into LLVM code. Only the few functions that Python calls are optimised and made machine code.

This module uses parts of numba that are not public, which is why `pyproject.toml` gives numba an upper bound.
"""

import gc
from collections.abc import Callable
from typing import Any, NamedTuple

import llvmlite.binding as llvm
from numba.core import codegen, compiler, typed_passes, untyped_passes
from numba.core.compiler_lock import global_compiler_lock
from numba.core.compiler_machinery import PassManager
from numba.core.registry import cpu_target

from twin.core.compile_cache import entry_name

# Our functions use no closures, `with` blocks, array expressions or literals, so numba's passes for those are left out.
_PASSES = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    untyped_passes.IRProcessing,
    untyped_passes.GenericRewrites,
    untyped_passes.ReconstructSSA,
    typed_passes.NopythonTypeInference,
    typed_passes.PreLowerStripPhis,
    typed_passes.InlineOverloads,
    typed_passes.IRLegalization,
    typed_passes.NativeLowering,
    typed_passes.NoPythonBackend,
)


class _Library(codegen.JITCodeLibrary):  # type: ignore[misc]
    """The LLVM code of one function and of all that it calls, not yet optimised."""

    def _optimize_functions(self, module: Any) -> None:
        """Only move the variables into registers, which makes the code several times smaller to copy and store."""
        module.data_layout = self._codegen._data_layout
        builder = self._codegen._pass_builder(opt=0)
        passes = llvm.create_new_module_pass_manager()
        passes.add_always_inliner_pass()
        passes.add_sroa_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, builder)

    def _optimize_final_module(self) -> None:
        """Only hide the helpers that numba has added, since another process may give their names to other code."""
        for function in self._final_module.functions:
            if function.name.startswith("_ZN5numba") and not function.is_declaration:
                function.linkage = "internal"

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Executable(codegen.JITCodeLibrary):  # type: ignore[misc]
    """The machine code of a function that Python calls."""

    _optimize_functions = _Library._optimize_functions

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = "internal"  # LLVM may then change how it is called.
        # Level 2 takes two and a half times as long, and its code runs no faster.
        builder = self._codegen._pass_builder(opt=1, loop_vectorize=False, slp_vectorize=False)
        builder.getModulePassManager().run(self._final_module, builder)

    def _get_module_for_linking(self) -> Any:
        """Return only the names of the entry points, for the cache. Nothing is ever linked with this code."""
        functions = (f for f in self.get_defined_functions() if f.linkage == llvm.Linkage.external)
        return llvm.parse_assembly("".join(f'define void @"{f.name}"() {{ ret void }}\n' for f in functions))


class Pipeline(compiler.CompilerBase):  # type: ignore[misc]
    """numba's compiler, with only the passes that the twin needs."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        """Compile the function with no garbage collection, which would otherwise take a seventh of the time."""
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()

    def define_pipelines(self) -> list[Any]:
        """Return the passes. numba calls this once for each function."""
        state = self.state
        kind = _Library if state.flags.no_compile else _Executable
        # numba numbers the functions of each process, so two from different processes could get the same symbol.
        state.func_id.unique_id = (
            entry_name(state.func_id.func, state.args).rpartition("-")[2] + kind.__name__
        )
        state.library = kind(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        passes = PassManager("nopython")
        for step in _PASSES:
            passes.add_pass(step, step.name())
        passes.finalize()
        return [passes]


class Translation(NamedTuple):
    """A function as LLVM code, for one set of argument types."""

    signature: Any
    description: Any  # What numba needs in order to call it.
    library: Any

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self.signature, self.description, self.library._final_module.as_bitcode())


def _restore(signature: Any, description: Any, bitcode: bytes) -> Translation:
    library = _Library(cpu_target.target_context.codegen(), description.qualname)
    library._final_module = llvm.parse_bitcode(bitcode)
    library._finalized = True
    return Translation(signature, description, library)


@global_compiler_lock  # type: ignore[untyped-decorator]
def translate(function: Callable[..., Any], arguments: tuple[Any, ...], inline: bool) -> Translation:
    """Translate a function for arguments of these numba types. With `inline`, it is copied into every caller."""
    flags = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.nrt = False
    flags.error_model = "numpy"
    flags.forceinline = inline
    result = compiler.compile_extra(
        cpu_target.typing_context,
        cpu_target.target_context,
        function,
        arguments,
        None,
        flags,
        {},
        pipeline_class=Pipeline,
    )
    result.library.finalize()
    result.fndesc.typemap = result.fndesc.calltypes = None  # These are large, and no caller needs them.
    return Translation(result.signature, result.fndesc, result.library)
