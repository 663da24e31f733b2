"""Tell the profile formats apart by their content, and read many files into one dataset."""

import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import xarray as xr

from ddmix.errors import InputError

from ...formats.stores import is_store, open_store, reading
from ...formats.text import decoding, unread
from ...hydrography import Overrides
from ...roles.casts.assembly import assemble
from ...roles.casts.samples import NoCast, Samples
from ...roles.grids.models import is_model_grid
from . import argo, exchange, exports, itp, netcdf, seabird
from .delimited import read_csv

_TEXT_FORMATS = (
    (exchange.is_exchange, exchange.read_exchange),
    (exchange.is_bottle_exchange, exchange.read_bottle_exchange),
    (itp.is_itp, itp.read_itp),
    (seabird.is_seabird, seabird.read_seabird),
    (exports.is_odv, exports.read_odv),
    (exports.is_wod, exports.read_wod),
    (exports.is_slocum, exports.read_slocum),
)


def is_profile_dataset(ds: xr.Dataset) -> bool:
    return argo.is_argo(ds) or (netcdf.holds_casts(ds) and not is_model_grid(ds))


def read_profiles(paths: Iterable[Path], overrides: Overrides) -> xr.Dataset:
    """Return the canonical dataset of the casts in files of any mix of formats."""
    return assemble((part for path in paths for part in _read(Path(path), overrides)), overrides)


def profiles_from_dataset(ds: xr.Dataset, overrides: Overrides) -> xr.Dataset:
    """Return the canonical dataset of the casts in a dataset that the user opened."""
    return assemble([_from_dataset("dataset", ds.compute(), overrides)], overrides)


def _read(path: Path, overrides: Overrides) -> Iterator[Samples | NoCast]:
    """The samples in a file, or in each member of an archive, or else why there are none."""
    try:
        if is_store(path):
            yield _from_netcdf(str(path), path, overrides)
            return
        for source, data in decoding.contents(path):
            try:
                if decoding.is_netcdf(data):
                    yield _from_packed_netcdf(source, data, overrides)
                else:
                    yield from _from_text(source, data, overrides)
            except NoCast as why:
                yield why
    except NoCast as why:
        yield why


def _from_text(source: str, data: bytes, overrides: Overrides) -> Iterator[Samples]:
    unread.refuse_known(source, data)
    lines, assumed = decoding.decode(source, data, overrides.encoding)
    read = next((read for matches, read in _TEXT_FORMATS if matches(lines)), read_csv)
    for samples in read(source, lines, overrides):
        if assumed:
            samples.notes.append(f"text: not UTF-8, so read as {assumed} (set --encoding)")
        yield samples


def _from_netcdf(source: str, path: Path, overrides: Overrides) -> Samples:
    with open_store(path) as ds:
        if not is_profile_dataset(ds) and netcdf.may_be_grid(ds):
            raise InputError(f"{source} is a grid. Give grids and profiles separately.")
        if max((v.size for v in ds.variables.values()), default=0) > decoding.MAX_SAMPLES:
            raise netcdf.too_many(source)
        unused = [name for name in ds.variables if str(name).startswith(("HISTORY", "SCIENTIFIC"))]
        with reading(source):
            loaded = ds.drop_vars(unused).load()
    return _from_dataset(source, loaded, overrides)


def _from_packed_netcdf(source: str, data: bytes, overrides: Overrides) -> Samples:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "unpacked.nc"
        path.write_bytes(data)
        try:
            return _from_netcdf(source, path, overrides)
        except InputError as error:
            raise type(error)(str(error).replace(str(path), source)) from error


def _from_dataset(source: str, ds: xr.Dataset, overrides: Overrides) -> Samples:
    if argo.is_argo(ds):
        return argo.read_argo(source, ds, overrides)
    if argo.is_en4(ds):
        return argo.read_en4(source, ds, overrides)
    return netcdf.read_netcdf(source, ds, overrides, "NetCDF")
