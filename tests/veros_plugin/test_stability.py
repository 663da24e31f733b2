from pathlib import Path

import numpy as np
import pytest

from ddmix import Layered, Scheme
from ddmix.column.layering import makes_layers, smooth_flux_ratio
from veros_ddmix.studies import stability
from veros_ddmix.studies.stability import DAY, GUARDS, SPACINGS, finger_interface

MANUAL = Path(__file__).parents[2] / "docs" / "veros-stability.md"
SCHEMES = stability.schemes() | {"3 m layers": Scheme(Layered(thickness=3.0))}


def run(name, spacing, guard="fluxes", **options):
    start = stability.rippled_thermocline(spacing, fingers="fingers" in name)
    return stability.run(SCHEMES[name], start, GUARDS[guard], **options)


def roughness(outcome):
    """The variation of the final gradient over its peak. A single smooth peak has 2 at most."""
    gradient = abs(np.diff(outcome.temp[-1]))
    return abs(np.diff(gradient)).sum() / gradient.max()


def assert_no_new_extrema(history):
    """The initial profiles are monotonic, so they must stay so, and within their range."""
    steps = np.diff(history) * np.sign(history[0, -1] - history[0, 0])
    assert steps.min() > -1e-12
    assert (np.diff(history.max(axis=1)) <= 0).all()
    assert (np.diff(history.min(axis=1)) >= 0).all()


@pytest.mark.parametrize("name", SCHEMES)
def test_a_year_of_daily_steps_is_monotonic_and_converges_with_spacing(name):
    runs = [run(name, spacing) for spacing in SPACINGS]
    for outcome in runs:
        assert_no_new_extrema(outcome.temp)
        assert_no_new_extrema(outcome.salt)
    for flux in ("heat_flux", "salt_flux"):
        finest, *coarser = (getattr(outcome, flux) for outcome in runs)
        errors = abs(np.array(coarser) / finest - 1)
        assert (errors < [0.002, 0.01, 0.1]).all(), errors


@pytest.mark.parametrize("name", SCHEMES)
@pytest.mark.parametrize("spacing", SPACINGS)
def test_hourly_and_daily_steps_agree(name, spacing):
    hourly, daily = (run(name, spacing, dt=dt, days=5) for dt in (3600, DAY))
    assert_no_new_extrema(hourly.temp)
    assert_no_new_extrema(hourly.salt)
    assert daily.heat_flux == pytest.approx(hourly.heat_flux, rel=0.01)


def test_the_first_flux_is_the_analytic_one():
    down = np.linspace(-300, 300, 6001) / 80
    R = 1.2 + 0.3 * np.cosh(down) ** 2
    flux = 1025 * 3991.868 * 1.5e-6 * 8.7 * R**-1.1 * 1.3 / 80 / np.cosh(down) ** 2
    first = run("kelley1988", 0.5, days=1).heat_flux
    assert first == pytest.approx(flux.mean(), rel=0.003)


def test_without_the_smoothing_a_falling_flux_ratio_makes_layers_whose_flux_depends_on_the_grid():
    fine, coarse = (run("large1994", dz, "none") for dz in (0.5, 50))
    assert fine.heat_flux < coarse.heat_flux < fine.total_heat_flux / 1.5  # convection joins in
    assert_no_new_extrema(fine.temp)


def test_only_closures_with_a_falling_flux_ratio_are_smoothed():
    for name in ("kelley1984", "kelley1990", "lefler2012", "large1994", "kelley1988"):
        assert makes_layers(SCHEMES[name])
    for name in ("flanagan2014", "shaw2014", "large1994 (fingers)"):
        assert not makes_layers(SCHEMES[name])
    assert not makes_layers(Scheme(Layered(flux_ratio=0.15)))


def test_smoothing_keeps_to_its_own_stretch_and_to_fine_cells():
    a = np.array([-1, -2, -1, 2, -1, -1, np.nan]) * 1e-6
    b = np.array([-1.2, -3.8, -1.5, 1.5, -3, -4, np.nan]) * 1e-6
    kT, kS = SCHEMES["large1994"].diffusivities(a, b)

    def smoothed(spacing):
        return smooth_flux_ratio(kT, kS, a, b, np.full(8, spacing), np.full(7, spacing), 50.0)

    np.testing.assert_allclose(smoothed(50.0), kS, 1e-14)
    np.testing.assert_allclose(smoothed(0.01)[3:], kS[3:], 1e-10)  # fingers, then γ = 0.15
    bulk = (kS * b)[:3].sum() / (kT * a)[:3].sum()
    np.testing.assert_allclose((smoothed(0.01) * b / (kT * a))[:3], bulk, 1e-5)


