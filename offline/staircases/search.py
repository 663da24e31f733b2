"""Search casts for steps and measure them, a block of casts at a time."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ddmix.column import seawater
from ddmix.constants import Limits

from ..workers import computed, progress_bar
from .criteria import Criteria
from .detection import Floats, Layers, Profile, find_staircases, fine_stretches, pair_mean

LEVELS = ("profile", "level")

# One row for each step. Changes are the lower layer's value less the upper's.
STEP = np.dtype(
    [
        ("step_profile", np.int32),
        ("staircase", np.int32),
        ("depth", float),
        ("pressure", float),
        ("step_CT", float),
        ("step_SA", float),
        ("change_in_CT", float),
        ("change_in_SA", float),
        ("layer_thickness", float),
        ("step_height", float),
        ("upper_layer_top", float),
        ("upper_layer_bottom", float),
        ("lower_layer_top", float),
        ("lower_layer_bottom", float),
    ]
)

# One row for each cast.
SURVEY = np.dtype(
    [
        ("searched", bool),  # Whether it has a stretch that is fine enough.
        ("in_range", bool),  # Whether it has a sample between the depths that were asked for.
        ("top", float),  # The depths of its first and last samples, in m.
        ("bottom", float),
        ("spacing", float),  # The median distance between its samples in that range, in m.
    ]
)


class Water(NamedTuple):
    """Casts in the variables of TEOS-10, on ``(profile, level)``. Dask may back them."""

    pressure: Floats  # dbar
    depth: Floats  # m
    SA: Floats  # g/kg
    CT: Floats  # °C


class Found(NamedTuple):
    """What a search gives, as arrays of the types `STEP` and `SURVEY`."""

    steps: NDArray[np.void]
    casts: NDArray[np.void]


def water_of(casts: xr.Dataset) -> Water:
    """Convert a canonical dataset of casts, lazily if it is lazy."""
    verticals = [name for name in ("pressure", "depth") if name in casts.coords]
    names = ["temperature", "salinity", "latitude", "longitude", *verticals]
    variables = [casts.variables[name] for name in names]
    if any(x.chunks for x in variables):  # A block must hold whole casts.
        variables = [x.chunk({"level": -1}) if x.chunks and x.ndim > 1 else x for x in variables]
    converted = xr.apply_ufunc(
        _converted,
        *variables,
        kwargs={
            "verticals": verticals,
            "temperature_kind": casts["temperature"].attrs["kind"],
            "salinity_kind": casts["salinity"].attrs["kind"],
        },
        input_core_dims=[["level"] if "level" in x.dims else [] for x in variables],
        output_core_dims=[["level"]] * len(Water._fields),
        output_dtypes=[float] * len(Water._fields),
        dask="parallelized",
    )
    return Water(*(x.transpose(*LEVELS).data for x in converted))


def _converted(
    temperature: Floats,
    salinity: Floats,
    latitude: Floats,
    longitude: Floats,
    *levels: Floats,
    verticals: list[str],
    temperature_kind: str,
    salinity_kind: str,
) -> tuple[Floats, ...]:
    # Only the samples are converted, as a block may be nearly all padding.
    is_sample = np.isfinite(temperature)

    def samples(values: Floats) -> Floats:
        return np.broadcast_to(values, is_sample.shape)[is_sample]

    def padded(values: Floats) -> Floats:
        whole = np.full(is_sample.shape, np.nan)
        whole[is_sample] = values
        return whole

    north, east = samples(latitude[..., None]), samples(longitude[..., None])
    given = dict(zip(verticals, map(samples, levels), strict=True))
    pressure, depth = seawater.pressure_and_depth(given.get("pressure"), given.get("depth"), north)
    SA, CT = seawater.to_teos10(
        samples(temperature),
        samples(salinity),
        pressure,
        east,
        north,
        temperature_kind,
        salinity_kind,
    )
    return padded(pressure), padded(depth), padded(SA), padded(CT)


def search(water: Water, depths: Limits, criteria: Criteria, progress: bool) -> Found:
    """Find and measure the steps between two depths. Lazy casts go to Dask's active scheduler."""
    if isinstance(water.CT, np.ndarray):
        return _search_block(*water, depths, criteria)

    import dask

    arrays = zip(*(x.to_delayed().ravel() for x in water), strict=True)
    tasks = [dask.delayed(_search_block)(*block, tuple(depths), criteria) for block in arrays]
    with progress_bar("Searching", 1, progress) as advance:
        blocks = computed(tasks, advance)
    casts_before = staircases_before = 0
    for block in blocks:  # Each has counted its casts and staircases from zero.
        block.steps["step_profile"] += casts_before
        block.steps["staircase"] += staircases_before
        casts_before += block.casts.size
        staircases_before += np.unique(block.steps["staircase"]).size
    return Found(*map(np.concatenate, zip(*blocks, strict=True)))


def _search_block(
    pressure: Floats, depth: Floats, SA: Floats, CT: Floats, depths: Limits, criteria: Criteria
) -> Found:
    top, bottom = depths
    staircases: list[NDArray[np.void]] = []
    casts = np.zeros(len(depth), SURVEY)
    casts["top"] = casts["bottom"] = casts["spacing"] = np.nan
    for index, cast in enumerate(casts):
        samples = np.flatnonzero(np.isfinite(depth[index]))
        if not samples.size:
            continue
        p, z, S, T = (x[index, : samples[-1] + 1] for x in (pressure, depth, SA, CT))
        cast["top"], cast["bottom"] = z[samples[0]], z[-1]
        z = np.where((z >= top) & (z <= bottom) & np.isfinite(S + T), z, np.nan)
        inside = z[np.isfinite(z)]
        stretches = fine_stretches(z, criteria.max_spacing)
        cast["in_range"], cast["searched"] = inside.size > 0, bool(stretches)
        if inside.size > 1:
            cast["spacing"] = np.median(np.diff(inside))
        if stretches:
            profile = Profile(z, T, S, *seawater.alpha_beta(S, T, p))
            for layers in find_staircases(profile, stretches, criteria):
                steps = _measured(profile, p, layers)
                steps["step_profile"], steps["staircase"] = index, len(staircases)
                staircases.append(steps)
    return Found(np.concatenate([np.empty(0, STEP), *staircases]), casts)


def _measured(profile: Profile, pressure: Floats, layers: Layers) -> NDArray[np.void]:
    """Measure the steps of one staircase."""
    first, last = layers.start, layers.stop - 1
    top, bottom = profile.depth[first], profile.depth[last]
    CT, SA = layers.means(profile.CT), layers.means(profile.SA)
    steps = np.zeros(first.size - 1, STEP)
    steps["depth"] = (bottom[:-1] + top[1:]) / 2
    steps["pressure"] = (pressure[last[:-1]] + pressure[first[1:]]) / 2
    steps["step_CT"], steps["step_SA"] = pair_mean(CT), pair_mean(SA)
    steps["change_in_CT"], steps["change_in_SA"] = np.diff(CT), np.diff(SA)
    steps["layer_thickness"] = pair_mean(layers.thickness(profile.depth))
    steps["step_height"] = np.diff((top + bottom) / 2)
    steps["upper_layer_top"], steps["upper_layer_bottom"] = top[:-1], bottom[:-1]
    steps["lower_layer_top"], steps["lower_layer_bottom"] = top[1:], bottom[1:]
    return steps
