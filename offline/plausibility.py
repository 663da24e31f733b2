"""Check what was read against what an ocean can be, on a sample that is quick to take.

A misread file seldom fails. It gives water that is upside down, or stratified beyond belief.
"""

import math
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from ddmix.column.seawater import alpha_beta, pressure_and_depth, to_teos10
from ddmix.constants import DENSITY, GRAVITY
from ddmix.errors import InputError
from ddmix.regimes import classify

from .formats.contents import Floats, Indices, Mask
from .hydrography import NO_POSITION, WARNING, is_seawater, notes

# A sign of a misreading counts if more than this share of the interfaces show it.
MOST = 0.5
# s⁻². With N² nearer to zero than this, water is only mixed.
UNSTABLE = -1e-8
# kg/m³. Convecting water is top-heavy by less than this over a column, since it overturns in hours.
# Upside-down water is top-heavy by the whole of its stratification.
CONVECTING = 0.1
# s⁻². No water exceeds this N² at most of its interfaces. An estuary is far steeper than the sea.
STEEPEST_SEA, STEEPEST_BRACKISH = 1e-2, 0.3
BRACKISH = 30.0  # g/kg
# A whole grid so shallow, in no stated unit, may be in km. It is held to a sharp thermocline's N².
SHALLOW, STEEPEST_SHALLOW = 11.5, 5e-4
# Rounding moves a difference by less than one step, so by up to about this share of one.
ROUNDING_ERROR = 0.95
# Doubt about the regime of more than this share of the interfaces is a warning, and else a note.
TOO_COARSE = 0.25

SAMPLE_CELLS = 50_000
SAMPLE_ROWS = 4  # Each may cost the reading of one chunk.
FINEST = 1.0  # m. Closer levels show mostly noise, and are thinned.
FEWEST_LEVELS = 10  # that thinning leaves


class _Interfaces(NamedTuple):
    """The wet interfaces of a sample. Differences are the upper level's less the lower one's."""

    column: Indices
    SA: Floats
    alpha: Floats
    beta: Floats
    delta_T: Floats
    delta_S: Floats
    dz: Floats
    deepest: float  # m
    is_whole: bool  # whether these are all of the dataset's

    def counted(self, these: Mask) -> str:
        sampled = "" if self.is_whole else "sampled "
        return f"{these.sum():,} of {these.size:,} {sampled}interfaces ({these.mean():.0%})"


def position_notes(ds: xr.Dataset) -> Iterator[str]:
    """Yield a note for casts with no position, and for longitudes that run past 360."""
    longitude = ds.longitude.values
    if ds.attrs["layout"] == "profiles":
        unknown = np.isnan(ds.latitude.values) | np.isnan(longitude)
        if unknown.any():
            which = "" if unknown.all() else f" for {unknown.sum()} of {unknown.size} casts"
            yield f"position: unknown{which}; {NO_POSITION}"
    if (longitude > 360).any():
        west, east = np.nanmin(longitude), np.nanmax(longitude)
        yield (
            f"longitude: runs from {west:g} to {east:g}, past 360; select by those numbers, "
            f"such as 330 for 30°W and {east:g} for {east % 360:g}°E"
        )


def sanity_warnings(ds: xr.Dataset) -> Iterator[str]:
    """Yield a note for each sign that a canonical dataset is misread, or too coarse."""
    try:
        sample = _sample(ds)
    except InputError:  # Damage is for the computation to report, if it needs that part.
        return
    yield from _blank_levels(sample)
    if water := _interfaces(sample, is_whole=sample.temperature.size == ds.temperature.size):
        yield from _upside_down(water)
        yield from _too_steep(ds, water)
        yield from _too_coarse(ds, water)


def _blank_levels(sample: xr.Dataset) -> Iterator[str]:
    """A level that is blank in every column, between two that hold water, breaks them all."""
    levels = sample["depth" if "depth" in sample.coords else "pressure"]
    wet = is_seawater(sample.temperature.variable, sample.salinity.variable)
    is_wet = wet.transpose("level", ...).values.reshape(sample.sizes["level"], -1)
    if levels.dims != ("level",) or is_wet.shape[1] < 2:
        return
    is_blank = ~is_wet[1:-1].any(axis=1) & ((is_wet[:-2] & is_wet[2:]).sum(axis=1) > 1)
    if is_blank.any():
        listed = ", ".join(f"{level:g}" for level in levels.values[1:-1][is_blank])
        yield (
            f"{WARNING}the levels at {listed} are blank between others that hold water. No "
            "gradient is taken across them, so totals miss that water. Drop them to bridge it."
        )


def _lightness(water: _Interfaces) -> Floats:
    """By what share of its density the upper level is lighter than the lower."""
    return water.alpha * water.delta_T - water.beta * water.delta_S


