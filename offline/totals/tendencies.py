"""`tendencies`: how fast double diffusion warms and salts the water at each level."""

from collections.abc import Hashable

import xarray as xr

from ddmix.constants import DENSITY, HEAT_CAPACITY

from ..hydrography import with_notes
from ..result.contents import lacking, remedy, require
from ..result.geometry import depth_of, in_order, vertical_of, with_geometry
from ..result.stored import PathName
from ..result.variables import ATTRIBUTES, quantity
from .levels import beside_levels, check_unbroken, convergence, flux_cases, notes_on_ends
from .regimes import checked_result, is_wet, over_regimes, with_range

# Each rate's flux, and how much of what that carries changes a kilogram of water by one unit:
# J for 1 K, and kg of salt for 1 g/kg.
_RATES = {"dCT_dt": ("heat_flux", HEAT_CAPACITY), "dSA_dt": ("salt_flux", 1e-3)}


def tendencies(result: xr.Dataset | PathName) -> xr.Dataset:
    """The rates of heating and salting that a result's fluxes give, on the source's levels.

    Nothing passes the top or the bottom of a column, or a gap. So each column keeps its heat and
    salt, as it does in `ddmix.column.diffuse`.

    Parameters
    ----------
    result
        What `compute` or `mean` returns, or the file that holds it.

    Returns
    -------
    xarray.Dataset
        ``dCT_dt`` in K/s and ``dSA_dt`` in g/(kg s), with ``_low`` and ``_high`` if the fluxes
        have ranges. ``dz`` is the thickness in m of each level's cell, which reaches half way to
        the levels beside it. The vertical is ``depth`` if the result's is, and otherwise
        ``level``. It is lazy if ``result`` is.

    Examples
    --------
    Diffusive convection lifts heat from the bottom of this cast to its top:

    >>> import numpy as np
    >>> from ddmix import offline
    >>> depth = np.arange(200.0, 301.0, 10.0)
    >>> cast = xr.Dataset(
    ...     {"CT": ("depth", -3 + 0.012 * depth), "SA": ("depth", 33.6 + 0.004 * depth)},
    ...     {"depth": depth, "latitude": 75.0, "longitude": -140.0},
    ... )
    >>> heating = offline.tendencies(offline.compute(cast)).dCT_dt
    >>> np.sign(heating.values[0, [0, -1]]).tolist()
    [1.0, -1.0]
    """
    result = with_geometry(checked_result(result, "Tendencies are taken"))
    check_unbroken(result)
    absent = lacking(result, [flux for flux, _ in _RATES.values()])
    if len(absent) == len(_RATES):
        require(result, absent, "tendencies")
    vertical, wet = vertical_of(result), is_wet(result)
    above, below = beside_levels(xr.where(wet, result.dz.variable, 0.0), vertical, fill=0.0)
    dz = 0.5 * (above + below)
    dz = dz.where(dz > 0)

    dims = ["level" if dim == vertical else dim for dim in wet.dims]
    rates = {}
    for name, (flux, per_kilogram) in _RATES.items():
        if flux in absent:
            continue
        capacity = result.attrs.get("rho_0", DENSITY) * per_kilogram * dz
        gains = [convergence(result, case[flux], vertical) for case in flux_cases(result, [flux])]
        for end, gain in with_range(*gains).items():
            rates[name + end] = in_order(
                over_regimes(gain) / capacity, dims, ATTRIBUTES[name + end]
            )

    coords: dict[Hashable, xr.Variable] = {
        name: x.variable for name, x in result.coords.items() if vertical not in x.dims
    }
    coords["depth"] = in_order(_level_depths(result), dims, ATTRIBUTES["depth"])
    coords["dz"] = in_order(dz, dims, quantity("thickness of a level's cell", "m"))
    attrs = result.attrs | {"title": "Double-diffusive tendencies", "ddmix_result": "tendencies"}
    levels = xr.Dataset(rates, coords, attrs)
    if vertical == "depth":
        levels = levels.swap_dims(level="depth")
    levels.encoding["source_paths"] = result.encoding.get("source_paths", [])
    lines = [f"lacking: {absent[0]}. {remedy(result, absent)}"] if absent else []
    return with_notes(levels, lines + notes_on_ends(result))


def _level_depths(result: xr.Dataset) -> xr.Variable:
    depth, half, vertical = depth_of(result), 0.5 * result.dz.variable, vertical_of(result)
    from_above = beside_levels(depth + half, vertical)[0]
    from_below = beside_levels(depth - half, vertical)[1]
    # Rounded, so that a level at 250 m can be selected as that.
    return from_below.fillna(from_above).round(9)
