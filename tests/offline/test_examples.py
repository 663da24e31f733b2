"""The examples in the offline pages run, on stand-ins for the files that they name."""

import re
import shutil
from pathlib import Path

import pytest
import xarray as xr
from matplotlib import pyplot

from ddmix.offline.data import levitus_path

DOCS = Path(__file__).parents[2] / "docs"


def examples(page):
    blocks = re.findall(r"```python\n(.*?)```", (DOCS / page).read_text("utf-8"), re.S)
    assert blocks
    return blocks


def run(page, scope):
    exec("\n".join(examples(page)), scope)
    return scope


def run_task(word):
    """Run by itself the one example of results.md with this word, which must be five lines."""
    (block,) = (block for block in examples("results.md") if word in block)
    assert len(block.splitlines()) <= 5
    exec(block, scope := {})
    return scope


@pytest.fixture
def with_levitus(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(levitus_path(), "levitus.nc")
    yield
    pyplot.close("all")


def test_grids(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run("offline.md", {})
    assert sorted(path.name for path in tmp_path.iterdir()) == ["mixing.nc", "mixing.png"]


def test_results(tmp_path, monkeypatch, synthetic_staircase):
    monkeypatch.chdir(tmp_path)
    coarse = xr.load_dataset(levitus_path()).thin(XAXLEVITR=10, YAXLEVITR=10)
    coarse.to_netcdf("levitus.nc")
    for number in (1, 2):
        synthetic_staircase(seed=number)[0].assign_coords(lat=74.0 + number).to_netcdf(
            f"itp{number}.nc"
        )
    surface = coarse.TEMP.isel(ZAXLEVITR=0, drop=True).drop_attrs()
    source = xr.Dataset({"area": xr.full_like(surface, 1e12), "basin": xr.full_like(surface, 2)})
    assert run("results.md", {"source": source})["bins"].sizes["profile"] == 2
    pyplot.close("all")


def test_the_global_energy_release_beside_its_range(with_levitus):
    """A separate calculation with gsw gave 0.170 GW for convection and 12.24 GW for fingers."""
    census = run_task("net_energy_release_low")["census"]
    low, value, high = (float(census[f"net_energy_release{x}"]) for x in ("_low", "", "_high"))
    assert value == pytest.approx(12.41e9, rel=1e-3)
    assert 0 < low < value < high


def test_the_transformation_by_fingers(with_levitus):
    """Fingers carry density against its gradient, and so spread the water away from the middle."""
    run_task("census.transformation")
    sigma0, sverdrups = pyplot.gca().lines[0].get_data()
    assert sverdrups[sigma0 < 25.5].mean() < 0 < sverdrups[sigma0 > 26.5].mean()


def test_the_canada_basins_heat_flux(shared_data, monkeypatch):
    """Closures on mean gradients lie two to three times below Kelley's law on the steps there."""
    monkeypatch.chdir(shared_data)
    scope = run_task("by_steps")
    by_closure, by_steps = (float(scope[x].heat_flux.mean()) for x in ("by_closure", "by_steps"))
    assert 0.05 < by_closure < by_steps < 3 * by_closure


def test_profiles(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("cruise").mkdir()
    shutil.copy(Path(__file__).parent / "formats" / "files" / "on_deck.cnv", "cruise")
    assert run("profiles.md", {})["casts"].sizes["profile"] == 1