@pytest.mark.parametrize("name", ["radko2012 (fingers)", "radko2014 (fingers)"])
def test_fingers_with_a_falling_flux_ratio_make_layers_unless_smoothed(name):
    assert roughness(run(name, 0.5)) < 2
    assert roughness(run(name, 0.5, "none")) > 5


@pytest.mark.parametrize("name", ["dns_fit", "kelley1990", "large1994", "radko2012 (fingers)"])
def test_the_guard_on_the_density_ratio_keeps_ripples_from_making_layers(name):
    fine, coarse = (run(name, spacing, "density_ratio") for spacing in (0.5, 10.0))
    assert fine.overturns_after == np.inf
    assert roughness(fine) < roughness(run(name, 0.5, "none")) / 2
    assert fine.total_heat_flux == pytest.approx(coarse.total_heat_flux, rel=0.01)
    assert fine.total_salt_flux == pytest.approx(coarse.total_salt_flux, rel=0.01)


def test_the_guard_on_the_density_ratio_leaves_smooth_water_within_a_quarter(basin):
    for name, (a, b) in stability.smooth_gradients().items():
        if "Fingers" not in name:
            low, high = stability.bias(Scheme.preset("recommended"), GUARDS["density_ratio"], a, b)
            assert 0.75 < low < high < 1.25, name


def test_the_manual_states_the_bias_of_both_guards(basin):
    assert stability.bias_table() in MANUAL.read_text("utf-8")


@pytest.mark.parametrize(("spacing", "dt"), [(10.0, DAY / 4), (2.0, DAY / 4), (2.0, DAY / 12)])
def test_fingers_overturn_the_flanks_of_an_interface_when_their_equations_say(spacing, dt):
    """Far from the middle both gradients go as exp(−2|z|/h), and each grows at the rate 4k/h².

    Salt's grows faster, so r falls to 1 in a time that owes nothing to the grid or to convection.
    """
    kT, kS = Scheme().diffusivities(1.02e-6, 1e-6)  # At the mean r of the way down.
    days = np.log(1.04) * stability.INTERFACE_SCALE**2 / (4 * (kS - kT)) / DAY
    start = finger_interface(spacing, 1.04)
    outcome = stability.run(Scheme(), start, dt=dt, days=12, convection=0.0)
    assert outcome.overturns_after == pytest.approx(days, rel=0.05)


@pytest.mark.parametrize(("r", "count"), [(1.04, 1), (2.0, 0)])
def test_a_run_is_told_once_when_the_plugin_makes_water_unstable(basin, warnings, r, count):
    _, temp, salt = finger_interface(10.0, r)
    model = column_with(temp, salt)
    for _ in range(15):
        model.step(model.state)
    assert len(warnings.about("has made the water unstable")) == count
    assert model.state.variables.kappaH.any() == bool(count)


def column_with(temp, salt, **settings):
    """Veros's model of a column of the study, with the linear equation of state."""
    from veros import veros_routine

    from veros_ddmix.setups.ddmix_column.ddmix_column import ArcticColumnSetup

    salt = 34.5 + (salt - 34.5) * 1.67e-4 / stability.ALPHA  # The same R, with Veros's α.

    class Study(ArcticColumnSetup):
        @veros_routine
        def set_initial_conditions(self, state):
            vs = state.variables
            vs.temp, vs.salt = (np.repeat((x * vs.maskT)[..., None], 3, -1) for x in (temp, salt))

    model = Study({"nz": temp.size, "eq_of_state_type": 1, **settings})
    model.setup()
    return model


def test_the_study_steps_as_veros_does_with_its_convection(basin):
    z, temp, salt = stability.rippled_thermocline(2.0, fingers=False)
    model = column_with(temp, salt, ddmix_diffusive="large1994", ddmix_flux_ratio_scale=0)
    vs, convected = model.state.variables, False
    for _ in range(60):
        model.step(model.state)
        convected |= vs.kappaH.any()
    assert convected
    flux = 1025 * 3991.868 * ((vs.temp[2, 2, :, vs.tau] - temp) * z).mean() / (60 * DAY)
    study = run("large1994", 2.0, "none", days=60)
    assert study.total_heat_flux == pytest.approx(flux, rel=0.01)
