"""Staircases with known answers, smooth profiles, real files, and the command."""

import gsw
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import ddmix
from ddmix import InputError, offline

FINGERS = {"delta_T": -0.1, "delta_S": -0.022, "CT": 14, "SA": 38.9}


@pytest.mark.parametrize(
    "shape",
    [
        {"noise": 0.002},
        {"H": 1.5, "delta_T": 0.03, "noise": 0.001},
        {"spacing": 0.02, "H": 2, "interface": 0.3, "noise": 0.004},
        {"spacing": 1, "H": 6, "noise": 0.001},
        {"spacing": 2, "H": 40, "interface": 6, "noise": 0.002, **FINGERS},
        {"spacing": 0.05, "H": 30, "interface": 5, "noise": 0.002, **FINGERS},
    ],
)
def test_95_percent_of_noisy_steps_are_found_and_no_others(synthetic_staircase, shape):
    found = 0
    for seed in range(5):
        cast, interfaces = synthetic_staircase(uneven=0.3, seed=seed, **shape)
        result = offline.staircase(cast)
        miss = np.abs(result.depth.values[:, None] - interfaces)
        assert (miss.min(axis=1) < shape.get("H", 3) / 4).all()
        assert_allclose(result.delta_T.median(), abs(shape.get("delta_T", 0.04)), rtol=0.03)
        found += np.unique(miss.argmin(axis=1)).size
    assert found >= 95


@pytest.mark.parametrize("spacing", [0.05, 0.25, 2])
@pytest.mark.parametrize(
    ("noise", "rounding", "waves"), [(0, 0, 0), (0.002, 0, 0), (0, 0.01, 0), (0.001, 0.001, 0.5)]
)
def test_a_smooth_profile_has_no_steps(spacing, noise, rounding, waves):
    depth = np.arange(1000) * spacing
    strained = depth + waves * 3 * spacing * np.sin(depth / (3 * spacing))
    rise = np.geomspace(1e-5, 0.02, 12)[:, None] * strained / spacing
    CT, SA = np.array([rise, 30 + 0.5 * rise])
    CT, SA = [CT, SA] + noise * np.random.default_rng(0).normal(size=(2, *rise.shape))
    if rounding:
        CT, SA = np.round(CT / rounding) * rounding, np.round(SA / rounding) * rounding
    dims = ("profile", "depth")
    casts = xr.Dataset({"CT": (dims, CT), "SA": (dims, SA)}, {"depth": depth})
    assert offline.staircase(casts).sizes["step"] == 0


def test_each_quantity_of_a_step(synthetic_staircase):
    result = offline.staircase(synthetic_staircase(interface=0.01)[0])
    step = result.isel(step=0)
    _, alpha, beta = gsw.specvol_alpha_beta(34.506, -0.48, gsw.p_from_z(-203, 75))
    R, kappa, nu = beta * 0.012 / (alpha * 0.04), 1.4e-7, 1.8e-6
    N2 = 9.81 * (beta * 0.012 - alpha * 0.04) / 3
    kelley_flux = (
        0.0032 * np.exp(4.8 / R**0.72) * (9.81 * alpha * kappa**2 / nu * 0.04**4) ** (1 / 3)
    )
    kelley_H = (2.5e8 * nu / kappa * R**1.1 * (R - 1) * kappa**2 / N2) ** 0.25
    zhou_H = 12.78 * (R - 1) ** 1.81 * ((9.81 * alpha * kelley_flux) ** 3 / kappa / N2**4) ** 0.25
    expected = [
        (step.depth, 203),
        (step.delta_T, 0.04),
        (step.delta_S, 0.012),
        (step.layer_thickness, 3),
        (step.R_rho, R),
        (step.Ra, 9.81 * alpha * 0.04 * 27 / (nu * kappa)),
        (step.heat_flux.sel(flux_law="kelley1990"), 1025 * 3991.868 * kelley_flux),
        (step.predicted_thickness.sel(thickness_model="kelley1984"), kelley_H),
        (step.predicted_thickness.sel(thickness_model="zhou2016"), zhou_H),
    ]
    assert_allclose(*zip(*expected, strict=True), rtol=1e-5)
    assert list(result.flux_law) == list(ddmix.FLUX_LAWS)
    assert list(result.thickness_model) == list(ddmix.THICKNESSES)
    assert (result.heat_flux > 0).all()
    assert (result.predicted_thickness > 0).all()
    assert_allclose(result.mean_heat_flux[0], result.heat_flux.mean("step"))
    assert (result.diffusive_steps.item(), result.latitude.item()) == (20, 75)


