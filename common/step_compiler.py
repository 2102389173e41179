"""Numba's compiler, less the work that is wasted on a function which is always inlined.

Numba would optimise such a function and make machine code of it, and then again inside each of its callers. Should a
later Numba rename the methods that are overridden here, it does just that: slower, but with the same result.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class StepCompiler(Compiler):
    def define_pipelines(self) -> Any:
        self.state.library = _LeftToCallers(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        return super().define_pipelines()


class SumCompiler(Compiler):
    """Takes a function's arrays not to overlap. Only Numba's full treatment carries that into its callers."""

    def define_pipelines(self) -> Any:
        self.state.flags.noalias = True
        return super().define_pipelines()


class _LeftToCallers(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        pass

    def _optimize_final_module(self) -> None:
        """Callers link to the shared module. In the final one, this linkage means that no code is to be made."""
        self._shared_module = self._final_module.clone()
        for module, linkage in ((self._shared_module, "linkonce_odr"), (self._final_module, "available_externally")):
            for function in module.functions:
                if not function.is_declaration:
                    function.linkage = linkage
