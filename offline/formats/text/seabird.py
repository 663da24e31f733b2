"""Sea-Bird's converted files: scans (.cnv, .ros) and summaries of bottles (.btl)."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..contents import NO_TIME, Contents, Floats, InMemory, NoCast, Station, Variable, damaged
from . import delimited, preamble
from .file import TextFile
from .header import MAX_HEADER_LINES, MAX_HEADING
from .notation import moment
from .table import units_by_name

BAD_VALUE = -9.99e-29  # This marks a missing value, and in the column "flag" a bad scan.
FIELD_WIDTH = 11  # characters
FIRST_CTD = np.datetime64("1960")  # An earlier date is that of a clock that was never set.

_FORMAT = "Sea-Bird"
_COLUMN = re.compile(r"#\s*name\s+\d+\s*=([^:]{1,99}):(.{0,200})")
# Fathom, the successor of SBE Data Processing, lists the columns in XML.
_FATHOM_COLUMN = re.compile(
    r"<Column [^<>]*\bID=['\"]([^'\"<>]{1,99})['\"][^<>]*>[#\s]*"
    r"<Name>([^<]{0,200})</Name>[#\s]*(?:<Units>([^<]{0,99})</Units>)?"
)
_END = re.compile(r"\s*\*END\*")
_BOTTLE_HEADING = re.compile(r"\s*Bottle(?:\s+Bottle)?\s+Date(.*)")
_BOTTLE = re.compile(r"\s*(\d+)\s+(?:\S+\s+)?([A-Za-z]{3} +\d+ +\d{4})(.*)\(avg\)\s*")
_OTHER_STATISTIC = re.compile(r"\s*(Position.*|\d\d:\d\d:\d\d)?|.*\((sdev|min|max)\)")
# The patterns are for a column's description.
_STANDARD_NAMES = {
    r"temperature(, *(2|pri|sec|its-90|ipts-68|sbe ?\d+))*$": "sea_water_temperature",
    r"potential temperature(,|$)": "sea_water_potential_temperature",
    r"conservative temperature(,|$)": "sea_water_conservative_temperature",
    r"salinity(, *(practical|2|pri|sec|pss-78))*$": "sea_water_practical_salinity",
    r"absolute salinity(,|$)": "sea_water_absolute_salinity",
    r"pressure(,|$)": "sea_water_pressure",
    r"depth(, *(salt|fresh) water)?$": "depth",
    r"conductivity(, *(2|pri|sec))?$": "sea_water_electrical_conductivity",
}
# The lines that may give the time, best first.
_CLOCKS = (r"\* *NMEA UTC", r"# *start_time", r"\* *System UTC", r"\* *System UpLoad Time")


class _Column(NamedTuple):
    name: str
    quantity: str = ""
    units: str = ""


def matches(lines: list[str]) -> bool:
    """The maker's name comes first. Without it, the list of columns or of bottles tells."""
    start = next((line for line in lines[:20] if line.strip()), "")
    head = lines[:MAX_HEADER_LINES]
    return (
        bool(re.match(r"\* *Sea-?Bird", start, re.I))
        or any(re.match(r"# *nquan *=", line) or _BOTTLE.fullmatch(line) for line in head)
        or (any(map(_COLUMN.match, head)) and any(map(_END.match, head)))
    )


def read(file: TextFile) -> Iterator[Contents]:
    """Read scans, bottles, or a plain table under a Sea-Bird header."""
    source, lines = file.source, file.lines
    end = next((index for index, line in enumerate(lines) if _END.match(line)), None)
    headings = (i for i, line in enumerate(lines[:MAX_HEADER_LINES]) if _BOTTLE_HEADING.match(line))
    if (heading := next(headings, None)) is not None:
        yield _bottles(source, lines, heading)
    elif end is None:
        raise damaged(source, "its Sea-Bird header has no *END* line")
    elif columns := _columns(lines[:end]):
        yield _scans(source, lines, end, columns)
    elif all(line.strip()[:1] in "*#@" for line in lines):
        raise NoCast(f"{source} is the header of a raw Sea-Bird file. Give the .cnv file.")
    else:
        station = _station(lines[:end])
        for table in delimited.read(replace(file, lines=[""] * (end + 1) + lines[end + 1 :])):
            yield replace(table, format=_FORMAT, station=station, bottle_scans=True)


def _columns(header: list[str]) -> list[_Column]:
    columns = []
    for match in filter(None, map(_COLUMN.match, header)):
        quantity, _, rest = match[2].partition("[")
        columns.append(_Column(match[1].strip(), quantity.strip(), rest.partition("]")[0].strip()))
    if columns:
        return columns
    # Each of Fathom's steps may list the columns anew, and the last list is the file's.
    last_list = "\n".join(header).rpartition("<Columns>")[2]
    return [_Column(*map(str.strip, parts)) for parts in _FATHOM_COLUMN.findall(last_list)]