def test_fingers_are_labelled_and_get_no_diffusive_flux(synthetic_staircase):
    result = offline.staircase(synthetic_staircase(**FINGERS)[0])
    assert result.regime.values.tolist() == [2] * 20
    assert (result.R_rho < 1).all()
    for name in ("heat_flux", "mean_heat_flux", "predicted_thickness"):
        assert result[name].isnull().all()
    assert_allclose(result.mean_delta_T, 0.1, rtol=0.01)


@pytest.mark.parametrize(("law", "gamma"), [("kelley1990", "kelley1990"), ("taylor1988", 0.15)])
def test_a_diffusive_steps_diffusivities_carry_its_fluxes(synthetic_staircase, law, gamma):
    cast = synthetic_staircase(interface=0.01)[0]
    step = offline.staircase(cast, flux_law=law, flux_ratio=gamma).isel(step=0)
    _, alpha, beta = gsw.specvol_alpha_beta(34.506, -0.48, gsw.p_from_z(-203, 75))
    R = beta * 0.012 / (alpha * 0.04)
    if gamma == "kelley1990":
        gamma = (R + 1.4 * (R - 1) ** 1.5) / (1 + 14 * (R - 1) ** 1.5)
    F_T = step.heat_flux.sel(flux_law=law).item() / (1025 * 3991.868)
    F_S = gamma * alpha * F_T / beta
    expected = [
        (step.step_heat_flux, step.heat_flux.sel(flux_law=law)),
        (step.kT, F_T * 3 / 0.04),
        (step.kS, F_S * 3 / 0.012),
        (step.salt_flux, 1.025 * F_S),
        (step.buoyancy_flux, 9.81 * alpha * F_T * (1 - gamma)),
    ]
    assert_allclose(*zip(*expected, strict=True), rtol=1e-5)
    assert np.isnan(step.finger_ratio)


@pytest.mark.parametrize("closure", ["large1994", "merryfield1999"])
def test_a_finger_step_follows_the_finger_closure(synthetic_staircase, closure):
    cast = synthetic_staircase(interface=0.01, **FINGERS)[0]
    result = offline.staircase(cast, fingering=closure)
    step = result.isel(step=0)
    _, alpha, beta = gsw.specvol_alpha_beta(38.889, 13.95, gsw.p_from_z(-203, 75))
    r = alpha * 0.1 / (beta * 0.022)
    if closure == "large1994":
        kS = 1e-4 * (1 - (r - 1) / 1.55) ** 3
        kT = 0.7 * kS
    else:
        kS = 1e-4 / (1 + (r / 1.6) ** 6)
        kT = 0.7 * kS / r
    expected = [
        (step.finger_ratio, r),
        (step.kT, kT),
        (step.kS, kS),
        (step.step_heat_flux, -1025 * 3991.868 * kT * 0.1 / 3),
        (step.salt_flux, -1.025 * kS * 0.022 / 3),
        (step.buoyancy_flux, 9.81 * (beta * kS * 0.022 - alpha * kT * 0.1) / 3),
    ]
    assert_allclose(*zip(*expected, strict=True), rtol=1e-5)
    assert f"r = {result.finger_ratio.median():.2f}; by {closure}" in result.notes


def test_steps_carry_their_casts_time_and_position(casts):
    result = offline.staircase(casts)
    assert result.step_profile.values.tolist() == [0] * 4 + [1] * 5 + [3] * 7 + [4] * 8 + [5] * 9
    assert (result.step_latitude == 70 + result.step_profile).all()
    assert (result.step_time.dt.day == 1 + result.step_profile).all()
    assert (result.step_longitude == -140).all()


def test_a_single_cast_and_a_data_frame_give_the_same_steps(casts, cruise):
    whole = offline.staircase(casts)
    assert_allclose(offline.staircase(cruise).kS, whole.kS)
    for cast in (casts.isel(profile=3), cruise[cruise.station == "s3"]):
        assert_allclose(offline.staircase(cast).kS, whole.kS[whole.step_profile == 3])


