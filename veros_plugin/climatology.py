"""Put the bundled Levitus hydrography and COADS winds on a coarse global grid.

Arrays follow Veros: (x, y, z), with x eastward from 0°E, y northward and z upward.
"""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import gsw
import netCDF4
import numpy as np
from scipy import ndimage

from ddmix.offline import data

CELL = 4  # degrees
EDGE_LATITUDE = 80  # The grid ends here in both hemispheres.
AIR_DENSITY = 1.22  # kg/m³
DRAG_COEFFICIENT = 1.3e-3  # A usual value for the wind at 10 m.
WIND_SMOOTHING = (1.0, 0.5, 0.5)  # Cells in x and y, and months: enough to hide the ships' tracks.
LEAST_LEVELS = 2  # Every column of water gets an interface.
OCEAN_SHARE = 0.5  # A cell is ocean if Levitus has water in this share of its area.
DEEPEST_FLOOR = 1.1  # Where Levitus's last level has data, the floor is this many times as deep.

# (longitude, latitude) of the cells of Central America, too narrow to fill half of any
ISTHMUS = ((266, 18), (274, 10), (278, 10), (282, 10))


class Hydrography(NamedTuple):
    """Cell means of Levitus on its own levels, filled in under land."""

    depth: np.ndarray  #: of the levels, m, increasing
    temperature: np.ndarray  #: Conservative Temperature, °C
    salinity: np.ndarray  #: Absolute Salinity, g/kg
    sea_floor: np.ndarray  #: depth, m; 0 on land


def bottom_index(zt: np.ndarray) -> np.ndarray:
    """Return Veros's ``kbot`` for levels at the heights ``zt`` (m, deepest first)."""
    sea_floor = _hydrography().sea_floor
    wet_levels = np.maximum((-np.asarray(zt) < sea_floor[..., None]).sum(axis=-1), LEAST_LEVELS)
    return np.where(sea_floor > 0, len(zt) + 1 - wet_levels, 0)


def temperature_salinity(zt: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return annual-mean Conservative Temperature and Absolute Salinity at the heights ``zt``."""
    levitus = _hydrography()
    unit_profiles = np.eye(levitus.depth.size)
    weights = np.array([np.interp(-np.asarray(zt), levitus.depth, unit) for unit in unit_profiles])
    return levitus.temperature @ weights, levitus.salinity @ weights


def wind_stress() -> tuple[np.ndarray, np.ndarray]:
    """Return the monthly eastward and northward stress (N/m²) at the cell centres."""
    (speed, east, north), _ = _read(data.coads_path(), "WSPD", "UWND", "VWND")
    drag = AIR_DENSITY * DRAG_COEFFICIENT * speed
    return _complete(_cell_mean(drag * east)), _complete(_cell_mean(drag * north))


def _complete(monthly: np.ndarray) -> np.ndarray:
    """Ships are rare at high latitudes: give a gap its latitude's annual mean, then smooth."""
    known = np.isfinite(monthly)
    zonal = np.nansum(monthly, axis=(0, 2)) / np.maximum(known.sum(axis=(0, 2)), 1)
    filled = np.where(known, monthly, zonal[:, None])
    return ndimage.gaussian_filter(filled, WIND_SMOOTHING, mode=["wrap", "nearest", "wrap"])


@cache
def _hydrography() -> Hydrography:
    (in_situ, practical), (lon, lat, depth) = _read(data.levitus_path(), "TEMP", "SALT")
    wet = np.isfinite(in_situ + practical)
    i, j, k = np.nonzero(wet)
    pressure = gsw.p_from_z(-depth, lat[:, None])[j, k]
    salinity, temperature = np.full((2, *wet.shape), np.nan)
    salinity[wet] = gsw.SA_from_SP(practical[wet], pressure, lon[i], lat[j])
    temperature[wet] = gsw.CT_from_t(salinity[wet], in_situ[wet], pressure)
    sea_floor = _sea_floor(wet, depth)
    temperature, salinity = _cell_mean(temperature), _cell_mean(salinity)
    # An enclosed sea that the grid drops must not lend its water to the ocean next door.
    temperature[sea_floor == 0] = salinity[sea_floor == 0] = np.nan
    return Hydrography(depth, _fill(temperature), _fill(salinity), sea_floor)


def _sea_floor(wet: np.ndarray, depth: np.ndarray) -> np.ndarray:
    """Take the floor half-way from the last level with data to the first without."""
    floors = np.concatenate([[np.nan], (depth[1:] + depth[:-1]) / 2, [DEEPEST_FLOOR * depth[-1]]])
    floor = _cell_mean(floors[wet.sum(axis=-1, keepdims=True)])[..., 0]
    ocean = _cell_mean(wet[..., :1].astype(float))[..., 0] >= OCEAN_SHARE
    for lon, lat in ISTHMUS:
        ocean[lon // CELL, (lat + EDGE_LATITUDE) // CELL] = False
    return np.where(_world_ocean(ocean), floor, 0.0)


def _world_ocean(ocean: np.ndarray) -> np.ndarray:
    """Keep the largest connected sea. Three copies side by side make the search cyclic."""
    labels, _ = ndimage.label(np.tile(ocean, (3, 1)))
    largest = np.bincount(labels[labels > 0]).argmax()
    return np.split(labels, 3)[1] == largest


def _read(path: Path, *names: str) -> tuple[list[np.ndarray], tuple[np.ndarray, ...]]:
    """Return fields as (longitude from 0°E, latitude, level or month), and those three axes."""
    with netCDF4.Dataset(path) as file:
        third, lat, lon = (np.asarray(file[axis][:], float) for axis in file[names[0]].dimensions)
        fields = [np.ma.filled(file[name][:].astype(float), np.nan).T for name in names]
    eastward, inside = np.argsort(lon % 360), np.abs(lat) < EDGE_LATITUDE
    axes = lon[eastward] % 360, lat[inside], third
    return [field[eastward][:, inside] for field in fields], axes


def _cell_mean(field: np.ndarray) -> np.ndarray:
    """Average the values in each model cell; NaN where it holds none."""
    nx, ny = 360 // CELL, 2 * EDGE_LATITUDE // CELL
    blocks = field.reshape(nx, field.shape[0] // nx, ny, field.shape[1] // ny, -1)
    with np.errstate(invalid="ignore"):
        return np.nansum(blocks, axis=(1, 3)) / np.isfinite(blocks).sum(axis=(1, 3))


def _fill(field: np.ndarray) -> np.ndarray:
    """Fill each level's gaps from the nearest value, preferring the same latitude."""
    filled = np.empty_like(field)
    for k in range(field.shape[-1]):
        tiled = np.tile(field[..., k], (3, 1))
        nearest = ndimage.distance_transform_edt(
            np.isnan(tiled), sampling=(1, 2), return_distances=False, return_indices=True
        )
        filled[..., k] = np.split(tiled[tuple(nearest)], 3)[1]
    return filled
