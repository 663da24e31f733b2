import dask
import gsw
import numpy as np
import pytest
import xarray as xr

import ddmix
from ddmix import InputError, offline
from ddmix.offline.totals.surfaces import at_depths

KT, KS = 1e-5, 4e-5
FINGERS = {"regime": "salt_fingering"}


@ddmix.fingering_closure
def constant(r):
    return KT, KS


def four_columns(depth, CT, SA):
    ds = xr.Dataset({"CT": ("depth", CT), "SA": ("depth", SA)}, {"depth": depth})
    return ds.expand_dims(lat=[-0.5, 0.5], lon=[0.0, 1.0])


@pytest.mark.parametrize("spacing", ["even", "stretched"])
def test_the_transformation_of_an_analytic_column(spacing):
    """With constant diffusivities, water sinks through an isopycnal at σ̇ / (∂σ₀/∂depth).

    Here σ̇ = ∂σ₀/∂CT kT CT'' + ∂σ₀/∂SA kS SA'', and both tracers decay exponentially.
    """
    scale, where = 400.0, np.array([150.0, 300, 500])
    depth = 1000 * np.linspace(0, 1, 126) ** (1 if spacing == "even" else 1.2)

    def water(depth):
        return 34.5 + 1.5 * np.exp(-depth / scale), 4 + 16 * np.exp(-depth / scale)

    SA, CT = water(depth)
    result = offline.compute(four_columns(depth, CT, SA), fingering=constant, outer_scale=0)
    SA, CT = water(where)
    per_SA, per_CT, _ = gsw.rho_first_derivatives(SA, CT, 0)
    thermal, haline = per_CT * (CT - 4), per_SA * (SA - 34.5)
    sinking = (KT * thermal + KS * haline) / scale**2 / (-(thermal + haline) / scale)
    area = float(result.cell_area.sum())

    census = offline.census(result, sigma0=gsw.sigma0(SA, CT)).sel(FINGERS)
    np.testing.assert_allclose(census.transformation, area * sinking / 1e6, rtol=0.01)
    np.testing.assert_allclose(census.area, area)
    heat = -1025 * 3991.868 * KT * (CT - 4) / scale
    np.testing.assert_allclose(census.heat_transport, area * heat, rtol=0.02)


def test_uniform_fluxes_transform_no_water_although_the_density_flux_varies():
    depth = np.arange(0.0, 1001, 20)
    result = offline.compute(
        four_columns(depth, 20 - depth / 70, 36 - depth / 900), fingering=constant
    )
    census = offline.census(result, sigma0=[26, 26.5]).sel(FINGERS)
    assert abs(census.buoyancy_transport.diff("sigma0") / census.buoyancy_transport).max() > 0.01
    np.testing.assert_allclose(census.transformation, 0, atol=1e-12)


def test_an_isopycnal_on_a_level_is_crossed_once():
    depth = np.arange(0.0, 1001, 50)
    CT, SA = 20 - depth / 70, 36 - depth / 900
    result = offline.compute(four_columns(depth, CT, SA))
    census = offline.census(result, sigma0=gsw.sigma0(SA, CT)[:-1]).sel(FINGERS)
    np.testing.assert_allclose(census.heat_transport, offline.census(result).heat_transport[2])


def test_sloping_levels_and_blocks_give_the_same(plain):
    def refuse(*args, **kwargs):
        raise AssertionError("the census must be lazy")

    depth = np.broadcast_to(plain.depth.values[:, None, None], plain.temp.shape)
    ds = plain.drop_vars("depth").rename(depth="s")
    ds = ds.assign_coords(depth=(("s", "lat", "lon"), depth * (1 + 1e-9 * np.arange(8))))
    result = offline.compute(ds.chunk(lat=3), uncertainty=True)
    with dask.config.set(scheduler=refuse):
        lazy = offline.census(result, sigma0=[26, 26.5, 27])
    level = offline.census(offline.compute(plain, uncertainty=True), sigma0=[26, 26.5, 27])
    assert "interface" in result.dims
    xr.testing.assert_allclose(lazy, level, atol=0)


def test_a_result_is_cut_at_true_depths(plain):
    result = offline.compute(plain)
    cut = at_depths(result.chunk(latitude=3), [30, 700, 6000])
    for name in ("regime", "layer_thickness"):
        np.testing.assert_array_equal(cut[name][:2], result[name].sel(depth=[42.5, 750]))
        assert cut[name][2].count() == 0


def test_a_mean_and_casts_have_no_transports_through_isopycnals(plain):
    mean = offline.mean(offline.compute(plain.expand_dims(time=[0, 1])))
    with pytest.raises(InputError, match="take the mean afterwards"):
        offline.census(mean, sigma0=[27])
    with pytest.raises(InputError, match=r"offline\.binned"):
        offline.census(offline.compute(plain.isel(lon=2)), sigma0=[27])