def test_each_cast_keeps_its_file(cruise, invoke, tmp_path):
    for name in ("s0", "s1"):
        table = cruise[cruise.station == name].assign(station="same")
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    steps, means = tmp_path / "steps.csv", tmp_path / "means.csv"
    invoke("staircase", tmp_path / "s?.csv", "-o", steps, "--means", means)
    assert pd.read_csv(steps).source_file.tolist() == ["s0.csv"] * 4 + ["s1.csv"] * 5
    assert pd.read_csv(means).source_file.tolist() == ["s0.csv", "s1.csv"]


def test_the_command_gives_the_same_on_a_cluster(cruise, invoke, tmp_path):
    """One long cast makes the padded array so large that the command works in blocks."""
    from distributed import LocalCluster

    depth = np.arange(20_000) / 20
    long = pd.DataFrame({"depth": depth, "CT": 4 - depth / 500, "SA": 35.0, "station": "long"})
    copies = [cruise.assign(station=cruise.station + f"-{i}") for i in range(5)]
    pd.concat([*copies, long]).to_csv(path := tmp_path / "casts.csv", index=False)
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with LocalCluster(n_workers=1, processes=False, **options) as cluster:
        address = cluster.scheduler_address
        outcome = invoke("staircase", path, "-o", tmp_path / "steps.nc", "--scheduler", address)
        assert cluster.workers[0].state.executed_count > 10
    assert "Searching 100%" in outcome.output
    expected = offline.staircase(offline.open_hydrography(path))
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "steps.nc"), expected)
    assert sorted(x.name for x in tmp_path.iterdir()) == ["casts.csv", "steps.nc"]


@pytest.mark.parametrize("total", [offline.mean, offline.census, offline.tendencies])
def test_steps_are_not_taken_for_interfaces(casts, total):
    with pytest.raises(InputError):
        total(offline.staircase(casts))


def test_a_coarse_profile_is_marked_and_counts_in_no_share(casts):
    result = offline.staircase(casts)
    assert result.searched.values.tolist() == [True, True, False, True, True, True]
    assert "1 of 6 profiles are too coarse" in result.notes
    assert "diffusive steps in 4 of 5 profiles searched (80%)" in result.notes


@pytest.mark.parametrize("suffix", [".nc", ".zarr"])
@pytest.mark.parametrize("chunks", [{"profile": 2}, {"profile": 4, "level": 50}])
def test_blocks_of_casts_give_the_same_result(casts, tmp_path, chunks, suffix):
    lazy = offline.staircase(casts.chunk(chunks))
    assert lazy.CT.chunks
    assert lazy.level_depth.chunks
    xr.testing.assert_identical(lazy, offline.staircase(casts))
    stored = xr.load_dataset(offline.write(lazy, tmp_path / f"steps{suffix}"))
    xr.testing.assert_equal(stored, lazy)
    assert stored.searched.dtype == bool


def test_doubly_stable_steps_are_no_staircase(synthetic_staircase):
    assert offline.staircase(synthetic_staircase(delta_T=-0.04, CT=5)[0]).sizes["step"] == 0


def test_heat_goes_down_where_alpha_is_negative(synthetic_staircase):
    result = offline.staircase(synthetic_staircase(delta_T=-0.04, delta_S=0.004, CT=2, SA=1)[0])
    assert result.regime.values.tolist() == [1] * 20
    assert (result.heat_flux < 0).all()


def test_no_step_spans_a_gap(synthetic_staircase):
    cast, _ = synthetic_staircase(H=2.0)
    result = offline.staircase(cast.where((cast.depth < 219.5) | (cast.depth > 222.5)))
    assert result.sizes["step"] == 18
    assert_allclose(result.delta_T, 0.04, rtol=0.01)


def test_depth_range(synthetic_staircase):
    result = offline.staircase(synthetic_staircase()[0], min_depth=210, max_depth=223)
    assert_allclose(result.depth, [212, 215, 218, 221], atol=0.2)


