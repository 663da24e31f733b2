"""One invented cast, in small files that imitate the pitfalls of real products."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from ddmix import offline

FILES = Path(__file__).parent / "files"

# N² in 1e-5 s⁻² and the Turner angle, by gsw, at 12.5°N, 55.25°W from 200 to 300 dbar.
WHOLE = [1.88, 1.81, 1.74, 1.67, 1.59], [71.3, 71.8, 72.2, 72.7, 73.2]
WITHOUT_260 = [1.88, 1.81, 1.70, 1.59], [71.3, 71.8, 72.5, 73.2]


def read(*names, **overrides):
    return offline.open_hydrography([FILES / name for name in names], **overrides)


def assert_is(expected, casts, profile=0):
    result = offline.compute(casts).isel(profile=profile).dropna("interface", subset=["N2"])
    assert_allclose(result.N2 * 1e5, expected[0], rtol=0.01)
    assert_allclose(result.turner_angle, expected[1], atol=0.1)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("absolute_pressure.nc", WHOLE),
        ("bottle_order_hy1.csv", WHOLE),
        ("bottle_summary.btl", WHOLE),
        ("bottom_depth_bottles.nc", WHOLE),
        ("gf3_names.csv", WHOLE),
        ("heading_after_end.cnv", WHOLE),
        ("mooring.nc", WHOLE),
        ("no_nquan.cnv", WHOLE),
        ("slocum_cond.csv", WHOLE),
        ("slocum_names.csv", WHOLE),
        ("vlen_profiles.nc", WHOLE),
        ("adjusted_ignored.nc", WITHOUT_260),
        ("argo_good_companion.nc", WITHOUT_260),
        ("en4_profiles.nc", WITHOUT_260),
        ("flag_masks.nc", WITHOUT_260),
        ("igoss_flags_ct1.csv", WITHOUT_260),
        ("odv_flags.txt", WITHOUT_260),
        ("seabird_ascii_out.asc", WITHOUT_260),
        ("seadatanet_units.txt", WITHOUT_260),
        ("valid_range.nc", WITHOUT_260),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_first_cast(name, expected):
    placeless = name in ("slocum_cond.csv", "seabird_ascii_out.asc")
    casts = read(name, **{"latitude": 12.5, "longitude": -55.25} if placeless else {})
    assert_is(expected, casts)
    assert (casts.latitude[0], casts.longitude[0]) == (12.5, -55.25)


@pytest.mark.parametrize(
    ("name", "points"),
    [
        ("bottom_depth_bottles.nc", [6, 6, 6]),
        ("en4_profiles.nc", [5]),
        ("mooring.nc", [6, 5, 6]),
        ("on_deck.cnv", [47]),
        ("bottle_scans.ros", [6]),
        ("vlen_profiles.nc", [6, 4]),
    ],
)
def test_casts_and_points(name, points):
    assert_array_equal(read(name).salinity.count("level"), points)


@pytest.mark.parametrize("column", ["nbf: Bottles Fired", "v0: Voltage 0"])
def test_the_scans_of_a_bottle_are_averaged(read_text, column):
    content = (FILES / "bottle_scans.ros").read_text().replace("nbf: Bottles Fired", column)
    assert_allclose(read_text(content).pressure, [[10, 100, 200, 400, 600, 800]])


def test_labels():
    assert read("bottom_depth_bottles.nc").name[0] == "Alder"
    assert read("bottle_order_hy1.csv").time == np.datetime64("2024-03-14T09:30")
    assert read("en4_profiles.nc").time == np.datetime64("1950-01-01") + np.timedelta64(27000, "D")
    assert "good points: Birch" in read("en4_profiles.nc").notes
    typed = read("hyphen_position.cnv")
    assert (typed.latitude, typed.longitude) == (-12.5, -55.25)


def test_a_mooring_has_its_flags_heeded():
    assert_is(WITHOUT_260, read("mooring.nc"), profile=1)


def test_scans_on_deck():
    casts = read("on_deck.cnv")
    assert casts.pressure[0, 0] == 0.25
    assert_allclose(offline.compute(casts).N2, 1.07e-5, rtol=0.01)


@pytest.mark.parametrize("overrides", [{}, {"pressure": "PRES"}])
def test_absolute_pressure(overrides):
    result = offline.compute(read("absolute_pressure.nc", **overrides))
    assert_allclose(result.pressure, [[210, 230, 250, 270, 290]])


def test_interpolated_levels_make_no_gaps():
    result = offline.compute(read("argo_interpolated_levels.nc"))
    assert_allclose(result.pressure.where(result.N2.notnull()), [1012.5 + 25 * np.arange(9)])


def test_swapped_limits_are_ignored():
    ds = xr.load_dataset(FILES / "valid_range.nc")
    ds.salinity.attrs.update(valid_min=41.0, valid_max=2.0)
    ds.salinity[3] = 35.35
    assert offline.open_hydrography(ds).salinity.size == 6


def test_a_file_with_no_cast_is_left_out_of_a_batch(invoke, tmp_path):
    names = ("argo_good_companion.nc", "argo_no_salinity.nc", "cast.odf")
    outcome = invoke("compute", *(FILES / name for name in names), "-o", tmp_path / "out.nc")
    assert outcome.exit_code == 0
    left_out = [line for line in outcome.output.splitlines() if "left out" in line]
    assert all(name in line for name, line in zip(names[1:], left_out, strict=True))
    assert_is(WITHOUT_260, read(*names))
