from pathlib import Path

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from ddmix import InputError, offline
from ddmix.offline.data import levitus_path

SPHERE = 4 * np.pi * 6371e3**2
RELEASED = Path(__file__).parents[2] / "released" / "files"
FINGERS = {"regime": "salt_fingering"}


def fingers(depth, **coords):
    """Colder and fresher with depth, at a density ratio near 2 everywhere."""
    ds = xr.Dataset(coords={"depth": depth, **coords})
    z = ds.depth.variable.to_base_variable()
    z = z.set_dims({**z.sizes, **ds.sizes}).copy()
    return ds.assign(CT=20 - 0.01 * z, SA=36 - 0.0017 * z)


@pytest.fixture(scope="module")
def levitus():
    return offline.compute(xr.load_dataset(levitus_path()))


@pytest.mark.parametrize("stored", ["with its geometry", "without"])
def test_levitus(levitus, stored):
    """The values are from a separate calculation with gsw and NumPy."""
    census = offline.census(levitus.reset_coords(drop=True) if "without" in stored else levitus)
    assert census.volume.sum() == pytest.approx(1.170e18, abs=0.0005e18)
    np.testing.assert_allclose(100 * census.volume_fraction[1:], [1.99, 38.97, 0.87], atol=0.005)
    np.testing.assert_allclose(
        census.heat_transport.sel(depth=250) / 1e12, [0, 12.81, -30.24, 0], atol=0.005
    )


@pytest.mark.parametrize(
    ("lat", "lon", "share"),
    [
        (np.arange(-85.0, 90, 10), np.arange(5.0, 360, 10), 1),
        (np.arange(90.0, -91, -10), np.arange(360.0, -1, -10), 1),  # poles, and a repeated column
        (np.arange(5.0, 30, 10), np.array([165.0, 175, -175, -165]), 40 / 360 / 4),
        (np.arange(5.0, 30, 10), np.array([5.0, 15, 345, 355]), 40 / 360 / 4),
    ],
)
def test_a_regular_grid_covers_its_share_of_the_sphere(lat, lon, share):
    census = offline.census(offline.compute(fingers([0.0, 30, 100], lat=lat, lon=lon)))
    assert census.volume.sel(FINGERS) == pytest.approx(100 * share * SPHERE)


def test_a_grid_about_the_pole_has_the_area_of_its_projection():
    """Lambert's azimuthal projection keeps areas."""
    x, y = np.meshgrid(*[np.arange(-20, 21) * 50e3] * 2)
    lat = 90 - 2 * np.degrees(np.arcsin(np.hypot(x, y) / (2 * 6371e3)))
    lon = np.degrees(np.arctan2(y, x))
    ds = fingers([0.0, 100], lat=(("j", "i"), lat), lon=(("j", "i"), lon))
    np.testing.assert_allclose(offline.compute(ds).cell_area, 50e3**2, rtol=1e-3)


def test_sloping_levels_are_cut_at_true_depths():
    floor = np.array([[200.0, 200], [600, 600]])
    depth = (("s", "lat", "lon"), np.linspace(0, 1, 5)[:, None, None] * floor)
    result = offline.compute(fingers(depth, lat=[-0.5, 0.5], lon=[0.0, 1]))
    census, area = offline.census(result).sel(FINGERS), float(result.cell_area[0, 0])
    assert census.volume == pytest.approx(area * floor.sum())
    np.testing.assert_allclose(census.area.sel(depth=[125, 400, 700]), [4 * area, 2 * area, 0])
    crossing = result.heat_flux[2, 0].sum() + result.heat_flux[0, 1].sum()
    assert census.heat_transport.sel(depth=125) == pytest.approx(area * float(crossing))


def test_dimensions_are_kept_and_nothing_is_computed(plain):
    def refuse(*args, **kwargs):
        raise AssertionError("the census must be lazy")

    years = pd.to_datetime(["2000", "2001"])
    ds = offline.open_hydrography(plain.expand_dims(member=2, time=years).chunk(lat=3))
    with dask.config.set(scheduler=refuse):
        result = offline.compute(ds, ["kelley1990", "large1994"])
        census, cut = offline.census(result), offline.census(result, depths=[90, 800])
    assert census.heat_transport.dims == ("closure", "member", "time", "regime", "depth")
    one = offline.compute(plain, "large1994")
    volume = (one.cell_area * one.dz).where(one.kS.notnull())
    census = census.isel(closure=1, member=1, time=1).compute()
    assert census.mean_kS == pytest.approx(float((one.kS * volume).sum() / volume.sum()))
    expected = (one.salt_flux * one.cell_area).sum(["latitude", "longitude"])
    np.testing.assert_allclose(census.net_salt_transport, expected)
    np.testing.assert_allclose(cut.net_salt_transport[1, 1, 1], expected.sel(depth=[90, 750]))


