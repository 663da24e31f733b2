import json
import re
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import ddmix
from ddmix import PRESETS
from veros_ddmix import reference
from veros_ddmix.settings import SETTINGS, scheme_of

LAYERED = {"ddmix_diffusive": "layered"}
THICK = {**LAYERED, "ddmix_thickness": 3.0}
ZHOU = {**LAYERED, "ddmix_thickness": "zhou2016", "ddmix_heat_flux": "kelley1990"}
# (setting, a new value, the other settings under which it matters)
CHANGES = [
    ("enable_ddmix", False, {}),
    ("ddmix_diagnose_only", True, {}),
    ("ddmix_preset", "cvmix", {}),
    ("ddmix_guard", "density_ratio", LAYERED),
    ("ddmix_diffusive", "kelley1990", {}),
    ("ddmix_fingering", "large1994(kS_max=5e-5, r_max=1.9)", {}),
    ("ddmix_fingering", "none", {}),
    ("ddmix_k_max", 1e-5, {}),
    ("ddmix_taper_start", 5.0, {}),
    ("ddmix_taper_end", 14.0, {}),
    ("ddmix_outer_scale", 20.0, {}),
    ("ddmix_flux_ratio_scale", 0.0, LAYERED),
    ("ddmix_kappa_T", 1e-7, LAYERED),
    ("ddmix_kappa_S", 1e-8, {**LAYERED, "ddmix_flux_ratio": "linden1978"}),
    ("ddmix_nu", 1e-6, THICK),
    ("ddmix_g", 3.7, THICK),
    ("ddmix_flux_law", "marmorino1976", LAYERED),
    ("ddmix_thickness", 3.0, LAYERED),
    ("ddmix_thickness", 1.0, THICK),
    ("ddmix_flux_ratio", "linden1978", LAYERED),
    ("ddmix_flux_ratio", 0.2, {**LAYERED, "ddmix_flux_ratio": 0.1}),
    ("ddmix_exponent", 0.29, {**LAYERED, "ddmix_exponent": 0.27}),
    ("ddmix_reference_rayleigh", 1e7, {**LAYERED, "ddmix_exponent": 0.27}),
    ("ddmix_heat_flux", 0.5, ZHOU),
]


def test_every_parameter_is_a_setting_and_every_setting_is_tested():
    parameters = {f"ddmix_{field.name}" for field in fields(ddmix.Scheme) + fields(ddmix.Layered)}
    assert parameters <= set(SETTINGS) == {name for name, _, _ in CHANGES} | {"ddmix_engine"}


@pytest.mark.parametrize(("name", "value", "others"), CHANGES)
def test_each_setting_changes_the_answer(basin, name, value, others):
    first, second = (
        basin.Basin(**settings).advance(1).state.variables.salt
        for settings in (others, {**others, name: value})
    )
    assert abs(first - second).max() > 1e-10


def test_every_name_in_the_tables_reaches_the_scheme(basin):
    settings = basin.Basin().state.settings

    def scheme(**values):
        with settings.unlock():
            settings.update({name: setting.default for name, setting in SETTINGS.items()})
            settings.update({f"ddmix_{name}": value for name, value in values.items()})
        return scheme_of(settings)

    assert scheme() == ddmix.Scheme()
    for field, table in (("diffusive", ddmix.DIFFUSIVE), ("fingering", ddmix.FINGERING)):
        for name in table:
            assert scheme(**{field: name}) == ddmix.Scheme(**{field: name})
    choices = [{"flux_law": name} for name in ddmix.FLUX_LAWS]
    choices += [{"flux_ratio": name} for name in ddmix.FLUX_RATIOS]
    choices += [
        {"thickness": name, "heat_flux": 0.3 if row.flux_power else None}
        for name, row in ddmix.THICKNESSES.items()
    ]
    for choice in choices:
        assert scheme(diffusive="layered", **choice).diffusive == ddmix.Layered(**choice)


def test_gravity_follows_veros(basin):
    assert scheme_of(basin.Basin(grav=1.3).state.settings).g == 1.3


