import gsw
import numpy as np
import pytest
import xarray as xr

from ddmix import InputError, offline

from . import models
from .models import AREA, DZ, FACES, FLOOR, LAT, LON, MODELS, PARTIAL, SHRUNK, WET, Z, save


def true_N2(depth):
    p = gsw.p_from_z(-depth, LAT)
    SA = gsw.SA_from_SP(models.salt(depth), p, LON, LAT)
    CT = gsw.CT_from_pt(SA, models.theta(depth))
    middle = [(x[1:] + x[:-1]) / 2 for x in (SA, CT, p)]
    dS, dT, dz = (np.diff(x, axis=0) for x in (SA, CT, depth))
    return 9.81 * (gsw.beta(*middle) * dS - gsw.alpha(*middle) * dT) / dz


def assert_holds(ds, depth):
    N2 = offline.compute(ds, outer_scale=0).N2
    np.testing.assert_allclose(N2.values.reshape(-1, *LAT.shape), true_N2(depth), rtol=1e-6)


@pytest.mark.parametrize("model", MODELS)
def test_each_model_gives_the_stratification_that_it_holds(model, tmp_path):
    datasets, depth = model()
    ds = offline.open_hydrography(save(datasets, tmp_path))
    assert ds.temperature.chunks
    assert "warning" not in ds.notes
    assert_holds(ds, depth)
    if model not in (models.hycom, models.fvcom):
        np.testing.assert_allclose(ds.cell_area.values.ravel(), AREA.ravel())


@pytest.mark.parametrize("model", [models.mpas, models.fesom, models.icon])
def test_a_mesh_is_mapped(model, tmp_path):
    result = offline.compute(offline.open_hydrography(save(model()[0], tmp_path)))
    figure = offline.plot(result, kind="map", variable="N2", depth=10)
    drawn = np.unique(figure.axes[0].images[0].get_array().compressed())
    top = result.N2.values.reshape(-1, 12)[0]
    np.testing.assert_array_equal(drawn, np.unique(top[np.isfinite(top)]))


def test_a_section_is_not_mapped(plain):
    track = plain.isel(lat=xr.DataArray(range(7), dims="s"), lon=xr.DataArray(range(7), dims="s"))
    with pytest.raises(InputError, match="covers no area"):
        offline.plot(offline.compute(track), kind="map")


S = -Z / 630
H, ETA = np.maximum(FLOOR, 100), 0.5
STRETCHED = 0.6 * np.sinh(5 * S) / np.sinh(5) + 0.4 * (np.tanh(5 * S + 2.5) / np.tanh(2.5) - 1) / 2
AT_REST = 20 * S[:, None, None] + (H - 20) * STRETCHED[:, None, None]
UPPER = 40 - 10 * np.tanh(-(H - 300) / 10)
DOUBLE = np.array([0.2, 0.5, 0.9, 1.2, 1.5, 1.9])[:, None, None]


@pytest.mark.parametrize(
    ("form", "terms", "height"),
    [
        ("sigma", {"sigma": S}, ETA + S[:, None, None] * (H + ETA)),
        ("s", {"s": S, "a": 5, "b": 0.4, "depth_c": 20}, AT_REST + ETA * (1 + S[:, None, None])),
        ("s_g1", {"s": S, "C": STRETCHED, "depth_c": 20}, AT_REST + ETA * (1 + AT_REST / H)),
        (
            "sigma_z",
            {"sigma": [-0.2, -0.7, *[np.nan] * 4], "zlev": [np.nan] * 2 + [*-Z[2:]], "depth_c": 30},
            np.r_[0.5 - 0.2 * 30.5, 0.5 - 0.7 * 30.5, -Z[2:]][:, None, None] + 0 * H,
        ),
        (
            "double_sigma",
            {"sigma": DOUBLE.ravel(), "z1": 30, "z2": 50, "a": 1, "href": 300, "k_c": 3},
            -np.concatenate([DOUBLE[:3] * UPPER, UPPER + (DOUBLE[3:] - 1) * (H - UPPER)]),
        ),
    ],
)
def test_the_formulas_of_cf(form, terms, height):
    name = "ocean_s_coordinate_g1" if form == "s_g1" else f"ocean_{form}_coordinate"
    links = " ".join(f"{term}: my_{term}" for term in [*terms, "eta", "depth"])
    ds = xr.Dataset(
        models.water(-height, ("time", "k", "y", "x"), ("thetao", "so"))
        | {f"my_{term}": (("k",) * np.ndim(x), x) for term, x in terms.items()}
        | {"my_eta": ("time", [ETA]), "my_depth": (("y", "x"), H)},
        {"k": ("k", S, {"standard_name": name, "formula_terms": links})},
    )
    depth = offline.open_hydrography(ds).depth.squeeze().transpose("level", "y", "x")
    np.testing.assert_allclose(depth, -height)


