"""Optimise an entry kernel and the inner kernels that it calls once, as one unit.

Numba optimises each function together with all that it calls, and emits machine code for it. A deep tree of
calls is thus compiled again at every level. Inner kernels never run by themselves, so they stay as LLVM's
intermediate code until an entry kernel links them in.
"""

from types import SimpleNamespace
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _InnerLibrary(JITCodeLibrary):
    @property
    def codegen(self) -> Any:
        # Once a function is finished, Numba stores a pointer in its machine code, of which there is none.
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()  # type: ignore[no-untyped-call]
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()  # type: ignore[no-untyped-call]
        return 0


class _EntryLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        # LLVM inlines a private function that has one caller, and drops the arguments that one never reads.
        for function in self._final_module.functions:
            if not function.is_declaration and function.linkage.name == "linkonce_odr":
                function.linkage = "internal"
                # The loader would give it to other compiled code that has a weak function of the same name,
                # and that code would call it with the arguments that it had before.
                function.name = f"{function.name}.own"
        super()._optimize_final_module()  # type: ignore[no-untyped-call]


class InnerCompiler(Compiler):
    library: type[JITCodeLibrary] = _InnerLibrary

    def compile_extra(self, func: Any) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(func)  # type: ignore[no-untyped-call]


class EntryCompiler(InnerCompiler):
    library = _EntryLibrary
