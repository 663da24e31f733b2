"""The part of the input that is asked for: a region, a range of times and a range of depths."""

import math
import re
from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from ddmix.errors import InputError
from ddmix.kernels import Array

from ..hydrography import with_notes
from ..result.geometry import depth_of, sides

# The ends of a range: a sequence, or one text with commas, as on the command line.
Range = str | Sequence[object]

_DATE = re.compile(r"\d{4}(-(0[1-9]|1[0-2])(-(0[1-9]|[12]\d|3[01])(T\d\d(:\d\d){0,2})?)?)?")
_ROUNDING = 1e-5  # degrees. A position in single precision that lies on a bound is inside.


def select(
    ds: xr.Dataset,
    region: Range | None,
    time_range: Range | None,
    depth_range: Range | None,
    window: float,
) -> tuple[xr.Dataset, xr.Variable | None]:
    """Return the part of the input that is needed, and which interfaces lie in the depth range.

    The part reaches a ``window`` in m beyond that range, so that it has the gradients of the
    whole. `on_interfaces` then cuts the result. The notes record what was chosen.
    """
    lines: list[str] = []
    masks = [] if time_range is None else [_in_time_range(ds, time_range, lines)]
    if region is not None:
        inside, turns = _in_region(ds, region, lines)
        masks.append(inside)
    kept: dict[Hashable, Array] = {}
    for mask in masks:
        for dim in mask.dims:
            kept[dim] = np.intersect1d(kept.get(dim, range(ds.sizes[dim])), _any_along(mask, dim))
            if not kept[dim].size:
                raise InputError("Nothing lies in both the region and the range of times.")
            if dim not in ds.coords and dim != "profile":  # `aligned` needs labels.
                index = np.arange(ds.sizes[dim], dtype=np.int32)
                ds = ds.assign_coords({dim: (dim, index, {"long_name": "index in the source"})})
    if "longitude" in kept and np.ptp(turns.values[kept["longitude"]]):
        # The two ends of a regular grid meet, with longitudes that go on rising.
        rising = ds.longitude.values - 360 * turns.values
        _, order = np.unique(rising[kept["longitude"]], return_index=True)
        kept["longitude"] = kept["longitude"][order]
        ds = ds.assign_coords(longitude=("longitude", rising, ds.longitude.attrs))
    picks = {d: slice(i[0], i[-1] + 1) if (np.diff(i) == 1).all() else i for d, i in kept.items()}
    interfaces = None
    if depth_range is not None:
        levels, interfaces = _in_depth_range(ds.isel(picks), depth_range, window, lines)
        picks |= levels
    if not lines:
        return ds, None
    # All in one cut, because Dask passes only the first on to the reading of a file.
    ds = ds.isel(picks, missing_dims="ignore")
    for mask in (mask.isel(picks, missing_dims="ignore") for mask in masks):
        if not mask.all():
            ds = _blanked(ds, mask)
    return with_notes(ds, lines), interfaces


def _in_region(ds: xr.Dataset, region: Range, lines: list[str]) -> tuple[xr.Variable, xr.Variable]:
    """Mark what lies from west eastward to east, and from south to north.

    Also return how many whole turns each longitude lies from the west.
    """
    usage = "`region=` takes W,E,S,N in degrees, with S ≤ N, as in `region=(170, -120, 60, 90)`"
    west, east, south, north = _numbers(region, [math.nan] * 4, usage)
    if not (-90 <= south <= north <= 90 and math.isfinite(west + east)):
        raise InputError(f"{usage}, not {region!r}.")
    latitude, longitude = (ds[x].variable.to_base_variable() for x in ("latitude", "longitude"))
    if latitude.isnull().all() or longitude.isnull().all():
        raise InputError(
            "`region=` needs positions. Read the files with `latitude=` and `longitude=`."
        )
    along = longitude.astype(float) - west + _ROUNDING
    width = 360 if east - west >= 360 else (east - west) % 360
    inside = (
        (latitude >= south - _ROUNDING)
        & (latitude <= north + _ROUNDING)
        & (along % 360 <= width + 2 * _ROUNDING)
    )
    text = f"{west:g} to {east:g}°E, {south:g} to {north:g}°N"
    if not inside.any():
        spans = [f"{float(x.min()):g} to {float(x.max()):g}" for x in (longitude, latitude)]
        raise InputError(f"Nothing lies in {text}. The data span {spans[0]}°E, {spans[1]}°N.")
    lines.append(f"region: {text}")
    return inside.compute(), along // 360


