import numpy as np
import pytest
import xarray as xr

import ddmix
from ddmix import offline
from ddmix.offline.data import levitus_path
from ddmix.uncertainty import factors

CLOSURES = "kelley1990", "merryfield1999"


def test_the_census_carries_each_regimes_factors(plain):
    census = offline.census(offline.compute(plain, *CLOSURES, uncertainty=True))
    found = factors(ddmix.Scheme(*CLOSURES))
    upward, downward = census.isel(regime=1), census.isel(regime=2)
    np.testing.assert_allclose(upward.regime_kS_low, found["diffusive"].kS[0] * upward.regime_kS)
    for name, factor in zip(("low", "high"), found["diffusive"].kT, strict=True):
        np.testing.assert_allclose(upward[f"heat_transport_{name}"], factor * upward.heat_transport)
    np.testing.assert_allclose(
        downward.salt_transport_low, found["fingering"].kS[1] * downward.salt_transport
    )
    assert (census.net_heat_transport_low < census.net_heat_transport).all()


def test_a_closure_without_a_range_says_why(plain, run, tmp_path):
    plain.to_netcdf(tmp_path / "in.nc")
    options = "--uncertainty", "--variables", "kT,regime", "--fingering", "large1994(r_max=3)"
    printed = run("compute", tmp_path / "in.nc", "-o", tmp_path / "out.nc", *options)
    assert "salt fingering by large1994(r_max=3" in printed
    assert "no range: ddmix has not scored" in printed
    result = xr.load_dataset(tmp_path / "out.nc")
    assert set(result) == {"kT", "kT_low", "kT_high", "regime"}
    assert result.kT_low.where(result.regime == 2).count() == 0
    census = offline.census(result)
    assert census.regime_kT_high.isnull().values.tolist() == [False, False, True, False]
    assert census.mean_kT_high.isnull()
    assert " to " in run("census", tmp_path / "out.nc").splitlines()[-4]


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