def test_a_setting_changed_during_a_run_is_read(basin):
    model = basin.Basin(enable_ddmix=False).advance(1)
    for changes, largest in (
        ({"enable_ddmix": True, "ddmix_k_max": 1e-6}, 1e-6),
        ({"enable_ddmix": False}, 0),
    ):
        with model.state.settings.unlock():
            model.state.settings.update(changes)
        assert model.advance(1).state.variables.ddmix_kT.max() == pytest.approx(largest)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"ddmix_diffusive": "kelly1990"}, "Did you mean 'kelley1990'? Valid names: "),
        ({"ddmix_diffusive": "Layered"}, "Did you mean 'layered'?"),
        ({"ddmix_diffusive": ddmix.Layered()}, "ddmix_flux_law"),
        ({"ddmix_fingering": "kelley1990"}, "merryfield1999"),
        ({"ddmix_k_max": -1}, "k_max must be a positive number"),
        ({"ddmix_k_max": "large"}, "ddmix_k_max must be a number"),
        ({"ddmix_k_max": float("nan")}, "k_max must be a positive number"),
        ({"ddmix_taper_end": 3}, "taper_start < taper_end"),
        ({"ddmix_flux_ratio_scale": -1}, "ddmix_flux_ratio_scale must be"),
        ({"ddmix_thickness": 3}, "ddmix_thickness would be ignored"),
        ({**LAYERED, "ddmix_thickness": [1, 2]}, "a name or a single number"),
        ({**LAYERED, "ddmix_thickness": "zhou2016"}, "needs an independent heat flux"),
        ({"ddmix_fingering": "large1994(ks_max=1)"}, "Did you mean 'kS_max'?"),
        ({"ddmix_fingering": "absent.py:mine"}, "absent.py: no such file"),
        ({"ddmix_fingering": lambda r: (r, r)}, "cannot be a bare function"),
        ({"ddmix_preset": "mom"}, "Did you mean 'mom6'?"),
        ({"ddmix_preset": "mom6", "ddmix_thickness": 3}, "ddmix_thickness would be ignored"),
        ({"ddmix_guard": "flux"}, "Did you mean 'fluxes'?"),
        ({"ddmix_diagnose_only": "no"}, "ddmix_diagnose_only must be True or False"),
        ({"ddmix_engine": "cuda"}, "Valid names: auto, numba, jax"),
        ({"ddmix_engine": "jax"}, "Run with `-b jax`"),
        ({"enable_ddmix": "false"}, "True or False"),
        ({"enable_ddmix": False, "ddmix_nu": 0}, "nu must be a positive number"),
    ],
)
def test_a_bad_setting_fails_at_setup(basin, settings, message):
    with pytest.raises(ddmix.InputError, match=re.escape(message)):
        basin.Basin(**settings)


MINE = """
import ddmix

@ddmix.fingering_closure(reference="A test")
def mine(r, k0=1e-5):
    return 0.5 * k0 / r, k0
"""


@pytest.mark.parametrize("form", ["object", "file"])
def test_a_closure_of_the_user_mixes_and_is_recorded(basin, form):
    Path("ours.py").write_text(MINE)
    choice = "ours.py:mine(k0=3e-06)"
    if form == "object":
        exec(MINE, scope := {})
        choice = scope["mine"].replace(k0=3e-6)
    model = basin.Basin({"ddmix": {"output_frequency": 1800}}, ddmix_fingering=choice).advance(1)
    vs = model.state.variables
    np.testing.assert_allclose(vs.ddmix_kS[vs.ddmix_regime == 2], 3e-6, 1e-10)
    output = xr.load_dataset("basin.ddmix.nc", decode_times=False)
    assert json.loads(output.setup_settings)["ddmix_fingering"].endswith("mine(k0=3e-06)")
    assert output.attrs["ddmix_fingering"].endswith("mine(k0=3e-06)")


