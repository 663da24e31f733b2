"""Write a file, or a Zarr store, so that it is either whole or absent, and nothing else is lost.

A command calls `check_output` with its inputs before it does any work, and writes within
`atomic_output`.
"""

import errno
import glob
import os
import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ddmix.errors import InputError

from .work_folders import SUFFIX, clear_abandoned, set_aside, work_folder

PathName = str | os.PathLike[str]

# A full disk, a spent quota and a limit on a file's size. Only writing causes these.
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class WriteError(InputError, OSError):
    """An output that the system would not take. The message names it."""


def is_zarr(path: PathName) -> bool:
    """Tell whether a name is that of a Zarr store, which is a folder."""
    return Path(path).suffix.lower() == ".zarr"


def _is_store(folder: Path) -> bool:
    return any((folder / mark).exists() for mark in (".zgroup", "zarr.json"))


def check_output(path: PathName, *, overwrite: bool, inputs: Iterable[PathName] = ()) -> Path:
    """Refuse, before any work is done, an output that cannot be written or would destroy data.

    Parameters
    ----------
    path
        The output. If it is a symbolic link, the output is the file that it points to.
    overwrite
        Whether an existing output may be replaced.
    inputs
        All that the run reads. See `check_not_an_input`.

    Returns
    -------
    pathlib.Path
        ``path``.
    """
    path, target = Path(path), _target_of(path)
    check_not_an_input(path, inputs)
    if target.suffix == ".py" != path.suffix:  # This guards a user's closures and setups.
        raise InputError(f"{path} is a link to the program {target}. Give the output another name.")
    if target.is_dir():
        if not (is_zarr(path) and _is_store(target)):
            raise InputError(f"{path} is a folder. Give the output a file name.")
    elif os.path.lexists(target) and not target.is_file():
        raise InputError(f"{path} is not an ordinary file. Give the output another name.")
    if target.exists() and not overwrite:
        raise InputError(f"{path} exists. Choose another name, or pass `overwrite=True`.")
    folder = target.parent if path.is_symlink() else path.parent
    if not folder.is_dir():
        raise InputError(f"The folder {folder} does not exist. Create it, or choose another.")
    if not os.access(folder, os.W_OK):
        raise InputError(f"The folder {folder} is not writable. Choose another.")
    return path


def check_not_an_input(output: PathName, inputs: Iterable[PathName]) -> None:
    """Refuse an output that is an input, holds one or lies inside one, whatever ``overwrite`` says.

    Parameters
    ----------
    output
        A file or a folder, which need not exist.
    inputs
        Files, patterns with ``*``, Zarr stores and other folders. Files are compared by identity,
        so another spelling, a symbolic link or a hard link hides nothing. A folder that is no store
        may gain a new file, but none of its files may be replaced.
    """
    target = _target_of(output)
    itself = _identity(target)
    folders_above = {_identity(folder) for folder in target.parents} - {None}
    is_folder = target.is_dir()
    for source in _expanded(inputs):
        identity = _identity(source)
        if itself and identity == itself:
            problem = "is an input too" + ("" if source == Path(output) else f", as {source}")
        elif identity in folders_above and (itself or _is_store(source)):
            problem = f"lies inside the input {source}"
        elif is_folder and itself in map(_identity, _folders_holding(source)):
            problem = f"holds an input, {source}"
        else:
            continue
        raise InputError(f"{output} {problem}. Give the output another name.")


def _expanded(inputs: Iterable[PathName]) -> Iterator[Path]:
    """Yield what the names and patterns match, and the links by which a store borrows arrays."""
    for given in inputs:
        name = os.path.expanduser(given)
        for path in map(Path, [name] if os.path.exists(name) else glob.glob(name)):
            yield path
            if path.is_dir():
                yield from (entry for entry in path.iterdir() if entry.is_symlink())


def _folders_holding(path: Path) -> list[Path]:
    """List the folders around a file, and around the link that names it, if a link does."""
    return [*_target_of(path).parents, *(_target_of(path.parent) / "link").parents]


def _identity(path: Path) -> tuple[int, int] | Path | None:
    try:
        status = path.stat()
    except OSError:
        return None
    # Some network drives give every file the number 0.
    return (status.st_dev, status.st_ino) if status.st_ino else _target_of(path)


def _target_of(path: PathName) -> Path:
    return Path(os.path.realpath(path))


