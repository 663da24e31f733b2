"""From temperature and salinity to the whole result, on plain arrays with the vertical last.

Each column's result depends on that column alone, so any chunking gives the same numbers.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ddmix import column, uncertainty
from ddmix.column.polynomials import alpha_beta
from ddmix.column.seawater import pressure_and_depth, to_teos10
from ddmix.kernels import Array, for_chunks, kernel, real_array
from ddmix.scheme import Scheme

from ..hydrography import PLAUSIBLE
from ..result.variables import BOUNDS, COUNTS, FLAGS, OF_CLOSURE, OF_WATER

# With no max_gap, a cast has a gap where its spacing exceeds both of these.
GAP_METRES = 5.0
GAP_FACTOR = 5.0  # times the spacing above and below

_TILE = 130_000  # cells worked on at once, so that the temporaries stay in cache


@dataclass(frozen=True)
class Job:
    """All that a block needs beside its arrays."""

    schemes: tuple[Scheme, ...]
    temperature_kind: str
    salinity_kind: str
    inputs: tuple[str, ...]  # the names of the arrays that `mix` is given
    max_gap: float | None  # None finds the gaps from the spacing around them
    rounding: tuple[float, float, float, float]  # relative and absolute, of T and then of S
    names: tuple[str, ...]  # of the variables that are wanted

    @property
    def outputs(self) -> list[tuple[str, int]]:
        """The name of each array that `mix` returns, and the index of its scheme."""
        varies = len({scheme.window for scheme in self.schemes}) > 1
        every = range(len(self.schemes))
        return [
            (name, i)
            for name in self.names
            for i in (every if name in OF_CLOSURE or (varies and name in OF_WATER) else [0])
        ]


def dtype_of(name: str) -> type:
    """The type of a result in memory. Flags are floats there, so as to be NaN on land."""
    return np.int32 if name in COUNTS else np.float32 if name in FLAGS else np.float64


def mix(*arrays: Array, job: Job) -> tuple[Array, ...]:
    """Return `Job.outputs` for arrays that broadcast. Positions have no vertical axis."""
    given = dict(zip(job.inputs, arrays, strict=True))
    for name in ("latitude", "longitude"):
        given[name] = np.asarray(given[name])[..., None]
    shape = np.broadcast_shapes(*(x.shape[:-1] for x in given.values()))
    count, levels = math.prod(shape), given["temperature"].shape[-1]
    rows = {
        name: _rows(x, shape, shared=name in ("depth", "pressure")) for name, x in given.items()
    }
    out: dict[tuple[str, int], Array] = {
        key: np.empty(count if key[0] in COUNTS else (count, levels - 1), dtype_of(key[0]))
        for key in (*job.outputs, *((name, 0) for name in COUNTS))
    }
    size = max(_TILE // levels, 1)
    starts = iter(range(0, count, size))

    def work(*_: int) -> None:
        for start in starts:  # shared, because tiles of land are much cheaper than tiles of sea
            tile = slice(start, start + size)
            _mix_tile(
                job,
                {name: x if x.ndim == 1 else x[tile] for name, x in rows.items()},
                {key: x[tile] for key, x in out.items()},
            )

    for_chunks(work, -(-count // size), cost=150 * _TILE)
    return tuple(out[key].reshape(shape + out[key].shape[1:]) for key in job.outputs)


def _rows(array: Array, shape: tuple[int, ...], shared: bool) -> Array:
    if shared and array.size == array.shape[-1]:
        return array.reshape(-1)
    return np.broadcast_to(array, (*shape, array.shape[-1])).reshape(-1, array.shape[-1])


def _mix_tile(job: Job, given: dict[str, Array], out: dict[tuple[str, int], Array]) -> None:
    limits = (*PLAUSIBLE["temperature"], *PLAUSIBLE["salinity"])
    impossible, unpaired, gap_counts = (out[name, 0] for name in COUNTS)
    T, S = (real_array(given[name], name) for name in ("temperature", "salinity"))
    T, S = _screen(T, S, limits, job.rounding, impossible, unpaired)
    p, depth, row = _verticals(given)
    lon, lat = (given[name][:, 0].astype(np.float64) for name in ("longitude", "latitude"))
    cells, source = _pack(T, S, p, depth, _gaps(depth, job.max_gap), row, lon, lat, gap_counts)
    T, S, p, z, lon, lat = cells

    SA, CT = to_teos10(T, S, p, lon, lat, job.temperature_kind, job.salinity_kind)
    middle = {"SA": _between_levels(SA), "CT": _between_levels(CT)}
    alpha, beta = alpha_beta(middle["SA"], middle["CT"], _between_levels(p))
    windows = {scheme.window for scheme in job.schemes}
    slopes = {window: column.gradients(CT, SA, z, window) for window in windows}
    for i, scheme in enumerate(job.schemes):
        scheme = _with_observations(scheme, given, i, source, alpha.size)
        wanted = {name for name, j in job.outputs if j == i} - set(COUNTS)
        dTdz, dSdz = slopes[scheme.window]
        only = {"kT", "kS", *wanted} - {*middle, *BOUNDS}
        values = column.mixing(scheme, dTdz, dSdz, alpha, beta, only=only) | middle
        if wanted & set(BOUNDS):
            bounds = uncertainty.bounds(
                scheme, alpha * dTdz, beta * dSdz, values["kT"], values["kS"]
            )
            values |= dict(zip(BOUNDS, bounds, strict=True))
        for name in wanted:
            _spread(values[name], source, out[name, i].reshape(-1))


def _with_observations(
    scheme: Scheme, given: dict[str, Array], i: int, source: Array, size: int
) -> Scheme:
    for name in ("thickness", "heat_flux"):
        if (values := given.get(f"{name} {i}")) is not None:
            packed = np.ones(size)
            packed[source[source >= 0]] = values.reshape(-1)[source >= 0]
            layered = replace(scheme.diffusive, **{name: packed})  # type: ignore[type-var]
            return replace(scheme, diffusive=layered)
    return scheme


def _verticals(given: dict[str, Array]) -> tuple[Array, Array, Array]:
    """Return rows of pressure and of depth, and each column's row. gsw sees each row once."""
    latitude, p, depth = given["latitude"][:, 0], given.get("pressure"), given.get("depth")
    row = np.arange(latitude.size)
    if all(x is None or x.ndim == 1 for x in (p, depth)):
        latitude, row = np.unique(latitude, return_inverse=True)
    both = np.broadcast_arrays(*pressure_and_depth(p, depth, latitude[:, None]), latitude[:, None])
    return np.array(both[0], order="C"), np.array(both[1], order="C"), row


