"""In which bins: an interface gives to each bin the part of its span that lies there."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ddmix.constants import EARTH_RADIUS
from ddmix.errors import InputError
from ddmix.kernels import Array

from ..hydrography import with_notes
from ..result.geometry import depth_of, in_order, vertical_of, with_geometry
from ..result.stored import PathName
from ..result.variables import ATTRIBUTES, Attributes, quantity
from .means import for_averaging, has_value
from .regimes import checked_result, is_wet
from .spans import Pieces, Shares, Spans, checked_values, distribute, runs, spans_of

_SLIVER = 1e-9  # A share this small comes from rounding, where a span ends on the edge of a bin.


def in_bins(values: xr.Variable, spans: Spans, lower: Array, upper: Array) -> xr.Variable:
    """Share out each column's values among bins, as if each were spread evenly over its span.

    The bins' edges must rise, and the values must be zero on land.
    """

    def share_out(pieces: Pieces) -> Shares:
        piece, target = runs(
            np.searchsorted(upper, pieces.low, side="right"),
            np.searchsorted(lower, pieces.high, side="right"),
        )
        low, high = pieces.low[piece], pieces.high[piece]
        overlap = np.minimum(high, upper[target]) - np.maximum(low, lower[target])
        # Water of one density lies wholly in one bin.
        share = np.divide(overlap, high - low, out=np.ones(piece.size), where=high > low)
        kept = share > _SLIVER
        return Shares(piece[kept], target[kept], share[kept])

    return distribute(values, spans, share_out, lower.size)


def binned(
    result: xr.Dataset | PathName,
    *,
    depth: ArrayLike | None = None,
    sigma0: ArrayLike | None = None,
) -> xr.Dataset:
    """Average each cast, or each column of a grid, in bins of depth or of density.

    An interface counts by the thickness of its water that lies in the bin.

    Parameters
    ----------
    result
        What `compute` returns, or the file that holds it.
    depth, sigma0
        The edges of the bins, in m or in kg/m³. Give one of the two.

    Returns
    -------
    xarray.Dataset
        The result's variables and their ranges, along ``depth`` or ``sigma0`` at the middle of
        each bin, and missing in bins that a cast does not reach. ``dz`` is the thickness in m that
        was sampled in the bin, and casts gain their ``distance`` along the track in km. As in
        `mean`, the flags become frequencies, and ``R_rho`` and ``turner_angle`` are left out. It
        is lazy if ``result`` is.

    Examples
    --------
    >>> from ddmix import offline
    >>> depth = np.arange(180.0, 281.0, 10.0)
    >>> cast = xr.Dataset(
    ...     {"CT": ("depth", -3 + 0.012 * depth), "SA": ("depth", 33.6 + 0.004 * depth)},
    ...     {"depth": depth, "latitude": 75.0, "longitude": -140.0},
    ... )
    >>> bins = offline.binned(offline.compute(cast), depth=[200, 250, 300])
    >>> bins.depth.values.tolist(), bins.dz.values.tolist()
    ([225.0, 275.0], [[50.0, 30.0]])
    """
    if (depth is None) == (sigma0 is None):
        raise InputError("Give the edges of the bins as either `depth=` or `sigma0=`.")
    name, given = ("depth", depth) if depth is not None else ("sigma0", sigma0)
    edges = checked_values(np.asarray(given), name, name)
    if edges.size < 2 or not (np.diff(edges) > 0).all():
        raise InputError(f"`{name}=` takes two edges or more, in rising order, not {given!r}.")
    result = with_geometry(checked_result(result, "Bins are made"))
    spans, vertical, wet = spans_of(result, name), vertical_of(result), is_wet(result)
    dims = [name if dim == vertical else dim for dim in wet.dims]
    source = for_averaging(result)

    def integral(values: xr.Variable | float, where: xr.Variable) -> xr.Variable:
        integrand = xr.where(where, values * source.dz.variable, 0.0, keep_attrs=False)
        return in_bins(integrand, spans, edges[:-1], edges[1:])

    def average(values: xr.Variable, where: xr.Variable, attrs: Attributes) -> xr.Variable:
        thickness = integral(1.0, where)
        return in_order(integral(values, where) / thickness.where(thickness > 0), dims, attrs)

    means = {
        key: average(x.variable, has_value(source, key), x.attrs)
        for key, x in source.data_vars.items()
        if vertical in x.dims and key != name
    }
    coords = {
        key: average(source[key].variable, wet, ATTRIBUTES[key])
        for key in ("pressure", "cell_area", "interface_area")
        if key in source.coords and vertical in source[key].dims
    }
    if name == "sigma0":
        coords["depth"] = average(depth_of(source), wet, ATTRIBUTES["depth"])
    coords["dz"] = in_order(integral(1.0, wet), dims, quantity("thickness sampled in the bin", "m"))
    if "profile" in source.dims:
        coords["distance"] = distance_along_track(source)

    per_column = source.drop_dims(vertical)
    bins = per_column.assign_coords(coords | _labels(name, edges)).assign(means)
    bins = bins[[*means, *per_column.data_vars]].assign_attrs(binned_by=name)
    bins.encoding["source_paths"] = result.encoding.get("source_paths", [])
    return with_notes(bins, [f"bins: {edges.size - 1} of {name}, {edges[0]:g} to {edges[-1]:g}"])


def _labels(name: str, edges: Array) -> dict[str, xr.Variable]:
    """The middle and the two edges of each bin."""
    units = str(ATTRIBUTES[name]["units"])
    # Rounded, so that the bin from 26.1 to 26.3 can be selected as 26.2.
    middles = np.round(0.5 * (edges[:-1] + edges[1:]), 9)
    return {
        name: xr.Variable(name, middles, ATTRIBUTES[name]),
        f"{name}_min": xr.Variable(name, edges[:-1], quantity("lesser edge of the bin", units)),
        f"{name}_max": xr.Variable(name, edges[1:], quantity("greater edge of the bin", units)),
    }


def distance_along_track(casts: xr.Dataset) -> xr.Variable:
    """The distance in km along great circles from each cast to the next.

    The casts are joined in the order of their times if all have one, and else as they stand. A
    cast with no position has no distance.
    """
    latitude, longitude = (np.radians(casts[x].values) for x in ("latitude", "longitude"))
    track = np.flatnonzero(np.isfinite(latitude + longitude))
    if "time" in casts.coords and casts.time.dims == ("profile",) and casts.time.notnull().all():
        track = track[np.argsort(casts.time.values[track], kind="stable")]
    north, east = latitude[track], longitude[track]
    haversine = (
        np.sin(np.diff(north) / 2) ** 2
        + np.cos(north[:-1]) * np.cos(north[1:]) * np.sin(np.diff(east) / 2) ** 2
    )
    legs = 2 * EARTH_RADIUS / 1000 * np.arcsin(np.sqrt(np.minimum(haversine, 1)))
    distance = np.full(latitude.size, np.nan)
    distance[track[:1]], distance[track[1:]] = 0.0, np.cumsum(legs)
    return xr.Variable("profile", distance, ATTRIBUTES["distance"])
