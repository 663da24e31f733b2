import h5py
import numpy as np
import pytest
import xarray as xr

from ddmix import InputError

PROGNOSTIC = ("temp", "salt", "u", "v", "w", "psi", "rho", "Nsqr", "Hd", "int_drhodT", "time")


def save(model):
    from veros.restart import write_restart

    write_restart(model.state, force=True)
    name, step = model.state.settings.identifier, model.state.variables.itt
    return {"restart_input_filename": f"{name}_{step:04d}.restart.h5"}


@pytest.mark.parametrize("setup", ["Plain", "Basin"])  # Plain shows that Veros alone achieves it
@pytest.mark.parametrize(
    "settings",
    [{}, {"enable_tke": True}, {"eq_of_state_type": 3, "enable_cyclic_x": False}],
    ids=str,
)
def test_ten_and_ten_steps_equal_twenty(basin, setup, settings):
    model = getattr(basin, setup)
    whole = model(**settings).advance(10)
    restart = save(whole)
    names = [*PROGNOSTIC, *(basin.VARIABLES if setup == "Basin" else ())]
    second_half = model(**settings, **restart).advance(10)
    np.testing.assert_equal(second_half.fields(*names), whole.advance(10).fields(*names))


def test_averages_and_the_diagnostic_continue_across_a_restart(basin):
    period = {"sampling_frequency": 1800, "output_frequency": 20 * 1800}
    outputs = {"ddmix": period, "averages": {**period, "output_variables": list(basin.VARIABLES)}}
    whole = basin.Basin(outputs).advance(10)
    basin.Basin(outputs, identifier="resumed", **save(whole)).advance(10)
    whole.advance(10)
    for name in outputs:
        first, second = (
            xr.load_dataset(f"{run}.{name}.nc", decode_times=False) for run in ("basin", "resumed")
        )
        assert first.sizes["Time"] == 1
        xr.testing.assert_equal(first, second)


def test_a_restart_without_the_plugin_starts_a_run_with_it(basin):
    plain = basin.Plain().advance(5)
    outputs = {"ddmix": {"output_frequency": 5 * 1800}}
    resumed = basin.Basin(outputs, **save(plain))
    np.testing.assert_equal(resumed.fields(*PROGNOSTIC), plain.fields(*PROGNOSTIC))
    assert resumed.advance(5).state.variables.ddmix_kT.any()
    assert xr.load_dataset("basin.ddmix.nc", decode_times=False).volume_diffusive.item() > 0


def test_a_restart_with_the_plugin_starts_a_run_without_it(basin):
    mixed = basin.Basin({"ddmix": {"output_frequency": 1e6}}).advance(5)
    restart = save(mixed)
    plain, disabled = basin.Plain(**restart), basin.Basin(enable_ddmix=False, **restart)
    np.testing.assert_equal(plain.fields(*PROGNOSTIC), mixed.fields(*PROGNOSTIC))
    np.testing.assert_equal(plain.advance(5).fields(), disabled.advance(5).fields())


@pytest.mark.parametrize("group", ["ddmix", "ddmix_settings"])
def test_a_restart_from_a_newer_ddmix_is_refused(basin, group):
    restart = save(basin.Basin({"ddmix": {"output_frequency": 1e6}}).advance(1))
    with h5py.File(restart["restart_input_filename"], "r+") as file:
        file[group]["format_version"][()] = 99
    with pytest.raises(InputError, match=r"newer ddmix.*Upgrade"):
        basin.Basin(**restart)


ADDED_IN_3 = {"ddmix": ["enthalpy_tendency"], "averages": ["ddmix_is_unstable", "ddmix_weight"]}
ADDED_IN_2 = {
    "ddmix": ["energy_release_heat", "energy_release_salt"],
    "averages": ["ddmix_buoyancy_flux_heat", "ddmix_buoyancy_flux_salt"],
}


@pytest.mark.parametrize("version", [1, 2])
def test_an_older_restart_goes_on_and_leaves_one_mean_of_the_newer_sums_missing(basin, version):
    """An older format is today's without what was added since. tests/released has real files."""
    period = {"sampling_frequency": 1800, "output_frequency": 4 * 1800}
    outputs = {"ddmix": period, "averages": {**period, "output_variables": list(basin.VARIABLES)}}
    newer = {
        group: names + (ADDED_IN_2[group] if version == 1 else [])
        for group, names in ADDED_IN_3.items()
    }
    whole = basin.Basin(outputs).advance(1)
    restart = save(whole)
    with h5py.File(restart["restart_input_filename"], "r+") as file:
        file["ddmix/format_version"][()] = version
        del file["ddmix_settings"]
        for group, names in newer.items():
            for name in names:
                del file[group][name]
    again = save(basin.Basin(outputs, identifier="between", **restart).advance(1))
    basin.Basin(outputs, identifier="resumed", **again).advance(6)
    whole.advance(7)
    for group, names in newer.items():
        first, second = (
            xr.load_dataset(f"{run}.{group}.nc", decode_times=False) for run in ("basin", "resumed")
        )
        xr.testing.assert_equal(first.drop_vars(names), second.drop_vars(names))
        xr.testing.assert_equal(first.isel(Time=1), second.isel(Time=1))
        assert second[names].isel(Time=0).to_dataarray().isnull().all()


@pytest.mark.parametrize(
    ("name", "first", "default"),
    [
        ("ddmix_diffusive", "kelley1990", "flanagan2014"),
        ("ddmix_fingering", "large1994(r_max=1.9)", "large1994"),
        ("ddmix_k_max", 2e-5, 0.001),
        ("ddmix_flux_ratio_scale", 0.0, 50.0),
        ("ddmix_diagnose_only", True, False),
        ("enable_ddmix", False, True),
    ],
)
def test_a_restart_with_other_settings_names_both(basin, warnings, name, first, default):
    restart = save(basin.Basin(**{name: first}).advance(1))
    basin.Basin(**restart, **{name: first})
    assert warnings.about("restart") == []
    resumed = basin.Basin(**restart)
    (message,) = warnings.about("restart")
    assert f"with {name} = {first}, but this run goes on with {name} = {default}." in message
    basin.Basin(**save(resumed.advance(1)))  # The next restart holds the new settings.
    assert len(warnings.about("restart")) == 1


def test_a_restart_that_omits_the_preset_names_all_that_it_decided(basin, warnings):
    basin.Basin(**save(basin.Basin(ddmix_preset="nemo")))
    (message,) = warnings.about("restart")
    for choice in ("diffusive = large1994", "fingering = merryfield1999", "ratio_scale = 0.0"):
        assert choice in message
