"""Tables of samples as people save them: CSV, and text with tabs, semicolons or spaces."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from ddmix.errors import InputError

from ...formats.text import notation
from ...formats.text.layout import COMMENT, MAX_HEADING, Layout, find_layout, split
from ...formats.text.preamble import label_from
from ...hydrography import Overrides
from ...roles.casts.grouping import names_a_cast, squeeze
from ...roles.casts.samples import Floats, Label, NoCast, Samples
from ...roles.flags import is_flag
from ...roles.names import role_of, split_heading
from ...roles.units import parse_unit

_SUMMARY = re.compile(r"\W*(grand |sub)?(totals?|sum|mean|average|end_data)\W*", re.I)
_DATE = re.compile(r"(date|datum|time|timestamp|datetime|yyyymmdd\w*|mondayyr|hhmm(ss)?)(utc|gmt)?")
_REST_OF_ANGLE = re.compile(r"(lat|lon)\w*?(min|sec|hem|dir|ns|ew)\w*|ns|ew|hem\w*")
_UNITS_BY_NAME = {
    r"(t|potemp)\w{0,2}68c?": "IPTS-68",
    r"(t|potemp)\w{0,2}68f": "IPTS-68 degF",
    r"(t|potemp)\w{0,2}90c": "degC",
    r"(t|potemp)\w{0,2}90f": "degF",
    r"pr[ds]m": "dbar",
    r"pr[ds]?e": "psi",
    r"dep[sf]f": "ft",
    r"c(ond)?[01]s/m": "S/m",
    r"c(ond)?[01]ms/cm": "mS/cm",
    r"c(ond)?[01]us/cm": "uS/cm",
    r"(sci_water|m)_pressure": "bar",
    r"sci_water_cond": "S/m",
}


def units_by_name(name: str) -> dict[str, str]:
    """The units that one of Sea-Bird's or Slocum's names implies, as attributes."""
    if name != "pre":
        for pattern, units in _UNITS_BY_NAME.items():
            if re.fullmatch(pattern, name, re.I):
                return {"units": units}
    return {}


def read_csv(source: str, lines: list[str], overrides: Overrides) -> Iterator[Samples]:
    """Read a table. Where its header is repeated, another cast starts, with its own title rows."""
    try:
        layout = find_layout(lines, overrides)
        if layout is None:
            raise NoCast(
                f"{source} holds no table of numbers, and is no Sea-Bird, WHP-Exchange or ITP "
                "file. Give a table with columns of pressure or depth, temperature and salinity."
            )
        header = lines[layout.header] if not layout.names[0].isdigit() else None
        headers = [layout.header]
        headers += [i for i in range(layout.header + 1, len(lines)) if lines[i] == header]
        titles = [0, *(_title_start(lines, a, b, layout) for a, b in pairwise(headers)), len(lines)]
        for (start, stop), index in zip(pairwise(titles), headers, strict=True):
            table = Table(source, lines, replace(layout, header=index), stop, overrides)
            yield table.samples("CSV", label_from(lines[start : max(index, 0)]))
    except csv.Error as error:
        raise InputError(f"{source} is no readable table ({error}). Check its quotes.") from error


def _title_start(lines: list[str], previous: int, header: int, layout: Layout) -> int:
    """The line after the last row of numbers above a repeated header."""
    for index in range(header - 1, previous, -1):
        row = next(split([lines[index]], layout.separator), [])
        if sum(map(notation.is_number, row)) >= 3 and not lines[index].lstrip().startswith(COMMENT):
            return index + 1
    return header


@dataclass
class Table:
    """The rows of ``lines`` between a header and ``stop``."""

    source: str
    lines: Sequence[str]
    layout: Layout
    stop: int
    overrides: Overrides
    strict: bool = False  # whether a short row means a damaged file
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.names = _distinct(self.layout.names)
        self.variables = {name: units_by_name(name) for name in self.names}
        for name in self.names:  # ERDDAP heads a column with CF's standard name
            if match := re.match(r"sea_water_\w*(temperature|salinity)\b", name):
                self.variables[name]["standard_name"] = match[0]
        self.line_numbers: list[int] = []
        self._rows_as_text = [self._pack(row) for row in self._rows()]
        self._cells = cache(self._column)
        self._numbers = cache(self._parse)

    def samples(self, format: str, label: Label) -> Samples:
        def dated(row: int) -> Label:
            return replace(label, time=self._time(row)) if np.isnat(label.time) else label

        return Samples(
            self.source,
            self.variables,
            lambda name: self._numbers(name)[0],
            format,
            len(self.line_numbers),
            cache(self._text),
            dated if self.line_numbers else lambda row: label,
            dates=lambda: self._dates[0],
            remarks=self._remarks,
            notes=self.notes,
        )

    @staticmethod
    def _pack(row: list[str]) -> str:
        """One string a row takes a fifth of the memory of one a cell. Decoding left no NUL."""
        return "\0".join(row)

    def _column(self, name: str) -> list[str]:
        place = self.names.index(name)
        return [row.split("\0", place + 1)[place] for row in self._rows_as_text]

    def _text(self, name: str) -> pd.Categorical:
        """In all but flags, an empty cell repeats the one above."""
        codes, distinct = pd.factorize(np.array(self._column(name), dtype=object))
        tidy = pd.Categorical([" ".join(unicodedata.normalize("NFC", c).split()) for c in distinct])
        text = tidy.take(codes)
        if is_flag(name, {}):
            return text
        return text.take(np.maximum.accumulate(np.arange(len(text)) * (text != "")))

    def _parse(self, name: str) -> tuple[Floats, list[int]]:
        cells, angles = self._cells(name), role_of(name) in ("latitude", "longitude")
        for part in self.names[self.names.index(name) + 1 :] if angles else ():
            if not _REST_OF_ANGLE.fullmatch(squeeze(part)):
                break
            if re.search("(?i)min", part) and any("." in cell for cell in cells):
                break
            cells = [f"{a} {b}" for a, b in zip(cells, self._cells(part), strict=True)]
        return notation.numbers(cells, self._decimal_mark, angles)

    def _remarks(self, name: str) -> list[str]:
        values, rows = self._numbers(name)
        if not rows:
            return []
        example = f"{self._cells(name)[rows[0]][:40]!r} on line {self.line_numbers[rows[0]]}"
        for row in rows[:100]:
            if role_of(self._cells(name)[row][:MAX_HEADING]) not in (None, role_of(name)):
                raise InputError(
                    f"{self.source}: line {self.line_numbers[row]} starts a table with other "
                    "columns. Give each table as a file of its own."
                )
        if self.strict or len(rows) > np.isfinite(values).sum():
            raise InputError(
                f"{self.source}: column {name!r} holds text that is no number, such as {example}. "
                "Correct it, or name another column."
            )
        return [
            f"{self.source}: took {len(rows):,} unreadable cells of {name!r} as missing, "
            f"such as {example}"
        ]

    def _rows(self) -> Iterator[list[str]]:
        """The rows of data, each as wide as the header."""
        width = len(self.names)
        skipped: list[int] = []
        for number, row in self._numbered_rows():
            if not self.line_numbers and self._take_units(row):
                continue
            if len(row) != width:
                row = self._to_width(row, number)
            if row and not _SUMMARY.fullmatch(row[0]):
                self.line_numbers.append(number)
                yield row
            else:
                skipped.append(number)
        if skipped:
            self.notes.append(
                f"{self.source}: skipped {len(skipped):,} lines that are no full row of data, "
                f"the first being line {skipped[0]}"
            )

    def _numbered_rows(self) -> Iterator[tuple[int, list[str]]]:
        number = 0

        def uncommented() -> Iterator[str]:
            nonlocal number
            for number in range(self.layout.header + 2, self.stop + 1):
                line = self.lines[number - 1]
                if not self._is_comment(line):
                    yield line + "\n"
                elif number == self.layout.header + 2:
                    self._take_units(next(split([line.lstrip("#%*! ")], self.layout.separator), []))

        last = 0
        for row in split(uncommented(), self.layout.separator):
            if number - last > 20 and any(cell.count("\n") > 20 for cell in row):
                raise csv.Error(f"a quote after line {last} is not closed")
            last = number
            if any(map(str.strip, row)):
                yield number, row

    def _is_comment(self, line: str) -> bool:
        """A spreadsheet's #N/A and a station called #3 start like a comment, but are none."""
        if not line.lstrip().startswith(COMMENT) or re.match(r"#[A-Z/0]+[!?]?[,;\t]", line):
            return False
        row = next(split([line], self.layout.separator))
        is_row = len(row) == len(self.names) and sum(map(notation.is_number, row)) >= 3
        return not (is_row and names_a_cast(self.names[0]))

    def _to_width(self, row: list[str], number: int) -> list[str]:
        """Pad or trim a row. An empty result means that its cells cannot be placed."""
        width, spaces = len(self.names), self.layout.separator == " "
        if len(row) > width and not any(map(str.strip, row[width:])):
            return row[:width]
        if not any(self.layout.names[len(row) :]) and len(row) < width:
            return row + [""] * (width - len(row))
        if spaces and len(row) == width + 1:  # a date and a time under one heading
            row = re.sub(r"\0(?=\d\d?:\d\d)", " ", "\0".join(row), count=1).split("\0")
            if len(row) == width:
                return row
        if len(row) == width + 1 and row[0] == str(len(self.line_numbers) + 1) and spaces:
            return row[1:]  # R's row names
        has_data = sum(map(notation.is_number, row)) >= 2
        if self.strict or (len(row) > width and has_data):
            raise InputError(
                f"{self.source}: line {number} has {len(row)} values, but the header on line "
                f"{self.layout.header + 1} names {width}. The file is damaged, or a value holds "
                "the separator. Correct that line."
            )
        cut_off = number == len(self.lines)
        return [] if spaces or cut_off or not has_data else row + [""] * (width - len(row))

    def _take_units(self, row: list[str]) -> bool:
        """If this is a row of units, note them."""
        units = [notation.plain(cell).strip("()[]") for cell in row]
        if any(notation.is_number(unit) and unit not in ("1", "1e-3", "0.001") for unit in units):
            return False
        roles = {name: role_of(name) for name in self.names}
        pairs = [(name, unit) for name, unit in zip(self.names, units, strict=False) if unit]
        measured = [(unit, roles[name]) for name, unit in pairs if not notation.is_number(unit)]
        if not any(role and parse_unit(unit, role) for unit, role in measured):
            return False
        for name, unit in pairs:
            role = roles[name]
            in_heading = role and split_heading(name, role)[1]
            if not in_heading and "68" not in self.variables[name].get("units", ""):
                self.variables[name] = {"units": unit}
        return True

    @cached_property
    def _decimal_mark(self) -> str:
        step = max(1, len(self.line_numbers) // 100)
        places = [place for place, name in enumerate(self.names) if not _is_date(name)]
        rows = (row.split("\0") for row in self._rows_as_text[::step])
        mark = notation.decimal_mark(row[place] for row in rows for place in places)
        if mark == ",":
            self.notes.append("numbers: read with a decimal comma")
        return mark

    @cached_property
    def _dates(self) -> tuple[dict[str, pd.Categorical], bool | None]:
        columns = {name: self._text(name) for name in self.names if _is_date(name)}
        cells = (cell for column in columns.values() for cell in column.categories)
        return columns, notation.day_comes_first(cells)

    def _time(self, row: int) -> np.datetime64:
        columns, day_first = self._dates
        parts = sorted((column[row] for column in columns.values()), key=lambda part: ":" in part)
        text = " ".join(part for part in parts if len(part) == 8 or not _is_plain_number(part))
        if re.fullmatch(r"\d{8} (\d{3,4}|\d{6})", " ".join(parts)):  # 20240314 and 0930
            clocked = notation.moment(f"{parts[0]}T{parts[1].zfill(4)}")
            text = text if np.isnat(clocked) else str(clocked)
        time = notation.moment(text, day_first)
        if np.isnat(time) and (
            re.search(r"\d[/.-]\d+[/.-]\d", text) or any(map(_is_serial, parts))
        ):
            self.notes.append(
                f"{self.source}: dates left out, because they can be read in more than one way; "
                "write them as 2024-01-31"
            )
        return time


def _is_date(name: str) -> bool:
    return bool(_DATE.fullmatch(squeeze(re.split(r"[(\[]", name)[0])))


def _is_plain_number(text: str) -> bool:
    return bool(re.fullmatch(r"\d*\.?\d*", text))


def _is_serial(text: str) -> bool:
    return bool(re.fullmatch(r"[34]\d{4}(\.\d+)?", text))


def _distinct(names: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    distinct = []
    for place, name in enumerate(names, start=1):
        seen[name] += 1
        distinct.append(name if name and seen[name] == 1 else f"{name} column {place}".strip())
    return distinct