def test_a_cast_has_shares_of_its_depth_not_of_its_points():
    depth = np.r_[0:100.0:10, 100:401.0:50]
    SA = 36 + 0.0017 * abs(depth - 100)
    cast = xr.Dataset(
        {"CT": ("row", 20 - 0.01 * depth), "SA": ("row", SA), "depth": ("row", depth)}
    )
    census = offline.census(offline.compute(cast))
    np.testing.assert_allclose(census.sampled_depth, [300, 0, 100, 0])
    np.testing.assert_allclose(census.depth_fraction, [0.75, 0, 0.25, 0])


def test_without_areas_there_are_no_totals(plain):
    census = offline.census(offline.compute(plain.isel(lon=2)))
    assert not {"volume", "heat_transport"} & set(census)
    assert "area: unknown" in census.notes


def test_a_released_result_has_the_census_of_a_new_one(run, tmp_path):
    printed = run("census", RELEASED / "grid_result.nc", "-o", tmp_path / "old.nc")
    assert "dz: not stored" in printed
    old = xr.load_dataset(tmp_path / "old.nc").isel(closure=0)
    new = offline.census(offline.compute(offline.open_hydrography(RELEASED / "grid.nc")))
    np.testing.assert_allclose(old.heat_transport, new.heat_transport)
    np.testing.assert_allclose(old.volume_fraction, new.volume_fraction, atol=0.005)
    assert "share of sampled depth" in run("census", RELEASED / "cast_result.nc")
    assert "this is none" in run("census", tmp_path / "old.nc", fails=True)


@pytest.mark.parametrize(
    ("preset", "energy", "through_26_5", "through_27"),
    [
        (None, [-0.413, -1.041], [0.460, -11.46], [0.505, -16.09]),
        ("recommended", [0.170, 12.24], [0.283, -50.0], [0.264, -31.2]),
    ],
)
def test_energy_and_isopycnals_of_levitus(preset, energy, through_26_5, through_27):
    """The values, in GW and TW, are from a separate calculation with gsw and NumPy."""
    result = offline.compute(xr.load_dataset(levitus_path()), preset=preset)
    census = offline.census(result, sigma0=[26.5, 27]).isel(regime=[1, 2])
    np.testing.assert_allclose(census.energy_release / 1e9, energy, rtol=2e-3)
    np.testing.assert_allclose(
        census.heat_transport.T / 1e12, [through_26_5, through_27], rtol=2e-3
    )


def test_the_shares_that_are_extrapolated_or_guarded(plain, run, tmp_path):
    result = offline.compute(plain, k_max=1e-5)
    census = offline.census(result).sel(regime="diffusive_convection")
    volume = (result.dz * result.cell_area).where(result.regime == 1)
    heat = volume * abs(result.heat_flux)
    plain.to_netcdf(tmp_path / "in.nc")
    run("compute", tmp_path / "in.nc", "-o", tmp_path / "out.nc", "--k-max", 1e-5)
    texts = (
        result.notes,
        xr.load_dataset(tmp_path / "out.nc").notes,
        run("census", tmp_path / "out.nc"),
    )
    for name in ("extrapolated", "tapered_or_capped"):
        of_water, of_heat = (float((x * result[name]).sum() / x.sum()) for x in (volume, heat))
        assert 0 < of_heat < 1
        assert census[f"{name}_fraction"] == pytest.approx(of_water)
        assert census[f"{name}_heat_fraction"] == pytest.approx(of_heat)
        for text in texts:
            assert f"{of_heat:.0%} of the heat flux and {of_water:.0%} of the volume" in text


def test_areas_that_shrink_with_depth():
    ds = offline.open_hydrography(fingers([0.0, 100, 300], lat=[-0.5, 0.5], lon=[0.0, 1]))
    ds = ds.assign_coords(
        level_area=xr.ones_like(ds.temperature) * xr.DataArray([4e9, 2e9, 1e9], dims="level")
    )
    for result in (offline.compute(ds), offline.compute(ds.chunk(latitude=1))):
        census = offline.census(result).sel(FINGERS)
        assert census.volume == pytest.approx(4 * (50 * 4e9 + 150 * 2e9 + 100 * 1e9))
        expected = result.heat_flux.sum(["latitude", "longitude"]) * [2e9, 1e9]
        np.testing.assert_allclose(census.heat_transport, expected)


