import numpy as np
import pytest
import xarray as xr
from matplotlib.contour import ContourSet
from numpy.testing import assert_array_equal

from ddmix import InputError, offline
from ddmix.offline.plots.painting import Cover


def positions(result):
    latitude, longitude = xr.broadcast(result.latitude, result.longitude)
    return longitude.values, latitude.values


def test_a_map_shows_each_column_at_its_position(result, pixel):
    (ax,) = offline.plot(result, kind="map", variable="turner_angle", depth=40).axes
    assert ax.get_title() == "Turner angle at 42.5 m"
    assert_array_equal(pixel(ax, *positions(result)), result.turner_angle[1])


def test_land_differs_from_sea_floor_above_the_map(ocean, result, pixel, legend):
    (ax,) = offline.plot(result, kind="map", variable="N2", depth=750).axes
    is_land, is_deep = ocean.CT[0].isnull(), ocean.CT.sel(depth=1000).notnull()
    expected = np.select([is_land, ~is_deep], [Cover.LAND, Cover.SEA_FLOOR], Cover.NOTHING)
    assert {Cover.LAND, Cover.SEA_FLOOR} <= set(expected.ravel())
    assert_array_equal(pixel(ax, *positions(result), layer=1), expected)
    assert legend(ax) == ["land or no data", "shallower sea floor"]
    assert ax.images[1].cmap(int(Cover.LAND)) != ax.images[1].cmap(int(Cover.SEA_FLOOR))


@pytest.mark.parametrize("depth", [100, 236])
def test_a_map_of_sloping_levels_is_at_one_true_depth(bay, pixel, depth):
    (ax,) = offline.plot(bay, kind="map", variable="CT", depth=depth).axes
    assert ax.get_title() == f"Temperature at {depth} m"
    drawn_depth = 100 * (20 - pixel(ax, [12, 13, 14], [31] * 3))
    half_spacing = np.array([300, 600, 1000]) / 40 / 2
    assert (abs(drawn_depth - depth) <= half_spacing + 1e-6).all()
    assert np.isnan(pixel(ax, 11, 31))
    assert_array_equal(pixel(ax, [10, 11], [31, 31], layer=1), [Cover.LAND, Cover.SEA_FLOOR])


@pytest.mark.parametrize(
    ("flag", "words"),
    [
        ("extrapolated", "outside the fitted range"),
        ("tapered_or_capped", "changed by the taper or cap"),
    ],
)
def test_the_hatching_covers_the_flagged_water_and_no_other(plain, legend, flag, words):
    result = offline.compute(plain, k_max=2e-6)
    (ax,) = offline.plot(result, kind="map", variable="kT", depth=40).axes
    (hatched,) = (x for x in ax.collections if x.get_label() == words)
    longitude, latitude = positions(result)
    points = np.c_[(longitude.ravel() + 180) % 360 - 180, latitude.ravel()]
    crossings = sum(
        type(hatched.get_paths()[0])(ring).contains_points(points)
        for ring in hatched.get_paths()[0].to_polygons()
    )
    flagged = result[flag][1].values.ravel() == 1
    assert flagged.any()
    assert_array_equal(crossings % 2 == 1, flagged)
    assert hatched.hatches[0]
    assert words in legend(ax)


@pytest.mark.parametrize("choices", [{"variable": "regime"}, {"variable": "kT", "hatch": False}])
def test_no_hatching_on_what_no_closure_gives_or_if_unwanted(result, choices):
    (ax,) = offline.plot(result, kind="map", **choices).axes
    assert not [x for x in ax.collections if isinstance(x, ContourSet) and x.filled]


def test_a_mean_is_hatched_where_it_is_mostly_flagged(plain, legend):
    times = xr.concat([plain, plain, plain.assign(salt=plain.salt * 0 + 35)], "time")
    (ax,) = offline.plot(offline.mean(offline.compute(times)), kind="map", variable="kT").axes
    assert "mostly outside the fitted range" in legend(ax)


def test_a_region_across_the_date_line_is_not_cut_in_two(plain, panels):
    result = offline.compute(plain.assign_coords(lon=[165, 170, 175, 180, -175, -170, -165, -160]))
    drawn = panels(offline.plot(result))
    assert drawn["Regime at 185 m"].get_xlim() == (162.5, 202.5)
    assert "170°W" in [x.get_text() for x in drawn["Regime at 185 m"].get_xticklabels()]
    assert "kT along 180°" in drawn or "kT along 175°W" in drawn


def test_an_arctic_grid_is_drawn_about_the_pole(plain, panels):
    figure = offline.plot(offline.compute(plain.assign_coords(lat=np.linspace(65, 89, 7))))
    assert "80°N" in [text.get_text() for text in panels(figure)["Regime at 185 m"].texts]


def test_a_grid_without_positions_is_drawn_on_its_own_axes(plain, pixel):
    result = offline.compute(plain.drop_vars(["lat", "lon"]).rename(lat="y", lon="x"))
    (ax,) = offline.plot(result, kind="map", variable="N2", depth=15).axes
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x (index)", "y (index)")
    assert_array_equal(pixel(ax, *np.meshgrid(range(8), range(7))), result.N2[0])
    with pytest.raises(InputError, match="needs latitude and longitude"):
        offline.plot(result, kind="polar")


def test_a_map_of_casts_has_a_dot_for_each_that_is_deep_enough(cruise, legend):
    (ax,) = offline.plot(cruise, variable="CT", depth=650).axes
    dots = ax.collections[0]
    assert_array_equal(dots.get_offsets(), [[180, 0], [181, 0], [182, 0]])
    np.testing.assert_allclose(dots.get_array(), [13.7, 13.8, 13.9])
    assert legend(ax) == ["no value"]
