"""The decorators that mark a function for numba. The function itself stays plain Python."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])
Records = Any  # a numpy array of records, whose fields are read as attributes
Record = Any
ZERO = cast(int, np.intp(0))  # for a literal 0, numba would compile the callee once more

# Kernels allocate nothing. Leaving out numba's reference counts halves the time to compile and to run them.
OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "nogil": True}


def kernel(function: Function) -> Function:
    """Compiled where compiled code calls it."""
    return register_jitable(**OPTIONS)(function)


def summing_kernel(function: Function) -> Function:
    """A kernel whose sums may be taken in any order, so that the processor can add four terms at once."""
    return register_jitable(**OPTIONS, fastmath={"reassoc", "contract"})(function)
