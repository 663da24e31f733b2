"""From a block of temperature and salinity to the whole result, on plain arrays.

The vertical is the last axis. A block is worked through in tiles of whole columns. Each column's
result depends on that column alone, so any chunking gives the same numbers.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ddmix.column.seawater import pressure_and_depth, to_teos10
from ddmix.kernels import Array, deferred_kernel, for_chunks, real_array
from ddmix.scheme import Scheme

from ..hydrography import is_seawater
from ..result.variables import COUNTS, FLAGS, OF_CLOSURE, OF_GRADIENTS, OF_LEVELS
from . import observed, windows
from .packing import Packing, find_gaps
from .water import Water, of_levels, of_scheme

_TILE_CELLS = 130_000  # Few enough that the temporary arrays stay in the processor's cache.
_NANOSECONDS_PER_CELL = 150  # A rough cost, from which `for_chunks` decides whether to use threads.

# In single precision σ₀ is good to 2e-6 kg/m³, far finer than it is measured, at half the size.
# Flags are floats in memory so that they can be NaN on land.
_SINGLE_PRECISION = (*FLAGS, "sigma0", "dsigma0")


class Tracer(NamedTuple):
    """How a file holds temperature or salinity."""

    kind: str  # as `to_teos10` takes it
    relative_rounding: float
    absolute_rounding: float


class Output(NamedTuple):
    """One array that `mix` returns: a variable, for the scheme with this index."""

    name: str
    scheme: int = 0

    @property
    def dtype(self) -> type:
        """Its type in memory."""
        if self.name in COUNTS:
            return np.int32
        return np.float32 if self.name in _SINGLE_PRECISION else np.float64


@dataclass(frozen=True)
class Job:
    """All that a block needs beside its arrays."""

    schemes: tuple[Scheme, ...]
    temperature: Tracer
    salinity: Tracer
    inputs: tuple[str, ...]  # the names of the arrays that `mix` is given
    max_gap: float | None  # in m. With None, gaps are found from the spacing around them.
    automatic_window: bool
    names: tuple[str, ...]  # of the variables that are wanted

    @property
    def outputs(self) -> list[Output]:
        """The arrays that `mix` returns. A variable that all schemes share is there once."""
        varying = set(OF_CLOSURE)
        if len({(scheme.window, scheme.g) for scheme in self.schemes}) > 1:
            varying |= set(OF_GRADIENTS)
        return [
            Output(name, i)
            for name in self.names
            for i in range(len(self.schemes) if name in varying else 1)
        ]


def mix(*arrays: Array, job: Job) -> tuple[Array, ...]:
    """Return `Job.outputs` for arrays that broadcast. Positions have no vertical axis."""
    given = dict(zip(job.inputs, arrays, strict=True))
    for name in ("latitude", "longitude"):
        given[name] = np.asarray(given[name])[..., None]
    shape = np.broadcast_shapes(*(x.shape[:-1] for x in given.values()))
    columns, levels = math.prod(shape), given["temperature"].shape[-1]
    rows = {
        name: _as_rows(x, shape, may_be_shared=name in ("depth", "pressure"))
        for name, x in given.items()
    }
    out: dict[Output, Array] = {
        output: np.empty(columns if output.name in COUNTS else (columns, levels - 1), output.dtype)
        for output in job.outputs
    }
    width = max(_TILE_CELLS // levels, 1)
    starts = iter(range(0, columns, width))

    def work(*_: int) -> None:
        # The threads share one iterator, because tiles of land are much cheaper than tiles of sea.
        for start in starts:
            tile = slice(start, start + width)
            _mix_tile(
                job,
                {name: x if x.ndim == 1 else x[tile] for name, x in rows.items()},
                {output: x[tile] for output, x in out.items()},
            )

    for_chunks(work, math.ceil(columns / width), cost=_NANOSECONDS_PER_CELL * _TILE_CELLS)
    return tuple(x.reshape(shape + x.shape[1:]) for x in out.values())


def _as_rows(array: Array, shape: tuple[int, ...], may_be_shared: bool) -> Array:
    """One row for each column, or a single 1-D row if all columns may share it and do."""
    if may_be_shared and array.size == array.shape[-1]:
        return array.reshape(-1)
    return np.broadcast_to(array, (*shape, array.shape[-1])).reshape(-1, array.shape[-1])


def _mix_tile(job: Job, given: dict[str, Array], out: dict[Output, Array]) -> None:
    water, packing, counts = _packed_water(job, given)
    gradients = {window: water.gradients(window) for window in {x.window for x in job.schemes}}
    if job.automatic_window:
        gradients = {
            window: windows.automatic_gradients(water, packing, shortest)
            for window, shortest in gradients.items()
        }
    for i, scheme in enumerate(job.schemes):
        if (values := given.get(observed.variable_name(i))) is not None:
            scheme = observed.with_array(scheme, packing.pack_interfaces(values, fill=1.0))
        names = [name for name, index in out if index == i and name not in (*COUNTS, *OF_LEVELS)]
        mixing = of_scheme(water, gradients[scheme.window], scheme, names)
        for name in names:
            packing.unpack(mixing[name], out[Output(name, i)])
        if Output("needs_longer_window", i) in out:
            counts["needs_longer_window"] = windows.needs_longer_window(
                water, packing, gradients[scheme.window], scheme
            )
    for (name, _), target in out.items():
        if name in OF_LEVELS:
            packing.unpack(of_levels(water, name), target)
        elif name in COUNTS:
            target[:] = counts[name]


def _packed_water(job: Job, given: dict[str, Array]) -> tuple[Water, Packing, dict[str, Array]]:
    """Pack a tile's seawater as TEOS-10's variables, and count what each column loses."""
    T, S = (np.ascontiguousarray(real_array(given[x], x)) for x in ("temperature", "salinity"))
    pressure, depth, row = _verticals(given)
    is_sea = is_seawater(T, S)
    is_usable = is_sea & np.isfinite(pressure + depth)[row]
    is_paired = is_usable[:, :-1] & is_usable[:, 1:]
    is_gap = is_paired & find_gaps(depth, job.max_gap)[row]
    has_T, has_S = ~np.isnan(T), ~np.isnan(S)
    counts = {
        "impossible_points": _count(has_T & has_S & ~is_sea),
        "unpaired_points": _count(has_T != has_S),
        "gaps": _count(is_gap),
    }

    packing = Packing(is_paired & ~is_gap)
    T, S = packing.pack_levels(T), packing.pack_levels(S)
    for values, tracer in ((T, job.temperature), (S, job.salinity)):
        if tracer.relative_rounding or tracer.absolute_rounding:
            _level_rounding_noise(values, tracer.relative_rounding, tracer.absolute_rounding)
    pressure, depth = packing.pack_levels(pressure, row), packing.pack_levels(depth, row)
    longitude, latitude = (
        given[name][:, 0].astype(np.float64).take(packing.column)
        for name in ("longitude", "latitude")
    )
    SA, CT = to_teos10(T, S, pressure, longitude, latitude, job.temperature.kind, job.salinity.kind)
    return Water(SA, CT, pressure, depth), packing, counts


def _count(marked: Array) -> Array:
    """The number of marks in each row. This is quicker than a sum where marks are rare."""
    return np.bincount(np.flatnonzero(marked) // marked.shape[1], minlength=len(marked))


def _verticals(given: dict[str, Array]) -> tuple[Array, Array, Array]:
    """Return rows of pressure and of depth, and each column's row. gsw sees each row once."""
    latitude, pressure, depth = given["latitude"][:, 0], given.get("pressure"), given.get("depth")
    row = np.arange(latitude.size)
    if all(x is None or x.ndim == 1 for x in (pressure, depth)):
        latitude, row = np.unique(latitude, return_inverse=True)
    latitude = latitude[:, None]
    pressure, depth, _ = np.broadcast_arrays(
        *pressure_and_depth(pressure, depth, latitude), latitude
    )
    return np.ascontiguousarray(pressure), np.ascontiguousarray(depth), row


@deferred_kernel
def _level_rounding_noise(values: Array, relative: float, absolute: float) -> None:
    """Give a level the value of the one above if they differ only by the file's rounding.

    After conversion to SA and CT in double precision, that noise would pass for a gradient.
    """
    for k in range(1, values.size):
        if abs(values[k] - values[k - 1]) <= relative * abs(values[k]) + absolute:
            values[k] = values[k - 1]
