"""The words on a figure: the names and units of variables, closures, places and casts."""

import numpy as np
import xarray as xr

from ddmix.regimes import REGIME_NAMES

from ..result.contents import closure_names, each_closure
from ..result.variables import ATTRIBUTES, CAVEATS, ENDS, PRINTED_UNITS, bounded_name
from .fonts import literal

# The variables that hold codes, with the name of each code.
CATEGORIES = {"regime": REGIME_NAMES, **dict.fromkeys(CAVEATS, ("no", "yes"))}

# What a panel's title calls a variable. Any other is called by its own name.
_TITLES = {
    "kT": "kT",
    "kS": "kS",
    "N2": "N²",
    "R_rho": "Density ratio",
    "CT": "Temperature",
    "SA": "Salinity",
    "sigma0": "σ₀",
    "chi": "χ",
    "epsilon": "ε",
    "dCT_dt": "Heating",
    "dSA_dt": "Salting",
    **{f"{name.replace(' ', '_')}_frequency": name.capitalize() for name in REGIME_NAMES},
}
# What an axis or a colour bar calls a variable whose long name would not fit there.
_SHORT_NAMES = {
    "kT": "kT",
    "kS": "kS",
    **{name: "frequency" for name in _TITLES if name.endswith("_frequency")},
    **{name: _TITLES[name] for name in ("N2", "sigma0", "chi", "epsilon")},
    "CT": "temperature Θ",
    "SA": "salinity $S_\\mathrm{A}$",
    "heat_flux": "upward heat flux",
    "R_rho": "density ratio R",
    "layer_thickness": "layer thickness",
    "dCT_dt": "∂Θ/∂t",
    "dSA_dt": "∂$S_\\mathrm{A}$/∂t",
    "finger_ratio": "density ratio r = 1/R",
    "mean_heat_flux": "mean heat flux",
    "step_heat_flux": "upward heat flux",
    "outer_scale": "window",
    "delta_T": "ΔT",
    "delta_S": "ΔS",
}
_LONGEST_CAST_NAME = 60  # characters, which fit on a line with the cast's position and date


def variable_title(name: str) -> str:
    """Return what a panel's title calls a variable."""
    if name.endswith(ENDS):
        return f"{variable_title(bounded_name(name))}, {name.rsplit('_', 1)[1]} end"
    return _TITLES.get(name) or literal(name[:1].upper() + name[1:].replace("_", " "))


def units_of(variable: xr.DataArray) -> str:
    """Return a variable's units as they are printed, or nothing if it has none."""
    units = _attribute(variable, "units")
    return PRINTED_UNITS.get(units, literal(units))


def axis_label(variable: xr.DataArray) -> str:
    """Return a variable's name and units, for an axis or a colour bar."""
    name = str(variable.name)
    name = bounded_name(name) if name.endswith(ENDS) else name
    words = _SHORT_NAMES.get(name) or literal(_attribute(variable, "long_name") or name)
    units = units_of(variable)
    return f"{words} ({units})" if units else words


def closures_of(result: xr.Dataset) -> str:
    """Name the closures that a whole result shares. Those that vary have their own labels."""
    if "diffusive" not in result.attrs:
        return ""
    labels = {name: x.variable for name, x in result.coords.items() if "closure" in str(name)}
    only_labels = xr.Dataset(coords=labels, attrs=result.attrs).compute()
    each = [closure_names(one) for one in each_closure(only_labels)]
    parts = [
        f"{words} by {literal(names[0])}"
        for words, names in (
            ("diffusive convection", [x.diffusive for x in each]),
            ("salt fingers", [x.fingering for x in each]),
        )
        if len(set(names)) == 1
    ]
    text = ", ".join(parts)
    return text[:1].upper() + text[1:]


def longitude_text(longitude: float, form: str = "g") -> str:
    """Write a longitude as in 30°W."""
    east = round((longitude + 180) % 360 - 180, 8)
    side = "" if east % 180 == 0 else "E" if east > 0 else "W"
    return f"{abs(east):{form}}°{side}"


def latitude_text(latitude: float, form: str = "g") -> str:
    """Write a latitude as in 75°N."""
    north = round(latitude, 8)
    side = "" if north == 0 else "N" if north > 0 else "S"
    return f"{abs(north):{form}}°{side}"


def position_text(column: xr.Dataset) -> str:
    """Return the position of one column or cast, or as much of it as is known."""
    parts = []
    for name, write in (("latitude", latitude_text), ("longitude", longitude_text)):
        if name in column.coords and column[name].size == 1 and column[name].notnull().all():
            parts.append(write(round(column[name].values.item(), 2)))
    return " ".join(parts)


def level_text(level: xr.Dataset) -> str:
    """Say where the one level of a selection lies, if it has kept that."""
    for name in ("sigma0", "depth", "pressure"):
        if name not in level.coords or level[name].isnull().all():
            continue
        value, units = float(level[name].mean()), units_of(level[name])
        symbol = "σ₀ = " if name == "sigma0" else ""
        if f"{name}_min" in level.coords and not level[name].ndim:  # a bin
            low, high = (float(level[f"{name}_{edge}"]) for edge in ("min", "max"))
            return f"at {symbol}{low:g}–{high:g} {units}"
        if level[name].min() < level[name].max():
            return f"on a sloping level near {value:.0f} {units}"
        return f"at {symbol}{value:.{5 if symbol else 4}g} {units}"
    return ""


def cast_text(casts: xr.Dataset, index: int) -> str:
    """Return a cast's name, position and date, and its index if there are several."""
    cast = casts.isel(profile=index)
    name = literal(str(cast["name"].values)[:_LONGEST_CAST_NAME]) if "name" in cast else ""
    parts = [f"cast {name}" if name.isdigit() else name, position_text(cast)]
    if "time" in cast and cast["time"].dtype.kind == "M" and cast["time"].notnull().all():
        parts.append(str(np.datetime_as_string(cast["time"].values, "D")))
    count = casts.sizes["profile"]
    among = f" (profile {index}, of {count:,} casts)" if count > 1 else ""
    return (", ".join(filter(None, parts)) + among).strip()


def _attribute(variable: xr.DataArray, key: str) -> str:
    """Arithmetic in xarray may drop the attributes, so a result's own stand in for lost ones."""
    known = ATTRIBUTES.get(str(variable.name), {})
    return str(variable.attrs.get(key, known.get(key, "")))
