"""WHP-Exchange files of a CTD (_ct1.csv) or of bottles (_hy1.csv), as CCHDO specifies them."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...formats.text.decoding import damaged
from ...formats.text.layout import Layout, split
from ...formats.text.notation import moment, numbers
from ...hydrography import Overrides, plausible
from ...roles.casts.samples import Label, Samples
from .delimited import Table, read_csv

_NO_END = "it stops before the END_DATA line of a WHP-Exchange file"
_STANDARD_NAMES = {
    "CTDPRS$": "sea_water_pressure",
    "CTDTMP$": "sea_water_temperature",
    "CTDSAL$": "sea_water_practical_salinity",
}


def is_exchange(lines: list[str]) -> bool:
    return any(re.match(r'[\s"]*NUMBER_HEADERS\s*=', line) for line in lines[:2000])


def is_bottle_exchange(lines: list[str]) -> bool:
    return bool(re.match(r'\W*BOTTLE"?[,;\t]"?\d{8}', lines[0]))


def read_bottle_exchange(source: str, lines: list[str], overrides: Overrides) -> Iterator[Samples]:
    ends = [index for index, line in enumerate(lines) if _is_end(line)]
    if not ends:
        raise damaged(source, _NO_END)
    for samples in read_csv(source, [*lines[: ends[-1]], ""], overrides):
        yield replace(samples, format="WHP-Exchange", bottles=True).define(_STANDARD_NAMES)


def read_exchange(source: str, lines: list[str], overrides: Overrides) -> Iterator[Samples]:
    """Read a cast, or each of several whose files were joined end to end."""
    starts = [i for i, line in enumerate(lines) if line.lstrip(' "').startswith("NUMBER_HEADERS")]
    for start, limit in zip(starts, [*starts[1:], len(lines)], strict=True):
        rest = range(start, limit)
        end = next((i for i in rest if _is_end(lines[i])), None)
        if end is None:
            raise damaged(source, _NO_END)
        table_lines = (i for i in range(start, end) if re.match(r"[^=#]*$", lines[i]))
        header = next((i for i in table_lines if "CTD" in lines[i].upper()), None)
        if header is None:
            raise damaged(source, "it has no line of column names such as CTDPRS")
        separator = max(",;\t", key=lines[header].count)
        names = [name.strip() for name in next(split([lines[header]], separator))]
        table = Table(source, lines, Layout(header, separator, names), end, overrides, strict=True)
        yield table.samples("WHP-Exchange", _label(lines[start:header])).define(_STANDARD_NAMES)


def _is_end(line: str) -> bool:
    return line.lstrip(' ",;\t').startswith("END_DATA")


def _label(lines: list[str]) -> Label:
    pairs = (line.partition("=") for line in lines if not line.startswith("#"))
    header = {key.strip(' "').upper(): value.strip(' ,;\t"') for key, _, value in pairs}
    parts = {"": "EXPOCODE", "station": "STNNBR", "cast": "CASTNO"}
    name = " ".join(f"{word} {header[key]}" for word, key in parts.items() if header.get(key))
    position = []
    for role in ("latitude", "longitude"):
        value = numbers([header.get(role.upper(), "")], ".", angles=True)[0][0]
        position.append(float(value) if plausible(value, role) else np.nan)
    date, clock = header.get("DATE", ""), header.get("TIME", "").zfill(4)
    time = moment(f"{date} {clock[:2]}:{clock[2:]}")
    return Label(name.strip(), position[0], position[1], moment(date) if np.isnat(time) else time)