@pytest.mark.parametrize("preset", PRESETS)
def test_a_preset_decides_the_settings_that_are_left_alone(basin, preset):
    settings = basin.Basin(ddmix_preset=preset).state.settings
    assert scheme_of(settings) == (expected := ddmix.Scheme.preset(preset))
    written = json.loads(json.dumps(settings.todict()))
    plain = {name: written[name] for name in SETTINGS} | {"ddmix_preset": None}
    assert scheme_of(basin.Basin(**plain).state.settings).describe() == expected.describe()
    # A choice wins even if it is the default.
    chosen = basin.Basin(ddmix_preset=preset, ddmix_diffusive="flanagan2014").state.settings
    assert scheme_of(chosen) == ddmix.Scheme.preset(preset, diffusive="flanagan2014")


@pytest.mark.parametrize("preset", PRESETS)
def test_the_preset_of_another_model_has_no_guard_unless_the_user_sets_it(basin, preset):
    def is_the_closures_own(**settings):
        run = basin.record(0, eq_of_state_type=1, ddmix_preset=preset, **settings)
        wet = run.maskT[..., :-1]
        a = 1.67e-4 * (np.diff(run.before["temp"]) / run.dzw[:-1])[wet]
        b = 7.8e-4 * (np.diff(run.before["salt"]) / run.dzw[:-1])[wet]
        _, kS = ddmix.Scheme.preset(preset).diffusivities(a, b)
        return np.allclose(run.after["ddmix_kS"][..., :-1][wet], kS, rtol=1e-8, atol=0)

    assert is_the_closures_own(ddmix_outer_scale=0) == (preset != "recommended")
    assert not is_the_closures_own(ddmix_outer_scale=0, ddmix_flux_ratio_scale=50)


def test_a_guard_without_a_scale_is_named(basin, warnings):
    basin.Basin(ddmix_preset="mom6", ddmix_guard="density_ratio")
    assert len(warnings.about("ddmix_guard has no effect while ddmix_flux_ratio_scale is 0")) == 1


@pytest.mark.parametrize(
    ("name", "value", "ignoring", "reading"),
    [
        ("kappa_T", 1e-7, "flanagan2014", "kelley1990"),
        ("kappa_S", 1e-9, "kelley1990", {**LAYERED, "ddmix_flux_ratio": "linden1978"}),
        ("nu", 1e-6, "large1994", THICK),
        ("taper_start", 5, "large1994", "kelley1990"),
        ("taper_end", 30, "none", "kelley1990"),
        ("flux_ratio_scale", 20, "flanagan2014", "kelley1990"),
        ("guard", "density_ratio", "flanagan2014", "kelley1990"),
    ],
)
def test_an_ignored_setting_is_named(basin, warnings, name, value, ignoring, reading):
    reading = reading if isinstance(reading, dict) else {"ddmix_diffusive": reading}
    basin.Basin(**reading, **{f"ddmix_{name}": value})
    assert warnings == []
    basin.Basin(ddmix_diffusive=ignoring, grav=9.8, **{f"ddmix_{name}": value})
    (message,) = warnings
    assert f"ddmix_{name} has no effect with the closures {ignoring}" in message


@pytest.mark.parametrize("regime", ["diffusive", "fingering"])
@pytest.mark.parametrize(("fitted", "count"), [((1, 100), 0), ((50, 100), 1)])
def test_mixing_outside_the_fitted_range_names_the_preset_once(
    basin, warnings, regime, fitted, count
):
    closure = getattr(ddmix, regime.upper())["large1994"]
    choices = {"ddmix_diffusive": "none", "ddmix_fingering": "none"}
    basin.Basin(
        **choices | {f"ddmix_{regime}": replace(closure, name="ours", fitted=fitted)}
    ).advance(4)
    assert len(warnings.about("ddmix_preset = 'recommended'")) == count


def test_levels_that_cross_are_refused(basin, monkeypatch):
    monkeypatch.setattr(basin, "THICKNESSES", [100.0, 10, 100, 10, 10, 10, 10, 10])
    with pytest.raises(ddmix.InputError, match=r"dzw\[1\] is -80 m, between cells 10 and 100 m"):
        basin.Basin()
    basin.Basin(enable_ddmix=False)


def test_the_reference_page_is_current(basin):
    page = Path(__file__).parents[2] / "docs" / "veros-reference.md"
    assert page.read_text(encoding="utf-8") == reference.page(), reference.__doc__