@contextmanager
def atomic_output(path: PathName, *, overwrite: bool = True) -> Iterator[Path]:
    """Yield a temporary path of the same name, which becomes ``path`` if all goes well.

    Parameters
    ----------
    path
        The output: a file, or a folder whose name ends in ``.zarr``.
    overwrite
        If true, an existing output is replaced and its permissions are kept. If false, it is
        refused, even if another run makes it while this one is writing.

    Raises
    ------
    WriteError
        If the disk is full, or the system refuses the write for another reason.
    """
    path, target = Path(path), _target_of(path)
    clear_abandoned(target.parent)  # This may bring back a store that a killed run had set aside.
    check_output(path, overwrite=overwrite)
    with naming_failures(path), work_folder(target) as work:
        partial = work / path.name
        yield partial
        for file in partial.rglob("*") if partial.is_dir() else [partial]:
            if file.is_file():
                with file.open("rb+") as written:
                    os.fsync(written.fileno())
        if overwrite:
            check_output(path, overwrite=True)
            _replace(target, partial)
        elif not _create(target, partial):
            raise InputError(
                f"{path} exists: another run wrote it while this one was working, and it is kept. "
                "Choose another name, or pass `overwrite=True`."
            )


@contextmanager
def scratch_folder(beside: PathName) -> Iterator[Path]:
    """Yield an empty hidden folder next to the output ``beside``, for a run's temporary files.

    It is cleared as a partial output is. The workers of a Dask cluster can see it, as they must see
    the output's folder. Write into it within `naming_failures`.
    """
    with naming_failures(beside), work_folder(_target_of(beside)) as folder:
        yield folder


@contextmanager
def naming_failures(output: PathName) -> Iterator[None]:
    """Turn the system's refusal of a write into a `WriteError` that names ``output``."""
    try:
        yield
    except (InputError, ConnectionError, TimeoutError):
        raise  # These name their own cause, or are about a pipe or a cluster.
    except OSError as error:
        about_another_file = error.filename and not _is_part_of(output, error.filename)
        if error.errno is None or (about_another_file and error.errno not in _NO_ROOM):
            raise
        raise _write_error(output, str(error.strerror)) from error
    except RuntimeError as error:  # The NetCDF and HDF5 libraries report a failed write so.
        if not any(sign in str(error) for sign in ("NetCDF: HDF error", "errno = ")):
            raise
        raise _write_error(output, str(error)) from error


def _is_part_of(output: PathName, filename: object) -> bool:
    name = os.fsdecode(filename) if isinstance(filename, bytes) else str(filename)
    return SUFFIX in name or _target_of(name) == _target_of(output)


def _write_error(output: PathName, reason: str) -> WriteError:
    if quoted := re.search(r"errno = (\d+)", reason):  # HDF5 wraps the cause in its own words.
        reason = os.strerror(int(quoted[1]))
    return WriteError(
        f"{output} could not be written ({reason}). Check that its disk is not full, and that you "
        "may write there."
    )


def _replace(target: Path, partial: Path) -> None:
    """Put ``partial`` in the place of whatever is at ``target``, with the same permissions."""
    if target.exists() and target.is_dir() == partial.is_dir():
        with suppress(OSError, AttributeError):  # The group is not ours, or this is Windows.
            os.chown(partial, -1, target.stat().st_gid)
        with suppress(OSError):  # The file system has no permissions.
            shutil.copymode(target, partial)
    if partial.is_dir() and target.exists():  # A folder cannot be replaced in one step.
        set_aside(target, partial.parent)
    partial.replace(target)


def _create(target: Path, partial: Path) -> bool:
    """Move ``partial`` to ``target`` if nothing is there. Of two runs at once, one gets False."""
    try:
        if partial.is_dir():
            partial.rename(target)  # This fails on a file, and on a folder that holds anything.
        else:
            _create_file(target, partial)
    except OSError:
        if os.path.lexists(target):
            return False
        raise
    return True


def _create_file(target: Path, partial: Path) -> None:
    try:
        os.link(partial, target)  # Unlike a rename, this fails if the name is taken.
    except FileExistsError:
        raise
    except OSError:  # The file system has no hard links. Claim the name with an empty file.
        target.touch(exist_ok=False)
        try:
            partial.replace(target)
        except BaseException:
            target.unlink()
            raise
