"""The variables of a result and of what is derived from it, with their CF attributes.

Every dataset that ddmix writes takes the attributes of these names from here.
"""

from collections.abc import Hashable, Sequence

import numpy as np
from numpy.typing import NDArray

from ddmix.regimes import REGIME_NAMES, REGIMES

Attributes = dict[str, str | NDArray[np.int8]]

# CF's units, as a figure or the terminal writes them. Any other is written as it is.
PRINTED_UNITS = {
    "1": "",
    "K s-1": "K/s",
    "K2 s-1": "K²/s",
    "W kg-1": "W/kg",
    "W m-2": "W/m²",
    "degC": "°C",
    "degree": "°",
    "degrees_east": "°E",
    "degrees_north": "°N",
    "g kg-1": "g/kg",
    "g kg-1 s-1": "g/(kg s)",
    "kg m-2 s-1": "kg/(m² s)",
    "kg m-3": "kg/m³",
    "m2 s-1": "m²/s",
    "m2 s-3": "m²/s³",
    "s-2": "s⁻²",
    "sverdrup": "Sv",
}

FLUXES = ("heat_flux", "salt_flux", "buoyancy_flux")
MICROSTRUCTURE = ("chi", "epsilon")
# The variables that can have a range. Its ends are NAME_low and NAME_high.
RANGED = ("kT", "kS", *FLUXES, *MICROSTRUCTURE)
ENDS = ("_low", "_high")
BOUNDS = tuple(name + end for name in RANGED for end in ENDS)

# Flags that mark where a closure is not used as its authors fitted it.
CAVEATS = ("extrapolated", "tapered_or_capped")
FLAGS = ("regime", *CAVEATS)

# What depends on the closure, on the gradients alone, and on the levels alone.
OF_CLOSURE = (*RANGED, *BOUNDS, "layer_thickness", *CAVEATS)
OF_GRADIENTS = ("regime", "R_rho", "turner_angle", "N2", "outer_scale")
OF_LEVELS = ("CT", "SA", "sigma0", "dsigma0")

# These have one number for each column, and all the others one for each interface.
DROPPED = ("impossible_points", "unpaired_points", "gaps")
COUNTS = (*DROPPED, "needs_longer_window")


def bounded_name(bound: Hashable) -> str:
    """The variable whose range ends at ``bound``: ``kT`` for ``kT_low``."""
    return str(bound).rsplit("_", 1)[0]


def quantity(long_name: str, units: str, standard_name: str = "", **more: str) -> Attributes:
    """The CF attributes of a variable with units."""
    standard = {"standard_name": standard_name} if standard_name else {}
    return {"long_name": long_name, "units": units, **standard, **more}


def flag(long_name: str, meanings: Sequence[str], first: int = 0) -> Attributes:
    """The CF attributes of a variable whose codes count up from ``first``, one for each meaning."""
    values = np.arange(first, first + len(meanings), dtype=np.int8)
    return {"long_name": long_name, "flag_values": values, "flag_meanings": " ".join(meanings)}


def end_of_range(attributes: Attributes, end: str) -> Attributes:
    """The attributes of one of the `ENDS` of a range, from those of its variable."""
    long_name = f"{end[1:]} end of the range of the {attributes['long_name']}"
    return quantity(long_name, str(attributes["units"]))


_RESULT: dict[str, Attributes] = {
    "kT": quantity("double-diffusive diffusivity of heat", "m2 s-1"),
    "kS": quantity("double-diffusive diffusivity of salt", "m2 s-1"),
    "regime": flag("regime", REGIMES),
    "R_rho": quantity("density ratio", "1", comment="(beta dS/dz) / (alpha dT/dz)"),
    "turner_angle": quantity("Turner angle", "degree"),
    "N2": quantity(
        "squared buoyancy frequency", "s-2", "square_of_brunt_vaisala_frequency_in_sea_water"
    ),
    "outer_scale": quantity("window over which the gradients are taken", "m"),
    "heat_flux": quantity("upward heat flux", "W m-2"),
    "salt_flux": quantity("upward salt flux", "kg m-2 s-1"),
    "buoyancy_flux": quantity("upward buoyancy flux", "m2 s-3"),
    "chi": quantity("dissipation rate of temperature variance", "K2 s-1", comment="2 kT (dT/dz)^2"),
    "epsilon": quantity(
        "dissipation rate of kinetic energy",
        "W kg-1",
        comment="The upward buoyancy flux. It is missing where that is negative, because such "
        "mixing draws on a source of energy that the closure does not give.",
    ),
    "layer_thickness": quantity("thickness of diffusive layers", "m"),
    "extrapolated": flag("density ratio outside the closure's fitted range", ("no", "yes")),
    "tapered_or_capped": flag("diffusivities reduced by ddmix's taper or cap", ("no", "yes")),
    "CT": quantity("Conservative Temperature", "degC", "sea_water_conservative_temperature"),
    "SA": quantity("Absolute Salinity", "g kg-1", "sea_water_absolute_salinity"),
    "sigma0": quantity("potential density anomaly", "kg m-3", "sea_water_sigma_theta"),
    "dsigma0": quantity("potential density of the lower level less that of the upper", "kg m-3"),
    "impossible_points": quantity("points dropped because they cannot be seawater", "1"),
    "unpaired_points": quantity("points dropped for lack of temperature or of salinity", "1"),
    "gaps": quantity("interfaces left missing because their levels are too far apart", "1"),
    "needs_longer_window": quantity("1 for a cast that is too noisy for its window", "1"),
}

