"""Two shortcuts through Numba, which halve the wait for a kernel to compile and to load.

Both lean on Numba's insides, so a later Numba than we have tested goes its usual way. To admit one,
raise `_NEWEST_TESTED`, and run the tests and `python -m benchmarks multiple_unit`.
"""

from types import SimpleNamespace
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

_NEWEST_TESTED = (0, 68)
_IS_TESTED = numba.version_info.short <= _NEWEST_TESTED


class _NoEngine:
    """In place of the engine that would hold a part's machine code."""

    def set_env(self, name: str, environment: Any) -> None:
        """Only code that handles Python objects reads its environment, and a kernel has none."""


class _Part(JITCodeLibrary):
    """An inner function, left in LLVM's intermediate form for its entry point to finish.

    Numba would optimise it with all that it calls, and make machine code of it. A function five
    calls deep would be translated six times, although only the last copy ever runs.
    """

    codegen = _NoEngine()

    def _optimize_functions(self, module: Any) -> None:
        """As Numba's, but it spares each mere declaration a pass manager of its own."""
        if numba.version_info.short >= (0, 68):  # an older one may need the module itself
            module.data_layout = self._final_module.data_layout
            module = SimpleNamespace(
                functions=[x for x in module.functions if not x.is_declaration]
            )
        super()._optimize_functions(module)

    def _optimize_final_module(self) -> None:
        """Each function has been tidied on its own by now. Without that, no loop vectorises."""

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class _PartCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Part(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


# Numba's options for a function that only compiled code calls.
AS_PART: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
if _IS_TESTED:
    AS_PART["pipeline_class"] = _PartCompiler


def load_lightly(dispatcher: Any) -> None:
    """Let a cached function load without first importing all that Numba can compile, and SciPy.

    Our kernels' machine code needs only Numba's memory allocator.
    """
    cache = dispatcher._cache

    def load(signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with cache._guard_against_spurious_io_errors():
            return cache._load_overload(signature, context)

    if _IS_TESTED and hasattr(cache, "_load_overload"):
        cache.load_overload = load
        dispatcher._compilation_chain_init_hook = lambda: None  # it looks for Numba's plug-ins


def load_everything() -> None:
    """Before a kernel with a user's function in it is loaded, since that may need anything."""
    cpu_target.target_context.refresh()
