from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from ddmix import InputError, offline


@pytest.fixture
def alternating():
    """Doubly stable in one month, and salt fingering in the next."""
    path = Path(__file__).with_name("time_mean_of_regime.nc")
    return offline.compute(offline.open_hydrography(path)).compute()


@pytest.mark.parametrize("suffix", [".nc", ".csv"])
@pytest.mark.parametrize(
    "average",
    [
        lambda x: x.mean("time"),
        lambda x: x.chunk().mean("time", keep_attrs=False),
        lambda x: x[["kT", "regime"]].mean("time", keep_attrs=True),
        lambda x: x.resample(time="YS").mean(),
        lambda x: x.rolling(time=2).mean(),
        lambda x: x.coarsen(time=2).mean(),
        lambda x: x.interp(time=x.time.mean()),
        lambda x: x.weighted(xr.DataArray([1, 2], dims="time")).mean("time"),
    ],
)
def test_a_mean_of_codes_is_never_written_as_a_regime(alternating, average, suffix, tmp_path):
    with pytest.warns(UserWarning, match="regime.* left out.*offline.mean"):
        path = offline.write(average(alternating), tmp_path / f"mean{suffix}")
    stored = (pd.read_csv if suffix == ".csv" else xr.load_dataset)(path)
    assert "kT" in stored
    assert "regime" not in stored
    with pytest.raises(InputError, match="averaged"):
        offline.census(average(alternating)).compute()


def test_frequencies_take_the_place_of_codes(alternating):
    mean = offline.mean(alternating)
    assert (mean.diffusive_convection_frequency == 0).all()
    assert (mean.salt_fingering_frequency == 0.5).any()


@pytest.mark.parametrize("names", [None, ["regime"]])
def test_codes_that_were_only_masked_are_written(plain, names, tmp_path):
    result = offline.compute(plain, variables=names)
    masked = result.where(result.latitude > 0)
    stored = xr.load_dataset(offline.write(masked, tmp_path / "north.nc"))
    xr.testing.assert_equal(stored.regime, masked.regime)


@pytest.mark.parametrize("suffix", [".nc", ".zarr"])
@pytest.mark.parametrize("options", [{}, {"float32": True, "compress": False}])
def test_uneven_chunks_give_the_file_that_xarray_writes(plain, suffix, options, tmp_path):
    result = offline.compute(plain.expand_dims(member=3), ["kelley1990", "large1994"])
    lazy = result.chunk(member=2, latitude=(2, 4, 1), depth=5)
    ours = xr.load_dataset(offline.write(lazy, tmp_path / f"lazy{suffix}", **options))
    theirs = xr.load_dataset(offline.write(result, tmp_path / f"eager{suffix}", **options))
    xr.testing.assert_identical(ours.assign_attrs(history=""), theirs.assign_attrs(history=""))
    xr.testing.assert_allclose(ours, result, rtol=1e-7, atol=0)
    if suffix == ".nc" and not options:
        with netCDF4.Dataset(tmp_path / "lazy.nc") as file:
            assert file["kT"].filters()["zlib"]
            assert file["regime"].dtype == np.int8


def test_a_store_is_replaced_whole_or_not_at_all(plain, tmp_path):
    def fail(block):
        raise InputError("damaged")

    result, path = offline.compute(plain).chunk(latitude=2), tmp_path / "out.zarr"
    offline.write(result, path)
    with pytest.raises(InputError, match="overwrite=True"):
        offline.write(result, path)
    broken = result.assign(kT=result.kT.copy(data=result.kT.data.map_blocks(fail, dtype=float)))
    with pytest.raises(InputError, match="damaged"):
        offline.write(broken, path, overwrite=True)
    xr.testing.assert_equal(xr.load_dataset(path), result)
    offline.write(result[["kS"]], path, overwrite=True)
    assert list(xr.load_dataset(path)) == ["kS"]
    assert list(tmp_path.iterdir()) == [path]


def test_a_folder_that_is_no_store_is_never_replaced(plain, tmp_path):
    (tmp_path / "mine.zarr").mkdir()
    with pytest.raises(InputError, match="is a folder"):
        offline.write(offline.compute(plain), tmp_path / "mine.zarr", overwrite=True)
