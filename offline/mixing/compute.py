"""`compute`: from a dataset of temperature and salinity to a dataset of mixing."""

import math
from collections.abc import Hashable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ddmix import Closure, Layered, __version__
from ddmix.column.seawater import pressure_and_depth
from ddmix.errors import InputError, lookup
from ddmix.kernels import Array, Axis, laid_out, positive_number
from ddmix.parallel import threads
from ddmix.scheme import DEFAULT_DIFFUSIVE, DEFAULT_FINGERING, Scheme, scheme_of
from ddmix.uncertainty import factors

from ..chunks import WORK_CELLS, work_chunks
from ..hydrography import notes
from ..open import as_hydrography
from ..result import codes
from ..result.geometry import depth_of, sides, with_area
from ..result.variables import ATTRIBUTES, BOUNDS, COUNTS, OF_CLOSURE, OF_WATER, REGIME_NAMES
from . import selection
from .tiles import GAP_FACTOR, GAP_METRES, Job, dtype_of, mix

Choice = str | Closure | Layered | Scheme
_ORDER = tuple(dict.fromkeys(("kT", "kS", *OF_WATER, *OF_CLOSURE, "CT", "SA", *COUNTS)))


def compute(
    ds: xr.Dataset,
    diffusive: Choice | Sequence[Choice] = DEFAULT_DIFFUSIVE,
    fingering: str | Closure = DEFAULT_FINGERING,
    *,
    max_gap: float | None = None,
    region: selection.Range | None = None,
    depth_range: selection.Range | None = None,
    time_range: selection.Range | None = None,
    variables: str | Sequence[str] | None = None,
    uncertainty: bool = False,
    **parameters: Any,
) -> xr.Dataset:
    """Diffusivities, regimes and fluxes on the interfaces between levels.

    Parameters
    ----------
    ds
        What `open_hydrography` returns, or any dataset with temperature and salinity.
    diffusive
        A closure as `ddmix.Scheme` takes it, or a whole scheme. Several add the dimension
        ``closure``. An array in a `Layered` must broadcast to one closure's ``kT``,
        before any region or range is cut from it.
    fingering
        The closure for salt fingers.
    max_gap
        Levels further apart than this, in m, have no gradient between them. By default a grid
        has no limit, and a cast has a gap where its spacing jumps.
    region
        West, east, south and north, in degrees. It runs eastward, across the date line if need be.
    depth_range
        The depths in m between which interfaces are kept. None leaves an end open.
    time_range
        The first and the last date, such as ``("1990", "1999-06")``. None leaves an end open.
    variables
        The names of the only variables to compute.
    uncertainty
        Add ``kT_low``, ``kT_high``, ``kS_low`` and ``kS_high``, which span 80% of the evidence.
        They are missing where a closure has no range, and the notes say why.
    **parameters
        A ``preset``, or any other field of `ddmix.Scheme`, such as ``k_max`` or ``outer_scale``.

    Returns
    -------
    xarray.Dataset
        Lazy if ``ds`` is backed by Dask. ``attrs["notes"]`` says what was assumed.
    """
    schemes = make_schemes(diffusive, fingering, parameters)
    if max_gap is not None:
        max_gap = positive_number(max_gap, "max_gap", infinite=True)
    ds = as_hydrography(ds)
    if ds.sizes["level"] < 2:
        raise InputError("A gradient needs two levels, and these data have fewer. Select more.")
    casts = ds.attrs["layout"] == "profiles"
    ds = _with_observations(_with_both_verticals(ds) if casts else with_area(ds), schemes)
    window = max(scheme.window for scheme in schemes)
    ds, interfaces = selection.select(ds, region, time_range, depth_range, window)
    inputs = _inputs(ds, schemes)
    # Depths that are as large as the fields are worked on in the same blocks.
    ds = ds.assign_coords({x: inputs[x] for x in ("depth", "pressure") if x in ds and ds[x].chunks})
    job = Job(
        tuple(_without_arrays(scheme) for scheme in schemes),
        ds.temperature.attrs["kind"],
        ds.salinity.attrs["kind"],
        tuple(inputs),
        max_gap if max_gap is not None or casts else math.inf,
        (*_rounding(ds.temperature), *_rounding(ds.salinity)),
        chosen_variables(variables, casts, uncertainty),
    )
    result = xr.Dataset(_run(job, inputs), _coordinates(ds, schemes), _attributes(ds, schemes, job))
    if interfaces is not None:
        result = selection.on_interfaces(result, interfaces)
    # Not pressure: CF checkers take a dimension of that name for the atmosphere's.
    same_depths = "depth" in result.coords and result.depth.dims == ("interface",)
    result = result.swap_dims(interface="depth") if same_depths else result
    codes.mark(result)
    return result


