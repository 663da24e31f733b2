"""The weight, the control run and the energy, by the manual's own code."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from veros import veros_routine

from ddmix import InputError

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page, language="python"):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.S)


IMPORTS, REGION, CALM, RICHARDSON, TO_TKE = blocks("veros-experiments.md")
WIND = "vs.forc_tke_surface = 1e-6 * vs.maskW[..., -1]\n"


def execute(code, state):
    exec(IMPORTS + code, {"state": state, "vs": state.variables, "settings": state.settings})


def with_code(basin, method, code):
    """The basin, with this code at the end of one of its methods."""

    @veros_routine
    def extended(self, state):
        getattr(super(setup, self), method)(state)
        execute(code, state)

    setup = type("Extended", (basin.Basin,), {method: extended})
    return setup


def interfaces(model):
    vs = model.state.variables
    inside = np.zeros(vs.maskW.shape, bool)
    inside[2:-2, 2:-2, :-1] = vs.maskW[2:-2, 2:-2, :-1]
    return inside


def assert_weighted_by(model, weight, **settings):
    """After one step, kT and kS are those of a run with no weight, times this one."""
    plain = type(model).__base__(**settings).advance(1)
    for name, field in model.fields("ddmix_kT", "ddmix_kS").items():
        expected = weight * plain.state.variables.get(name)
        assert_allclose(field[interfaces(model)], expected[interfaces(model)], 1e-14)


@pytest.mark.parametrize("preset", [None, "recommended"])
def test_the_weight_multiplies_the_capped_and_guarded_diffusivities(basin, preset):
    settings = {"ddmix_preset": preset, "ddmix_k_max": 2e-5}
    model = with_code(basin, "set_initial_conditions", "vs.ddmix_weight = 3 * vs.ddmix_weight")
    assert_weighted_by(model(**settings).advance(1), 3, **settings)


def test_a_region(basin):
    shifted = {"y_origin": -2e5}  # The basin is in metres, and this puts half of it below 65.
    model = with_code(basin, "set_initial_conditions", REGION)(**shifted).advance(1)
    vs = model.state.variables
    north = vs.yt > 65
    assert_weighted_by(model, north[:, None], **shifted)
    assert vs.ddmix_dtemp[:, north].any()
    assert vs.ddmix_is_diffusive[:, ~north].any()
    assert not vs.ddmix_dtemp[:, ~north].any()


def test_only_calm_water(basin):
    model = with_code(basin, "set_forcing", WIND + CALM)
    vs = model(enable_tke=True).advance(10).state.variables
    favoured = (vs.ddmix_is_diffusive == 1) & (vs.ddmix_R_rho < 10)
    turbulent = vs.kappaH >= 1e-4
    assert (favoured & turbulent).any()
    assert (favoured & ~turbulent).any()
    assert_array_equal(vs.ddmix_kT[favoured] == 0, turbulent[favoured])


def test_the_richardson_number(basin):
    shear = "vs.u = update(vs.u, at[...], 3e-3 * vs.zt[:, None])\n"
    shear += "vs.v = update(vs.v, at[...], 4e-3 * vs.zt[:, None])\n"
    model = with_code(basin, "set_forcing", shear + RICHARDSON)()
    vs, inside = model.state.variables, interfaces(model)
    Ri = np.maximum(vs.Nsqr[..., vs.tau], 0) / 5e-3**2
    assert 0.2 < Ri.max() < 5
    assert_allclose(vs.ddmix_weight[inside], (Ri / (1 + Ri))[inside], 1e-10)


@pytest.mark.parametrize(
    ("method", "code"),
    [
        ("set_initial_conditions", REGION),
        ("set_forcing", WIND + CALM),
        ("set_forcing", RICHARDSON),
        ("after_timestep", TO_TKE),
    ],
    ids=["region", "calm", "Richardson", "energy"],
)
def test_each_recipe_restarts_exactly(basin, method, code):
    from veros.restart import write_restart

    setup = with_code(basin, method, code)
    whole = setup(enable_tke=True).advance(10)
    write_restart(whole.state, force=True)
    resumed = setup(enable_tke=True, restart_input_filename="basin_0010.restart.h5").advance(3)
    names = "temp", "salt", "tke", "ddmix_kT"
    np.testing.assert_equal(resumed.fields(*names), whole.advance(3).fields(*names))


@pytest.mark.parametrize("method", ["set_initial_conditions", "set_forcing"])
@pytest.mark.parametrize(
    ("value", "message"),
    [("-0.1", "negative on 1 and"), ("npx.nan", "infinite on 1 of"), ("npx.inf", "infinite on 1")],
)
def test_a_bad_weight_is_refused(basin, method, value, message):
    code = f"vs.ddmix_weight = update(vs.ddmix_weight, at[3, 3, 5], {value})"
    with pytest.raises(InputError, match=f"ddmix_weight is .*{message}"):
        with_code(basin, method, code)().advance(1)


def test_the_weight_does_not_matter_outside_the_water(basin):
    model = basin.Basin()
    with model.state.variables.unlock():
        model.state.variables.ddmix_weight = np.where(interfaces(model), 1, np.nan)
    np.testing.assert_equal(model.advance(2).fields(), basin.Basin().advance(2).fields())


def test_diagnosing_gives_the_results_that_mixing_would(basin):
    diagnosed, mixed = (basin.Basin(ddmix_diagnose_only=x).advance(1) for x in (True, False))
    assert diagnosed.state.variables.ddmix_heat_flux.any()
    np.testing.assert_equal(diagnosed.fields(*basin.RESULTS), mixed.fields(*basin.RESULTS))


def test_a_control_run_gives_tke_nothing(basin):
    control = with_code(basin, "after_timestep", TO_TKE)(enable_tke=True, ddmix_diagnose_only=True)
    plain = basin.Plain(enable_tke=True)
    np.testing.assert_equal(control.advance(3).fields(), plain.advance(3).fields())


def first_step(basin, setup, **settings):
    """The model after one step, with Veros's budget of that step in W."""
    outputs = {name: {"sampling_frequency": 1800} for name in ("energy", "ddmix")}
    settings |= {"identifier": setup.__name__, "enable_tke": True}
    if setup is basin.Plain:
        del outputs["ddmix"]
    model = setup(outputs, **settings).advance(1)
    return model, 1024 * model.state.diagnostics["energy"].variables.dE_tot_m


