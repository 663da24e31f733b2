import itertools

import dask
import gsw
import numpy as np
import pytest
import xarray as xr

import ddmix
from ddmix import InputError, offline
from ddmix.offline import chunks
from ddmix.offline.data import coads_path, levitus_path

DEBIAN = "/usr/share/ferret-vis/data/levitus_climatology.cdf"


@pytest.fixture(scope="module")
def levitus():
    return offline.compute(offline.open_hydrography(levitus_path())).compute()


def assert_same(lazy, in_memory):
    """Only a result in memory can end its notes with what its values show."""
    assert in_memory.notes.startswith(lazy.notes)
    xr.testing.assert_identical(lazy, in_memory.assign_attrs(notes=lazy.notes))


def test_levitus_turner_angle_matches_gsw(levitus):
    raw = xr.load_dataset(levitus_path()).astype(np.float64)
    lon, lat = raw.XAXLEVITR.values, raw.YAXLEVITR.values[:, None]
    p = gsw.p_from_z(-raw.ZAXLEVITR.values[:, None, None], lat)
    SA = gsw.SA_from_SP(raw.SALT.values, p, lon, lat)
    expected = gsw.Turner_Rsubrho(SA, gsw.CT_from_t(SA, raw.TEMP.values, p), p)[0]
    np.testing.assert_allclose(levitus.turner_angle, expected, rtol=0, atol=1e-6)


def test_levitus_regimes_are_those_that_gsw_counts(levitus):
    assert levitus.regime.count() == 676_561
    assert [(levitus.regime == code).sum() for code in (1, 2, 3)] == [68_568, 227_093, 24_529]


def test_levitus_is_missing_on_land_and_sound_in_the_sea(levitus):
    land = levitus.regime.isnull()
    for name, variable in levitus.data_vars.items():
        assert "depth" not in variable.dims or variable.where(land).count() == 0, name
    for k in (levitus.kT, levitus.kS):
        assert (land | ((k >= 0) & (k <= 1e-3 * (1 + 1e-12)))).all()
    assert (levitus.heat_flux.where(levitus.regime == 2).fillna(0) <= 0).all()
    assert levitus.layer_thickness.where(levitus.regime != 1).count() == 0


def test_the_bundled_data_are_small():
    assert levitus_path().stat().st_size <= 3_500_000
    assert xr.load_dataset(coads_path()).WSPD.shape == (12, 90, 180)


def test_the_bundled_levitus_is_debians_bit_for_bit():
    try:
        theirs = offline.open_hydrography(DEBIAN)
    except InputError:
        pytest.skip("needs Debian's package ferret-datasets")
    xr.testing.assert_equal(offline.open_hydrography(levitus_path()), theirs)


def test_every_output_against_a_plain_calculation(plain, ocean):
    SA, CT, p = (ocean[name].values for name in ("SA", "CT", "p"))
    _, alpha, beta = gsw.specvol_alpha_beta(*((x[1:] + x[:-1]) / 2 for x in (SA, CT, p)))
    T_z, S_z = (-np.diff(x, axis=0) / np.diff(ocean.depth)[:, None, None] for x in (CT, SA))
    a, b = alpha * T_z, beta * S_z
    kT, kS = ddmix.diffusivities(a, b, "kelley1990", "merryfield1999")
    result = offline.compute(plain, "kelley1990", "merryfield1999")
    for name, expected in {"kT": kT, "kS": kS, "R_rho": b / a, "N2": 9.81 * (a - b)}.items():
        np.testing.assert_allclose(result[name], expected, rtol=1e-6, err_msg=name)
    np.testing.assert_allclose(result.heat_flux, -4.1e6 * kT * T_z, rtol=0.01)
    np.testing.assert_allclose(result.salt_flux, -1.025 * kS * S_z, rtol=0.01)
    np.testing.assert_array_equal(
        result.depth, (ocean.depth.values[1:] + ocean.depth.values[:-1]) / 2
    )
    assert (result.attrs["diffusive"], result.attrs["k_max"]) == ("kelley1990", 1e-3)


@pytest.mark.parametrize("pieces", [{"lat": 2, "lon": 3}, {"depth": 4}, {"lat": 1, "depth": 1}])
def test_chunked_and_unchunked_results_are_identical(plain, pieces):
    def refuse(*args, **kwargs):
        raise AssertionError("compute must be lazy")

    ds = offline.open_hydrography(plain.chunk(pieces))
    with dask.config.set(scheduler=refuse):
        lazy = offline.compute(ds, ["kelley1990", "flanagan2014"])
    assert_same(lazy.compute(), offline.compute(plain, ["kelley1990", "flanagan2014"]))


def test_levitus_in_memory_is_identical_too(levitus):
    assert_same(levitus, offline.compute(offline.open_hydrography(levitus_path()).load()))


