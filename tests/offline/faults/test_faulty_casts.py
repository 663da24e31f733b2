"""Invented files that invite a misreading. A twin holds the same water in a plain table."""

import re
import shlex
from pathlib import Path

import gsw
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from ddmix import InputError, offline

FILES = Path(__file__).parent / "casts"
P = np.array([5.0, 25, 50, 100, 150, 200, 275, 350, 450, 550])
T, S = 7 + 11 * np.exp(-P / 240), 34.8 + 1.1 * np.exp(-P / 240)


def read(number, **overrides):
    return offline.open_hydrography(FILES / f"{number:02}_*", **overrides)


def table(separator=",", **columns):
    """A table whose headings are keywords, or are given as (heading, values)."""
    named = dict(x if isinstance(x, tuple) else (key, x) for key, x in columns.items())
    rows = zip(*np.broadcast_arrays(*named.values()), strict=True)
    return "".join(separator.join(map(str, row)) + "\n" for row in (named, *rows))


def assert_is_twin(casts, number):
    twin = offline.open_hydrography(FILES / "twins" / f"{number:02}_*")
    assert casts.sizes == twin.sizes
    assert_allclose([casts.latitude, casts.longitude], [twin.latitude, twin.longitude])
    # The twins' four decimals limit the fine casts.
    assert_allclose(offline.compute(casts).N2, offline.compute(twin).N2, rtol=1e-3)


@pytest.mark.parametrize("number", [1, 2, 4, *range(5, 21)])
def test_each_file_reads_as_its_twin(number):
    casts = read(number)
    assert_is_twin(casts, number)
    assert ("warning" in casts.notes) == (number == 5)


def test_a_format_that_is_not_read_is_named_with_a_way_out():
    with pytest.raises(InputError, match=r"World Ocean Database.*as CSV or NetCDF"):
        read(22)


def test_the_unit_of_a_conductivity_can_be_given():
    with pytest.raises(InputError, match="`conductivity_units='S/m'`"):
        read(21)
    assert_is_twin(read(21, conductivity_units="S/m"), 21)


# A cast is one passage through the water.

HOURS = np.arange(0, 30, 0.5)
TIDE = 40 + 1.5 * np.sin(HOURS / 2)
STAMPS = (np.datetime64("2020-01-01") + (HOURS * 60).astype("m8[m]")).astype(str)
MOORED = {"p": TIDE, "t": 9 + 0.1 * np.sin(HOURS / 3), "S": 34 + HOURS / 1000}


@pytest.mark.parametrize(
    "content",
    [
        (FILES / "03_moored.cnv").read_text(),
        table(time=STAMPS, **MOORED),
        table(date=[x[:10] for x in STAMPS], time=[x[11:] for x in STAMPS], **MOORED),
        table(a=("Elapsed time (h)", HOURS), **MOORED),
        table(time=STAMPS, **MOORED | {"p": 40 + HOURS / 10}),  # a mooring that slowly sinks
        table(time=STAMPS, **MOORED | {"p": np.r_[0.2, 15, TIDE[2:]]}),  # with its launch
        table(date=(np.datetime64("2020-01-01") + np.arange(60)).astype(str), **MOORED),
        table(**MOORED),  # with no clock at all
        table(
            time=STAMPS, **MOORED | {"p": 300 + 120 * np.sin(HOURS / 4) ** 2}
        ),  # bent by a current
    ],
    ids=range(9),
)
def test_hours_at_one_depth_are_no_cast(read_text, content):
    with pytest.raises(InputError, match="Hours at one depth are no cast"):
        read_text(content)


def test_a_mooring_in_netcdf_need_not_say_what_it_is():
    ds = xr.Dataset({name: ("time", x) for name, x in MOORED.items()})
    with pytest.raises(InputError, match="Hours at one depth"):
        offline.open_hydrography(ds.assign_coords(time=STAMPS.astype("M8[ns]")))


