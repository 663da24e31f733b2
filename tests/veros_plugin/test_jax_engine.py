"""The JAX engine against Numba's, and its derivatives against finite differences."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose


@pytest.fixture(scope="module")
def measured(shell, jax_cache, tmp_path_factory):
    pytest.importorskip("jax")
    output = tmp_path_factory.mktemp("jax") / "results"
    shell("python", Path(__file__).with_name("on_jax.py"), output, env=jax_cache)
    return pickle.loads(output.read_bytes())


def test_the_engines_agree_for_every_closure_and_equation_of_state(measured):
    """Numba's engine reads its closures from a table that is good to 2e-11."""
    tolerances = {"temp": 1e-14, "salt": 1e-14, "tracer": 1e-14}
    for case, expected in measured["engines"]["numba"].items():
        assert expected["ddmix_kT"].any() == (case not in ("equation 4", "none and none")), case
        for name, field in measured["engines"]["jax"][case].items():
            tolerance = tolerances.get(name, 1e-8) * abs(expected[name]).max()
            if name in ("rho", "prho"):  # Veros rounds these before it subtracts 1024 kg/m³.
                tolerance = 4 * np.spacing(1024.0)
            assert_allclose(field, expected[name], 0, tolerance, err_msg=f"{name}, {case}")


@pytest.mark.parametrize("engine", ["numba", "jax"])
def test_each_engine_conserves_and_mixes_a_tracer_as_salt(measured, engine):
    start = measured["start"]
    for fields in measured["engines"][engine].values():
        for name in ("temp", "salt"):
            new, old = (np.einsum("xyzt,z", x[name], start["dzt"]) for x in (fields, start))
            assert_allclose(new, old, 1e-14)
        assert_allclose(fields["tracer"], fields["salt"][..., start["taup1"]], 0, 1e-12)


@pytest.mark.parametrize(
    "case",
    [
        *(f"basin, {name}" for name in ("state", "layers", "fingers", "other guard")),
        *(f"whole steps, {name}" for name in ("state", "coefficient", "weight")),
    ],
)
def test_derivatives_are_finite_and_agree_with_differences(measured, case):
    found = measured["derivatives"][case]
    assert np.isfinite(found["gradient"]).all()
    assert found["differenced"] != 0
    # A whole step solves for the surface pressure by iteration, and so do its derivatives.
    assert_allclose(found["forward"], found["reverse"], 1e-6 if "whole" in case else 1e-9)
    assert_allclose(found["forward"], found["differenced"], 1e-5)


def test_a_traced_step_never_leaves_jax(measured):
    assert "scan" in measured["staged"]
    assert "callback" not in measured["staged"]
    assert "Set ddmix_engine to auto or jax" in measured["refusals"]["numba"]


def test_a_traced_weight_is_checked_too(measured):
    assert "ddmix_weight is negative" in measured["refusals"]["weight"]


def test_a_run_is_warned_when_its_gradient_will_be_nan_and_only_then(measured):
    found = measured["nan warnings"]
    assert found["with remedies"] == []
    assert np.isnan(found["slope"])
    (message,) = found["without"]
    assert "vs.tke = jnp.maximum(vs.tke, 1e-30)" in message
    assert "give vs.salt a positive value on land" in message


def test_veros_compiles_nothing_anew_for_other_coefficients(measured):
    """This fails if Veros stops going by the hash of its settings."""
    assert measured["compiled"] == 1


def test_diagnosing_leaves_the_water_alone(measured):
    diagnosed, start = measured["diagnosed"], measured["start"]
    assert diagnosed["ddmix_heat_flux"].any()
    for name in ("temp", "salt"):
        np.testing.assert_array_equal(diagnosed[name], start[name])


def test_a_restart_is_exact(measured):
    whole, resumed = measured["restarted"]
    assert whole["ddmix_kT"].any()
    np.testing.assert_equal(resumed, whole)
