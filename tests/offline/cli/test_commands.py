import json
import socket
import subprocess
import sys

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ddmix
from ddmix import InputError, offline
from ddmix.offline import workers
from ddmix.offline.chunks import WORK_CELLS
from ddmix.offline.cli import compute


@pytest.fixture
def grid(plain, tmp_path):
    plain.to_netcdf(tmp_path / "grid.nc")
    return tmp_path / "grid.nc"


@pytest.fixture
def casts(tmp_path):
    names = ["=1+1", "Île 2"]
    rows = [
        f"{n},2020-03-0{i + 1},75,-140,{p},{p / 100},{34 + p / 300}"
        for i, n in enumerate(names)
        for p in range(10, 60 + 9 * i)
    ]
    path = tmp_path / "casts.csv"
    path.write_text(
        "\n".join(["station,date,lat,lon,pressure,temperature,salinity", *rows]), "utf-8"
    )
    return path


def cf_errors(path):
    runner = pytest.importorskip("compliance_checker.runner")
    runner.CheckSuite.load_all_available_checkers()
    report = path.with_suffix(".json")
    _, crashed = runner.ComplianceChecker.run_checker(
        str(path), ["cf:1.11"], 0, "normal", output_filename=str(report), output_format="json"
    )
    assert not crashed
    findings = json.loads(report.read_text())["cf:1.11"]["high_priorities"]
    return [message for finding in findings for message in finding["msgs"]]


def test_every_product_gives_a_compliant_file_with_no_flags(product, run, tmp_path):
    run("compute", *product, "-o", tmp_path / "out.nc")
    assert cf_errors(tmp_path / "out.nc") == []


@pytest.mark.parametrize("source", ["grid", "casts"])
def test_several_closures_give_a_compliant_file(source, request, run, tmp_path):
    path, out = request.getfixturevalue(source), tmp_path / "out.nc"
    run("compute", path, "-o", out, "--diffusive", "kelley1990,large1994", "--diffusive", "none")
    names = ["kelley1990", "large1994", "none"]
    xr.testing.assert_equal(
        xr.load_dataset(out), offline.compute(offline.open_hydrography(path), names)
    )
    assert cf_errors(out) == []


def test_the_report_and_the_record(plain, run, tmp_path):
    plain["temp"] = plain.temp.where(plain.depth != 25, 77).where(plain.salt.notnull())
    plain.to_netcdf(tmp_path / "in.nc")
    options = "--flux-law taylor1988 --thickness 3 --exponent 0.27 --k-max 1e-4 --kappa-t 1.5e-7"
    printed = run("compute", tmp_path / "in.nc", "-o", tmp_path / "out.nc", *options.split())
    assert "'temp', in-situ temperature (assumed; set --temperature-kind)" in printed
    assert f"dropped {int(plain.salt[1].count())} points that cannot be seawater" in printed
    assert "100%" in printed
    recorded = {
        "flux_law": "taylor1988",
        "thickness": 3,
        "exponent": 0.27,
        "k_max": 1e-4,
        "kappa_T": 1.5e-7,
        "ddmix_version": ddmix.__version__,
        "ddmix_format_version": 1,
    }
    assert recorded.items() <= xr.load_dataset(tmp_path / "out.nc").attrs.items()


def test_the_command_takes_every_parameter():
    options = {option.name for option in compute.command.params}
    for choices in (ddmix.Scheme, ddmix.Layered, offline.hydrography.Overrides):
        assert set(choices.__dataclass_fields__) <= options


def test_the_help_quotes_the_defaults(run):
    text = " ".join(run("compute", "--help").split())
    for default in (ddmix.Scheme().k_max, ddmix.Scheme().kappa_T, ddmix.Scheme().taper_start):
        assert f"[default: {default:g}]" in text
    assert f"[default: {ddmix.Layered().thickness}]" in text


@pytest.mark.parametrize(
    ("options", "labels"),
    [
        ("--fingering large1994,radko2012", ["large1994", "radko2012"]),
        ("--preset nemo --preset recommended", ["nemo", "recommended"]),
    ],
)
def test_lists_of_finger_closures_and_of_presets(grid, run, tmp_path, options, labels):
    run("compute", grid, "-o", tmp_path / "out.nc", *options.split())
    assert xr.load_dataset(tmp_path / "out.nc").closure.values.tolist() == labels
    printed = run("census", tmp_path / "out.nc", "--sigma0", "26,27", "-o", tmp_path / "census.nc")
    assert "for salt fingers, radko2012" in printed
    assert printed.count("Transformation toward denser water") == 2
    assert cf_errors(tmp_path / "census.nc") == []


def test_no_output_replaces_a_mesh_or_holds_an_input(grid, plain, run, tmp_path):
    mesh = tmp_path / "mesh.nc"
    mesh.write_bytes(grid.read_bytes())
    options = "--grid", tmp_path / "mesh*.nc", "-o", mesh, "--overwrite"
    assert "input" in run("compute", grid, *options, fails=True)
    assert mesh.read_bytes() == grid.read_bytes()
    store = offline.write(offline.compute(plain), tmp_path / "z.zarr")
    inner = offline.write(offline.compute(plain), tmp_path / "r.nc").rename(store / "r.nc")
    assert "input" in run("census", inner, "-o", store, "--overwrite", fails=True)
    assert inner.exists()


def test_a_damaged_result_is_named(plain, run, tmp_path):
    path, result = tmp_path / "rotten.nc", offline.compute(plain)
    checked = {"kT": {"fletcher32": True, "chunksizes": (1, 7, 8)}}
    result.assign_attrs(ddmix_format_version=1).to_netcdf(path, encoding=checked)
    chunk = result.kT.values[2].tobytes()
    path.write_bytes(path.read_bytes().replace(chunk, chunk[::-1]))
    assert "rotten.nc cannot be read" in run("census", path, fails=True)


