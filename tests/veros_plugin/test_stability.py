import numpy as np
import pytest

from ddmix import Layered, Scheme
from ddmix.column.layering import makes_layers, smooth_flux_ratio
from veros_ddmix.studies import stability
from veros_ddmix.studies.stability import DAY, SPACINGS

SCHEMES = stability.schemes() | {"3 m layers": Scheme(Layered(thickness=3.0))}


def assert_no_new_extrema(history):
    """The initial profiles are monotonic, so they must stay so, and within their range."""
    steps = np.diff(history) * np.sign(history[0, -1] - history[0, 0])
    assert steps.min() > -1e-12
    assert (np.diff(history.max(axis=1)) <= 0).all()
    assert (np.diff(history.min(axis=1)) >= 0).all()


@pytest.mark.parametrize("name", SCHEMES)
def test_a_year_of_daily_steps_is_monotonic_and_converges_with_spacing(name):
    runs = [stability.run(SCHEMES[name], spacing) for spacing in SPACINGS]
    for run in runs:
        assert_no_new_extrema(run.temp)
        assert_no_new_extrema(run.salt)
    for flux in ("heat_flux", "salt_flux"):
        finest, *coarser = (getattr(run, flux) for run in runs)
        errors = abs(np.array(coarser) / finest - 1)
        assert (errors < [0.002, 0.01, 0.1]).all(), errors


@pytest.mark.parametrize("name", SCHEMES)
@pytest.mark.parametrize("spacing", SPACINGS)
def test_hourly_and_daily_steps_agree(name, spacing):
    hourly, daily = (stability.run(SCHEMES[name], spacing, dt, days=5) for dt in (3600, DAY))
    assert_no_new_extrema(hourly.temp)
    assert_no_new_extrema(hourly.salt)
    assert daily.heat_flux == pytest.approx(hourly.heat_flux, rel=0.01)


def test_the_first_flux_is_the_analytic_one():
    down = np.linspace(-300, 300, 6001) / 80
    R = 1.2 + 0.3 * np.cosh(down) ** 2
    flux = 1025 * 3991.868 * 1.5e-6 * 8.7 * R**-1.1 * 1.3 / 80 / np.cosh(down) ** 2
    first = stability.run(SCHEMES["kelley1988"], 0.5, dt=DAY, days=1).heat_flux
    assert first == pytest.approx(flux.mean(), rel=0.003)


def test_without_the_smoothing_a_falling_flux_ratio_makes_layers_whose_flux_depends_on_the_grid():
    fine, coarse = (stability.run(SCHEMES["large1994"], dz, smoothing=0) for dz in (0.5, 50))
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
    def roughness(smoothing):
        gradient = np.diff(stability.run(SCHEMES[name], 0.5, smoothing=smoothing).temp[-1])
        return abs(np.diff(gradient)).sum() / gradient.max()  # under 2 for a single smooth peak

    assert roughness(50.0) < 2
    assert roughness(0.0) > 5


def test_the_study_steps_as_veros_does_with_its_convection(basin):
    from veros import veros_routine

    from veros_ddmix.setups.ddmix_column.ddmix_column import ArcticColumnSetup

    z, temp, salt = stability.initial_column(2.0, fingers=False)
    salt = 34.5 + (salt - 34.5) * 1.67e-4 / stability.ALPHA  # the same R, with Veros's α

    class Study(ArcticColumnSetup):
        @veros_routine
        def set_initial_conditions(self, state):
            vs = state.variables
            vs.temp, vs.salt = (np.repeat((x * vs.maskT)[..., None], 3, -1) for x in (temp, salt))

    choices = {"ddmix_diffusive": "large1994", "ddmix_flux_ratio_scale": 0}
    model = Study({"nz": z.size, "eq_of_state_type": 1, **choices})
    model.setup()
    vs, convected = model.state.variables, False
    for _ in range(60):
        model.step(model.state)
        convected |= vs.kappaH.any()
    assert convected
    flux = 1025 * 3991.868 * ((vs.temp[2, 2, :, vs.tau] - temp) * z).mean() / (60 * DAY)
    study = stability.run(SCHEMES["large1994"], 2.0, days=60, smoothing=0)
    assert study.total_heat_flux == pytest.approx(flux, rel=0.01)
