"""Invented grids that invite a misreading. A twin holds the same water with each cell's depth."""

import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from ddmix import InputError, offline
from ddmix.offline.grids.area import with_area

FILES = Path(__file__).parent / "grids"


def load(name):
    return xr.load_dataset(FILES / f"{name}.nc", decode_times=False)


def read(name, **overrides):
    mesh = FILES / f"{name}_mesh.nc"
    return offline.open_hydrography(
        FILES / f"{name}.nc", grid=mesh if mesh.exists() else None, **overrides
    )


def stratification(ds):
    N2 = offline.compute(ds).N2.values
    return np.sort(N2[np.isfinite(N2)])


def volume(ds):
    return float(offline.census(offline.compute(ds)).volume.sum())


def assert_is_twin(ds, name):
    twin = read(f"{name}_twin")
    assert_allclose(stratification(ds), stratification(twin), rtol=1e-3)
    if "cell_area" in twin:
        assert volume(ds) == pytest.approx(volume(twin), rel=1e-3)


@pytest.mark.parametrize(
    "name",
    [
        "above_datum", "cmip_sigma_z", "croco_mask", "grid_axis_sign", "ice_draft",
        "model_temperature", "no_units", "omitted_term", "salinity_kind", "schism", "seam_area",
        "stray_level", "term_units", "thickness_dims", "ucla_roms",
    ],
)  # fmt: skip
def test_each_file_reads_as_its_twin(name):
    ds = read(name)
    assert_is_twin(ds, name)
    assert "warning" not in ds.notes


@pytest.mark.parametrize(
    ("name", "expected"), [("seam_area", 7.97e14), ("level_area", 2.85e13), ("halo", 3.944e16)]
)
def test_cells_add_up(name, expected):
    assert volume(read(name)) == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(
    ("name", "warning"),
    [("level_numbers", "may only number the levels"), ("nominal_axes", "only nominal.*`grid=`")],
)
def test_what_cannot_be_settled_gets_a_warning(name, warning):
    assert re.search(f"warning: .*{warning}", read(name).notes)


def test_a_stated_unit_settles_whole_numbers():
    assert "warning" not in read("level_numbers", depth_units="m").notes


def test_a_file_cut_in_the_vertical_is_placed_by_its_axis_or_refused():
    with pytest.raises(InputError, match="6 of its run's 16 terrain-following levels"):
        read("cut_s_levels")
    ds = load("cut_s_levels")
    ds = ds.assign_coords(s_rho=ds.attrs["sc_r"][-6:])
    assert_is_twin(offline.open_hydrography(ds), "cut_s_levels")


def test_a_mask_is_believed_only_if_the_water_agrees():
    assert stratification(read("croco_mask")).size == 112
    ds = load("croco_mask").rename(mask_rho="m")
    for attrs in (
        {"standard_name": "land_binary_mask"},
        {"flag_values": [0, 1], "flag_meanings": "sea land"},
    ):
        ds.m.attrs = attrs
        assert_is_twin(found := offline.open_hydrography(ds), "croco_mask")
        assert "'m' is labelled the other way" in found.notes


@pytest.mark.parametrize("name", ["vosaline", "soce", "so"])
def test_nemo_s_salinity_beside_conservative_temperature(name):
    ds = load("salinity_kind").rename(vosaline=name)
    for attrs in ({"units": "g/kg"}, {"units": "1e-3"}, {"long_name": "Reference Salinity"}):
        ds[name].attrs = attrs
        assert_is_twin(offline.open_hydrography(ds), "salinity_kind")


def test_only_a_model_that_mislabels_its_temperature_is_doubted():
    ds = load("constant_field").rename(thetao="temp")
    ds.temp.attrs["standard_name"] = "sea_water_temperature"
    for source, kind in {"GOTM": "potential", "HYCOM archive file": "insitu"}.items():
        assert offline.open_hydrography(ds.assign_attrs(source=source)).temperature.kind == kind


@pytest.mark.parametrize(
    "longitude",
    [
        [351, 353, 355, 357, 359, 1],
        [1, 359, 357, 355, 353, 351],
        [-179, -177, 173, 175, 177, 179],
        [0, 2, 50, 100, 102, 104],
    ],
)
def test_a_region_has_its_area_wherever_the_seam_lies(longitude):
    ds = load("seam_area").assign_coords(lon=np.array(longitude, float))
    assert volume(offline.open_hydrography(ds)) == pytest.approx(7.97e14, rel=2e-3)


def test_of_repeated_columns_the_one_with_water_counts():
    ds = load("halo")
    ds.thetao[..., [0, -1]] = np.nan
    assert volume(offline.open_hydrography(ds)) == pytest.approx(3.944e16, rel=2e-3)
    from_positions = with_area(offline.open_hydrography(ds.drop_vars("areacello"))).cell_area
    assert (from_positions > 0).sum() == 3 * 12


