"""Labelled arrays are paired by their labels, in the NumPy functions and in ddmix.xarray."""

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ddmix
from ddmix import InputError, InputWarning, Layered, Scheme, column, layering, offline
from ddmix.labels import find_labels

RNG = np.random.default_rng(0)
COORDS = {"x": [10.0, 20.0, 30.0, 40.0], "z": [-5.0, -15.0, -25.0, -35.0]}


def field(low, high):
    return xr.DataArray(RNG.uniform(low, high, (4, 4)), COORDS)


def scrambled(x):
    return x.T.isel(z=[2, 0, 3, 1])


A, B = field(-2e-6, -1e-6), field(-9e-6, -3e-6)
CALLS = {
    "diffusivities": (ddmix.diffusivities, A, B),
    "Scheme": (Scheme().diffusivities, A, B),
    "thickness": (lambda a, H: ddmix.diffusivities(a, -9e-6, Layered(thickness=H)), A, field(1, 4)),
    "alpha": (
        lambda a, x: ddmix.diffusivities(
            a, -9e-6, Layered(thickness="zhou2016", heat_flux=0.2), alpha=x
        ),
        A,
        field(4e-5, 9e-5),
    ),
    "regime": (column.regime, field(-1, 1), field(-1, 1)),
    "fluxes": (lambda k, G: column.fluxes(k, k, G, G, 1e-4, 8e-4), -A, B),
    "mixing": (lambda *G: list(column.mixing(Scheme(), *G, 1.0, 1.0).values()), A, B),
    "gradients": (lambda T, S: column.gradients(T, S, COORDS["z"]), field(1, 2), field(34, 35)),
    "diffuse": (lambda T, dz: column.diffuse(T, 1e-3, dz, 10.0, 1e5), field(1, 2), field(5, 9)),
    "guard": (
        lambda a, b: layering.smooth_flux_ratio(-a, -a, a, b, np.ones(5), np.ones(4), 50.0),
        A,
        B,
    ),
    "heat_flux": (lambda *x: ddmix.heat_flux("kelley1990", *x, 6e-5), field(2, 5), field(0.1, 1)),
    "nusselt": (lambda R, Ra: ddmix.nusselt("kelley1990", R, Ra), field(2, 5), field(1e6, 1e8)),
    "layer_thickness": (lambda *x: ddmix.layer_thickness("kelley1984", *x), field(2, 5), -1e3 * A),
    "from_CT": (
        lambda *x: ddmix.diffusivities_from_CT(*x, [10, 20, 30, 40], axis=1),
        field(34, 35),
        field(1, 5),
    ),
}


@pytest.mark.parametrize("name", CALLS)
def test_every_array_function_goes_by_labels(name):
    function, first, second = CALLS[name]
    expected = function(first.values, second.values)
    for pair in (first, scrambled(second)), (first.to_pandas(), scrambled(second).to_pandas()):
        result = function(*pair)
        assert isinstance(result if hasattr(result, "shape") else result[0], np.ndarray)
        np.testing.assert_array_equal(result, expected)


def test_series_profiles_and_unnamed_frames():
    a, b = (x[0].to_series() for x in (A, B))
    np.testing.assert_array_equal(ddmix.diffusivities(a, b[::-1]), ddmix.diffusivities(A[0], B[0]))
    np.testing.assert_array_equal(
        ddmix.diffusivities(A, B[:, 0]), ddmix.diffusivities(A.values, B.values[:, :1])
    )
    stacked = ddmix.diffusivities(A.to_series(), B.T.to_series())
    np.testing.assert_array_equal(np.reshape(stacked, (2, 4, 4)), ddmix.diffusivities(A, B))
    a, b = (pd.DataFrame(x.values, *COORDS.values()) for x in (A, B))
    np.testing.assert_array_equal(ddmix.diffusivities(a, b.T), ddmix.diffusivities(A, B))


