"""Gradients, regimes, fluxes and the diffusion step, against analytic answers."""

import warnings

import gsw
import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ddmix
from ddmix import InputError, InputWarning, Scheme, column, parallel

Z = -np.array([0.0, 10, 25, 60, 150, 400])


@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1)])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_gradients_on_uneven_levels(order, dtype):
    z = Z[order]
    dTdz, dSdz = column.gradients((1e-4 * z**2).astype(dtype), (34 - 0.01 * z).astype(dtype), z)
    assert dTdz.dtype == dtype
    np.testing.assert_allclose(dTdz, 1e-4 * (z[1:] + z[:-1]), rtol=1e-6)
    np.testing.assert_allclose(dSdz, -0.01, rtol=1e-4)


def test_land_and_gaps_have_no_gradient():
    T, S, z = np.tile(Z, (4, 1)), np.tile(Z, (4, 1)), np.tile(Z, (4, 1))
    T[0, 3:], S[1, 1], z[2, 0] = np.nan, np.nan, np.nan
    x = np.nan
    expected = [[1, 1, x, x, x], [x, x, 1, 1, x], [x, 1, 1, 1, x], [1, 1, 1, 1, x]]
    for gradient in column.gradients(T, S, z, max_gap=100):
        np.testing.assert_array_equal(gradient, expected)
    assert column.gradients([[1.0]], [[35.0]], [0.0])[0].shape == (1, 0)


@pytest.mark.parametrize("sign", [1, -1])
def test_outer_scale_sees_through_a_staircase(sign):
    z = sign * np.arange(0, 40, 0.25)
    steps = np.floor(z / 2.5) * 2.5
    dTdz, dSdz = column.gradients(-0.01 * steps, 34 - 0.003 * steps, z)
    np.testing.assert_allclose(dTdz, -0.01, rtol=1e-10)
    np.testing.assert_allclose(dSdz, -0.003, rtol=1e-10)
    assert np.median(column.gradients(steps, 34.0, z, outer_scale=0)[0]) == 0


def test_window_is_centred_and_stays_within_its_stretch():
    z = -np.arange(0, 30, 0.5)
    T = z**2
    T[40], T[41:] = np.nan, T[41:] + 1000
    centre = (z[1:] + z[:-1]) / 2
    expected = 2 * np.where(centre > -20, centre.clip(-17, -2.5), centre.clip(-27, -23))
    expected[39:41] = np.nan
    np.testing.assert_allclose(column.gradients(T, T, z)[0], expected)
    np.testing.assert_allclose(column.gradients([0, 1, 4], 35, [0, 1, 2])[0], [2, 2])


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("spacing", [1.0, 10.0])
def test_rounding_noise_makes_no_regime(dtype, spacing):
    noise = 1 + np.finfo(dtype).eps * np.random.default_rng(0).integers(-1, 2, (2, 200))
    T, S = (np.array([[12.3], [34.7]]) * noise).astype(dtype)
    assert np.ptp(S) > 0
    assert not np.any(column.gradients(T, S, -spacing * np.arange(200)))


@pytest.mark.parametrize("z", [[0, -10, -5], [0, -10, -10]])
def test_unsorted_levels_are_refused(z):
    with pytest.raises(InputError, match="Sort it"):
        column.gradients([1, 2, 3], [1, 2, 3], z)


def test_regimes():
    a = [1, 0, 1, -1, 2, 0, 1, -2, -1, np.nan]
    b = [-1, -1, 0, -2, 1, 0, 1, -1, 1, 1]
    assert list(column.regime(a, b)) == [0, 0, 0, 1, 2, 3, 3, 3, 3, -1]


def test_mixing_of_cold_fresh_water_over_warm_salty_water():
    dTdz, dSdz, alpha, beta = -0.02, -0.0025, 5e-5, 8e-4  # R = 2
    result = column.mixing(Scheme("kelley1988"), dTdz, dSdz, alpha, beta)
    kT = 1.5e-6 * 8.7 * 2**-1.1
    q = 9.81 * 1e-6 * kT
    expected = {
        "kT": kT,
        "kS": kT * 0.15 / 2,
        "regime": 1,
        "R_rho": 2,
        "turner_angle": -np.degrees(np.arctan(3)),
        "N2": 9.81e-6,
        "heat_flux": 1025 * 3991.86795711963 * kT * 0.02,
        "salt_flux": 1.025 * kT * 0.075 * 0.0025,
        "buoyancy_flux": 0.85 * q,
        "layer_thickness": 12.78 * (q**3 / (1.4e-7 * 9.81e-6**4)) ** 0.25,
        "extrapolated": 0,
    }
    assert {name: float(x) for name, x in result.items()} == pytest.approx(expected, 1e-10, 0)


