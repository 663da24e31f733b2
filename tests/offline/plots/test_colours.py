import numpy as np
import pytest
import xarray as xr
from matplotlib import colormaps
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from ddmix import InputError, offline
from ddmix.offline.plots.painting import Cover


def mapped(name, values, **choices):
    """Draw twenty values along a row of a map, and return its panel and its image."""
    field = xr.DataArray(np.tile(values, (10, 1)), dims=("y", "x"), name=name)
    (ax,) = offline.plot(field, **choices).axes
    return ax, ax.images[0]


def distance(image, a, b):
    return np.linalg.norm(np.subtract(*image.to_rgba(np.array([a, b]))))


@pytest.mark.parametrize("name", ["heat_flux", "kT", "N2", "layer_thickness", "dCT_dt", "chi"])
@pytest.mark.parametrize(
    "values",
    [np.linspace(0.10, 0.14, 20), -np.linspace(0.10, 0.14, 20), np.geomspace(1e-12, 1e-9, 20)],
)
def test_the_values_shown_use_the_whole_scale(name, values):
    _, image = mapped(name, values)
    places = np.asarray(image.norm(values))
    assert np.ptp(places) > 0.9
    assert 0.3 < np.median(places) < 0.7


def test_a_field_of_zeros_gets_no_invented_numbers(legend):
    ax, image = mapped("kT", np.zeros(20))
    assert not len(image.colorbar.get_ticks())
    assert legend(ax) == ["zero"]


def test_one_wild_value_does_not_set_the_scale():
    _, image = mapped("heat_flux", np.r_[np.linspace(0.1, 0.2, 199), 1e4])
    assert image.norm.vmax < 0.21
    assert image.colorbar.extend in ("max", "both")


def test_fluxes_of_both_signs_are_white_at_zero():
    _, image = mapped("heat_flux", np.r_[-np.geomspace(1e-3, 5, 10), np.geomspace(1e-3, 0.1, 10)])
    assert image.norm(0.0) == 0.5
    down, zero, up = image.to_rgba(np.array([-1.0, 0, 1]))
    assert down[2] > down[0]
    assert up[0] > up[2]
    assert min(zero) > 0.95


def test_zero_and_a_rare_other_sign_are_not_taken_for_small_values(pixel, legend):
    ax, _ = mapped("heat_flux", np.r_[0, -1, np.linspace(0.1, 0.2, 198)])
    cover = pixel(ax, [0, 1, 2], [1, 1, 1], layer=1)
    assert list(cover) == [Cover.BLANK, Cover.OTHER_SIGN, Cover.NOTHING]
    assert legend(ax) == ["zero", "negative"]


@pytest.mark.parametrize("limits", [{}, {"vmin": -180, "vmax": 180}])
def test_the_turner_angle_breaks_where_the_regime_changes(limits):
    _, image = mapped("turner_angle", np.linspace(-50, 60, 20), **limits)
    breaks = [distance(image, angle - 0.1, angle + 0.1) for angle in (-90, -45, 45, 90)]
    others = [distance(image, x - 0.1, x + 0.1) for x in np.arange(-82.5, 90, 7.5) if abs(x) != 45]
    assert min(breaks) > max(others)
    assert {-90, -45, 45, 90} <= set(image.colorbar.get_ticks())


def test_the_density_ratio_breaks_at_one():
    _, image = mapped("R_rho", np.geomspace(0.3, 12, 20))
    assert distance(image, 0.95, 1.05) > 5 * distance(image, 1.05, 1.15)


def test_the_users_limits_and_colours(result):
    ax = Figure().subplots()
    offline.plot(result, kind="map", variable="kT", ax=ax, vmin=1e-7, vmax=1e-4, cmap="viridis")
    image = ax.images[0]
    assert isinstance(image.norm, LogNorm)
    assert image.get_clim() == (1e-7, 1e-4)
    assert image.cmap == colormaps["viridis"]
    assert image.colorbar.ax.get_ylabel() == "kT (m²/s)"


@pytest.mark.parametrize("name", ["kT", "heat_flux", "R_rho", "turner_angle", "CT", "a_frequency"])
@pytest.mark.parametrize(
    "values", [np.linspace(-1, 2, 20), np.geomspace(1e-3, 1, 20), np.zeros(20)]
)
def test_any_limits_are_kept(name, values):
    for vmin, vmax in [(0, 1), (-1, 3), (-50, -0.01), (5, None), (None, -5), (-2, None), (None, 0)]:
        low, high = mapped(name, values, vmin=vmin, vmax=vmax)[1].get_clim()
        assert low < high
        assert vmin in (None, low)
        assert vmax in (None, high)


def test_the_diffusivities_share_a_scale(result):
    kT, kS = offline.plot(result, kind="section").axes
    assert kT.collections[0].get_clim() == kS.collections[0].get_clim()


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"vmin": 0}, "limits in one unit"),
        ({"kind": "map", "variable": "regime", "vmax": 1}, "only codes"),
        ({"vmin": 2, "vmax": 1}, "must be less than"),
        ({"vmin": np.nan}, "finite number"),
        ({"cmap": "virdis"}, "no colour map"),
        ({"kind": "histogram", "cmap": "viridis"}, "does not apply"),
    ],
)
def test_senseless_colours_are_refused(result, choices, message):
    with pytest.raises(InputError, match=message):
        offline.plot(result, **choices)
