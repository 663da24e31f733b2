"""Through which surfaces: a column's value on a surface is that of the interface that spans it."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ddmix.kernels import Array

from ..result.geometry import vertical_of, with_geometry
from ..result.variables import ATTRIBUTES
from .spans import Pieces, Shares, Spans, checked_values, distribute, runs, spans_of

# A surface that lies on a level belongs to the deeper or denser side. It is moved that way by
# more than the rounding of the spans: in m, and in kg/m³ for σ₀, which has single precision.
_NUDGE = {"depth": 1e-6, "sigma0": 1e-5}


def on_surfaces(values: xr.Variable, spans: Spans, surfaces: Array) -> xr.Variable:
    """Sum, for each column and surface, the values of the interfaces that the surface cuts.

    That is one interface or none, except where an isopycnal folds. The surfaces must rise, and
    the values must be zero on land.
    """
    nudged = surfaces + _NUDGE[spans.name]

    def share_out(pieces: Pieces) -> Shares:
        first, stop = (np.searchsorted(nudged, end) for end in (pieces.low, pieces.high))
        return Shares(*runs(first, stop), share=1.0)

    return distribute(values, spans, share_out, surfaces.size)


def at_depths(result: xr.Dataset, depths: ArrayLike) -> xr.Dataset:
    """Cut a result at true depths, whether or not its levels slope.

    Parameters
    ----------
    result
        What `compute` or `mean` returns.
    depths
        In m, positive down.

    Returns
    -------
    xarray.Dataset
        Each variable along ``depth``, with the value of the interface whose two levels enclose
        that depth, and missing where none does. It is lazy if ``result`` is.
    """
    surfaces = np.unique(checked_values(depths, "depth", "depth"))
    result = with_geometry(result)
    spans, vertical = spans_of(result, "depth"), vertical_of(result)
    cut = result.drop_dims(vertical).assign_coords(depth=("depth", surfaces, ATTRIBUTES["depth"]))
    for name, field in result.data_vars.items():
        if vertical in field.dims:
            values = on_surfaces(field.variable.fillna(0), spans, surfaces)
            values = values.where(on_surfaces(field.variable.notnull(), spans, surfaces) > 0)
            order = ["depth" if dim == vertical else dim for dim in field.dims]
            cut[name] = (order, values.transpose(*order).data, field.attrs)
    for flag in cut.data_vars.values():
        if "computed_on" in flag.attrs:
            flag.attrs["computed_on"] = " ".join(map(str, flag.dims))
    return cut
