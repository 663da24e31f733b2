import numpy as np
import pytest
import xarray as xr

from ddmix import offline


def cast(depth, CT, SA):
    return xr.Dataset({"CT": ("row", CT), "SA": ("row", SA), "depth": ("row", depth)})


def noisy_abyss(noise=2e-4):
    """A thermocline of fingers over an abyss that is doubly stable, but only just."""
    depth = np.arange(0.0, 3000)
    thermocline = np.exp(-depth / 100)
    CT, SA = 2 + 15 * thermocline - 1e-4 * depth, 34.7 + thermocline + 5e-6 * depth
    errors = noise * np.random.default_rng(0).normal(size=(2, depth.size))
    return cast(depth, CT + errors[0], SA + errors[1])


def mean(result, values):
    return float((values * result.dz).sum() / result.dz.where(result.kT.notnull()).sum())


def test_noise_makes_false_regimes_that_the_automatic_window_removes():
    fixed, automatic = (offline.compute(noisy_abyss(), outer_scale=x) for x in (None, "auto"))
    deep = fixed.depth > 1500
    assert mean(fixed.where(deep), deep & (fixed.regime == 3)) > 0.1
    assert (automatic.regime != 3).all()
    assert automatic.kS.where(deep).mean() < 0.5 * fixed.kS.where(deep).mean()
    shallow = fixed.depth < 300
    assert (automatic.outer_scale.where(shallow, 5) == 5).all()
    xr.testing.assert_equal(automatic.kS.where(shallow), fixed.kS.where(shallow))
    assert automatic.attrs["outer_scale"] == "auto"


def test_the_recorded_window_is_the_one_that_was_used():
    automatic = offline.compute(noisy_abyss(), outer_scale="auto")
    windows = np.unique(automatic.outer_scale)
    assert windows.size > 2
    for window in windows:
        used, fixed = (
            automatic.outer_scale == window,
            offline.compute(noisy_abyss(), outer_scale=window),
        )
        xr.testing.assert_equal(automatic.N2.where(used), fixed.N2.where(used))


def test_a_mixed_layer_is_not_given_the_gradients_below_it():
    depth = np.arange(0.0, 200)
    below = np.maximum(depth - 80, 0)
    ds = cast(depth, 20 - 0.05 * below, 36 - 0.008 * below)
    fixed, automatic = offline.compute(ds), offline.compute(ds, outer_scale="auto")
    xr.testing.assert_equal(automatic.kS, fixed.kS)
    assert "auto" not in fixed.notes


def test_each_cast_chooses_for_itself():
    casts = [offline.open_hydrography(noisy_abyss(noise)) for noise in (2e-4, 0, 1e-3)]
    together = xr.concat(casts, "profile", coords="all")
    for ds in (together, together.chunk(profile=2)):
        result = offline.compute(ds, outer_scale="auto")
        for i, one in enumerate(casts):
            xr.testing.assert_equal(
                result.isel(profile=[i]), offline.compute(one, outer_scale="auto")
            )
        assert offline.compute(ds).needs_longer_window.values.tolist() == [1, 0, 1]


def test_a_noisy_cast_gets_a_warning_whose_advice_works(run, tmp_path, caplog):
    caplog.set_level("WARNING", "ddmix")
    assert "`outer_scale='auto'`" in offline.compute(noisy_abyss()).notes
    assert "outer_scale='auto'" in caplog.text
    assert "auto" not in offline.compute(noisy_abyss(0)).notes
    noisy_abyss().to_dataframe().to_csv(path := tmp_path / "cast.csv", index=False)
    printed = run("compute", path, "-o", tmp_path / "fixed.nc", "--variables", "kS")
    assert printed.count("Set --outer-scale auto") == 1
    options = "--variables", "kS", "--outer-scale", "auto"
    assert "warning" not in run("compute", path, "-o", tmp_path / "auto.nc", *options)
    assert list(xr.load_dataset(tmp_path / "auto.nc")) == ["kS", "outer_scale"]


@pytest.fixture
def real(shared_data):
    """The results with a window of 5 m and with the automatic one."""

    def compute(name, depths):
        casts = offline.open_hydrography(shared_data / name)
        choices = {"preset": "recommended", "depth_range": depths}
        return [offline.compute(casts, outer_scale=x, **choices) for x in (None, "auto")]

    return compute


def test_the_abyss_of_the_samoan_passage(real):
    """Here and below, the values are from a separate trial of the same rule."""
    fixed, automatic = real("samoan_passage_ctd.csv", (1000, None))
    assert mean(fixed, fixed.kS) == pytest.approx(1.8e-6, abs=0.1e-6)
    assert mean(automatic, automatic.kS) == pytest.approx(1.6e-7, abs=0.1e-7)
    assert fixed.needs_longer_window.all()


def test_a_mediterranean_staircase_is_all_fingers(real):
    fixed, automatic = real("vanderboog_argo_demo_data.csv", (600, 900))
    assert mean(automatic, automatic.regime == 2) == pytest.approx(1)
    assert fixed.needs_longer_window.all()


@pytest.mark.parametrize(
    ("name", "depths", "heat_flux", "warns"),
    [
        ("a23_00043_00001_ct1.csv", (500, None), -0.0052, True),
        ("itp88.nc", (200, 300), 0.1026, False),
        ("5900865_prof.nc", (100, 1000), -0.0297, False),
    ],
)
def test_real_heat_fluxes(real, name, depths, heat_flux, warns):
    fixed, automatic = real(name, depths)
    assert mean(automatic, automatic.heat_flux) == pytest.approx(heat_flux, abs=1e-4)
    assert not (automatic.regime == 3).any()
    assert ("warning: noise" in fixed.notes) == warns
