"""How ddmix compiles, with Numba.

A *formula* is a function of single numbers, which also takes whole arrays when Python calls it.
A *kernel* is a compiled loop over arrays, into which formulas are inlined.
"""

import hashlib
import time
from collections.abc import Callable
from functools import partial, wraps
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable

from ..compiling import compilation_starts
from .cache import cached_on_disk

Formula = Callable[..., Any]
F = TypeVar("F", bound=Formula)

# Formulas have no fastmath. NaN marks land, and a cell's result must not depend on whether it fell
# in a loop's vector body or in its remainder.
INLINED = {"forceinline": True, "error_model": "numpy"}
COMPILING = not numba.config.DISABLE_JIT

# Python takes a loop through this many cells in less time than Numba needs to compile it.
_FEW_CELLS = 10_000
# The seconds that a deferred kernel may spend in Python, before compiling it is the better buy.
_PATIENCE = 0.1


def formula(function: F) -> F:
    """Decorate a function so that kernels can inline it. It stays a plain function."""
    register_jitable(**INLINED)(function)
    return function


def kernel(function: F, *, cached: bool = True, fastmath: bool = False) -> F:
    """Decorate a loop so that it is compiled on first use, and releases the GIL.

    Parameters
    ----------
    function
        A function of arrays and numbers, at the top level of its module.
    cached
        Whether the compiled code is kept on disk for later processes.
    fastmath
        Whether the compiler may reorder sums and assume that there is no NaN. The core never does.

    Returns
    -------
    function
        With the same arguments. Other kernels may call it.
    """
    if not COMPILING:
        return np.errstate(all="ignore")(function)
    njit = partial(numba.njit, nogil=True, error_model="numpy", fastmath=fastmath)
    return cached_on_disk(cast(FunctionType, function), njit) if cached else njit(function)


def deferred_kernel(function: F) -> F:
    """As `kernel`, but a few small calls run in Python, so that one cast compiles nothing.

    The loop must give the same bits either way. So it may use only arithmetic and comparisons,
    and not `exp`, `log` or `power`. Calls with float32 arrays are always compiled, because NumPy
    and Numba promote those differently. Other kernels cannot call the result.
    """
    compiled = kernel(function)
    seconds_in_python = 0.0

    @wraps(function)
    def run(*arguments: object) -> object:
        nonlocal seconds_in_python
        if seconds_in_python > _PATIENCE or any(map(_needs_compiled_code, arguments)):
            seconds_in_python = np.inf
            return compiled(*arguments)
        start = time.perf_counter()
        with np.errstate(all="ignore"):
            result = function(*arguments)
        seconds_in_python += time.perf_counter() - start
        return result

    return cast(F, run)


def named_formula(*parts: object) -> Callable[[F], F]:
    """Decorate a nested function as a formula, with a name that is made from ``parts``.

    The parts are the formulas and flags that it closes over. Kernels are cached by name, so two
    formulas that are built from different parts must not share one.
    """

    def rename(function: F) -> F:
        names = (
            f"{part.__module__}.{part.__qualname__}"
            if isinstance(part, FunctionType)
            else repr(part)
            for part in parts
        )
        digest = hashlib.sha256(" ".join(names).encode()).hexdigest()[:16]
        function.__name__ = function.__qualname__ = f"{function.__name__.strip('<>')}_{digest}"
        return formula(function)

    return rename


def specialised(template: F, *, cached: bool, **formulas: Formula) -> F:
    """Make a kernel with the code of ``template``, in which these global names mean these formulas.

    Its cache files bear their names. A nested function would not do: Numba keys the cache of
    one on a pickle of what it closes over, which differs from process to process.
    """
    copy = FunctionType(template.__code__, template.__globals__ | formulas)
    names = (function.__name__ for function in formulas.values())
    copy.__name__ = copy.__qualname__ = "_".join([template.__name__, *names])
    return cast(F, kernel(copy, cached=cached))


def _needs_compiled_code(value: object) -> bool:
    return isinstance(value, np.ndarray) and (value.size > _FEW_CELLS or value.dtype == np.float32)


class _CompilationListener(event.Listener):
    """Passes Numba's events on to `ddmix.compiling`."""

    def on_start(self, _: event.Event) -> None:
        compilation_starts()

    def on_end(self, _: event.Event) -> None:
        """Numba requires this method, and nobody waits for the end."""


event.register("numba:compile", _CompilationListener())
