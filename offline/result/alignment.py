"""`aligned`: a field of the source, on the dimensions of a result."""

import json
from collections.abc import Hashable

import numpy as np
import xarray as xr

from ddmix.errors import InputError
from ddmix.kernels import Array
from ddmix.labels import ABSENT, GRID_TOLERANCE, find_labels

from .geometry import vertical_of


def aligned(field: xr.DataArray, result: xr.Dataset) -> xr.DataArray:
    """Return weights or a mask with the result's names of dimensions, cut to its region and times.

    A result says ``latitude`` where its source may say ``lat``. xarray takes those for two
    dimensions, and multiplies every value by every weight. This lines them up, or refuses.

    Parameters
    ----------
    field
        Values on the grid of the source from which the result was computed.
    result
        What `compute` returns.

    Returns
    -------
    xarray.DataArray
        The field's values at the result's positions and times.

    Examples
    --------
    >>> from ddmix import offline
    >>> from ddmix.offline.data import levitus_path
    >>> source = xr.load_dataset(levitus_path())
    >>> result = offline.compute(source, region=(-40, -30, 20, 25))
    >>> dict(offline.aligned(source.TEMP.isel(ZAXLEVITR=0), result).sizes)
    {'latitude': 5, 'longitude': 10}
    """
    if not isinstance(field, xr.DataArray):
        raise InputError(
            f"Expected a DataArray, whose dimensions have names, not {type(field).__name__}."
        )
    renamed = json.loads(result.attrs.get("source_dimensions", "{}"))
    ours = {source: name for name, source in renamed.items()}
    names = {dim: ours.get(dim) or _matching_dimension(field[dim], result) for dim in field.dims}
    if "level" in names.values():
        raise InputError(
            f"{renamed['level']!r} counts the source's levels, and a result lies between them. "
            f"Pick one level, or give values along the result's {vertical_of(result)!r}."
        )
    picks = {dim: _positions(field[dim], result, name) for dim, name in names.items()}
    values = field.variable.isel(picks)
    dims = [names[dim] for dim in values.dims]
    coords = {dim: result[dim].variable for dim in dims if dim in result.coords}
    return xr.DataArray(values.data, coords, dims, field.name, field.attrs)


def _matching_dimension(labels: xr.DataArray, result: xr.Dataset) -> Hashable:
    """The result's dimension of this name, or else the only one with these labels."""
    same = [dim for dim, index in result.indexes.items() if np.array_equal(index, labels)]
    if labels.name in result.dims or len(same) != 1:
        return labels.name
    return same[0]


def _positions(labels: xr.DataArray, result: xr.Dataset, dim: Hashable) -> Array | slice:
    """Where each of the result's labels along ``dim`` stands among the field's."""
    if dim not in result.dims and dim not in result.coords:
        raise InputError(
            f"The field's dimension {labels.name!r} is none of the result's, which are "
            f"{', '.join(map(str, result.dims))}. Rename it, or select along it."
        )
    if dim in result.coords and (labels.name in labels.coords or result[dim].dtype.kind == "i"):
        positions = find_labels(
            result[dim].values,
            labels.values,
            tolerance=GRID_TOLERANCE if dim in ("latitude", "longitude") else 0.0,
            period=360 if dim == "longitude" else None,
        )
        if (positions != ABSENT).all():
            return positions.reshape(result[dim].shape)
    elif labels.size == result.sizes.get(dim):
        return slice(None)
    raise InputError(
        f"The field's {labels.name!r} does not hold every {dim} of the result. "
        "Give a field on the source's grid."
    )
