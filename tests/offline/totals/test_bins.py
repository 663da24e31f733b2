import numpy as np
import pandas as pd
import pytest
import xarray as xr

from ddmix import InputError, offline


@pytest.fixture
def cruise(read_text):
    """Three casts along a meridian, of different lengths, with fingers above 100 m."""
    rows = ["station,lat,lon,depth,CT,SA"]
    for station, bottom in enumerate([400, 230, 320]):
        for depth in np.r_[0:100:10, 100 : bottom + 1 : 26 + 4 * station]:
            SA = 36 + 0.0017 * abs(depth - 100)
            rows.append(f"{station},{station},-30,{depth},{20 - 0.01 * depth},{SA}")
    return offline.compute(read_text("\n".join(rows)))


def test_an_interface_counts_by_its_thickness_in_the_bin(cruise):
    bins = offline.binned(cruise, depth=[5, 25, 125, 300, 1000, 2000])
    assert bins.depth.values.tolist() == [15, 75, 212.5, 650, 1500]
    np.testing.assert_allclose(bins.dz[1], [20, 100, 95, 0, 0])
    first = cruise.heat_flux[:, :3].values @ [0.25, 0.5, 0.25]
    np.testing.assert_allclose(bins.heat_flux.sel(depth=15), first)
    np.testing.assert_allclose(bins.salt_fingering_frequency[1], [1, 0.75, 0, np.nan, np.nan])
    assert not {"regime", "turner_angle"} & set(bins)


@pytest.mark.parametrize(
    "edges", [{"depth": [0, 33, 150, 500]}, {"sigma0": np.arange(24, 28, 0.05)}]
)
def test_bins_that_cover_the_casts_keep_their_integrals(cruise, edges):
    bins = offline.binned(cruise, **edges)
    for name in ("heat_flux", "N2"):
        whole = (cruise[name] * cruise.dz).sum("interface")
        np.testing.assert_allclose((bins[name] * bins.dz).sum(list(edges)), whole)
    xr.testing.assert_allclose(offline.binned(cruise.chunk(profile=2), **edges), bins)


def test_a_bin_of_density_knows_its_depth(cruise):
    cast = cruise.isel(profile=0).dropna("interface", subset=["kT"])
    bins = offline.binned(cast, sigma0=[25.95, 25.97])
    assert bins.sigma0.item() == 25.96
    assert bins.depth.item() == pytest.approx(np.interp(25.96, cast.sigma0, cast.depth), abs=13)
    assert bins.depth.item() > 100


def test_casts_know_their_distance_along_the_track(cruise):
    unplaced = cruise.assign_coords(latitude=cruise.latitude.where([True, False, True]))
    dated = cruise.assign_coords(time=("profile", np.array(["2002", "2001", "2003"], "M8[s]")))
    for casts, degrees in [(cruise, [0, 1, 2]), (unplaced, [0, np.nan, 2]), (dated, [1, 0, 3])]:
        distance = offline.binned(casts, depth=[0, 100]).distance
        np.testing.assert_allclose(distance, 6371 * np.radians(degrees))


def test_bins_can_be_stored_and_summed(cruise, tmp_path):
    bins = offline.binned(cruise, depth=[0, 100, 500])
    stored = offline.write(bins, tmp_path / "bins.nc")
    xr.testing.assert_equal(xr.load_dataset(stored), bins)
    assert len(pd.read_csv(offline.write(bins, tmp_path / "bins.csv"))) == 6
    for name in ("sampled_depth", "mean_kS", "net_energy_release_per_area"):
        np.testing.assert_allclose(offline.census(stored)[name], offline.census(cruise)[name])


def test_a_grid_is_binned_column_by_column(plain):
    result = offline.compute(plain)
    bins = offline.binned(result, depth=[120, 250, 500])
    np.testing.assert_allclose(bins.kS, result.kS.sel(depth=[185, 375]))


@pytest.mark.parametrize(
    ("edges", "message"),
    [
        ({}, "either"),
        ({"depth": [0, 9], "sigma0": [26, 27]}, "either"),
        ({"depth": 250}, "two edges"),
        ({"depth": [300, 200]}, "rising"),
        ({"depth": [-300, -200]}, "positive down"),
        ({"sigma0": [1026, 1027]}, "less 1000"),
    ],
)
def test_senseless_edges_are_refused(cruise, edges, message):
    with pytest.raises(InputError, match=message):
        offline.binned(cruise, **edges)


def test_a_mean_over_casts_that_were_not_binned_is_refused(cruise):
    with pytest.raises(InputError, match="lost its depths"):
        offline.census(cruise[["kT"]].mean("profile"))


def test_a_result_without_density_says_how_to_get_it(cruise):
    with pytest.raises(InputError, match=r"lacks sigma0, dsigma0.*variables="):
        offline.binned(cruise[["kT"]], sigma0=[26, 27])
