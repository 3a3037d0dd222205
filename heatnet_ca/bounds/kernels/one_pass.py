"""Let LLVM optimise a large kernel once.

numba optimises and assembles each function together with all that it calls, so a kernel that is six calls
deep is compiled six times over. Only the entry's machine code is ever run, and the rest can be left out. That
reaches into numba, and so is done only in the compiler's own process, and only for entries that ask for it.
"""

from collections.abc import Callable
from typing import Any

from numba.core import codegen

from heatnet_ca.bounds.kernels.jit import Function

_entries: set[Callable[..., Any]] = set()


def in_one_pass(entry: Function) -> Function:
    _entries.add(entry)
    return entry


def skip_inner_passes(entry: Callable[..., Any]) -> None:
    """Does nothing if this version of numba is built differently."""
    library: Any = getattr(codegen, "JITCodeLibrary", None)
    engine: Any = getattr(codegen, "JITCPUCodegen", None)
    optimise, assemble = (
        getattr(library, f"_{step}_final_module", None) for step in ("optimize", "finalize")
    )
    set_env = getattr(engine, "set_env", None)
    if entry not in _entries or not (optimise and assemble and set_env):
        return
    name = entry.__name__
    library._optimize_final_module = lambda self: optimise(self) if self.name == name else None
    library._finalize_final_module = lambda self: (
        assemble(self) if self.name == name else setattr(self, "_finalized", True)
    )
    engine.set_env = lambda self, symbol, env: set_env(self, symbol, env) if name in symbol else None
