"""The ASCII files of Slocum gliders, as dbd2asc writes them."""

import re
from collections.abc import Iterator
from dataclasses import replace

from ..contents import Contents
from . import delimited
from .file import TextFile

_SIZES = re.compile(r"([1248] +)+[1248]?")


def matches(lines: list[str]) -> bool:
    """The first line is the file's label."""
    return lines[0].startswith("dbd_label:")


def read(file: TextFile) -> Iterator[Contents]:
    """Read the table. Under the names and the units, a third row gives each size in bytes."""
    lines = list(file.lines)
    lines[next((i for i, line in enumerate(lines) if _SIZES.fullmatch(line)), 0)] = ""
    for table in delimited.read(replace(file, lines=lines)):
        for variable in table.variables.values():
            if variable.attrs.get("units") in ("lat", "lon"):  # These are its words for DDMM.mmm.
                variable.attrs["units"] = "DDMM"
        yield replace(table, format="Slocum")
