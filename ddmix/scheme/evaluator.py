"""Run a scheme's formula over arrays in the fastest way that is right, and say why if it fails."""

from functools import lru_cache, partial
from typing import NoReturn

import numpy as np
from numba.core.errors import NumbaError, UnsupportedBytecodeError

from .._engine.arrays import Array, broadcast_inputs
from .._engine.jit import COMPILING, Formula
from .._engine.loop import Loop, loop_of
from .._engine.table import Table
from .._engine.threads import for_chunks
from .._engine.tracing import is_traced, leaves
from ..errors import InputError
from ..fits import Closure
from .cell import Numbers, cell_of

_FEW_CELLS = 200  # No closure takes long enough over these to be worth a thread.
_COST, _COST_OF_ITERATING = 2, 500  # ns a cell, from which `for_chunks` chooses its threads


class Evaluator:
    """Gives kT and kS of one pair of closures, with all their numbers.

    Parameters
    ----------
    closures
        Those for diffusive convection and for salt fingers.
    numbers
        Their coefficients, the fluid, the cap and the taper.
    tabled
        Whether to read the closures from a table of the density ratio, if they allow it.
    """

    def __init__(self, closures: tuple[Closure, Closure], numbers: Numbers, tabled: bool) -> None:
        if any(map(is_traced, leaves(numbers))):
            raise InputError("JAX is tracing a number in this scheme. Use ddmix.jax.diffusivities.")
        self.closures, self.numbers = closures, numbers
        self._own = [closure.name for closure in closures if closure.own]
        self._iterates = any(closure.iterates for closure in closures)
        self._published_loop = None if self._own else loop_of(self._cell(), True)
        self._table = None
        tabled = tabled and not any(x.iterates or x.uses_gradients for x in closures)
        if self._published_loop and tabled and COMPILING:
            self._table = _table(self._published_loop, numbers)

    @property
    def loop(self) -> Loop:
        """The kernel. That of a user's closure is a new one once a value that it reads changes."""
        return self._published_loop or loop_of(self._cell(), False)

    def fill(self, a: Array, b: Array, kT: Array, kS: Array, observed: Array | float) -> None:
        """Set kT and kS. All are flat and contiguous, except that ``observed`` may be a float."""
        if a.size < _FEW_CELLS:
            failed = self._fill(a, b, kT, kS, observed)
        else:

            def fill_part(start: int, stop: int) -> bool:
                part = slice(start, stop)
                seen = observed if isinstance(observed, float) else observed[part]
                return self._fill(a[part], b[part], kT[part], kS[part], seen)

            cost = _COST_OF_ITERATING if self._iterates else _COST
            failed = any(for_chunks(fill_part, a.size, cost))
        if failed:
            report_failure(self.closures, a, b, kT)

    def at(self, a: Array, b: Array, numbers: Numbers) -> Array:
        """kT and kS of a few cells, with other numbers."""
        return _exactly(self.loop, numbers, a, b)

    def _cell(self) -> Formula:
        # A user's function may not be safe outside its regime.
        skip_unused = bool(self._own) or self._iterates
        diffusive, fingering = self.closures
        return cell_of(diffusive.formula(), fingering.formula(), skip_unused)

    def _fill(self, a: Array, b: Array, kT: Array, kS: Array, observed: Array | float) -> bool:
        if self._table:
            return self._table.fill(a, b, kT, kS)
        if not COMPILING and not self._own:  # Whole arrays are quicker, and easier to step through.
            with np.errstate(all="ignore"):
                kT[:], kS[:] = self._cell()(
                    a.astype(float), b.astype(float), observed, self.numbers
                )
            return bool(np.any(kT < 0))
        loop = self.loop
        try:
            return loop(a, b, kT, kS, observed, self.numbers)
        except Exception as error:
            if not self._own or not COMPILING or isinstance(error, MemoryError):
                raise
            raise InputError(_explained(" or ".join(self._own), error)) from None


def report_failure(closures: tuple[Closure, Closure], a: Array, b: Array, kT: Array) -> NoReturn:
    """Raise an error that names the first cell in which a closure failed, where kT is negative."""
    first = np.flatnonzero(kT < 0)[0]
    a_cell, b_cell = float(a.flat[first]), float(b.flat[first])
    diffusive, fingering = closures
    if a_cell < 0:
        closure, ratio = diffusive, f"R = {b_cell / a_cell:.6g}"
    else:
        closure, ratio = fingering, f"r = {a_cell / b_cell:.6g}"
    raise InputError(
        f"The closure {closure} gives a negative, infinite or NaN diffusivity at {ratio}. Check "
        "its formula and coefficients: it must hold for every density ratio above 1."
    )


def _exactly(loop: Loop, numbers: Numbers, a: Array, b: Array) -> Array:
    """kT and kS from the formula itself, as the two rows of one array."""
    kT, kS = result = np.empty((2, a.size))
    a, b = broadcast_inputs(a=a.astype(float), b=b.astype(float))
    loop(a, b, kT, kS, 1.0, numbers)
    return result


@lru_cache(maxsize=32)
def _table(loop: Loop, numbers: Numbers) -> Table:
    return Table(partial(_exactly, loop, numbers), numbers.limits.k_max)


def _explained(name: str, error: Exception) -> str:
    """Say in a few lines why a user's closure failed, where Numba's report takes pages."""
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
        "numbers, and use only arithmetic, math and NumPy's functions of single numbers. It may "
        "read an object's attributes and a dict's numbers by name, but call no methods. To step "
        "through it in Python, set NUMBA_DISABLE_JIT=1."
    )
