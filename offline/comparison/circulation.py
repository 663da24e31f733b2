"""The overturning and the northward heat transport of a Veros run, from its velocities.

Both lie on the rows of Veros's V grid, ``yu``, and keep its order of levels, from the floor up.
"""

from typing import Any

import xarray as xr

from ddmix.constants import HEAT_CAPACITY

from ..result.veros import widths, zonal_widths


def northward_flow(ds: xr.Dataset, settings: dict[str, Any]) -> xr.DataArray:
    """The volume that crosses the northern face of each cell, in m³/s. It is zero on land.

    If the file holds ``B1_gm``, the stream function of the parameterised eddies, their flow is
    included.
    """
    per_width = ds["v"].fillna(0) * widths(ds, "z", settings)
    if "B1_gm" in ds:
        below_upper_face = ds["B1_gm"].fillna(0)
        eddies = below_upper_face - below_upper_face.shift(zt=1, fill_value=0)
        per_width = per_width + eddies.where(ds["v"].notnull(), 0)
    return per_width * zonal_widths(ds, "yu", settings)


def overturning(flow: xr.DataArray, upper_faces: xr.DataArray) -> xr.DataArray:
    """The southward flow below each cell's upper face, in m³/s.

    It is positive for a cell that turns clockwise when north is to the right, as the Atlantic's
    upper cell does.
    """
    below = -flow.sum("xt").cumsum("zt")
    return below.drop_vars("zt").rename(zt="zw").assign_coords(zw=upper_faces)


def heat_transport(flow: xr.DataArray, temperature: xr.DataArray, density: float) -> xr.DataArray:
    """The heat that this flow carries northward across each row, in W.

    The temperature on a face is the mean of the two cells beside it. The last row is a wall.
    """
    on_faces = 0.5 * (temperature + temperature.shift(yt=-1))
    on_faces = on_faces.drop_vars("yt").rename(yt="yu").fillna(0)
    return density * HEAT_CAPACITY * (flow * on_faces).sum(["xt", "zt"])


def diagnosed_overturning(diagnostic: xr.Dataset) -> xr.DataArray:
    """The overturning that Veros's own diagnostic gives, in m³/s, with the sign of `overturning`.

    It includes the parameterised eddies if the run has them.
    """
    return -(diagnostic["vsf_depth"] + diagnostic.get("bolus_depth", 0))


def over_periods(records: xr.DataArray, ends: xr.DataArray) -> xr.DataArray | None:
    """Average a diagnostic's records over the periods that end at these times.

    The result is None if some period has no record.
    """
    means, start = [], -float("inf")
    for end in ends.values:
        within = ((records["Time"] > start) & (records["Time"] <= end)).values
        if not within.any():
            return None
        means.append(records.isel(Time=within).mean("Time"))
        start = end
    return xr.concat(means, "Time").assign_coords(Time=ends)
