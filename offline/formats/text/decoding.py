"""Bytes to lines of text: decompression, size limits and encodings, for every text format."""

import bz2
import codecs
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from ddmix.errors import InputError

from ..contents import damaged
from .unread import not_read

MEGABYTE = 10**6
MAX_BYTES = 250 * MEGABYTE  # of one text file, or of all that one compressed file holds
MAX_LINES = 5_000_000
MAX_LINE_LENGTH = 100_000
MAX_MEMBERS = 20_000  # of a zip archive

# Text may hold a few stray control characters in its first bytes. Binary data hold far more.
_FIRST_BYTES, _MOST_STRAY = 4096, 8

_STREAMS: dict[bytes, Callable] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\0": lzma.open,
}
_ZIP = b"PK\x03\x04"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BROKEN = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)
_NOT_TEXT = re.compile("[\x01-\x08\x0e-\x19\x1c-\x1f]")
# "°C" in brackets, as the Chinese, Japanese, Korean, DOS and Mac code pages write it.
_CELSIUS = re.compile(rb"(?<=[(\[])((\xa1[\xe3\xc6]?|\x81\x8b|\xf8)C|\xa1[\xe6\xc9]|\x81\x8e)")
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\0\x1a\x1b\ufeff\u200b]")


def unpacked(path: Path) -> Iterator[tuple[str, bytes]]:
    """Yield the name and the unpacked bytes of a file, or of each file in a zip archive."""
    size = path.stat().st_size
    if size > MAX_BYTES:
        raise _too_large(str(path))
    with path.open("rb") as file:
        start = file.peek(8)
        if start.startswith(_ZIP):
            yield from _members(str(path), file)
            return
        opener = next((o for magic, o in _STREAMS.items() if start.startswith(magic)), None)
        yield str(path), _read(str(path), opener(file) if opener else file)


@contextmanager
def _unpacking(name: str) -> Iterator[None]:
    """Turn what a decompressor raises into an error that names the file."""
    try:
        yield
    except _BROKEN as error:
        raise damaged(name, f"it cannot be unpacked ({error})") from error


def decode(name: str, data: bytes, encoding: str | None) -> tuple[list[str], str]:
    """Return the lines of a text file, and its encoding if that had to be assumed."""
    if not data.strip():
        raise InputError(f"{name} is empty. Fetch or export it again, or leave it out.")
    text, assumed = (_as_told(name, data, encoding), "") if encoding else _to_text(name, data)
    if len(_NOT_TEXT.findall(text[:_FIRST_BYTES])) > _MOST_STRAY or not text[:_FIRST_BYTES].strip(
        "\0"
    ):
        raise InputError(
            f"{name} is neither text nor NetCDF, or it is damaged. "
            "Export it as CSV, .cnv (ASCII) or NetCDF."
        )
    if not text.isascii() or any(character in text for character in "\0\x1a\x1b"):
        text = _INVISIBLE.sub("", text).replace("\xa0", " ").replace("\u202f", " ")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > MAX_LINES:
        raise InputError(
            f"{name} has more than {MAX_LINES:,} lines, the limit for text. "
            "Split it into several files, or convert it to NetCDF."
        )
    lines = text.split("\n")
    if max(map(len, lines)) > MAX_LINE_LENGTH:
        raise InputError(
            f"{name} has a line of more than {MAX_LINE_LENGTH:,} characters, the limit for text. "
            "Give a table with one sample on each line."
        )
    return lines, assumed


def _as_told(name: str, data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except (LookupError, UnicodeError) as error:
        raise InputError(
            f"{name} cannot be read as {encoding} ({error}). Set `encoding=` to another, such "
            "as utf-8, cp1252 or shift_jis."
        ) from error


def _to_text(name: str, data: bytes) -> tuple[str, str]:
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if encoding is None and len(data) >= 16:  # UTF-16 without its mark: every other byte is zero
        even, odd = data[0:16:2], data[1:16:2]
        if any(even) != any(odd):
            encoding = "utf-16-le" if any(even) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8"), ""
    except UnicodeDecodeError as error:
        if encoding:
            raise damaged(name, f"it starts as {encoding.upper()} but is not") from error
    # Numbers read the same in every code page. Valid UTF-8 around a stray byte is kept.
    data = _CELSIUS.sub("°C".encode(), data)
    return data.decode("utf-8", "ddmix-windows-1252"), "Windows-1252"


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("ddmix-windows-1252", _as_windows_1252)


def _members(name: str, file: IO[bytes]) -> Iterator[tuple[str, bytes]]:
    with _unpacking(name):
        archive = zipfile.ZipFile(file)
    with archive:
        if {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
            raise not_read(name, "an Excel workbook, or another spreadsheet or document")
        members = [member for member in archive.infolist() if _holds_data(member)]
        if not members or len(members) > MAX_MEMBERS:
            raise InputError(
                f"{name} holds {len(members):,} data files; an archive must hold between 1 and "
                f"{MAX_MEMBERS:,}. Unpack it and name the files."
            )
        if sum(member.file_size for member in members) > MAX_BYTES:
            raise _too_large(name)
        for member in sorted(members, key=lambda member: member.filename):
            with _unpacking(name):
                stream = archive.open(member)
            with stream:
                yield f"{name}/{member.filename}", _read(name, stream)


def _holds_data(member: zipfile.ZipInfo) -> bool:
    name = member.filename.rpartition("/")[2].lower()
    return bool(name) and not name.startswith((".", "readme", "00_readme"))


def _read(name: str, stream: IO[bytes]) -> bytes:
    pieces, size = list[bytes](), 0
    while size <= MAX_BYTES:
        with _unpacking(name):
            piece = stream.read(MEGABYTE)
        if not piece:
            return b"".join(pieces)
        size += len(piece)
        pieces.append(piece)
    raise _too_large(name)


def _too_large(name: str) -> InputError:
    return InputError(
        f"{name} holds more than {MAX_BYTES // MEGABYTE} MB, the limit for a text or compressed "
        "file. Unpack or split it into several files, or convert it to NetCDF."
    )
