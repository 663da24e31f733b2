"""The range of kT and kS, as a user meets it."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import ddmix
from ddmix import Layered, Scheme, uncertainty

# Layers, fingers, fingers too weak for large1994, doubly stable, unstable, and land.
A = 1e-6 * np.array([-1, 1.5, 3, 1, -1, np.nan])
B = 1e-6 * np.array([-3, 1, 1, -1, 1, 1])
KAPPA_T = 1.4e-7


def fingers(r, *closures, **parameters):
    """kT, kS and the four ends at these density ratios."""
    return ddmix.diffusivities(1e-6 * np.array(r), 1e-6, *closures, uncertainty=True, **parameters)


def layers(R, *closures, **parameters):
    a, b = -1e-6, -1e-6 * np.array(R)
    return ddmix.diffusivities(a, b, *closures, uncertainty=True, **parameters)


def test_the_fingers_range_runs_from_a_tenth_of_traxlers_flux_to_all_of_it():
    r = np.array([1.2, 1.5, 2, 4, 7])
    kT = KAPPA_T * np.array([153, 73.2, 37.6, 13.3, 5.48])
    kS = KAPPA_T * r * np.array([242, 126, 70.3, 27.4, 12.1])
    strong = "merryfield1999(kS_max=1e-3, r_half=100)"
    *_, kT_low, _, kS_low, _ = fingers(r, "none", strong)
    np.testing.assert_allclose([kT_low, kS_low], [kT / 10, kS / 10], rtol=0.06)
    *_, kT_high, _, kS_high = fingers(r[2:], "none", "none")
    np.testing.assert_allclose([kT_high, kS_high], [kT[2:], kS[2:]], rtol=0.06)


def test_the_high_end_rises_to_the_measured_staircases():
    *_, kT, _, kS = fingers([1 + 1e-12, 1.1, 1.28, 1.44, 1.6], "none", "none")
    np.testing.assert_allclose(kT, [3e-4, 3e-4, 3e-4, np.sqrt(3e-4 * 4.5e-5), 4.5e-5])
    np.testing.assert_allclose(kS, [5.6e-4, 5.6e-4, 5.6e-4, np.sqrt(5.6e-4 * 8.5e-5), 8.5e-5])
    below, above = fingers([1.7 - 1e-9, 1.7 + 1e-9], "none", "none")[3]
    assert below == pytest.approx(above)


@pytest.mark.parametrize("tau", [0.01, 0.1, 0.7])
def test_fingers_end_where_they_become_stable(tau):
    r = np.array([0.99, 1.001, 1e9]) / tau
    high = fingers(r, "none", "none", kappa_S=tau * KAPPA_T)[3]
    assert high[0] > 0
    assert high[1:].tolist() == [0, 0]


def test_the_diffusive_range_is_kelleys_closure_on_thin_and_on_thick_layers():
    R = [1.01, 2.2, 6, 18, 30]
    kT, kS, *ends = layers(R, "kelley1990")
    np.testing.assert_allclose(ends, [kT / 5.1, 4 * kT, kS / 5.1, 4 * kS], rtol=1e-6)
    assert ends[0][1] == pytest.approx(1.13e-6, rel=0.01)  # Powell Lake
    np.testing.assert_allclose(layers(R, "lefler2012")[2], ends[0], rtol=1e-6)


def test_the_cap_and_the_taper_of_a_scheme_do_not_narrow_the_range():
    R = [1.1, 5, 18]
    guarded = layers(R, "kelley1990", k_max=1e-6, taper_start=2, taper_end=4)
    np.testing.assert_allclose(guarded[3], layers(R, "kelley1990")[3])
    np.testing.assert_array_equal(guarded[2], guarded[0])


def test_unwidened_the_range_is_the_same_for_every_closure():
    default, off = (
        uncertainty.bounds(scheme, A, B, *scheme.diffusivities(A, B), widened=False)
        for scheme in (Scheme(), Scheme("none", "none"))
    )
    np.testing.assert_array_equal(default, off)


@ddmix.fingering_closure()
def own_fingers(r):
    return 1e-5 / r, 1e-5 / r


SCHEMES = [
    Scheme(),
    Scheme("none", "none"),
    Scheme("kelley1990(C0=0.04)", own_fingers),
    Scheme(Layered("kelley1990", 2.0, 0.1)),
    Scheme(Layered("kelley1990", 2.0, exponent=0.25)),
]
GRADIENTS = st.floats(-1e-2, 1e-2) | st.sampled_from([np.nan, np.inf, -np.inf])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("scheme", SCHEMES, ids=lambda scheme: scheme.label)
@given(st.lists(st.tuples(GRADIENTS, GRADIENTS), max_size=20))
def test_every_closure_lies_within_its_range(scheme, cells):
    a, b = np.r_[np.reshape(cells, (-1, 2)), np.c_[A, B]].T
    kT, kS, *ends = scheme.diffusivities(a, b, uncertainty=True)
    known, mixes = np.isfinite(kT), ((b < a) & (a < 0)) | ((a > b) & (b > 0))
    for k, low, high in ((kT, *ends[:2]), (kS, *ends[2:])):
        np.testing.assert_array_equal(np.isfinite([low, high]), [known, known])
        assert ((low >= 0) & (low <= k) & (k <= high))[known].all()
        assert not high[known & ~mixes].any()
        assert (low < high)[-6:-3].all()


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_range_keeps_the_precision_and_the_shape(dtype):
    a, b = A.astype(dtype), B.astype(dtype)
    found = ddmix.diffusivities(a.reshape(3, 2).T, b.reshape(3, 2).T, uncertainty=True)
    assert {(x.dtype, x.shape) for x in found} == {(np.dtype(dtype), (2, 3))}
    expected = ddmix.diffusivities(A, B, uncertainty=True)
    np.testing.assert_allclose([x.T.ravel() for x in found], expected, rtol=1e-5)
    assert all(isinstance(x, dtype) for x in ddmix.diffusivities(a[0], b[0], uncertainty=True))


def test_observed_layers_keep_their_flux_laws_factors():
    closure = Layered("dns_fit", [2.0, 30.0, np.nan], "dns_fit")
    kT, kS, *ends = layers([3, 3, 3], closure)
    np.testing.assert_allclose(ends, [0.83 * kT, 1.5 * kT, 0.76 * kS, 1.3 * kS])
    found = uncertainty.factors(Scheme(closure))
    assert found["diffusive"] == ((0.83, 1.5), (0.76, 1.3), "")
    assert found["fingering"] == uncertainty.factors(Scheme())["fingering"]
    assert "kT times 0.83 and kS times 0.76" in uncertainty.describe(Scheme(closure))["low"]


def test_another_flux_ratio_only_widens_the_range_of_salt():
    _, kS, *ends = layers(3, Layered("kelley1990", 2.0, 0.001))
    expected = layers(3, Layered("kelley1990", 2.0))[2:]
    np.testing.assert_allclose(ends, [*expected[:2], kS, expected[3]])


def test_factors_are_the_range_over_the_closure_at_one_density_ratio():
    scheme = Scheme.preset("recommended")
    found = uncertainty.factors(scheme, R=1.5, r=1.3)
    for regime, values in (("diffusive", layers(1.5, scheme)), ("fingering", fingers(1.3, scheme))):
        kT, kS, *ends = values
        np.testing.assert_allclose(np.ravel(found[regime][:2]), np.divide(ends, [kT, kT, kS, kS]))
    with pytest.raises(ddmix.InputError, match="above 1"):
        uncertainty.factors(scheme, r=0.5)


@pytest.mark.parametrize("closure", ["none", Layered(thickness="zhou2016", heat_flux=0.1)])
def test_where_the_range_is_no_multiple_factors_says_why(closure):
    kT, kS, reason = uncertainty.factors(Scheme(closure))["diffusive"]
    assert (kT, kS) == (None, None)
    assert "see bounds" in reason


def test_labelled_arrays_are_paired_by_their_labels():
    a, b = (xr.DataArray(x, {"z": np.arange(6)}) for x in (A, B))
    expected = ddmix.diffusivities(A, B, uncertainty=True)
    np.testing.assert_array_equal(ddmix.diffusivities(a, b[::-1], uncertainty=True), expected)
    found = ddmix.xarray.diffusivities(a.chunk(z=2), b[::-1], uncertainty=True)
    assert [x.name for x in found] == ["kT", "kS", "kT_low", "kT_high", "kS_low", "kS_high"]
    np.testing.assert_array_equal(found, expected)


def test_a_labelled_profile_has_the_range_of_a_plain_one():
    water = [34.3, 34.4, 34.5, 34.6], [-0.5, -0.1, 0.3, 0.2], [200.0, 220, 240, 260]
    expected = ddmix.diffusivities_from_CT(*water, uncertainty=True)
    labelled = (xr.DataArray(x, dims="level").chunk() for x in water)
    found = ddmix.xarray.diffusivities_from_CT(*labelled, uncertainty=True)
    assert [x.name for x in found[2:]] == ["kT_low", "kT_high", "kS_low", "kS_high", "p_mid"]
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("scheme", [SCHEMES[0], SCHEMES[3]], ids=["default", "observed layers"])
def test_jax_has_the_same_range_and_its_slopes_are_finite(scheme):
    jax = pytest.importorskip("jax")
    a, b = np.r_[A, 2e-4, -1e-6, 1e-6, 0, np.inf], np.r_[B, 1e-6, -4e-5, 1e-30, 0, 1]

    def ends(a):
        return jax.numpy.stack(ddmix.jax.diffusivities(a, b, scheme, uncertainty=True))

    expected = ddmix.diffusivities(a, b, scheme, uncertainty=True)
    np.testing.assert_allclose(jax.jit(ends)(a), expected, rtol=1e-5)
    assert np.isfinite(jax.jit(jax.grad(lambda a: jax.numpy.nansum(ends(a))))(a)).all()