def test_several_closures_add_a_dimension(plain):
    names = ["kelley1990", "flanagan2014", "large1994"]
    together = offline.compute(plain, names)
    assert together.kT.dims[0] == "closure"
    assert "closure" not in together.regime.dims
    for name in names:
        xr.testing.assert_equal(together.sel(closure=name, drop=True), offline.compute(plain, name))


@pytest.mark.parametrize(
    ("lists", "labels"),
    [
        ({"fingering": ["large1994", "radko2012"]}, ["large1994", "radko2012"]),
        ({"preset": ["nemo", "recommended"]}, ["nemo", "recommended"]),
        (
            {"diffusive": ["none", "kelley1990"], "fingering": ["none", "radko2012"]},
            ["none + none", "none + radko2012", "kelley1990 + none", "kelley1990 + radko2012"],
        ),
    ],
)
def test_finger_closures_and_presets_add_it_too(plain, lists, labels):
    together = offline.compute(plain, **lists)
    assert together.closure.values.tolist() == labels
    for label, choices in zip(labels, itertools.product(*lists.values()), strict=True):
        alone = offline.compute(plain, **dict(zip(lists, choices, strict=True)))
        xr.testing.assert_equal(together.sel(closure=label, drop=True), alone)


def test_whole_schemes_may_differ_in_their_fingers_alone(plain):
    schemes = [ddmix.Scheme.preset(name) for name in ("cvmix", "nemo")]
    labels = offline.compute(plain, schemes).closure.values.tolist()
    assert labels == ["large1994 + large1994", "large1994 + merryfield1999"]


def test_density_is_that_of_gsw_at_both_levels(plain, ocean):
    sigma0, result = gsw.sigma0(ocean.SA.values, ocean.CT.values), offline.compute(plain)
    np.testing.assert_allclose(result.sigma0, (sigma0[1:] + sigma0[:-1]) / 2, atol=1e-5)
    np.testing.assert_allclose(result.dsigma0, np.diff(sigma0, axis=0), atol=1e-5)


def test_the_taper_and_the_cap_are_flagged_where_they_change_the_closure(plain):
    guarded = offline.compute(plain, k_max=1e-5, taper_start=3, taper_end=30)
    free = offline.compute(plain, k_max=1e3, taper_start=np.inf)
    changed = abs(guarded.kT - free.kT) > 1e-6 * free.kT
    assert {1, 2} == set(guarded.regime.values[changed])
    xr.testing.assert_equal(guarded.tapered_or_capped == 1, changed)
    assert offline.compute(plain, "large1994", taper_start=3).tapered_or_capped.max() == 0


def test_microstructure_balances_what_the_fluxes_produce(plain, ocean):
    names = ["kT", "chi", "epsilon", "N2", "R_rho", "kS"]
    result = offline.compute(plain, preset="recommended", variables=names, uncertainty=True)
    T_z = np.diff(ocean.CT.values, axis=0) / result.dz.values[:, None, None]
    for end in ("", "_low", "_high"):
        np.testing.assert_allclose(result[f"chi{end}"], 2 * result[f"kT{end}"] * T_z**2, rtol=1e-6)
    g_a = result.N2 / (1 - result.R_rho)
    released = g_a * (result.kS * result.R_rho - result.kT)
    np.testing.assert_allclose(result.epsilon, released, rtol=1e-6)
    assert ((result.epsilon_low <= result.epsilon) == result.kT.notnull()).all()
    assert not {"chi", "epsilon"} & set(offline.compute(plain))


def test_mixing_that_takes_energy_has_no_dissipation(plain):
    result = offline.compute(plain, variables=["epsilon", "buoyancy_flux"])
    assert (result.buoyancy_flux < 0).any()
    xr.testing.assert_equal(result.epsilon.notnull(), result.buoyancy_flux >= 0)


@pytest.mark.parametrize("lazy", [False, True])
def test_an_observed_thickness_is_used_where_it_was_observed(plain, lazy):
    thickness = np.linspace(1, 4, 8)[:, None, None]
    layered = ddmix.Layered(thickness=thickness)
    result = offline.compute(plain.chunk(lat=3) if lazy else plain, layered).compute()
    assert result.layer_thickness.count() > 10
    np.testing.assert_allclose((result.layer_thickness / thickness).fillna(1), 1)


def test_a_thickness_that_was_not_observed_everywhere(plain):
    """Where it is missing, so is diffusive convection's part of a total, and nothing else."""
    thickness = np.r_[np.nan, np.full(7, 3.0)][:, None, None]
    layered = ddmix.Layered(thickness=thickness)
    result = offline.compute(plain, layered, taper_start=2, uncertainty=True)
    assert result.kT[0].where(result.regime[0] == 1).count() == 0 < (result.regime[0] == 1).sum()
    assert "of the volume of diffusive convection" in result.notes
    assert "nan" not in result.notes
    census, whole = offline.census(result), offline.census(offline.compute(plain))
    xr.testing.assert_allclose(census.volume, whole.volume)
    assert census.energy_release.isnull().values.tolist() == [False, True, False, False]
    assert census.net_heat_transport.isnull().values.tolist() == [True] + 7 * [False]


