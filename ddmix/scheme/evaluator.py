"""Run a scheme's formula over arrays in the fastest way that is right, and say why if it fails."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, NoReturn

import numpy as np
from numba.core.errors import NumbaError, UnsupportedBytecodeError

from .._engine.arrays import Array, broadcast_inputs
from .._engine.jit import COMPILING
from .._engine.loop import loop_of
from .._engine.table import Table
from .._engine.threads import for_chunks
from .._engine.tracing import is_traced, leaves
from ..errors import InputError
from ..fits.closure import Closure
from .cell import Numbers, cell_of

_FEW = 200  # cells, which no closure takes long enough over to be worth a thread


class Evaluator:
    """kT and kS of one pair of closures with all their numbers."""

    def __init__(self, closures: tuple[Closure, Closure], numbers: Numbers, tabled: bool) -> None:
        if any(map(is_traced, leaves(numbers))):
            raise InputError("JAX is tracing a number in this scheme. Use ddmix.jax.diffusivities.")
        self.closures, self.numbers = closures, numbers
        self._own = [closure.name for closure in closures if closure.own]
        # A user's function may depend on anything, and may not be safe outside its regime.
        skip_unused = bool(self._own) or closures[0].iterates
        self._cell = cell_of(*(closure.formula() for closure in closures), skip_unused)
        self.loop = loop_of(self._cell, not self._own)
        self._table = _table(self.loop, numbers) if tabled and COMPILING and not self._own else None
        self._cost = 500 if closures[0].iterates else 2  # ns a cell

    def fill(self, a: Array, b: Array, kT: Array, kS: Array, observed: Any) -> None:
        """Set kT and kS. All are flat and contiguous, except that ``observed`` may be a float."""
        if a.size < _FEW:
            failed = self._fill(a, b, kT, kS, observed)
        else:

            def part(i: int, j: int) -> bool:
                seen = observed if isinstance(observed, float) else observed[i:j]
                return self._fill(a[i:j], b[i:j], kT[i:j], kS[i:j], seen)

            failed = any(for_chunks(part, a.size, self._cost))
        if failed:
            refuse(self.closures, a, b, kT)

    def at(self, a: Array, b: Array, numbers: Numbers) -> Array:
        """kT and kS of a few cells, with other numbers."""
        return _exactly(self.loop, numbers, a, b)

    def _fill(self, a: Array, b: Array, kT: Array, kS: Array, observed: Any) -> bool:
        if self._table:
            return self._table.fill(a, b, kT, kS)
        if not COMPILING and not self._own:  # whole arrays are quicker, and easier to step through
            with np.errstate(all="ignore"):
                kT[:], kS[:] = self._cell(a.astype(float), b.astype(float), observed, self.numbers)
            return bool(np.any(kT < 0))
        try:
            return self.loop(a, b, kT, kS, observed, self.numbers)
        except Exception as error:
            if not self._own or not COMPILING:
                raise
            raise InputError(_explained(" or ".join(self._own), error)) from None


def refuse(closures: tuple[Closure, Closure], a: Array, b: Array, kT: Array) -> NoReturn:
    """Name the first cell in which a closure failed."""
    i = np.flatnonzero(kT < 0)[0]
    x, y = float(a.flat[i]), float(b.flat[i])
    closure, ratio = (
        (closures[0], f"R = {y / x:.6g}") if x < 0 else (closures[1], f"r = {x / y:.6g}")
    )
    raise InputError(
        f"The closure {closure} gives a negative, infinite or NaN diffusivity at {ratio}. Check "
        "its formula and coefficients: it must hold for every density ratio above 1."
    )


def _exactly(loop: Callable[..., bool], numbers: Numbers, a: Array, b: Array) -> Array:
    result = np.empty((2, a.size))
    loop(
        *broadcast_inputs(a=a.astype(float), b=b.astype(float)), result[0], result[1], 1.0, numbers
    )
    return result


@lru_cache(maxsize=32)
def _table(loop: Callable[..., bool], numbers: Numbers) -> Table:
    return Table(partial(_exactly, loop, numbers), numbers.guards.k_max)


def _explained(name: str, error: Exception) -> str:
    if not isinstance(error, NumbaError | UnsupportedBytecodeError):
        return f"The closure {name} failed with {type(error).__name__}: {error}"
    # Numba reports each level of inlining, and the innermost is the user's.
    lines = [line.strip() for line in str(error).splitlines()]
    starts = [i for i, line in enumerate(lines) if "Failed in nopython mode" in line]
    cause = next(filter(None, lines[starts[-1] + 1 if starts else 0 :]), "")
    places = [line for line in lines if line.startswith('File "') and "ddmix/" not in line]
    place = f" ({places[0].rstrip(':')})" if places else ""
    return (
        f"The closure {name} cannot be compiled{place}: {cause.rstrip('.')}. It must return two "
        "numbers, and use only arithmetic, math and NumPy's functions of single numbers. To step "
        "through it in Python, set NUMBA_DISABLE_JIT=1."
    )
