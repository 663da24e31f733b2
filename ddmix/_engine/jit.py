"""How ddmix compiles: formulas are inlined into kernels, and kernels are cached on disk."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar

import numba
import numpy as np
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])
Formula = Callable[..., Any]

# There is no fastmath. NaN marks land, and a cell's result must not depend on whether it fell
# in a loop's vector body or in its remainder.
INLINED: dict[str, Any] = {"forceinline": True, "error_model": "numpy"}
COMPILING = not numba.config.DISABLE_JIT


def formula(function: F) -> F:
    """Let kernels inline ``function``. It stays a plain function that takes arrays."""
    register_jitable(**INLINED)(function)
    return function


def kernel(function: F, *, cached: bool = True) -> F:
    """Compile a loop that releases the GIL and, unless told otherwise, is cached on disk."""
    if not COMPILING:
        return np.errstate(all="ignore")(function)
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
    try:
        dispatcher = numba.njit(cache=cached, **options)(function)
    except RuntimeError:  # no writable cache folder: compile in each process
        return numba.njit(**options)(function)
    # Numba would watch only the kernel's own file, and miss a change to a formula that it inlines.
    index = getattr(dispatcher._cache, "_cache_file", None)
    if index is not None and hasattr(index, "_source_stamp"):
        index._source_stamp = (index._source_stamp, _source_digest())
    return dispatcher


def named_formula(*parts: Any) -> Callable[[F], F]:
    """Make a nested function a formula, named for all that sets it apart from its siblings."""

    def name(function: F) -> F:
        names = (f"{x.__module__}.{x.__qualname__}" if callable(x) else repr(x) for x in parts)
        digest = hashlib.sha256(" ".join(names).encode()).hexdigest()[:16]
        function.__name__ = function.__qualname__ = f"{function.__name__.strip('<>')}_{digest}"
        return formula(function)

    return name


def specialised(template: F, *, cached: bool, **formulas: Callable[..., Any]) -> F:
    """A kernel with the code of ``template``, in which these global names mean these formulas.

    Its cache files bear their names. A nested function would not do: Numba keys the cache of
    one on a pickle of what it closes over, which differs from process to process.
    """
    copy: Any = FunctionType(template.__code__, template.__globals__ | formulas)
    names = (function.__name__ for function in formulas.values())
    copy.__name__ = copy.__qualname__ = "_".join([template.__name__, *names])
    return kernel(copy, cached=cached)


@cache
def _source_digest() -> str:
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