def make_schemes(diffusive: Any, fingering: Any, parameters: dict[str, Any]) -> list[Scheme]:
    """Check the user's choices, and return one scheme for each diffusive closure."""
    several = list(diffusive) if isinstance(diffusive, list | tuple) else [diffusive]
    schemes = [scheme_of(closure, fingering, **parameters) for closure in several]
    labels = [scheme.label for scheme in schemes]
    if not labels or len(set(labels)) < len(labels):
        raise InputError(f"Name one diffusive closure or more, and each once, not {labels}.")
    return schemes


def chosen_variables(
    variables: str | Sequence[str] | None, casts: bool, uncertainty: bool
) -> tuple[str, ...]:
    """Check the names of the variables that are wanted, and put them in the usual order."""
    if variables is None:
        names = set(_ORDER) - set(BOUNDS) - (set() if casts else {"CT", "SA"})
    else:
        given = variables.split(",") if isinstance(variables, str) else variables
        names = {name.strip() for name in given}
    for name in sorted(names) or [""]:
        lookup(dict.fromkeys(_ORDER), name, "variable")
    names |= {name[:2] for name in BOUNDS if name in names}  # a bar needs its diffusivity
    if uncertainty:
        if not names & {"kT", "kS"}:
            raise InputError("The error bars are on kT and kS. Add either to the variables.")
        names |= {name for name in BOUNDS if name[:2] in names}
    return tuple(name for name in _ORDER if name in names)


def _with_both_verticals(ds: xr.Dataset) -> xr.Dataset:
    if "profile" not in ds.dims:  # the user picked one cast
        labels = {
            name: x.variable.set_dims("profile") for name, x in ds.coords.items() if not x.ndim
        }
        ds = ds.drop_vars(labels).expand_dims("profile").assign_coords(labels)
    known = (ds.get(name) for name in ("pressure", "depth"))
    pressure, depth = (
        None if x is None else x.broadcast_like(ds.temperature).values for x in known
    )
    both = pressure_and_depth(pressure, depth, ds.latitude.values[..., None])
    dims = ds.temperature.dims
    return ds.assign_coords(pressure=(dims, both[0]), depth=(dims, both[1]))


def _with_observations(ds: xr.Dataset, schemes: list[Scheme]) -> xr.Dataset:
    """Add the arrays of each `Layered`, so that whatever selects from the rest cuts them too."""
    sizes = {
        "interface" if dim == "level" else dim: size - (dim == "level")
        for dim, size in ds.temperature.sizes.items()
    }
    for i, scheme in enumerate(schemes):
        for name, values in _arrays(scheme).items():
            try:
                values = np.broadcast_to(laid_out(values, _axes(ds)), tuple(sizes.values()))
            except ValueError as error:
                raise InputError(
                    f"The array of {name} has shape {values.shape}, which does not broadcast to "
                    f"the result's {sizes}."
                ) from error
            ds = ds.assign({f"{name} {i}": (tuple(sizes), values)})
    return ds


