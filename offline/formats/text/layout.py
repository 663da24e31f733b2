"""Find the header of a table in a text file, and the character between its columns."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

from ...hydrography import Overrides
from ...roles.names import role_of, split_heading
from .notation import is_number, plain

SEPARATORS = ("\t", ";", ",", "|", " ")  # " " stands for any run of white space
COMMENT = ("#", "%", "//", "*", "!", "```")
SEARCHED_LINES = 2000
MAX_COLUMNS = 2000
MAX_HEADING = 200  # characters; the patterns for names would take minutes over a whole line

_NEEDS = {
    "temperature": "temperature",
    "salinity": "salinity",
    "conductivity": "salinity",
    "pressure": "vertical",
    "depth": "vertical",
}


@dataclass(frozen=True)
class Layout:
    header: int  # the index of its line; -1 if the table has none
    separator: str
    names: list[str]

    def __post_init__(self) -> None:
        self.names[:] = [name[:MAX_HEADING].strip() for name in self.names]


def split(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":
        return (_words(line) for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def find_layout(lines: Sequence[str], overrides: Overrides) -> Layout | None:
    """The line that names most of what is needed, and that comes last before the numbers."""
    best, best_score, rows_of_numbers = None, 0, 0
    fallback = None
    for index, line in enumerate(lines[:SEARCHED_LINES]):
        if separator := _separator_of_numbers(line):
            fallback = fallback or _unrecognised(lines, index, separator)
            rows_of_numbers += 1
            if best_score == 3 or rows_of_numbers > 100:
                break
            continue
        for layout in _readings(index, line):
            score = _score(layout.names, overrides)
            # A row of units or a remark under the header must not take its place.
            later = best is not None and best.header < index and _fits(layout, lines)
            if score > best_score or (score == best_score > 0 and later):
                best, best_score = layout, score
    if best and (_fits(best, lines) or not fallback):
        return best
    return best if best and best_score == 3 and best.separator != " " else fallback


def _words(line: str) -> list[str]:
    if '"' not in line:
        return line.split()
    return [word.strip('"') for word in re.findall(r'"[^"]*"|\S+', line)]


def _readings(index: int, line: str) -> Iterator[Layout]:
    """The line as a header, with each separator that it holds."""
    line = plain(line) if not line.isascii() and "\t" not in line else line
    line = re.sub(r"^ *(?:[#%*!]+|//) *(?:columns?\s*[:=])?", "", line, flags=re.I)
    for separator in SEPARATORS:
        if separator == " ":
            options = [re.findall(r'"[^"]*"|[^\s(\[]+(?:\s*[(\[][^)\]]{0,99}[)\]])?', line)]
            options.append(re.split(r"\s{2,}", line.strip()))
            options.sort(key=lambda names: len(names) if len(names) >= 3 else MAX_COLUMNS)
        else:
            options = [next(split([line], separator), [])] if separator in line else []
        for names in options:
            if 2 <= len(names) <= MAX_COLUMNS:
                yield Layout(index, separator, [plain(name).strip('"') for name in names])


def _score(names: list[str], overrides: Overrides) -> int:
    found = {_need(name) for name in names if len(name) < 100}
    for role, need in _NEEDS.items():
        if isinstance(chosen := getattr(overrides, role, None), str):
            spellings = {form for name in names for form in (name, split_heading(name, role)[0])}
            if chosen.casefold() in map(str.casefold, spellings) and not is_number(chosen):
                found.add(need)
    return len(found - {None})


@lru_cache(maxsize=4096)
def _need(name: str) -> str | None:
    return _NEEDS.get(role_of(name) or "") if re.search(r"[^\W\d]", name) else None


def _separator_of_numbers(line: str) -> str | None:
    """The separator with which a line is a row of data, if it is one."""
    if line.lstrip().startswith(COMMENT) or not re.search(r"\d", line):
        return None
    for separator in SEPARATORS:
        if separator in line:
            cells = next(split([line], separator), [])
            found = sum(map(is_number, cells))
            if len(cells) > MAX_COLUMNS:
                return None
            words = sum(bool(cell.strip()) for cell in cells) - found
            if (found >= 2 and not words) or (found >= 3 and (separator != " " or found > words)):
                return separator
    return None


def _fits(layout: Layout, lines: Sequence[str]) -> bool:
    """Whether the first numbers below a header have its separator and about its columns."""
    for line in lines[layout.header + 1 : layout.header + 200]:
        if separator := _separator_of_numbers(line):
            cells = next(split([line], layout.separator))
            if layout.separator == " ":
                return separator in " \t" and abs(len(cells) - len(layout.names)) <= 1
            return len(cells) > 1
    return layout.separator != " "


def _unrecognised(lines: Sequence[str], first_row: int, separator: str) -> Layout:
    """The line above the first numbers if it can be their header, or else numbered columns."""
    width = len(next(split([lines[first_row]], separator)))
    above = [index for index in range(first_row) if lines[index].strip()][-2:]
    for index in above[::-1]:
        for layout in _readings(index, lines[index]):
            if layout.separator == separator and len(layout.names) == width:
                return layout
    return Layout(first_row - 1, separator, [str(number + 1) for number in range(width)])