def test_a_fault_of_ours_is_not_blamed_on_the_file(plain, run, tmp_path, monkeypatch):
    path = offline.write(offline.compute(plain), tmp_path / "out.nc")
    monkeypatch.setattr(xr, "where", lambda *args, **kwargs: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        run("census", path)


def test_a_part_of_layered_is_not_ignored(grid, run, tmp_path):
    options = ["--diffusive", "kelley1990", "--thickness", 2]
    assert "'layered'" in run("compute", grid, "-o", tmp_path / "o.nc", *options, fails=True)


def test_nothing_is_overwritten_unasked(grid, run, tmp_path):
    out = tmp_path / "out.nc"
    out.write_text("mine")
    assert "--overwrite" in run("compute", grid, "-o", out, fails=True)
    assert out.read_text() == "mine"
    run("compute", grid, "-o", out, "--overwrite")
    assert "kT" in xr.load_dataset(out)
    assert "an input too" in run("compute", grid, "-o", grid, "--overwrite", fails=True)


def test_text_stays_text_in_a_csv(casts, run, tmp_path):
    run("compute", casts, "-o", tmp_path / "out.csv")
    table = pd.read_csv(tmp_path / "out.csv")
    assert table.name.value_counts().to_dict() == {"'=1+1": 49, "Île 2": 58}
    expected = offline.compute(offline.open_hydrography(casts)).kT.values
    np.testing.assert_allclose(table.kT, expected[~np.isnan(expected)])
    assert (table.longitude == -140).all()


@pytest.fixture
def members(plain, tmp_path):
    """An ensemble that is too large for one block."""
    ensemble = plain.expand_dims(member=np.arange(WORK_CELLS // plain.temp.size + 50))
    ensemble.to_netcdf(tmp_path / "members.nc")
    return tmp_path / "members.nc"


def test_a_streamed_result_is_the_same(members, run, tmp_path):
    grid, plain = members, xr.load_dataset(members)
    printed = run("compute", grid, "-o", tmp_path / "out.nc", "--threads", 2)
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "out.nc"), offline.compute(plain))
    assert f"{int(plain.temp[:, 1:].count()):,} wet interfaces" in printed
    run("compute", grid, "-o", tmp_path / "small.nc", "--float32", "--no-compress")
    assert xr.load_dataset(tmp_path / "small.nc").kT.dtype == np.float32


@pytest.mark.parametrize("file_format", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_a_file_cut_short_is_named(plain, run, tmp_path, file_format):
    plain.to_netcdf(path := tmp_path / "cut.nc", format=file_format)
    path.write_bytes(path.read_bytes()[:-8])
    assert "cut.nc" in run("compute", path, "-o", tmp_path / "out.nc", fails=True)
    assert list(tmp_path.iterdir()) == [path]


def test_damage_that_shows_only_while_writing_leaves_no_output(plain, run, tmp_path):
    path = tmp_path / "rotten.nc"
    plain.to_netcdf(path, encoding={"temp": {"fletcher32": True, "chunksizes": (1, 7, 8)}})
    level = plain.temp.values[2].tobytes()
    path.write_bytes(path.read_bytes().replace(level, level[::-1]))
    printed = run("compute", path, "-o", tmp_path / "out.nc", fails=True)
    assert "grid: 9 level" in printed
    assert "rotten.nc cannot be read" in printed
    assert list(tmp_path.iterdir()) == [path]


def test_bad_paths(grid, casts, run, tmp_path):
    out = tmp_path / "out.nc"
    assert "no such file" in run("compute", tmp_path / "absent.nc", "-o", out, fails=True)
    assert "no Zarr store" in run("compute", tmp_path, "-o", out, fails=True)
    assert "separately" in run("compute", grid, casts, "-o", out, fails=True)
    assert "must end in .nc" in run("compute", grid, "-o", tmp_path / "out.xls", fails=True)
    assert "nothing to write" in run("compute", grid, "-o", out, "--max-gap", 1, fails=True)
    assert not out.exists()


def test_a_local_cluster_gives_the_same_file(grid, casts, plain, run, tmp_path):
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        printed = run(
            "compute", grid, "-o", tmp_path / "out.nc", "--scheduler", cluster.scheduler_address
        )
        run("compute", casts, "-o", tmp_path / "out.csv", "--scheduler", cluster.scheduler_address)
        with Client(cluster) as client:
            done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert len(pd.read_csv(tmp_path / "out.csv")) == 49 + 58
    assert sum(done.values()) > 10
    assert "100%" in printed
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "out.nc"), offline.compute(plain))


def test_a_scheduler_that_does_not_answer(grid, run, tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        printed = run(
            "compute", grid, "-o", tmp_path / "out.nc", "--scheduler", address, fails=True
        )
    assert f"No Dask scheduler answers at {address}" in printed


@pytest.mark.parametrize("source", ["grid", "casts"])
def test_a_fresh_process_computes_without_matplotlib(source, request, tmp_path):
    path, out = request.getfixturevalue(source), tmp_path / "out.nc"
    command = [sys.executable, "-X", "importtime", "-m", "ddmix", "compute", path, "-o", out]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "matplotlib.figure" not in log
    xr.testing.assert_equal(xr.load_dataset(out), offline.compute(offline.open_hydrography(path)))


def test_a_newer_format_is_refused(plain, tmp_path):
    path = offline.write(offline.compute(plain), tmp_path / "out.nc")
    with netCDF4.Dataset(path, "a") as file:
        file.ddmix_format_version = 2
    with pytest.raises(InputError, match=r"format version 2.*Upgrade"):
        offline.plot(path)
