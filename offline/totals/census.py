"""`census`: how much water is in each regime, and what it carries."""

from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ddmix.constants import DENSITY
from ddmix.errors import InputError
from ddmix.kernels import Array
from ddmix.regimes import REGIMES

from ..grids.area import NO_AREA
from ..hydrography import notes, with_notes
from ..result.alignment import aligned
from ..result.contents import lacking, remedy, require
from ..result.geometry import horizontal_of, vertical_of, with_geometry
from ..result.ranges import has_range
from ..result.stored import PathName
from ..result.variables import ATTRIBUTES, CAVEATS, ENDS, FLUXES
from . import transformation
from .levels import notes_on_ends
from .regimes import (
    FREQUENCIES,
    SUMMED,
    by_regime,
    checked_result,
    is_wet,
    over_regimes,
    with_range,
)
from .spans import Spans, checked_values, spans_of
from .surfaces import on_surfaces

# Those of the World Ocean Atlas, in m.
STANDARD_DEPTHS = np.r_[5:100:5, 100:500:25, 500:2000:50, 2000:5501:100].astype(float)

Variables = dict[str, xr.Variable]


class _Surfaces(NamedTuple):
    """Where the transports are taken."""

    name: str  # "depth" or "sigma0"
    values: Array
    spans: Spans | None  # None if the surfaces are the result's own level interfaces


def census(
    result: xr.Dataset | PathName,
    *,
    area: xr.DataArray | None = None,
    depths: ArrayLike | None = None,
    sigma0: ArrayLike | None = None,
) -> xr.Dataset:
    """The volume of each regime, the energy that it releases, and what it carries across surfaces.

    Parameters
    ----------
    result
        What `compute` or `mean` returns, or the file that holds it. The file may also be a
        snapshot or an average of Veros with the plugin's fields.
    area
        The area of each column in m², in place of the result's ``cell_area``. It may have the
        source's names of dimensions.
    depths
        Where the transports are taken, in m. By default on the interfaces if those are level,
        and else at the standard depths of the World Ocean Atlas.
    sigma0
        Take the transports through these surfaces of σ₀, in kg/m³, and not through depths.

    Returns
    -------
    xarray.Dataset
        Along ``regime``: ``volume`` in m³, ``volume_fraction``, ``regime_kT`` in m²/s and
        ``energy_release`` in W. Along ``regime`` and ``depth`` or ``sigma0``: ``heat_transport``
        in W, positive upward, and through isopycnals the ``transformation`` in Sv, positive toward
        denser water. docs/results.md lists the rest. Ranges carry over as ``_low`` and ``_high``.
        Time, member and closure are kept, and it is lazy if ``result`` is. Casts, and grids whose
        areas are unknown, have ``depth_fraction`` and no totals. What cannot be had from the
        result's variables is left out, and named in ``attrs["notes"]``.

    Examples
    --------
    >>> from ddmix import offline
    >>> from ddmix.offline.data import levitus_path
    >>> result = offline.compute(offline.open_hydrography(levitus_path()), preset="recommended")
    >>> released = offline.census(result).energy_release.sel(regime="salt_fingering")
    >>> print(f"{float(released) / 1e9:.1f} GW")
    12.2 GW
    """
    result = checked_result(result, "A census is taken")
    if result.attrs.get("binned_by") == "sigma0":
        raise InputError("This result is in bins of density. Take the census before binning.")
    if not any(name in result for name in SUMMED):
        require(result, ["regime"], "a census")
    result = with_geometry(result if area is None else _with_given_area(result, area))
    surfaces = _surfaces(result, depths, sigma0)

    variables = _shares(result) | _energy(result)
    gone = {vertical_of(result), *horizontal_of(result)}
    coords: dict[Hashable, xr.Variable] = {
        name: x.variable
        for name, x in result.coords.items()
        if not gone & set(x.dims) and name not in ("cell_area", "interface_area", "dz")
    }
    lines = _lacking(result, surfaces)
    if surfaces is not None:
        variables |= _transports(result, surfaces)
        coords[surfaces.name] = xr.Variable(surfaces.name, surfaces.values)
        coords[surfaces.name].attrs = ATTRIBUTES[surfaces.name]
        if surfaces.name == "sigma0" and not lacking(result, transformation.NEEDED):
            rates = transformation.transformation(result, _flux_area(result), surfaces.values)
            variables |= _totals(result, "transformation", rates)
            width = transformation.band_width(surfaces.values)
            lines += [f"transformation: in bands {width:.3g} kg/m³ wide", *notes_on_ends(result)]
    elif result.attrs.get("ddmix_result") != "profiles":
        lines.append(NO_AREA)

    named = {name: xr.Variable(x.dims, x.data, ATTRIBUTES[name]) for name, x in variables.items()}
    for name, variable in named.items():
        if name.endswith(ENDS):
            variable.attrs["comment"] = _about_ranges(result)
    if any("regime" in x.dims for x in named.values()):
        coords["regime"] = xr.Variable("regime", list(REGIMES))
    attrs = result.attrs | {"title": "Census of double diffusion", "ddmix_result": "census"}
    totals = with_notes(xr.Dataset(named, coords, attrs), lines)
    totals = totals.transpose("closure", ..., "regime", "depth", "sigma0", missing_dims="ignore")
    totals.encoding["source_paths"] = result.encoding.get("source_paths", [])
    return totals


