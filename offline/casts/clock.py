"""When each sample was taken: from CF's times, written dates, or an instrument's elapsed time."""

import re
from functools import cached_property, lru_cache

import numpy as np

from ..conventions.meanings import stem
from ..conventions.missing import without_fills
from ..conventions.time import DAY, as_seconds, is_dated
from ..formats.contents import NO_TIME, Floats
from ..formats.text import notation
from .samples import Samples, numbered

# The headings of a date that is spread over several columns.
_CALENDAR = ("year|yr|yyyy", "month|mon|mo", "day|dd", "hour|hr|hh", "minutes?|min")
_ELAPSED = re.compile(r"time|elapsed", re.I)
_SECONDS_IN = {
    r"s|secs?|seconds?": 1.0,
    r"mins?|minutes?": 60.0,
    r"h|hrs?|hours?": 3600.0,
    r"(julian )?days?": DAY,
}
# With no unit, a spreadsheet's days and Unix's seconds show by their size. This gives the seconds
# in each. Spreadsheets differ in the day that they count from, so such times only tell casts apart.
_COUNTS_OF_TIME = {(30_000, 50_000): DAY, (6e8, 2.2e9): 1.0}
_CLOCK_ALONE = re.compile(r"\d\d?:\d\d[\d:.]*( ?[ap]m)?", re.I)
_SECONDS_OF_CLOCK = re.compile(r"(?<=\d:\d\d):\d\d(\.\d+)?")


