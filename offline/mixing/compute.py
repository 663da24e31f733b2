"""`compute`: from a dataset of temperature and salinity to a dataset of mixing."""

import logging
import math
from collections.abc import Hashable, Mapping, Sequence
from contextlib import nullcontext

import numpy as np
import pandas as pd
import xarray as xr

from ddmix import __version__
from ddmix.column.seawater import pressure_and_depth
from ddmix.errors import InputError, lookup
from ddmix.kernels import Array, positive_number
from ddmix.parallel import threads
from ddmix.scheme import DEFAULT_DIFFUSIVE, DEFAULT_FINGERING, Scheme
from ddmix.uncertainty import describe

from ..chunks import WORK_CELLS, work_chunks
from ..formats import stores
from ..grids.area import with_area
from ..hydrography import WARNING, notes, with_notes
from ..open import as_hydrography
from ..result import codes
from ..result.geometry import depth_of, sides
from ..result.variables import (
    ATTRIBUTES,
    BOUNDS,
    COUNTS,
    ENDS,
    FLUXES,
    MICROSTRUCTURE,
    OF_CLOSURE,
    OF_GRADIENTS,
    OF_LEVELS,
    RANGED,
    bounded_name,
)
from . import observed, selection, summary
from .closures import AUTOMATIC, Diffusive, Fingering, labelled_schemes
from .packing import GAP_FACTOR, GAP_METRES
from .tiles import Job, Tracer, mix

# Every variable, in the order in which a result holds them.
VARIABLES = tuple(dict.fromkeys(("kT", "kS", *OF_GRADIENTS, *OF_CLOSURE, *OF_LEVELS, *COUNTS)))

# Casts in memory give a lazy result if they are padded to more cells than this, which would take
# 500 MB, and if padding is more than this share of the cells.
_MOST_PADDED_CELLS = 4_000_000
_MOST_PADDING = 0.9