def _upside_down(water: _Interfaces) -> Iterator[str]:
    lightness = _lightness(water)
    unstable = GRAVITY * lightness / water.dz < UNSTABLE
    top_heavy = np.bincount(water.column, -DENSITY * lightness * unstable)[water.column]
    if unstable.mean() > MOST and np.median(top_heavy) > CONVECTING:
        yield (
            f"{WARNING}{water.counted(unstable)} are unstable, so the file may be misread. Unless "
            "this water is convecting, check the levels and their direction (`depth=`, "
            "`positive=`), and the temperature and salinity (`temperature=`, `salinity=`, and "
            "their kinds)."
        )


def _too_steep(ds: xr.Dataset, water: _Interfaces) -> Iterator[str]:
    N2 = np.abs(GRAVITY * _lightness(water) / water.dz)
    is_unit_assumed = any("(assumed; set `depth_units=`)" in line for line in notes(ds))
    may_be_km = ds.attrs["layout"] == "grid" and water.deepest < SHALLOW and is_unit_assumed
    in_the_sea = STEEPEST_SHALLOW if may_be_km else STEEPEST_SEA
    steep = np.where(water.SA > BRACKISH, in_the_sea, STEEPEST_BRACKISH) < N2
    if steep.mean() > MOST:
        yield (
            f"{WARNING}{water.counted(steep)} have an N² beyond any ocean's (median "
            f"{np.median(N2):.1e} s⁻²), so the file may be misread. Check the levels and "
            "their units (`depth=`, `depth_units=`, `pressure_units=`)."
        )


def _too_coarse(ds: xr.Dataset, water: _Interfaces) -> Iterator[str]:
    T_step, S_step = (ds[role].attrs.get("resolution", 0.0) for role in ("temperature", "salinity"))
    if not (T_step or S_step):
        return
    first, *others = (
        classify(
            water.alpha * (water.delta_T + T_error * T_step),
            water.beta * (water.delta_S + S_error * S_step),
        )
        for T_error in (-ROUNDING_ERROR, ROUNDING_ERROR)
        for S_error in (-ROUNDING_ERROR, ROUNDING_ERROR)
    )
    if (unsure := np.any([other != first for other in others], axis=0)).any():
        yield (
            f"{WARNING if unsure.mean() > TOO_COARSE else 'precision: '}the regime of "
            f"{water.counted(unsure)} is in doubt, because the file is packed or rounded to "
            f"{T_step:.2g} K and {S_step:.2g} in salinity"
        )


def _sample(ds: xr.Dataset) -> xr.Dataset:
    """All of a small dataset. Of a large one, evenly spread columns of its first field."""
    where: dict[Hashable, slice] = {}
    if ds.temperature.size > SAMPLE_CELLS:
        placed = {*ds.latitude.dims, *ds.longitude.dims}
        dims = [dim for dim in ds.temperature.dims if dim != "level"]
        space = [dim for dim in dims if dim in placed or not placed][-2:]
        where = {dim: slice(1) for dim in dims}
        room = max(SAMPLE_CELLS // ds.sizes["level"], 1)
        for dim in space:
            count = min(room if dim == space[-1] else SAMPLE_ROWS, ds.sizes[dim], room)
            step = math.ceil(ds.sizes[dim] / count)
            where[dim], room = slice(step // 2, None, step), room // count
    return ds.isel(where).compute(scheduler="synchronous")


def _interfaces(sample: xr.Dataset, is_whole: bool) -> _Interfaces | None:
    sizes = dict(sample.temperature.transpose(..., "level").sizes)

    def rows(name: str) -> Floats:
        values = sample[name].variable.set_dims(sizes).values
        return values.reshape(-1, sizes["level"]).astype(np.float64)

    T, S, longitude, latitude = map(rows, ("temperature", "salinity", "longitude", "latitude"))
    given = [rows(name) if name in sample.variables else None for name in ("pressure", "depth")]
    p, depth = pressure_and_depth(given[0], given[1], latitude)
    sea = is_seawater(T, S)
    kinds = (sample[role].attrs["kind"] for role in ("temperature", "salinity"))
    T, S = np.where(sea, T, np.nan), np.where(sea, S, np.nan)
    SA, CT = to_teos10(T, S, p, longitude, latitude, *kinds)

    spacing = np.diff(depth)[sea[:, 1:] & (np.diff(depth) > 0)]
    if not spacing.size:
        return None
    every = max(int(min(FINEST / np.median(spacing), sizes["level"] / FEWEST_LEVELS)), 1)
    SA, CT, p, depth = (x[:, ::every] for x in (SA, CT, p, depth))
    dz, delta_S, delta_T = np.diff(depth), -np.diff(SA), -np.diff(CT)
    wet = np.isfinite(delta_S + delta_T) & (dz > 0)
    if not wet.any():
        return None
    SA, CT, p = (0.5 * (x[:, 1:] + x[:, :-1])[wet] for x in (SA, CT, p))
    alpha, beta = alpha_beta(SA, CT, p)
    differences = delta_T[wet], delta_S[wet], dz[wet]
    deepest = float(np.nanmax(depth))
    return _Interfaces(
        wet.nonzero()[0], SA, alpha, beta, *differences, deepest, is_whole and every == 1
    )
