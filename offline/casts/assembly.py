"""From the casts of many files to one dataset, in memory or in blocks.

Padding makes every cast as long as the longest, so it is put off. The points are kept end to end,
on disk if they are many, and are padded one block at a time when Dask asks for that block.
"""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import xarray as xr

from ddmix.column import seawater
from ddmix.errors import InputError

from ..chunks import WORK_CELLS
from ..formats.contents import Floats
from ..hydrography import with_notes
from .extraction import Cast, CastLabel, as_unicode
from .report import Report

if TYPE_CHECKING:
    import dask.array

MAX_POINTS = 200_000_000  # casts times the levels of the longest, in memory

_ROWS = 3  # the pressure or depth, the temperature and the salinity
_BYTES = np.dtype(np.float64).itemsize


class Findings(NamedTuple):
    """What some files gave."""

    casts: list[Cast]
    report: Report


class _Entry(NamedTuple):
    """A cast whose points are in the `_Spool`."""

    label: CastLabel
    start: int  # the number of points before its own
    size: int


class _Quantities(NamedTuple):
    """What the rows of the dataset hold."""

    vertical: str
    temperature_kind: str
    salinity_kind: str


@dataclass
class _Spool:
    """The points of all casts, end to end. They move to ``path`` whenever they fill a block."""

    path: Path | None
    buffer: bytearray
    size: int = 0
    is_on_disk: bool = False

    def append(self, cast: Cast) -> _Entry:
        entry = _Entry(cast.label, self.size, cast.points.shape[1])
        self.buffer += cast.points.tobytes()
        self.size += entry.size
        if self.path and len(self.buffer) > WORK_CELLS * _ROWS * _BYTES:
            self.flush()
        return entry

    def flush(self) -> None:
        assert self.path is not None
        with self.path.open("ab" if self.is_on_disk else "wb") as file:
            file.write(self.buffer)
        self.buffer, self.is_on_disk = bytearray(), True

    def read(self, entries: list[_Entry]) -> list[Floats]:
        """The points of some casts, which are in the order in which they were appended."""
        first, last = entries[0].start, entries[-1].start + entries[-1].size
        where = {"count": (last - first) * _ROWS, "offset": first * _ROWS * _BYTES}
        if self.is_on_disk:
            values = np.fromfile(str(self.path), np.float64, **where)  # type: ignore[call-overload]
        else:
            values = np.frombuffer(self.buffer, np.float64, **where)  # type: ignore[call-overload]
        starts = ((entry.start - first) * _ROWS for entry in entries)
        return [
            values[start : start + entry.size * _ROWS].reshape(_ROWS, -1)
            for start, entry in zip(starts, entries, strict=True)
        ]


def assemble_casts(findings: Iterable[Findings], scratch: Path | None = None) -> xr.Dataset:
    """Return the canonical dataset of all the casts that were found.

    Parameters
    ----------
    findings
        Those of each file, or of each batch of files, in order.
    scratch
        A folder for the points. With it, casts that would fill more than one block are backed by
        Dask, and can be used for as long as the folder lasts. Without it, all are in memory.
    """
    spool, report = _Spool(scratch and scratch / "casts.bin", bytearray()), Report()
    entries: list[_Entry] = []
    for found in findings:
        entries += map(spool.append, found.casts)
        report.add(found.report)
    for entry in entries:
        report.empty_files.pop(entry.label.source, None)
    if not entries:
        raise report.refusal()
    entries = _without_copies(entries, report)
    quantities = _common_quantities(entries, report)
    levels = max(entry.size for entry in entries)
    padded: Floats | dask.array.Array
    if scratch and (spool.is_on_disk or len(entries) * levels > WORK_CELLS):
        spool.flush()
        padded = _in_blocks(spool, entries, levels, quantities)
    elif len(entries) * levels > MAX_POINTS:
        raise InputError(
            f"{len(entries):,} casts padded to {levels:,} levels exceed the limit of "
            f"{MAX_POINTS:,} points in memory. Give fewer files at a time, or bin the longest "
            "casts. The commands work in blocks, and have no such limit."
        )
    else:
        padded = _padded(spool, entries, levels, quantities)
    ds = _dataset(padded, [entry.label for entry in entries], quantities)
    return with_notes(ds, report.notes(len(entries), sum(entry.size for entry in entries)))


