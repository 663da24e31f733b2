"""Casts that are backed by Dask stay lazy, and padding costs little."""

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from ddmix import offline
from ddmix.offline.chunks import WORK_CELLS


def table(lengths):
    """Casts in diffusive convection, with a sample every 0.1 dbar."""
    pressure = np.concatenate([200 + 0.1 * np.arange(length) for length in lengths])
    station = np.repeat(np.arange(len(lengths)), lengths)
    columns = {"station": station, "lat": 70 + station / 200, "lon": -140.0, "pressure": pressure}
    return pd.DataFrame(columns | {"CT": pressure / 1000, "SA": 33 + pressure / 2000})


@pytest.fixture
def casts(read_text):
    return read_text(table([90, 5, 200, 17, 120]).to_csv(index=False))


@pytest.mark.parametrize("choices", [{}, {"outer_scale": "auto"}, {"depth_range": (199, 205)}])
def test_nothing_is_computed_until_it_is_asked_for(casts, choices):
    def refuse(*args, **kwargs):
        raise AssertionError("casts must stay lazy")

    def everything(ds):
        result = offline.compute(ds, uncertainty=True, **choices)
        bins = offline.binned(result, depth=[199, 202, 205])
        return offline.census(result), bins, offline.tendencies(result).dCT_dt.sum("level"), result

    blocks = casts.chunk(profile=2).assign_coords(casts.drop_dims("level").coords)
    with dask.config.set(scheduler=refuse):
        lazy = everything(blocks)
    assert lazy[-1].depth.chunksizes["profile"] == (2, 2, 1)
    for ours, expected in zip(lazy[:3], everything(casts), strict=False):
        xr.testing.assert_allclose(ours, expected, atol=1e-20)


def test_a_data_frame_gives_what_its_file_gives(casts):
    frame = table([90, 5, 200, 17, 120])
    ours, expected = offline.compute(frame), offline.compute(casts)
    xr.testing.assert_allclose(ours.drop_vars("source_file"), expected.drop_vars("source_file"))


def test_bins_keep_the_file_of_each_cast(tmp_path):
    for name in ("a.csv", "b.csv"):
        table([50, 60]).to_csv(tmp_path / name, index=False)
    result = offline.compute(offline.open_hydrography(tmp_path / "*.csv"))
    bins = offline.binned(result, depth=[190, 210])
    assert bins.source_file.values.tolist() == ["a.csv", "a.csv", "b.csv", "b.csv"]


def test_the_command_streams_casts_to_the_same_result(run, tmp_path):
    table([5] * 60 + [12_000]).to_csv(path := tmp_path / "casts.csv", index=False)
    printed = run("compute", path, "-o", tmp_path / "out.nc", "--variables", "kT,regime")
    expected = offline.compute(offline.open_hydrography(path))
    stored = xr.load_dataset(tmp_path / "out.nc")
    xr.testing.assert_equal(stored, expected[["kT", "regime"]])
    assert stored.notes == expected.notes
    assert "12,239 wet interfaces" in printed
    assert sorted(x.name for x in tmp_path.iterdir()) == ["casts.csv", "out.nc"]


def test_casts_that_are_nearly_all_padding_give_a_result_in_blocks():
    result = offline.compute(table([5] * 210 + [20_000]))
    assert "the result is lazy" in result.notes
    for name in ("kT", "depth", "pressure", "dz"):
        assert np.prod(result[name].data.chunksize) <= WORK_CELLS
    assert result.kT[[0, -1]].count() == 4 + 19_999
