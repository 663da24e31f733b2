"""How much more memory this process may take: on the machine, in its job, and by its own limits."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import psutil


class Room(NamedTuple):
    """The bytes that are still free, and what sets that limit, as words that follow "free"."""

    free: float
    within: str


class _GroupFiles(NamedTuple):
    """Where one version of Linux's control groups keeps a group's memory."""

    mount: str
    limit: str
    usage: str
    cache_prefix: str  # of the entries in memory.stat that count the group's file cache


# By the controller that /proc/self/cgroup names. It is empty in version 2.
_GROUP_FILES = {
    "": _GroupFiles("", "memory.max", "memory.current", ""),
    "memory": _GroupFiles("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
}


def room(root: Path = Path("/")) -> Room:
    """The tightest limit on the memory that this process may still take.

    Parameters
    ----------
    root
        The folder that holds the system's ``proc`` and ``sys``.

    Returns
    -------
    Room
        The least of the machine's free memory, what is left to the process's container or batch
        job, and what is left of its ``ulimit``.
    """
    machine = Room(psutil.virtual_memory().available, "on this machine")
    least = min([machine, *_control_groups(root), *_process_limits()])
    return least._replace(free=max(least.free, 0))


def _process_limits() -> Iterator[Room]:
    if sys.platform != "linux":  # Windows has no such limits, and macOS does not enforce them.
        return
    import resource

    used = psutil.Process().memory_info()
    for kind, taken, flag in (
        (resource.RLIMIT_AS, used.vms, "-v"),
        (resource.RLIMIT_DATA, used.data, "-d"),
    ):
        limit, _ = resource.getrlimit(kind)
        if limit != resource.RLIM_INFINITY:
            yield Room(limit - taken, f"under this process's `ulimit {flag}`")


def _control_groups(root: Path) -> Iterator[Room]:
    """The room in the process's group and in each above it: a job's limit may be on any."""
    for line in _lines(root / "proc/self/cgroup"):
        _, controllers, path = line.split(":", 2)
        for controller in set(controllers.split(",")) & set(_GROUP_FILES):
            files, own = _GROUP_FILES[controller], Path(path.lstrip("/"))
            for group in (own, *own.parents):
                folder = root / "sys/fs/cgroup" / files.mount / group
                if (limit := _number(folder / files.limit)) is not None:
                    yield Room(limit - _in_use(folder, files), "in this container or batch job")


def _in_use(folder: Path, files: _GroupFiles) -> int:
    """What a group holds, less its file cache, which the system frees on demand."""
    entries = dict(line.split() for line in _lines(folder / "memory.stat"))
    kinds = ("active_file", "inactive_file")
    cache = sum(int(entries.get(files.cache_prefix + kind, 0)) for kind in kinds)
    return max((_number(folder / files.usage) or 0) - cache, 0)


def _number(path: Path) -> int | None:
    """The number in a file. None if the file is absent, or says "max" for no limit."""
    text = "".join(_lines(path))
    return int(text) if text.isdigit() else None


def _lines(path: Path) -> list[str]:
    try:
        return path.read_text("utf-8", "surrogateescape").splitlines()
    except OSError:
        return []
