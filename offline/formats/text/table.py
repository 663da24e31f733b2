"""The rows of text under a header, as variables. Most text formats are read with this."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from ddmix.errors import InputError

from ..contents import Contents, Floats, Station, Text, Variable
from . import notation
from .file import TextFile
from .header import COMMENT, MAX_HEADING, Header, split

NUMBERS_IN_A_ROW = 3  # A row of data has at least a level, a temperature and a salinity.

_LONGEST_QUOTE = 20  # lines. A quoted cell that runs on for more has lost its closing quote.
_ROWS_FOR_DECIMAL_MARK = 100
_CELLS_FOR_HEADINGS = 100  # This many unreadable cells are checked for the header of another table.
_CELL_END = "\0"  # Decoding has removed this character from the text.
_SUMMARY = re.compile(r"\W*(grand |sub)?(totals?|sum|mean|average|end_data)\W*", re.I)
_REST_OF_ANGLE = re.compile(r"(lat|lon)\w*?(min|sec|hem|dir|ns|ew)\w*|ns|ew|hem\w*")
_NUMBERS_THAT_ARE_UNITS = ("1", "1e-3", "0.001")

# Sea-Bird's and Slocum's names imply their units, also in tables that were made from their files.
_UNITS_BY_NAME = {
    r"(t|potemp)\w{0,2}68c?": "IPTS-68",
    r"(t|potemp)\w{0,2}68f": "IPTS-68 degF",
    r"(t|potemp)\w{0,2}90c": "degC",
    r"(t|potemp)\w{0,2}90f": "degF",
    r"pr[ds]m": "dbar",
    r"(?-i:(?!pre$))pr[ds]?e": "psi",  # In lower case, "pre" is short for pressure.
    r"dep[sf]f": "ft",
    r"c(ond)?[01]s/m": "S/m",
    r"c(ond)?[01]ms/cm": "mS/cm",
    r"c(ond)?[01]us/cm": "uS/cm",
    r"(?-i:[Tt]imeS)": "seconds",
    r"(?-i:[Tt]imeM)": "minutes",
    r"(?-i:[Tt]imeH)": "hours",
    r"(?-i:[Tt]imeJ(V2)?)": "days",
    r"(sci_water|m)_pressure": "bar",
    r"sci_water_cond": "S/m",
    r"(sci_)?m_present_time": "seconds since 1970-01-01",
}


def units_by_name(name: str) -> dict[str, str]:
    """Return the units that one of Sea-Bird's or Slocum's names implies, as attributes."""
    for pattern, units in _UNITS_BY_NAME.items():
        if re.fullmatch(pattern, name, re.I):
            return {"units": units}
    return {}


def read_table(
    file: TextFile,
    header: Header,
    stop: int,
    *,
    format: str,
    station: Station,
    strict: bool = False,
) -> Contents:
    """Return the columns of a table.

    Parameters
    ----------
    file
        The file that holds it.
    header
        The line that names the columns. A row of units may follow it.
    stop
        The index of the first line after the table.
    format
        What the notes call the format.
    station
        What the lines above the table say of its casts.
    strict
        Whether a short row or a cell that is no number means that the file is damaged.
    """
    table = _Table(file, header, stop, strict)
    variables: dict[str, Variable] = {name: _Column(table, name) for name in table.names}
    return Contents(file.source, format, variables, notes=table.notes, station=station)


class _Table:
    """The cells of a table, as text."""

    def __init__(self, file: TextFile, header: Header, stop: int, strict: bool) -> None:
        self.file, self.header, self.stop, self.strict = file, header, stop, strict
        self.names = _distinct(header.names)
        self.attrs = {name: units_by_name(name) for name in self.names}
        self.notes: list[str] = []
        self.line_numbers: list[int] = []  # of each row, counted from 1
        # One string a row takes a fifth of the memory of one string a cell.
        self._joined_rows = [_CELL_END.join(row) for row in self._rows()]

    def cells(self, name: str) -> list[str]:
        place = self.names.index(name)
        return [row.split(_CELL_END, place + 1)[place] for row in self._joined_rows]

    @cached_property
    def decimal_mark(self) -> str:
        step = max(1, len(self.line_numbers) // _ROWS_FOR_DECIMAL_MARK)
        places = [place for place, name in enumerate(self.names) if not notation.heads_dates(name)]
        rows = (row.split(_CELL_END) for row in self._joined_rows[::step])
        mark = notation.decimal_mark(row[place] for row in rows for place in places)
        if mark == ",":
            self.notes.append("numbers: read with a decimal comma")
        return mark

    def _rows(self) -> Iterator[list[str]]:
        """The rows of data, each as wide as the header."""
        skipped: list[int] = []
        for number, row in self._numbered_rows():
            if not self.line_numbers and self._take_units(row):
                continue
            if len(row) != len(self.names):
                row = self._to_width(row, number)
            if row and not _SUMMARY.fullmatch(row[0]):
                self.line_numbers.append(number)
                yield row
            else:
                skipped.append(number)
        if skipped:
            self.notes.append(
                f"{self.file.source}: skipped {len(skipped):,} lines that are no full row of data, "
                f"the first being line {skipped[0]}"
            )

    def _numbered_rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row that is neither empty nor a comment, with the number of its last line."""
        number, first, separator = 0, self.header.line + 2, self.header.separator

        def uncommented() -> Iterator[str]:
            nonlocal number
            for number in range(first, self.stop + 1):
                line = self.file.lines[number - 1]
                if not self._is_comment(line):
                    yield line + "\n"
                elif number == first:
                    self._take_units(next(split([line.lstrip("#%*! ")], separator), []))

        last = 0
        try:
            for row in split(uncommented(), separator):
                is_long = number - last > _LONGEST_QUOTE
                if is_long and any(cell.count("\n") > _LONGEST_QUOTE for cell in row):
                    raise csv.Error(f"a quote after line {last} is not closed")
                last = number
                if any(map(str.strip, row)):
                    yield number, row
        except csv.Error as error:
            raise InputError(
                f"{self.file.source} is no readable table ({error}). Check its quotes."
            ) from error

    def _is_comment(self, line: str) -> bool:
        """A spreadsheet's #N/A and a station called #3 start like a comment, but are none."""
        if not line.lstrip().startswith(COMMENT) or re.match(r"#[A-Z/0]+[!?]?[,;\t]", line):
            return False
        row = next(split([line], self.header.separator))
        is_row = (
            len(row) == len(self.names) and sum(map(notation.is_number, row)) >= NUMBERS_IN_A_ROW
        )
        return not (is_row and self.file.vocabulary.names_a_cast(self.names[0]))

    def _to_width(self, row: list[str], number: int) -> list[str]:
        """Pad or trim a row. An empty result means that its cells cannot be placed."""
        width, spaced = len(self.names), self.header.separator == " "
        if len(row) > width and not any(map(str.strip, row[width:])):
            return row[:width]
        if len(row) < width and not any(self.header.names[len(row) :]):
            return row + [""] * (width - len(row))
        if spaced and len(row) == width + 1:
            # A date and a time of day may stand under one heading.
            joined = re.sub(rf"{_CELL_END}(?=\d\d?:\d\d)", " ", _CELL_END.join(row), count=1)
            if joined.count(_CELL_END) < width:
                return joined.split(_CELL_END)
            if row[0] == str(len(self.line_numbers) + 1):  # R numbers its rows, with no heading.
                return row[1:]
        has_data = sum(map(notation.is_number, row)) >= 2
        if self.strict or (len(row) > width and has_data):
            raise InputError(
                f"{self.file.source}: line {number} has {len(row)} values, but the header on line "
                f"{self.header.line + 1} names {width}. The file is damaged, or a value holds "
                "the separator. Correct that line."
            )
        cut_off = number == len(self.file.lines)
        return [] if spaced or cut_off or not has_data else row + [""] * (width - len(row))

    def _take_units(self, row: list[str]) -> bool:
        """If this is a row of units, note them."""
        vocabulary = self.file.vocabulary
        cells = [notation.plain(cell).strip("()[]") for cell in row]
        if any(notation.is_number(cell) and cell not in _NUMBERS_THAT_ARE_UNITS for cell in cells):
            return False
        units = {name: cell for name, cell in zip(self.names, cells, strict=False) if cell}
        if not any(
            (role := vocabulary.role(name)) and vocabulary.is_unit(unit, role)
            for name, unit in units.items()
            if not notation.is_number(unit)
        ):
            return False
        for name, unit in units.items():
            # Such a row leaves out the old temperature scale, and the start of a clock.
            name_says_more = re.search("68|since", self.attrs[name].get("units", ""))
            if not vocabulary.states_unit(name) and not name_says_more:
                self.attrs[name] = {"units": unit}
        return True