def test_roms_says_which_transform_or_is_refused():
    (data, grid), _ = models.croco()
    del data.attrs["VertCoordType"]
    with pytest.raises(InputError, match="Vtransform 1 or 2"):
        offline.open_hydrography(data, grid=grid)


def test_levels_that_were_left_out_do_not_shift_the_sum_of_thicknesses():
    (data, mesh), _ = models.nemo()
    ds = data.assign(e3t=(data.votemper.dims, models.H[None], models.M))
    assert_holds(offline.open_hydrography(ds.isel(deptht=slice(3, None))), PARTIAL[3:])
    with pytest.raises(InputError, match=r"'deptht' and the thicknesses 'e3t' disagree.*`depth="):
        offline.open_hydrography(ds.isel(deptht=[0, 2, 4]))
    with pytest.raises(InputError, match="has 3 points along 'y', not 2"):
        offline.open_hydrography(data.isel(y=[0, 1]), grid=mesh)


def test_layers_with_no_axis_that_could_be_upside_down_are_refused():
    (data,), _ = models.hycom()
    flipped = data.isel(Layer=slice(None, None, -1))
    with pytest.raises(InputError, match="`positive='up'`"):
        offline.open_hydrography(flipped)
    assert_holds(offline.open_hydrography(flipped, positive="up"), SHRUNK)


def test_the_faces_of_moving_layers_give_their_depths():
    (data,), _ = models.hycom()
    faces = (("MT", "zi", "Y", "X"), -FACES[None, :, None, None] * FLOOR / 630, models.M)
    assert_holds(offline.open_hydrography(data.drop_vars("thknss").assign(e=faces)), SHRUNK)


def test_part_of_a_run_finds_its_place_in_the_whole_grid():
    (data, grid), _ = models.mitgcm()
    ds = offline.open_hydrography(data.isel(X=[3, 2]), grid=grid)
    np.testing.assert_allclose(ds.depth, PARTIAL[..., [3, 2]])
    with pytest.raises(InputError, match="other values of 'X'"):
        offline.open_hydrography(data, grid=grid.assign_coords(X=grid.X + 0.5))
    (data, mesh), _ = models.nemo()
    with pytest.raises(InputError, match="'gphit' and 'nav_lat' differ"):
        offline.open_hydrography(data, grid=mesh.assign(gphit=mesh.gphit - 30))


def test_thicknesses_in_other_files_are_matched_by_time(tmp_path):
    first, _ = models.cmip()
    later = [ds.assign_coords(time=models.days("time", 45.0)) for ds in first[:3]]
    later[2] = later[2].assign(thkcello=later[2].thkcello.copy(data=1.1 * later[2].thkcello.data))
    ds = offline.open_hydrography(save([*later, *first], tmp_path))
    np.testing.assert_allclose(ds.depth, [SHRUNK, 1.1 * SHRUNK])


def test_the_months_of_mpas_are_joined_by_their_written_dates(tmp_path):
    (february, mesh), _ = models.mpas()
    january = february.assign(xtime_startMonthly=("Time", np.array([b"0005-01-01_00:00:00"])))
    ds = offline.open_hydrography(save([february, january, mesh], tmp_path))
    assert list(ds.time.dt.month) == [1, 2]


def test_a_file_that_gives_nothing_is_refused(tmp_path):
    (data, _), _ = models.nemo()
    currents = data[["votemper"]].rename(votemper="vozocrtx")
    with pytest.raises(
        InputError, match=r"file1.nc: found no temperature or salinity, and no grid"
    ):
        offline.open_hydrography(save([data, currents], tmp_path))


def test_a_mask_that_could_mean_either_is_settled_by_the_field_or_by_the_user():
    (data, _), _ = models.nemo()
    for land in (0, 1):
        ds = data.assign(mask=(("y", "x"), np.where(WET[0], 1 - land, land)))
        assert offline.open_hydrography(ds).temperature.count() == 11 * DZ.size
    ds["votemper"] = ds.votemper + np.arange(6)[:, None, None]
    with pytest.raises(InputError, match="`land='mask=0'`, `land='mask=1'` or `land='none'`"):
        offline.open_hydrography(ds)
    assert offline.open_hydrography(ds, land="mask=1").temperature.count() == 11 * DZ.size


