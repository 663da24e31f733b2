import dask
import numpy as np
import pytest
import xarray as xr

from ddmix import InputError, column, offline


@pytest.fixture
def sloping(plain):
    depth = plain.depth.values[:, None, None] * np.linspace(0.5, 1, 56).reshape(7, 8)
    ds = plain.drop_vars("depth").rename(depth="s")
    return ds.assign_coords(depth=(("s", "lat", "lon"), depth))


@pytest.fixture
def cast_with_a_gap():
    depth = np.r_[0:100.0:10, 400:500.0:10]
    CT = 0.01 * depth + 0.02 * np.sin(depth / 20)
    return xr.Dataset(
        {"CT": ("row", CT), "SA": ("row", 34 + 0.004 * depth), "depth": ("row", depth)}
    )


@pytest.mark.parametrize("source", ["plain", "sloping", "cast_with_a_gap"])
def test_a_columns_content_does_not_change(source, request):
    rates = offline.tendencies(offline.compute(request.getfixturevalue(source)))
    vertical = "level" if "level" in rates.dims else "depth"
    for rate in (rates.dCT_dt, rates.dSA_dt):
        gains = rate * rates.dz
        assert abs(gains).sum() > 0
        assert (abs(gains.sum(vertical)) <= 1e-12 * abs(gains).sum(vertical)).all()


def test_one_short_step_of_the_column_model_gives_the_same(plain, ocean):
    result = offline.compute(plain).transpose(..., "depth")
    rates, seconds = offline.tendencies(result), 1000.0
    np.testing.assert_array_equal(rates.depth, ocean.depth)
    for rate, tracer, k in [
        (rates.dCT_dt, ocean.CT, result.kT),
        (rates.dSA_dt, ocean.SA, result.kS),
    ]:
        before = tracer.transpose(..., "depth").values
        after = column.diffuse(before, k.values, rates.dz.values, result.dz.values, seconds)
        np.testing.assert_allclose(rate, (after - before) / seconds, rtol=2e-3, atol=1e-16)


def test_sloping_levels_keep_their_depths(sloping):
    rates = offline.tendencies(offline.compute(sloping))
    np.testing.assert_allclose(rates.depth, sloping.depth)


def test_tendencies_are_lazy_and_can_be_stored(plain, tmp_path):
    def refuse(*args, **kwargs):
        raise AssertionError("tendencies must be lazy")

    choices = {"fingering": ["large1994", "radko2012"], "uncertainty": True}
    result = offline.compute(plain.chunk(lat=3), **choices)
    with dask.config.set(scheduler=refuse):
        lazy = offline.tendencies(result)
    stored = xr.load_dataset(offline.write(lazy, tmp_path / "rates.nc"))
    xr.testing.assert_allclose(
        stored, offline.tendencies(offline.compute(plain, **choices)), atol=0
    )


def test_the_range_takes_a_regime_to_one_end_as_a_whole(cast_with_a_gap):
    """In diffusive convection the ends are kelley1990 over 5.1 and times 4."""
    rates = offline.tendencies(offline.compute(cast_with_a_gap, "kelley1990", uncertainty=True))
    ends = np.sort([rates.dCT_dt / 5.1, rates.dCT_dt * 4], axis=0)
    np.testing.assert_allclose([rates.dCT_dt_low, rates.dCT_dt_high], ends, rtol=1e-5)


def test_what_has_no_tendencies_is_refused_or_flagged(plain):
    result = offline.compute(plain)
    for other, message in [
        (result[["kT", "regime"]], "lacks heat_flux, salt_flux.*variables="),
        (result.isel(depth=[0, 2, 3]), "left out"),
        (offline.binned(result, depth=[0, 100, 200]), "in bins"),
        (offline.census(result), "this is none"),
        (plain, "this is none"),
    ]:
        with pytest.raises(InputError, match=message):
            offline.tendencies(other)
    assert "lacking: salt_flux" in offline.tendencies(result[["heat_flux"]]).notes
    assert "some of the depths" not in offline.tendencies(result).notes
    for part in (offline.compute(plain, depth_range=(90, 800)), result.sel(depth=slice(90, 800))):
        assert "some of the depths" in offline.tendencies(part).notes
        assert "some of the depths" in offline.census(part, sigma0=27).notes
