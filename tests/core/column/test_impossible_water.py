"""Masks survive, and what cannot be water gives NaN with a warning, while any real water works."""

import gsw
import numpy as np
import pytest
import xarray as xr

import ddmix
from ddmix import InputWarning, Layered, column

pytestmark = pytest.mark.filterwarnings("error::ddmix.InputWarning")

P = np.array([0.0, 10.0, 50.0, 200.0, 1000.0])
OCEANS = {  # SA and CT
    "tropics": ([36.8, 36.7, 36.5, 35.8, 35.0], [28.0, 27.5, 25.0, 18.0, 5.0]),
    "Nordic Seas": ([34.0, 34.2, 34.5, 34.9, 35.1], [0.5, 1.0, 2.0, 3.0, 3.1]),
    "Arctic": ([28.0, 29.0, 31.5, 34.2, 35.0], [-1.5, -1.4, 0.3, 0.4, 0.5]),
}
UNUSUAL = {  # SA, CT and p
    "Lake Baikal": ([0.096, 0.096, 0.097], [3.6, 3.4, 3.2], [300, 900, 1600]),
    "Lake Tanganyika": ([0.57, 0.6, 0.61], [27.0, 23.5, 23.3], [20, 400, 1400]),
    "Lake Kivu": ([1.1, 3.0, 6.0], [23.0, 24.0, 26.0], [50, 250, 480]),
    "a hot estuary": ([0.0, 10.0, 25.0], [36.0, 35.0, 31.0], [0, 5, 20]),
    "the Persian Gulf": ([39.0, 40.0, 43.0], [36.0, 34.0, 33.5], [0, 15, 30]),
    "the Black Sea": ([18.0, 21.0, 22.4], [7.0, 8.5, 8.9], [50, 150, 2100]),
    "the Red Sea": ([40.5, 40.7, 40.8], [26.0, 21.6, 21.5], [50, 700, 2900]),
    "an ice shelf": ([34.5, 34.7, 34.8], [-3.3, -2.5, -2.0], [1800, 1900, 2000]),
    "a trench": ([34.8, 34.87, 34.88], [1.3, 1.0, 1.0], [4000, 8000, 11200]),
}


def with_xarray(SA, CT, p):
    arrays = (xr.DataArray(np.asarray(x, float), dims="level").chunk() for x in (SA, CT, p))
    results = xr.Dataset({x.name: x for x in ddmix.xarray.diffusivities_from_CT(*arrays)})
    return [x.values for x in results.compute(scheduler="synchronous").values()]


both = pytest.mark.parametrize("function", [ddmix.diffusivities_from_CT, with_xarray])


@both
@pytest.mark.parametrize("ocean", OCEANS)
def test_swapped_water_and_kelvin_give_nan(function, ocean):
    SA, CT = np.array(OCEANS[ocean])
    assert np.isfinite(function(SA, CT, P)).all()
    for arguments in ((CT, SA, P), (SA, CT + 273.15, P)):
        with pytest.warns(InputWarning, match="5 of 5 samples are outside the ocean's range"):
            kT, kS, _ = function(*arguments)
        assert np.isnan([kT, kS]).all()


@both
@pytest.mark.parametrize("fill", [-999.0, 99999.0, 9.97e36, np.inf])
@pytest.mark.parametrize("which", range(3))
def test_a_fill_value_counts_as_missing(function, fill, which):
    filled, missing = (np.array([*OCEANS["tropics"], P]) for _ in range(2))
    filled[which, 3], missing[which, 3] = fill, np.nan
    with pytest.warns(InputWarning, match="1 of 5 samples"):
        found = function(*filled)
    np.testing.assert_array_equal(found, function(*missing))
    assert np.isnan(found[0]).tolist() == [False, False, True, True]


@pytest.mark.parametrize("water", UNUSUAL)
def test_unusual_water_has_gsws_density_ratio(water):
    SA, CT, p = UNUSUAL[water]
    kT, _, _ = ddmix.diffusivities_from_CT(SA, CT, p, diffusive="large1994", outer_scale=0)
    _, r, _ = gsw.Turner_Rsubrho(SA, CT, p)
    assert np.isfinite(kT).all()
    diffusive = (r > 0) & (r < 1) & (np.diff(SA) > 0)
    np.testing.assert_allclose(kT[diffusive], ddmix.DIFFUSIVE["large1994"](1 / r[diffusive])[0])


def test_gradients_skip_fill_values_but_take_kelvin():
    z = [0.0, -10.0, -20.0, -30.0]
    with pytest.warns(InputWarning, match="outside the ocean's range"):
        dTdz, _ = column.gradients([283.0, 282.0, -999.0, 280.0], 35.0, z)
    np.testing.assert_array_equal(dTdz, [0.1, np.nan, np.nan])


def nested(values, dtype=float):
    """A list of tuples of masked arrays, in which the last cell is masked."""
    return [(np.ma.array(values, dtype, mask=np.arange(len(values)) == len(values) - 1),)] * 2


@pytest.mark.parametrize(
    "call",
    [
        lambda: ddmix.diffusivities(nested([-1e-6, -1e-6]), -2e-6)[0],
        lambda: ddmix.diffusivities(-1, nested([-2, -2], int))[0],
        lambda: ddmix.diffusivities([[-1e-6, np.ma.masked]], -2e-6)[0],
        lambda: ddmix.diffusivities(-1e-6, -2e-6, Layered(thickness=nested([3.0, 3.0])))[0],
        lambda: ddmix.diffusivities_from_CT(nested([35, 35, 35]), [3, 2, 1], [0, 9, 20], -1)[0],
        lambda: ddmix.heat_flux("kelley1990", nested([2, 2]), 0.03, 6e-5),
        lambda: ddmix.DIFFUSIVE["flanagan2014"](nested([2, 2]))[0],
        lambda: column.gradients(nested([3, 2, 1]), 35.0, [0, -10, -20])[0],
        lambda: column.diffuse(nested([3, 2]), 1e-5, 1.0, 1.0, 1.0),
        lambda: pytest.importorskip("ddmix.jax").diffusivities(nested([-1e-6, -1e-6]), -2e-6)[0],
    ],
)
def test_masks_survive_in_lists(call):
    assert (np.isnan(call()) == [False, True]).all()


def test_a_list_of_masked_arrays_keeps_its_precision():
    assert ddmix.diffusivities(nested([-1e-6, -1e-6], np.float32), -2e-6)[0].dtype == np.float32
