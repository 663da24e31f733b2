"""The ways in: files in blocks, data frames, and selections."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from ddmix import InputError, offline
from ddmix.offline.conventions import roles
from ddmix.offline.data import levitus_path
from ddmix.offline.open import as_hydrography, hydrography_in_blocks


def frame(lengths):
    p = np.concatenate([np.arange(1.0, n + 1) * 0.25 for n in lengths])
    station = np.repeat([f"S{i}" for i in range(len(lengths))], lengths)
    return pd.DataFrame({"station": station, "pres": p, "temp": 20 - p / 400, "psal": 35 - p / 1e4})


@pytest.fixture
def many_files(tmp_path):
    """More than two batches of files, in two folders that use the same names."""
    for number in range(70):
        path = tmp_path / f"float{number % 2}" / f"{number // 2:02}.csv"
        path.parent.mkdir(exist_ok=True)
        frame([3 + number]).to_csv(path, index=False)
    return str(tmp_path / "float*" / "*.csv")


def test_one_long_cast_among_short_ones_is_padded_a_block_at_a_time(tmp_path):
    frame([5] * 30 + [20_000] + [5] * 30).to_csv(tmp_path / "casts.csv", index=False)
    (tmp_path / "other.csv").write_text("depth,CT,SA\n10,5,35\n20,4,35\n")
    with hydrography_in_blocks(tmp_path / "*.csv", scratch=tmp_path) as casts:
        assert casts.pressure.chunks == casts.temperature.chunks == ((25, 25, 12), (20_000,))
        xr.testing.assert_identical(casts.compute(), offline.open_hydrography(tmp_path / "*.csv"))


def test_each_cast_keeps_its_file(many_files):
    casts = offline.open_hydrography(many_files)
    assert list(casts.source_file[[0, -1]]) == ["float0/00.csv", "float1/34.csv"]
    alone = offline.open_hydrography(many_files.replace("float*", "float1"))
    assert alone.source_file[0] == "00.csv"


def test_processes_read_the_same_from_a_script_with_no_main_guard(many_files, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "from ddmix.offline.open import hydrography_in_blocks, open_hydrography\n"
        f"with hydrography_in_blocks({many_files!r}, scratch=None, workers=2) as casts:\n"
        f"    print(casts.identical(open_hydrography({many_files!r})))\n"
    )
    command = [sys.executable, "-W", "error:This process:DeprecationWarning", script]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == "True\n"


def test_a_cluster_reads_the_files(many_files):
    from distributed import Client, get_task_stream

    options = {
        "host": "127.0.0.1",
        "protocol": "tcp",
        "dashboard_address": None,
        "scheduler_port": 0,
    }
    with (
        Client(processes=False, n_workers=1, threads_per_worker=2, **options) as client,
        get_task_stream(client) as stream,
        hydrography_in_blocks(many_files, scratch=None) as casts,
    ):
        xr.testing.assert_identical(casts, offline.open_hydrography(many_files))
    assert len(stream.data) == 3


def test_a_data_frame_is_read_as_its_file_is(tmp_path):
    table = frame([3, 5]).assign(lat=60.0, lon=5.0)
    table["time"] = pd.to_datetime(
        np.repeat(["2020-01-01T01:00+01:00", "2020-02-01T01:00+01:00"], [3, 5])
    )
    table.to_csv(tmp_path / "casts.csv", index=False)
    expected = offline.open_hydrography(tmp_path / "casts.csv").drop_vars("source_file")
    assert expected.time[0] == np.datetime64("2020-01-01")
    for form in (table, table.set_index(["station", "pres"]), table.convert_dtypes()):
        xr.testing.assert_equal(as_hydrography(form).drop_vars("source_file"), expected)
    with pytest.raises(InputError, match=r"found no salinity.*`salinity=`"):
        as_hydrography(table.drop(columns="psal"))


def test_a_selected_cast_is_a_dataset_of_one_cast():
    casts = as_hydrography(frame([3, 5]))
    xr.testing.assert_identical(as_hydrography(casts.isel(profile=1)), casts.isel(profile=[1]))


def test_a_result_may_not_replace_the_file_that_xarray_opened(plain, tmp_path):
    plain.to_netcdf(tmp_path / "in.nc")
    result = offline.compute(xr.load_dataset(tmp_path / "in.nc"))
    with pytest.raises(InputError, match="is an input too"):
        offline.write(result, tmp_path / "in.nc", overwrite=True)


def test_longitudes_past_360_are_noted(plain):
    assert "runs from 20.5 to 379.5, past 360" in offline.open_hydrography(levitus_path()).notes
    assert "past 360" not in offline.open_hydrography(plain).notes


@pytest.mark.parametrize("cut", [{}, {"lat": 2, "lon": 3}])
def test_a_fault_of_ours_is_not_blamed_on_the_file(plain, tmp_path, monkeypatch, cut):
    plain.isel(cut).to_netcdf(tmp_path / "in.nc")
    monkeypatch.setattr(roles.Roles, "choose", lambda *_, **__: [][0])
    with pytest.raises(IndexError):
        offline.open_hydrography(tmp_path / "in.nc")


@pytest.mark.parametrize(
    "content",
    [
        "remark\n" * 2001 + "p,t,S\n1,5,35\n2,4,35\n",
        "p,t,S" + ",x" * 2000 + "\n" + "1,5,35" + ",0" * 2000,
    ],
    ids=["lines", "columns"],
)
def test_the_limits_of_a_table_are_named(read_text, content):
    with pytest.raises(InputError, match=r"2,000 columns.*2,000 lines"):
        read_text(content)


def test_an_empty_data_frame_is_refused():
    with pytest.raises(InputError, match="holds no data"):
        as_hydrography(frame([3])[:0])
    assert_array_equal(as_hydrography(frame([3])).pressure, [[0.25, 0.5, 0.75]])
