import re
from pathlib import Path

import xarray as xr

PAGE = (Path(__file__).parents[3] / "docs" / "study-casts.md").read_text("utf-8")
CODE, SHOWN = (re.findall(f"```{kind}\n(.*?)```", PAGE, re.S) for kind in ("python", "text"))


def test_the_study_prints_what_its_page_says(shared_data, monkeypatch, capsys):
    monkeypatch.chdir(shared_data)
    for block, shown in zip(CODE, SHOWN, strict=True):
        exec(block, {})
        assert capsys.readouterr().out.split() == shown.split()


def test_the_study_runs_on_other_profiles(synthetic_staircase, tmp_path, monkeypatch):
    """In water of the same mean temperature, a step twice as large has 2^(4/3) times the flux."""
    monkeypatch.chdir(tmp_path)
    for name, size in (("itp88.nc", 2), ("itp115.nc", 1)):
        shape = {"delta_T": 0.01 * size, "delta_S": 0.003 * size, "CT": -0.1 * size}
        casts = [synthetic_staircase(**shape)[0].assign_coords(lat=75.0 + i) for i in range(2)]
        xr.concat(casts, "profile", coords="all").assign_attrs(featureType="profile").to_netcdf(
            name
        )
    scope = {}
    for block in CODE:
        assert len(block.splitlines()) <= 5
        exec(block, scope)
    small, large = scope["by_steps"].sel(flux_law="kelley1990").values
    assert abs(large / small / 2 ** (4 / 3) - 1) < 0.01
    layer = scope["layer"]
    assert (
        (layer.heat_flux_low < layer.heat_flux) & (layer.heat_flux < layer.heat_flux_high)
    ).all()
