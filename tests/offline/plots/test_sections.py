import gsw
import numpy as np
import pytest
import xarray as xr
from matplotlib.contour import ContourSet
from numpy.testing import assert_allclose, assert_array_equal

from ddmix import InputError, offline
from ddmix.offline.plots.snapshot import Snapshot

KM_PER_DEGREE = 6371 * np.pi / 180


def test_a_section_shows_the_columns_of_its_meridian(result, cell):
    (ax,) = offline.plot(result, kind="section", variable="turner_angle", longitude=105).axes
    assert ax.get_title() == "Turner angle along 105°E"
    drawn = cell(ax, result.latitude.values, result.depth.values[:, None])
    assert_array_equal(drawn, result.turner_angle.sel(longitude=105))


def test_the_usual_section_of_a_masked_result_goes_through_its_water(result):
    pacific = result.where((result.longitude > 140) & (result.longitude < 250))
    assert offline.plot(pacific, kind="section").axes[0].get_title() == "kT along 165°W"


def test_an_interface_fills_the_water_between_its_levels(ocean, result):
    (ax,) = offline.plot(result, kind="section", variable="N2", longitude=105).axes
    assert_allclose(ax.collections[0].get_coordinates()[:, 0, 1], ocean.depth)


def test_the_depth_axis_says_if_it_is_stretched(result):
    deep = offline.plot(result, kind="section").axes[0]
    assert (deep.get_ylabel(), deep.get_yscale()) == ("depth (m), stretched", "function")
    shallow = offline.plot(result.sel(depth=slice(500)), kind="section").axes[0]
    assert (shallow.get_ylabel(), shallow.get_yscale()) == ("depth (m)", "linear")
    assert shallow.get_ylim() == (500, 5)


def test_a_section_of_sloping_levels_ends_at_each_columns_floor(bay, cell):
    (ax,) = offline.plot(bay, kind="section", variable="CT", latitude=31).axes
    assert_allclose(cell(ax, [11, 12, 13, 14], 400), [np.nan, np.nan, 16, 16], atol=0.15)


def isopycnals_of(ax):
    (lines,) = (x for x in ax.collections if isinstance(x, ContourSet))
    return lines


def test_an_isopycnal_lies_where_gsw_puts_it(bay):
    sigma0 = round(float(gsw.sigma0(36.5 - 200 / 600, 18)), 4)
    (ax,) = offline.plot(bay, kind="section", variable="kT", latitude=31, isopycnals=[sigma0]).axes
    assert_allclose(isopycnals_of(ax).get_paths()[0].vertices[:, 1], 200, atol=1)
    assert ax.get_legend().texts[-1].get_text() == "σ₀ (kg/m³)"


def test_chosen_isopycnals_all_cross_the_section(cruise):
    (ax,) = offline.plot(cruise, variable="kT", isopycnals=True).axes
    lines = isopycnals_of(ax)
    assert len(lines.levels) >= 5
    assert all(len(path.vertices) for path in lines.get_paths())
    with pytest.raises(InputError, match=r"σ₀ runs from 2\d"):
        offline.plot(cruise, variable="kT", isopycnals=[1027])


def test_a_cruise_is_drawn_along_its_track_across_the_date_line(cruise, cell, legend):
    (ax,) = offline.plot(cruise.isel(profile=[3, 0, 4, 1, 2]), variable="CT").axes
    distances = KM_PER_DEGREE * np.arange(5)
    assert ax.get_xlabel() == "distance along the track (km)"
    assert_allclose(ax.get_xticks(minor=True), distances, atol=0.01)
    assert_allclose(cell(ax, distances, 650), [np.nan, np.nan, 13.7, 13.8, 13.9])
    assert legend(ax) == ["no data"]


def test_casts_at_one_place_are_drawn_against_time_and_else_in_their_order(cruise):
    moored = cruise.assign_coords(longitude=0 * cruise.longitude)
    assert offline.plot(moored, kind="section").axes[0].get_xlabel() == "date"
    undated = moored.drop_vars("time")
    assert offline.plot(undated, kind="section").axes[0].get_xlabel() == "profile (index)"
    with pytest.raises(InputError, match="needs the time of every cast"):
        offline.plot(undated, along="time")


def test_thousands_of_casts_are_thinned_to_what_a_panel_can_show(cruise, cell):
    archive = cruise.isel(profile=np.repeat(np.arange(5), 600))
    (ax,) = offline.plot(archive, variable="CT", along="profile").axes
    assert ax.collections[0].get_array().shape[1] == 1000
    assert_allclose(cell(ax, np.arange(300, 3000, 600), 100), [19, 19.1, 19.2, 19.3, 19.4])


def test_a_long_passage_without_casts_is_left_empty(cruise, cell):
    far = cruise.assign_coords(longitude=("profile", [0.0, 1, 2, 3, 40]))
    (ax,) = offline.plot(far, variable="CT", along="longitude").axes
    assert_allclose(cell(ax, [3, 20, 40], 100), [19.3, np.nan, 19.4])


@pytest.mark.parametrize("grid", ["result", "bay"])
def test_a_large_file_read_in_bands_gives_what_a_small_one_does(grid, request, tmp_path):
    path = offline.write(request.getfixturevalue(grid), tmp_path / "result.nc")
    with xr.open_dataset(path) as stored:
        whole, banded = (Snapshot(stored, ["kT"], most_cells=cells) for cells in (10**6, 150))
        columns = np.array([14, 2, -1, 7, 7, 3])
        xr.testing.assert_identical(banded.columns(columns), whole.columns(columns))
        xr.testing.assert_identical(banded.at_depth(100), whole.at_depth(100))
        assert_array_equal(banded.water_column, whole.water_column)
        assert_array_equal(banded.sample(["kT"]).kT, stored.kT[:, ::2, ::2])
