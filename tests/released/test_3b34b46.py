"""What commit 3b34b46 stored still opens, and what its docs name still gives the same values.

record_3b34b46.py wrote files_3b34b46/ with that release. Never write them again with a later one.
"""

import json
import pickle
import runpy
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import h5py
import numpy as np
import pytest
import xarray as xr

from ddmix import offline

HERE = Path(__file__).parent
FILES = HERE / "files_3b34b46"
RECORD = json.loads((FILES / "interface.json").read_text())
PLACE = "--latitude 75 --longitude -140"
OWN_CLOSURE = 4  # the scheme whose pickle holds bytecode, which is that of Python 3.11


@pytest.fixture(scope="module")
def newer():
    return SimpleNamespace(**runpy.run_path(str(HERE / "calls_3b34b46.py")))


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FILES, tmp_path / "files"))


def test_every_call_gives_the_same_values(newer):
    values = dict(newer.values())
    assert values.keys() == RECORD["values"].keys()
    for name, old in RECORD["values"].items():
        np.testing.assert_allclose(np.asarray(values[name], float), old, rtol=1e-10, err_msg=name)


def test_no_named_formula_has_other_coefficients(newer):
    now = newer.coefficients()
    assert {name: now[name] for name in RECORD["coefficients"]} == RECORD["coefficients"]


def test_arguments_keep_their_names_places_and_defaults(calls, newer, assert_arguments_kept):
    for name, function in newer.functions().items():
        assert_arguments_kept(calls.arguments(function), RECORD["signatures"][name], name)


def test_flags_and_settings_remain(calls):
    options = calls.options()
    for flag, choices in RECORD["options"].items():
        assert set(choices) <= set(options[flag]), flag
    assert RECORD["settings"].items() <= calls.settings().items()


@pytest.mark.parametrize("i", range(5))
def test_pickled_schemes(newer, i):
    if i == OWN_CLOSURE and sys.version_info[:2] != (3, 11):
        pytest.skip("a pickled function opens only in the Python that wrote it")
    scheme = pickle.loads((FILES / f"scheme{i}.pickle").read_bytes())
    old = RECORD["values"][f"scheme {i}"]
    np.testing.assert_allclose(scheme.diffusivities(newer.A, newer.B), old, rtol=1e-10)
    if i != OWN_CLOSURE:
        assert scheme == newer.schemes()[i]


@pytest.mark.parametrize(
    ("stored", "command"),
    [
        ("error_bars.nc", "compute grid.nc --preset recommended --uncertainty"),
        ("result.zarr", "compute grid.nc --variables kT,regime,heat_flux"),
        ("mean.nc", "compute grid.nc --mean time"),
        ("cast_result.nc", f"compute cast.csv {PLACE} --uncertainty"),
        ("staircase_result.nc", f"staircase cast.csv {PLACE}"),
    ],
)
def test_results_open_and_come_out_the_same(files, ddmix, assert_holds, stored, command):
    ddmix(f"plot {stored} -o old.png")
    assert Path("old.png").stat().st_size > 10_000
    with xr.open_dataset(stored) as old:
        assert_holds(offline.write(old, "rewritten.nc"), stored)
        assert len(offline.write(old, "table.csv").read_text().splitlines()) > 9
        # The ranges have been corrected since. See CHANGELOG.md.
        ranges = [name for name in old if name.endswith(("_low", "_high"))]
    ddmix(f"{command} -o new.nc")
    assert_holds("new.nc", stored, but=ranges)
    with xr.open_dataset("new.nc") as new:
        assert set(ranges) <= set(new)


def test_a_stored_result_gives_the_census_that_it_gave(files, ddmix, assert_holds):
    ddmix("census error_bars.nc -o new.nc")
    assert_holds("new.nc", "census.nc")


@pytest.mark.parametrize("stored", ["result.zarr", "mean.nc", "cast_result.nc"])
def test_every_stored_result_has_a_census(files, ddmix, stored):
    assert "diffusive" in ddmix(f"census {stored}")


def test_a_stored_census_opens(files, ddmix, assert_holds):
    ddmix("plot census.nc -o old.png")
    assert Path("old.png").stat().st_size > 10_000
    with xr.open_dataset("census.nc") as old:
        assert_holds(offline.write(old, "rewritten.nc"), "census.nc")


def test_an_les_folder_opens_and_resumes(files, ddmix, assert_holds):
    summary = ddmix("dns summary les")
    assert "Nu = 1, γ = 0.594" in summary
    assert "LES" in summary
    ddmix("dns plot les")
    assert "Resuming from t = 2" in ddmix("dns run longer.toml -o les")
    assert_holds("les/series.nc", "longer_series.nc", rtol=1e-8)


def test_a_veros_restart_of_format_2_goes_on_in_the_copied_column(files, veros):
    veros(
        "ddmix_column/ddmix_column.py -s nz 30 -s ddmix_preset recommended -s runlen 864000 "
        "-s restart_input_filename day10.h5 -s restart_output_filename new.h5"
    )
    with h5py.File("new.h5") as new, h5py.File("day20.h5") as old, h5py.File("day10.h5") as start:
        assert start["ddmix/format_version"][()] == 2
        for name in ("core/temp", "core/salt"):
            np.testing.assert_allclose(new[name], old[name], rtol=1e-12)
            assert not np.allclose(start[name], old[name], rtol=1e-9, atol=0)


def test_the_copied_global_setup_runs(files, veros):
    veros(
        "ddmix_global_4deg/ddmix_global_4deg.py -s runlen 86400 -s restart_output_filename new.h5"
    )
    with h5py.File("new.h5") as new:
        assert new["core/time"][()] == 86400
        assert np.isfinite(new["core/temp"]).all()
