"""Bins, tendencies, microstructure, Veros's output, and the results of earlier releases."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ddmix import InputError, InputWarning, offline

RELEASED = Path(__file__).parents[2] / "released"


def test_binned_casts_are_a_section_whose_cells_are_the_bins(cruise):
    bins = offline.binned(cruise, depth=[100, 150, 400, 700])
    ax = offline.plot(bins).axes[0]
    assert (ax.get_title(), ax.get_xlabel()) == ("kT", "distance along the track (km)")
    assert_array_equal(ax.collections[0].get_coordinates()[:, 0, 1], [100, 150, 400, 700])
    assert_array_equal(ax.collections[0].get_array(), bins.kT.T)
    assert_allclose(ax.get_xticks(minor=True), bins.distance)


def test_bins_of_density_are_drawn_against_it(cruise):
    bins = offline.binned(cruise, sigma0=[25.7, 25.75, 25.8])
    (ax,) = offline.plot(bins, variable="CT").axes
    assert (ax.get_ylabel(), ax.get_ylim()) == ("σ₀ (kg/m³)", (25.8, 25.7))
    assert_array_equal(ax.collections[0].get_array().filled(np.nan), bins.CT.T)


def test_one_bin_is_a_line_along_the_track_and_the_mean_a_profile(cruise):
    bins = offline.binned(cruise, depth=[100, 200, 300])
    (ax,) = offline.plot(bins.sel(depth=250), variable="heat_flux").axes
    assert ax.get_title() == "Heat flux at 200–300 m"
    assert_allclose(ax.lines[0].get_data(), [bins.distance, bins.heat_flux[:, 1]])
    (ax,) = offline.plot(bins.heat_flux.mean("profile")).axes
    assert_allclose(ax.lines[0].get_data(), [bins.heat_flux.mean("profile"), [150, 250]])


def test_a_mean_profile_has_no_census(cruise):
    mean = offline.binned(cruise, depth=[100, 200, 300])[["kT"]].mean("profile")
    with pytest.raises(InputError, match="census of the whole result"):
        offline.plot(mean, kind="census")


def test_tendencies_are_drawn_on_the_levels(result, panels, pixel):
    rates = offline.tendencies(result)
    drawn = panels(offline.plot(rates))
    assert list(drawn)[::2] == ["Heating at 250 m", "Heating along 30°W"]
    row = pixel(drawn["Salting at 250 m"], rates.longitude, [5.0] * 8)
    assert_array_equal(row, rates.dSA_dt.sel(depth=250, latitude=5))


def test_each_depth_of_uneven_sloping_levels_shows_the_tendency_of_its_own_cell(plain, pixel):
    sloping = plain.assign_coords(z=plain.depth.broadcast_like(plain.temp))
    rates = offline.tendencies(offline.compute(sloping.drop_vars("depth").rename(depth="s")))
    # The levels at 120, 250 and 500 m have cells that meet at 185 and 375 m.
    for depth, level in [(180, 3), (190, 4), (245, 4)]:
        (ax,) = offline.plot(rates, kind="map", variable="dCT_dt", depth=depth).axes
        row = pixel(ax, rates.longitude, [5.0] * 8)
        assert_array_equal(row, rates.dCT_dt.isel(level=level).sel(latitude=5))


def test_microstructure_is_drawn_on_logarithmic_axes(synthetic_staircase):
    result = offline.compute(synthetic_staircase()[0], "kelley1990", variables=["chi", "epsilon"])
    chi, epsilon = offline.plot(result).axes
    assert (chi.get_xlabel(), epsilon.get_xlabel()) == ("χ (K²/s)", "ε (W/kg)")
    assert chi.get_xscale() == epsilon.get_xscale() == "log"
    assert_array_equal(chi.lines[0].get_xdata(), result.chi[0].where(result.chi[0] > 0))


def test_a_veros_run_is_drawn_as_far_as_it_goes_and_the_rest_is_named(result, panels):
    run = result[["regime", "kT"]].assign_attrs(veros_version="1.7.0")
    with pytest.warns(InputWarning, match="Add ddmix_heat_flux, ddmix_kS to the output_variables"):
        assert list(panels(offline.plot(run))) == ["Regime at 185 m", "kT along 30°W"]
    with pytest.raises(InputError, match="ddmix_salt_flux"):
        offline.plot(run, variable="salt_flux")
    with pytest.warns(InputWarning, match="ddmix_buoyancy_flux"):
        assert "Regimes" in panels(offline.plot(run, kind="census"))


def test_a_result_without_density_says_how_to_get_isopycnals(result):
    with pytest.raises(InputError, match=r"lacks sigma0.*offline\.compute"):
        offline.plot(result[["kT"]], isopycnals=True)


@pytest.mark.parametrize(
    ("name", "title"),
    [
        ("files/grid_result.nc", "Turner angle, all depths"),
        ("files/cast_result.nc", "Water masses"),
        ("files/staircase_result.nc", "Close-up"),
        ("files_3b34b46/result.zarr", "kT along"),
        ("files_3b34b46/error_bars.nc", "Turner angle, all depths"),
        ("files_3b34b46/mean.nc", "kT along"),
        ("files_3b34b46/census.nc", "Buoyancy"),
        ("files_3b34b46/cast_result.nc", "Water masses"),
        ("files_3b34b46/staircase_result.nc", "Close-up"),
    ],
)
def test_results_of_earlier_releases_have_their_pictures(name, title):
    panels = offline.plot(RELEASED / name).axes
    assert all(ax.has_data() for ax in panels)
    assert any(ax.get_title().startswith(title) for ax in panels)
