"""Tell a file's format by its content, and list what is in it."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType

import pandas as pd
import xarray as xr

from . import argo, netcdf
from .contents import Contents, NoCast
from .stores import is_netcdf, is_store, open_store
from .text import decoding, unread
from .text.file import TextFile, Vocabulary

# The modules in ``text/`` that each read a format. The first whose `matches` accepts a file's
# lines is asked to `read` it. To add a format, write such a module and name it here.
TEXT_FORMATS = (
    "exchange",
    "itp",
    "seabird",
    "odv",
    "wod",
    "slocum",
    "delimited",  # This takes whatever is left.
)


def list_file(
    path: Path, vocabulary: Vocabulary, encoding: str | None = None
) -> Iterator[Contents | NoCast]:
    """Yield what is in a file, in each of its tables, or in each member of an archive.

    Parameters
    ----------
    path
        A file of any format, which may be compressed.
    vocabulary
        The words by which the header of a plain table is found.
    encoding
        That of text, if the user gave it.

    Yields
    ------
    Contents or NoCast
        The variables, which can be read until the next item is asked for. Or else, for a sound
        file that holds no casts, the reason.
    """
    try:
        if is_store(path):
            with list_store(path) as contents:
                yield contents
            return
        for source, data in decoding.unpacked(path):
            try:
                if is_netcdf(data):
                    yield from _list_unpacked_netcdf(source, data)
                else:
                    yield from _list_text(source, data, vocabulary, encoding)
            except NoCast as why:
                yield why
    except NoCast as why:
        yield why


@contextmanager
def list_store(path: Path, source: str | None = None) -> Iterator[Contents]:
    """Open a NetCDF file or a Zarr store, which messages call ``source`` or else by its path."""
    if path.is_dir():
        yield argo.described(netcdf.from_dataset(open_store(path), str(path)))
    else:
        with netcdf.open_netcdf(path, source or str(path)) as contents:
            yield argo.described(contents)


def list_data(data: xr.Dataset | pd.DataFrame, source: str) -> Contents:
    """Return what is in a dataset or a data frame that the user has opened."""
    if isinstance(data, pd.DataFrame):
        return netcdf.from_frame(data, source)
    return argo.described(netcdf.from_dataset(data, source))


def _list_unpacked_netcdf(source: str, data: bytes) -> Iterator[Contents]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "unpacked.nc"
        path.write_bytes(data)
        with list_store(path, source) as contents:
            yield contents


@cache
def _text_formats() -> list[ModuleType]:
    return [import_module(f".text.{name}", __package__) for name in TEXT_FORMATS]


def _list_text(
    source: str, data: bytes, vocabulary: Vocabulary, encoding: str | None
) -> Iterator[Contents]:
    unread.refuse_known(source, data)
    lines, assumed = decoding.decode(source, data, encoding)
    text_format = next(module for module in _text_formats() if module.matches(lines))
    for contents in text_format.read(TextFile(source, lines, vocabulary)):
        contents.is_text = True
        if assumed:
            contents.notes.append(f"text: not UTF-8, so read as {assumed} (set `encoding=`)")
        yield contents
