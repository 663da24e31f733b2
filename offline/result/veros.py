"""Veros's own output as a result, so that `census` and `plot` show what the plugin applied.

Nothing is computed again. Veros counts its levels from the floor up, with heights that are
negative. Its W grid has a level at the sea surface too, which is no interface.
"""

import json
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ddmix.errors import InputError
from ddmix.regimes import MISSING, REGIMES

from .variables import ATTRIBUTES, quantity

PREFIX = "ddmix_"  # of the plugin's variables and settings
METRES_PER_KM = 1000.0  # Veros writes the positions of a Cartesian grid in km.

# A result's name for each of the plugin's fields whose mean over time is the same quantity.
_AVERAGEABLE = ("kT", "kS", "heat_flux", "salt_flux", "buoyancy_flux")
# The plugin's fields that are 1 in a regime and else 0, so that their means are its frequency.
_INDICATORS = {
    "diffusive_convection": "ddmix_is_diffusive",
    "salt_fingering": "ddmix_is_fingering",
    "unstable": "ddmix_is_unstable",
}


def is_veros_output(ds: xr.Dataset) -> bool:
    """Whether one of Veros's diagnostics wrote this dataset."""
    return "setup_settings" in ds.attrs and "veros_version" in ds.attrs and "zw" in ds.dims


def settings_of(ds: xr.Dataset, source: object) -> dict[str, Any]:
    """The settings of the run that wrote a file, by name."""
    try:
        return dict(json.loads(ds.attrs["setup_settings"]))
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The attribute setup_settings of {source} is not as Veros wrote it. Give the "
            "original file."
        ) from error


def widths(ds: xr.Dataset, axis: str, settings: dict[str, Any]) -> xr.Variable:
    """The size in m of the T cells along "x", "y" or "z". Along x it is that at the equator.

    A file of averages holds no widths, but the positions of the faces give them.
    """
    name, centre, face = f"d{axis}t", f"{axis}t", "zw" if axis == "z" else f"{axis}u"
    if name in ds and ds[name].dims == (centre,):
        return xr.Variable(centre, ds[name].values.astype(float))
    centres, faces = ds[centre].values.astype(float), ds[face].values.astype(float)
    sizes = np.diff(faces, prepend=2 * centres[0] - faces[0])
    if axis != "z":
        sizes *= settings["degtom"] if settings["coord_degree"] else METRES_PER_KM
    return xr.Variable(centre, sizes)


def zonal_widths(ds: xr.Dataset, rows: str, settings: dict[str, Any]) -> xr.Variable:
    """The cells' width from west to east in m, on the T rows ("yt") or the V rows ("yu")."""
    position = ds[rows].values.astype(float)
    shrinking = np.cos(np.radians(position)) if settings["coord_degree"] else np.ones_like(position)
    return xr.Variable(rows, shrinking) * widths(ds, "x", settings)


def cell_area(ds: xr.Dataset, settings: dict[str, Any]) -> xr.Variable:
    """The area of each column in m², along ``yt`` and ``xt``."""
    area = zonal_widths(ds, "yt", settings) * widths(ds, "y", settings)
    return xr.Variable(area.dims, area.data, ATTRIBUTES["cell_area"])


def with_our_axes(ds: xr.Dataset, settings: dict[str, Any]) -> xr.Dataset:
    """Name the time and the T cells' horizontal axes as a result does.

    The axes of a Cartesian grid keep their names, and its position is unknown.
    """
    days = ds["Time"].values
    ds = ds.assign_coords(Time=("Time", days, quantity("model time", "days"))).rename(Time="time")
    positions = {"yt": "latitude", "xt": "longitude"}
    if not settings["coord_degree"]:
        return ds.assign_coords({x: ((), np.nan, ATTRIBUTES[x]) for x in positions.values()})
    for theirs, ours in positions.items():
        if theirs in ds.dims:
            ds = ds.assign_coords({theirs: (theirs, ds[theirs].values, ATTRIBUTES[ours])})
            ds = ds.rename({theirs: ours})
    return ds


