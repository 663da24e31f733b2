"""The one way from temperature and salinity of any kind to SA, CT, α and β, by TEOS-10.

Call `pressure_and_depth`, then `to_teos10`, then `alpha_beta`. `in_ocean_range` and
`looks_swapped` tell which samples can be water at all.
"""

import gsw
import numpy as np
from numpy.typing import ArrayLike

from .._engine.arrays import Array, real_array
from .._engine.elementary import Real
from .._engine.jit import formula
from ..constants import FALLBACK_LATITUDE, OCEAN_RANGE, SALINITY_KINDS, TEMPERATURE_KINDS
from ..errors import lookup
from . import polynomials

_COLDEST, _WARMEST = OCEAN_RANGE["temperature"]
_FRESHEST, _SALTIEST = OCEAN_RANGE["salinity"]
_LEAST_PRESSURE, _GREATEST_PRESSURE = OCEAN_RANGE["pressure"]
_HIGHEST = 5.0  # m above the sea, beyond which gsw refuses a height

# Water whose temperature in °C exceeds its salinity in g/kg is hot and brackish. Near the surface
# it may be a tropical estuary. Below that, the warmest lakes and estuaries stay under these
# temperatures, and nearly all of the ocean's salinities are above them. gsw's "funnel" would not
# serve: it has no warm edge above 500 dbar, and below that it shuts out deep lakes.
_SWAP_PRESSURES = 10.0, 100.0  # dbar
_SWAP_TEMPERATURES = 33.0, 30.0  # °C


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


def looks_swapped(SA: Array, CT: Array, pressure: Array) -> Array:
    """Tell which samples are too hot and fresh for their depth, as when SA and CT are swapped.

    Parameters
    ----------
    SA, CT, pressure
        In g/kg, °C and dbar. They have one shape, with the vertical last.

    Returns
    -------
    array of bool
        True throughout a column if that holds for most of its samples below the surface layer.
    """
    can_tell = (pressure > _SWAP_PRESSURES[0]) & ~(np.isnan(SA) | np.isnan(CT))
    swapped = can_tell & (CT > SA) & (CT <= _SALTIEST)
    swapped[swapped] = CT[swapped] > np.interp(
        pressure[swapped], _SWAP_PRESSURES, _SWAP_TEMPERATURES
    )
    return swapped | (2 * swapped.sum(-1, keepdims=True) > can_tell.sum(-1, keepdims=True))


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
    latitude = _double(latitude)
    latitude = np.where(np.isnan(latitude), FALLBACK_LATITUDE, latitude)
    if pressure is None:
        height = np.minimum(-_double(depth), _HIGHEST)
        pressure = gsw.p_from_z(height, latitude)
    if depth is None:
        depth = -gsw.z_from_p(_double(pressure), latitude)
    return _double(pressure), _double(depth)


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
        "insitu", "potential" or "conservative"; and "practical" or "absolute".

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
    T, S = _double(temperature), _double(salinity)
    with np.errstate(invalid="ignore"):
        SA = S
        if salinity_kind == "practical":
            place = _double(pressure), _double(longitude), _double(latitude)
            SA = np.asarray(gsw.SA_from_SP(S, *place))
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


def _double(value: ArrayLike | None) -> Array:
    return real_array(value, "Each property of seawater").astype(np.float64, copy=False)  # type: ignore[arg-type]
