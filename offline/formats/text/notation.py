"""Numbers, positions and dates as people type them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from ..contents import NO_TIME, Floats

YEARS = range(1801, 2200)  # A date outside these is a fill value, or a clock that was never set.
_CELLS_FOR_DECIMAL_MARK = 2000

_MISSING = re.compile(r"|-+|\.|\?|na|n/a|n\.a\.|nd|n\.d\.|null|none|missing|nat|<na>|#.*", re.I)
_NUMBER = re.compile(r"[-+−–]?(\d[\d.,' ]*|[.,]\d+)([eEdD][-+]?\d+)?")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_PART = r"\d+(?:[.,]\d+)?"
_HEMISPHERES = {
    "N": "n|north|nord|norte",
    "S": "s|south|s[uü]d|su[rl]",
    "E": "e|east|este?|ost",
    "W": "w|west|ouest|oeste|ovest",
}
_SIDE = "|".join(_HEMISPHERES.values())
DEGREES = (
    rf"(?:(?P<before>{_SIDE})\s*)?(?:(?P<sign>[-+−])\s*)?(?P<degrees>{_PART})"
    rf"(?:(?: ?(?:[-_°º˚:;*]|d(?:eg(?:rees)?\.?)?) ?| )(?P<minutes>{_PART})"
    rf"(?:(?: ?(?:[-_'′’:;]|m(?:in)?) ?| )(?P<seconds>{_PART}))?)?"
    r"(?: ?(?:[°º˚'′’\"″]|deg(?:rees)?|min(?:utes)?|m(?![a-z]))){0,3}"
    rf"(?:[-_,; \t]{{0,2}}(?P<after>{_SIDE})(?![^\W\d]))?"
)
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_DAY_AND_MONTH = re.compile(r"(\d{1,2})([/.-])(\d{1,2})\2(\d{4})")
_CLOCK = re.compile(r"(\d{1,2}):(\d\d)(?::(\d\d))?(?:\.\d+)?\s*([ap]m)?", re.I)
_DATE_HEADING = re.compile(
    r"(sample|sampling|obs|observation|cast|collection|event|start|local|iso|utc|gmt)?"
    r"(date|datum|fecha|time|timestamp|datetime|yyyymmdd\w*|mondayyr|hhmm(ss)?|\w*realtimeclock)"
    r"(utc|gmt|local)?"
)


class Numbers(NamedTuple):
    """A column that was read as numbers."""

    values: Floats  # NaN where there is none
    unreadable: list[int]  # the rows that hold neither a number nor a sign for "missing"


def squeeze(name: str) -> str:
    """Return a name in lower case without separators."""
    return re.sub(r"[\W_]+", "", name.lower())


def heads_dates(heading: str) -> bool:
    """Whether a heading is that of dates or of times of day."""
    return bool(_DATE_HEADING.fullmatch(squeeze(re.split(r"[(\[]", heading)[0])))


def plain(text: str) -> str:
    """Text without padding, full-width forms or a typographic minus."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-")
    return text.strip()


def is_number(cell: str) -> bool:
    """Whether a cell looks like a number, with either decimal mark."""
    cell = cell.strip()
    return bool(_NUMBER.fullmatch(cell)) or cell.lower() == "nan"


def decimal_mark(cells: Iterable[str], otherwise: str | None = None) -> str:
    """The decimal mark of some numbers. ``1,234`` and ``1.234`` count only as a last resort."""
    certain: Counter[str] = Counter()
    doubtful: Counter[str] = Counter()
    for cell in map(plain, cells):
        marks = [character for character in cell if character in ".,"]
        if marks and _NUMBER.fullmatch(cell) and marks.count(marks[-1]) == 1:
            (doubtful if _GROUPED[marks[-1]].fullmatch(cell) else certain)[marks[-1]] += 1
    if otherwise and not certain:
        return otherwise
    return max(".,", key=lambda mark: (certain or doubtful)[mark])


