import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from ddmix import InputError, offline

RANGE = "range from the evidence"


@pytest.fixture
def ranged(plain):
    return offline.compute(plain, preset="recommended", uncertainty=True)


def line(ax, label):
    return next(x for x in ax.lines if x.get_label() == label)


def test_each_regimes_heat_transport_is_drawn_in_terawatts(result, panels):
    ax = panels(offline.plot(result, kind="census"))["Heat"]
    carried = (result.heat_flux * result.cell_area) / 1e12
    for words, part in [("salt fingering", carried.where(result.regime == 2)), ("net", carried)]:
        assert_allclose(line(ax, words).get_xdata(), part.sum(["latitude", "longitude"]))
    assert ax.get_xlabel() == "upward transport (TW)"


def test_the_band_is_the_range_and_is_labelled(ranged, legend):
    census, ax = offline.census(ranged), Figure().subplots()
    offline.plot(census, ax=ax)
    assert legend(ax) == ["diffusive convection", "salt fingering", "net", RANGE]
    fingers = census.sel(regime="salt_fingering", depth=90)
    outline = ax.collections[1].get_paths()[0].vertices
    ends = np.array([fingers.heat_transport_low, fingers.heat_transport_high]) / 1e12
    assert_allclose(np.unique(outline[outline[:, 1] == 90, 0]), ends)


def test_a_census_without_ranges_promises_none(result):
    (legend,) = offline.plot(result, kind="census").legends
    assert [x.get_text() for x in legend.texts] == ["diffusive convection", "salt fingering", "net"]


def test_the_energy_is_a_bar_in_gigawatts_with_its_range(ranged, legend):
    census = offline.census(ranged)
    (ax,) = offline.plot(census, variable="energy_release").axes
    mixing = census.isel(regime=[1, 2])
    assert_allclose([bar.get_width() for bar in ax.patches[:2]], mixing.energy_release / 1e9)
    ends = [mixing.energy_release_low[0] / 1e9, mixing.energy_release_high[0] / 1e9]
    assert_allclose(line(ax, RANGE).get_xdata(), ends)
    assert legend(ax) == [RANGE]


def test_a_census_through_isopycnals_is_drawn_against_them(result, panels):
    census = offline.census(result, sigma0=[25.5, 26, 26.5, 27])
    drawn = panels(offline.plot(census))
    fingers = line(drawn["Transformation"], "salt fingering")
    assert_allclose(fingers.get_xdata(), census.transformation.sel(regime="salt_fingering"))
    assert_allclose(fingers.get_ydata(), [25.5, 26, 26.5, 27])
    assert drawn["Heat"].get_ylabel() == "σ₀ (kg/m³)"
    assert drawn["Heat"].yaxis_inverted()


@pytest.mark.parametrize(
    "several", [{"fingering": ["large1994", "radko2012"]}, {"preset": ["nemo", "recommended"]}]
)
def test_each_finger_closure_or_preset_has_its_own_line(plain, legend, several):
    census = offline.census(offline.compute(plain, **several))
    (ax,) = offline.plot(census, variable="heat_transport").axes
    lines = [x for x in ax.lines if x.get_label() == "salt fingering"]
    expected = census.heat_transport.sel(regime="salt_fingering") / 1e12
    assert_allclose([x.get_xdata() for x in lines], expected)
    assert lines[0].get_linestyle() != lines[1].get_linestyle()
    assert legend(ax)[-2:] == next(iter(several.values()))
    assert "salt fingers by" not in ax.figure.get_suptitle()


def test_one_depth_of_a_census_is_drawn_as_bars(result):
    at_90 = offline.census(result).sel(depth=90)
    (ax,) = offline.plot(at_90, variable="heat_transport").axes
    assert ax.get_title() == "Heat at 90 m"
    assert ax.patches[1].get_width() == pytest.approx(at_90.heat_transport[2] / 1e12)


def test_the_census_of_casts_has_shares_and_means(cruise, panels):
    drawn = panels(offline.plot(cruise, kind="census"))
    assert [bar.get_width() for bar in drawn["Regimes"].patches] == [0, 0, 100, 0]
    kT = drawn["Diffusivity of heat"].patches[1].get_width()
    assert kT == pytest.approx(1e6 * float(cruise.kT.mean()))


def test_a_stored_census_is_drawn_and_takes_no_depth(result, tmp_path, panels):
    path = offline.write(offline.census(result), tmp_path / "census.nc")
    assert list(panels(offline.plot(path))) == ["Regimes", "Energy", "Heat", "Salt", "Buoyancy"]
    with pytest.raises(InputError, match="does not apply to a census"):
        offline.plot(path, depth=5)
