"""Rebuild the bundled files: ``python -m ddmix.offline.data.pack FOLDER``.

FOLDER holds the files of Debian's package ``ferret-datasets``.
"""

import sys
from pathlib import Path

import xarray as xr

from . import coads_path, levitus_path

_DISTRIBUTOR = "NOAA PMEL's Ferret data sets, as in Debian's package ferret-datasets"


def pack_levitus(folder: Path) -> None:
    """Compress the climatology without loss."""
    ds = xr.load_dataset(folder / "levitus_climatology.cdf")
    ds.attrs |= {
        "title": "Annual mean temperature and salinity of the world ocean",
        "references": "Levitus (1982), Climatological Atlas of the World Ocean, "
        "NOAA Professional Paper 13",
        "source": _DISTRIBUTOR,
        "comment": "Compressed without loss.",
    }
    _save(ds, levitus_path())


def pack_coads(folder: Path) -> None:
    """Keep the winds alone, to the nearest 1/128 m/s."""
    ds = xr.load_dataset(folder / "coads_climatology.cdf", decode_times=False)
    ds = ds[["UWND", "VWND", "WSPD"]]
    ds = ds.assign_coords(TIME=("TIME", range(1, 13), {"long_name": "month of the year"}))
    for variable in ds.data_vars.values():
        variable.values = (variable.values * 128).round() / 128
    ds.attrs |= {
        "title": "Monthly mean surface winds",
        "references": "Comprehensive Ocean-Atmosphere Data Set (COADS), NOAA",
        "source": _DISTRIBUTOR,
        "comment": "Rounded to 1/128 m/s.",
    }
    _save(ds, coads_path())


def _save(ds: xr.Dataset, path: Path) -> None:
    encoding: dict = {name: {"_FillValue": None} for name in ds.coords}
    for name, variable in ds.data_vars.items():
        encoding[name] = {
            "zlib": True,
            "complevel": 9,
            "shuffle": True,
            "chunksizes": variable.shape,
            "_FillValue": variable.encoding["_FillValue"],
        }
    ds.to_netcdf(path, encoding=encoding, unlimited_dims=())


if __name__ == "__main__":
    pack_levitus(Path(sys.argv[1]))
    pack_coads(Path(sys.argv[1]))
