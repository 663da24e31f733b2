"""dns_fit behaves outside the runs that it was fitted to."""

import numpy as np
import pytest

import ddmix

R = 1 + np.geomspace(1e-12, 1e6, 200)


@pytest.mark.parametrize("tau", [1e-6, 0.005, 0.05, 0.99])
def test_it_is_bounded_and_monotonic(tau):
    Ra = np.geomspace(1e-6, 1e24, 31)[:, None]
    Nu = ddmix.nusselt("dns_fit", R, Ra, kappa_S=tau * 1.4e-7)
    assert np.all((Nu >= 1 - 1e-12) & (Nu < 1 + Ra**0.25))
    assert np.all(np.diff(Nu, axis=0) >= -1e-12)
    assert np.all(np.diff(Nu, axis=1) <= 1e-12 * Nu[:, 1:])

    gamma = ddmix.flux_ratio("dns_fit", R, kappa_S=tau * 1.4e-7)
    assert gamma[0] == pytest.approx(1)
    assert np.all((gamma > 0) & (gamma <= 1))  # lifting salt takes no more than heat releases


def test_it_is_near_a_published_run_that_it_was_not_fitted_to():
    fluid = {"kappa_S": 0.005 * 1.4e-7}
    assert ddmix.nusselt("dns_fit", 4, 150**4, **fluid) == pytest.approx(27.2, rel=0.2)  # Lefler
    assert ddmix.flux_ratio("dns_fit", 5) == pytest.approx(0.14, rel=0.15)  # Hieronymus


def test_its_coefficients_are_frozen():
    released = {"Nu0": 0.3467, "Nu_decay": 4.007, "Nu_exponent": 0.25}
    assert ddmix.FLUX_LAWS["dns_fit"].coefficients == released
    assert ddmix.FLUX_RATIOS["dns_fit"].coefficients == {"gamma0": 0.999, "tau_exponent": 0.445}
