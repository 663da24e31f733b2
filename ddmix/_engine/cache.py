"""Keep compiled kernels on disk, so that no stale or damaged file is ever in the way.

The cache saves every run after the first some seconds. Numba's own has two gaps. It watches only
the kernel's file, and so would miss a change to a formula that the kernel inlines. And it raises
an error, on every later run too, when one of its files is cut short or the disk is full.
"""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from numba.core.caching import Cache
    from numba.core.dispatcher import Dispatcher

_CORE = Path(__file__).parents[1]
_STAMP = "_ddmix"  # stands in the name of each cached kernel, before the digest of the source


def cached_on_disk(function: FunctionType, njit: Callable[..., Dispatcher]) -> Dispatcher:
    """Return ``njit(function, cache=True)``, or the same without a cache if there can be none.

    Numba names a cache file after its function. The function's name gains a digest of the source,
    so that any change to the source starts new files.
    """
    stamp = _STAMP + _source_digest(_package_of(function))
    function.__qualname__ += stamp
    try:
        dispatcher = njit(function, cache=True)
    except (RuntimeError, OSError):  # Numba found no folder that it may write to.
        return njit(function)
    # Numba documents no way to handle the errors of its cache, so this wraps a private attribute.
    # Without it one damaged file stops every run. If the attribute goes, the cache stays as Numba
    # made it, and tests/core/engine/test_cache.py fails.
    plain = getattr(dispatcher, "_cache", None)
    if all(hasattr(plain, name) for name in ("load_overload", "save_overload", "cache_path")):
        dispatcher._cache = _ForgivingCache(plain, function, stamp)
    return dispatcher


class _ForgivingCache:
    """Numba's cache of one kernel, except that a failure only costs a compilation."""

    def __init__(self, plain: Cache, function: FunctionType, stamp: str) -> None:
        self._plain, self._stamp = plain, stamp
        name = function.__qualname__.replace("<", "").replace(">", "")
        self._own_files = f"*.{name}-*.nb[ic]"

    def __getattr__(self, name: str) -> object:
        return getattr(self._plain, name)

    def load_overload(self, *arguments: object) -> object:
        """Return the compiled code, or None to have it compiled afresh."""
        try:
            return self._plain.load_overload(*arguments)
        except Exception:  # Unpickling a damaged file can raise almost anything.
            self._delete(self._own_files)
            return None

    def save_overload(self, *arguments: object) -> None:
        """Store the compiled code if that can be done, in place of any from an older source."""
        self._delete(f"*{_STAMP}*.nb[ic]", unless=self._stamp)
        try:
            self._plain.save_overload(*arguments)
        except Exception:
            # The index is written first, and must not be left to point at the wrong file.
            self._delete(self._own_files)

    def _delete(self, pattern: str, unless: str | None = None) -> None:
        with suppress(OSError):
            for path in Path(self._plain.cache_path).glob(pattern):
                if unless is None or unless not in path.name:
                    path.unlink(missing_ok=True)


def _package_of(function: FunctionType) -> Path:
    """The outermost package that holds the function's file, or else that file."""
    path = Path(function.__code__.co_filename)
    while path != path.parent and (path.parent / "__init__.py").is_file():
        path = path.parent
    return path


@cache
def _source_digest(package: Path) -> str:
    """A digest of all that a kernel of this package may inline: its own source and the core's."""
    digest = hashlib.sha256()
    for folder in sorted({_CORE, package}):
        for path in sorted(folder.rglob("*.py")):
            with suppress(OSError):  # An editor's lock file may be a link to nothing.
                digest.update(path.read_bytes())
    return digest.hexdigest()[:12]