@pytest.mark.parametrize(("factor", "warning"), [(1e4, "more than the Earth"), (0.25, "thinned")])
def test_areas_must_fit_the_earth_and_the_positions(factor, warning):
    ds = load("halo")
    ds.areacello.values *= factor
    assert warning in offline.open_hydrography(ds).notes


@pytest.mark.parametrize("step", [1, -1])
def test_areas_may_shrink_with_depth(step):
    ds = load("constant_field")
    shares = xr.DataArray([1, 1, 0.8, 0.5, 0.2], dims="depth")
    ds["areacello"] = (4.7e10 * shares * xr.ones_like(ds.so)).assign_attrs(units="m2")
    found = offline.open_hydrography(ds.isel(depth=slice(None, None, step)))
    assert "warning" not in found.notes
    assert volume(found) == pytest.approx(20 * 4.7e10 * (50 + 140 * 0.9 + 300 * 0.65 + 400 * 0.35))


def test_roms_with_no_transform_and_no_curve_goes_by_its_stretching():
    ds = load("ucla_roms")
    ds.attrs = {
        key: value for key, value in ds.attrs.items() if key in ("theta_s", "theta_b", "hc", "type")
    }
    assert_is_twin(found := offline.open_hydrography(ds, grid=load("ucla_roms_mesh")), "ucla_roms")
    assert "Vtransform 2 assumed" in found.notes


def test_levels_must_fit_the_floor():
    ds = load("constant_field")
    floor = (("lat", "lon"), np.full((4, 5), 1000.0), {"units": "m"})
    assert "warning" not in offline.open_hydrography(ds.assign(deptho=floor)).notes
    assert (
        "below the sea floor"
        in offline.open_hydrography(ds.assign(deptho=(floor[0], floor[1] / 10))).notes
    )
    under_ice = load("ice_draft").drop_vars(["ssh", "landIceDraft"])
    assert "do not reach the sea floor" in offline.open_hydrography(under_ice).notes


def test_a_blank_level_in_its_place_gets_a_warning():
    notes = offline.open_hydrography(load("stray_level").sortby("depth")).notes
    assert "warning: the levels at 1400 are blank" in notes


def test_a_floor_may_be_a_height():
    ds = load("term_units")
    ds.floor.values *= -1
    assert_is_twin(offline.open_hydrography(ds), "term_units")


def test_a_term_that_is_named_and_absent_is_not_zero():
    with pytest.raises(InputError, match="needs 'hc'"):
        offline.open_hydrography(load("omitted_term").drop_vars("hc"))


def test_a_velocity_s_thickness_is_named_and_not_used():
    ds = load("thickness_dims")
    ds.nav_lon_grid_T_3D_inner.values += 0.5
    found = offline.open_hydrography(ds)
    assert found.depth.dims == ("level",)
    assert "'e3t' is not used" in found.notes


def test_the_sea_floor_is_never_a_mesh_s_levels():
    for names in ({}, {"nSCHISM_hgrid_node": "n", "nSCHISM_vgrid_layers": "v"}):
        with pytest.raises(InputError, match="found no"):
            offline.open_hydrography(load("schism").drop_vars("zCoordinates").rename(names))


@pytest.mark.parametrize("units", ["nondim", "practical salinity unit (psu)", "PSS-78 (unitless)"])
def test_other_words_for_no_unit(units):
    ds = load("no_units")
    ds.SALT.attrs["units"] = units
    assert_is_twin(offline.open_hydrography(ds), "no_units")


def test_uniform_and_convecting_water_raise_no_alarm():
    assert not re.search("warning|rounded", read("constant_field").notes)
    ds = load("constant_field")
    ds.thetao[:] = 3 + 1e-4 * ds.depth + 1e-3 * np.pi * ds.lon
    assert (stratification(found := offline.open_hydrography(ds)) < -1e-8).mean() > 0.9
    assert "warning" not in found.notes
    tank = load("constant_field").assign_coords(depth=("depth", [1.0, 3, 5, 7, 9], {"units": "m"}))
    assert "warning" not in offline.open_hydrography(tank).notes


def test_a_refusal_s_flags_work(run, tmp_path):
    ds = load("constant_field")
    ds["mask"] = (("lat", "lon"), np.eye(4, 5))
    ds.to_netcdf(tmp_path / "in.nc")
    command = ["compute", tmp_path / "in.nc", "-o", tmp_path / "out.nc", "--overwrite"]
    advice = re.findall(r"--land [\w=]+", run(*command, fails=True))
    for flag, columns in zip(advice, (4, 16, 20), strict=True):
        run(*command, *flag.split())
        assert xr.load_dataset(tmp_path / "out.nc").N2.count() == 4 * columns
