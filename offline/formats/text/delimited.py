"""Tables of samples as people save them: CSV, and text with tabs, semicolons or spaces."""

import csv
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from ddmix.errors import InputError

from ..contents import Contents, NoCast
from . import preamble
from .file import TextFile
from .header import COMMENT, MAX_COLUMNS, MAX_HEADER_LINES, Header, find_header, split
from .notation import is_number
from .table import NUMBERS_IN_A_ROW, read_table

LIMITS = f"of at most {MAX_COLUMNS:,} columns, that starts in its first {MAX_HEADER_LINES:,} lines"


def matches(lines: list[str]) -> bool:
    """Any text may hold a table."""
    return True


def read(file: TextFile) -> Iterator[Contents]:
    """Read a table. Where its header is repeated, another cast starts, with its own title rows."""
    lines = file.lines
    try:
        header = find_header(file)
    except csv.Error as error:
        raise InputError(
            f"{file.source} is no readable table ({error}). Check its quotes."
        ) from error
    if header is None:
        raise NoCast(
            f"{file.source} holds no table of numbers {LIMITS}, and is in no other format that "
            "ddmix knows. Give a table with columns of pressure or depth, temperature and salinity."
        )
    headers = [header.line]
    if not header.names[0].isdigit():
        headers += [i for i in range(header.line + 1, len(lines)) if lines[i] == lines[header.line]]
    titles = [0, *(_title_start(lines, a, b, header) for a, b in pairwise(headers)), len(lines)]
    fill_values = preamble.fill_values(lines[: max(header.line, 0)])
    for (start, stop), line in zip(pairwise(titles), headers, strict=True):
        title = lines[start : max(line, 0)]
        station, stations = preamble.station(title), preamble.stations(title)
        table = read_table(file, replace(header, line=line), stop, format="CSV", station=station)
        table.stations = stations
        for name, variable in table.variables.items():
            if fill_values:
                variable.attrs["missing_value"] = fill_values
            # ERDDAP heads a column with CF's standard name.
            if match := re.match(r"sea_water_\w*(temperature|salinity)\b", name):
                variable.attrs["standard_name"] = match[0]
        yield table


def _title_start(lines: list[str], previous: int, line: int, header: Header) -> int:
    """The line after the last row of numbers above a repeated header."""
    for index in range(line - 1, previous, -1):
        row = next(split([lines[index]], header.separator), [])
        is_comment = lines[index].lstrip().startswith(COMMENT)
        if sum(map(is_number, row)) >= NUMBERS_IN_A_ROW and not is_comment:
            return index + 1
    return line
