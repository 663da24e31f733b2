"""The step on NumPy in float64, against formulas written out here."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import veros_ddmix
from ddmix import InputError

EQUATIONS_OF_STATE = [1, 2, 3, 4, 5]


@pytest.mark.parametrize("tke", [False, True])
@pytest.mark.parametrize("cyclic", [False, True])
@pytest.mark.parametrize("equation", EQUATIONS_OF_STATE)
def test_step_conserves_and_keeps_veros_consistent(basin, check_step, equation, cyclic, tke):
    check_step(basin.record(eq_of_state_type=equation, enable_cyclic_x=cyclic, enable_tke=tke))


@pytest.mark.parametrize(
    "settings",
    [
        {"enable_conserve_energy": False},
        {"enable_streamfunction": False},
        {"weighted": True},
        {"ddmix_preset": "recommended", "ddmix_guard": "density_ratio"},
        {"ddmix_diffusive": "kelley1990", "ddmix_fingering": "merryfield1999"},
    ],
    ids=str,
)
def test_step_with_other_options(basin, check_step, settings):
    check_step(basin.record(**settings))


def density_gradients(run):
    """Return a and b from differences of Veros's density, and not from its derivatives."""
    from veros.core.density import get_rho

    state = SimpleNamespace(settings=SimpleNamespace(**run.settings))
    T, S = run.before["temp"], run.before["salt"]
    mid_T, mid_S, p = (T[..., 1:] + T[..., :-1]) / 2, (S[..., 1:] + S[..., :-1]) / 2, -run.zw[:-1]
    mid_S = np.where(run.maskT[..., :-1], mid_S, 35.0)
    alpha = get_rho(state, mid_S, mid_T - 0.005, p) - get_rho(state, mid_S, mid_T + 0.005, p)
    beta = get_rho(state, mid_S + 0.005, mid_T, p) - get_rho(state, mid_S - 0.005, mid_T, p)
    return alpha / 10.24 * np.diff(T) / np.diff(run.zt), beta / 10.24 * np.diff(S) / np.diff(run.zt)


@pytest.mark.parametrize("equation", [1, 2, 3, 5])
def test_diffusivities_are_the_published_ones(basin, equation):
    run = basin.record(eq_of_state_type=equation, ddmix_outer_scale=0, ddmix_k_max=1.0)
    a, b = density_gradients(run)
    wet = run.maskT[..., :-1]
    a, b = a[wet], b[wet]
    got = {name: field[..., :-1][wet] for name, field in run.after.items() if "ddmix" in name}
    kT, kS, R = got["ddmix_kT"], got["ddmix_kS"], b / a

    regime = np.select([a <= b, a < 0, b > 0], [3, 1, 2], 0)
    assert set(regime) == {0, 1, 2, 3}
    assert_array_equal(got["ddmix_regime"], regime)
    assert_array_equal(got["ddmix_is_diffusive"], regime == 1)
    assert_array_equal(got["ddmix_is_fingering"], regime == 2)
    assert_array_equal(got["ddmix_is_unstable"], regime == 3)
    assert_allclose(got["ddmix_R_rho"], R, 1e-6)

    flanagan = (regime == 1) & (R > 1.01) & (R < 12.5)
    assert_allclose(kT[flanagan], 2.6e-6 * (1 - 1 / R[flanagan]) ** -1.67, 1e-4)
    assert_allclose(kS[flanagan], (kT * (0.52 * R + 0.53) / R)[flanagan], 1e-6)
    large = 1e-4 * np.maximum(1 - (1 / R[regime == 2] - 1) / 1.55, 0) ** 3
    assert_allclose(kS[regime == 2], large, 1e-4)
    assert_allclose(kT[regime == 2], 0.7 * large, 1e-4)
    assert not (kT + kS)[(regime == 0) | (regime == 3)].any()