def test_a_float_s_drift_is_dropped_and_its_ascent_kept(read_text):
    p = np.r_[1000 + np.sin(np.arange(10)), np.arange(980.0, 0, -20)]
    minutes = np.r_[60 * np.arange(10), 600 + 3 * np.arange(49)].astype("m8[m]")
    time = (np.datetime64("2020-01-01") + minutes).astype(str)
    casts = read_text(table(time=time, p=p, t=20 - p / 70, S=35.0))
    assert_array_equal(casts.pressure, [np.arange(20.0, 1000, 20)])


def test_weekly_casts_in_a_shallow_lake_are_no_mooring(read_text):
    date, p = (
        np.repeat([f"2020-06-{day:02}" for day in (1, 8, 15, 22)], 3),
        np.tile([0.5, 1, 1.5], 4),
    )
    assert read_text(table(site="A", date=date, p=p, t=20 - p, S=0.1)).sizes["profile"] == 4


@pytest.mark.parametrize("depths", [(6, 8), (20, 35), (100, 40), (40, 100), (900, 900, 200)])
def test_dives_are_casts_at_any_depth(read_text, depths):
    p = np.concatenate([np.r_[1:depth, depth:1:-1] for depth in depths]).astype(float)
    casts = read_text(table(p=p, t=20 - p / 100, S=35.0))
    assert_array_equal(casts.pressure.max("level"), depths)


def test_a_slow_profiler_and_a_yo_yo_are_no_moorings(read_text):
    slow, yo_yo = np.arange(5, 200, 0.25), np.tile(np.r_[100:112:0.25, 112:100:-0.25], 6)
    for p, interval, count in ((slow, 20, 1), (yo_yo, 1, 6)):
        elapsed = interval * np.arange(p.size)
        casts = read_text(table(timeS=elapsed, p=p, t=20 - p / 50, S=35.0))
        assert_array_equal(casts.pressure.max("level"), [p.max()] * count)


@pytest.mark.parametrize(
    "numbers",
    [{}, {"dive_number": np.repeat([1, 2], 20)}, {"PHASE_NUMBER": np.repeat(range(4), 10)}],
)
def test_a_glider_s_climbs_count(numbers):
    p = np.tile(np.r_[P, P[::-1] - 1], 2)
    columns = {"PRES": p, "TEMP": 20 - p / 50, "PSAL": 35 + 0 * p} | numbers
    ds = xr.Dataset(
        {k: ("obs", x) for k, x in columns.items()}, attrs={"featureType": "trajectory"}
    )
    casts = offline.open_hydrography(ds)
    assert_array_equal(casts.pressure.max("level"), [550, 549] * 2)
    assert casts.pressure.count() == p.size


VISITS = {"p": np.r_[P[:6], P[3:]], "t": np.r_[T[:6], T[3:] + 1], "S": 35.0}


@pytest.mark.parametrize(
    "dates",
    [
        {"year": 2019, "month": np.repeat([2, 8], [6, 7]), "day": 11},
        {"Year": 2019, "Month": np.repeat(["Feb", "Aug"], [6, 7]), "Day": 11},
        {"date": np.repeat(["11/02/2019", "11/08/2019"], [6, 7])},
        {"date": np.repeat([43507, 43697], [6, 7])},  # as a spreadsheet stores them
        {"time": np.repeat([1549843200, 1566259200], [6, 7])},
        {"sample_date": np.repeat(["2019-02-11", "2019-02-12"], [6, 7])},
        {"date": "2019-02-11", "time": np.repeat(["06:00", "18:00"], [6, 7])},
    ],
)
def test_two_dates_are_two_casts(read_text, dates):
    casts = read_text(table(station="K4", **dates, **VISITS))
    assert_array_equal(casts.pressure.count("level"), [6, 7])


@pytest.mark.parametrize(
    "dates",
    [
        {"date": np.repeat(["2019-02-11", "2019-02-12"], 5)},
        {"time": [f"{23 if minute < 0 else 0}:{minute % 60:02}" for minute in range(-5, 5)]},
    ],
)
def test_a_cast_may_run_past_midnight(read_text, dates):
    assert read_text(table(station="K4", **dates, p=P, t=T, S=S)).pressure.shape == (1, 10)