_COORDINATES: dict[str, Attributes] = {
    "depth": quantity("depth", "m", "depth", positive="down"),
    "pressure": quantity(
        "sea pressure", "dbar", "sea_water_pressure_due_to_sea_water", positive="down"
    ),
    "dz": quantity("distance between the two levels of an interface", "m"),
    "cell_area": quantity("area of a column", "m2", "cell_area"),
    "interface_area": quantity("area through which the fluxes pass", "m2"),
    "month": {"long_name": "month of the year"},
    "latitude": quantity("latitude", "degrees_north", "latitude"),
    "longitude": quantity("longitude", "degrees_east", "longitude"),
    "distance": quantity("distance along the track", "km"),
    "time": {"long_name": "time", "standard_name": "time"},
    "name": {"long_name": "name of the cast"},
    "source_file": {"long_name": "file that the cast was read from"},
    "closure": {"long_name": "choice of closures"},
    "diffusive_closure": {"long_name": "closure for diffusive convection"},
    "fingering_closure": {"long_name": "closure for salt fingers"},
}

_MEANS: dict[str, Attributes] = {
    **{
        f"{regime}_frequency": quantity(f"frequency of the regime: {name}", "1")
        for regime, name in zip(REGIMES, REGIME_NAMES, strict=True)
    },
    "extrapolated_frequency": quantity("frequency of ratios outside the fitted range", "1"),
    "tapered_or_capped_frequency": quantity("frequency with which the taper or cap acts", "1"),
}

_TENDENCIES: dict[str, Attributes] = {
    "dCT_dt": quantity("rate of change of Conservative Temperature", "K s-1"),
    "dSA_dt": quantity("rate of change of Absolute Salinity", "g kg-1 s-1"),
}

_CENSUS: dict[str, Attributes] = {
    "volume": quantity("volume between levels", "m3"),
    "volume_fraction": quantity("share of the volume", "1"),
    "sampled_depth": quantity("sampled depth between levels", "m"),
    "depth_fraction": quantity("share of the sampled depth", "1"),
    "mean_kT": quantity("mean double-diffusive diffusivity of heat", "m2 s-1"),
    "mean_kS": quantity("mean double-diffusive diffusivity of salt", "m2 s-1"),
    "regime_kT": quantity("regime's mean double-diffusive diffusivity of heat", "m2 s-1"),
    "regime_kS": quantity("regime's mean double-diffusive diffusivity of salt", "m2 s-1"),
    "extrapolated_fraction": quantity("share of the regime's water outside the fitted range", "1"),
    "extrapolated_heat_fraction": quantity(
        "share of the regime's heat flux outside the fitted range", "1"
    ),
    "tapered_or_capped_fraction": quantity(
        "share of the regime's water in which the taper or cap acts", "1"
    ),
    "tapered_or_capped_heat_fraction": quantity(
        "share of the regime's heat flux on which the taper or cap acts", "1"
    ),
    "area": quantity("area", "m2"),
}

# A census gives each of these for each regime, and as net_NAME for all the water.
_TOTALS: dict[str, Attributes] = {
    "energy_release": quantity("potential energy released", "W"),
    "energy_release_per_area": quantity("potential energy released in a mean column", "W m-2"),
    "heat_transport": quantity("upward heat transport", "W"),
    "salt_transport": quantity("upward salt transport", "kg s-1"),
    "buoyancy_transport": quantity("upward buoyancy transport", "m4 s-3"),
    "transformation": quantity("water-mass transformation toward denser water", "Sv"),
}
_NET_TOTALS = {
    f"net_{name}": quantity(f"net {total['long_name']}", str(total["units"]))
    for name, total in _TOTALS.items()
}

ATTRIBUTES: dict[str, Attributes] = (
    _RESULT | _COORDINATES | _MEANS | _TENDENCIES | _CENSUS | _TOTALS | _NET_TOTALS
)
_MEAN_DIFFUSIVITIES = ("mean_kT", "mean_kS", "regime_kT", "regime_kS")
ATTRIBUTES |= {
    name + end: end_of_range(ATTRIBUTES[name], end)
    for name in (*RANGED, *_TENDENCIES, *_MEAN_DIFFUSIVITIES, *_TOTALS, *_NET_TOTALS)
    for end in ENDS
}