def test_negative_alpha_turns_warm_over_cold_into_diffusive_convection():
    result = column.mixing(Scheme(), [0.02, -0.02], -0.0025, -5e-5, 8e-4)
    assert list(result["regime"]) == [1, 0]
    assert result["kT"][0] > 0 > result["heat_flux"][0]


def test_thickness_and_extrapolation_follow_the_density_ratio():
    R = np.array([0.5, 1.1, 1.5, 12, 13, -1, np.nan])
    result = column.mixing(Scheme(), -1.0, -R, 1e-6, 1e-6)
    assert list(result["extrapolated"]) == [0, 1, 0, 1, 1, 0, 0]
    assert list(np.isfinite(result["layer_thickness"])) == [0, 1, 1, 1, 0, 0, 0]


@pytest.mark.parametrize(
    ("fingering", "expected"), [("radko2012", [1, 0, 0, 1, 0]), ("large1994", [0, 0, 0, 0, 0])]
)
def test_fingers_are_extrapolated_beyond_a_range_that_their_closure_has(fingering, expected):
    r = np.array([1.1, 1.25, 1.9, 3, 0.5])
    result = column.mixing(Scheme(fingering=fingering), r, 1.0, 1e-6, 1e-6)
    assert list(result["extrapolated"]) == expected


def test_a_cosine_decays_as_backward_euler_says():
    n, dz, k, dt = 40, 2.0, 1e-4, 86400.0
    wave = np.cos(3 * np.pi * (np.arange(n) + 0.5) / n)
    rate = 4 * k / dz**2 * np.sin(3 * np.pi / (2 * n)) ** 2
    np.testing.assert_allclose(column.diffuse(wave, k, dz, dz, dt), wave / (1 + rate * dt), 1e-11)


def test_two_unequal_cells():
    new = column.diffuse([1.0, 0.0], 1.0, [1.0, 3.0], 2.0, 3.0)  # the step shrinks 1 + 2 times
    assert new == pytest.approx([1 / 2, 1 / 6])


@given(st.integers(0, 2**32), st.floats(0, 12))
def test_diffusion_conserves_and_makes_no_extrema(seed, log_dt):
    rng = np.random.default_rng(seed)
    dz, old = 10 ** rng.uniform(-1, 2.5, (5, 20)), rng.normal(35, 1, (5, 20))
    k = 10 ** rng.uniform(-8, -3, (5, 19)) * (rng.random((5, 19)) < 0.8)
    old[0, :7], old[1, :19], k[2, 4] = np.nan, np.nan, np.nan
    new = column.diffuse(old, k, dz, (dz[:, 1:] + dz[:, :-1]) / 2, 10**log_dt)
    np.testing.assert_array_equal(np.isnan(new), np.isnan(old))
    np.testing.assert_allclose(np.nansum(new * dz, 1), np.nansum(old * dz, 1), rtol=1e-14)
    assert np.all(np.nanmax(new, 1) <= np.nanmax(old, 1) + 1e-11)
    assert np.all(np.nanmin(new, 1) >= np.nanmin(old, 1) - 1e-11)


def test_no_diffusivity_changes_no_bit():
    old = np.random.default_rng(0).normal(size=(3, 9)).astype(np.float32)
    assert column.diffuse(old, 0.0, 1.0, 1.0, 1e5).tobytes() == old.tobytes()


def test_diffusion_refuses_nonsense():
    with pytest.raises(InputError, match="not negative"):
        column.diffuse([1.0, 2.0], -1.0, 1.0, 1.0, 1.0)
    with pytest.raises(InputError, match=r"k has shape \(3,\)"):
        column.diffuse([1.0, 2.0, 3.0], [1.0, 1.0, 1.0], 1.0, 1.0, 1.0)


