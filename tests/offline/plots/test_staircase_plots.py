import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

from ddmix import InputError, offline


@pytest.fixture
def steps(synthetic_staircase):
    """Three casts, of 10, 14 and 18 steps."""
    casts = [
        synthetic_staircase(steps=count, H=60 / (count + 1))[0].assign_coords(lon=-140.0 + count)
        for count in (10, 14, 18)
    ]
    joined = xr.concat(casts, "profile", coords=["lon", "lat"], compat="equals", join="exact")
    return offline.staircase(joined.assign_attrs(featureType="profile"))


def layers(ax):
    """The top and the bottom of each shaded layer."""
    to_depth = [patch.get_transform() - ax.transData for patch in ax.patches]
    corners = [
        t.transform(p.get_path().vertices)[:, 1] for t, p in zip(to_depth, ax.patches, strict=True)
    ]
    return np.array([[depths.min(), depths.max()] for depths in corners])


@pytest.mark.parametrize(("profile", "count"), [(0, 10), (1, 14), (None, 18)])
def test_the_layers_of_the_chosen_cast_are_marked(steps, tmp_path, profile, count):
    ax = offline.plot(offline.write(steps, tmp_path / "steps.nc"), profile=profile).axes[0]
    assert ax.get_title() == f"{count} steps"
    edges = np.linspace(200, 260, count + 2)
    assert_allclose(layers(ax), np.c_[edges[:-1], edges[1:]], atol=0.5)


@pytest.mark.parametrize("chosen", [slice(1, 2), [1, 0], 1])
def test_a_subset_of_casts_keeps_each_casts_own_layers(steps, chosen):
    ax = offline.plot(steps.isel(profile=chosen), profile=0).axes[0]
    assert_array_equal(ax.lines[0].get_xdata(), steps.CT[1])
    assert len(ax.patches) == 15


def test_a_subset_that_cannot_be_put_right_is_refused(steps):
    with pytest.raises(InputError, match="do not lie in these profiles"):
        offline.plot(steps.drop_vars("profile_number").isel(profile=[2, 1, 0]))


@pytest.mark.parametrize("is_old", [False, True])
def test_finger_steps_are_labelled_with_r(synthetic_staircase, is_old):
    cast, _ = synthetic_staircase(CT=13, SA=38.7, delta_T=-0.1, delta_S=-0.022, H=10.0)
    steps = offline.staircase(cast)
    ax = offline.plot(steps.drop_vars("finger_ratio") if is_old else steps).axes[-1]
    assert ax.get_xlabel() == "density ratio r = 1/R"
    drawn = ax.collections[0].get_offsets()[:, 0]
    assert_allclose(drawn, 1 / steps.R_rho)
    assert (drawn > 1).all()


def test_each_panel_goes_into_the_users_axes(steps):
    salinity, fluxes, laws, casts = Figure().subplots(1, 4)
    offline.plot(steps, ax=salinity, variable="SA", profile=0)
    assert_array_equal(salinity.lines[0].get_xdata(), steps.SA[0])
    offline.plot(steps, ax=fluxes, variable="heat_flux")
    kelley = steps.heat_flux.sel(flux_law="kelley1990")
    assert_array_equal(fluxes.collections[0].get_offsets(), np.c_[kelley, steps.depth])
    offline.plot(steps, ax=laws, kind="histogram")
    medians = [x.get_xdata()[0] for x in laws.lines if x.get_marker() == "o"]
    assert_allclose(medians, steps.heat_flux.median("step"))
    offline.plot(steps, ax=casts, kind="map", variable="diffusive_steps")
    assert_array_equal(casts.collections[0].get_array(), [10, 14, 18])


def test_a_cast_without_steps_says_why(steps):
    none = steps.isel(step=[])
    assert offline.plot(none).axes[0].get_title() == "No staircase"
    coarse = none.assign(searched=~none.searched)
    assert offline.plot(coarse).axes[0].get_title() == "Too coarse to search"