@pytest.mark.parametrize(("tracer", "diffusivity"), [("temp", "ddmix_kT"), ("salt", "ddmix_kS")])
def test_each_tracer_takes_a_backward_euler_step_with_its_own_k(basin, tracer, diffusivity):
    run = basin.record()
    difference = np.diff(np.eye(run.zt.size), axis=0)
    for i, j in np.argwhere(run.maskT[..., -1]):
        conductance = run.after[diffusivity][i, j, :-1] / np.diff(run.zt)
        operator = difference.T @ np.diag(conductance) @ difference / run.dzt[:, None]
        expected = np.linalg.solve(np.eye(run.zt.size) + 1800 * operator, run.before[tracer][i, j])
        assert_allclose(run.after[tracer][i, j], expected, 1e-13)


def test_tendencies_are_the_convergence_of_the_fluxes(basin):
    run = basin.record(eq_of_state_type=1)
    kinematic = {
        "temp": run.after["ddmix_heat_flux"] / (1024 * 3991.86795711963),
        "salt": run.after["ddmix_salt_flux"] / 1.024,
    }
    for name, flux in kinematic.items():
        tendency = run.after[f"ddmix_d{name}"]
        assert_allclose(tendency, (run.after[name] - run.before[name]) / 1800, 1e-14)
        assert_allclose(tendency, -np.diff(flux, prepend=0) / run.dzt, 1e-6, 1e-16)
    buoyancy = 9.81 * (1.67e-4 * kinematic["temp"] - 0.78e-3 * kinematic["salt"])
    assert_allclose(run.after["ddmix_buoyancy_flux"], buoyancy, 1e-9, 1e-22)
    by_heat, by_salt = 9.81 * 1.67e-4 * kinematic["temp"], -9.81 * 0.78e-3 * kinematic["salt"]
    assert_allclose(run.after["ddmix_buoyancy_flux_heat"], by_heat, 1e-12)
    assert_allclose(run.after["ddmix_buoyancy_flux_salt"], by_salt, 1e-12)
    assert (run.after["ddmix_heat_flux"][run.after["ddmix_regime"] == 1] >= 0).all()


def test_a_column_of_one_level_and_the_surface_have_no_interface(basin):
    run = basin.record()
    assert run.maskT[7, 3].sum() == 1
    assert (run.after["ddmix_regime"][7, 3] == -1).all()
    assert (run.after["ddmix_regime"][..., -1] == -1).all()


@pytest.mark.parametrize(
    "off",
    [
        {"enable_ddmix": False},
        {"ddmix_diagnose_only": True},
        {"ddmix_diffusive": "none", "ddmix_fingering": "none"},
    ],
)
def test_switched_off_is_bit_identical(basin, off):
    expected = basin.Plain(enable_tke=True).advance(10).fields()
    np.testing.assert_equal(basin.Basin(enable_tke=True, **off).advance(10).fields(), expected)


def test_acc_is_bit_identical(basin):
    """Its salinity is uniform but for rounding errors, which must make no regime."""
    from veros.setups.acc import ACCSetup

    class WithPlugin(ACCSetup):
        __veros_plugins__ = (veros_ddmix,)

    states = []
    for setup, name in ((ACCSetup, "plain"), (WithPlugin, "plugin")):
        model = setup(override={"identifier": name})
        model.setup()
        for _ in range(30):
            model.step(model.state)
        states.append(model.state.variables)
    for name, expected in states[0].items():
        assert_array_equal(states[1].get(name), expected, name)
    assert (states[1].ddmix_regime == 0).any()


def test_a_rank_with_no_water_has_nothing_to_do(basin):
    from veros_ddmix import step

    model = basin.Basin(ddmix_diffusive="kelley1990")
    vs = model.state.variables
    with vs.unlock():
        vs.maskT = vs.maskW = np.zeros_like(vs.maskT)
    before = model.fields()
    step.mix(model.state)
    np.testing.assert_equal(model.fields(), before)
    assert not vs.ddmix_kT.any()


