import json
import os
import signal

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from ddmix import PRESETS


def load(name):
    return xr.load_dataset(f"basin.{name}.nc", decode_times=False, decode_timedelta=False)


def test_every_variable_reaches_the_snapshot_and_the_averages(basin):
    names = list(basin.VARIABLES)
    model = basin.Basin(
        {
            "snapshot": {"output_variables": names, "output_frequency": 1800},
            "averages": {
                "output_variables": names,
                "sampling_frequency": 1800,
                "output_frequency": 4 * 1800,
            },
        }
    ).advance(4)
    snapshots, averages = load("snapshot"), load("averages")
    wet = model.state.variables.maskT[2:-2, 2:-2].T
    for name, field in model.fields(*names).items():
        assert field.any(), name
        assert snapshots[name].units
        assert_array_equal(snapshots[name][-1], np.where(wet, field[2:-2, 2:-2].T, np.nan), name)
        assert_allclose(averages[name][0], snapshots[name].mean("Time"), 1e-12, err_msg=name)


def test_the_diagnostic_integrates_the_snapshots(basin):
    names = [*basin.VARIABLES, "area_t", "dzw"]
    basin.Basin(
        {
            "snapshot": {"output_variables": names, "output_frequency": 1800},
            "ddmix": {"output_frequency": 2 * 1800},
        },
        ddmix_k_max=2e-5,
        weighted=True,
    ).advance(4)
    got, fields = load("ddmix").isel(Time=1), load("snapshot").isel(Time=[2, 3])
    volume = fields.area_t * fields.dzw
    for code, regime in enumerate(("stable", "diffusive", "fingering", "unstable")):
        inside = volume.where(fields.ddmix_regime == code, 0)
        assert_allclose(got[f"volume_{regime}"], inside.sum() / 2)
        for flux in ("heat_flux", "salt_flux", "buoyancy_flux") if code in (1, 2) else ():
            assert_allclose(
                got[f"{flux}_{regime}"], fields[f"ddmix_{flux}"].weighted(inside).mean()
            )
    largest = np.maximum(fields.ddmix_kT, fields.ddmix_kS) / fields.ddmix_weight
    capped = (largest > 1.99999e-5).sum(volume.dims) / (largest > 0).sum(volume.dims)
    assert 0 < got.capped_fraction < 1
    assert_allclose(got.capped_fraction, capped.mean())
    assert got.heat_flux_diffusive > 0 > got.heat_flux_fingering
    assert got.format_version == 3


def released(run, potential):
    """Return the rate, in W, at which the step lowered an energy per unit volume."""
    fall = (potential(run.before) - potential(run.after)) * run.maskT
    return (fall * run.area_t[..., None] * run.dzt)[2:-2, 2:-2].sum() / 1800


def test_energy_release_is_the_fall_of_potential_energy(basin):
    run = basin.record(1, eq_of_state_type=1, ddmix_diffusive="kelley1990", ddmix_fingering="none")
    expected = released(run, lambda fields: 9.81 * run.zt * fields["rho"])
    assert expected > 0
    assert run.diagnostic["energy_release"] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("part", "tracer", "slope"), [("heat", "temp", -1.67e-4), ("salt", "salt", 7.8e-4)]
)
def test_each_part_of_the_energy_is_that_of_its_tracer(basin, part, tracer, slope):
    run = basin.record(1, eq_of_state_type=1)
    expected = released(run, lambda fields: 9.81 * run.zt * 1024 * slope * fields[tracer])
    assert run.diagnostic[f"energy_release_{part}"] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("equation", [1, 2, 3, 5])
def test_enthalpy_change_is_that_of_veros(basin, equation):
    run = basin.record(1, eq_of_state_type=equation)
    expected = -released(run, lambda fields: 1024 * fields["Hd"])
    assert run.diagnostic["enthalpy_change"] == pytest.approx(
        expected, rel=1e-6 if equation in (1, 3) else 1e-2
    )