def _inputs(ds: xr.Dataset, schemes: list[Scheme]) -> dict[str, xr.Variable]:
    names = ["temperature", "salinity", "latitude", "longitude", "depth", "pressure"]
    names += [f"{name} {i}" for i, scheme in enumerate(schemes) for name in _arrays(scheme)]
    inputs = {name: ds[name].variable.to_base_variable() for name in names if name in ds}
    lazy = next((x for x in (ds.temperature, ds.salinity) if x.chunks), None)
    if lazy is None:
        return inputs
    chunks = work_chunks(lazy.chunksizes, "level", WORK_CELLS // len(schemes))
    return {name: x.chunk({d: chunks.get(d, -1) for d in x.dims}) for name, x in inputs.items()}


def _axes(ds: xr.Dataset) -> list[Axis]:
    """The result's dimensions, with their labels."""
    vertical = Axis("interface", None)
    if "depth" in ds and ds.depth.dims == ("level",):
        depth = ds.depth.values.astype(np.float64)
        vertical = Axis("depth", pd.Index(0.5 * (depth[1:] + depth[:-1])))
    return [vertical if d == "level" else Axis(d, ds.indexes.get(d)) for d in ds.temperature.dims]


def _arrays(scheme: Scheme) -> dict[str, Array]:
    return getattr(scheme.diffusive, "arrays", {})


def _without_arrays(scheme: Scheme) -> Scheme:
    """Each block is given its own part of an array, so the whole need not travel with it."""
    blanks: dict[str, Any] = dict.fromkeys(_arrays(scheme), 1.0)
    if isinstance(scheme.diffusive, Layered) and blanks:
        return replace(scheme, diffusive=replace(scheme.diffusive, **blanks))
    return scheme


def _rounding(values: xr.DataArray) -> tuple[float, float]:
    relative = np.finfo(values.dtype).eps if values.dtype == np.float32 else 0.0
    return float(relative), float(values.attrs.get("rounding", 0.0))


def _mix_block(*arrays: Array, job: Job, alone: bool) -> Array | tuple[Array, ...]:
    with threads(1) if alone else nullcontext():  # Dask runs one block on each core
        outputs = mix(*arrays, job=job)
    return outputs if len(outputs) > 1 else outputs[0]


def _run(job: Job, inputs: dict[str, xr.Variable]) -> dict[str, xr.Variable]:
    temperature = inputs["temperature"]
    kinds: tuple[Array, ...] = tuple(np.empty(0, dtype_of(name)) for name, _ in job.outputs)
    outputs = xr.apply_ufunc(
        _mix_block,
        *inputs.values(),
        kwargs={"job": job, "alone": bool(temperature.chunks)},
        input_core_dims=[
            [d for d in x.dims if d in ("level", "interface")] for x in inputs.values()
        ],
        output_core_dims=[[] if name in COUNTS else ["interface"] for name, _ in job.outputs],
        dask="parallelized",
        keep_attrs=False,
        dask_gufunc_kwargs={
            "output_sizes": {"interface": temperature.sizes["level"] - 1},
            "meta": kinds if len(kinds) > 1 else kinds[0],
        },
    )
    order = ["interface" if dim == "level" else dim for dim in temperature.dims]
    parts: dict[str, list[xr.Variable]] = {name: [] for name in job.names}
    outputs = outputs if len(kinds) > 1 else [outputs]
    for (name, _), output in zip(job.outputs, outputs, strict=True):
        parts[name].append(output)
    variables = {}
    for name, each in parts.items():
        joined = xr.Variable.concat(each, "closure") if len(each) > 1 else each[0]
        variables[name] = joined.transpose("closure", *order, missing_dims="ignore")
        variables[name].attrs = ATTRIBUTES[name]
    return variables


def _coordinates(ds: xr.Dataset, schemes: list[Scheme]) -> dict[Hashable, xr.Variable]:
    coords = {
        name: x.variable.copy(deep=False) for name, x in ds.coords.items() if "level" not in x.dims
    }
    for name in ("depth", "pressure"):
        if name in ds:
            above, below = sides(ds[name].variable.astype(np.float64))
            coords[name] = 0.5 * (above + below)
    above, below = sides(depth_of(ds))
    coords["dz"] = below - above
    if len(schemes) > 1:
        coords["closure"] = xr.Variable("closure", [scheme.label for scheme in schemes])
    for key, coordinate in coords.items():
        if key != "time" or coordinate.dtype.kind in "MO":
            coordinate.attrs = coordinate.attrs | ATTRIBUTES.get(str(key), {})
    return coords


def _attributes(ds: xr.Dataset, schemes: list[Scheme], job: Job) -> dict[str, Any]:
    attrs: dict[str, Any] = {
        "title": "Double-diffusive mixing",
        "ddmix_result": ds.attrs["layout"],
        "ddmix_version": __version__,
    }
    described = [scheme.describe() for scheme in schemes]
    for name in dict.fromkeys(name for description in described for name in description):
        values = [description.get(name, "-") for description in described]
        attrs[name] = values[0] if len(set(values)) == 1 else ", ".join(map(str, values))
    attrs["max_gap"] = (
        job.max_gap or f"over {GAP_METRES:g} m and {GAP_FACTOR:g} times the spacing around it"
    )
    attrs["source_files"] = ds.attrs.get("source_files", "")
    attrs["source_dimensions"] = ds.attrs.get("source_dimensions", "")
    bars = [
        f"error bars for {regime} by {label}: {found}"
        for scheme in (schemes if set(BOUNDS) & set(job.names) else [])
        for regime, label, found in zip(
            REGIME_NAMES[1:3],
            (scheme.label, scheme.fingering_label),
            factors(scheme).values(),
            strict=True,
        )
    ]
    attrs["notes"] = "\n".join(dict.fromkeys(notes(ds) + bars))
    return {name: value for name, value in attrs.items() if value != ""}
