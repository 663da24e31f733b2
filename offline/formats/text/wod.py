"""The World Ocean Database's CSV. Each cast has its own columns, each followed by two flags."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise, zip_longest

from ..contents import Contents, Station, damaged
from . import preamble
from .file import TextFile
from .header import Header
from .notation import moment
from .table import read_table

_START, _END = "VARIABLES", "END OF VARIABLES SECTION"


def matches(lines: list[str]) -> bool:
    """The first cast's number stands in one of the first lines."""
    return any(re.match("CAST +,.*WOD Unique Cast", line) for line in lines[:5])


def read(file: TextFile) -> Iterator[Contents]:
    """Read each cast."""
    lines = file.lines
    starts = [index for index, line in enumerate(lines) if re.match("CAST +,", line)]
    for start, stop in pairwise([*starts, len(lines)]):
        rows = [[cell.strip() for cell in line.split(",")] for line in lines[start:stop]]
        keys = [row[0] for row in rows]
        if not {_START, _END} <= set(keys):
            raise damaged(file.source, f"the cast on line {start + 1} has no whole table")
        first, end = keys.index(_START), keys.index(_END)
        names = rows[first]
        for place in (place for place, name in enumerate(names) if name == "F"):
            names[place] = f"{names[place - 1]} WODflag"
        # A flag of the whole profile that is not 0 is copied to each of its levels.
        raised: list[str] = []
        for index, row in enumerate(rows[first:end], start + first):
            if row[0] == "Prof-Flag":
                raised, lines[index] = ["", *(cell.strip("0") for cell in row[1:])], ""
            elif any(raised):
                lines[index] = ",".join(a or b for a, b in zip_longest(raised, row, fillvalue=""))
        header = Header(start + first, ",", names)
        yield read_table(file, header, start + end, format="WOD", station=_station(rows[:first]))


def _station(rows: list[list[str]]) -> Station:
    stated = defaultdict(str, {row[0]: row[2] for row in rows if len(row) > 2})
    return replace(
        preamble.station([f"{key}: {stated[key]}" for key in ("Latitude", "Longitude")]),
        name=stated["CAST"],
        time=moment("-".join(stated[key] for key in ("Year", "Month", "Day"))),
    )
