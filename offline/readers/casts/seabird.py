"""Sea-Bird's converted files: scans (.cnv, .ros) and summaries of bottles (.btl)."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...formats.text.decoding import damaged
from ...formats.text.notation import moment
from ...formats.text.preamble import label_from
from ...hydrography import Overrides
from ...roles.casts.samples import NO_TIME, Floats, Label, NoCast, Samples, as_text
from ...roles.flags import SEABIRD_BAD
from .delimited import read_csv, units_by_name

FIELD_WIDTH = 11
FIRST_CTD = np.datetime64("1960")  # an earlier date is a clock that was never set

_COLUMN = re.compile(r"#\s*name\s+\d+\s*=([^:]{1,99}):(.{0,200})")
_END = re.compile(r"\s*\*END\*")
_BOTTLE_HEADING = re.compile(r"\s*Bottle(?:\s+Bottle)?\s+Date(.*)")
_BOTTLE = re.compile(r"\s*(\d+)\s+(?:\S+\s+)?([A-Za-z]{3} +\d+ +\d{4})(.*)\(avg\)\s*")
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
_CLOCKS = (r"\* *NMEA UTC", r"# *start_time", r"\* *System UTC", r"\* *System UpLoad Time")


def is_seabird(lines: list[str]) -> bool:
    start = [line for line in lines[:20] if line.strip()]
    if start and re.match(r"\* *Sea-?Bird", start[0], re.I):
        return True
    head = lines[:2000]
    return any(re.match(r"# *nquan *=", line) or _BOTTLE.fullmatch(line) for line in head) or (
        any(map(_COLUMN.match, head)) and any(map(_END.match, head))
    )


def read_seabird(source: str, lines: list[str], overrides: Overrides) -> Iterator[Samples]:
    body = next((i for i, line in enumerate(lines) if line.strip()[:1] not in "*#@"), len(lines))
    end = next((index for index, line in enumerate(lines) if _END.match(line)), None)
    heading = next((i for i, line in enumerate(lines[:2000]) if _BOTTLE_HEADING.match(line)), None)
    if heading is not None:
        yield _bottles(source, lines, heading)
    elif end is None:
        raise damaged(source, "its Sea-Bird header has no *END* line")
    elif any(map(_COLUMN.match, lines[:end])):
        yield _scans(source, lines, end)
    elif body == len(lines):
        raise NoCast(f"{source} is the header of a raw Sea-Bird file. Give the .cnv file.")
    else:  # a table with headings of its own
        label = _label(lines[:end])
        for samples in read_csv(source, [""] * (end + 1) + lines[end + 1 :], overrides):
            yield replace(samples, format="Sea-Bird", label=lambda row: label)


def _scans(source: str, lines: list[str], end: int) -> Samples:
    header = lines[:end]
    columns = [(m[1].strip(), m[2].strip()) for line in header if (m := _COLUMN.match(line))]
    rows = [(number, line) for number, line in enumerate(lines[end + 1 :], end + 2) if line.strip()]
    while rows and not any(re.match(r"[-+.]*\d|nan", cell, re.I) for cell in rows[0][1].split()):
        del rows[0]  # headings
    promised = _setting(header, "nvalues")
    if not rows and promised != "0":
        raise damaged(source, "it has a header but no scans")
    samples = _samples(source, header, columns, _numbers(source, rows, len(columns)))
    if re.fullmatch("[0-9]{1,12}", promised) and int(promised) > len(rows):
        samples.notes.append(
            f"{source}: holds {len(rows):,} of the {int(promised):,} scans that its header "
            "states; it was trimmed or cut short"
        )
    return samples


def _bottles(source: str, lines: list[str], heading: int) -> Samples:
    """Each bottle has a line of means, and below it lines of other statistics."""
    text = _BOTTLE_HEADING.sub(r"\1", lines[heading]).rstrip()
    names = [cell.strip() for cell in _fields(text)]  # a long name touches its neighbour
    if len(text) % FIELD_WIDTH or any(" " in name for name in names):
        names = [name[:99] for name in text.split()]
    rows, dates = [], []
    for number, line in enumerate(lines[heading + 1 :], heading + 2):
        if match := _BOTTLE.fullmatch(line):
            rows.append((number, match[1].rjust(FIELD_WIDTH) + match[3].rstrip()))
            dates.append(" ".join([match[2], *"".join(lines[number : number + 1]).split()[:1]]))
        elif not re.fullmatch(
            r"\s*(Position.*|\d\d:\d\d:\d\d)?|.*\((sdev|min|max)\)", line.rstrip()
        ):
            raise damaged(source, f"line {number} holds no statistics of a bottle")
    columns = [(name, "") for name in ("Bottle", *names)]
    return _samples(
        source, lines[:heading], columns, _numbers(source, rows, len(columns)), *dates[:1]
    )


def _samples(
    source: str, header: list[str], columns: list[tuple[str, str]], data: Floats, date: str = ""
) -> Samples:
    try:
        data[data == float(_setting(header, "bad_flag") or SEABIRD_BAD)] = SEABIRD_BAD
    except ValueError:
        raise damaged(source, "its bad_flag is no number") from None
    # Where a name is repeated, the later column was derived from corrected data.
    values = {name: column for (name, _), column in zip(columns, data.T, strict=True)}
    label = _label(header, date)
    return Samples(
        source,
        {name: _attributes(name, description) for name, description in columns},
        values.__getitem__,
        "Sea-Bird",
        len(data),
        lambda name: as_text(values[name]),
        lambda row: label,
        casts=np.zeros(len(data), dtype=np.intp),
    ).define(_STANDARD_NAMES, {name: text.partition("[")[0].strip() for name, text in columns})


def _setting(header: list[str], key: str) -> str:
    pattern = re.compile(rf"# *{key} *=(.*)")
    return next((match[1].strip() for line in header if (match := pattern.match(line))), "")


def _attributes(name: str, description: str) -> dict[str, str]:
    quantity, _, rest = description.partition("[")
    attributes = {"long_name": quantity.strip()}
    if units := rest.partition("]")[0].strip():
        attributes["units"] = units
    by_name = units_by_name(name)
    if not units or "68" in by_name.get("units", ""):  # old files keep the scale out of the unit
        attributes |= by_name
    return attributes


def _fields(line: str) -> list[str]:
    return [line[start : start + FIELD_WIDTH] for start in range(0, len(line), FIELD_WIDTH)]


def _numbers(source: str, rows: list[tuple[int, str]], width: int) -> Floats:
    data = np.empty((len(rows), width))
    for place, (number, line) in enumerate(rows):
        cells = line.split()
        if len(cells) != width and len(line.rstrip()) == width * FIELD_WIDTH:
            cells = _fields(line.rstrip())  # a wide number touches its neighbour
        try:
            data[place] = cells if len(cells) == width else []
        except ValueError:
            raise damaged(source, f"line {number} does not hold {width} numbers") from None
    return data


def _label(header: list[str], *dates: str) -> Label:
    typed = [line for line in header if line.startswith("*")]
    label = label_from(sorted(typed, key=lambda line: "NMEA" not in line))
    stated = [
        line.partition("=")[2].partition("[")[0]
        for clock in _CLOCKS
        for line in header
        if re.match(clock, line)
    ]
    times = map(moment, [*stated, *dates])
    return replace(label, time=next((time for time in times if time > FIRST_CTD), NO_TIME))