def test_julian_dates_are_read_and_a_model_s_calendar_is_named():
    ds = xr.Dataset({"pres": ("z", P), "temp": ("z", T), "psal": ("z", S)})
    julian = {"units": "days since -4713-01-01T00:00:00Z", "calendar": "julian"}
    casts = offline.open_hydrography(ds.assign(TIME=((), 2451545.5, julian)))
    assert casts.time == np.datetime64("2000-01-01T12:00")
    idealised = {"units": "days since 2000-01-01", "calendar": "360_day"}
    assert "time: left out" in offline.open_hydrography(ds.assign(TIME=((), 5, idealised))).notes


# A point must fit its neighbours.

DEEP = np.arange(600.0, 1600, 50)


@pytest.mark.parametrize(
    ("role", "where", "value"),
    [
        ("t", [8], 39.0),
        ("t", [8, 9, 10], 39.0),
        ("t", [3, 12], -2.0),
        ("t", [19], 30.0),
        ("S", [0], 40.0),
        ("S", [8], 34.2),
        ("S", [8, 9], 36.0),
        ("S", range(12, 20), 0.0),
    ],
)
def test_wild_points_are_dropped(read_text, role, where, value):
    water = {"t": 12 - DEEP / 200, "S": 35 - DEEP / 1e4}
    water[role][where] = value
    assert_array_equal(read_text(table(p=DEEP, **water)).pressure, [np.delete(DEEP, where)])
    assert read_text(table(p=DEEP, **water), keep_flagged=True).pressure.size == DEEP.size


@pytest.mark.parametrize(
    ("p", "t", "salinity"),
    [
        ([0, 1, 2, 3, 4, 6], [18, 18, 17, 12, 11, 11], [0.3, 0.5, 6, 28, 31, 32]),  # an estuary
        ([0, 2, 5, 8, 12, 20], [24, 24, 22, 9, 6, 4.2], [0.1] * 6),  # a lake
        ([0, 20, 50, 80, 120], [18, 12, 1.5, 8, 8], [7, 7.2, 7.6, 11, 12]),  # the Baltic
        (
            [600, 800, 1200, 1800, 2500],
            [10, 9, 11.5, 5, 3],
            [35.4, 35.4, 36.3, 35.1, 35],
        ),  # a meddy
    ],
)
def test_real_extremes_survive(read_text, p, t, salinity):
    casts = read_text(table(p=p, t=t, S=salinity))
    assert_array_equal(casts.pressure, [p])
    assert "warning" not in casts.notes


@pytest.mark.parametrize(
    ("p", "salinity", "top"),
    [
        ([0.2, 0.1, 0.2, 0.5, 1, 2, 3], [0.02, 0.02, 0.02, 7, 7, 7, 7.1], 0.5),  # on deck
        ([1.4, 1.5, 1.5, 2, 3, 4, 5], [0.02, 0.02, 0.02, 7, 7, 7, 7.1], 2),  # with an offset
        ([1, 2, 3, 3.3, 3.6, 4, 5], [0.03, 0.03, 0.03, 12, 35, 35, 35], 3.6),  # a cell that fills
    ],
)
def test_a_dry_cell_is_dropped(read_text, p, salinity, top):
    assert read_text(table(p=p, t=10.0, S=salinity)).pressure[0, 0] == top


def test_a_long_run_of_wild_points_is_named(read_text):
    t = np.where((DEEP > 800) & (DEEP < 1200), 39, 12 - DEEP / 200)
    assert "warning: temperature or salinity leaps" in read_text(table(p=DEEP, t=t, S=35)).notes


def test_a_dry_cell_that_could_be_a_river_is_named(read_text):
    casts = read_text(table(p=[0, 1, 2, 3], t=10.0, S=[0.05, 0.05, 7, 7]))
    assert casts.pressure.size == 4
    assert "warning: the salinity leaps from nearly 0" in casts.notes