def numbers(cells: Sequence[str], mark: str, angles: bool = False) -> Numbers:
    """Read a column of numbers, or of ``angles`` in any form that `degrees` reads.

    ``mark`` is the file's decimal mark, which holds unless the column shows another.
    """
    if mark == ".":
        try:
            return Numbers(np.array(cells, dtype=np.float64), [])
        except ValueError:
            pass
    mark = decimal_mark(cells[:: max(1, len(cells) // _CELLS_FOR_DECIMAL_MARK)], otherwise=mark)
    values, unreadable = np.full(len(cells), np.nan), []
    for row, cell in enumerate(map(plain, cells)):
        try:
            values[row] = degrees(cell) if angles else _number(cell, mark)
        except ValueError:
            if cell.lower() != "nan" and not _MISSING.fullmatch(cell):
                unreadable.append(row)
    return Numbers(values, unreadable)


def _number(cell: str, mark: str) -> float:
    other = "," if mark == "." else "."
    whole, point, fraction = cell.partition(mark)
    if not whole.isdigit():
        grouped = re.sub("[ ']", other, whole)
        if _GROUPED[other].fullmatch(grouped):
            cell = grouped.replace(other, "") + point + fraction
    return float(cell.replace(",", ".").replace("D", "e"))


def degrees(text: str, sides: str = "NSEW") -> float:
    """Read ``-57.8``, ``57 48.1 S``, ``S57°48'06"``, ``5748.1S`` and their kin.

    Raise ValueError for anything else, or if the hemisphere is not one of ``sides``.
    """
    match = re.fullmatch(DEGREES, " ".join(text.split()), re.I)
    if not match:
        return float(text.replace(",", "."))
    whole, minutes, seconds = (
        float((match[part] or "0").replace(",", ".")) for part in ("degrees", "minutes", "seconds")
    )
    word = match["before"] or match["after"] or ""
    side = next((s for s, words in _HEMISPHERES.items() if re.fullmatch(words, word, re.I)), "")
    if side and not match["minutes"] and re.match(r"\d{4}", match["degrees"]):
        whole, minutes = divmod(whole, 100)  # A GPS writes degrees and minutes as DDMM.
    if max(minutes, seconds) >= 60 or (minutes and whole % 1) or (seconds and minutes % 1):
        raise ValueError(text)
    if side not in sides:
        raise ValueError(text)
    negative = side in ("S", "W") or match["sign"] in ("-", "−")
    return (whole + minutes / 60 + seconds / 3600) * (-1 if negative else 1)


def day_comes_first(dates: Iterable[str]) -> bool | None:
    """Whether dates like 01/02/2024 start with the day, or None if none of them tells."""
    for date in dates:
        if match := _DAY_AND_MONTH.search(date):
            if match[2] == "." or int(match[1]) > 12:
                return True
            if int(match[3]) > 12:
                return False
    return None


def moment(text: str, day_first: bool | None = None) -> np.datetime64:
    """Read a date with an optional time of day, as UTC. NaT if it is unreadable or ambiguous."""
    text = plain(text)
    try:
        when = datetime.fromisoformat(text)
    except ValueError:
        try:
            when = datetime(*_date(text, day_first), *_clock(text))
        except ValueError:
            return NO_TIME
    if when.year not in YEARS:
        return NO_TIME
    return np.datetime64(when.astimezone(UTC).replace(tzinfo=None) if when.tzinfo else when, "s")


def _date(text: str, day_first: bool | None) -> tuple[int, int, int]:
    text = _CLOCK.sub(" ", text).lower()
    if match := _DAY_AND_MONTH.search(text):
        first, second = int(match[1]), int(match[3])
        day_first = day_comes_first([text]) if day_first is None else day_first
        if day_first is None and first != second:
            raise ValueError(text)
        return (int(match[4]), second, first) if day_first else (int(match[4]), first, second)
    if match := re.search(r"(\d{4})[-/. ]?(\d\d?)[-/. ]?(\d\d?)(?!\d)", text):
        return int(match[1]), int(match[2]), int(match[3])
    month = re.search("|".join(_MONTHS), text)
    year, day = re.search(r"\b\d{4}\b", text), re.search(r"\b\d\d?\b", text)
    if not (month and year and day):
        raise ValueError(text)
    return int(year[0]), _MONTHS.index(month[0]) + 1, int(day[0])


def _clock(text: str) -> tuple[int, int, int]:
    match = _CLOCK.search(text)
    if not match:
        return 0, 0, 0
    hour = int(match[1])
    if match[4]:
        hour = hour % 12 + 12 * (match[4].lower() == "pm")
    return hour, int(match[2]), int(match[3] or 0)
