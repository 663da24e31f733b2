"""A closure that is added as those in ddmix/closures are, with no change to the engine."""

import pytest

import ddmix
from ddmix import FLUX_RATIOS, InputError, Layered
from ddmix.fits import FingeringClosure, with_flux_ratio


@with_flux_ratio(FLUX_RATIOS["linden1978"], "Ours (2027)")
def convection(R, N2, epsilon=1e-11):
    return epsilon / N2


@FingeringClosure.decorator("Ours (2027)")
def fingers(r, b):
    return b, 2 * b


def test_one_that_asks_for_a_gradient_is_not_read_from_the_table_of_ratios():
    kT, kS = ddmix.diffusivities([-1e-6, 3e-6], [-3e-6, 1e-6], convection, fingers)
    expected = 1e-11 / (9.81 * 2e-6)
    assert kT == pytest.approx([expected, 1e-6], rel=1e-12, abs=0)
    assert kS == pytest.approx([expected * 0.1 / 3, 2e-6], rel=1e-12, abs=0)
    assert Layered(thickness="zhou2016", heat_flux=convection).closure.uses_gradients
    with pytest.raises(InputError, match="needs the gradients"):
        convection(3.0)
