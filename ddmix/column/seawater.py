"""From what a file holds to the variables of TEOS-10, by gsw."""

import gsw
import numpy as np
from numpy.typing import ArrayLike

from .._engine.arrays import Array, as_kernel_array
from ..constants import FALLBACK_LATITUDE
from . import atlas, polynomials


def pressure_and_depth(
    pressure: ArrayLike | None, depth: ArrayLike | None, latitude: ArrayLike
) -> tuple[Array, Array]:
    """Return sea pressure (dbar) and depth (m, positive down), given either or both."""
    latitude = np.asarray(latitude, dtype=np.float64)
    latitude = np.where(np.isnan(latitude), FALLBACK_LATITUDE, latitude)
    if pressure is None:
        # gsw refuses heights of more than 5 m above the sea.
        pressure = gsw.p_from_z(-np.maximum(np.asarray(depth, dtype=np.float64), -5.0), latitude)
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
    """Return Absolute Salinity (g/kg) and Conservative Temperature (°C). The arrays broadcast.

    Where the position is NaN, or south of gsw's atlas at 86°S, Absolute Salinity is Reference
    Salinity.
    """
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