def _scans(source: str, lines: list[str], end: int, columns: list[_Column]) -> Contents:
    header = lines[:end]
    rows = [(number, line) for number, line in enumerate(lines[end + 1 :], end + 2) if line.strip()]
    while rows and not any(re.match(r"[-+.]*\d|nan", cell, re.I) for cell in rows[0][1].split()):
        del rows[0]  # This is a line of headings.
    promised = _setting(header, "nvalues")
    if not rows and promised != "0":
        raise damaged(source, "it has a header but no scans")
    contents = _contents(source, header, columns, _numbers(source, rows, len(columns)))
    interval = re.fullmatch(r"seconds: *(\d{1,9}\.?\d*)", _setting(header, "interval"))
    if interval and not any(column.name.startswith("time") for column in columns):
        elapsed = float(interval[1]) * np.arange(len(rows))
        contents.variables["timeS"] = InMemory(("row",), elapsed, units="seconds")
    if re.fullmatch("[0-9]{1,12}", promised) and int(promised) > len(rows):
        contents.notes.append(
            f"{source}: holds {len(rows):,} of the {int(promised):,} scans that its header "
            "states; it was trimmed or cut short"
        )
    return contents


def _bottles(source: str, lines: list[str], heading: int) -> Contents:
    """Each bottle has a line of means, and below it lines of other statistics."""
    text = _BOTTLE_HEADING.sub(r"\1", lines[heading]).rstrip()
    names = [cell.strip() for cell in _fields(text)]  # A long name touches its neighbour.
    if len(text) % FIELD_WIDTH or any(" " in name for name in names):
        names = [name[:MAX_HEADING] for name in text.split()]
    rows, dates = [], []
    for number, line in enumerate(lines[heading + 1 :], heading + 2):
        if match := _BOTTLE.fullmatch(line):
            bottle, date, means = match.groups()
            rows.append((number, bottle.rjust(FIELD_WIDTH) + means.rstrip()))
            clock = "".join(lines[number : number + 1]).split()[:1]  # It starts the next line.
            dates.append(" ".join([date, *clock]))
        elif not _OTHER_STATISTIC.fullmatch(line.rstrip()):
            raise damaged(source, f"line {number} holds no statistics of a bottle")
    columns = [_Column(name) for name in ("Bottle", *names)]
    data = _numbers(source, rows, len(columns))
    return _contents(source, lines[:heading], columns, data, *dates[:1])


def _contents(
    source: str, header: list[str], columns: list[_Column], data: Floats, date: str = ""
) -> Contents:
    in_xml = re.search(r"<BadFlag>([^<]*)<", "\n".join(header))
    try:
        bad_value = float(_setting(header, "bad_flag") or (in_xml[1] if in_xml else BAD_VALUE))
    except ValueError:
        raise damaged(source, "its bad_flag is no number") from None
    data[data == bad_value] = BAD_VALUE
    # Where a name is repeated, the later column was derived from corrected data.
    variables: dict[str, Variable] = {
        column.name: InMemory(("row",), values, **_attributes(column))
        for column, values in zip(columns, data.T, strict=True)
    }
    station = _station(header, date)
    contents = Contents(
        source, _FORMAT, variables, station=station, station_columns=(), bottle_scans=True
    )
    return contents.define(_STANDARD_NAMES, {column.name: column.quantity for column in columns})


def _setting(header: list[str], key: str) -> str:
    pattern = re.compile(rf"# *{key} *=(.*)")
    return next((match[1].strip() for line in header if (match := pattern.match(line))), "")


def _attributes(column: _Column) -> dict[str, str]:
    attrs = {"long_name": column.quantity} | ({"units": column.units} if column.units else {})
    by_name = units_by_name(column.name)
    # Old files keep the temperature scale out of the unit.
    return attrs | by_name if not column.units or "68" in by_name.get("units", "") else attrs


def _fields(line: str) -> list[str]:
    return [line[start : start + FIELD_WIDTH] for start in range(0, len(line), FIELD_WIDTH)]


def _numbers(source: str, rows: list[tuple[int, str]], width: int) -> Floats:
    data = np.empty((len(rows), width))
    for place, (number, line) in enumerate(rows):
        cells = line.split()
        if len(cells) != width and len(line.rstrip()) == width * FIELD_WIDTH:
            cells = _fields(line.rstrip())  # A wide number touches its neighbour.
        try:
            data[place] = cells if len(cells) == width else []
        except ValueError:
            raise damaged(source, f"line {number} does not hold {width} numbers") from None
    return data


def _station(header: list[str], *dates: str) -> Station:
    """The ship's navigation (NMEA) goes before what the operator typed."""
    typed = [line for line in header if line.startswith("*")]
    station = preamble.station(sorted(typed, key=lambda line: "NMEA" not in line))
    stated = [
        line.partition("=")[2].partition("[")[0]
        for clock in _CLOCKS
        for line in header
        if re.match(clock, line)
    ]
    times = map(moment, [*stated, *dates])
    return replace(station, time=next((time for time in times if time > FIRST_CTD), NO_TIME))
