"""The length that a classic NetCDF file must have, from its header.

The NetCDF library reads the lost end of such a file as zeros, and offers no way to tell.
"""

import math
import os
from pathlib import Path
from typing import BinaryIO

_ITEM_SIZES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}


def needed_size(path: Path) -> int:
    """Where the last value ends, in bytes. Zero for NetCDF-4, whose library checks for itself."""
    with path.open("rb") as file:
        magic = file.read(4)
        return _Header(file, version=magic[3]).end_of_data() if magic.startswith(b"CDF") else 0


class _Header:
    def __init__(self, file: BinaryIO, version: int) -> None:
        self.file = file
        self.count_bytes = 8 if version == 5 else 4
        self.offset_bytes = 4 if version == 1 else 8

    def end_of_data(self) -> int:
        records = self._count()
        if records == 256**self.count_bytes - 1:  # a stream, which states no length
            records = 0
        lengths = [self._dimension() for _ in self._list()]
        self._skip_attributes()
        variables = [self._variable(lengths) for _ in self._list()]
        slabs = [size for _, size, has_records in variables if has_records]
        stride = slabs[0] if len(slabs) == 1 else sum(map(_padded, slabs))
        ends = (
            start + size + has_records * (records - 1) * stride
            for start, size, has_records in variables
            if records or not has_records
        )
        return max([self.file.tell(), *ends])

    def _dimension(self) -> int:
        self._skip(self._count())
        return self._count()

    def _variable(self, lengths: list[int]) -> tuple[int, int, bool]:
        """Its start, its size (of one record, if it has records), and whether it has."""
        self._skip(self._count())
        shape = [lengths[self._count()] for _ in range(self._count())]
        self._skip_attributes()
        size = _ITEM_SIZES[self._integer(4)] * math.prod(filter(None, shape))
        self._count()
        return self._integer(self.offset_bytes), size, 0 in shape

    def _skip_attributes(self) -> None:
        for _ in self._list():
            self._skip(self._count())
            self._skip(_ITEM_SIZES[self._integer(4)] * self._count())

    def _list(self) -> range:
        self._integer(4)  # what the list holds
        return range(self._count())

    def _count(self) -> int:
        return self._integer(self.count_bytes)

    def _integer(self, size: int) -> int:
        data = self.file.read(size)
        if len(data) < size:
            raise EOFError("it ends inside its header")
        return int.from_bytes(data, "big")

    def _skip(self, size: int) -> None:
        self.file.seek(_padded(size), os.SEEK_CUR)


def _padded(size: int) -> int:
    return -(-size // 4) * 4