def as_result(ds: xr.Dataset, path: Path | str) -> xr.Dataset:
    """The plugin's fields in a snapshot or an average of Veros, laid out as a result.

    Parameters
    ----------
    ds
        The file, opened with its times as numbers.
    path
        Its name.

    Returns
    -------
    xarray.Dataset
        Those of kT, kS, the fluxes and the regime that the file holds, on the interfaces and
        backed by Dask. An average has the regimes' frequencies in place of the regime.
    """
    settings = settings_of(ds, path)
    _refuse_without_mixing(ds, path, settings)
    heights = ds["zt"].values.astype(float)
    inner = ds.chunk(Time=1).isel(zw=slice(-2, None, -1))
    fields = {name: inner[PREFIX + name] for name in _AVERAGEABLE if PREFIX + name in ds}
    if _is_average(inner, path):
        fields |= _frequencies(inner)
    else:
        fields |= _instantaneous(inner)
    if not fields:
        raise InputError(_lacks_fields(path))

    result = xr.Dataset(
        {name: (x.dims, x.data, ATTRIBUTES[name]) for name, x in fields.items()},
        {
            **{name: inner[name].variable for name in ("Time", "yt", "xt")},
            "zw": ("zw", -inner["zw"].values.astype(float), ATTRIBUTES["depth"]),
            "dz": ("zw", np.diff(heights)[::-1], ATTRIBUTES["dz"]),
            "cell_area": cell_area(ds, settings),
        },
        _attributes(ds, path, settings),
    )
    result = with_our_axes(result.rename(zw="depth"), settings)
    result.encoding["source_paths"] = [str(Path(path).absolute())]
    result.set_close(ds.close)
    return result


def _refuse_without_mixing(ds: xr.Dataset, path: Path | str, settings: dict[str, Any]) -> None:
    if "enable_ddmix" not in settings:
        raise InputError(
            f"{path} is from a Veros run without the ddmix plugin. Run `offline.compute` on it "
            "first, or add the plugin to the setup."
        )
    if not settings["enable_ddmix"]:
        raise InputError(
            f"{path} is from a run with enable_ddmix off, so its ddmix fields are empty. Run a "
            "control with ddmix_diagnose_only instead, or run `offline.compute` on this file."
        )
    if not ds.sizes.get("Time"):
        raise InputError(
            f"{path} holds no time yet. Run for at least the diagnostic's output_frequency."
        )


def _lacks_fields(path: Path | str) -> str:
    return (
        f"{path} holds none of the plugin's fields. Add ddmix_kT, ddmix_kS, ddmix_heat_flux and "
        "ddmix_regime to the output_variables of the snapshot. For averages, add "
        f"{', '.join(_INDICATORS.values())} in place of ddmix_regime."
    )


def _is_average(ds: xr.Dataset, path: Path | str) -> bool:
    """Whether a file holds means over time, which Veros records only in the file's name.

    A file that was renamed is known by a regime's code, or an indicator, that is no whole number.
    """
    if ".averages." in Path(path).name:
        return True
    codes = [ds[name] for name in ("ddmix_regime", *_INDICATORS.values()) if name in ds]
    return any(bool((x % 1 > 0).any()) for x in codes)


def _frequencies(ds: xr.Dataset) -> dict[str, xr.DataArray]:
    known = {regime: ds[name] for regime, name in _INDICATORS.items() if name in ds}
    if len(known) == len(_INDICATORS):
        others = xr.concat(list(known.values()), "regime").sum("regime", skipna=False)
        known["doubly_stable"] = (1 - others).clip(min=0)
    return {f"{regime}_frequency": known[regime] for regime in REGIMES if regime in known}


def _instantaneous(ds: xr.Dataset) -> dict[str, xr.DataArray]:
    """The fields that have a meaning only at one time."""
    fields = {"R_rho": ds["ddmix_R_rho"]} if "ddmix_R_rho" in ds else {}
    if "ddmix_regime" not in ds:
        return fields | _frequencies(ds)
    return fields | {"regime": ds["ddmix_regime"].where(ds["ddmix_regime"] != MISSING)}


def _attributes(ds: xr.Dataset, path: Path | str, settings: dict[str, Any]) -> dict[str, Any]:
    """What the run used. The plugin records that on each field, and earlier releases did not."""
    field = next(x for name, x in ds.data_vars.items() if str(name).startswith(PREFIX))
    recorded = {
        name.removeprefix(PREFIX): value
        for name, value in field.attrs.items()
        if name.startswith(PREFIX) and name != "ddmix_format_version"
    }
    used = "diagnosed and did not apply" if settings.get("ddmix_diagnose_only") else "applied"
    return recorded | {
        "title": f"Double-diffusive mixing in the Veros run {settings['identifier']}",
        "ddmix_result": "grid",
        "veros_version": ds.attrs["veros_version"],
        "rho_0": settings["rho_0"],
        "source_files": Path(path).name,
        "notes": f"Veros: the diffusivities and fluxes that the plugin {used}",
    }