class _Column(Variable):
    """A column, which can be read as numbers or as text."""

    def __init__(self, table: _Table, name: str) -> None:
        super().__init__(("row",), (len(table.line_numbers),), np.dtype(float), table.attrs[name])
        self._table, self._name = table, name

    def read(self) -> Floats:
        return self._parsed.values

    def text(self) -> Text:
        codes, distinct = pd.factorize(np.array(self._table.cells(self._name), dtype=object))
        tidy = (" ".join(unicodedata.normalize("NFC", cell).split()) for cell in distinct)
        return Text.from_labels(tidy, codes)

    def remarks(self) -> list[str]:
        table, (values, rows) = self._table, self._parsed
        if not rows:
            return []
        source, role = table.file.source, table.file.vocabulary.role
        cells = table.cells(self._name)
        for row in rows[:_CELLS_FOR_HEADINGS]:
            if role(cells[row][:MAX_HEADING]) not in (None, role(self._name)):
                raise InputError(
                    f"{source}: line {table.line_numbers[row]} starts a table with other "
                    "columns. Give each table as a file of its own."
                )
        example = f"{cells[rows[0]][:40]!r} on line {table.line_numbers[rows[0]]}"
        if table.strict or len(rows) > np.isfinite(values).sum():
            raise InputError(
                f"{source}: column {self._name!r} holds text that is no number, such as {example}. "
                "Correct it, or name another column."
            )
        return [
            f"{source}: took {len(rows):,} unreadable cells of {self._name!r} as missing, "
            f"such as {example}"
        ]

    @cached_property
    def _parsed(self) -> notation.Numbers:
        table, cells = self._table, self._table.cells(self._name)
        is_angle = table.file.vocabulary.role(self._name) in ("latitude", "longitude")
        # Minutes, seconds and the hemisphere may follow in columns of their own.
        for part in table.names[table.names.index(self._name) + 1 :] if is_angle else ():
            role = table.file.vocabulary.role
            is_the_other = role(part) not in (None, role(self._name))
            if is_the_other or not _REST_OF_ANGLE.fullmatch(notation.squeeze(part)):
                break
            if re.search("(?i)min", part) and any("." in cell for cell in cells):
                break
            cells = [f"{a} {b}" for a, b in zip(cells, table.cells(part), strict=True)]
        return notation.numbers(cells, table.decimal_mark, is_angle)


def _distinct(names: list[str]) -> list[str]:
    """Add its place to a heading that is empty or repeated."""
    seen: Counter[str] = Counter()
    distinct = []
    for place, name in enumerate(names, start=1):
        seen[name] += 1
        distinct.append(name if name and seen[name] == 1 else f"{name} column {place}".strip())
    return distinct
