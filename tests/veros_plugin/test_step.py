"""The step on NumPy in float64, against formulas written out here."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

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
    assert (run.after["ddmix_heat_flux"][run.after["ddmix_regime"] == 1] >= 0).all()


def test_a_column_of_one_level_and_the_surface_have_no_interface(basin):
    run = basin.record()
    assert run.maskT[7, 3].sum() == 1
    assert (run.after["ddmix_regime"][7, 3] == -1).all()
    assert (run.after["ddmix_regime"][..., -1] == -1).all()


@pytest.mark.parametrize(
    "off", [{"enable_ddmix": False}, {"ddmix_diffusive": "none", "ddmix_fingering": "none"}]
)
def test_switched_off_is_bit_identical(basin, off):
    expected = basin.Plain(enable_tke=True).advance(10).fields()
    np.testing.assert_equal(basin.Basin(enable_tke=True, **off).advance(10).fields(), expected)


def test_acc_is_bit_identical(basin):
    """Its salinity is uniform but for rounding errors, which must make no regime."""
    from veros.setups.acc import ACCSetup

    import veros_ddmix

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
        vs.maskT = np.zeros_like(vs.maskT)
    before = model.fields()
    step.mix(model.state)
    np.testing.assert_equal(model.fields(), before)
    assert not vs.ddmix_kT.any()