def _gaps(depth: Array, max_gap: float | None) -> Array:
    spacing = np.diff(depth)
    if max_gap is not None:
        return spacing > max_gap
    # Floats sample more coarsely at depth, so a wide step must stand out from both its sides.
    padded = np.pad(spacing, ((0, 0), (3, 3)), constant_values=np.nan)
    threes = np.sort(sliding_window_view(padded, 3, axis=1), axis=2)  # NaN sorts last
    typical = np.where(np.isnan(threes[..., 2]), threes[..., 0], threes[..., 1])
    around = np.fmax(typical[:, :-4], typical[:, 4:])
    return (spacing > GAP_METRES) & (spacing > GAP_FACTOR * around)


@kernel
def _pack(
    T: Array,
    S: Array,
    p: Array,
    depth: Array,
    gaps: Array,
    row: Array,
    longitude: Array,
    latitude: Array,
    gap_counts: Array,
) -> tuple[Array, Array]:
    """Put the sea's unbroken stretches end to end, as one column with NaN between them.

    Return its T, S, pressure, height, longitude and latitude, and where each interface of the
    tile lies in it, which is −1 for land and gaps.
    """
    columns, levels = T.shape
    cells, source = np.empty((6, 2 * T.size + 1)), np.empty(columns * (levels - 1), np.int32)
    cells[:, 0], n = np.nan, 1
    for i in range(columns):
        j, begun, gap_counts[i] = row[i], False, 0
        for k in range(levels - 1):
            placed = p[j, k] + p[j, k + 1] + depth[j, k] + depth[j, k + 1]
            wet = not np.isnan(T[i, k] + T[i, k + 1] + placed)
            gap_counts[i] += wet & gaps[j, k]
            wet &= not gaps[j, k]
            if wet:
                for level in range(k + begun, k + 2):
                    cells[0, n], cells[1, n] = T[i, level], S[i, level]
                    cells[2, n], cells[3, n] = p[j, level], -depth[j, level]
                    cells[4, n], cells[5, n] = longitude[i], latitude[i]
                    n += 1
            source[i * (levels - 1) + k] = n - 2 if wet else -1
            if (wet and k == levels - 2) or (begun and not wet):
                for field in range(6):
                    cells[field, n] = np.nan
                n += 1
            begun = wet
    return cells[:, :n], source


@kernel
def _between_levels(x: Array) -> Array:
    return 0.5 * (x[:-1] + x[1:])


@kernel
def _spread(values: Array, source: Array, out: Array) -> None:
    """Undo `_pack`."""
    for i in range(out.size):
        out[i] = values[np.uint32(source[i])] if source[i] >= 0 else np.nan


@kernel
def _screen(
    temperature: Array,
    salinity: Array,
    limits: tuple[float, ...],
    rounding: tuple[float, ...],
    impossible: Array,
    unpaired: Array,
) -> tuple[Array, Array]:
    """Blank and count the points that cannot be used, and level the file's rounding noise.

    That noise must go first: after conversion in float64 it would pass for a gradient.
    """
    T, S = np.empty(temperature.shape), np.empty(temperature.shape)
    columns, levels = temperature.shape
    for i in range(columns):
        t_above = s_above = np.nan
        impossible[i] = unpaired[i] = 0
        for k in range(levels):
            T[i, k], S[i, k] = temperature[i, k], salinity[i, k]
            t, s = T[i, k], S[i, k]
            land = t == 0 and s == 0  # as MITgcm and NEMO write it
            if land or not (limits[0] <= t <= limits[1] and limits[2] <= s <= limits[3]):
                if np.isnan(t) != np.isnan(s):
                    unpaired[i] += 1
                elif not np.isnan(t):
                    impossible[i] += 1
                t = s = np.nan
            if abs(t - t_above) <= rounding[0] * abs(t) + rounding[1]:
                t = t_above
            if abs(s - s_above) <= rounding[2] * abs(s) + rounding[3]:
                s = s_above
            T[i, k] = t_above = t
            S[i, k] = s_above = s
    return T, S
