import re
from dataclasses import fields
from pathlib import Path

import pytest

import ddmix
from veros_ddmix import reference
from veros_ddmix.settings import SETTINGS, scheme_of

LAYERED = {"ddmix_diffusive": "layered"}
THICK = {**LAYERED, "ddmix_thickness": 3.0}
ZHOU = {**LAYERED, "ddmix_thickness": "zhou2016", "ddmix_heat_flux": "kelley1990"}
# (setting, a new value, the other settings under which it matters)
CHANGES = [
    ("enable_ddmix", False, {}),
    ("ddmix_diffusive", "kelley1990", {}),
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
    assert parameters <= set(SETTINGS) == {name for name, _, _ in CHANGES}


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
        ({"enable_ddmix": "false"}, "True or False"),
        ({"enable_ddmix": False, "ddmix_nu": 0}, "nu must be a positive number"),
    ],
    ids=str,
)
def test_a_bad_setting_fails_at_setup(basin, settings, message):
    with pytest.raises(ddmix.InputError, match=re.escape(message)):
        basin.Basin(**settings)


def test_the_reference_page_is_current(basin):
    page = Path(__file__).parents[2] / "docs" / "veros-reference.md"
    assert page.read_text(encoding="utf-8") == reference.page(), reference.__doc__
