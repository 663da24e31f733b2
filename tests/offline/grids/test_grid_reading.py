import numpy as np
import pytest
import xarray as xr

from ddmix import InputError, offline
from ddmix.offline.conventions.names import role_of
from ddmix.offline.conventions.quantity import as_quantity
from ddmix.offline.hydrography import Overrides


def assert_is_the_ocean(result, ocean, atol=1e-6):
    angles = result.turner_angle.values
    expected = ocean.turner_on_isobars if "pressure" in result.coords else ocean.turner
    np.testing.assert_allclose(angles, np.broadcast_to(expected, angles.shape), atol=atol)


def test_each_product_gives_the_turner_angles_of_the_ocean_it_holds(product, ocean):
    # float32 costs 0.003°; the wrong kind of temperature or salinity would cost 0.1° to 10°.
    assert_is_the_ocean(offline.compute(offline.open_hydrography(product)), ocean, atol=0.03)


@pytest.mark.parametrize(
    "temperature", [("t", "insitu"), ("pt", "potential"), ("CT", "conservative")]
)
@pytest.mark.parametrize("salinity", [("SP", "practical"), ("SA", "absolute")])
def test_each_kind_is_converted(ocean, temperature, salinity):
    ds = xr.Dataset({"a": ocean[temperature[0]], "b": ocean[salinity[0]]})
    kinds = {"temperature_kind": temperature[1], "salinity_kind": salinity[1]}
    read = offline.open_hydrography(ds, temperature="a", salinity="b", **kinds)
    assert "_kind" not in read.attrs["notes"]
    assert_is_the_ocean(offline.compute(read), ocean)


def test_the_notes_say_what_was_understood_and_assumed(files_of):
    notes = offline.open_hydrography(files_of("en4")).attrs["notes"]
    assert "temperature: 'temperature', potential temperature, K\n" in notes
    assert "Practical Salinity (assumed; set `salinity_kind=`)" in notes
    assert "2 files joined" in notes
    assert "'t_an'" in (notes := offline.open_hydrography(files_of("woa")).attrs["notes"])
    assert "preferred to t_mn (set `temperature=`)" in notes


@pytest.mark.parametrize(
    ("name", "dates"),
    [
        ("woa", ["0000-07-01"]),
        ("en4", ["2020-01-17", "2020-02-16"]),
        ("cmip", ["1850-01-16", "1850-02-15", "1851-01-16", "1851-02-15"]),
        ("veros", ["1901-02-01"]),
    ],
)
def test_times_are_sorted_dates_that_xarray_reads_back(files_of, tmp_path, name, dates):
    path = offline.write(
        offline.compute(offline.open_hydrography(files_of(name))), tmp_path / "o.nc"
    )
    assert [str(time)[:10] for time in xr.load_dataset(path).time.values] == dates


def test_a_run_that_passes_the_year_2262_joins(plain, tmp_path):
    for year in (2300, 2200):
        time = xr.Variable("time", [15.0], {"units": f"days since {year}-01-01"})
        plain.expand_dims(time=1).assign_coords(time=time).to_netcdf(tmp_path / f"{year}.nc")
    assert list(offline.open_hydrography(tmp_path / "*.nc").time.dt.year) == [2200, 2300]


def test_the_sea_floor_of_a_tiled_grid_is_not_taken_for_its_levels(plain, ocean):
    tiled = plain.expand_dims(tile=2).drop_vars("depth").rename(depth="k")
    tiled = tiled.assign_coords(
        Z=("k", -ocean.depth.values, {"units": "m"}),
        Depth=(tiled.temp.isel(k=0) * 100).assign_attrs(units="m", standard_name="depth"),
    )
    assert_is_the_ocean(offline.compute(tiled), ocean)


def test_monthly_atlas_files_join(files_of):
    paths = files_of("woa", month=1.5) + files_of("woa", month=0.5)
    assert [time.month for time in offline.open_hydrography(paths).time.values] == [1, 2]


def test_an_atlas_whose_two_files_differ_in_date_is_paired_with_a_note(files_of):
    ds = offline.open_hydrography([files_of("woa")[0], files_of("woa", month=7.0)[1]])
    assert "paired anyway" in ds.attrs["notes"]


def test_files_for_the_same_time_are_members(plain, tmp_path):
    for i in range(3):
        (plain + i).to_netcdf(tmp_path / f"run{i}.nc")
    ds = offline.open_hydrography(str(tmp_path / "run*.nc"))
    np.testing.assert_array_equal(ds.temperature.isel(member=2), plain.temp + 2)


def test_files_that_do_not_belong_together_are_refused(files_of, plain, tmp_path):
    with pytest.raises(InputError, match=r"times differ.*4 times.*2 times"):
        offline.open_hydrography(files_of("cmip")[1:])
    plain[["temp"]].to_netcdf(tmp_path / "t.nc")
    plain[["salt"]].assign_coords(lon=plain.lon + 1).to_netcdf(tmp_path / "s.nc")
    with pytest.raises(InputError, match=r"t\.nc.*s\.nc differ, in their values of longitude"):
        offline.open_hydrography([tmp_path / "t.nc", tmp_path / "s.nc"])


