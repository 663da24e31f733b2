"""WHP-Exchange files of a CTD (_ct1.csv) or of bottles (_hy1.csv), as CCHDO specifies them."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..contents import Contents, Station, damaged
from . import delimited
from .file import TextFile
from .header import MAX_HEADER_LINES, Header, split
from .notation import moment, numbers
from .table import read_table

_FORMAT = "WHP-Exchange"
_NO_END = "it stops before the END_DATA line of a WHP-Exchange file"
_STANDARD_NAMES = {
    "CTDPRS$": "sea_water_pressure",
    "CTDTMP$": "sea_water_temperature",
    "CTDSAL$": "sea_water_practical_salinity",
}


def matches(lines: list[str]) -> bool:
    """A CTD file counts its header lines, and a bottle file starts with BOTTLE and a date."""
    return _is_ctd(lines) or bool(re.match(r'\W*BOTTLE"?[,;\t]"?\d{8}', lines[0]))


def read(file: TextFile) -> Iterator[Contents]:
    """Read a file, or each of several CTD files that were joined end to end."""
    for table in _ctd_casts(file) if _is_ctd(file.lines) else _bottles(file):
        yield table.define(_STANDARD_NAMES)


def _is_ctd(lines: list[str]) -> bool:
    return any(re.match(r'[\s"]*NUMBER_HEADERS\s*=', line) for line in lines[:MAX_HEADER_LINES])


def _is_end(line: str) -> bool:
    return line.lstrip(' ",;\t').startswith("END_DATA")


def _bottles(file: TextFile) -> Iterator[Contents]:
    ends = [index for index, line in enumerate(file.lines) if _is_end(line)]
    if not ends:
        raise damaged(file.source, _NO_END)
    for table in delimited.read(replace(file, lines=[*file.lines[: ends[-1]], ""])):
        yield replace(table, format=_FORMAT, bottles=True)


def _ctd_casts(file: TextFile) -> Iterator[Contents]:
    lines = file.lines
    starts = [i for i, line in enumerate(lines) if line.lstrip(' "').startswith("NUMBER_HEADERS")]
    for start, limit in zip(starts, [*starts[1:], len(lines)], strict=False):
        end = next((i for i in range(start, limit) if _is_end(lines[i])), None)
        if end is None:
            raise damaged(file.source, _NO_END)
        table_lines = (i for i in range(start, end) if re.match(r"[^=#]*$", lines[i]))
        line = next((i for i in table_lines if "CTD" in lines[i].upper()), None)
        if line is None:
            raise damaged(file.source, "it has no line of column names such as CTDPRS")
        separator = max(",;\t", key=lines[line].count)
        header = Header(line, separator, next(split([lines[line]], separator)))
        station = _station(lines[start:line])
        yield read_table(file, header, end, format=_FORMAT, station=station, strict=True)


def _station(lines: list[str]) -> Station:
    pairs = (line.partition("=") for line in lines if not line.startswith("#"))
    stated = {key.strip(' "').upper(): value.strip(' ,;\t"') for key, _, value in pairs}
    parts = {"": "EXPOCODE", "station": "STNNBR", "cast": "CASTNO"}
    name = " ".join(f"{word} {stated[key]}" for word, key in parts.items() if stated.get(key))
    position = [stated.get(key, "") for key in ("LATITUDE", "LONGITUDE")]
    latitude, longitude = numbers(position, ".", angles=True).values.tolist()
    date, clock = stated.get("DATE", ""), stated.get("TIME", "").zfill(4)
    time = moment(f"{date} {clock[:2]}:{clock[2:]}")
    return Station(name.strip(), latitude, longitude, moment(date) if np.isnat(time) else time)