@pytest.mark.parametrize("declared", ["# Missing value: 9.99", "_FillValue = 9.99", "NoData, 9.99"])
def test_a_declared_fill_value_is_missing(read_text, declared):
    content = table(p=P, t=np.where(P == 350, 9.99, T), S=S)
    assert_array_equal(read_text(f"{declared}\n{content}").pressure, [P[P != 350]])


# No metadata is passed over in silence.


@pytest.mark.parametrize("heading", ["QSAL", "Q_SAL", "SAL_Q", "SAL_F", "QQQQ_01", "depth_qc"])
def test_other_spellings_of_a_flag(read_text, heading):
    content = table(PRES=P, depth=P / 1.01, TEMP=T, SAL=S, a=(heading, np.where(P == 150, 4, 1)))
    assert_array_equal(read_text(content).pressure, [P[P != 150]])


def test_a_flag_that_is_not_applied_is_named(read_text):
    content = table(p=P, t=T, S=S, oxygen=200, oxygen_qc=4)
    assert "not used, and so not applied: 'oxygen_qc'" in read_text(content).notes
    content = table(p=P, t=T, Sal=S, Sal_valid=np.where(P == 150, 0, 1))
    assert "not understood, and so not applied: 'Sal_valid'" in read_text(content).notes


def test_a_leaking_bottle_does_not_judge_the_ctd(read_text):
    casts = read_text((FILES / "08_bottle_flag_hy1.csv").read_text().replace("SALNTY", "CTDSAL"))
    assert casts.pressure.size == 10
    assert "not applied: 'BTLNBR_FLAG_W'" in casts.notes


def test_odv_with_qartod_s_newer_codes(read_text):
    content = table("\t", p=P, t=T, S=S, a=("QV:QARTOD", np.where(P == 150, 4, 1)))
    assert_array_equal(read_text(content).pressure, [P[P != 150]])


@pytest.mark.parametrize(
    "heading", ["SpCond (uS/cm)", "Specific conductance [uS/cm]", "Conductivity (uS/cm @25C)"]
)
def test_a_specific_conductance_is_not_taken_as_in_situ(read_text, heading):
    specific = (heading, 1000 * gsw.C_from_SP(S, 25, 0))
    casts = read_text(table(p=P, t=T, a=specific))
    assert_allclose(casts.salinity, [S])
    assert "warning" in casts.notes
    actual = ("Actual conductivity (mS/cm)", gsw.C_from_SP(S, T, P))
    assert "warning" not in read_text(table(p=P, t=T, a=specific, b=actual)).notes


def test_a_depth_exposes_a_pressure_of_the_air_or_in_another_unit(read_text):
    depth = ("Depth (m)", P)
    for pressure in (("Pressure (hPa)", 1008 + P / 500), ("Pressure", P / 10)):
        assert_array_equal(read_text(table(a=pressure, b=depth, t=T, S=S)).depth, [P])


# A unit that is not understood is not the end.


@pytest.mark.parametrize(
    "changed",
    [
        {"p": ("Pressure: bar", P / 10)},
        {"p": ("pres_bar_raw", P / 10)},
        {"p": ("Pressure (1e4 Pa)", P)},
        {"p": ("Pressure [dbar, smoothed]", P)},
        {"p": ("Press (CTD)", P)},
        {"t": ("Temp (Â°C)", T)},
        {"t": ("Temp (?F)", 1.8 * T + 32)},
        {"t": ("Temperature (grados)", T)},
        {"S": ("Salinity [practical salinity unit (psu)]", S)},
        {"S": ("Sal (EOS-80)", S)},
        {"S": ("Conductivity", 1000 * gsw.C_from_SP(S, T, P))},
    ],
    ids=lambda changed: next(iter(changed.values()))[0],
)
def test_a_unit_that_leaves_one_reading_is_taken(read_text, changed):
    casts = read_text(table("\t", **{"p": P, "t": T, "S": S} | changed))
    assert_allclose([casts.pressure, casts.temperature, casts.salinity], [[P], [T], [S]])


# Positions.


