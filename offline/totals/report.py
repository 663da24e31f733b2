"""A census as lines of text."""

import math

import numpy as np
import pandas as pd
import xarray as xr

from ddmix.regimes import DIFFUSIVE_CONVECTION, REGIME_NAMES, SALT_FINGERING

from ..hydrography import WARNING, notes
from ..result.contents import caveat_line, closure_names, each_closure, measure_of
from ..result.variables import CAVEATS, ENDS

_MOST_ROWS = 25  # A table of transports is thinned to this many, so that it fits on a screen.
_MIXING_REGIMES = (DIFFUSIVE_CONVECTION, SALT_FINGERING)

# The notes that bear on the totals start with these words. 0.1.0 called a range "error bars".
_ABOUT_TOTALS = (
    *("area", "dz", "region", "depths", "times", "mean", "bins", "window", "precision"),
    *("range", "error bars", "transformation", "lacking", WARNING),
)
_SIZES = {
    "volume": ("volume (m³)", "{:.4g}"),
    "volume_fraction": ("share of volume", "{:.2%}"),
    "sampled_depth": ("depth (m)", "{:.4g}"),
    "depth_fraction": ("share of sampled depth", "{:.2%}"),
}
# The title of each total's table, and the factor to the unit in it.
_ENERGIES = {
    "energy_release": ("Potential energy released (GW)", 1e-9),
    "energy_release_per_area": ("Potential energy released in a mean column (mW/m²)", 1e3),
}
_THROUGH_SURFACES = {
    "heat_transport": ("Upward transport of heat (TW)", 1e-12),
    "transformation": ("Transformation toward denser water (Sv)", 1.0),
}


def surfaces_of(census: xr.Dataset) -> str:
    """The dimension along which a census has its transports."""
    return "sigma0" if "sigma0" in census.dims else "depth"


def averaged(census: xr.Dataset) -> tuple[xr.Dataset, str]:
    """Return the mean over times and members, and words that say so."""
    dims = [dim for dim in census.dims if dim not in ("closure", "regime", "depth", "sigma0")]
    several = [f"{dim} ({census.sizes[dim]})" for dim in dims if census.sizes[dim] > 1]
    words = f"averaged over {' and '.join(several)}" if several else ""
    return census.mean(dims, keep_attrs=True), words


def wet_depths(census: xr.Dataset) -> xr.Dataset:
    """Leave out the depths that lie below the sea floor everywhere. Isopycnals all stay."""
    if "depth" not in census.dims:
        return census
    dry = (census.area == 0).all([dim for dim in census.area.dims if dim != "depth"])
    return census.isel(depth=~dry.values)


def lines(census: xr.Dataset) -> list[str]:
    """Say what a census rests on, and give each closure's tables."""
    out = [line for line in notes(census) if line.startswith(_ABOUT_TOTALS)]
    if "volume" in census and census.volume.isnull().any():
        out.append("area: missing for some columns of sea, so the totals are missing too")
    census, words = averaged(census)
    out += [words] if words else []
    for one in each_closure(census):
        names = closure_names(one)
        out += ["", f"{names.diffusive}; for salt fingers, {names.fingering}"]
        out += [*_regimes(one), *_caveats(one)]
        for name, (title, scale) in _ENERGIES.items():
            if f"net_{name}" in one:
                cells = _by_regime(one, name, scale).items()
                out += ["", title, *(f"  {regime}: {text}" for regime, (text,) in cells)]
        for name, (title, scale) in _THROUGH_SURFACES.items():
            if f"net_{name}" in one:
                out += ["", *_through_surfaces(wet_depths(one), name, title, scale)]
    return out


def _regimes(census: xr.Dataset) -> list[str]:
    """A table with a row for each regime, if the census has them, and one for all the water."""
    rows = list(REGIME_NAMES) if "regime" in census.dims else []
    columns: dict[str, list[str]] = {}
    for name, (heading, form) in _SIZES.items():
        if name in census:
            values = census[name].values
            columns[heading] = [form.format(x) for x in (*(values if rows else ()), values.sum())]
    for k in ("kT", "kS"):
        if f"mean_{k}" in census:
            each = [""] * len(rows)
            if f"regime_{k}" in census:
                each = _texts(census, f"regime_{k}", "{:.2e}")
            columns[f"mean {k} (m²/s)"] = each + _texts(census, f"mean_{k}", "{:.2e}")
    return pd.DataFrame(columns, [*rows, "all"]).to_string().splitlines() if columns else []


def _caveats(census: xr.Dataset) -> list[str]:
    out = []
    for code, closure in zip(_MIXING_REGIMES, closure_names(census), strict=True):
        one = census.isel(regime=code, missing_dims="ignore")
        for name in CAVEATS:
            of_water = float(one.get(f"{name}_fraction", math.nan))
            of_heat = float(one.get(f"{name}_heat_fraction", math.nan))
            if of_water > 0:
                out.append(caveat_line(name, code, closure, measure_of(one), of_water, of_heat))
    return out


def _through_surfaces(census: xr.Dataset, name: str, title: str, scale: float) -> list[str]:
    dim = surfaces_of(census)
    stride = math.ceil(census.sizes[dim] / _MOST_ROWS) or 1
    census = census.isel({dim: slice(None, None, stride)})
    heading = "depth (m)" if dim == "depth" else "σ₀ (kg/m³)"
    columns = {heading: [f"{x:.5g}" for x in census[dim].values]} | _by_regime(census, name, scale)
    thinned = f", at one surface in {stride}" if stride > 1 else ""
    table = pd.DataFrame(columns).to_string(index=False, col_space=11)
    return [title + thinned, *table.splitlines()]


def _by_regime(census: xr.Dataset, name: str, scale: float) -> dict[str, list[str]]:
    """A total's texts for the regimes that mix, if the census tells them apart, and for the net."""
    columns = {}
    if name in census:
        for code in _MIXING_REGIMES:
            columns[REGIME_NAMES[code]] = _texts(census.isel(regime=code), name, "{:+.4g}", scale)
    return columns | {"net": _texts(census, f"net_{name}", "{:+.4g}", scale)}


def _texts(census: xr.Dataset, name: str, form: str, scale: float = 1.0) -> list[str]:
    """Each value, with its range where it has one."""
    ends = (np.atleast_1d(scale * census.get(name + end, np.nan)) for end in ("", *ENDS))
    texts = []
    for value, low, high in zip(*np.broadcast_arrays(*ends), strict=True):
        text = "-" if np.isnan(value) else form.format(value) if value else "0"
        texts.append(f"{text} ({low:.3g} to {high:.3g})" if low < high else text)
    return texts