def test_a_tracer_that_starts_as_salinity_follows_it(basin):
    from veros import veros_routine

    from veros_ddmix.setups.ddmix_column.ddmix_column import ArcticColumnSetup

    class Dyed(ArcticColumnSetup):
        @veros_routine
        def after_timestep(self, state):
            self.dye = veros_ddmix.mix_tracer(state, self.dye)

    model = Dyed({"ddmix_diffusive": "kelley1990"})
    model.setup()
    vs = model.state.variables
    model.dye = start = vs.salt[..., vs.tau]
    for _ in range(30):
        model.step(model.state)
    assert abs(model.dye - start).max() > 1e-5
    assert_allclose(model.dye, vs.salt[..., vs.tau], 0, 1e-12)


def test_a_tracer_keeps_its_content_and_its_land(basin):
    state = basin.Basin().advance(1).state
    wet, dzt = state.variables.maskT, state.variables.dzt
    old = np.where(wet, np.random.default_rng(0).random(wet.shape), np.nan)
    new = veros_ddmix.mix_tracer(state, old)
    assert (new != old)[wet].any()
    assert_array_equal(np.isnan(new), ~wet)
    assert_allclose(np.nansum(new * dzt, -1), np.nansum(old * dzt, -1), 1e-14)
    for control in ({"enable_ddmix": False}, {"ddmix_diagnose_only": True}):
        assert_array_equal(
            veros_ddmix.mix_tracer(basin.Basin(**control).advance(1).state, old), old
        )
    with pytest.raises(InputError, match=r"pass tracer\[..., vs.taup1\]"):
        veros_ddmix.mix_tracer(state, state.variables.salt)


def test_what_veros_convects_is_left_to_it_on_levels_finer_than_the_outer_scale(basin):
    from veros.core.thermodynamics import calc_eq_of_state

    from veros_ddmix import step
    from veros_ddmix.setups.ddmix_column.ddmix_column import ArcticColumnSetup

    model = ArcticColumnSetup({"nz": 1200})
    model.setup()
    vs = model.state.variables
    with vs.unlock():
        vs.temp = vs.temp - 0.05 * (np.arange(1200) == 860)[:, None]  # one cold level, at 170 m
        vs.update(calc_eq_of_state(model.state, vs.taup1))
    assert np.flatnonzero(vs.Nsqr[2, 2, :, vs.taup1] < 0).tolist() == [859]
    step.mix(model.state)
    assert vs.ddmix_regime[2, 2, 858:861].tolist() == [1, 3, 1]
    for name in ("kT", "kS", "heat_flux"):
        assert (vs.get(f"ddmix_{name}")[2, 2, 858:861] != 0).tolist() == [True, False, True]


def test_a_step_overwrites_no_array_that_somebody_holds(basin):
    model = basin.Basin().advance(1)
    held = model.state.variables.ddmix_heat_flux[2:-2]
    expected = held.copy()
    model.advance(4)
    assert_array_equal(held, expected)


def test_blocks_and_threads_do_not_change_the_answer():
    """So many columns take several blocks. Each quarter of them takes one."""
    from ddmix import Scheme, parallel
    from veros_ddmix.mixing import BLOCK_CELLS, Levels, Water, mix_columns
    from veros_ddmix.settings import Guard

    rng, columns = np.random.default_rng(0), 3 * BLOCK_CELLS // 15 + 1
    water = Water(
        temp=rng.normal(5, 1, (columns, 15)),
        salt=rng.normal(35, 0.2, (columns, 15)),
        alpha=np.full((columns, 14), 1e-4),
        beta=np.full((columns, 14), 8e-4),
    )
    levels = Levels(2.0 * np.arange(-15, 0), np.full(15, 2.0), np.full(14, 2.0))

    def mixed(rows, threads):
        part, scheme = Water(*(field[rows] for field in water)), Scheme("kelley1990", "radko2012")
        with parallel.threads(threads):
            new = mix_columns(scheme, Guard(), levels, part, dt=3600, density=1025)
        return np.array([new.temp, new.salt, *new.results.values()])

    quarters = [mixed(rows, 1) for rows in np.array_split(np.arange(columns), 4)]
    assert_array_equal(mixed(slice(None), 2), np.concatenate(quarters, axis=1))