def _with_given_area(result: xr.Dataset, area: xr.DataArray) -> xr.Dataset:
    others = [line for line in notes(result) if not line.startswith("area:")]
    result = result.drop_vars("interface_area", errors="ignore")
    result = result.assign_coords(cell_area=aligned(area, result).variable)
    return result.assign_attrs(notes="\n".join([*others, "area: as given"]))


def _surfaces(
    result: xr.Dataset, depths: ArrayLike | None, sigma0: ArrayLike | None
) -> _Surfaces | None:
    """Choose the surfaces, or none if the result has no areas to sum over."""
    if depths is not None and sigma0 is not None:
        raise InputError("Give `depths=` or `sigma0=`, and take a second census for the other.")
    if "cell_area" not in result:
        if depths is not None or sigma0 is not None:
            raise InputError(
                "Transports need areas, and this result has none. Leave out `depths=` and "
                "`sigma0=`. `offline.binned` gives the mean fluxes by depth or by density."
            )
        return None
    if sigma0 is not None:
        values = np.unique(checked_values(sigma0, "sigma0", "sigma0"))
        return _Surfaces("sigma0", values, spans_of(result, "sigma0"))
    if depths is None and vertical_of(result) == "depth":
        return _Surfaces("depth", result.depth.values, None)
    values = STANDARD_DEPTHS if depths is None else checked_values(depths, "depth", "depths")
    return _Surfaces("depth", np.unique(values), spans_of(result, "depth"))


def _lacking(result: xr.Dataset, surfaces: _Surfaces | None) -> list[str]:
    """Name the variables for want of which the census is not whole."""
    wanted = ["kT", "kS", *FLUXES]
    frequencies = lacking(result, FREQUENCIES)
    wanted += ["regime"] if len(frequencies) == len(FREQUENCIES) else frequencies
    if surfaces is not None and surfaces.name == "sigma0":
        wanted.append("CT")
    if not (absent := lacking(result, wanted)):
        return []
    return [f"lacking: {', '.join(absent)}, so some totals are left out. {remedy(result, absent)}"]


def _about_ranges(result: xr.Dataset) -> str:
    ends = [line.removeprefix("range: ") for line in notes(result) if line.startswith("range: ")]
    return " ".join(
        ["All of a regime's water is taken to lie at the same end of its range.", *ends]
    )


def _weights(result: xr.Dataset) -> xr.Variable:
    """The volume that each interface stands for, or its thickness if there are no areas."""
    # The mask comes first, so that the product has the blocks of a lazy result.
    return is_wet(result) * result.dz.variable * result.variables.get("cell_area", 1.0)