def _without_copies(entries: list[_Entry], report: Report) -> list[_Entry]:
    """Take a cast that several files hold from the best of them."""
    ranked = [entry.label for entry in entries if entry.label.priority is not None]
    best: dict[str, str] = {}
    for label in sorted(ranked, key=lambda label: -(label.priority or 0)):
        best.setdefault(label.station.name, label.source)
    kept = [
        entry
        for entry in entries
        if entry.label.priority is None or best[entry.label.station.name] == entry.label.source
    ]
    report.changed["left out, because another file holds the same cycle"] = len(entries) - len(kept)
    return kept


def _quantities_of(label: CastLabel) -> _Quantities:
    return _Quantities(label.vertical, label.temperature_kind, label.salinity_kind)


def _common_quantities(entries: list[_Entry], report: Report) -> _Quantities:
    """One vertical coordinate, and one kind of T and S, for casts from different files."""
    found = {_quantities_of(entry.label) for entry in entries}
    if len(found) == 1:
        return found.pop()
    report.note(["the files hold different quantities: each was converted on its own"])
    on_pressure = {quantities._replace(vertical="pressure") for quantities in found}
    if len(on_pressure) == 1:
        return on_pressure.pop()
    return _Quantities("pressure", "conservative", "absolute")


def _converted(points: Floats, label: CastLabel, wanted: _Quantities) -> Floats:
    if (own := _quantities_of(label)) == wanted:
        return points
    (levels, T, S), station = points, label.station
    if own.vertical == "depth":
        levels, _ = seawater.pressure_and_depth(None, levels, station.latitude)
    if own._replace(vertical="pressure") != wanted:
        kinds = own.temperature_kind, own.salinity_kind
        S, T = seawater.to_teos10(T, S, levels, station.longitude, station.latitude, *kinds)
    return np.stack([levels, T, S])


def _padded(spool: _Spool, entries: list[_Entry], levels: int, quantities: _Quantities) -> Floats:
    padded = np.full((_ROWS, len(entries), levels), np.nan)
    for index, (entry, points) in enumerate(zip(entries, spool.read(entries), strict=True)):
        padded[:, index, : entry.size] = _converted(points, entry.label, quantities)
    return padded


def _in_blocks(
    spool: _Spool, entries: list[_Entry], levels: int, quantities: _Quantities
) -> "dask.array.Array":
    import dask
    import dask.array

    count, blocks = max(WORK_CELLS // levels, 1), []
    for start in range(0, len(entries), count):
        own = entries[start : start + count]
        # As arguments, the entries would each be searched by Dask for further tasks.
        task = dask.delayed(partial(_padded, spool, own, levels, quantities), pure=False)
        blocks.append(dask.array.from_delayed(task(), (_ROWS, len(own), levels), np.float64))
    return dask.array.concatenate(blocks, axis=1)


def _short_names(sources: set[str]) -> dict[str, str]:
    """Each file's name, with as many of its folders as tell it from the others."""
    parts = {source: os.path.abspath(source).split(os.sep) for source in sources}
    folders = zip(*(path[:-1] for path in parts.values()), strict=False)
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, folders)))
    return {source: as_unicode("/".join(path[shared:])) for source, path in parts.items()}


def _dataset(
    padded: "Floats | dask.array.Array", labels: list[CastLabel], quantities: _Quantities
) -> xr.Dataset:
    dims, stations = ("profile", "level"), [label.station for label in labels]
    files = _short_names({label.source for label in labels})
    return xr.Dataset(
        {
            "temperature": (
                dims,
                padded[1],
                {"kind": quantities.temperature_kind, "units": "degC"},
            ),
            "salinity": (dims, padded[2], {"kind": quantities.salinity_kind}),
        },
        coords={
            quantities.vertical: (dims, padded[0]),
            "latitude": ("profile", [station.latitude for station in stations]),
            "longitude": ("profile", [station.longitude for station in stations]),
            "time": ("profile", np.array([station.time for station in stations], dtype="M8[s]")),
            "name": ("profile", np.array([station.name for station in stations], dtype=object)),
            "source_file": ("profile", np.array([files[x.source] for x in labels], dtype=object)),
        },
        attrs={"layout": "profiles"},
    )