def _in_time_range(ds: xr.Dataset, time_range: Range, lines: list[str]) -> xr.Variable:
    """Mark the times from the start of one date to the end of another, in any calendar."""
    usage = "`time_range=` takes FIRST,LAST, as in `time_range=('1990', '1999-06-15')`"
    first, last = (text.replace(" ", "T")[:19] for text in _parts(time_range, 2, usage))
    if not all(_DATE.fullmatch(text) for text in (first, last) if text):
        raise InputError(f"{usage}, not {time_range!r}.")
    if "time" not in ds.coords or ds.time.dtype.kind not in "MO" or ds.time.isnull().all():
        raise InputError("`time_range=` needs dates, and these data have none. Leave it out.")
    stamps = [str(time).replace(" ", "T") for time in np.atleast_1d(ds.time.values)]
    inside = [x != "NaT" and first <= x and x[: len(last)] <= last for x in stamps]
    text = f"{first or 'the start'} to {last or 'the end'}"
    if not any(inside):
        dates = sorted(x[:10] for x in stamps if x != "NaT")
        raise InputError(f"No time lies from {text}. The data span {dates[0]} to {dates[-1]}.")
    lines.append(f"times: {sum(inside)} of {len(inside)}, from {text}")
    return xr.Variable(ds.time.dims, np.reshape(inside, ds.time.shape))


def _in_depth_range(
    ds: xr.Dataset, depth_range: Range, window: float, lines: list[str]
) -> tuple[dict[Hashable, slice], xr.Variable]:
    """Return the levels that the interfaces in a range need, and which interfaces those are."""
    usage = "`depth_range=` takes TOP,BOTTOM in m, positive down, as in `depth_range=(200, 800)`"
    top, bottom = _numbers(depth_range, [-math.inf, math.inf], usage)
    if not top <= bottom:
        raise InputError(f"{usage}, not {depth_range!r}.")
    lines.append(f"depths: interfaces from {top:g} to {bottom:g} m")
    above, below = sides(depth_of(ds))
    middle = 0.5 * (above + below)
    inside = (middle >= top) & (middle <= bottom)
    if inside.chunks:  # To find the levels would mean reading every depth twice.
        return {}, inside
    if not inside.any():
        raise InputError(
            f"No interface lies from {top:g} to {bottom:g} m. These lie from "
            f"{float(middle.min()):g} to {float(middle.max()):g} m."
        )
    if "profile" in ds.dims:  # A cast's gaps and windows depend on water further away.
        return {}, inside
    near = (below >= middle.where(inside).min() - window) & (
        above <= middle.where(inside).max() + window
    )
    first, last = _any_along(near, "interface")[[0, -1]]
    kept = slice(first, last + 1)
    return {"level": slice(first, last + 2), "interface": kept}, inside.isel(interface=kept)


def on_interfaces(result: xr.Dataset, inside: xr.Variable) -> xr.Dataset:
    """Cut a result to the interfaces that `select` chose."""
    if inside.ndim > 1:
        result = _blanked(result, inside)
    if inside.chunks:
        return result
    first, last = _any_along(inside, "interface")[[0, -1]]
    return result.isel(interface=slice(first, last + 1))


def _blanked(ds: xr.Dataset, inside: xr.Variable) -> xr.Dataset:
    """Make the fields missing outside a mask, and leave the coordinates whole."""
    fields = {name: x.variable for name, x in ds.items() if set(inside.dims) <= set(x.dims)}
    return ds.assign({name: x.copy(data=x.where(inside).data) for name, x in fields.items()})


def _any_along(inside: xr.Variable, dim: Hashable) -> Array:
    """The positions along ``dim`` at which anything is inside."""
    return np.flatnonzero(inside.any([other for other in inside.dims if other != dim]))


def _parts(given: Range, count: int, usage: str) -> list[str]:
    parts = given.split(",") if isinstance(given, str) else given
    if not np.iterable(parts) or len(parts) != count:
        raise InputError(f"{usage}, not {given!r}.")
    return ["" if part is None else str(part).strip() for part in parts]


def _numbers(given: Range, defaults: list[float], usage: str) -> list[float]:
    parts = _parts(given, len(defaults), usage)
    try:
        return [float(part or default) for part, default in zip(parts, defaults, strict=True)]
    except ValueError as error:
        raise InputError(f"{usage}, not {given!r}.") from error
