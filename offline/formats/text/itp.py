"""The text profiles of WHOI's Ice-Tethered Profilers, levels 2 and 3 (itp*grd*.dat).

::

    %ITP 7, profile 12: year day longitude(E+) latitude(N+) ndepths
    2008   32.50000  -140.5000  78.2500  3
    %pressure(dbar) temperature(C) salinity nobs
     10.0   -1.5000   28.9000  14
"""

import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ..contents import NO_TIME, Contents, Station, damaged
from .file import TextFile
from .header import Header
from .notation import YEARS
from .table import read_table

_TITLE = re.compile(r"\s*%\s*(ITP\b[^:]*profile[^:]*|[^:]*(?=:.*\bndepths))", re.I)
_STANDARD_NAMES = {
    "temperature": "sea_water_temperature",
    "salinity": "sea_water_practical_salinity",
}
_LAST_DAY = 1000  # A profiler may count its days on into later years.


def matches(lines: list[str]) -> bool:
    """The title stands in one of the first lines."""
    return any(_TITLE.match(line) for line in lines[:5])


def read(file: TextFile) -> Iterator[Contents]:
    """Read a profile, or each of several whose files were joined end to end."""
    lines = file.lines
    starts = [index for index, line in enumerate(lines) if "%" in line and _TITLE.match(line)]
    for start, stop in pairwise([*starts, len(lines)]):
        filled = [index for index in range(start, stop) if lines[index].strip()]
        if len(filled) < 3 or not lines[filled[2]].lstrip().startswith("%"):
            raise damaged(file.source, "it lacks the three header lines of an ITP profile")
        title, position, names, *rest = filled
        try:
            year, day, longitude, latitude, count = map(float, lines[position].split()[:5])
        except ValueError:
            why = f"line {position + 1} is not year, day, longitude, latitude and a count"
            raise damaged(file.source, why) from None
        rows = sum(not lines[index].lstrip().startswith("%") for index in rest)
        if rows < count and not any("endofdat" in lines[index] for index in rest):
            raise damaged(file.source, f"it stops after {rows} of its {count:g} samples")
        name = " ".join(lines[title].partition(":")[0].strip(" %").replace(",", " ").split())
        station = Station(name, latitude, longitude, _time(year, day))
        header = Header(names, " ", lines[names].strip().lstrip("%").split())
        table = read_table(file, header, stop, format="ITP", station=station, strict=True)
        yield table.define(_STANDARD_NAMES)


def _time(year: float, day: float) -> np.datetime64:
    """Day 1.0 is the start of the 1st of January."""
    if not (YEARS.start <= year < YEARS.stop and 0 <= day < _LAST_DAY):
        return NO_TIME
    return np.datetime64(str(int(year)), "s") + np.timedelta64(round((day - 1) * 86400), "s")
