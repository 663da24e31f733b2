"""The census against the plugin's diagnostic, in the basin of the plugin's own tests."""

import runpy
from pathlib import Path

import pytest
import xarray as xr

from ddmix import offline

BASIN = Path(__file__).parents[2] / "veros_plugin" / "basin.py"
CLOSURES = {"diffusive": "kelley1990", "fingering": "radko2012"}


def test_the_energy_released_is_that_of_the_veros_diagnostic(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    every_step = {"output_frequency": 1.0}
    fields = ["temp", "salt", "area_t", "ddmix_regime", "ddmix_buoyancy_flux"]
    outputs = {"ddmix": every_step, "snapshot": every_step | {"output_variables": fields}}
    settings = {f"ddmix_{regime}": name for regime, name in CLOSURES.items()}
    # Steps of a second leave the water as the snapshot has it. The guard would change kS.
    settings |= {"dt_mom": 1.0, "dt_tracer": 1.0, "ddmix_flux_ratio_scale": 0.0}
    runpy.run_path(str(BASIN))["Basin"](outputs, **settings).advance(1)
    expected = xr.load_dataset("basin.ddmix.nc", decode_times=False).energy_release.item()
    assert expected > 0

    applied = offline.census("basin.snapshot.nc").net_energy_release
    assert applied.values.item() == pytest.approx(expected, rel=1e-10)
    snapshot = offline.open_hydrography("basin.snapshot.nc")
    computed = offline.census(offline.compute(snapshot, **CLOSURES)).net_energy_release
    # Veros has another reference density, and another polynomial for α and β.
    assert computed.values.item() == pytest.approx(expected, rel=0.01)
