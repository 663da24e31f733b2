"""Hidden folders beside an output, for what a run has not finished. None outlives its run for long.

A run removes its folders when it ends, fails or gets SIGTERM or SIGHUP. What a SIGKILL or a power
cut leaves is removed by the next run that writes into the same folder. A work folder holds:

=============  ==============================================================================
``lock``       A file that the run keeps locked. The system frees the lock when the run dies.
``host``       The name of the run's machine, written once the lock is held.
``new/``       The run's unfinished files.
``replaced/``  For a moment, the Zarr store that a new one is about to replace.
=============  ==============================================================================
"""

import os
import shutil
import signal
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import FrameType

import filelock

SUFFIX = ".ddmix-part"

# Some cluster file systems keep a lock to one machine, and some have no locks. Where a lock proves
# nothing, a folder counts as abandoned once nothing in it has changed for this long.
QUIET_SECONDS = 24 * 3600

# A batch system ends a job with the first, and a closed terminal with the second.
_ENDING_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]

# The folders in use, each with its process. A forked child inherits this and must leave them alone.
_in_use: dict[Path, tuple[int, filelock.BaseFileLock]] = {}


@contextmanager
def work_folder(beside: Path) -> Iterator[Path]:
    """Yield an empty folder on the file system of the path ``beside``, and remove it afterwards."""
    clear_abandoned(beside.parent)
    # The output's name tells a user what the folder is for. It is cut to leave room for the rest.
    folder = beside.with_name(f".{beside.name[:40]}.{uuid.uuid4().hex[:8]}{SUFFIX}")
    lock = _lock_of(folder)
    _in_use[folder] = (os.getpid(), lock)
    try:
        _swap_handlers(signal.SIG_DFL, _clean_up_and_end)
        folder.mkdir()
        if _try_to_take(lock):
            (folder / "host").write_text(socket.gethostname(), encoding="utf-8")
        (folder / "new").mkdir()
        yield folder / "new"
    finally:
        _remove(folder, lock)
        del _in_use[folder]
        if not _in_use:
            _swap_handlers(_clean_up_and_end, signal.SIG_DFL)


def set_aside(store: Path, work: Path) -> None:
    """Move a store out of its successor's way. It goes back if the successor never arrives."""
    replaced = work.with_name("replaced")
    replaced.mkdir()
    store.rename(replaced / store.name)


def clear_abandoned(parent: Path) -> None:
    """Remove the work folders in ``parent`` whose runs are dead."""
    with suppress(OSError), os.scandir(parent) as entries:
        for entry in entries:
            if entry.name.endswith(SUFFIX) and entry.is_dir(follow_symlinks=False):
                with suppress(OSError):  # It is another user's, or its run has just removed it.
                    _clear_if_abandoned(Path(entry.path))


def _clear_if_abandoned(folder: Path) -> None:
    if folder in _in_use:
        return
    lock, host = _lock_of(folder), folder / "host"
    if not host.exists():  # Its run has only just begun, or the file system has no locks.
        if _is_quiet(folder):
            _remove(folder, lock)
        return
    lock_is_proof = host.read_bytes() == socket.gethostname().encode()
    if (lock_is_proof or _is_quiet(folder)) and _try_to_take(lock):
        _remove(folder, lock)


def _is_quiet(folder: Path) -> bool:
    since = time.time() - QUIET_SECONDS
    return folder.stat().st_mtime < since and all(
        path.lstat().st_mtime < since for path in folder.rglob("*")
    )


def _lock_of(folder: Path) -> filelock.BaseFileLock:
    return filelock.FileLock(folder / "lock", 0, thread_local=False, fallback_to_soft=False)


def _try_to_take(lock: filelock.BaseFileLock) -> bool:
    try:
        lock.acquire()
    except (OSError, NotImplementedError):  # Another run holds it, or there are no locks here.
        return False
    return True


def _remove(folder: Path, lock: filelock.BaseFileLock) -> None:
    for store in folder.glob("replaced/*"):
        if not os.path.lexists(folder.with_name(store.name)):
            store.rename(folder.with_name(store.name))
    with suppress(OSError):
        # Threads may still be writing Zarr chunks, and would make their folders again. A plain
        # file in the place of `new` stops them.
        (folder / "new").rename(folder / "discarded")
        (folder / "new").touch()
    # The large part goes while the lock and the host still tell a later run whose it is.
    for name in ("discarded", "replaced"):
        shutil.rmtree(folder / name, ignore_errors=True)
    lock.release()
    shutil.rmtree(folder, ignore_errors=True)


def _clean_up_and_end(number: int, frame: FrameType | None) -> None:
    """Remove this process's folders, and let the signal end it as it would have.

    To raise an exception instead could hang: xarray may be holding its lock on NetCDF files.
    """
    try:
        for folder, (process, lock) in list(_in_use.items()):
            if process == os.getpid():
                _remove(folder, lock)
    finally:
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)
        os._exit(128 + number)  # A container's first process outlives a signal with no handler.


def _swap_handlers(old: object, new: "signal._HANDLER") -> None:
    """Change how the signals are handled, unless the program has its own way, as `nohup` has."""
    if threading.current_thread() is threading.main_thread():  # Python lets no other thread do it.
        for number in _ENDING_SIGNALS:
            if signal.getsignal(number) is old:
                signal.signal(number, new)
