"""The one way from temperature and salinity of any kind to SA, CT, α and β, by TEOS-10.

Call `pressure_and_depth`, then `to_teos10`, then `alpha_beta`. `in_ocean_range` tells which
samples can be water at all.
"""

import gsw
import numpy as np
from numpy.typing import ArrayLike

from .._engine.arrays import Array, as_kernel_array
from .._engine.elementary import Real
from .._engine.jit import formula
from ..constants import FALLBACK_LATITUDE, OCEAN_RANGE
from ..errors import lookup
from . import atlas, polynomials

TEMPERATURE_KINDS = {
    "insitu": "in-situ temperature",
    "potential": "potential temperature",
    "conservative": "Conservative Temperature",
}
SALINITY_KINDS = {"practical": "Practical Salinity", "absolute": "Absolute Salinity"}

_COLDEST, _WARMEST = OCEAN_RANGE["temperature"]
_FRESHEST, _SALTIEST = OCEAN_RANGE["salinity"]
_LEAST_PRESSURE, _GREATEST_PRESSURE = OCEAN_RANGE["pressure"]
_HIGHEST = 5.0  # m above the sea, beyond which gsw refuses a height


@formula
def in_ocean_range(temperature: Real, salinity: Real, pressure: Real = 0.0) -> Real:
    """Tell whether a sample lies within `ddmix.constants.OCEAN_RANGE`. A kernel may call this.

    Parameters
    ----------
    temperature, salinity, pressure
        In °C, g/kg and dbar, of any kind. Arrays broadcast.

    Returns
    -------
    bool or array of bool
        False at NaN, and at fill values such as −999.
    """
    return (
        ((temperature >= _COLDEST) & (temperature <= _WARMEST))
        & ((salinity >= _FRESHEST) & (salinity <= _SALTIEST))
        & ((pressure >= _LEAST_PRESSURE) & (pressure <= _GREATEST_PRESSURE))
    )


def pressure_and_depth(
    pressure: ArrayLike | None, depth: ArrayLike | None, latitude: ArrayLike
) -> tuple[Array, Array]:
    """Complete the vertical coordinate, given pressure, depth or both.

    Parameters
    ----------
    pressure, depth
        Sea pressure in dbar, and depth in m, positive downward. One may be None.
    latitude
        In degrees. NaN stands for 45°.

    Returns
    -------
    pressure, depth
        In the same units, as float64.
    """
    latitude = np.asarray(latitude, dtype=np.float64)
    latitude = np.where(np.isnan(latitude), FALLBACK_LATITUDE, latitude)
    if pressure is None:
        height = np.minimum(-np.asarray(depth, dtype=np.float64), _HIGHEST)
        pressure = gsw.p_from_z(height, latitude)
    if depth is None:
        depth = -gsw.z_from_p(np.asarray(pressure, dtype=np.float64), latitude)
    return np.asarray(pressure, dtype=np.float64), np.asarray(depth, dtype=np.float64)


def to_teos10(
    temperature: ArrayLike,
    salinity: ArrayLike,
    pressure: ArrayLike,
    longitude: ArrayLike,
    latitude: ArrayLike,
    temperature_kind: str,
    salinity_kind: str,
) -> tuple[Array, Array]:
    """Convert temperature and salinity to the variables of TEOS-10. The arrays broadcast.

    Parameters
    ----------
    temperature, salinity
        In °C (ITS-90), and on the practical scale or in g/kg.
    pressure
        Sea pressure in dbar.
    longitude, latitude
        In degrees. Where they are NaN, or south of gsw's atlas at 86°S, Absolute Salinity is
        taken to be Reference Salinity.
    temperature_kind, salinity_kind
        Keys of `TEMPERATURE_KINDS` and of `SALINITY_KINDS`.

    Returns
    -------
    SA, CT
        Absolute Salinity in g/kg and Conservative Temperature in °C.

    Examples
    --------
    >>> SA, CT = to_teos10(28.7856, 34.5487, 10, 188, 4, "insitu", "practical")
    >>> print(f"{SA:.4f} {CT:.4f}")
    34.7118 28.8099
    """
    lookup(TEMPERATURE_KINDS, temperature_kind, "kind of temperature")
    lookup(SALINITY_KINDS, salinity_kind, "kind of salinity")
    T, S = np.asarray(temperature, dtype=np.float64), np.asarray(salinity, dtype=np.float64)
    with np.errstate(invalid="ignore"):
        SA = S
        if salinity_kind == "practical":
            arrays = S, pressure, longitude, latitude
            shape = np.broadcast_shapes(*map(np.shape, arrays))
            flat = (as_kernel_array(x, shape, np.float64, "seawater").reshape(-1) for x in arrays)
            SA = atlas.SA_from_SP(*flat).reshape(shape)
            if (unplaced := np.isnan(SA) & ~np.isnan(S)).any():
                SA = np.where(unplaced, gsw.SR_from_SP(S), SA)
        if temperature_kind == "insitu":
            return SA, polynomials.CT_from_t(SA, T, pressure)
        return SA, gsw.CT_from_pt(SA, T) if temperature_kind == "potential" else T


def alpha_beta(SA: ArrayLike, CT: ArrayLike, pressure: ArrayLike) -> tuple[Array, Array]:
    """The coefficients of thermal expansion and of haline contraction. The arrays broadcast.

    Parameters
    ----------
    SA, CT, pressure
        Absolute Salinity in g/kg, Conservative Temperature in °C and sea pressure in dbar.

    Returns
    -------
    alpha, beta
        In 1/K and kg/g, as `gsw.alpha` and `gsw.beta` give them.
    """
    return polynomials.alpha_beta(SA, CT, pressure)
