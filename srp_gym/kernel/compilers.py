"""Compile no more than is needed.

Numba optimises every function and makes machine code of it, and then does both again in each
caller. A *fragment*, which only compiled code calls, can wait until it is part of an *entry point*.
"""

import gc
import threading
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher

compiling = threading.Event()  # set while an entry point is being made, not just loaded
has_compiled = threading.Event()


class Fragments(CPUDispatcher):
    """A function's versions for different types. Python cannot call them."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        options = options | {"nopython": True, "forceinline": True, "no_cpython_wrapper": True}
        super().__init__(function, {}, options, _FragmentCompiler)

    def add_overload(self, result: Any) -> None:
        self.overloads[tuple(result.signature.args)] = result


class EntryCompiler(Compiler):
    def __init__(self, typing: Any, target: Any, _library: Any, *others: Any) -> None:
        super().__init__(typing, target, _Entry(target.codegen(), "entry"), *others)
        self.state.library.enable_object_caching()

    def compile_extra(self, function: Any) -> Any:
        # Compiling makes millions of objects, and looking among them for cycles only slows it.
        collects = gc.isenabled()
        try:
            compiling.set()
            has_compiled.set()
            gc.disable()
            return super().compile_extra(function)
        finally:
            compiling.clear()
            if collects:
                gc.enable()


class _Entry(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """Numba's first round of passes serves its reference counting, which is off."""
        passes = self._codegen._module_pass_manager()
        manager, *builder = passes if isinstance(passes, tuple) else [passes]
        manager.run(self._final_module, *builder)


class _FragmentCompiler(Compiler):
    def __init__(self, typing: Any, target: Any, _library: Any, *others: Any) -> None:
        super().__init__(typing, target, _Fragment(target.codegen(), "fragment"), *others)
        self.state.flags.no_compile = True


class _Fragment(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True
