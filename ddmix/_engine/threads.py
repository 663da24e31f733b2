"""The threads that share a kernel's columns.

Kernels release the GIL and run in a plain thread pool. Unlike Numba's ``prange``, that is safe
inside Dask's threads and after a fork, and it serves gsw's functions too.
"""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from itertools import pairwise
from typing import TypeVar

import numba

from ..errors import InputError

T = TypeVar("T")

_WORTH_A_THREAD = 200_000  # ns. Handing less work than this to a thread costs more than it saves.
_default: int | None = None
_local: ContextVar[int | None] = ContextVar("ddmix_threads", default=None)


def thread_count() -> int:
    """The number of threads that the next kernel may use. Numba's own setting is the default."""
    chosen = _local.get() or _default
    if chosen:
        return chosen
    try:
        numba.threading_layer()
    except ValueError:  # Numba has started no threads, and `get_num_threads` would start them.
        return numba.config.NUMBA_NUM_THREADS
    return numba.get_num_threads()


def set_threads(count: int | None) -> None:
    """Set the number of threads for the whole process.

    Parameters
    ----------
    count
        A whole number from 1. None restores the default, which is Numba's own setting.
    """
    global _default
    _default = None if count is None else _checked(count)


@contextmanager
def threads(count: int) -> Iterator[None]:
    """Set the number of threads for the calls that are made inside a ``with`` block.

    Parameters
    ----------
    count
        A whole number from 1.

    Examples
    --------
    >>> with threads(1):
    ...     thread_count()
    1
    """
    token = _local.set(_checked(count))
    try:
        yield
    finally:
        _local.reset(token)


def for_chunks(function: Callable[[int, int], T], n: int, cost: float = 1.0) -> list[T]:
    """Call ``function(start, stop)`` on pieces of ``range(n)`` at once.

    Parameters
    ----------
    function
        Works on the items from start to stop. It must release the GIL, as a kernel does.
    n
        The number of items.
    cost
        The rough time of one item in ns. Small jobs stay on the calling thread.

    Returns
    -------
    list
        What the function returned for each piece, in order.
    """
    pieces = min(int(n * cost / _WORTH_A_THREAD), n)
    if pieces < 2 or (pieces := min(pieces, thread_count())) < 2:
        return [function(0, n)]
    first, *others = pairwise(n * i // pieces for i in range(pieces + 1))
    pool = _pool(os.getpid())
    with threads(1):  # A nested call must not wait for the pool that it runs in.
        futures = [pool.submit(copy_context().run, function, i, j) for i, j in others]
        try:
            result = function(*first)
        finally:
            wait(futures)
    return [result, *(future.result() for future in futures)]


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """Each process has its own pool, because threads do not survive a fork."""
    return ThreadPoolExecutor(os.cpu_count(), thread_name_prefix="ddmix")


def _checked(count: int) -> int:
    if not isinstance(count, int) or count < 1:
        raise InputError(f"The number of threads must be a whole number from 1, not {count!r}.")
    return count
