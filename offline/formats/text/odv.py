"""The spreadsheets of Ocean Data View, and SeaDataNet's form of them."""

import re
from collections.abc import Iterator
from dataclasses import replace

from ..contents import Contents
from . import delimited
from .file import TextFile
from .notation import heads_dates

_MAPPING = re.compile(r"SDN:LOCAL:([^<]{1,200})</subject>\s*<object>SDN:P01\d?:\d*:(\w+)")
# SeaDataNet's codes for parameters (NERC P01), by their first letters.
_STANDARD_NAMES = {
    "TEMP(PR|ST|C[CU]|[PS][69]|ET|MC|BT)": "sea_water_temperature",
    "POTM": "sea_water_potential_temperature",
    "PSAL|PSLT": "sea_water_practical_salinity",
    "PRES(PR|PS)|PREX": "sea_water_pressure",
    "ADEPZZ|DEPHPR": "depth",
}


def matches(lines: list[str]) -> bool:
    """The first three columns are fixed."""
    header = next((line for line in lines if line.strip() and not line.startswith("//")), "")
    return bool(re.match(r"Cruise[\t;]Station[\t;]Type[\t;]", header))


def read(file: TextFile) -> Iterator[Contents]:
    """Read a spreadsheet. A station lasts until its cruise, name, date or position changes."""
    mapped = dict(_MAPPING.findall("".join(line for line in file.lines if line.startswith("//"))))
    for table in delimited.read(file):
        names = list(table.variables)
        table.define(_STANDARD_NAMES, {n: mapped.get(n.split("[")[0].strip(), "") for n in names})
        place = [name for name in names if file.vocabulary.role(name) in ("latitude", "longitude")]
        columns = (*names[:2], *place, *filter(heads_dates, names))
        yield replace(table, format="ODV", station_columns=columns)