@pytest.mark.parametrize("equation", [1, 3, 5])
def test_enthalpy_tendency_is_what_veros_would_add_to_its_budget(basin, equation):
    """Veros's energy diagnostic is made to take the plugin's tendencies for lateral mixing."""
    from veros import veros_routine
    from veros.diagnostics.energy import diagnose_kernel

    class Budgeted(basin.Basin):
        @veros_routine
        def after_timestep(self, state):
            vs = state.variables
            without = diagnose_kernel(state).dHd_m
            vs.update(dtemp_hmix=vs.ddmix_dtemp, dsalt_hmix=vs.ddmix_dsalt)
            self.lacking = 1024 * (diagnose_kernel(state).dHd_m - without)

    model = Budgeted({"ddmix": {"output_frequency": 1800}}, eq_of_state_type=equation).advance(1)
    assert load("ddmix").enthalpy_tendency.item() == pytest.approx(model.lacking, rel=1e-9)


def test_a_disabled_run_writes_missing_values_for_what_it_does_not_know(basin):
    snapshot = {"output_variables": list(basin.VARIABLES), "output_frequency": 1800}
    outputs = {"ddmix": {"output_frequency": 1800}, "snapshot": snapshot}
    model = basin.Basin(outputs, enable_ddmix=False).advance(1)
    with model.state.settings.unlock():
        model.state.settings.enable_ddmix = True
    model.advance(1)
    means, fields = load("ddmix").drop_vars("format_version").to_dataarray(), load("snapshot")
    assert means.isel(Time=0).isnull().all()
    assert means.isel(Time=1).notnull().all()
    for name in ("is_diffusive", "is_fingering", "is_unstable", "R_rho"):
        assert fields[f"ddmix_{name}"].count(("xt", "yt", "zw")).values.tolist()[0] == 0
        assert fields[f"ddmix_{name}"][1].max() > 0
    assert fields.ddmix_kT[0].max() == 0  # This zero is true: nothing was mixed.
    assert fields.ddmix_kT.ddmix_mode == "disabled"


@pytest.mark.parametrize(("preset", "scale"), [("recommended", 50), ("mom6", 0)])
def test_every_file_records_the_closures_and_the_guard(basin, preset, scale):
    period = {"sampling_frequency": 1800, "output_frequency": 1800}
    fields = {"output_variables": ["ddmix_kS"], **period}
    basin.Basin({"ddmix": period, "snapshot": fields, "averages": fields}, ddmix_preset=preset)
    expected = {
        "ddmix_mode": "applied",
        "ddmix_format_version": 3,
        "ddmix_diffusive": PRESETS[preset]["diffusive"],
        "ddmix_guard": "fluxes",
        "ddmix_flux_ratio_scale": scale,
    }
    for holder in (load("ddmix"), load("snapshot").ddmix_kS, load("averages").ddmix_kS):
        assert holder.attrs.items() >= expected.items()
    assert json.loads(load("snapshot").setup_settings)["ddmix_flux_ratio_scale"] == scale


@pytest.mark.parametrize("trouble", ["signal", "full disk"])
def test_a_run_that_stops_while_it_writes_keeps_its_sums_whole(basin, monkeypatch, trouble):
    from veros.io_tools import netcdf

    def advance_time(*arguments, advance=netcdf.advance_time):
        if trouble == "full disk":
            raise OSError
        os.kill(os.getpid(), signal.SIGTERM)
        advance(*arguments)

    outputs = {"ddmix": {"output_frequency": 3600}}
    stopped = basin.Basin(outputs, runlen=7200, restart_output_filename="stop.h5")
    with monkeypatch.context() as patch:
        patch.setattr(netcdf, "advance_time", advance_time)
        with pytest.raises((SystemExit, OSError)):
            stopped.run()
    os.remove("basin.ddmix.nc")
    vs = basin.Basin(outputs, restart_input_filename="stop.h5").advance(2).state.variables
    volume = (vs.area_t[..., None] * vs.dzw * vs.maskT)[2:-2, 2:-2, :-1].sum()
    means = load("ddmix")
    total = sum(means[name].item() for name in means if name.startswith("volume_"))
    assert total == pytest.approx(volume, rel=1e-12)
