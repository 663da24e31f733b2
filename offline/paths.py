"""From the names that a user gives to the files that they mean."""

import glob
import os
from collections.abc import Iterable
from pathlib import Path

from ddmix.errors import InputError

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]


def existing(paths: Paths) -> list[Path]:
    """Return the files that some names mean, in order and each once.

    A name may be a pattern with ``*``. One that matches nothing is refused.
    """
    found: dict[str, Path] = {}
    for given in [paths] if isinstance(paths, str | os.PathLike) else paths:
        name = os.path.expanduser(given)
        matches = [name] if os.path.exists(name) else sorted(glob.glob(name))
        if not matches:
            remedy = "Download it first." if "://" in name else "Check the name and the folder."
            raise InputError(f"{given}: no such file. {remedy}")
        for match in matches:
            found.setdefault(os.path.realpath(match), Path(match))
    if not found:
        raise InputError("No files were given. Name at least one.")
    return list(found.values())