def test_a_glider_s_degrees_and_minutes(read_text):
    casts = read_text(table(lat=5430.6, lon=-130.6, p=P, t=T, S=S))
    assert_allclose([casts.latitude, casts.longitude], [[54.51], [-1.51]])
    assert "DDMM.mmm" in casts.notes


@pytest.mark.parametrize("heading", ["Lon (°W)", "Longitude W", "Lon_W"])
@pytest.mark.parametrize("value", [52.75, -52.75])
def test_longitudes_that_count_westward(read_text, heading, value):
    casts = read_text(table(Latitude=18.5, a=(heading, value), p=P, t=T, S=S))
    assert (casts.latitude, casts.longitude) == (18.5, -52.75)


def test_a_position_typed_on_one_line(read_text):
    casts = read_text("Position: 18 30.0 N 52 45.0 W\n" + table(p=P, t=T, S=S))
    assert (casts.latitude, casts.longitude) == (18.5, -52.75)


def test_each_of_pangaea_s_events_has_its_own_position(read_text):
    coverage = (
        "Coverage:\tMEDIAN LATITUDE: 15.0 * MEDIAN LONGITUDE: -35.0 * SOUTH-BOUND LATITUDE: 10\n"
    )
    events = (
        "Event(s):\tM1_1 * LATITUDE: 10.0 * LONGITUDE: -30.0 * DATE/TIME: 2020-01-02T03:04:00\n"
        "\tM1_2 (b) * LATITUDE START: 20.0 * LONGITUDE START: -40.0 * LATITUDE END: 20.1\n"
    )
    rows = table("\t", Event=np.repeat(["M1_1", "M1_2", "M1_3"], 3), p=np.tile(P[:3], 3), t=5, S=35)
    casts = read_text(f"/* DATA DESCRIPTION:\n{coverage}{events}*/\n{rows}")
    assert_array_equal([casts.latitude, casts.longitude], [[10, 20, np.nan], [-30, -40, np.nan]])
    assert casts.time[0] == np.datetime64("2020-01-02T03:04")
    assert read_text(coverage + rows).latitude.isnull().all()


# A refusal's advice works.


@pytest.mark.parametrize(
    ("content", "values"),
    [
        (table(p=P, t=T, cond=gsw.C_from_SP(S, T, P) / 10), []),
        (table(p=P, t=T, a=("Cond (mmho)", gsw.C_from_SP(S, T, P))), []),
        (table(lev=np.arange(1, 11), t=T, S=S), []),
        (table(a=("Pressure (atü)", P), t=T, S=S), ["dbar"]),
        (table(a=("Depth (Faden)", P), t=T, S=S), ["m"]),
        (table(p=P, a=("Temp (Grad)", 1.8 * T + 32), S=S), ["degF"]),
        (table(p=P, a=("Temp (m/s)", T), S=S), ["degC"]),
        (table(p=P, t=T, S=S / 1000), ["S", "kg/kg"]),
        (table(p=1e4 * P, t=T, S=S), ["p", "Pa"]),
        (table(p=P, heat=T, S=S), ["heat"]),
        (table(p=P, t=T, brine=S), ["brine"]),
        (table(p=P, temp=T, temperature=T + 1, S=S), ["temp"]),
        ((FILES / "21_conductivity_no_unit.txt").read_text(), []),
    ],
    ids=range(13),
)
def test_the_flags_that_a_refusal_suggests_work(run, tmp_path, content, values):
    """``values`` are for the first flags that the message names without one."""
    (tmp_path / "cast.csv").write_text(content, encoding="utf-8")
    command = ["compute", tmp_path / "cast.csv", "-o", tmp_path / "out.nc"]
    refusal = run(*command, fails=True)
    if values:
        flags = re.findall(r"--[a-z-]+", refusal)
        advice = [word for pair in zip(flags, values, strict=False) for word in pair]
    else:
        advice = shlex.split(re.search(r"--[a-z-]+ [^\s)]+", refusal)[0])
    run(*command, *advice)
    assert_allclose(xr.load_dataset(tmp_path / "out.nc").CT.mean(), T.mean(), rtol=0.02)
