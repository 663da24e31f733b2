"""Whatever xarray makes of a result is drawn, or refused with a reason."""

import warnings

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

from ddmix import InputError, offline


@pytest.mark.parametrize("keep_attrs", [False, True])
def test_a_zonal_mean_is_a_section(result, cell, panels, keep_attrs):
    zonal = result.mean("longitude", keep_attrs=keep_attrs)
    with pytest.warns(UserWarning, match="regime"):
        drawn = panels(offline.plot(zonal))
    assert list(drawn) == ["kT", "kS"]
    assert_array_equal(cell(drawn["kT"], zonal.latitude, zonal.depth.values[:, None]), zonal.kT)
    assert drawn["kT"].collections[0].colorbar.ax.get_ylabel() == "kT (m²/s)"


@pytest.mark.filterwarnings("error::UserWarning")
def test_averaged_codes_are_no_matter_where_none_is_drawn(result):
    zonal = result.mean("longitude")
    assert len(offline.plot(zonal, kind="section").axes) == 2
    assert len(offline.plot(zonal, variable="heat_flux").axes) == 1
    assert len(offline.plot(zonal.kT).axes) == 1


def test_one_depth_is_a_map(result, panels, pixel):
    drawn = panels(offline.plot(result.sel(depth=90)))
    assert list(drawn) == ["Regime at 90 m", "Heat flux at 90 m"]
    row = pixel(drawn["Heat flux at 90 m"], result.longitude, [5.0] * 8)
    assert_array_equal(row, result.heat_flux.sel(depth=90, latitude=5))


def test_one_sloping_level_says_that_it_slopes(bay):
    (ax,) = offline.plot(bay.isel(interface=20), variable="kT").axes
    assert "sloping level" in ax.get_title()


def test_one_column_is_a_profile(result):
    column = result.sel(latitude=5, longitude=105)
    by_position = offline.plot(result, kind="profile", variable="N2", latitude=6, longitude=100)
    for figure in (offline.plot(column.N2), by_position):
        assert_array_equal(figure.axes[0].lines[0].get_data(), [column.N2, column.depth])
        assert "5°N 105°E" in figure.get_suptitle()


def test_a_profile_shows_its_range(plain, legend):
    column = offline.compute(plain, uncertainty=True).sel(latitude=5, longitude=105)
    (ax,) = offline.plot(column, variable="heat_flux").axes
    outline = ax.collections[0].get_paths()[0].vertices[:, 0]
    assert outline.min() == column.heat_flux_low.min()
    assert outline.max() == column.heat_flux_high.max()
    assert legend(ax) == ["range from the evidence"]


def test_one_depth_of_one_meridian_is_a_line(result):
    line = result.heat_flux.sel(depth=90, longitude=105)
    (ax,) = offline.plot(line).axes
    assert ax.get_title() == "Heat flux at 90 m along 105°E"
    assert_allclose(ax.lines[0].get_data(), [line.latitude, line])


def test_one_column_at_many_times_can_be_a_section(plain, cell):
    column = plain.isel(lat=[3], lon=[2])
    years = xr.concat([column, column.assign(temp=2 * column.temp)], "time")
    result = offline.compute(years)
    (ax,) = offline.plot(result, kind="section", variable="N2").axes
    assert_array_equal(cell(ax, [0, 1], 15), result.N2[:, 0].squeeze())


def test_one_cast_of_a_cruise(cruise):
    figure = offline.plot(cruise.isel(profile=2))
    assert_array_equal(figure.axes[0].lines[0].get_xdata(), cruise.CT[2])
    assert "0° 180°, 2020-01-03" in figure.get_suptitle()


def test_a_mean_across_casts_is_refused_with_the_way_to_get_it(cruise):
    with pytest.raises(InputError, match=r"offline\.binned"):
        offline.plot(cruise.kT.mean("profile"))


def test_the_first_time_and_closure_are_drawn_and_named(plain, pixel):
    dates = np.array(["2020-01-15", "2020-02-15"], "datetime64[ns]")
    months = xr.concat([plain, plain.assign(temp=plain.temp + 1)], "time").assign_coords(time=dates)
    result = offline.compute(months, ["kelley1990", "large1994"])
    first = offline.plot(result, kind="map").get_suptitle()
    assert "time 2020-01-15 (1 of 2), closure kelley1990 (1 of 2)" in first
    ax = Figure().subplots()
    offline.plot(result, ax=ax, variable="kT", select={"time": "2020-02", "closure": "large1994"})
    assert ax.get_title() == "kT at 185 m\ntime 2020-02-15 (2 of 2), closure large1994 (2 of 2)"
    expected = result.kT.isel(time=1, closure=1).sel(depth=185, latitude=5)
    assert_array_equal(pixel(ax, result.longitude, [5.0] * 8), expected)


def reductions(result, rng):
    """Apply up to three of xarray's selections and reductions."""
    for dim in rng.permutation(list(result.dims))[: rng.integers(1, 4)].tolist():
        last = result.sizes[dim] - 1
        picks = [last, [last], slice(None, None, -1), slice(None, None, 2), slice(0), [last, 0]]
        choice = rng.integers(len(picks) + 2)
        if choice < len(picks):
            result = result.isel({dim: picks[choice]}, drop=bool(rng.integers(2)))
        else:
            numbers = result[[x for x in result.data_vars if result[x].dtype.kind in "fi"]]
            result = numbers.mean(dim, keep_attrs=choice == len(picks))
    if rng.integers(3) == 0:
        return result[rng.choice(list(result.data_vars))]
    return result


@pytest.mark.parametrize("source", ["closures", "bay", "cruise", "census", "steps"])
def test_no_selection_gives_a_raw_error(source, plain, request, synthetic_staircase):
    if source in ("closures", "census"):
        whole = offline.compute(plain, ["kelley1990", "large1994"], uncertainty=True)
        whole = offline.census(whole) if source == "census" else whole
    elif source == "steps":
        whole = offline.staircase(synthetic_staircase()[0])
    else:
        whole = request.getfixturevalue(source)
    rng, drawn = np.random.default_rng(0), 0
    for _ in range(40):
        kind = rng.choice([None, None, None, None, "map", "section", "profile", "histogram"])
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*left out|Mean of empty slice")
            try:
                drawn += bool(offline.plot(reductions(whole, rng), kind=kind).axes)
            except InputError:
                continue
    assert drawn >= 3
