"""The clean casts of one file: measure, reject, split, order, and check against the neighbours."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from ..conventions.interpretation import Interpretation
from ..conventions.names import names_a_bottle
from ..formats.contents import NO_TIME, Floats, Indices, Mask, Station
from ..hydrography import is_land, plausible
from . import cleaning, neighbours, splitting
from .clock import Clock
from .measurements import measure
from .report import AT_REST, Report
from .samples import Samples, members


class CastLabel(NamedTuple):
    """All that is known of a cast, but for its points."""

    station: Station
    source: str
    vertical: str  # "pressure" or "depth"
    temperature_kind: str
    salinity_kind: str
    priority: int | None  # as `Contents` has it


class Cast(NamedTuple):
    """Good points from the top down, in canonical units."""

    label: CastLabel
    points: Floats  # The rows are the pressure or depth, the temperature and the salinity.


def extract(file: Interpretation, report: Report) -> list[Cast]:
    """Return the casts of a file, and add to ``report`` what was done to get them.

    Raises
    ------
    NoCast
        If the file lacks a variable that a cast needs.
    """
    samples = Samples(file)
    if not samples.size:
        report.empty_files.setdefault(samples.source, " has a header but no data")
        report.too_short += filter(None, [file.contents.station.name])
        return []
    return list(_Extraction(samples, report).casts())


class _Extraction:
    """The samples of a file, on their way to casts. ``rows`` are always indices of samples."""

    def __init__(self, samples: Samples, report: Report) -> None:
        self.samples, self.report, self.clock = samples, report, Clock(samples)
        self.contents = samples.contents
        self.names, self.numbers = splitting.by_name(samples, self.contents.notes)
        self.measured = measure(samples, self.clock, self.numbers)

    def casts(self) -> Iterator[Cast]:
        report, source = self.report, self.samples.source
        report.formats.setdefault(self.contents.format, set()).add(source)
        report.empty_files[source] = ": no cast has two good points at different depths"
        report.note(self.measured.notes)
        rejected = self._rejected()
        for group in self._groups():
            visits = self._visits(self._in_water(group[~rejected[group]]))
            passages = [rows for visit in visits for rows in self._in_order(visit)]
            for number, rows in enumerate(passages, start=1):
                station = self._station(rows, group)
                if len(passages) > 1:
                    station = replace(station, name=f"{station.name} #{number}")
                if cast := self._cast(rows, station):
                    yield cast
        report.note([*self.contents.notes, *self.clock.notes])

    def _drop(self, rows: Indices, bad: Mask, reason: str) -> Indices:
        self.report.dropped[reason] += int(np.count_nonzero(bad))
        return rows[~bad]

    def _rejected(self) -> Mask:
        """The samples that are bad on their own. Each is counted under its first reason."""
        measured = self.measured
        levels, T, S = measured.levels, measured.temperature, measured.salinity
        missing = np.isnan([levels, T, S])
        reasons = {
            # A model writes zeros below the floor, and a glider until its CTD has started.
            "with a missing value": missing.any(axis=0) | is_land(T, S),
            "flagged as bad (see `keep_flagged=True`)": measured.is_flagged,
            f"with an impossible {measured.vertical}": ~plausible(levels, measured.vertical),
            "with an impossible temperature": ~plausible(T, "temperature"),
            "with an impossible salinity": ~plausible(S, "salinity"),
        }
        rejected: Mask = np.asarray(missing.all(axis=0)) & self.samples.is_padded
        for reason, bad in reasons.items():
            self.report.dropped[reason] += int(np.count_nonzero(bad & ~rejected))
            rejected |= bad
        return rejected

    def _groups(self) -> Iterator[Indices]:
        """The samples of each station: by the layout, or by name and then by place and date."""
        is_named = self.numbers is not None
        groups = [np.arange(self.samples.size)] if self.numbers is None else members(self.numbers)
        if self.samples.casts is not None:
            yield from groups
            return
        dates = self.clock.dates()
        for group in groups:
            place = [values[group] for values in self.measured.position.values()]
            parts = splitting.by_place_and_date(
                self.measured.levels[group], place, [date[group] for date in dates], is_named
            )
            if len(parts) > 1:
                self.report.note(["casts: told apart by position or date (set `cast=`)"])
            yield from (group[part] for part in parts)

    def _in_water(self, rows: Indices) -> Indices:
        """Without scans in air, or levels that were filled in between two that were measured."""
        levels, filled_in = self.measured.levels[rows], self.measured.is_filled_in[rows]
        in_air = neighbours.in_air(levels, self.measured.salinity[rows])
        real = levels[~filled_in]
        between = filled_in & (real.min(initial=np.inf) < levels) & (levels < real.max(initial=0))
        rows = self._drop(rows, in_air, "in air")
        return self._drop(rows, between[~in_air], "interpolated for another sensor")

    def _visits(self, rows: Indices) -> list[Indices]:
        """Without the hours at one depth, and parted at each long pause."""
        levels, seconds = self.measured.levels, self.clock.seconds
        if not self.contents.bottles:
            rows = self._drop(rows, splitting.at_rest(levels[rows], seconds[rows]), AT_REST)
        visits = splitting.by_pause(levels[rows], seconds[rows])
        if len(visits) > 1:
            self.report.changed["told apart by a pause of hours or more"] += len(visits)
        return [rows[visit] for visit in visits]

    def _in_order(self, rows: Indices) -> list[Indices]:
        """Each passage from the top down. Bottles and moored instruments come in any order."""
        if rows.size < 2:
            return [rows]
        levels = self.measured.levels[rows]
        for bottle in self._bottles(rows):
            if (fired_at := cleaning.at_bottles(levels, bottle)) is not None:
                self.measured.levels[rows] = fired_at  # The scans of a bottle are then averaged.
                return [rows[np.argsort(fired_at, kind="stable")]]
        is_moored = self.samples.file.is_moored()
        at_once = is_moored and all(np.unique(key[rows]).size == 1 for key in self.clock.dates())
        if self.contents.bottles or at_once:
            return [rows[np.argsort(levels, kind="stable")]]
        if is_moored and np.ptp(levels) < cleaning.STOP:
            return [self._drop(rows, np.ones(rows.size, dtype=bool), AT_REST)]
        is_glider = str(self.contents.attrs.get("featureType")).lower() == "trajectory"
        parts = cleaning.passages(
            levels, self.report.dropped, self.report.changed, climbs=is_glider
        )
        seconds, kept = self.clock.seconds[rows], []
        for part in parts:
            if splitting.is_too_slow(levels[part], seconds[part]):
                self.report.dropped[AT_REST] += part.size
            else:
                kept.append(rows[part])
        return kept

    def _bottles(self, rows: Indices) -> Iterator[Indices]:
        """Each way in which the samples may be numbered by their bottle."""
        # Bottles that are numbered on through a cruise must not be sorted into one cast.
        if self.numbers is not None:
            for name in filter(names_a_bottle, self.samples.variables):
                yield self.samples.text(name).codes[rows]
        if self.contents.bottle_scans:
            yield cleaning.stops(self.measured.levels[rows])

    def _cast(self, rows: Indices, station: Station) -> Cast | None:
        """The points of a passage that fit their neighbours, if at least two do."""
        measured, roles = self.measured, self.samples.roles
        levels, T, S = measured.levels, measured.temperature, measured.salinity
        # A model has no sensor to fail, and its column must stay as it is in the grid.
        if roles.model is None and not roles.overrides.keep_flagged:
            dry = neighbours.dry_cell(levels[rows], S[rows])
            rows = self._drop(rows, dry, "with a dry conductivity cell (see `keep_flagged=True`)")
            wild = neighbours.wild_points(levels[rows], T[rows], S[rows])
            rows = self._drop(rows, wild, "wild, by Argo's spike test (see `keep_flagged=True`)")
            if neighbours.may_start_dry(S[rows]):
                self.report.may_start_dry.append(station.name)
            if neighbours.has_a_leap(levels[rows], T[rows], S[rows]):
                self.report.with_a_leap.append(station.name)
        points = cleaning.average_repeats(np.array([levels[rows], T[rows], S[rows]]))
        if points.shape[1] < 2:
            self.report.dropped["alone in their cast"] += rows.size
            self.report.too_short.append(station.name)
            return None
        self.report.averaged += rows.size - points.shape[1]
        ranks = self.contents.priority
        priority = int(self.samples.spread(ranks, ranks.values)[rows[0]]) if ranks else None
        kinds = measured.temperature_kind, measured.salinity_kind
        return Cast(
            CastLabel(station, self.samples.source, measured.vertical, *kinds, priority), points
        )

    def _station(self, rows: Indices, group: Indices) -> Station:
        """The name, position and time of a cast: from its own columns, or else from the header."""
        first = int((rows if rows.size else group).min())
        parts = [key.at(first) for key in self.names]
        own = (self.contents.stations[part] for part in parts if part in self.contents.stations)
        header = next(own, self.contents.station)
        place = {}
        for role in ("latitude", "longitude"):
            stated = getattr(header, role)
            place[role] = stated if plausible(stated, role) else np.nan
            if (values := self.measured.position.get(role)) is not None:
                # Some files give the position once, in a row that may have been dropped.
                near = np.concatenate([rows, group[group < first][::-1], group])
                if (known := near[np.isfinite(values[near])]).size:
                    place[role] = float(values[known[0]])
        name = " ".join(filter(None, parts)) or header.name or self.samples.place_in_file(first)
        time = self.clock.at(first) if np.isnat(header.time) else header.time
        return Station(
            as_unicode(name or PurePath(self.samples.source).name),
            place["latitude"],
            place["longitude"],
            NO_TIME if self.measured.is_undated[first] else time,
        )


def as_unicode(name: str) -> str:
    """Return a name that can be stored. That of a file may hold bytes that are not text."""
    return name.encode("utf-8", "surrogateescape").decode("utf-8", "replace")