def test_threads_share_the_columns_without_changing_the_result():
    T, z = np.random.default_rng(0).normal(size=(20_000, 12)), -2.0 * np.arange(12)

    def step(count):
        with parallel.threads(count):
            return column.diffuse(T, np.abs(column.gradients(T, T, z)[0]), 2.0, 2.0, 10.0)

    np.testing.assert_array_equal(step(1), step(3))
    with parallel.threads(3):
        assert parallel.for_chunks(lambda *piece: piece, 7, 1e9) == [(0, 2), (2, 4), (4, 7)]


def test_a_depth_passed_as_a_height_is_noticed():
    depth = np.arange(200.0, 300.0, 10.0)
    T, S = -0.5 + 0.012 * (depth - 200), 34.2 + 0.004 * (depth - 200)
    for order in (np.s_[:], np.s_[::-1]):
        with pytest.warns(InputWarning, match="pass its negative") as caught:
            column.gradients(np.tile(T[order], (3, 1)), S[order], depth[order])
        assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        heights = column.gradients(T, S, 4000 - depth)  # above the sea floor
        np.testing.assert_allclose(heights, column.gradients(T, S, -depth))
        column.gradients(T[::-1], S[::-1], -depth)  # truly unstable


def test_mixing_takes_a_closure_for_a_scheme():
    water = -0.01, -0.003, 6e-5, 7.8e-4
    assert column.mixing("kelley1990", *water) == column.mixing(Scheme("kelley1990"), *water)
    wide = column.mixing(ddmix.Layered(thickness=[1, 2]), *water)
    np.testing.assert_allclose(wide["layer_thickness"], [1, 2])
    with pytest.raises(InputError, match="Unknown diffusive closure"):
        column.mixing(None, *water)


def test_a_compiled_model_can_call_a_scheme():
    @numba.njit
    def model(scheme, a, b, kT, kS):
        for i in range(len(a)):
            column.fill(scheme, a[i], b[i], kT[i], kS[i])

    a, b = np.random.default_rng(0).normal(0, 1e-6, (2, 50, 60))
    a[0, 0] = np.nan
    k = np.empty((2, *a.shape))
    for scheme in (Scheme(), Scheme("shaw2014(k0=1e-6)", "large1994(r_max=1.9)", k_max=1e-4)):
        model(scheme.compiled, a, b, *k)
        np.testing.assert_allclose(k, scheme.diffusivities(a, b), rtol=1e-10, atol=1e-20)
    assert len(model.signatures) == 1
    with pytest.raises(InputError, match="same length"):
        model(scheme.compiled, a, b, k[0], k[1, :, 1:].copy())
    with pytest.raises(InputError, match="negative"):
        model(Scheme("shaw2014(k0=-1e-6)").compiled, a, b, *k)


@pytest.mark.parametrize("axis", [0, 1])
def test_from_CT_is_cvmix_on_gsws_density_ratio(axis):
    p = np.linspace(100, 1000, 10)
    CT = np.array([18 - 0.012 * p + 0.1 * i * np.sin(p / 100) for i in range(10)])
    SA = np.broadcast_to(36.8 - 0.002 * p, CT.shape)
    _, r, p_mid = gsw.Turner_Rsubrho(SA, CT, p, axis=1)
    expected = 1e-4 * np.where(r > 1, np.clip(1 - (r - 1) / 1.55, 0, 1), 0) ** 3
    assert np.count_nonzero(expected) > 40
    turn = np.transpose if axis == 0 else np.asarray
    ours = ddmix.diffusivities_from_CT(turn(SA), turn(CT), p, axis=axis)
    np.testing.assert_allclose([turn(x) for x in ours], [0.7 * expected, expected, p_mid], 1e-9)
    bars = ddmix.diffusivities_from_CT(SA, CT, p, 1, fingering="merryfield1999", uncertainty=True)
    assert np.all(bars[2] <= bars[0])
    assert np.any(bars[0] < bars[3])
    with pytest.raises(InputError, match="Check axis"):
        ddmix.diffusivities_from_CT(SA, CT, np.broadcast_to(p, CT.shape), axis=0)
    with pytest.raises(InputError, match="positive downward"):
        ddmix.diffusivities_from_CT(SA, CT, -p)
