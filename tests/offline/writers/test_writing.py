from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from ddmix import InputError, offline
from ddmix.offline.writers.output import writing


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


@pytest.fixture
def casts(tmp_path):
    """Six short casts and a long one, so that most of the padded array is padding."""
    tables = []
    for i, samples in enumerate([5, 5, 1500, 5, 7, 5, 5]):
        depth = 200 + 6.0 * np.arange(samples)
        water = {"depth": depth, "CT": depth / 2000, "SA": 34 + depth / 8000}
        time = {0: "2020-01-01T00:00", 1: "2020-01-02T00:00", 6: ""}.get(i, f"2020-02-0{i}T12:30")
        tables.append(pd.DataFrame(water).assign(station=f"={i}", lat=70.0 + i, lon=0.0, time=time))
    pd.concat(tables).to_csv(tmp_path / "casts.csv", index=False)
    return offline.open_hydrography(tmp_path / "casts.csv")


@pytest.mark.parametrize("closures", ["kelley1990", ["kelley1990", "large1994"]])
def test_blocks_of_casts_give_the_same_table(casts, closures, tmp_path):
    result = offline.compute(casts, closures).compute()
    whole = offline.write(result, tmp_path / "whole.csv")
    blocks = offline.write(result.chunk(profile=2), tmp_path / "blocks.csv")
    assert blocks.read_text() == whole.read_text()
    np.testing.assert_allclose(pd.read_csv(blocks).kT, result.kT.values[result.kT.notnull()])


@pytest.mark.parametrize("suffix", [".nc", ".zarr"])
def test_the_padding_of_casts_takes_no_room(casts, suffix, tmp_path):
    result = offline.compute(casts).compute()
    path = offline.write(result.chunk(profile=2), tmp_path / f"out{suffix}", compress=False)
    xr.testing.assert_equal(xr.load_dataset(path), result)
    if suffix == ".zarr":
        chunks = len(list(path.glob("kT/[0-9]*")))
    else:
        with h5py.File(path) as file:
            chunks = file["kT"].id.get_num_chunks()
    assert chunks == 1 + 3 + 1 + 1  # Only the second block reaches past its first 512 levels.


@pytest.mark.parametrize("suffix", [".nc", ".zarr", ".csv"])
@pytest.mark.parametrize("chunks", [None, 2, -1])
def test_a_tally_and_late_notes_come_with_the_same_pass(casts, suffix, chunks, tmp_path):
    result = offline.compute(casts).compute()
    lazy = result.chunk(profile=chunks) if chunks else result
    tally = lazy.kT.count("interface").expand_dims(term=1, axis=-1).variable
    with writing(lazy, path := tmp_path / f"out{suffix}", tally, False, False, True, False) as out:
        assert out.sums.sum() == result.kT.count()
        out.add_notes(["late"])
    if suffix != ".csv":
        assert xr.load_dataset(path).notes == result.notes + "\nlate"


def test_an_archive_of_many_blocks_is_written_in_parts(tmp_path):
    values = np.arange(700.0 * 3).reshape(700, 3)
    result = xr.Dataset({"kT": (("time", "depth"), values)}).chunk(time=2)
    xr.testing.assert_equal(xr.load_dataset(offline.write(result, tmp_path / "out.nc")), result)


@pytest.mark.parametrize("chunks", [None, {}])
@pytest.mark.parametrize("suffix", [".nc", ".zarr"])
def test_a_stored_result_may_go_back_into_its_file(plain, suffix, chunks, tmp_path):
    result = offline.compute(plain)
    path = offline.write(result, tmp_path / f"out{suffix}")
    with xr.open_dataset(path, chunks=chunks) as stored:
        offline.write(stored.assign(extra=stored.kS - stored.kT), path, overwrite=True)
    xr.testing.assert_equal(xr.load_dataset(path), result.assign(extra=result.kS - result.kT))


@pytest.mark.parametrize("suffix", [".nc", ".zarr"])
def test_a_lazy_part_does_not_replace_the_whole(plain, suffix, tmp_path):
    result = offline.compute(plain)
    path = offline.write(result, tmp_path / f"out{suffix}")
    with xr.open_dataset(path, chunks={}) as stored:
        for part in (stored[["kT"]], stored.isel(depth=[2, 3])):
            with pytest.raises(InputError, match="would lose the rest"):
                offline.write(part, path, overwrite=True)
    xr.testing.assert_equal(xr.load_dataset(path), result)


@pytest.mark.parametrize("suffix", [".nc", ".zarr", ".csv"])
@pytest.mark.parametrize("kind", ["closures", "tendencies", "sigma0", "depth bins", "sigma0 bins"])
def test_every_kind_of_result_is_written(plain, casts, kind, suffix, tmp_path):
    water = casts.chunk(profile=4) if "bins" in kind else plain.chunk(lat=4)
    result = offline.compute(water, fingering=["large1994", "radko2012"])
    result, name = {
        "closures": lambda: (result, "kS"),
        "tendencies": lambda: (offline.tendencies(result), "dCT_dt"),
        "sigma0": lambda: (offline.census(result, sigma0=[26.0, 27.0]), "transformation"),
        "depth bins": lambda: (offline.binned(result, depth=[200, 215, 300]), "heat_flux"),
        "sigma0 bins": lambda: (offline.binned(result, sigma0=[26, 27.3, 28]), "heat_flux"),
    }[kind]()
    path = offline.write(result, tmp_path / f"out{suffix}")
    if suffix != ".csv":
        xr.testing.assert_allclose(xr.load_dataset(path), result, rtol=1e-12, atol=0)
        return
    table, values = pd.read_csv(path), result[name].values
    assert set(table.closure) == {"large1994", "radko2012"}
    np.testing.assert_allclose(np.sort(table[name].dropna()), np.sort(values[~np.isnan(values)]))


@pytest.mark.parametrize("made", [lambda x: x, offline.census, offline.tendencies])
@pytest.mark.parametrize("opener", [offline.open_hydrography, xr.open_dataset])
def test_a_result_never_replaces_its_input(plain, opener, made, tmp_path):
    plain.to_netcdf(path := tmp_path / "ocean.nc")
    before = path.read_bytes()
    with opener(path) as ocean, pytest.raises(InputError, match="is an input too"):
        offline.write(made(offline.compute(ocean)), path, overwrite=True)
    assert path.read_bytes() == before


@pytest.mark.parametrize("suffix", [".nc", ".csv"])
@pytest.mark.parametrize("size", [10, 600_000])
def test_totals_do_not_each_read_the_input_again(size, suffix, tmp_path):
    reads = []
    ones = xr.DataArray(np.ones(size), dims="x").chunk(size // 2)
    field = ones.copy(data=ones.data.map_blocks(lambda x: reads.append(1) or x, meta=np.empty(0)))
    result = xr.Dataset({"kT": field[: 3 if suffix == ".csv" else None], "a": field.sum()})
    path = offline.write(result.assign(b=field.max(), c=field.min()), tmp_path / f"out{suffix}")
    assert len(reads) == (4 if size > 10 and suffix == ".nc" else 2)
    assert (pd.read_csv if suffix == ".csv" else xr.load_dataset)(path).a.max() == size


def test_a_single_variable_is_refused_with_advice(plain, tmp_path):
    with pytest.raises(InputError, match=r"result\[\['kT'\]\]"):
        offline.write(offline.compute(plain).kT, tmp_path / "out.nc")