def test_rounding_noise_in_a_float32_mixed_layer_makes_no_regime():
    noise = np.random.default_rng(0).integers(0, 2, (2, 20, 3, 3), dtype=np.int32)
    CT, SA = (np.float32([18.3, 35.2]).view(np.int32)[:, None, None, None] + noise).view(np.float32)
    dims = ("depth", "y", "x")
    result = offline.compute(
        xr.Dataset({"CT": (dims, CT), "SA": (dims, SA)}, {"depth": np.arange(20.0) * 10})
    )
    assert (result.N2 == 0).all()
    assert (result.kS == 0).all()


def cast(depth, CT=None):
    """Warmer and saltier with depth, by 0.01 K/m and 0.004 g/kg/m."""
    CT = 0.01 * depth if CT is None else CT
    fields = {"CT": ("row", CT), "SA": ("row", 34 + 0.004 * depth), "depth": ("row", depth)}
    return xr.Dataset(fields)


def gradient(result):
    return (-result.heat_flux / result.kT / 4.1e6).squeeze()


def test_a_fine_cast_takes_its_gradients_over_the_outer_scale():
    depth = np.arange(100, 160, 0.25)
    ds = cast(depth, 0.01 * depth + 0.002 * np.sin(2 * np.pi * depth / 2.5))
    np.testing.assert_allclose(gradient(offline.compute(ds)), -0.01, rtol=0.01)
    assert np.ptp(gradient(offline.compute(ds, outer_scale=0)).values) > 0.008
    both = offline.compute(ds, ["flanagan2014", "flanagan2014_local"])
    assert (both.R_rho.std("interface").squeeze() > 0.3).values.tolist() == [False, True]


def test_a_gap_in_a_cast_is_not_bridged_unless_asked():
    depth = np.r_[0:50.0, 80:130.0]
    ds = cast(depth, 0.01 * depth + 0.5 * (depth > 60))
    result = offline.compute(ds)
    assert result.gaps.item() == 1
    assert list(np.flatnonzero(result.kT.isnull())) == [49]
    np.testing.assert_allclose(gradient(result).dropna("interface"), -0.01, rtol=0.01)
    assert offline.compute(ds, max_gap=40).kT.notnull().all()
    assert offline.compute(ds, max_gap=0.5).gaps.item() == 99


def test_one_cast_picked_from_a_set_gives_the_same_result():
    casts = offline.open_hydrography(cast(np.arange(50.0)))
    xr.testing.assert_equal(offline.compute(casts.isel(profile=0)), offline.compute(casts))


def test_coarser_sampling_at_depth_is_no_gap():
    assert offline.compute(cast(np.r_[0:200.0:2, 200:1000.0:50])).gaps.item() == 0


def test_a_grid_has_gaps_only_if_asked(plain):
    result = offline.compute(plain, max_gap=600)
    assert result.kT[-2:].count() == 0
    assert result.gaps.sum() == plain.temp[-2:].count()


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"diffusive": "kelly1990"}, "Did you mean 'kelley1990'"),
        ({"diffusive": ["none", "none"]}, "each once"),
        ({"preset": ["nemo", "nemo"]}, "each once"),
        ({"fingering": []}, "empty"),
        ({"outer_scale": "auto"}, "is for casts"),
        ({"outer_scale": "long"}, "metres or 'auto'"),
        ({"variables": ["N2"], "uncertainty": True}, "have a range"),
        ({"kmax": 1}, "k_max"),
        ({"max_gap": -1}, "max_gap"),
        ({"diffusive": ddmix.Layered(thickness=[1.0, 2.0])}, "does not broadcast"),
    ],
)
def test_senseless_choices_are_refused(plain, choices, message):
    with pytest.raises(InputError, match=message):
        offline.compute(plain, **choices)


@pytest.mark.parametrize(
    "stored", [{}, {"y": 720, "x": 1440}, {"t": 12, "z": 10, "y": 90, "x": 90}]
)
def test_chunks_hold_whole_columns_and_stay_small(stored):
    sizes = {"t": 120, "z": 102, "y": 720, "x": 1440}
    read = chunks.read_chunks(sizes, stored, "z")
    work = chunks.work_chunks({dim: (n,) for dim, n in read.items()}, "z", chunks.WORK_CELLS)
    assert np.prod(list(read.values())) <= chunks.READ_CELLS
    assert work["z"] == (102,)
    assert chunks.WORK_CELLS / 4 < np.prod([max(n) for n in work.values()]) <= chunks.WORK_CELLS
