"""Invented files with the names and attributes of real products, which invite a misreading."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from ddmix import InputError, offline

FILES = Path(__file__).parent / "files"
# The count of each regime, the mean N², and the mean size of the heat flux.
FLAT = ([12, 48, 60, 0], 6.53e-6, 0.248)
SLOPING = ([11, 69, 40, 0], 1.06e-5, 0.365)


def read(*names, **options):
    return offline.open_hydrography([FILES / f"{name}.nc" for name in names], **options)


def load(name):
    return xr.load_dataset(FILES / f"{name}.nc")


def assert_gives(ds, expected):
    result = offline.compute(ds).compute()
    assert [int((result.regime == code).sum()) for code in range(4)] == expected[0]
    assert float(result.N2.mean()) == pytest.approx(expected[1], rel=0.01)
    assert float(abs(result.heat_flux).mean()) == pytest.approx(expected[2], rel=0.01)


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["truth"], FLAT),
        (["index_as_depth_xnemogcm"], FLAT),
        (["model_temp_taken_as_insitu"], FLAT),
        (["gkg_taken_as_absolute"], FLAT),
        (["units_mpas"], FLAT),
        (["separate_grid_file_grid", "separate_grid_file_data"], FLAT),
        (["nominal_axis_beats_3d_depth"], SLOPING),
        (["thickness_ignored_nemo_e3t"], SLOPING),
        (["roms_formula_terms"], SLOPING),
        (["hbl_as_depth_rough"], SLOPING),
    ],
)
def test_each_file_gives_the_ocean_that_it_holds(names, expected):
    ds = read(*names)
    assert ds.temperature.chunks
    assert (ds.temperature.kind, ds.salinity.kind) == ("potential", "practical")
    assert_gives(ds, expected)


def test_indices_are_neither_metres_nor_degrees():
    assert read("index_as_depth_xnemogcm").latitude.isnull()
    bare = load("index_as_depth_xnemogcm").drop_vars("deptht_bounds")
    for flags in ({}, {"depth": "z_c"}):
        with pytest.raises(InputError, match="'z_c' only counts the levels"):
            offline.open_hydrography(bare, **flags)
    assert offline.open_hydrography(bare, depth_units="m").depth[-1] == 10


def test_a_terrain_following_axis_never_means_metres():
    assert_gives(read("roms_formula_terms", depth="s_rho"), SLOPING)
    with pytest.raises(InputError, match="fraction of the water's depth"):
        read("roms_formula_terms", depth="Cs_r")
    with pytest.raises(InputError, match=r"needs 'h'.*`grid=`"):
        offline.open_hydrography(load("roms_formula_terms").drop_vars("h"), depth="s_rho")


def test_the_nominal_axis_can_still_be_chosen():
    assert "preferred to deptht (set `depth=`)" in read("thickness_ignored_nemo_e3t").notes
    assert read("thickness_ignored_nemo_e3t", depth="deptht").depth.dims == ("level",)


def test_land_is_not_mixed():
    assert offline.compute(read("land_mask_ignored")).regime.count() == 60
    assert offline.compute(read("land_mask_ignored", land="none")).regime.count() == 120
    regime = offline.compute(read("zero_land_packed")).regime
    assert (regime.count(), (regime == 3).sum()) == (108, 0)


def test_members_pair_by_their_labels():
    ds = read("members_thetao_r1", "members_thetao_r2", "members_so_r2", "members_so_r1")
    for run in ("r1", "r2"):
        member = ds.sel(member=f"{run}i1p1f1")
        np.testing.assert_array_equal(member.temperature, load(f"members_thetao_{run}").thetao)
        np.testing.assert_array_equal(member.salinity, load(f"members_so_{run}").so)
    with pytest.raises(InputError, match="temperature is of r1i1p1f1, and the salinity of r2"):
        read("members_thetao_r1", "members_so_r2")


def test_anomalies_are_added_to_their_mean():
    ds, file = (
        read("argo_anomaly_dropped_T", "argo_anomaly_dropped_S"),
        FILES / "argo_anomaly_dropped_S.nc",
    )
    stored = xr.load_dataset(file, decode_times=False)
    np.testing.assert_allclose(
        ds.salinity, stored.ARGO_SALINITY_ANOMALY + stored.ARGO_SALINITY_MEAN
    )
    assert list(ds.time.dt.month) == [1, 2, 3]


def test_a_snapshot_is_not_paired_with_a_mean():
    assert read("snapshot_paired_with_mean").sizes["time"] == 2
    assert "salinity: 'SALT'" in read("snapshot_paired_with_mean", temperature="THETA").notes


def test_positions_in_radians():
    ds = read("units_mpas")
    assert (float(ds.latitude[0]), float(ds.longitude[0])) == pytest.approx((60, 330))


def test_a_grid_file_is_given_by_option(run, tmp_path):
    data, grid = (FILES / f"separate_grid_file_{part}.nc" for part in ("data", "grid"))
    assert "--grid" in run("compute", data, "-o", tmp_path / "o.nc", fails=True)
    assert f"geometry: from {grid.name}" in run(
        "compute", data, "--grid", grid, "-o", tmp_path / "o.nc"
    )
    assert_gives(offline.open_hydrography(xr.load_dataset(data), grid=xr.load_dataset(grid)), FLAT)


def test_the_files_own_names_for_its_dimensions_are_kept():
    names = json.loads(read("truth").source_dimensions)
    assert names == {"level": "depth", "latitude": "lat", "longitude": "lon"}


def test_metadata_finds_depths_and_thicknesses_under_any_name():
    for file, name, attrs in [
        ("nominal_axis_beats_3d_depth", "gdept_0", {"positive": "down"}),
        ("thickness_ignored_nemo_e3t", "e3t", {"long_name": "Layer thickness"}),
    ]:
        ds = load(file).rename({name: "other"})
        ds.other.attrs = {"units": "m"} | attrs
        assert_gives(offline.open_hydrography(ds), SLOPING)


def test_a_shallow_column_of_moving_layers_lacks_no_levels():
    column = load("thickness_ignored_nemo_e3t").isel(x=0, y=0)
    for flags in ({}, {"depth": "e3t"}):
        depth = offline.open_hydrography(column, **flags).depth
        np.testing.assert_allclose(depth.squeeze(), load("truth").depth / 10)
