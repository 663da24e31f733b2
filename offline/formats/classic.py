"""Classic NetCDF files, read as NetCDF's file format specification lays them out.

This gains two things over the NetCDF library. That reads the lost end of an interrupted download as
zeros, which would pass for fresh water at 0 °C, and here such a file is refused. And a small file
is read whole, and the attributes that the files of an archive repeat are parsed only once. That
takes two fifths off the time for an Argo cycle. A larger file is left to the library.
"""

import math
import struct
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ddmix.errors import InputError

from .contents import Attributes, damaged

SMALL_FILE = 2**21  # bytes. A file up to this size is read whole, at once.
_LONGEST_HEADER = 2**27  # bytes

# The type of a value, by its code.
_DTYPES = {
    code: np.dtype(name)
    for code, name in enumerate(
        ["i1", "S1", ">i2", ">i4", ">f4", ">f8", "u1", ">u2", ">u4", ">i8", ">u8"], 1
    )
}
_FOUR_BYTES, _EIGHT_BYTES = struct.Struct(">I"), struct.Struct(">Q")
_NAMES_KEPT, _LISTS_KEPT = 2000, 8  # variables' names, and lists of attributes for each

# For a version of the format and a variable's name, the attributes last seen: as bytes, and parsed.
_seen: dict[tuple[int, str], list[tuple[bytes, Attributes]]] = {}


class StoredVariable(NamedTuple):
    """A variable, and where its values lie in the file."""

    dims: tuple[str, ...]
    dtype: np.dtype
    attrs: Attributes
    start: int  # bytes
    size: int  # bytes, of one record if it has records
    has_records: bool


class ClassicFile:
    """The header of a classic file, and its values if `is_whole_in_memory`."""

    def __init__(self, data: bytes) -> None:
        self._data, self._place, self._version = data, 4, data[3]
        self._count = _EIGHT_BYTES if self._version == 5 else _FOUR_BYTES
        records = self._take(self._count)
        self._is_stream = records == 256**self._count.size - 1  # A stream states no length.
        self._dims = [(self._name(), self._take(self._count)) for _ in self._list()]
        self._records = 0 if self._is_stream else records
        self.sizes = {name: size or self._records for name, size in self._dims}
        self.attrs = self._attributes()
        self.variables = dict(self._variable() for _ in self._list())
        slabs = [variable.size for variable in self.variables.values() if variable.has_records]
        self._record_size = slabs[0] if len(slabs) == 1 else sum(map(_padded, slabs))
        ends = (
            x.start + x.size + x.has_records * (self._records - 1) * self._record_size
            for x in self.variables.values()
            if self._records or not x.has_records
        )
        self.needed_size = max([self._place, *ends])

    @property
    def is_whole_in_memory(self) -> bool:
        """Whether `read` can be used."""
        return self.needed_size <= len(self._data) and not self._is_stream

    def read(self, name: str) -> np.ndarray:
        """Return a variable's values as they are stored."""
        variable = self.variables[name]
        shape, native = (
            tuple(self.sizes[d] for d in variable.dims),
            variable.dtype.newbyteorder("="),
        )
        if 0 in shape:
            return np.zeros(shape, native)
        rows = (self._records if variable.has_records else 1, variable.size // native.itemsize)
        strides = (self._record_size, native.itemsize)
        stored = np.ndarray(rows, variable.dtype, self._data, variable.start, strides)
        return stored.astype(native).reshape(shape)

    def _variable(self) -> tuple[str, StoredVariable]:
        name = self._name()
        dims = [self._dims[self._take(self._count)] for _ in range(self._take(self._count))]
        attrs = self._repeated_attributes(name)
        dtype = _DTYPES[self._take(_FOUR_BYTES)]
        self._take(self._count)  # This is the size, but is wrong for very large variables.
        start = self._take(_FOUR_BYTES if self._version == 1 else _EIGHT_BYTES)
        lengths = [length for _, length in dims]  # That of the records is written as 0.
        if 0 in lengths[1:]:
            raise IndexError("Only the first dimension can count records.")
        size = dtype.itemsize * math.prod(filter(None, lengths))
        names = tuple([dim for dim, _ in dims])
        return name, StoredVariable(names, dtype, attrs, start, size, 0 in lengths)

    def _repeated_attributes(self, name: str) -> Attributes:
        """A variable's attributes, which are parsed only if their bytes are new."""
        key, start = (self._version, name), self._place
        for stored, attrs in _seen.get(key, ()):
            if self._data.startswith(stored, start):
                self._place += len(stored)
                return attrs
        attrs = self._attributes()
        if len(_seen) > _NAMES_KEPT:
            _seen.clear()
        _seen[key] = [(self._data[start : self._place], attrs), *_seen.get(key, ())][:_LISTS_KEPT]
        return attrs

    def _attributes(self) -> Attributes:
        attrs: dict[str, object] = {}
        for _ in self._list():
            name, dtype = self._name(), _DTYPES[self._take(_FOUR_BYTES)]
            stored = self._bytes(dtype.itemsize)
            if dtype.kind == "S":
                attrs[name] = stored.decode("utf-8", "replace").replace("\0", "")
            else:
                numbers = np.frombuffer(stored, dtype).astype(dtype.newbyteorder("="))
                attrs[name] = numbers[0] if numbers.size == 1 else numbers
        return attrs

    def _list(self) -> range:
        self._place += 4  # This tag says what the list holds.
        return range(self._take(self._count))

    def _name(self) -> str:
        return self._bytes(1).decode("utf-8", "replace")

    def _bytes(self, item_size: int) -> bytes:
        """Take a count, and that many items."""
        size = self._take(self._count) * item_size
        start, self._place = self._place, self._place + _padded(size)
        if self._place > len(self._data):
            raise struct.error("The header goes on.")
        return self._data[start : start + size]

    def _take(self, integer: struct.Struct) -> int:
        (value,) = integer.unpack_from(self._data, self._place)
        self._place += integer.size
        return value


def open_classic(path: Path, source: str) -> ClassicFile | None:
    """Return a classic file, or refuse it if it is cut short. ``source`` is what to call it.

    Return None for NetCDF-4, whose library checks for itself.
    """
    with path.open("rb") as file:
        if not file.peek(3).startswith(b"CDF"):
            return None
        classic, data = None, b""
        while classic is None:
            if not (more := file.read(max(len(data), SMALL_FILE))):
                raise damaged(source, "it ends inside its header")
            data += more
            try:
                classic = ClassicFile(data)
            except struct.error:  # The header is longer than what has been read.
                if len(data) > _LONGEST_HEADER:
                    raise damaged(source, "its header is garbled") from None
            except LookupError:  # It names no known type or dimension.
                raise damaged(source, "its header is garbled") from None
    if (size := path.stat().st_size) < classic.needed_size:
        raise InputError(
            f"{source} is damaged: it is cut short at {size:,} of its {classic.needed_size:,} "
            "bytes. Fetch it again."
        )
    return classic


def _padded(size: int) -> int:
    return (size + 3) // 4 * 4