@pytest.mark.parametrize(
    "change",
    [
        lambda ds: ds.transpose("lon", "depth", "lat"),
        lambda ds: ds.isel(depth=slice(None, None, -1)),
        lambda ds: ds.isel(depth=[3, 1, 0, 2, 8, 7, 6, 5, 4]),
        lambda ds: ds.assign_coords(depth=-ds.depth).rename(depth="z"),
        lambda ds: ds.assign(temp=ds.temp + 273.15),
        lambda ds: ds.assign(temp=(ds.temp * 1.8 + 32).assign_attrs(units="degF")),
        lambda ds: ds.assign_coords(lon=ds.lon - 720),
        lambda ds: ds.fillna(-999.0),
        lambda ds: ds.expand_dims(level=2, month=3),
        lambda ds: ds.assign(depth_of_floor=ds.temp[0].drop_vars("depth") * 100),
        lambda ds: (
            ds.assign_coords(z_rho=-ds.depth.broadcast_like(ds.temp))
            .drop_vars("depth")
            .rename(depth="s_rho")
            .isel(s_rho=slice(None, None, -1))
        ),
    ],
)
def test_layouts_and_units(plain, ocean, change, tmp_path):
    change(plain).to_netcdf(tmp_path / "in.nc")
    assert_is_the_ocean(offline.compute(change(plain)), ocean)
    assert_is_the_ocean(offline.compute(offline.open_hydrography(tmp_path / "in.nc")), ocean)


def test_reading_leaves_the_users_dataset_alone(plain):
    before = plain.copy(deep=True)
    offline.compute(plain)
    xr.testing.assert_identical(plain, before)


def test_a_missing_position_has_a_stated_fallback(plain, ocean):
    result = offline.compute(plain.drop_vars(["lat", "lon"]).rename(lat="y", lon="x"))
    assert "reference composition" in result.attrs["notes"]
    assert_is_the_ocean(result, ocean, atol=5)


def test_a_position_can_be_given(plain, ocean):
    column = plain.isel(lat=[2], lon=[3]).drop_vars(["lat", "lon"]).expand_dims(a=2, b=2)
    position = {"latitude": float(ocean.lat[2]), "longitude": float(ocean.lon[3])}
    result = offline.compute(offline.open_hydrography(column, **position))
    expected = ocean.turner[:, 2, 3]
    assert expected.count() > 0
    np.testing.assert_allclose(result.turner_angle.isel(a=0, b=0).squeeze(), expected, atol=1e-6)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda ds: ds.rename(salt="oxygen"), r"no salinity.*temp.*oxygen.*`salinity=`"),
        (lambda ds: ds.assign(salt=ds.salt / 1000), r"'salt' runs from 0\.03.*`salinity_units=`"),
        (
            lambda ds: ds.assign(temp=ds.temp * 100),
            r"cannot be the temperature.*`temperature_units=`",
        ),
        (lambda ds: ds.assign(temp=ds.temp.assign_attrs(units="K")), "Read in K"),
        (
            lambda ds: ds.assign(temp=ds.temp.assign_attrs(units="m/s")),
            "no unit of temperature",
        ),
        (lambda ds: ds.rename(depth="k"), r"no depth or pressure.*`depth=`"),
        (lambda ds: ds.assign_coords(depth=ds.depth * 1000), "`depth_units=`"),
        (lambda ds: ds.assign_coords(depth=ds.depth.clip(max=1000)), "repeats a level"),
        (lambda ds: ds.isel(depth=[0]), "two levels"),
        (lambda ds: ds.isel(lat=[]), "empty"),
    ],
)
def test_what_cannot_be_used_is_refused_with_the_remedy(plain, change, message):
    with pytest.raises(InputError, match=message):
        offline.compute(change(plain))


def test_points_that_are_dropped_are_counted_and_leave_no_gradient(plain):
    j, i = np.argwhere(plain.temp[-1].notnull().values)[0]
    plain.temp[2, j, i], plain.salt[6, j, i] = 99.0, np.nan
    result = offline.compute(plain)
    assert (result.impossible_points.sum(), result.unpaired_points.sum()) == (1, 1)
    assert list(np.flatnonzero(result.kT[:, j, i].isnull())) == [1, 2, 5, 6]


@pytest.mark.parametrize(
    ("name", "attrs", "role", "kind", "unit"),
    [
        ("Temp [°C]", {}, "temperature", "insitu", "degC"),
        ("Potential temperature (K)", {}, "temperature", "potential", "K"),
        ("bigthetao", {"units": "degC"}, "temperature", "conservative", "degC"),
        ("TEMP", {"long_name": "Potential Temperature"}, "temperature", "potential", "degC"),
        ("x", {"standard_name": "sea_water_absolute_salinity"}, "salinity", "absolute", "psu"),
        ("SALT", {"units": "kg/kg"}, "salinity", "absolute", "kg/kg"),
        ("pres_dbar", {}, "pressure", None, "dbar"),
        ("z_t", {"units": "centimeters"}, "depth", None, "cm"),
        ("TLAT", {"units": "degrees_north"}, "latitude", None, "degrees north"),
    ],
)
def test_names(name, attrs, role, kind, unit):
    field = as_quantity(name, attrs, role, Overrides(), "file")
    assert (role_of(name, attrs), field.kind, field.unit.name) == (role, kind, unit)


@pytest.mark.parametrize(
    ("name", "attrs"),
    [("T", {"units": "s"}), ("TEMP_QC", {}), ("air_temperature", {}), ("xt", {"units": "kg"})],
)
def test_names_of_something_else(name, attrs):
    assert role_of(name, attrs) is None
