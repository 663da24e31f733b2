"""Small results to draw, and ways to read a figure back."""

import numpy as np
import pytest
import xarray as xr

from ddmix import offline


@pytest.fixture
def result(plain):
    return offline.compute(plain)


@pytest.fixture
def panels():
    """A figure's panels by their titles."""
    return lambda figure: {ax.get_title(): ax for ax in figure.axes if ax.get_title()}


@pytest.fixture
def legend():
    return lambda ax: [text.get_text() for text in ax.get_legend().texts] if ax.get_legend() else []


@pytest.fixture
def pixel():
    """The value of one of a map's images at a position: 0 is the variable, and 1 its cover."""

    def read(ax, longitude, latitude, layer=0):
        image = ax.images[layer]
        west, east, south, north = image.get_extent()
        raster = np.ma.filled(image.get_array().astype(float), np.nan)
        row = (np.asarray(latitude) - south) / (north - south) * raster.shape[0]
        column = (np.asarray(longitude) - west) % 360 / (east - west) * raster.shape[1]
        return raster[row.astype(int), column.astype(int)]

    return read


@pytest.fixture
def cell():
    """The value of a section at a place along it and a depth."""

    def read(ax, x, depth):
        mesh = ax.collections[0]
        corners = mesh.get_coordinates()
        row = np.searchsorted(corners[:, 0, 1], depth) - 1
        column = np.searchsorted(corners[0, :, 0], x) - 1
        return np.ma.filled(mesh.get_array().astype(float), np.nan)[row, column]

    return read


@pytest.fixture(scope="session")
def bay():
    """A terrain-following grid: land, a bay of 10 m, and a slope to 1000 m, from west to east.

    Conservative Temperature is 20 °C less 0.01 K for each metre, so it tells the depth.
    """
    floor = np.array([100.0, 10, 300, 600, 1000])
    depth = ((np.arange(40) + 0.5) / 40)[:, None, None] * np.tile(floor, (3, 1))
    dims = ("s", "lat", "lon")
    ocean = xr.Dataset(
        {"CT": (dims, 20 - depth / 100), "SA": (dims, 36.5 - depth / 600)},
        {
            "z": (dims, depth, {"standard_name": "depth", "units": "m"}),
            "lat": [30.0, 31, 32],
            "lon": [10.0, 11, 12, 13, 14],
        },
    )
    return offline.compute(ocean.where(ocean.lon > 10), variables="regime,kT,heat_flux,CT,SA")


@pytest.fixture(scope="session")
def cruise():
    """Five casts of salt fingers along the equator, 1° and a day apart, each 100 m deeper."""
    depth = np.arange(5.0, 900, 10)
    station = np.arange(5)[:, None]
    CT = np.where(depth < 500 + 100 * station, 20 + station / 10 - depth / 100, np.nan)
    dims = ("profile", "level")
    casts = xr.Dataset(
        {"CT": (dims, CT), "SA": (dims, 36.5 - depth / 500 + 0 * CT)},
        {
            "depth": (dims, depth + 0 * station),
            "lat": ("profile", np.zeros(5)),
            "lon": ("profile", [178.0, 179, 180, -179, -178]),
            "time": ("profile", np.datetime64("2020-01-01", "ns") + np.arange(5) * 86400 * 10**9),
        },
        {"featureType": "profile"},
    )
    return offline.compute(casts)