@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [
        ({"spacing": 10}, {}, "too coarse.*10 m apart"),
        ({}, {"flatness": 2}, "flatness"),
        ({}, {"min_delta_T": np.nan}, "min_delta_T"),
        ({}, {"nu": -1}, "nu"),
        ({}, {"min_depth": 900}, "No sample.*`min_depth=`"),
        ({}, {"max_depth": "deep"}, "`max_depth=` takes a depth"),
        ({}, {"flux_law": "kelly1990"}, "Did you mean 'kelley1990'"),
        ({}, {"flux_ratio": "hupert"}, "huppert1971"),
        ({}, {"fingering": "kelley1990"}, "radko2012"),
    ],
)
def test_refusals(synthetic_staircase, shape, options, message):
    with pytest.raises(InputError, match=message):
        offline.staircase(synthetic_staircase(**shape)[0], **options)


def test_itp88_agrees_with_a_gradient_threshold(shared_data):
    """That finds 23 steps a profile, with H = 1.8 m, ΔT = 0.03 K, R = 4.9 and 0.10 W/m²."""
    casts = offline.open_hydrography(shared_data / "itp88.nc")
    result = offline.staircase(casts)
    assert result.sizes["step"] / 24 == pytest.approx(23, rel=0.3)
    assert result.delta_T.median() == pytest.approx(0.03, rel=0.1)
    assert result.R_rho.median() == pytest.approx(4.9, rel=0.1)
    assert result.heat_flux.sel(flux_law="kelley1990").median() == pytest.approx(0.10, rel=0.15)
    # H agrees only in Lefler's range. With the thick layers below it, our median is 2.7 m.
    upper = offline.staircase(casts, min_depth=195, max_depth=295)
    assert upper.layer_thickness.median() == pytest.approx(1.8, rel=0.15)


def test_real_fingers_and_real_smooth_water(shared_data):
    def steps(name):
        return offline.staircase(offline.open_hydrography(shared_data / name))

    assert set(steps("vanderboog_argo_demo_data.csv").regime.values) == {2}
    assert steps("samoan_passage_ctd.csv").sizes["step"] == 0


def test_csv_keeps_text_as_text(invoke, casts_csv, tmp_path):
    steps, means = tmp_path / "steps.csv", tmp_path / "means.csv"
    assert (
        "found 20 diffusive steps"
        in invoke("staircase", casts_csv, "-o", steps, "--means", means).output
    )
    table = pd.read_csv(steps)
    assert list(table.name.unique()) == ["'=SUM(A1)", "$fingers_{$"]
    assert table.heat_flux_kelley1990.notna().tolist() == [True] * 20 + [False] * 20
    assert_allclose(table.finger_ratio[20:], 1 / table.R_rho[20:])
    assert table.kS.notna().all()
    assert list(table.regime.unique()) == ["diffusive_convection", "salt_fingering"]
    assert pd.read_csv(means)[["finger_steps", "latitude"]].values.tolist() == [
        [0, 75],
        [20, 75],
        [0, 75],
    ]


def test_outputs_and_inputs_are_not_overwritten(invoke, casts_csv):
    before = casts_csv.read_bytes()
    earlier = casts_csv.with_name("earlier.nc")
    earlier.write_text("kept")
    assert "--overwrite" in invoke("staircase", casts_csv, "-o", earlier).output
    assert earlier.read_text() == "kept"
    assert "an input too" in invoke("staircase", casts_csv, "-o", casts_csv, "--overwrite").output
    assert casts_csv.read_bytes() == before


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("min_steps", [3, 99])
def test_netcdf_passes_the_cf_checker(invoke, casts_csv, tmp_path, min_steps):
    runner = pytest.importorskip("compliance_checker.runner")
    output, report = tmp_path / "steps.nc", tmp_path / "report.txt"
    assert invoke("staircase", casts_csv, "-o", output, "--min-steps", min_steps).exit_code == 0
    runner.CheckSuite.load_all_available_checkers()
    passed, errors = runner.ComplianceChecker.run_checker(
        str(output), ["cf:1.11"], 0, "normal", output_filename=str(report)
    )
    assert passed, report.read_text()
    assert not errors
    assert xr.load_dataset(output).heat_flux.sel(flux_law="kelley1990").dims == ("step",)