@pytest.mark.parametrize("absent", ["regime", "kT", "heat_flux", "buoyancy_flux"])
def test_a_census_uses_what_is_there_and_names_what_is_not(plain, run, tmp_path, absent):
    result = offline.compute(plain)
    whole, part = offline.census(result), offline.census(result.drop_vars(absent))
    assert f"lacking: {absent}," in part.notes
    assert set(part) < set(whole)
    for name in part:
        expected = whole[name].sum("regime") if part[name].ndim < whole[name].ndim else whole[name]
        np.testing.assert_allclose(part[name], expected, err_msg=name)
    stored = offline.write(result.drop_vars(absent), tmp_path / "part.nc")
    assert f"list {absent} in --variables" in run("census", stored)
    from_veros = result.drop_vars(absent).assign_attrs(veros_version="1.7.0")
    assert f"Add ddmix_{absent}" in offline.census(from_veros).notes


def test_a_selected_cast_has_a_census_of_its_own():
    depth = np.arange(0.0, 101, 10)
    cast = fingers(depth).assign_coords(lat=10.0, lon=-50.0)
    census = offline.census(offline.compute(cast).isel(profile=0)).sel(FINGERS)
    released = 1025 * offline.compute(cast).buoyancy_flux.sum() * 10
    assert census.energy_release_per_area == pytest.approx(float(released))


def test_a_variable_that_is_missing_in_some_water_gives_no_volume(plain):
    with pytest.raises(InputError, match="lacks regime"):
        offline.census(offline.compute(plain, variables="layer_thickness"))


def test_a_selected_depth_has_the_transport_of_the_whole(plain):
    result = offline.compute(plain)
    one, whole = offline.census(result.sel(depth=185)), offline.census(result)
    xr.testing.assert_allclose(one.heat_transport, whole.heat_transport.sel(depth=[185]))


def test_regimes_that_were_averaged_before_they_were_stored_are_refused(plain, tmp_path):
    members = xr.concat([plain, plain.assign(salt=70 - plain.salt)], "member")
    stored = offline.write(offline.compute(members), tmp_path / "members.nc")
    with xr.open_dataset(stored) as result:
        result.mean("member", keep_attrs=True).to_netcdf(tmp_path / "mean.nc")
    with pytest.raises(InputError, match="averaged"):
        offline.census(tmp_path / "mean.nc").compute()


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"depths": [-5]}, "positive down"),
        ({"sigma0": [1026.5]}, "less 1000"),
        ({"sigma0": []}, "such as 26.5"),
        ({"sigma0": [26], "depths": [5]}, "second census"),
    ],
)
def test_senseless_surfaces_are_refused(plain, choices, message):
    with pytest.raises(InputError, match=message):
        offline.census(offline.compute(plain), **choices)


def test_an_older_result_says_how_to_get_isopycnals(run):
    printed = run("census", RELEASED / "grid_result.nc", "--sigma0", 27, fails=True)
    assert "lacks sigma0, dsigma0" in printed
    assert "Run `ddmix compute` again" in printed


def test_a_users_weights_line_up(plain):
    weights = 1e9 * (plain.lon + 2 * plain.lat + 200)
    result = offline.compute(plain)
    expected = np.nansum(result.heat_flux.values * weights.values.T, axis=(1, 2))
    np.testing.assert_allclose(offline.census(result, area=weights).net_heat_transport, expected)
    part = offline.compute(plain, region=(-80, 70, 0, 90))
    part.attrs["source_dimensions"] = '{"level": "depth", "latitude": "lat", "longitude": "lon"}'
    found = offline.aligned(weights, part)
    assert (found == 1e9 * (part.longitude % 360 + 2 * part.latitude + 200)).sum() == 16
    for field, message in [(plain.temp, "between them"), (weights[:2], "every longitude")]:
        with pytest.raises(InputError, match=message):
            offline.aligned(field, part)
    with pytest.raises(InputError, match="none of the result's"):
        offline.aligned(xr.DataArray(np.ones(7), dims="y"), result)
