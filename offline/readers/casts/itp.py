"""The text profiles of WHOI's Ice-Tethered Profilers, levels 2 and 3 (itp*grd*.dat)."""

import re
from collections.abc import Iterator

import numpy as np

from ...formats.text.decoding import damaged
from ...formats.text.layout import Layout
from ...hydrography import Overrides, plausible
from ...roles.casts.samples import NO_TIME, Label, Samples
from .delimited import Table

_TITLE = re.compile(r"\s*%\s*(ITP\b[^:]*profile[^:]*|[^:]*(?=:.*\bndepths))", re.I)
_STANDARD_NAMES = {
    "temperature": "sea_water_temperature",
    "salinity": "sea_water_practical_salinity",
}


def is_itp(lines: list[str]) -> bool:
    return any(_TITLE.match(line) for line in lines[:5])


def read_itp(source: str, lines: list[str], overrides: Overrides) -> Iterator[Samples]:
    """Read a profile, or each of several whose files were joined end to end."""
    starts = [index for index, line in enumerate(lines) if "%" in line and _TITLE.match(line)]
    for start, stop in zip(starts, [*starts[1:], len(lines)], strict=True):
        filled = [index for index in range(start, stop) if lines[index].strip()]
        if len(filled) < 3 or not lines[filled[2]].lstrip().startswith("%"):
            raise damaged(source, "it lacks the three header lines of an ITP profile")
        title, station, header = filled[:3]
        try:
            year, day, longitude, latitude, count = map(float, lines[station].split()[:5])
        except ValueError:
            why = f"line {station + 1} is not year, day, longitude, latitude and a count"
            raise damaged(source, why) from None
        rows = sum(not lines[index].lstrip().startswith("%") for index in filled[3:])
        ended = any("endofdat" in lines[index] for index in filled[3:])
        if rows < count and not ended:
            raise damaged(source, f"it stops after {rows} of its {count:g} samples")
        label = Label(
            " ".join(lines[title].partition(":")[0].strip(" %").replace(",", " ").split()),
            latitude if plausible(latitude, "latitude") else np.nan,
            longitude if plausible(longitude, "longitude") else np.nan,
            _time(year, day),
        )
        layout = Layout(header, " ", lines[header].strip().lstrip("%").split())
        table = Table(source, lines, layout, stop, overrides, strict=True)
        yield table.samples("ITP", label).define(_STANDARD_NAMES)


def _time(year: float, day: float) -> np.datetime64:
    """Day 1.0 is the start of the 1st of January."""
    if not (1990 < year < 2200 and 0 <= day < 1000):
        return NO_TIME
    return np.datetime64(str(int(year)), "s") + np.timedelta64(round((day - 1) * 86400), "s")