def _sum(result: xr.Dataset, values: xr.Variable) -> xr.Variable:
    """Sum over the water of each regime."""
    dims = [vertical_of(result), *horizontal_of(result)]
    return by_regime(result, values).sum(dims, skipna=False)


def _shares(result: xr.Dataset) -> Variables:
    """How much water each regime has, and the means over it."""
    weights = _weights(result)
    sizes = _sum(result, weights)
    has_area = "cell_area" in result
    out = {}
    if has_area or result.attrs.get("ddmix_result") == "profiles":
        out["volume" if has_area else "sampled_depth"] = sizes
    if "regime" in sizes.dims:
        out["volume_fraction" if has_area else "depth_fraction"] = _ratio(
            sizes, over_regimes(sizes)
        )
    for name in (k + end for k in ("kT", "kS") for end in ("", *ENDS) if k + end in result):
        integrals = _sum(result, weights * result[name].variable)
        out[f"mean_{name}"] = _ratio(over_regimes(integrals), over_regimes(sizes))
        if "regime" in result:  # A mean over time no longer says which regime did the mixing.
            out[f"regime_{name}"] = _ratio(integrals, sizes)
    caveats = [name for name in CAVEATS if name in result and "regime" in result]
    for name in caveats:
        out[f"{name}_fraction"] = _ratio(_sum(result, weights * result[name].variable), sizes)
    if caveats and "heat_flux" in result:
        heat = weights * abs(result.heat_flux.variable)
        whole = _sum(result, heat)
        for name in caveats:
            marked = _sum(result, heat * result[name].variable)
            out[f"{name}_heat_fraction"] = _ratio(marked, whole)
    return out


def _energy(result: xr.Dataset) -> Variables:
    """The potential energy released: the integral of the upward buoyancy flux, times density."""
    if "buoyancy_flux" not in result:
        return {}
    density, weights = result.attrs.get("rho_0", DENSITY), _weights(result)
    released = {
        end: density * _sum(result, weights * result[f"buoyancy_flux{end}"].variable)
        for end in _ends(result, "buoyancy_flux")
    }
    if "cell_area" in result:
        return _totals(result, "energy_release", released)
    columns = is_wet(result).any(vertical_of(result)).sum(horizontal_of(result))
    per_area = {end: _ratio(x, columns) for end, x in released.items()}
    return _totals(result, "energy_release_per_area", per_area)


def _transports(result: xr.Dataset, surfaces: _Surfaces) -> Variables:
    area, spans = _flux_area(result), surfaces.spans

    def through(values: xr.Variable) -> xr.Variable:
        parts = by_regime(result, values * area)
        if spans is not None:
            parts = on_surfaces(parts, spans, surfaces.values)
        return parts.sum(horizontal_of(result), skipna=False)

    out = {"area": through(is_wet(result))}
    # Where σ₀ falls with depth, an upward flux crosses the isopycnal the other way.
    direction = 1.0 if spans is None else np.sign(spans.bottom - spans.top)
    for flux in FLUXES:
        if flux in result:
            cases = [
                through(result[flux + end].variable * direction) for end in _ends(result, flux)
            ]
            out |= _totals(result, flux.replace("flux", "transport"), with_range(*cases))
    return out


def _flux_area(result: xr.Dataset) -> xr.Variable:
    return result["interface_area" if "interface_area" in result else "cell_area"].variable


def _ends(result: xr.Dataset, name: str) -> tuple[str, ...]:
    return ("", *ENDS) if has_range(result, name) else ("",)


def _totals(result: xr.Dataset, name: str, by_end: Mapping[str, xr.Variable]) -> Variables:
    """Name a total and its range, for each regime and for all the water."""
    out = {}
    for end, total in by_end.items():
        if "regime" in result:  # A mean over time no longer says which regime did the mixing.
            out[name + end] = total
        out[f"net_{name}{end}"] = over_regimes(total)
    return out


def _ratio(part: xr.Variable, whole: xr.Variable) -> xr.Variable:
    return part / whole.where(whole != 0)