def test_staggered_names_and_bare_indexes_go_by_position():
    expected = ddmix.diffusivities(A.values, B.values)
    np.testing.assert_array_equal(ddmix.diffusivities(A, B.rename(z="zw").T), expected)
    single = B.assign_coords(z=(B.z / 3).astype("float32"))
    np.testing.assert_array_equal(ddmix.diffusivities(A.assign_coords(z=A.z / 3), single), expected)
    by_position = ddmix.diffusivities(A[0].to_series(), pd.Series(B[0].values))
    np.testing.assert_array_equal(by_position, np.array(expected)[:, 0])
    k = xr.DataArray([1e-3, 0, 0], {"z": [-10.0, -20.0, -30.0]})
    mixed = column.diffuse(A[0], k[::-1], 10.0, 10.0, 1e5)
    assert list(mixed == A[0].values) == [False, False, True, True]


def test_other_labels_are_never_paired_silently():
    with pytest.raises(InputError, match="differ in some labels along 'z'"):
        ddmix.diffusivities(A[:, 1:], B[:, :-1])
    with pytest.warns(InputWarning, match="share no label along 'x'"):
        ddmix.diffusivities(A[:2], B[2:])
    with pytest.raises(InputError, match="along 'x'"):
        ddmix.xarray.diffusivities(A[:2], B[2:])
    with pytest.raises(InputError, match="one array, not a Dataset"):
        ddmix.diffusivities(A.to_dataset(name="a"), B)
    with pytest.raises(InputError, match=r"ddmix.xarray"):
        Scheme().diffusivities(A, B, out=(A.copy(), A.copy()))


def refuse(*_, **__):
    raise AssertionError("computed")


def test_xarray_is_labelled_and_lazy():
    H = field(1, 4)
    expected = ddmix.diffusivities(A, B, Layered(thickness=H), k_max=1e-4)
    with dask.config.set(scheduler=refuse):
        lazy = ddmix.xarray.diffusivities(
            A.chunk(x=2), scrambled(B).chunk(), Layered(thickness=scrambled(H)), k_max=1e-4
        )
    for k, name, values in zip(lazy, ("kT", "kS"), expected, strict=True):
        assert (k.name, k.units, k.k_max) == (name, "m2 s-1", 1e-4)
        assert k.chunks
        xr.testing.assert_equal(k, A.copy(data=values))
    kT, _ = ddmix.xarray.diffusivities(A[0].astype("float32"), B[:, 0].astype("float32"))
    assert (kT.dims, kT.dtype) == (("z", "x"), np.float32)


def test_xarray_from_CT():
    SA, CT, p = field(34, 35).T, field(1, 5), -A.z
    expected = ddmix.diffusivities_from_CT(SA, CT, p, fingering="radko2012")
    with dask.config.set(scheduler=refuse):
        lazy = ddmix.xarray.diffusivities_from_CT(SA.chunk(z=2), CT, p, fingering="radko2012")
    for ours, values in zip(lazy, expected, strict=True):
        assert (ours.dims, list(ours.z)) == (("z", "x"), [-10, -20, -30])
        np.testing.assert_array_equal(ours, values)


def test_offline_pairs_observed_thicknesses_by_labels():
    depth = xr.DataArray(np.arange(200.0, 250, 10), dims="depth")
    wide = xr.ones_like(A.x)
    ds = xr.Dataset(
        {"temp": depth / 100 * wide, "salt": (34 + depth / 300) * wide}, {"depth": depth}
    )
    H = offline.compute(ds).kT.copy(data=RNG.uniform(1, 4, (4, 4))).reset_coords(drop=True)
    result = offline.compute(ds, Layered(thickness=H.T[::-1, ::-1]))
    np.testing.assert_allclose(result.layer_thickness, H, rtol=1e-12)


@pytest.mark.parametrize(
    ("wanted", "among", "options", "expected"),
    [
        (["b", "z"], ["a", "b", "b"], {}, [1, -1]),
        (np.float32([0.1, 0.3]), [0.3, 0.2, 0.1], {}, [2, 0]),
        ([10.00005, 10.01], [10, 20], {"tolerance": 1e-4}, [0, -1]),
        ([-0.00001, -170.0, np.nan], [0.0, 190.0], {"tolerance": 1e-4, "period": 360}, [0, 1, -1]),
        ([1.7e9 + 60, 1.7e9 + 120], [1.7e9, 1.7e9 + 60], {}, [1, -1]),  # seconds since 1970
        ([1.0], [], {}, [-1]),
    ],
)
def test_the_rule_for_matching_labels(wanted, among, options, expected):
    assert find_labels(wanted, among, **options).tolist() == expected
