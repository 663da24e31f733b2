"""Every closure and part goes through a pickle, and comes out equal and able to run."""

import pickle
import subprocess
import sys

import pytest

import ddmix
from ddmix import InputError, Layered

TABLES = ddmix.DIFFUSIVE, ddmix.FINGERING, ddmix.FLUX_LAWS, ddmix.THICKNESSES, ddmix.FLUX_RATIOS
LAYERED = [
    Layered(),
    Layered("kelley1990(C0=0.004)", "fernando1989", 0.2, exponent=0.3),
    Layered("dns_fit", "zhou2016", heat_flux="shaw2014(k0=1e-6)"),
    Layered("grossmann_lohse", 3.0),
    Layered(thickness="zhou2016", heat_flux=0.2),
]
FITS = [
    *(fit for table in TABLES for fit in table.values()),
    *(x for y in LAYERED for x in (y.closure, y.ratio, y.flux_source) if x),
    Layered().closure.replace(C0=0.005),
    ddmix.DIFFUSIVE["flanagan2014"].refitted("ours", "Ours (2027)", {"k0": 1e-6}, tapered=False),
    ddmix.DIFFUSIVE["kelley1990"].refitted("kelley1990", "Ours (2027)", {"C0": 0.005}),
]


def test_every_fit_comes_back_equal():
    for fit in FITS:
        copy = pickle.loads(pickle.dumps(fit))
        assert (copy, hash(copy), copy.terms) == (fit, hash(fit), fit.terms)
        assert copy.function is fit.function


def test_the_closure_of_a_layered_runs_in_another_process():
    script = "import pickle, sys; print(pickle.load(sys.stdin.buffer)(3.0)[0])"
    closure = Layered().closure.replace(C0=0.0064)
    printed = subprocess.check_output([sys.executable, "-c", script], input=pickle.dumps(closure))
    assert float(printed) == pytest.approx(2 * ddmix.DIFFUSIVE["kelley1990"](3.0)[0])


def test_closures_with_other_parts_differ():
    assert Layered(thickness="rudels1991").closure != Layered(thickness="huppert1979").closure


@pytest.mark.parametrize("layered", LAYERED[-2:])
def test_a_closure_is_refused_without_the_observations_that_it_needs(layered):
    with pytest.raises(InputError, match="Pass the Layered itself"):
        ddmix.diffusivities(-1e-6, -2e-6, layered.closure)
