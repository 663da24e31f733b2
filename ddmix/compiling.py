"""Tell a program when Numba starts to compile, so that it can explain the wait.

The library itself prints nothing. This module does not import Numba, so a command can use it and
still start at once.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

_waiting: list[Callable[[], object]] = []


@contextmanager
def on_first_compilation(announce: Callable[[], object]) -> Iterator[None]:
    """Call ``announce`` once, just before the first thing that is compiled in a ``with`` block.

    It is not called if every kernel comes from the cache on disk.

    Parameters
    ----------
    announce
        A function with no arguments. It runs on whichever thread of this process compiles.

    Examples
    --------
    >>> import ddmix
    >>> mine = ddmix.diffusive_closure(lambda R: (1.25e-6 / R, 0.15))
    >>> with on_first_compilation(lambda: print("Compiling")):
    ...     kT, kS = ddmix.diffusivities(-1e-6, -2e-6, mine)
    Compiling
    """
    _waiting.append(announce)
    try:
        yield
    finally:
        if announce in _waiting:
            _waiting.remove(announce)


def compilation_starts() -> None:
    """Call the functions that wait. Numba compiles under a lock, so none is called twice."""
    while _waiting:
        _waiting.pop()()