def test_zeros_in_kelvin_are_land():
    (data, _), _ = models.icon()
    data["to"] = (data.to + 273.15).astype("f4").assign_attrs(units="K")
    assert offline.open_hydrography(data).temperature.count() == WET.sum()


def test_areas_from_bounds_cover_the_sphere(plain):
    lat, lon = np.linspace(-90, 90, 8), np.arange(0.0, 361, 45)
    ds = plain.assign(
        lat_bnds=(("lat", "nv"), np.c_[lat[:-1], lat[1:]]),
        lon_bnds=(("lon", "nv"), np.c_[lon[:-1], lon[1:] % 360]),
    )
    ds.lat.attrs["bounds"], ds.lon.attrs["bounds"] = "lat_bnds", "lon_bnds"
    sphere = 4 * np.pi * 6.371e6**2
    assert offline.open_hydrography(ds).cell_area.sum() == pytest.approx(sphere)
    (data, _), _ = models.icon()
    octant = {"clat": [0.0, 0, 90], "clon": [0.0, 90, 0]}
    for name, units in (("clat", models.NORTH), ("clon", models.EAST)):
        data[name] = ("ncells", np.full(12, 30.0), units | {"bounds": f"{name}_bnds"})
        data[f"{name}_bnds"] = (("ncells", "nv"), np.tile(octant[name], (12, 1)))
    np.testing.assert_allclose(offline.open_hydrography(data).cell_area, sphere / 8)


def test_members_within_files_pair_by_their_labels(plain, tmp_path):
    both = xr.concat([plain, plain + 1], xr.DataArray(["a", "b"], dims="member", name="member"))
    ds = offline.open_hydrography(
        save([both[["temp"]], both[["salt"]].isel(member=[1, 0])], tmp_path)
    )
    np.testing.assert_array_equal(ds.salinity, both.salt)


def test_a_time_repeated_within_a_file_is_refused(plain):
    twice = plain.expand_dims(time=np.array(["2000-01", "2000-02", "2000-01"], "M8[ns]"))
    with pytest.raises(InputError, match="repeats time 2000-01-01"):
        offline.open_hydrography(twice)


def test_two_readings_that_differ_are_refused_with_both_names(plain):
    with pytest.raises(InputError, match=r"'temp' and 'temperature' could each.*`temperature=`"):
        offline.open_hydrography(plain.assign(temperature=plain.temp + 1))
    with pytest.raises(InputError, match="'temp_1' and 'temp_2' could each"):
        offline.open_hydrography(plain.rename(temp="temp_1").assign(temp_2=plain.temp + 1))
    assert "preferred to" in offline.open_hydrography(plain.assign(temperature=plain.temp)).notes


def test_a_basin_mask_is_left_alone_where_land_is_blank(plain):
    ds = offline.open_hydrography(plain.assign(mask=1 * (plain.lat > 0)))
    assert ds.temperature.count() == plain.temp.count()
    assert "'mask' is not applied" in ds.notes


def test_an_anomaly_that_only_one_field_has_is_named(files_of):
    notes = offline.open_hydrography(files_of("argo_climatology")).notes
    assert "without 'ARGO_TEMPERATURE_ANOMALY'" in notes


def test_each_member_has_its_own_stretching(tmp_path):
    (data, grid), depth = models.croco()
    ds = offline.open_hydrography(save([data.assign_attrs(hc=0.0), data, grid], tmp_path))
    first, second = ds.depth.squeeze().transpose("member", "level", ...).values[..., 1:]
    np.testing.assert_allclose(second, depth[..., 1:])
    assert not np.allclose(first, second)


def test_a_mesh_among_casts_is_refused_by_name(tmp_path):
    (data, _), _ = models.mpas()
    data["zMid"] = (("nVertLevels", "nCells"), -models.cells(PARTIAL), models.M)
    (tmp_path / "cast.csv").write_text("pres,temp,sal\n1,10,35\n2,9,35\n")
    with pytest.raises(InputError, match=r"file0\.nc is a grid"):
        offline.open_hydrography([*save([data], tmp_path), tmp_path / "cast.csv"])
