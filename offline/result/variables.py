"""The variables of a result, with their CF attributes."""

from typing import Any

import numpy as np

BOUNDS = ("kT_low", "kT_high", "kS_low", "kS_high")  # the error bars
OF_CLOSURE = (
    "kT",
    "kS",
    *BOUNDS,
    "heat_flux",
    "salt_flux",
    "buoyancy_flux",
    "layer_thickness",
    "extrapolated",
)
OF_WATER = ("regime", "R_rho", "turner_angle", "N2")
REGIME_NAMES = ("doubly stable", "diffusive convection", "salt fingering", "unstable")
FLAGS = ("regime", "extrapolated")
COUNTS = ("impossible_points", "unpaired_points", "gaps")  # one number a column


def quantity(long_name: str, units: str, standard_name: str = "", **more: str) -> dict[str, Any]:
    """The CF attributes of a variable."""
    standard = {"standard_name": standard_name} if standard_name else {}
    return {"long_name": long_name, "units": units, **standard, **more}


def _flag(long_name: str, meanings: str) -> dict[str, Any]:
    values = np.arange(len(meanings.split()), dtype=np.int8)
    return {"long_name": long_name, "flag_values": values, "flag_meanings": meanings}


ATTRIBUTES = {
    "kT": quantity("double-diffusive diffusivity of heat", "m2 s-1"),
    "kS": quantity("double-diffusive diffusivity of salt", "m2 s-1"),
    "regime": _flag("regime", " ".join(name.replace(" ", "_") for name in REGIME_NAMES)),
    "R_rho": quantity("density ratio", "1", comment="(beta dS/dz) / (alpha dT/dz)"),
    "turner_angle": quantity("Turner angle", "degree"),
    "N2": quantity(
        "squared buoyancy frequency", "s-2", "square_of_brunt_vaisala_frequency_in_sea_water"
    ),
    "heat_flux": quantity("upward heat flux", "W m-2"),
    "salt_flux": quantity("upward salt flux", "kg m-2 s-1"),
    "buoyancy_flux": quantity("upward buoyancy flux", "m2 s-3"),
    "layer_thickness": quantity("thickness of diffusive layers", "m"),
    "extrapolated": _flag("density ratio outside the closure's fitted range", "no yes"),
    **{
        f"{name.replace(' ', '_')}_frequency": quantity(f"frequency of the regime: {name}", "1")
        for name in REGIME_NAMES
    },
    "extrapolated_frequency": quantity("frequency of ratios outside the fitted range", "1"),
    **{
        name: quantity(f"{name[3:]} end of the error bar on {name[:2]}", "m2 s-1")
        for name in BOUNDS
    },
    "CT": quantity("Conservative Temperature", "degC", "sea_water_conservative_temperature"),
    "SA": quantity("Absolute Salinity", "g kg-1", "sea_water_absolute_salinity"),
    "impossible_points": quantity("points dropped because they cannot be seawater", "1"),
    "unpaired_points": quantity("points dropped for lack of temperature or of salinity", "1"),
    "gaps": quantity("interfaces left missing because their levels are too far apart", "1"),
    "depth": quantity("depth", "m", "depth", positive="down"),
    "pressure": quantity(
        "sea pressure", "dbar", "sea_water_pressure_due_to_sea_water", positive="down"
    ),
    "dz": quantity("distance between the two levels of an interface", "m"),
    "cell_area": quantity("area of a column", "m2", "cell_area"),
    "month": {"long_name": "month of the year"},
    "latitude": quantity("latitude", "degrees_north", "latitude"),
    "longitude": quantity("longitude", "degrees_east", "longitude"),
    "time": {"long_name": "time", "standard_name": "time"},
    "name": {"long_name": "name of the cast"},
    "closure": {"long_name": "closure for diffusive convection"},
}
