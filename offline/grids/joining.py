"""Make one grid from many files: join each field's files, then pair temperature with salinity."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ddmix.errors import InputError
from ddmix.labels import GRID_TOLERANCE, reordering, same_labels

from ..conventions.names import is_called
from ..formats.stores import values_of
from .axes import MEMBER
from .columns import GridFile

_VERTICALS = ("depth", "pressure")
_SINGLE_PRECISION = 1e-5  # One file may store in it the coordinates that another has in double.


class Run(NamedTuple):
    """What a file says about the run that it belongs to. Each part may be empty."""

    model: str
    experiment: str
    member: str


class Part(NamedTuple):
    """One field of one file, or of several that are joined."""

    source: str
    array: xr.DataArray
    runs: frozenset[Run]


def run_of(grid: GridFile) -> frozenset[Run]:
    """Return a file's run, by CMIP's attributes or by a coordinate with one member."""

    def attribute(*keys: str) -> str:
        return next((str(grid.attrs[key]) for key in keys if key in grid.attrs), "")

    labels = [
        str(values_of(x).astype(str).item())
        for name, x in grid.variables.items()
        if x.size == 1 and name not in grid.fields and is_called(name, MEMBER)
    ]
    numbers = [attribute(k) for k in ("realization", "initialization_method", "physics_version")]
    cmip5 = "".join(letter + n for letter, n in zip("rip", numbers, strict=True) if n)
    member = labels[0] if labels else attribute("variant_label") or cmip5
    return frozenset([Run(attribute("source_id", "model_id"), attribute("experiment_id"), member)])


def conformed(part: Part, first: Part) -> Part:
    """Check a further file against the first, and let them share one copy of the positions."""
    a, b = first.array, part.array
    if a.attrs["kind"] != b.attrs["kind"]:
        raise InputError(
            f"{first.source} holds {a.attrs['kind']} {a.name}, and {part.source} "
            f"{b.attrs['kind']}. Give one kind, or name a variable with `{a.name}=`."
        )
    b = _on_same_grid(first.source, a, part.source, b)
    fixed = [role for role in ("latitude", "longitude") if "time" not in a[role].dims]
    return part._replace(array=b.assign_coords({role: a[role].variable for role in fixed}))


def join(parts: list[Part], notes: list[str]) -> Part:
    """Join one field's files along time, and along ``member`` where they are of several runs."""
    members = _by_member(parts)
    joined = [_join_in_time(group, notes) for group in members.values()]
    runs = frozenset().union(*(part.runs for part in parts))
    if len(joined) == 1:
        return Part(parts[0].source, joined[0], runs)
    for label, array in zip(members, joined, strict=True):
        if not _same_times(joined[0], array):
            raise InputError(
                f"The members cover different times: {next(iter(members))} has "
                f"{_span(joined[0])}, and {label} has {_span(array)}. Give the same for each."
            )
    notes.append(f"members: {', '.join(members)}")
    single = [d for d, n in joined[0].sizes.items() if n == 1 and is_called(str(d), MEMBER)]
    stacked = _stack([array.squeeze(single, drop=True) for array in joined])
    return Part(parts[0].source, stacked.assign_coords({stacked.dims[0]: list(members)}), runs)


def _by_member(parts: list[Part]) -> dict[str, list[Part]]:
    """Group files under a label that names the parts in which their runs differ.

    One experiment may continue another. Two that start together are members.
    """
    runs = [min(part.runs) for part in parts]
    starts = [(run.model, run.member, _span(p.array)) for run, p in zip(runs, parts, strict=True)]
    models, experiments, labels = (len(set(x)) > 1 for x in zip(*runs, strict=True))
    shown = (models, experiments and len(set(starts)) < len(starts), labels)
    members: dict[str, list[Part]] = {}
    for run, part in zip(runs, parts, strict=True):
        label = " ".join(text or "unnamed" for text, show in zip(run, shown, strict=True) if show)
        members.setdefault(label, []).append(part)
    return members


def _join_in_time(parts: list[Part], notes: list[str]) -> xr.DataArray:
    arrays, first = [part.array for part in parts], parts[0].source
    if all(_same_times(arrays[0], array) for array in arrays[1:]):
        _require_distinct_times(arrays[0], parts[:1])
        if len(parts) == 1:
            return arrays[0]
        notes.append(f"{len(parts)} files cover the same time; stacked in order along 'member'")
        return _stack(arrays)
    if not all("time" in array.coords for array in arrays):
        raise InputError(f"{first} and the other files do not all have times to join them by.")
    # Dates before 1678 or after 2261 are cftime's, and so those between must be too.
    calendars = {array.time.dt.calendar for array in arrays if array.time.dtype.kind == "O"}
    if calendars in ({"standard"}, {"proleptic_gregorian"}):
        arrays = [array.convert_calendar(min(calendars), use_cftime=True) for array in arrays]
    try:
        arrays.sort(key=lambda array: array.time.values.min())
    except TypeError as error:
        raise InputError(
            f"{first} and the other files use different calendars. Give them separately."
        ) from error
    joined = _concat(arrays, "time")
    _require_distinct_times(joined, parts)
    times = joined.indexes["time"]
    notes.append(f"time: {len(parts)} files joined, from {times.min()} to {times.max()}")
    return joined if times.is_monotonic_increasing else joined.sortby("time")


