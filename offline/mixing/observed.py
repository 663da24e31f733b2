"""Carry the observed thicknesses or heat fluxes of a `Layered` beside temperature and salinity.

They then are cut to the same region, and into the same blocks, as the water that they belong to.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from ddmix.errors import InputError
from ddmix.kernels import Array
from ddmix.labels import Axis, laid_out
from ddmix.scheme import Scheme


def variable_name(scheme_index: int) -> str:
    """The name under which the array of one scheme travels. A scheme has at most one."""
    return f"observed_{scheme_index}"


def with_observations(ds: xr.Dataset, schemes: Sequence[Scheme]) -> xr.Dataset:
    """Add each scheme's array to the canonical dataset, on the interfaces."""
    sizes = {
        "interface" if dim == "level" else dim: size - 1 if dim == "level" else size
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
            ds = ds.assign({variable_name(i): (tuple(sizes), values)})
    return ds


def with_array(scheme: Scheme, values: Array) -> Scheme:
    """Return a scheme with other values in place of its array, if it has one."""
    names = _arrays(scheme)
    if scheme.layered is None or not names:
        return scheme
    return replace(scheme, diffusive=scheme.layered.replace(**dict.fromkeys(names, values)))


def _arrays(scheme: Scheme) -> Mapping[str, Array]:
    return scheme.layered.arrays if scheme.layered else {}


def _axes(ds: xr.Dataset) -> list[Axis]:
    """The result's dimensions, with their labels."""
    vertical = Axis("interface", None)
    if "depth" in ds and ds.depth.dims == ("level",):
        depth = ds.depth.values.astype(np.float64)
        vertical = Axis("depth", pd.Index(0.5 * (depth[1:] + depth[:-1])))
    return [vertical if d == "level" else Axis(d, ds.indexes.get(d)) for d in ds.temperature.dims]
