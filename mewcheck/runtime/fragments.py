"""Compile a function that only other compiled functions call, and so only as part of them.

Numba optimises each function and makes machine code of it, together with all that it calls. Code
six calls deep is thus compiled six times. It has no option against that, so this overrides two of
its private methods, and only in the versions that have been tested.
"""

from typing import Any

from llvmlite.binding import parse_assembly
from numba import version_info
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_NEWEST_TESTED = (0, 68)


class _Fragment(JITCodeLibrary):
    _final_module: Any

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        """Keep the code for its callers. The engine gets only the variables that Numba will set."""
        self._finalized = True
        code = self._get_module_for_linking()
        names = [each.name for each in code.global_variables if "NumbaEnv" in each.name]
        stub = "\n".join(f'@"{name}" = common global ptr null' for name in names)
        self._final_module = parse_assembly(stub)
        super()._finalize_final_module()


class _FragmentCompiler(Compiler):
    def compile_extra(self, func: Any) -> Any:
        self.state.library = _Fragment(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)


PIPELINE = _FragmentCompiler if version_info.short <= _NEWEST_TESTED else Compiler
