"""The length that a classic NetCDF file must have, from its header.

The NetCDF library reads the lost end of such a file as zeros, and offers no way to tell. Without
this check, an interrupted download would pass for fresh water at 0 °C.
"""

import math
import struct
from pathlib import Path
from typing import NamedTuple

from ddmix.errors import InputError

from .contents import damaged

# Bytes in one value, by the code of its type.
_ITEM_SIZES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}
_USUAL_HEADER = 2**15  # bytes to read first
_FOUR_BYTES, _EIGHT_BYTES = struct.Struct(">I"), struct.Struct(">Q")


def require_whole(path: Path, source: str) -> None:
    """Refuse a NetCDF file that is cut short. ``source`` is what the message calls it."""
    if (size := path.stat().st_size) < (needed := needed_size(path, source)):
        raise InputError(
            f"{source} is damaged: it is cut short at {size:,} of its {needed:,} bytes. "
            "Fetch it again."
        )


def needed_size(path: Path, source: str | None = None) -> int:
    """Where the last value ends, in bytes. Zero for NetCDF-4, whose library checks for itself."""
    with path.open("rb") as file:
        start = file.read(_USUAL_HEADER)
        while start.startswith(b"CDF"):
            try:
                return _Header(start).end_of_data()
            except struct.error:  # The header is longer than what was read.
                if not (more := file.read(len(start))):
                    raise damaged(source or str(path), "it ends inside its header") from None
                start += more
            except (LookupError, OverflowError):  # It names no known type or dimension.
                raise damaged(source or str(path), "its header is garbled") from None
    return 0


class _Extent(NamedTuple):
    """Where a variable's values lie in the file, in bytes."""

    start: int
    size: int  # of one record, if it has records
    has_records: bool


class _Header:
    """A walk through the header, as NetCDF's file format specification lays it out."""

    def __init__(self, data: bytes) -> None:
        self.data, self.place, version = data, 4, data[3]
        self.count = _EIGHT_BYTES if version == 5 else _FOUR_BYTES
        self.offset = _FOUR_BYTES if version == 1 else _EIGHT_BYTES

    def end_of_data(self) -> int:
        records = self._take(self.count)
        if records == 256**self.count.size - 1:  # A stream states no length.
            records = 0
        lengths = [self._dimension() for _ in self._list()]
        self._skip_attributes()
        variables = [self._variable(lengths) for _ in self._list()]
        slabs = [variable.size for variable in variables if variable.has_records]
        stride = slabs[0] if len(slabs) == 1 else sum(map(_padded, slabs))
        ends = (
            start + size + has_records * (records - 1) * stride
            for start, size, has_records in variables
            if records or not has_records
        )
        return max([self.place, *ends])

    def _dimension(self) -> int:
        self._skip_values()
        return self._take(self.count)

    def _variable(self, lengths: list[int]) -> _Extent:
        self._skip_values()
        shape = [lengths[self._take(self.count)] for _ in range(self._take(self.count))]
        self._skip_attributes()
        size = _ITEM_SIZES[self._take(_FOUR_BYTES)] * math.prod(filter(None, shape))
        self._take(self.count)  # This is the size again, but wrong for very large variables.
        return _Extent(self._take(self.offset), size, has_records=0 in shape)

    def _skip_attributes(self) -> None:
        for _ in self._list():
            self._skip_values()
            self._skip_values(_ITEM_SIZES[self._take(_FOUR_BYTES)])

    def _list(self) -> range:
        self.place += 4  # This tag says what the list holds.
        return range(self._take(self.count))

    def _skip_values(self, item_size: int = 1) -> None:
        """Pass a count and that many values, such as the letters of a name."""
        (count,) = self.count.unpack_from(self.data, self.place)
        self.place += self.count.size + _padded(count * item_size)

    def _take(self, integer: struct.Struct) -> int:
        (value,) = integer.unpack_from(self.data, self.place)
        self.place += integer.size
        return value


def _padded(size: int) -> int:
    return (size + 3) // 4 * 4
