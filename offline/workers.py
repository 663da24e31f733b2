"""Where Dask's work runs: on this machine's threads, or on a cluster that may be lost."""

from __future__ import annotations

import asyncio
import logging
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import TYPE_CHECKING, Any

from ddmix.errors import InputError

if TYPE_CHECKING:
    import dask.array
    import numpy as np
    from dask.delayed import Delayed
    from distributed import Client

# Moves a progress bar on by a share of one part of the work.
Advance = Callable[[float], object]

CONNECT_SECONDS = 10
# A cluster is lost once it has not answered, or has had no worker, for this long. That leaves Dask
# the time to restart a worker that died.
PATIENCE_SECONDS = 60.0
# The first worker may still be in a batch queue, and gets this many times as long.
FIRST_WORKER_FACTOR = 10


def running(
    scheduler: str | None, threads: int, *, patience: float = PATIENCE_SECONDS
) -> AbstractContextManager[object]:
    """Return a context within which Dask works on a cluster, or else on threads.

    Parameters
    ----------
    scheduler
        The address of a dask.distributed cluster, or None.
    threads
        How many threads work if there is no cluster.
    patience
        After this many seconds without an answer or without a worker, the work within the context
        ends with an `InputError`.
    """
    import dask

    if scheduler:
        return _on_cluster(scheduler, patience)
    return dask.config.set(scheduler="threads", num_workers=threads)


@contextmanager
def _on_cluster(address: str, patience: float) -> Iterator[None]:
    from distributed import Client, KilledWorker
    from distributed.comm import CommClosedError

    try:
        client = Client(address, timeout=CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Check the address, which looks "
            "like tcp://HOST:8786, or leave `scheduler=` out to use threads."
        ) from error
    watch, connected = _Watch(client, patience), True
    try:
        with _without_dasks_log(), client:
            if not client.nthreads():
                waiting = f"The cluster at {address} has no workers yet. Waiting for one."
                print(waiting, file=sys.stderr)
            with watch:
                try:
                    yield
                finally:
                    connected = client.status == "running"
    except KilledWorker as error:
        raise InputError(
            f"The workers of the Dask cluster at {address} kept dying. They may have too little "
            "memory: see their logs, and give each more memory or fewer threads."
        ) from error
    except (Exception, asyncio.CancelledError) as error:
        cancelled = isinstance(error, CancelledError | asyncio.CancelledError)
        cut_off = cancelled or isinstance(error, CommClosedError) or not connected
        if not (watch.loss or cut_off):
            raise
        raise InputError(
            f"The Dask cluster at {address} was lost: {watch.loss or 'the connection broke'}. "
            "Start it again, or leave `scheduler=` out to use threads."
        ) from error


@contextmanager
def _without_dasks_log() -> Iterator[None]:
    """Keep back the tracebacks that a client logs while it tries to reach a lost cluster."""
    log = logging.getLogger("distributed.client")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        log.setLevel(level)


class _Watch:
    """Closes the client of a lost cluster, which cancels the work that would wait for ever.

    It counts its own checks and reads no clock, so that a suspended process blames no cluster.
    """

    CHECKS = 30  # So many fit into the patience.

    def __init__(self, client: Client, patience: float) -> None:
        self.loss = ""  # What became of the cluster, once it is lost.
        self._client, self._interval = client, patience / self.CHECKS
        self._done = threading.Event()
        self._checks_left_for_answer = self.CHECKS
        self._checks_left_for_worker = FIRST_WORKER_FACTOR * self.CHECKS

    def __enter__(self) -> None:
        # The asking has a thread of its own, as a scheduler that has frozen never answers.
        for job in (self._ask, self._count_down):
            threading.Thread(target=job, daemon=True).start()

    def __exit__(self, *error: object) -> None:
        self._done.set()

    def _ask(self) -> None:
        while not self._done.is_set():
            with suppress(Exception):  # However the question fails, there was no answer.
                has_workers = bool(self._client.nthreads())
                self._checks_left_for_answer = self.CHECKS
                if has_workers:
                    self._checks_left_for_worker = self.CHECKS
            self._done.wait(self._interval)

    def _count_down(self) -> None:
        while not self._done.wait(self._interval):
            self._checks_left_for_answer -= 1
            self._checks_left_for_worker -= 1
            if min(self._checks_left_for_answer, self._checks_left_for_worker) <= 0:
                answers = self._checks_left_for_answer > self.CHECKS / 2
                self.loss = "it has no workers" if answers else "its scheduler does not answer"
                with suppress(Exception):  # Closing a lost cluster may fail, and `loss` says why.
                    self._client.close()
                return


def active_client() -> Client | None:
    """Return the client of the cluster that Dask is set to use, if there is one."""
    if "distributed" not in sys.modules:
        return None
    import dask
    from distributed import Client, get_client

    scheduler = dask.config.get("scheduler", None)
    if isinstance(scheduler, Client):
        return scheduler
    if scheduler in (None, "distributed", "dask.distributed"):
        with suppress(ValueError):  # There is no client.
            return get_client()
    return None


def computed(
    work: Sequence[dask.array.Array | Delayed | np.ndarray], advance: Advance = lambda share: None
) -> list[Any]:
    """Compute Dask collections with the active scheduler, and return their values.

    ``advance`` is told each share of the work as it is done. After a failure on threads, this waits
    for the tasks that have begun, so that none of them writes later.
    """
    import dask
    from dask.callbacks import Callback

    if client := active_client():
        from distributed import as_completed, futures_of

        persisted = dask.persist(*work)
        futures = futures_of(persisted)
        for future in as_completed(futures):
            if future.status != "finished":
                client.cancel([other for other in futures if other is not future])
                future.result()  # This raises the task's error.
            advance(1 / len(futures))
        return list(dask.compute(*persisted))

    def count(key: object, value: object, graph: object, state: dict, worker: object) -> None:
        advance(1 / sum(len(state[stage]) for stage in ("ready", "waiting", "running", "finished")))

    from ddmix import parallel

    threads = dask.config.get("num_workers", None) or parallel.thread_count()
    on_threads = dask.config.get("scheduler", None) in (None, "threads", "threading")
    with Callback(posttask=count), ThreadPoolExecutor(threads) as pool:
        options = {"pool": dask.config.get("pool", None) or pool} if on_threads else {}
        return list(dask.compute(*work, **options))


@contextmanager
def progress_bar(title: str, parts: int, shown: bool) -> Iterator[Advance]:
    """Yield the ``advance`` of `computed`, for work that takes so many calls of it."""
    from tqdm import tqdm

    with tqdm(
        total=parts,
        disable=not shown,
        bar_format=title + " {percentage:3.0f}% |{bar:30}| {elapsed}, {remaining} left",
        mininterval=0.2 if sys.stderr.isatty() else 30,  # A batch job's log gets few lines.
    ) as bar:
        # The rounding of the shares must not take the bar past its end.
        yield lambda share: bar.update(min(share, 0.999 * parts - bar.n))
        bar.n = parts