def compute(
    ds: xr.Dataset | pd.DataFrame,
    diffusive: Diffusive | Sequence[Diffusive] = DEFAULT_DIFFUSIVE,
    fingering: Fingering | Sequence[Fingering] = DEFAULT_FINGERING,
    *,
    preset: str | Sequence[str] | None = None,
    outer_scale: float | str | None = None,
    max_gap: float | None = None,
    region: selection.Range | None = None,
    depth_range: selection.Range | None = None,
    time_range: selection.Range | None = None,
    variables: str | Sequence[str] | None = None,
    uncertainty: bool = False,
    **parameters: float,
) -> xr.Dataset:
    """Diffusivities, regimes and fluxes on the interfaces between levels.

    Parameters
    ----------
    ds
        What `open_hydrography` returns, any dataset with temperature and salinity, or a table of
        casts with a row for each sample.
    diffusive
        A closure as `ddmix.Scheme` takes it, or a whole scheme. An array in a `Layered` must
        broadcast to one closure's ``kT``, before any region or range is cut from it.
    fingering
        The closure for salt fingers.
    preset
        A named choice of both closures, such as "recommended". Other arguments change it.
        This, ``diffusive`` and ``fingering`` may each be a list. The dimension ``closure`` then
        holds every combination. ``regime``, ``R_rho``, ``turner_angle`` and ``N2`` gain it only if
        the closures' windows differ.
    outer_scale
        The least distance in m over which gradients are taken. None means the closure's own.
        For casts, "auto" lengthens that where noise makes the water unstable, and records the
        window in the variable ``outer_scale``.
    max_gap
        Levels further apart than this, in m, have no gradient between them. By default a grid
        has no limit, and a cast has a gap where its spacing jumps.
    region
        West, east, south and north, in degrees. It runs eastward, across the date line if need be.
        On 2-D positions, the rest of the rows and columns that it touches is missing.
    depth_range
        The depths in m between which interfaces are kept. None leaves an end open.
    time_range
        The first and the last date, such as ``("1990", "1999-06")``, in any calendar. None leaves
        an end open.
    variables
        The names of the only variables to compute. ``chi`` (K²/s) and ``epsilon`` (W/kg), the
        rates of dissipation that microstructure measures, are computed only if they are named.
    uncertainty
        Add the range that the evidence allows, as ``kT_low``, ``kT_high`` and so on, for the
        diffusivities, the fluxes and the rates of dissipation. See `ddmix.uncertainty`.
    **parameters
        Any other field of `ddmix.Scheme`, such as ``k_max``.

    Returns
    -------
    xarray.Dataset
        ``kT`` and ``kS`` in m²/s, ``regime``, the upward ``heat_flux`` in W/m², and the other
        variables of docs/results.md. It is lazy if ``ds`` is backed by Dask, or holds many casts
        that are nearly all padding. ``attrs["notes"]`` says what was assumed.

    Examples
    --------
    Cold, fresh water lies over warm, salty water, as in the Arctic:

    >>> depth = np.arange(200.0, 301.0, 10.0)
    >>> cast = xr.Dataset(
    ...     {"CT": ("depth", -3 + 0.012 * depth), "SA": ("depth", 33.6 + 0.004 * depth)},
    ...     {"depth": depth, "latitude": 75.0, "longitude": -140.0},
    ... )
    >>> result = compute(cast, ["kelley1990", "large1994"])
    >>> result.heat_flux.dims
    ('closure', 'profile', 'interface')
    >>> bool((result.regime == 1).all() and (result.heat_flux > 0).all())
    True
    """
    labelled = labelled_schemes(diffusive, fingering, preset, outer_scale, **parameters)
    schemes, automatic = list(labelled.values()), outer_scale == AUTOMATIC
    if max_gap is not None:
        max_gap = positive_number(max_gap, "max_gap", infinite=True)

    ds = as_hydrography(ds)
    sources = ds.encoding.get("source_paths", [])
    casts = ds.attrs["layout"] == "profiles"
    if ds.sizes["level"] < 2:
        raise InputError("A gradient needs two levels, and these data have fewer. Select more.")
    if automatic and not casts:
        raise InputError(
            "`outer_scale='auto'` is for casts, where unstable water shows the sensors' noise. "
            "These data are a grid, where it shows convection. Leave `outer_scale=` out, or give "
            "it in metres."
        )
    if casts:
        ds = _prepared_casts(ds)
    else:
        # With the number of levels, a result can tell later that it has been cut in depth.
        ds = with_area(ds).assign_attrs(source_levels=np.int32(ds.sizes["level"]))
    ds = observed.with_observations(ds, schemes)
    window = max(scheme.window for scheme in schemes)
    ds, interfaces = selection.select(ds, region, time_range, depth_range, window)
    ds = _in_blocks(ds, WORK_CELLS // len(schemes))

    inputs = ["temperature", "salinity", "latitude", "longitude", "depth", "pressure"]
    inputs += [observed.variable_name(i) for i in range(len(schemes))]
    job = Job(
        # Each block is given its own part of an observed array, so the whole need not travel.
        schemes=tuple(observed.with_array(scheme, np.ones(1)) for scheme in schemes),
        temperature=_tracer(ds.temperature),
        salinity=_tracer(ds.salinity),
        inputs=tuple(name for name in inputs if name in ds),
        max_gap=max_gap if max_gap is not None or casts else math.inf,
        automatic_window=automatic,
        names=chosen_variables(variables, uncertainty, casts=casts, automatic=automatic),
    )
    result = xr.Dataset(_run(job, ds), _coordinates(ds, labelled), _attributes(ds, schemes, job))
    if interfaces is not None:
        result = selection.on_interfaces(result, interfaces)
    # Pressure does not become the dimension: CF checkers would take it for the atmosphere's.
    if "depth" in result.coords and result.depth.dims == ("interface",):
        result = result.swap_dims(interface="depth")
    result = _with_findings(result)
    codes.mark(result)
    result.encoding["source_paths"] = sources
    return result


def chosen_variables(
    variables: str | Sequence[str] | None, uncertainty: bool, *, casts: bool, automatic: bool
) -> tuple[str, ...]:
    """Check the names of the variables that are wanted, add their ranges, and put all in order."""
    if variables is None:
        names = set(VARIABLES) - {*BOUNDS, *MICROSTRUCTURE, "outer_scale"}
        if not casts:
            names -= {"SA", "needs_longer_window"}
    else:
        given = variables.split(",") if isinstance(variables, str) else variables
        names = {str(name).strip() for name in given}
    for name in sorted(names) or [""]:
        lookup(dict.fromkeys(VARIABLES), name, "variable")
    if "needs_longer_window" in names and not casts:
        raise InputError("Only casts have needs_longer_window. Leave it out of `variables=`.")
    if automatic:
        names = (names - {"needs_longer_window"}) | {"outer_scale"}

    bounded = {bounded_name(name) for name in names & set(BOUNDS)}
    names |= bounded
    if uncertainty and not names & set(RANGED):
        raise InputError(f"Only {', '.join(RANGED)} have a range. Add one to `variables=`.")
    if uncertainty or bounded:
        # A census takes the range of a transport from that of its flux.
        ranged = names & set(RANGED if uncertainty else FLUXES)
        names |= {name + end for name in ranged for end in ENDS}
    return tuple(name for name in VARIABLES if name in names)


def _prepared_casts(ds: xr.Dataset) -> xr.Dataset:
    """Give casts both pressure and depth, and cut them into blocks if need be."""
    if _is_mostly_padding(ds.temperature):
        # Unlike Dataset.chunk, this does not copy the padded arrays.
        block: dict[Hashable, int] = {"profile": max(WORK_CELLS // ds.sizes["level"], 1)}
        padded = {name: x for name, x in ds.variables.items() if x.ndim == 2 and not x.chunks}
        ds = ds.assign({name: stores.lazy(x, block) for name, x in padded.items()})
        ds = with_notes(ds, ["casts: most are far shorter than the longest, so the result is lazy"])
    ds = _in_blocks(ds, WORK_CELLS)
    dims = ds.temperature.sizes
    verticals = {x: ds[x].variable.set_dims(dims) for x in ("pressure", "depth") if x in ds}
    if "depth" not in verticals:
        verticals["depth"] = depth_of(ds).set_dims(dims)
    if "pressure" not in verticals:
        verticals["pressure"] = xr.apply_ufunc(
            lambda depth, latitude: pressure_and_depth(None, depth, latitude)[0],
            verticals["depth"],
            ds.latitude.variable,
            dask="parallelized",
            keep_attrs=False,
            output_dtypes=[np.float64],
        )
    return ds.assign_coords({name: (x.dims, x.data) for name, x in verticals.items()})


def _is_mostly_padding(temperature: xr.DataArray) -> bool:
    if temperature.chunks or temperature.size <= _MOST_PADDED_CELLS:
        return False
    return np.isnan(temperature.values).mean() > _MOST_PADDING


def _in_blocks(ds: xr.Dataset, cells: int) -> xr.Dataset:
    """Cut all the fields of a lazy dataset alike, into blocks of whole columns."""
    lazy = next((x for x in (ds.temperature, ds.salinity) if x.chunks), None)
    if lazy is None:
        return ds
    chunks = work_chunks(lazy.chunksizes, "level", cells)
    blocks = {
        name: x.to_base_variable().chunk({dim: chunks.get(dim, -1) for dim in x.dims})
        for name, x in ds.variables.items()
        # Labels and small coordinates stay as they are.
        if x.ndim == lazy.ndim > 1 or (x.chunks and "level" in x.dims)
    }
    return ds.assign(blocks)


def _tracer(values: xr.DataArray) -> Tracer:
    relative = np.finfo(values.dtype).eps if values.dtype == np.float32 else 0.0
    return Tracer(values.attrs["kind"], float(relative), float(values.attrs.get("rounding", 0.0)))


def _mix_block(*arrays: Array, job: Job, in_dask: bool) -> Array | tuple[Array, ...]:
    with threads(1) if in_dask else nullcontext():  # Dask runs one block on each core.
        outputs = mix(*arrays, job=job)
    return outputs if len(outputs) > 1 else outputs[0]


def _run(job: Job, ds: xr.Dataset) -> dict[str, xr.Variable]:
    """Mix every block, now or lazily, and join each variable's closures."""
    inputs = [ds[name].variable.to_base_variable() for name in job.inputs]
    if chunks := ds.temperature.chunksizes:
        inputs = [x.chunk({dim: chunks.get(dim, -1) for dim in x.dims}) for x in inputs]
    # xarray and Dask take a single output by itself, and several as a tuple.
    several = len(job.outputs) > 1
    empty: tuple[Array, ...] = tuple(np.empty(0, output.dtype) for output in job.outputs)
    arrays = xr.apply_ufunc(
        _mix_block,
        *inputs,
        kwargs={"job": job, "in_dask": bool(chunks)},
        input_core_dims=[[dim for dim in x.dims if dim in ("level", "interface")] for x in inputs],
        output_core_dims=[[] if output.name in COUNTS else ["interface"] for output in job.outputs],
        dask="parallelized",
        keep_attrs=False,
        dask_gufunc_kwargs={
            "output_sizes": {"interface": ds.sizes["level"] - 1},
            "meta": empty if several else empty[0],
        },
    )
    parts: dict[str, list[xr.Variable]] = {name: [] for name in job.names}
    for output, array in zip(job.outputs, arrays if several else [arrays], strict=True):
        parts[output.name].append(array)
    order = ["interface" if dim == "level" else dim for dim in ds.temperature.dims]
    variables = {}
    for name, each in parts.items():
        joined = xr.Variable.concat(each, "closure") if len(each) > 1 else each[0]
        variables[name] = joined.transpose("closure", *order, missing_dims="ignore")
        variables[name].attrs = ATTRIBUTES[name]
        if name in BOUNDS:
            variables[name].attrs["comment"] = _about_range(name, job.schemes)
    return variables


def _about_range(name: str, schemes: Sequence[Scheme]) -> str:
    """Say where one end of a variable's range comes from."""
    if bounded_name(name) in ("kT", "kS"):
        end = name.removeprefix(f"{bounded_name(name)}_")
        return " ".join(dict.fromkeys(describe(scheme)[end] for scheme in schemes))
    extreme = "least" if name.endswith("_low") else "greatest"
    introduction = (
        f"The {extreme} value with the closure's kT and kS, or either end of their range."
    )
    return " ".join([introduction, *_about_ends(schemes)])


def _about_ends(schemes: Sequence[Scheme]) -> list[str]:
    return list(dict.fromkeys(text for scheme in schemes for text in describe(scheme).values()))


def _coordinates(ds: xr.Dataset, schemes: Mapping[str, Scheme]) -> dict[Hashable, xr.Variable]:
    coords = {
        name: x.variable.copy(deep=False) for name, x in ds.coords.items() if "level" not in x.dims
    }
    for name in ("depth", "pressure"):
        if name in ds:
            above, below = sides(ds[name].variable.astype(np.float64))
            coords[name] = 0.5 * (above + below)
    above, below = sides(depth_of(ds))
    coords["dz"] = below - above
    if "level_area" in ds:
        coords |= _varying_areas(ds)
    if len(schemes) > 1:
        labels = {
            "closure": list(schemes),
            "diffusive_closure": [scheme.label for scheme in schemes.values()],
            "fingering_closure": [scheme.fingering_label for scheme in schemes.values()],
        }
        coords |= {name: xr.Variable("closure", values) for name, values in labels.items()}
    for key, coordinate in coords.items():
        if key != "time" or coordinate.dtype.kind in "MO":  # CF's time must hold dates.
            coordinate.attrs = coordinate.attrs | ATTRIBUTES.get(str(key), {})
    return coords


def _varying_areas(ds: xr.Dataset) -> dict[Hashable, xr.Variable]:
    """The areas on the interfaces of a grid whose cells shrink with depth.

    The water between two levels is half of each one's cell, and the fluxes pass through the
    smaller of the two.
    """
    above, below = sides(ds.level_area.variable.astype(np.float64))
    upper_share: xr.Variable | float = 0.5
    if "level_thickness" in ds:
        upper, lower = sides(ds.level_thickness.variable.astype(np.float64))
        upper_share = upper / (upper + lower)
    return {
        "cell_area": above * upper_share + below * (1 - upper_share),
        "interface_area": above.clip(max=below),
    }


def _attributes(ds: xr.Dataset, schemes: Sequence[Scheme], job: Job) -> dict[str, str | float]:
    attrs: dict[str, str | float] = {
        "title": "Double-diffusive mixing",
        "ddmix_result": ds.attrs["layout"],
        "ddmix_version": __version__,
    }
    descriptions = [scheme.describe() for scheme in schemes]
    for name in dict.fromkeys(name for description in descriptions for name in description):
        values = [description.get(name, "-") for description in descriptions]
        attrs[name] = values[0] if len(set(values)) == 1 else ", ".join(map(str, values))
    attrs["max_gap"] = (
        job.max_gap or f"over {GAP_METRES:g} m and {GAP_FACTOR:g} times the spacing around it"
    )
    for name in ("source_files", "source_dimensions", "source_levels"):
        attrs[name] = ds.attrs.get(name, "")
    lines = notes(ds)
    if job.automatic_window:
        attrs["outer_scale"] = AUTOMATIC
        lines.append("window: chosen at each depth, and recorded in the variable outer_scale")
    if set(BOUNDS) & set(job.names):
        lines += [f"range: {text}" for text in _about_ends(schemes)]
    if "epsilon" in job.names:
        lines.append("epsilon: missing wherever the closure raises the potential energy")
    attrs["notes"] = "\n".join(lines)
    return {name: value for name, value in attrs.items() if value != ""}


def _with_findings(result: xr.Dataset) -> xr.Dataset:
    """Note what only the values can tell, unless that would compute a lazy result."""
    if any(x.chunks for x in result.data_vars.values()):
        return result
    lines = summary.findings(summary.named(summary.tally(result).values), result)
    for line in lines:
        if line.startswith(WARNING):
            logging.getLogger("ddmix").warning(line)
    return with_notes(result, lines)
