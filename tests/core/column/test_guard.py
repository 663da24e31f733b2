"""The guard against spurious layers, against the analytic response of its filter."""

import numpy as np
import pytest

from ddmix import column, layering


@pytest.mark.parametrize("spacing", [2.0, 30.0, 50.0, 80.0])
def test_a_ripple_in_the_flux_ratio_is_damped_as_stated(spacing):
    n, waves = 40, 7
    ripple = np.cos(np.pi * waves * (np.arange(n) + 0.5) / n)  # a mode of the discrete Laplacian
    a, b, kT = np.full(n, -1e-6), np.full(n, -2e-6), np.full(n, 1e-5)
    kS = 1e-6 * (1 + 0.1 * ripple)
    dz = np.full(n + 1, spacing)
    smoothed = layering.smooth_flux_ratio(kT, kS, a, b, dz, dz[1:], 50.0)
    damping = 1 + max((50 / spacing) ** 2 - 1, 0) * np.sin(np.pi * waves / (2 * n)) ** 2
    np.testing.assert_allclose(smoothed, 1e-6 * (1 + 0.1 * ripple / damping), rtol=1e-12)


@pytest.mark.parametrize("fingers", [False, True])
def test_a_ripple_in_the_density_ratio_is_damped_as_stated(fingers):
    """This closure's flux ratio is 1/R, so the driven diffusivity shows the smoothed R."""

    def closure(a, b):
        ratio = a / b if fingers else b / a
        driving, driven = np.full(a.shape, 1e-5), 1e-5 / ratio**2
        return (driven, driving) if fingers else (driving, driven)

    n, waves, spacing = 40, 3, 2.0
    ripple = np.cos(np.pi * waves * (np.arange(n) + 0.5) / n)
    ratio, gradient = 2 * np.exp(0.1 * ripple), np.full(n, 1e-6)
    a, b = (ratio * gradient, gradient) if fingers else (-gradient, -ratio * gradient)
    dz = np.full(n + 1, spacing)
    kT, kS = layering.with_smoothed_density_ratio(
        column.diffuse, closure, *closure(a, b), a, b, dz, dz[1:], 50.0, fingers=fingers
    )
    once = 1 / (1 + ((20 / spacing) ** 2 - 1) * np.sin(np.pi * waves / (2 * n)) ** 2)
    smooth_ratio = 2 * np.exp(0.1 * ripple * (3 * once**2 - 2 * once**3))
    driving, driven = (kS, kT) if fingers else (kT, kS)
    np.testing.assert_allclose(driving, 1e-5, rtol=1e-12)
    np.testing.assert_allclose(driven, 1e-5 / (ratio * smooth_ratio), rtol=1e-12)
