"""The error bars as a user meets them."""

import numpy as np
import pytest
import xarray as xr

import ddmix
from ddmix import Layered, Scheme, uncertainty
from ddmix.errors import InputWarning

# Layers, fingers, fingers too weak for large1994, doubly stable, unstable, and land.
A = 1e-6 * np.array([-1, 1.5, 3, 1, -1, np.nan])
B = 1e-6 * np.array([-3, 1, 1, -1, 1, 1])


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_each_regime_has_its_own_factors(dtype):
    a, b, closures = A.astype(dtype), B.astype(dtype), ("kelley1990", "merryfield1999")
    kT, kS, *bounds = ddmix.diffusivities(a, b, *closures, uncertainty=True)
    np.testing.assert_array_equal((kT, kS), ddmix.diffusivities(a, b, *closures))
    layers, fingers = uncertainty.factors(Scheme(*closures)).values()
    for i, bound in enumerate(bounds):
        first, second = (both[i // 2][i % 2] for both in (layers, fingers))
        expected = (kT, kS)[i // 2] * [first, second, second, 0, 0, np.nan]
        np.testing.assert_allclose(bound, expected, rtol=1e-6)
        assert bound.dtype == dtype
    assert all(low <= 1 <= high and low < high for low, high in (*layers[:2], *fingers[:2]))


def test_a_zero_in_its_own_regime_has_no_range():
    assert np.isnan(ddmix.diffusivities(-1e-6, -30e-6, uncertainty=True)[2:]).all()


def test_known_layers_narrow_the_range():
    known, unknown = (
        uncertainty.factors(Scheme(closure))["diffusive"].kT
        for closure in (Layered("dns_fit", [2.0, 3.0], "dns_fit"), "dns_fit")
    )
    assert unknown[0] < known[0] < 1 < known[1] < unknown[1]


@pytest.mark.parametrize(
    "closure",
    [
        "kelley1990(C0=0.004)",
        Layered("kelley1990(C0=0.004)", 2.0),
        Layered("kelley1990", 2.0, exponent=0.25),
        Layered("kelley1990", 2.0, 0.1),
        Layered("kelley1990", "fernando1989"),
    ],
)
def test_what_was_not_scored_has_no_range_and_says_so(closure):
    with pytest.warns(InputWarning, match="no range: .* scored"):
        kT, _, low, *_ = ddmix.diffusivities(A, B, closure, "merryfield1999", uncertainty=True)
    assert kT[0] > 0
    assert np.isnan(low[0])
    assert 0 < low[1] <= kT[1]


def test_a_users_closure_does_not_inherit_the_range_of_its_namesake():
    @ddmix.fingering_closure()
    def merryfield1999(r):
        return 1e-5 / r, 1e-5 / r

    assert uncertainty.factors(Scheme(fingering=merryfield1999))["fingering"][:2] == (None, None)


def test_labelled_arrays_are_paired_by_their_labels():
    a, b = (xr.DataArray(x, {"z": np.arange(6)}) for x in (A, B))
    options = {"fingering": "merryfield1999", "uncertainty": True}
    expected = ddmix.diffusivities(A, B, **options)
    np.testing.assert_array_equal(ddmix.diffusivities(a, b[::-1], **options), expected)
    found = ddmix.xarray.diffusivities(a.chunk(z=2), b[::-1], **options)
    assert [x.name for x in found] == ["kT", "kS", "kT_low", "kT_high", "kS_low", "kS_high"]
    np.testing.assert_array_equal(found, expected)


def test_a_labelled_profile_has_the_bars_of_a_plain_one():
    water = [34.3, 34.4, 34.5, 34.6], [-0.5, -0.1, 0.3, 0.2], [200.0, 220, 240, 260]
    expected = ddmix.diffusivities_from_CT(*water, uncertainty=True)
    labelled = (xr.DataArray(x, dims="level").chunk() for x in water)
    found = ddmix.xarray.diffusivities_from_CT(*labelled, uncertainty=True)
    assert [x.name for x in found[2:]] == ["kT_low", "kT_high", "kS_low", "kS_high", "p_mid"]
    np.testing.assert_array_equal(found, expected)


def test_jax_has_the_same_bars_and_their_slopes_are_finite():
    jax = pytest.importorskip("jax")

    def bars(a):
        return jax.numpy.stack(ddmix.jax.diffusivities(a, B, uncertainty=True))

    expected = ddmix.diffusivities(A, B, uncertainty=True)
    np.testing.assert_allclose(jax.jit(bars)(A), expected, rtol=1e-5)
    assert np.isfinite(jax.grad(lambda a: jax.numpy.nansum(bars(a)))(A)).all()
