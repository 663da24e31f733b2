"""Tables whose header says more than a plain one's: ODV's, WOD's and Slocum gliders'."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise, zip_longest

from ...formats.text.decoding import damaged
from ...formats.text.layout import Layout
from ...formats.text.notation import moment
from ...formats.text.preamble import label_from
from ...hydrography import Overrides
from ...roles.casts.grouping import numbered, repeats
from ...roles.casts.samples import Samples
from ...roles.names import role_of
from .delimited import Table, read_csv

_MAPPING = re.compile(r"SDN:LOCAL:([^<]{1,200})</subject>\s*<object>SDN:P01\d?:\d*:(\w+)")
# SeaDataNet's codes for parameters (NERC P01), by their first letters.
_STANDARD_NAMES = {
    "TEMP(PR|ST|C[CU]|[PS][69]|ET|MC|BT)": "sea_water_temperature",
    "POTM": "sea_water_potential_temperature",
    "PSAL|PSLT": "sea_water_practical_salinity",
    "PRES(PR|PS)|PREX": "sea_water_pressure",
    "ADEPZZ|DEPHPR": "depth",
}


def is_odv(lines: list[str]) -> bool:
    header = next((line for line in lines if line.strip() and not line.startswith("//")), "")
    return bool(re.match(r"Cruise[\t;]Station[\t;]Type[\t;]", header))


def read_odv(source: str, lines: list[str], overrides: Overrides) -> Iterator[Samples]:
    """A station lasts until its cruise, name, date or position changes."""
    mapped = dict(_MAPPING.findall("".join(line for line in lines if line.startswith("//"))))
    for samples in read_csv(source, lines, overrides):
        variables = samples.variables
        samples.define(
            _STANDARD_NAMES, {n: mapped.get(n.split("[")[0].strip(), "") for n in variables}
        )
        place = [name for name in variables if role_of(name) in ("latitude", "longitude")]
        keys = [samples.text(name) for name in [*variables][:2] + place]
        keys = [key for key in [*keys, *samples.dates().values()] if repeats(key)]
        casts = numbered(keys) if keys and samples.size else None
        yield replace(samples, format="ODV", casts=casts)


def is_wod(lines: list[str]) -> bool:
    return any(re.match("CAST +,.*WOD Unique Cast", line) for line in lines[:5])


def read_wod(source: str, lines: list[str], overrides: Overrides) -> Iterator[Samples]:
    """The World Ocean Database's CSV. Each cast has its own columns, each followed by two flags."""
    starts = [index for index, line in enumerate(lines) if re.match("CAST +,", line)]
    for start, stop in pairwise([*starts, len(lines)]):
        rows = [[cell.strip() for cell in line.split(",")] for line in lines[start:stop]]
        keys = [row[0] for row in rows]
        if not {"VARIABLES", "END OF VARIABLES SECTION"} <= set(keys):
            raise damaged(source, f"the cast on line {start + 1} has no whole table")
        header, end = keys.index("VARIABLES"), keys.index("END OF VARIABLES SECTION")
        about = defaultdict(str, {row[0]: row[2] for row in rows[:header] if len(row) > 2})
        label = replace(
            label_from([f"{key}: {about[key]}" for key in ("Latitude", "Longitude")]),
            name=about["CAST"],
            time=moment("-".join(about[key] for key in ("Year", "Month", "Day"))),
        )
        names, whole = rows[header], []
        for place in (place for place, name in enumerate(names) if name == "F"):
            names[place] = f"{names[place - 1]} WODflag"
        for index, row in enumerate(rows[header:end], start + header):
            if row[0] == "Prof-Flag":  # where it is not 0, it holds at every level
                whole, lines[index] = ["", *(cell.strip("0") for cell in row[1:])], ""
            elif any(whole):
                lines[index] = ",".join(a or b for a, b in zip_longest(whole, row, fillvalue=""))
        layout = Layout(start + header, ",", names)
        yield Table(source, lines, layout, start + end, overrides).samples("WOD", label)


def is_slocum(lines: list[str]) -> bool:
    return lines[0].startswith("dbd_label:")


def read_slocum(source: str, lines: list[str], overrides: Overrides) -> Iterator[Samples]:
    """Under the names and the units, a third row gives each column's size in bytes."""
    sizes = next(
        (i for i, line in enumerate(lines) if re.fullmatch(r"([1248] +)+[1248]?", line)), 0
    )
    for samples in read_csv(source, [*lines[:sizes], "", *lines[sizes + 1 :]], overrides):
        yield replace(samples, format="Slocum")