@pytest.mark.parametrize("dt_mom", [1800.0, 600.0])
@pytest.mark.parametrize("equation", [1, 2, 3, 5])
def test_with_the_energy_given_to_tke_the_budget_closes(basin, equation, dt_mom):
    settings = {"eq_of_state_type": equation, "dt_mom": dt_mom}
    _, without = first_step(basin, basin.Plain, **settings)
    model, total = first_step(basin, with_code(basin, "after_timestep", TO_TKE), **settings)
    lacking = model.state.diagnostics["ddmix"].means()["enthalpy_tendency"]
    assert abs(lacking) > 1e3
    assert total + lacking == pytest.approx(without, abs=1e-8 * abs(lacking))


def test_with_the_energy_given_to_tke_enthalpy_and_tke_keep_their_sum(basin):
    def joules(setup):
        vs = first_step(basin, setup, eq_of_state_type=1)[0].state.variables
        per_area = vs.Hd[..., vs.tau] * vs.dzt, vs.tke[..., vs.tau] * vs.dzw
        return np.array([1024 * (vs.area_t[..., None] * x)[2:-2, 2:-2].sum() for x in per_area])

    enthalpy, tke = joules(with_code(basin, "after_timestep", TO_TKE)) - joules(basin.Plain)
    assert abs(tke) > 1e6
    assert tke == pytest.approx(-enthalpy, rel=1e-6)


def test_the_manuals_setups_and_commands(basin):
    """The snippets of veros.md complete the basin, and each of its commands' settings are valid."""
    outputs, dyed = blocks("veros.md")
    scope = {"__name__": "basin", "VerosSetup": basin.Plain, "veros_routine": veros_routine}
    exec(outputs, scope)
    Path("ours.py").write_text(
        "import ddmix\n@ddmix.diffusive_closure()\ndef mine(R):\n    return 1e-5 / R, 0.2\n"
    )
    for i, line in enumerate(blocks("veros.md", "sh")[0].splitlines()):
        words = shlex.split(line)[3:]
        settings = {x: y == "true" or y for x, y in zip(words[1::3], words[2::3], strict=True)}
        assert scope["MySetup"](identifier=i, **settings).advance(1).state.variables.ddmix_kT.any()

    exec(dyed, scope)

    class Dyed(scope["MySetup"]):
        @veros_routine
        def set_parameter(self, state):
            super(Dyed.__base__, self).set_parameter(state)
            super().set_parameter(state)

    model = Dyed()
    vs = model.state.variables
    with vs.unlock():
        vs.dye = start = vs.salt[..., vs.tau]
    model.advance(1)
    assert_allclose(vs.dye - start, 1800 * vs.ddmix_dsalt, atol=0.1 * abs(vs.dye - start).max())


def test_the_tutorial_draws_the_column(basin):
    from veros_ddmix.setups.ddmix_column.ddmix_column import DAY, ArcticColumnSetup

    for closure in ("flanagan2014", "kelley1990"):
        model = ArcticColumnSetup(
            {"identifier": closure, "ddmix_diffusive": closure, "runlen": DAY}
        )
        model.setup()
        model.step(model.state)
    exec(*blocks("veros-column.md"), scope := {})
    scope["plt"].close(scope["figure"])
    assert scope["last"].ddmix_heat_flux.max() > 0
    assert Path("column.png").exists()
