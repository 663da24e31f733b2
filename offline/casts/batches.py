"""Read many files in batches: on every core, or on a Dask cluster.

Threads would not help, as the work is Python's and the NetCDF library takes one call at a time.
"""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from ddmix.errors import InputError

from ..workers import active_client, progress_bar

Result = TypeVar("Result")

# A batch ends at this many files or bytes. Either takes about a tenth of a second, or longer.
BATCH_FILES, BATCH_BYTES = 32, 4_000_000
# Each worker has this many batches under way, so that none waits and few results pile up.
BATCHES_AHEAD = 3


def in_batches(
    read: Callable[[list[Path]], Result], paths: list[Path], workers: int, progress: bool
) -> Iterator[Result]:
    """Yield the result of each batch of files, in their order.

    Parameters
    ----------
    read
        Reads a batch. It and its result must be fit to pickle.
    paths
        The files.
    workers
        The number of processes. If a client of ``dask.distributed`` is active, its cluster works
        in their place.
    progress
        Whether to show a bar, if there are many files.
    """
    batches = deque(_batches(paths))
    with _executor(min(workers, len(batches))) as (executor, capacity):
        under_way: deque[tuple[int, Future[Result]]] = deque()

        def next_result() -> tuple[int, Result]:
            if executor is None:
                return len(batches[0]), read(batches.popleft())
            submit()
            files, future = under_way.popleft()
            return files, future.result()

        def submit() -> None:
            while executor and batches and len(under_way) < BATCHES_AHEAD * capacity:
                under_way.append((len(batches[0]), executor.submit(read, batches.popleft())))

        submit()  # The processes must start before the bar does, which has a thread of its own.
        with progress_bar("Reading", len(paths), progress and len(paths) > BATCH_FILES) as advance:
            while batches or under_way:
                files, result = next_result()
                advance(files)
                yield result


def _batches(paths: list[Path]) -> Iterator[list[Path]]:
    batch: list[Path] = []
    size = 0
    for path in paths:
        batch.append(path)
        size += path.stat().st_size
        if len(batch) == BATCH_FILES or size >= BATCH_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


@contextmanager
def _executor(workers: int) -> Iterator[tuple[Executor | None, int]]:
    """Yield where to run the batches, or None for this process, and how many run at once."""
    if client := active_client():
        yield client.get_executor(pure=False), max(sum(client.nthreads().values()), 1)
    elif workers > 1 and (method := _start_method()):
        context = multiprocessing.get_context(method)
        pool = ProcessPoolExecutor(workers, context, initializer=_follow_parent)
        try:
            yield pool, workers
        except BrokenExecutor as error:
            raise InputError(
                "A process that was reading the files was ended, perhaps for lack of memory. "
                "Try again with `threads=1`."
            ) from error
        finally:
            pool.shutdown(cancel_futures=True)
    else:
        yield None, 1


def _start_method() -> str | None:
    """How to start processes, or None if neither way is safe.

    A fork starts at once, but is safe only on Linux, and only with no other thread. A new
    interpreter runs the main script again, which breaks a user's script that has no main guard.
    """
    if multiprocessing.current_process().daemon:
        return None
    if sys.platform == "linux" and threading.active_count() == 1:
        return "fork"
    script = Path(getattr(sys.modules["__main__"], "__file__", "notebook"))
    is_our_command = script.stem == "ddmix" and script.suffix != ".py"
    return "spawn" if is_our_command or script.parts[-2:] == ("ddmix", "__main__.py") else None


def _follow_parent() -> None:
    """Make a worker leave Ctrl-C and cleaning up to its parent, and end if the parent is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for name in {"SIGTERM", "SIGHUP"} & set(dir(signal)):
        signal.signal(getattr(signal, name), signal.SIG_DFL)

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()