class Clock:
    """The times of a file's samples.

    Attributes
    ----------
    names
        The variables that hold the dates.
    notes
        Why dates were left out, if any were.
    """

    def __init__(self, samples: Samples) -> None:
        self._samples = samples
        self.notes: list[str] = []
        self._dated = self._best_dated()
        self._calendar: list[str] = []
        self._written: list[str] = []
        if self._dated is None:
            is_text = samples.contents.is_text
            self._written = [
                name
                for name, variable in samples.variables.items()
                if (is_text or not variable.is_numeric) and notation.heads_dates(name)
            ]
            self._calendar = self._calendar_columns()
        self.names = [self._dated] if self._dated else [*self._calendar, *self._written]

    def dates(self) -> list[np.ndarray]:
        """Return arrays in which the samples of one date and time agree."""
        if self._dated:
            return [self._of_dated]
        return [self._samples.text(name).codes for name in self.names]

    def at(self, row: int) -> np.datetime64:
        """Return a sample's time to the second, or NaT."""
        if self._dated:
            seconds = self._of_dated[row]
            return NO_TIME if np.isnan(seconds) else np.datetime64(int(seconds), "s")
        text = self._as_written(row)
        time = notation.moment(text, self._day_first)
        is_serial = any(re.fullmatch(r"[34]\d{4}(\.\d+)?", cell) for cell in self._cells(row))
        if np.isnat(time) and (is_serial or re.search(r"\d[/.-]\d+[/.-]\d", text)):
            self.notes.append(
                f"{self._samples.source}: dates left out, because they can be read in more than "
                "one way; write them as 2024-01-31"
            )
        return time

    @cached_property
    def seconds(self) -> Floats:
        """Each sample's time from any origin, to the minute or better, and NaN if it is unknown."""
        if self._dated:
            return self._of_dated
        written = self._of_written() if self.names else np.full(self._samples.size, np.nan)
        changes = np.fmax.reduce(written) > np.fmin.reduce(written)
        return written if changes or (elapsed := self._elapsed()) is None else elapsed

    def _best_dated(self) -> str | None:
        dated = [
            (variable.attrs.get("standard_name") != "time", name.lower() != "time", place, name)
            for place, (name, variable) in enumerate(self._samples.variables.items())
            if is_dated(variable.dtype, variable.attrs)
        ]
        return min(dated)[-1] if dated else None

    def _calendar_columns(self) -> list[str]:
        """Year, month and day, and then as much of the time of day as there is."""
        found = []
        for pattern in _CALENDAR:
            name = next(
                (n for n in self._samples.variables if re.fullmatch(pattern, stem(n))), None
            )
            if name is None:
                break
            found.append(name)
        return found if len(found) >= 3 else []

    @cached_property
    def _of_dated(self) -> Floats:
        """Whole seconds since 1970."""
        variable = self._samples.variables[str(self._dated)]
        seconds = as_seconds(variable.values, variable.attrs)
        if seconds is None:
            self.notes.append(
                f"time: left out, because the units or the calendar of {self._dated!r} give no "
                "real dates"
            )
            return np.full(self._samples.size, np.nan)
        return self._samples.spread(variable, np.floor(seconds + 0.5))

    @cached_property
    def _day_first(self) -> bool | None:
        texts = map(self._samples.text, self._written)
        return notation.day_comes_first(label for text in texts for label in text.labels)

    def _cells(self, row: int) -> list[str]:
        """The date, and then the time of day."""
        cells = (self._samples.text(name).at(row) for name in self._written)
        return sorted(cells, key=lambda cell: ":" in cell)

    def _as_written(self, row: int) -> str:
        cells = self._cells(row)
        if self._calendar:
            year, month, day, *clock = (self._samples.text(n).at(row) for n in self._calendar)
            date = f"{year}-{month}-{day}" if month.isdigit() else f"{day} {month} {year}"
            if clock and all(part.isdigit() for part in clock):
                return f"{date} {clock[0]}:{''.join(clock[1:]):0>2}"
            return " ".join([date, *filter(_CLOCK_ALONE.fullmatch, cells)])
        if re.fullmatch(r"\d{8} (\d{3,4}|\d{6})", " ".join(cells)):  # as in 20240314 and 0930
            joined = f"{cells[0]}T{cells[1].zfill(4)}"
            if not np.isnat(notation.moment(joined)):
                return joined
        # A bare number is a date only as 20240314.
        return " ".join(c for c in cells if len(c) == 8 or not re.fullmatch(r"\d*\.?\d*", c))

    def _of_written(self) -> Floats:
        """Only one sample of each minute is read, since a fast CTD writes a million dates."""
        keys = []
        for text in map(self._samples.text, self.names):
            minutes = np.array([_to_the_minute(label) for label in text.labels], dtype=object)
            keys.append(numbered([minutes])[text.codes])
        minute = numbered(keys)
        texts = [self._as_written(row) for row in np.unique(minute, return_index=True)[1]]
        if all(map(_CLOCK_ALONE.fullmatch, texts)):
            return np.unwrap(_seconds([f"2000-01-01 {t}" for t in texts], None)[minute], period=DAY)
        # Where 01/02 could be either, the reading that keeps the samples closest is taken.
        orders = (True, False) if self._day_first is None else (self._day_first,)
        readings = (_seconds(texts, day_first) for day_first in orders)
        return min(readings, key=lambda x: np.fmax.reduce(x) - np.fmin.reduce(x))[minute]

    def _elapsed(self) -> Floats | None:
        for name, variable in self._samples.variables.items():
            if variable.is_numeric and (_ELAPSED.search(name) or name in self._written):
                values = without_fills(self._samples.values(name), variable.attrs)
                in_heading = re.split(r"[(\[_]", name)[-1].strip(")] ")
                units = str(variable.attrs.get("units") or in_heading).strip().lower()
                for pattern, seconds in _SECONDS_IN.items():
                    if re.fullmatch(pattern, units):
                        return seconds * values
                for (low, high), seconds in _COUNTS_OF_TIME.items():
                    is_in_range = low < np.fmin.reduce(values) <= np.fmax.reduce(values) < high
                    # Under "time", 40000 may as well be four o'clock, or seconds of the day.
                    if is_in_range and (seconds != DAY or "date" in name.lower()):
                        return seconds * values
        return None


def _to_the_minute(cell: str) -> str:
    """A date without its seconds. A bare number that is no date or time of day is left out."""
    if ":" not in cell and "." in cell and notation.is_number(cell) and cell.count(".") == 1:
        return ""
    return _SECONDS_OF_CLOCK.sub("", cell)


def _seconds(texts: list[str], day_first: bool | None) -> Floats:
    times = np.array([_moment(text, day_first) for text in texts])
    return (times - np.datetime64(0, "s")) / np.timedelta64(1, "s")


_moment = lru_cache(1024)(notation.moment)
