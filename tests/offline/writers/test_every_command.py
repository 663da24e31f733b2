"""No command lets its output cost an input, whatever --overwrite says."""

import os
import shlex
import shutil
from pathlib import Path

import pytest

from ddmix import offline

RELEASED = Path(__file__).parents[2] / "released" / "files"


@pytest.fixture(scope="module")
def inputs(tmp_path_factory, ocean):
    folder = tmp_path_factory.mktemp("inputs")
    grid = ocean[["CT", "SA"]]
    for name in ("grid.nc", "mesh.nc"):
        grid.to_netcdf(folder / name)
    grid.to_zarr(folder / "grid.zarr", zarr_format=2)
    for name in ("result.nc", "other.nc", "result.zarr", "result.zarr/inner.nc"):
        offline.write(offline.compute(grid), folder / name)
    shutil.copy(RELEASED / "cast.csv", folder)
    shutil.copytree(RELEASED / "dns", folder / "run")
    (folder / "mine.py").write_text(
        "import ddmix\nmine = ddmix.diffusive_closure(lambda R: (1e-6 / R, 0.15))\n"
    )
    for name in ("report", "new_run"):
        (folder / name).mkdir()
    shutil.copy(RELEASED / "case.toml", folder / "new_run" / "series.nc")
    os.link(folder / "grid.nc", folder / "hard.nc")
    links = {
        "mine.nc": "mine.py",
        "report/report.html": "../mine.py",
        "cast.nc": "cast.csv",
        "result.png": "result.nc",
        "series.png": "run/series.nc",
        "case.nc": "run/series.nc",
        "case.toml": "new_run/series.nc",
    }
    for link, target in links.items():
        (folder / link).symlink_to(target)
    return folder


@pytest.mark.parametrize(
    "command",
    [
        "compute grid.nc -o hard.nc",
        "compute 'g*.nc' -o grid.nc",
        "compute grid.nc --grid 'mesh*.nc' -o mesh.nc",
        "compute grid.zarr -o grid.zarr/out.nc",
        "compute grid.nc --grid result.zarr/inner.nc -o result.zarr",
        "compute grid.nc --diffusive mine.py:mine -o mine.nc",
        "staircase cast.csv -o cast.nc",
        "staircase 'c*.csv' -o steps.nc --means cast.csv",
        "staircase cast.csv --grid 'mesh*.nc' -o mesh.nc",
        "census result.nc -o result.nc",
        "census result.zarr/inner.nc -o result.zarr",
        "census result.zarr -o result.zarr/census.nc",
        "plot result.nc -o result.png",
        "plot result.zarr -o result.zarr/figure.png",
        "compare result.nc other.nc -o other.nc",
        "compare result.nc other.nc -o result.png",
        "compare result.nc result.zarr/inner.nc -o result.zarr",
        "dns plot run -o series.png",
        "dns store run -o .",
        "dns run case.toml -o new_run",
        "validate --diffusive mine.py:mine -o report",
    ],
)
def test_an_input_survives(inputs, run, monkeypatch, command):
    def contents():
        return {path: path.read_bytes() for path in inputs.rglob("*") if path.is_file()}

    monkeypatch.chdir(inputs)
    before = contents()
    assert "Give the output another name" in run(*shlex.split(command), "--overwrite", fails=True)
    assert contents() == before
