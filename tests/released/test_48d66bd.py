"""What commit 48d66bd stored still opens, and what its docs name still gives the same values.

record_48d66bd.py wrote files/ with that release. Never write them again with a later one.
"""

import json
import pickle
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr

from ddmix import offline

HERE = Path(__file__).parent
RECORD = json.loads((HERE / "files" / "interface.json").read_text())
PLACE = "--latitude 75 --longitude -140"


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(HERE / "files", tmp_path / "files"))


def test_every_call_gives_the_same_values(calls):
    values = dict(calls.values())
    assert values.keys() == RECORD["values"].keys()
    for name, old in RECORD["values"].items():
        np.testing.assert_allclose(np.asarray(values[name], float), old, rtol=1e-10, err_msg=name)


def test_tables_and_schemes_describe_themselves_as_before(calls):
    rows, schemes = calls.descriptions()
    assert {name: rows[name] for name in RECORD["rows"]} == RECORD["rows"]
    for new, old in zip(schemes, RECORD["schemes"], strict=True):
        assert old.items() <= new.items()


def test_arguments_keep_their_names_places_and_defaults(calls, assert_arguments_kept):
    for name, new in calls.signatures().items():
        assert_arguments_kept(new, RECORD["signatures"][name], name)


def test_flags_and_settings_remain(calls):
    options = calls.options()
    for flag, choices in RECORD["options"].items():
        assert set(choices) <= set(options[flag]), flag
    assert RECORD["settings"].items() <= calls.settings().items()


def test_pickled_schemes(calls):
    loaded = pickle.loads((HERE / "files" / "schemes.pickle").read_bytes())
    for i, scheme in enumerate(loaded):
        old = RECORD["values"][f"scheme {i}"]
        np.testing.assert_allclose(scheme.diffusivities(calls.A, calls.B, 5e-5), old, rtol=1e-10)
    assert loaded[:3] == calls.schemes()[:3]


@pytest.mark.parametrize(
    ("stored", "command"),
    [
        ("grid_result.nc", "compute grid.nc --diffusive flanagan2014,kelley1990"),
        ("cast_result.nc", f"compute cast.csv {PLACE} --thickness 3"),
        ("staircase_result.nc", f"staircase cast.csv {PLACE}"),
    ],
)
def test_results_open_and_come_out_the_same(files, ddmix, assert_holds, stored, command):
    ddmix(f"plot {stored} -o old.png")
    assert Path("old.png").stat().st_size > 10_000
    with xr.open_dataset(stored) as old:
        assert_holds(offline.write(old, "rewritten.nc"), stored)
        assert len(offline.write(old, "table.csv").read_text().splitlines()) > 9
    ddmix(f"{command} -o new.nc")
    assert_holds("new.nc", stored)


def test_a_dns_folder_opens_and_resumes(files, ddmix, assert_holds):
    assert "Nu = 1, γ = 0.594" in ddmix("dns summary dns")
    ddmix("dns plot dns")
    assert "Resuming from t = 2" in ddmix("dns run longer.toml -o dns")
    assert_holds("dns/series.nc", "longer_series.nc", rtol=1e-8)


def test_a_veros_restart_goes_on_in_the_copied_column(files, veros):
    veros(
        "ddmix_column/ddmix_column.py -s nz 30 -s ddmix_diffusive kelley1990 -s runlen 864000 "
        "-s restart_input_filename day10.h5 -s restart_output_filename new.h5"
    )
    with h5py.File("new.h5") as new, h5py.File("day20.h5") as old, h5py.File("day10.h5") as start:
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
