"""Upcasts, reversals, repeats and gaps."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from ddmix import offline
from ddmix.offline.casts.cleaning import passages

DOWN = list(range(1, 101))


@pytest.mark.parametrize(
    ("pressure", "casts", "counts"),
    [
        (DOWN + DOWN[-2::-1], [DOWN], {"on the upcast": 99}),
        (DOWN[::-1], [DOWN], {}),
        ([98, 99, *DOWN[::-1]], [DOWN], {"before the upcast": 2}),
        ([*DOWN[:50], 49, 48, 49.5, *DOWN[50:]], [DOWN], {"in pressure reversals": 3}),
        ([0, 3, 6, 10, 10, 6, 3, *DOWN], [DOWN], {"in the surface soak": 7}),
        ([*DOWN[:50], 4000, *DOWN[50:]], [DOWN], {"at a spike in pressure": 1}),
        (DOWN + DOWN[:20], [DOWN, DOWN[:20]], {}),
        (DOWN + DOWN[50:], [DOWN, DOWN[50:]], {}),
        (DOWN[::-1] * 2, [DOWN, DOWN], {}),
        (DOWN + DOWN[-2:0:-1] + DOWN, [DOWN, DOWN], {"on the upcast": 98}),
        (np.random.default_rng(0).permutation(DOWN), [DOWN], {}),
    ],
)
def test_what_is_kept_and_counted(pressure, casts, counts):
    pressure, dropped = np.array(pressure, dtype=float), Counter()
    assert [list(pressure[rows]) for rows in passages(pressure, dropped, Counter())] == casts
    assert +dropped == counts


@given(st.lists(st.integers(0, 200), max_size=40))
def test_every_sample_is_kept_in_order_or_counted(pressure):
    pressure, dropped = np.array(pressure, dtype=float), Counter()
    casts = passages(pressure, dropped, Counter())
    assert all((np.diff(pressure[rows]) >= 0).all() for rows in casts)
    assert sum(map(len, casts)) + dropped.total() == pressure.size


def test_repeats_are_averaged(read_text):
    ds = read_text("p,t,S\n1,5,35\n2,4,35\n2,3,35.2\n3,2,35\n")
    assert_array_equal(ds.temperature, [[5, 3.5, 2]])
    assert "averaged 1 point" in ds.notes


def cast(pressure, salinity, heading="p"):
    rows = (f"{p},10,{S}\n" for p, S in zip(pressure, salinity, strict=True))
    return f"{heading},t,S\n" + "".join(rows)


@pytest.mark.parametrize(
    ("pressure", "salinity", "top"),
    [
        ([-0.5, -0.2, 0.5, 1, 2], [0.02, 20, 35, 35, 35], 0.5),
        ([0.2, 0.3, 0.2, 0.6, 1, 2], [0.02, 0.02, 0.3, 35, 35, 35], 0.6),  # an offset sensor
        ([0, 0.3, 1, 2], [0.02, 35, 35, 35], 0.3),
        ([0, 1, 2], [0.5, 25, 30], 0),  # an estuary, sampled by hand
        ([-0.4, 0.5, 1, 2], [0.01, 0.1, 0.1, 0.1], 0.5),  # a lake
        ([-0.1, 0.5, 1, 2], [35, 35, 35, 35], -0.1),
        ([0, 0.25, 0.5, 0.75, 1, 2], [0.05, 0.05, 0.1, 0.1, 25, 30], 0),  # a salt wedge
        ([0.1, 0.2, 0.3, 0.5, 1, 2], [0.1, 0.5, 1.5, 4, 12, 25], 0.1),
    ],
)
def test_air_is_told_from_fresh_water(read_text, pressure, salinity, top):
    assert read_text(cast(pressure, salinity)).pressure[0, 0] == top


@pytest.mark.parametrize(
    "content",
    [
        cast([20.1325, 30.1325], [35, 35], "Absolute pressure (dbar)"),
        cast([29.2034, 43.7072], [35, 35], "Pressure (psia)"),
        cast([10.1, 10.2, 10.1, 20.1325, 30.1325], [0.01, 0.01, 0.01, 35, 35]),
        "p,depth,t,S\n20.1325,9.9,10,35\n30.1325,19.8,10,35\n",
    ],
)
def test_absolute_pressure_needs_evidence(read_text, content):
    np.testing.assert_allclose(read_text(content).pressure, [[10, 20]], atol=0.01)
    assert read_text(content, pressure_units="dbar").pressure.max() > 30


def test_a_whole_cast_that_counts_its_bottles_is_no_bottle_file(read_text):
    fired = [0] * 100 + [1] * 50 + [2] * 50
    rows = (f"{n},{p},10,35\n" for n, p in zip(fired, DOWN + DOWN[::-1], strict=True))
    assert_array_equal(read_text("nbf,p,t,S\n" + "".join(rows)).pressure, [DOWN])


def test_no_gradient_bridges_dropped_points(read_text):
    lines = [f"{p},{p / 100},{34 + p / 300 if not 40 < p < 80 else ''}\n" for p in range(120)]
    result = offline.compute(read_text("p,t,S\n" + "".join(lines))).isel(profile=0)
    assert result.pressure[result.kT.isnull()].values.tolist() == [60]


@pytest.mark.parametrize(("depth", "is_soak"), [(10, True), (25, True), (35, False)])
def test_a_soak_is_told_from_a_first_dive_by_its_depth(depth, is_soak):
    pressure, dropped = np.r_[1:depth, depth:1:-1, DOWN].astype(float), Counter()
    casts = passages(pressure, dropped, Counter())
    assert [pressure[rows].max() for rows in casts] == ([100] if is_soak else [depth, 100])
    assert (dropped["in the surface soak"] > 0) == is_soak


@pytest.mark.parametrize(("top", "is_soak"), [(5, True), (8, False)])
def test_a_soak_ends_near_the_surface(top, is_soak):
    dropped = Counter()
    passages(np.r_[1:20, 20:top:-1, top:100].astype(float), dropped, Counter())
    assert (dropped["in the surface soak"] > 0) == is_soak


@pytest.mark.parametrize(("heave", "casts"), [(1.5, 1), (3.0, 2)])
def test_swell_makes_no_second_cast(heave, casts):
    pressure = 1 + heave * np.r_[0:1:0.1, 1:0:-0.1, 0:1.05:0.1]
    assert len(passages(pressure, Counter(), Counter())) == casts


@pytest.mark.parametrize(("drift", "levels"), [(4.0, 3), (6.0, 6)])
def test_a_bottle_is_fired_at_one_stop(read_text, drift, levels):
    rows = (f"A,{n},{100 * n + x},10,35\n" for n in (1, 2, 3) for x in (0, drift))
    assert read_text("station,bottle,p,t,S\n" + "".join(rows)).pressure.size == levels


@pytest.mark.parametrize(
    ("top", "spike", "is_wild"),
    [(100, 5, False), (100, 7, True), (600, 1.5, False), (600, 2.5, True)],
)
def test_argo_s_limits_on_a_spike_depend_on_the_depth(read_text, top, spike, is_wild):
    rows = (f"{top + k},{10 + spike * (k == 4)},35\n" for k in range(9))
    assert read_text("p,t,S\n" + "".join(rows)).pressure.size == 9 - is_wild
