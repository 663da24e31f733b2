"""gsw is the authority for its shortcuts, over all that can be seawater."""

import itertools

import gsw
import numpy as np

from ddmix.column import polynomials

LOW, HIGH = (0, -5, -10), (51, 45, 12000)
CORNERS = list(itertools.product(*zip(LOW, HIGH, strict=True)))
SA, T, P = np.vstack([CORNERS, np.random.default_rng(0).uniform(LOW, HIGH, (100_000, 3))]).T


def test_conservative_temperature():
    expected = gsw.CT_from_t(SA, T, P)
    np.testing.assert_allclose(polynomials.CT_from_t(SA, T, P), expected, rtol=0, atol=1e-12)


def test_alpha_and_beta():
    alpha, beta = polynomials.alpha_beta(SA, T, P)
    np.testing.assert_allclose(alpha, gsw.alpha(SA, T, P), rtol=0, atol=1e-17)  # α crosses zero
    np.testing.assert_allclose(beta, gsw.beta(SA, T, P), rtol=1e-12)


def test_nan_stays_nan_and_shapes_broadcast():
    CT = polynomials.CT_from_t([[35], [np.nan]], [10, np.nan, 10], [0, 0, np.nan])
    assert np.isnan(CT).tolist() == [[False, True, True], [True, True, True]]


def test_a_cells_value_does_not_depend_on_its_place_in_the_array():
    whole = polynomials.CT_from_t(SA[:1500], T[:1500], P[:1500])
    assert (polynomials.CT_from_t(SA[3:1500], T[3:1500], P[3:1500]) == whole[3:]).all()