def _require_distinct_times(array: xr.DataArray, parts: list[Part]) -> None:
    if "time" not in array.indexes or "time" in array.latitude.dims:  # A ship's track may pause.
        return
    times = array.indexes["time"].dropna()
    if not times.is_unique:
        twice = times[times.duplicated()][0]
        names = [x.source for x in parts if twice in pd.Index(np.atleast_1d(x.array.time.values))]
        what = f"{names[0]} repeats" if len(names) == 1 else f"{' and '.join(names)} overlap at"
        raise InputError(f"{what} time {twice}. Give each time once.")


def pair(temperature: Part, salinity: Part, notes: list[str]) -> xr.Dataset:
    """Put both fields on one grid, or say how theirs differ."""
    T_name = f"the temperature in {temperature.source}"
    S_name = f"the salinity in {salinity.source}"
    for i in range(len(Run._fields)):
        ours, theirs = ({run[i] for run in part.runs} - {""} for part in (temperature, salinity))
        if ours and theirs and ours != theirs:
            raise InputError(
                f"The temperature is of {', '.join(sorted(ours))}, and the salinity of "
                f"{', '.join(sorted(theirs))}. Give both for each {Run._fields[i]}."
            )
    T, S = temperature.array, salinity.array
    S = _on_same_grid(T_name, T, S_name, S, either=True)
    if not _same_times(T, S):
        counts = T.sizes.get("time", 1), S.sizes.get("time", 1)
        if counts != (1, 1):
            raise InputError(
                f"The times differ: {T_name} has {_span(T)}, and {S_name} has {_span(S)}. "
                "Give both for the same times."
            )
        # The two files of an atlas do not always agree on the date of one climatology.
        notes.append(f"time: temperature has {_span(T)} and salinity {_span(S)}; paired anyway")
    S = S if "time" in T.dims else S.isel(time=0, missing_dims="ignore")
    # Only one of the two files may hold the cells' own depths, or their areas.
    finer = {
        name: S[name].variable
        for name in (*_VERTICALS, "cell_area", "level_area", "level_thickness")
        if name in S.coords and (name not in T.coords or S[name].ndim > T[name].ndim)
    }
    return T.to_dataset().assign(salinity=S.variable.set_dims(dict(T.sizes))).assign_coords(finer)


def _stack(arrays: list[xr.DataArray]) -> xr.DataArray:
    return _concat(arrays, "member_file" if "member" in arrays[0].dims else "member")


def _concat(arrays: list[xr.DataArray], dim: str) -> xr.DataArray:
    """Depths that vary from cell to cell may vary from file to file, too."""
    first = arrays[0]
    own = [
        n for n in _VERTICALS if n in first.coords and first[n].ndim > 1 and dim not in first.dims
    ]
    joined = xr.concat(arrays, dim, coords=own or "minimal", compat="override", join="override")
    if steps := [x.attrs["resolution"] for x in arrays if "resolution" in x.attrs]:
        joined.attrs["resolution"] = max(steps)
    return joined


def _same_times(a: xr.DataArray, b: xr.DataArray) -> bool:
    if a.sizes.get("time") != b.sizes.get("time") or ("time" in a.coords) != ("time" in b.coords):
        return False
    return "time" not in a.coords or a.time.values.astype(str).tolist() == (
        b.time.values.astype(str).tolist()
    )


def _span(array: xr.DataArray) -> str:
    if "time" not in array.coords:
        return f"{array.sizes.get('time', 'no')} undated times"
    first, last = (str(time)[:19] for time in np.atleast_1d(array.time.values)[[0, -1]])
    return first if array.time.size == 1 else f"{array.time.size} times from {first} to {last}"


def _on_same_grid(
    a_name: str, a: xr.DataArray, b_name: str, b: xr.DataArray, *, either: bool = False
) -> xr.DataArray:
    """Return ``b`` with its labels in the order of ``a``, or refuse if its grid is another.

    With ``either``, one may have nominal depths where the other has each cell's.
    """
    sizes = [{dim: n for dim, n in x.sizes.items() if dim != "time"} for x in (a, b)]
    problem = f"sizes {sizes[0]} and {sizes[1]}" if sizes[0] != sizes[1] else ""
    for dim in () if problem else (set(a.indexes) & set(b.indexes)) - {"time"}:
        ours, theirs = a.indexes[dim], b.indexes[dim]
        if ours.size > 1 and not same_labels(ours, theirs):
            if (order := reordering(theirs, ours)) is not None:
                b = b.isel({dim: order})
            elif ours.dtype.kind not in "fiu" or is_called(str(dim), MEMBER):
                problem = f"their labels of {dim}"
    for name in (*_VERTICALS, "latitude", "longitude"):
        x, y = a.coords.get(name), b.coords.get(name)
        nominal = (
            either and name in _VERTICALS and x is not None and y is not None and x.ndim != y.ndim
        )
        if not (problem or nominal or _same_coordinate(x, y)):
            problem = f"their values of {name}"
    if problem:
        raise InputError(
            f"The grids of {a_name} and {b_name} differ, in {problem}. "
            "Give files of one product and resolution, or regrid one."
        )
    return b


def _same_coordinate(a: xr.DataArray | None, b: xr.DataArray | None) -> bool:
    if a is None or b is None or set(a.dims) != set(b.dims):
        return a is b
    if "time" in a.dims or a.chunks:  # These are as large as the fields, and so are not read here.
        return True
    theirs = b.transpose(*a.dims).values
    return np.allclose(a.values, theirs, _SINGLE_PRECISION, GRID_TOLERANCE, equal_nan=True)
