"""Physical constants, the defaults of a `Scheme`, the kinds of T and S, and the ocean's range.

This module imports nothing heavy, so that a command's help can quote it.
"""

from typing import NamedTuple

KAPPA_T = 1.4e-7  # molecular diffusivity of heat, m²/s
KAPPA_S = 1.4e-9  # molecular diffusivity of salt, m²/s
NU = 1.8e-6  # kinematic viscosity, m²/s
GRAVITY = 9.81  # m/s²
DENSITY = 1025.0  # reference density, kg/m³
HEAT_CAPACITY = 3991.86795711963  # TEOS-10's cp0, J/(kg K)
SVERDRUP = 1e6  # m³/s
EARTH_RADIUS = 6_371_000.0  # m
FALLBACK_LATITUDE = 45.0  # for gravity, where the position is unknown

DIFFUSIVE_CLOSURE = "flanagan2014"
FINGERING_CLOSURE = "large1994"
K_MAX = 1e-3  # m²/s. The cap on kT and kS, because several fits diverge as R → 1.
TAPER_START = 12.5  # The largest R of a staircase in Zhou et al. (2016), where the taper begins.
TAPER_END = 25.0  # The R from which there is no diffusive convection.
OUTER_SCALE = 5.0  # m. Flanagan et al. (2014) fit gradients that are taken over this distance.

# The parts of a `Layered`.
FLUX_LAW = "kelley1990"
THICKNESS = "kelley1984"
FLUX_RATIO = "kelley1990"
REFERENCE_RAYLEIGH = 300.0**4  # Ra of the layers to which Lefler (2012) fitted his law

# The kinds of temperature and salinity that ddmix converts, with their names for people.
TEMPERATURE_KINDS = {
    "insitu": "in-situ temperature",
    "potential": "potential temperature",
    "conservative": "Conservative Temperature",
}
SALINITY_KINDS = {"practical": "Practical Salinity", "absolute": "Absolute Salinity"}


class Fluid(NamedTuple):
    """The properties of the water that a formula may ask for, in m²/s and m/s²."""

    kappa_T: float = KAPPA_T
    kappa_S: float = KAPPA_S
    nu: float = NU
    g: float = GRAVITY


class Limits(NamedTuple):
    """The least and the greatest value of a quantity."""

    low: float
    high: float


# What natural water can be, from the base of an ice shelf to a tropical lagoon, lakes included.
OCEAN_RANGE = {
    "temperature": Limits(-5.0, 45.0),  # °C
    "salinity": Limits(0.0, 50.0),  # g/kg, or on the practical scale
    "pressure": Limits(-10.0, 12000.0),  # dbar
    "depth": Limits(-10.0, 11500.0),  # m
    "latitude": Limits(-90.0, 90.0),
    "longitude": Limits(-720.0, 720.0),
}
