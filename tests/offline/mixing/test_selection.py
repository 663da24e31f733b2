import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ddmix
from ddmix import InputError, offline


@pytest.fixture
def months(plain):
    times = xr.date_range("2000-01-01", periods=14, freq="MS", calendar="360_day")
    warming = xr.DataArray(np.linspace(0.5, 1.2, 14), {"time": times})
    return plain.assign(temp=plain.temp * warming, salt=plain.salt + 0 * warming)


@pytest.mark.parametrize(
    ("region", "longitudes"),
    [("140,-160,0,60", [150, 195]), ("-80,20,0,60", [-75, -30, 15]), ("0,20,0,60", [15])],
)
def test_a_region_holds_the_values_and_areas_of_the_whole(plain, region, longitudes):
    part = offline.compute(plain.chunk(lon=3), region=region)
    assert part.longitude.values.tolist() == longitudes
    whole = offline.compute(plain).sel(latitude=slice(0, 60), longitude=part.longitude.values % 360)
    xr.testing.assert_allclose(part, whole.assign_coords(longitude=part.longitude), rtol=1e-9)


def test_a_region_of_a_curvilinear_grid(plain):
    lat, lon = xr.broadcast(plain.lat, plain.lon + plain.lat / 2)
    ds = plain.drop_vars(["lat", "lon"]).rename(lat="j", lon="i")
    ds = ds.assign_coords(lat=(("j", "i"), lat.values), lon=(("j", "i"), lon.values))
    whole, part = offline.compute(ds), offline.compute(ds, region=(150, -110, -30, 60))
    inside = (abs(whole.longitude - 200) <= 50) & (abs(whole.latitude - 15) <= 45)
    assert part.kT.size < whole.kT.size / 2
    xr.testing.assert_allclose(offline.census(part), offline.census(whole.where(inside)))
    assert offline.aligned(inside, part).sum() == inside.sum()


@pytest.mark.parametrize("outer_scale", [0, 400])
def test_a_depth_range_keeps_the_gradients_of_the_whole(plain, outer_scale):
    part = offline.compute(plain, depth_range=(90, 400), outer_scale=outer_scale)
    whole = offline.compute(plain, outer_scale=outer_scale)
    xr.testing.assert_allclose(part, whole.sel(depth=[90, 185, 375]), rtol=1e-10)


def test_a_depth_range_on_sloping_levels(plain, run, tmp_path):
    z = plain.depth.values[:, None, None] * np.linspace(0.5, 1, 56).reshape(7, 8)
    ds = plain.drop_vars("depth").rename(depth="s").assign_coords(depth=(("s", "lat", "lon"), z))
    whole = offline.compute(ds)
    expected = whole.kT.where((whole.depth >= 100) & (whole.depth <= 700))
    for source in (ds, ds.chunk(lat=3)):
        part = offline.compute(source, depth_range="100,700")
        assert part.kT.count() == expected.count()
        assert float(part.kT.sum()) == pytest.approx(float(expected.sum()))
    ds.to_netcdf(tmp_path / "in.nc")
    run("compute", tmp_path / "in.nc", "-o", tmp_path / "out.csv", "--depth-range", "100,700")
    assert pd.read_csv(tmp_path / "out.csv").kT.sum() == pytest.approx(float(expected.sum()))


def test_only_the_part_that_is_asked_for_is_read(months, tmp_path):
    """Every other time is damaged, and so is every level that the range does not need."""
    path, fields = tmp_path / "in.nc", months.transpose("time", ...)
    checked = {"fletcher32": True, "chunksizes": (1, 1, 7, 8)}
    fields.to_netcdf(path, encoding={"temp": checked})
    content = path.read_bytes()
    for time, level in [(5, 5), (13, 2)]:
        chunk = fields.temp.values[time, level].tobytes()
        content = content.replace(chunk, chunk[::-1])
    path.write_bytes(content)
    ds, ranges = offline.open_hydrography(path), {"depth_range": "700,800", "time_range": "2001,"}
    xr.testing.assert_equal(offline.compute(ds, **ranges), offline.compute(fields, **ranges))
    for name in ranges:
        with pytest.raises(InputError, match="cannot be read"):
            offline.compute(ds, **{name: ranges[name]}).compute()


def test_an_observed_thickness_is_cut_with_the_rest(plain):
    layered = ddmix.Layered(thickness=np.linspace(1, 4, 8 * 7 * 8).reshape(8, 7, 8))
    part = offline.compute(plain, layered, region="50,250,-50,60", depth_range="90,800")
    xr.testing.assert_equal(part, offline.compute(plain, layered).reindex_like(part))


def test_a_time_range_includes_all_of_its_last_date(months):
    assert offline.compute(months, time_range="2000-11,").sizes["time"] == 4
    assert offline.compute(months, time_range=(None, 2000)).sizes["time"] == 12


def test_only_the_variables_that_are_asked_for(plain, run, tmp_path):
    whole = offline.compute(plain)
    for names in (["kT"], ["kT", "kS"], ["N2", "gaps"], ["layer_thickness"]):
        xr.testing.assert_equal(
            offline.compute(plain.chunk(), variables=names)[names], whole[names]
        )
    plain.to_netcdf(tmp_path / "in.nc")
    printed = run("compute", tmp_path / "in.nc", "-o", tmp_path / "o.nc", "--variables", "kS,kT")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "o.nc"), whole[["kT", "kS"]])
    assert f"{int(whole.kT.count())} wet interfaces" in printed


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"region": "1,2,3"}, "W,E,S,N"),
        ({"region": "0,10,50,40"}, "W,E,S,N"),
        ({"region": "1,2,3,4"}, "span 15 to 330°E"),
        ({"depth_range": "-500,-100"}, "from 15 to 2750 m"),
        ({"depth_range": "deep,"}, "TOP,BOTTOM"),
        ({"time_range": "2000-13,"}, "FIRST,LAST"),
        ({"time_range": "1990,1999"}, "2000-01-01 to 2001-02-01"),
        ({"variables": "kt"}, "kT"),
    ],
)
def test_an_empty_or_senseless_choice_is_refused(months, choices, message):
    with pytest.raises(InputError, match=message):
        offline.compute(months, **choices)


@pytest.mark.parametrize("suffix", [".nc", ".zarr", ".csv"])
def test_means_are_of_the_results(months, run, tmp_path, suffix):
    months.to_netcdf(tmp_path / "in.nc")
    out = tmp_path / f"out{suffix}"
    run("compute", tmp_path / "in.nc", "-o", out, "--mean", "month")
    both = offline.compute(months.isel(time=[0, 12]))
    if suffix == ".csv":
        assert pd.read_csv(out).query("month == 1").kT.sum() == pytest.approx(both.kT.sum() / 2)
        return
    january = xr.load_dataset(out).sel(month=1)
    assert "regime" not in january
    np.testing.assert_allclose(january.kT, both.kT.sum("time", min_count=1) / 2)
    frequency = january.salt_fingering_frequency
    np.testing.assert_array_equal(frequency.fillna(0), (both.regime == 2).mean("time"))
    assert (frequency == 0.5).any()
    ours, expected = offline.census(january), offline.census(both).mean("time")
    for name in ("volume", "mean_kT", "net_heat_transport"):
        np.testing.assert_allclose(ours[name], expected[name])
