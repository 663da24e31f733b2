from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import ddmix
from ddmix import offline
from ddmix.offline.data import levitus_path

RELEASED = Path(__file__).parents[2] / "released" / "files_3b34b46"


def test_the_range_of_levitus_at_250_m():
    """A separate calculation gave −7 to −114 TW for fingers, and 1.2 to 24 for convection."""
    ocean = offline.open_hydrography(levitus_path())
    result = offline.compute(ocean, preset="recommended", uncertainty=True, depth_range=(250, 250))
    census = offline.census(result).squeeze().isel(regime=[1, 2])
    np.testing.assert_allclose(census.heat_transport_low / 1e12, [1.2, -114], rtol=0.03)
    np.testing.assert_allclose(census.heat_transport_high / 1e12, [24, -7], atol=0.6)


def test_water_where_a_closure_gives_zero_has_a_range(plain):
    census = offline.census(offline.compute(plain, "none", "none", uncertainty=True))
    kelley = offline.census(offline.compute(plain, "kelley1990", "none"))
    for name in ("heat_transport", "salt_transport", "energy_release", "regime_kT"):
        assert (census[name] == 0).all()
        np.testing.assert_allclose(census[f"{name}_high"][1], 4 * kelley[name][1], err_msg=name)
    assert (census.heat_transport_low[2] < 0).all()


@pytest.mark.parametrize(
    "choices", [{}, {"preset": "recommended"}, {"fingering": "large1994(r_max=3)"}]
)
def test_every_range_holds_its_estimate(plain, choices):
    result = offline.compute(plain, uncertainty=True, **choices)
    derived = [
        offline.census(result),
        offline.census(result, sigma0=[26, 26.5, 27]),
        offline.tendencies(result),
        offline.binned(result, depth=[0, 100, 1000]),
    ]
    for ds in (result, *derived):
        names = [name for name in ds if f"{name}_low" in ds]
        assert len(names) >= 2
        for name in names:
            slack = 1e-12 * abs(ds[name])
            inside = (ds[f"{name}_low"] <= ds[name] + slack) & (
                ds[name] - slack <= ds[f"{name}_high"]
            )
            assert (inside == ds[name].notnull()).all(), name
            assert (ds[f"{name}_low"] < ds[f"{name}_high"]).any(), name


def test_the_file_says_what_the_ends_are(plain, run, tmp_path):
    plain.to_netcdf(tmp_path / "in.nc")
    options = "--uncertainty", "--variables", "kT,regime"
    printed = run("compute", tmp_path / "in.nc", "-o", tmp_path / "out.nc", *options)
    result = xr.load_dataset(tmp_path / "out.nc")
    assert set(result) == {"kT", "kT_low", "kT_high", "regime"}
    for end, text in ddmix.uncertainty.describe(ddmix.Scheme()).items():
        assert text in printed
        assert text in run("census", tmp_path / "out.nc")
        assert result[f"kT_{end}"].comment == text
        assert text in offline.census(result)[f"mean_kT_{end}"].comment


def test_the_error_bars_of_an_older_result_are_summed_as_they_were():
    old, new = xr.load_dataset(RELEASED / "census.nc"), offline.census(RELEASED / "error_bars.nc")
    for name in ("heat_transport_low", "net_salt_transport_high", "mean_kS_low", "regime_kT_high"):
        np.testing.assert_allclose(new[name], old[name], rtol=1e-12)
    assert "energy_release" in new
    assert "energy_release_low" not in new


@pytest.mark.parametrize(
    ("region", "options", "advised"),
    [
        ("-180,-120,72,80", [], True),
        ("-180,-120,72,80", ["--preset", "recommended"], False),
        ("-170,-150,-30,-10", ["--diffusive", "dns_fit", "--fingering", "radko2014"], True),
        ("-170,-150,-30,-10", ["--diffusive", "dns_fit"], False),
    ],
)
def test_the_preset_is_named_where_most_is_extrapolated(run, tmp_path, region, options, advised):
    part = "--region", region, "--variables", "kT"
    printed = run("compute", levitus_path(), "-o", tmp_path / "out.nc", *part, *options)
    assert ("--preset recommended" in printed) == advised
