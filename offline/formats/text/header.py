"""Find the header of a table in a text file, and the character between its columns.

No library does this for files as instruments and people write them: with title rows, a row of
units, a header behind a comment mark, or names that hold spaces.
"""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from .file import TextFile, Vocabulary
from .notation import is_number, plain

SEPARATORS = ("\t", ";", ",", "|", " ")  # " " stands for any run of white space.
COMMENT = ("#", "%", "//", "*", "!", "```")
MAX_HEADER_LINES = 2000  # A header is looked for in this many lines.
MAX_COLUMNS = 2000
MAX_HEADING = 200  # characters. The patterns for names would take minutes over a whole line.

_LONGEST_NAME = 100  # characters. More are a sentence, whatever words it holds.
_MOST_NUMBERS_ABOVE = 100  # rows of numbers, such as calibrations, that may come before a header
_FURTHEST_DATA = 200  # lines from a header to its first row of numbers

# The three things that a table must give, and the roles that give each.
_NEEDS = {
    "temperature": "temperature",
    "salinity": "salinity",
    "conductivity": "salinity",
    "pressure": "vertical",
    "depth": "vertical",
}
_ALL_NEEDS = len(set(_NEEDS.values()))


@dataclass(frozen=True)
class Header:
    """The line that names a table's columns."""

    line: int  # its index, or that of the line before the first row if the table has none
    separator: str
    names: list[str]

    def __post_init__(self) -> None:
        self.names[:] = [name[:MAX_HEADING].strip() for name in self.names]


def split(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    """Yield the cells of each row. A quoted cell may hold the separator."""
    if separator == " ":
        return (_words(line) for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def find_header(file: TextFile) -> Header | None:
    """Return the line that names most of what is needed, and that comes last before the numbers."""
    lines = file.lines
    best, best_score, rows_of_numbers, fallback = None, 0, 0, None
    for index, line in enumerate(lines[:MAX_HEADER_LINES]):
        if separator := _separator_of_numbers(line):
            fallback = fallback or _unrecognised(lines, index, separator)
            rows_of_numbers += 1
            if best_score == _ALL_NEEDS or rows_of_numbers > _MOST_NUMBERS_ABOVE:
                break
            continue
        for header in _readings(index, line):
            score = _score(header.names, file.vocabulary)
            # A row of units or a remark under the header must not take its place.
            later = best is not None and best.line < index and _fits(header, lines)
            if score > best_score or (score == best_score > 0 and later):
                best, best_score = header, score
    if best and (_fits(best, lines) or not fallback):
        return best
    return best if best and best_score == _ALL_NEEDS and best.separator != " " else fallback


def _words(line: str) -> list[str]:
    if '"' not in line:
        return line.split()
    return [word.strip('"') for word in re.findall(r'"[^"]*"|\S+', line)]


def _readings(index: int, line: str) -> Iterator[Header]:
    """The line as a header, with each separator that it holds."""
    line = plain(line) if not line.isascii() and "\t" not in line else line
    line = re.sub(r"^ *(?:[#%*!]+|//) *(?:columns?\s*[:=])?", "", line, flags=re.I)
    for separator in SEPARATORS:
        if separator == " ":
            # Over spaced columns, names are words with their units, or phrases that are set apart
            # by wider spaces or by dashes. The reading with the fewest names goes first.
            options = [re.findall(r'"[^"]*"|[^\s(\[]+(?:\s*[(\[][^)\]]{0,99}[)\]])?', line)]
            options += [re.split(gap, line.strip()) for gap in (r"\s{2,}", " - ")]
            options.sort(key=lambda names: len(names) if len(names) >= _ALL_NEEDS else MAX_COLUMNS)
        else:
            options = [next(split([line], separator), [])] if separator in line else []
        for names in options:
            if 2 <= len(names) <= MAX_COLUMNS:
                yield Header(index, separator, [plain(name).strip('"') for name in names])


def _score(names: list[str], vocabulary: Vocabulary) -> int:
    """How many of the three needs the names meet."""
    worded = (name for name in names if len(name) < _LONGEST_NAME and not is_number(name))
    return len({_NEEDS.get(vocabulary.role(name) or "") for name in worded} - {None})


def _separator_of_numbers(line: str) -> str | None:
    """The separator with which a line is a row of data, if it is one."""
    if line.lstrip().startswith(COMMENT) or not re.search(r"\d", line):
        return None
    for separator in SEPARATORS:
        if separator in line:
            cells = next(split([line], separator), [])
            if len(cells) > MAX_COLUMNS:
                return None
            numbers = sum(map(is_number, cells))
            words = sum(bool(cell.strip()) for cell in cells) - numbers
            # A sentence may hold three numbers too, but it has more words than that.
            is_no_sentence = separator != " " or numbers > words
            if (numbers >= 2 and not words) or (numbers >= _ALL_NEEDS and is_no_sentence):
                return separator
    return None


def _fits(header: Header, lines: Sequence[str]) -> bool:
    """Whether the first numbers below a header have its separator and about its columns."""
    for line in lines[header.line + 1 : header.line + _FURTHEST_DATA]:
        if separator := _separator_of_numbers(line):
            cells = next(split([line], header.separator))
            if header.separator == " ":
                return separator in " \t" and abs(len(cells) - len(header.names)) <= 1
            return len(cells) > 1
    return header.separator != " "


def _unrecognised(lines: Sequence[str], first_row: int, separator: str) -> Header:
    """The line above the first numbers if it can be their header, or else numbered columns."""
    width = len(next(split([lines[first_row]], separator)))
    above = [index for index in range(first_row) if lines[index].strip()][-2:]
    for index in above[::-1]:
        for header in _readings(index, lines[index]):
            if header.separator == separator and len(header.names) == width:
                return header
    return Header(first_row - 1, separator, [str(number + 1) for number in range(width)])
