"""Single precision, JAX and MPI, each in a process of its own."""

import importlib.util
import itertools
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from veros_ddmix.settings import GUARDS


def assert_same(run, reference, tolerance):
    for name, expected in reference.after.items():
        inner = np.s_[2:-2, 2:-2]
        scale = tolerance * (1e-4 if name in ("temp", "salt") else 1) * abs(expected).max()
        assert_allclose(run.after[name][inner], expected[inner], 0, scale, err_msg=name)
    assert run.diagnostic == pytest.approx(reference.diagnostic, rel=tolerance, abs=0, nan_ok=True)


def assert_close_in_single_precision(run, reference):
    """Compare the deep interfaces, whose differences are far above float32's rounding."""
    assert run.after["temp"].dtype == np.float32
    deep = np.s_[2:-2, 3:6, :3]
    for name in ("ddmix_kT", "ddmix_kS", "ddmix_heat_flux"):
        assert_allclose(run.after[name][deep], reference.after[name][deep], 0.02, err_msg=name)


def test_numpy_in_float32(basin, elsewhere, check_step):
    cases = [
        {"eq_of_state_type": equation, "enable_cyclic_x": cyclic, "enable_tke": tke}
        for equation, cyclic, tke in itertools.product(range(1, 6), (False, True), (False, True))
    ]
    cases += [{"ddmix_diffusive": "kelley1990", "ddmix_guard": guard} for guard in GUARDS]
    runs, _ = elsewhere(cases, float_type="float32")
    for run in runs:
        check_step(run)
    for index in (0, -3, -2, -1):
        assert_close_in_single_precision(runs[index], basin.record(**cases[index]))


def test_jax_agrees_with_numpy(basin, elsewhere, check_step):
    """One whole model, which JAX takes long to compile. test_jax_engine.py has the other cases."""
    pytest.importorskip("jax")
    case = {"steps": 5, "enable_tke": True, "ddmix_diffusive": "kelley1990", "weighted": True}
    (run,), _ = elsewhere([case], backend="jax")
    check_step(run, exact=False)
    assert_same(run, basin.record(**case), 1e-8)


def test_jax_in_float32(basin, elsewhere, check_step):
    pytest.importorskip("jax")
    case = {"enable_cyclic_x": False, "enable_streamfunction": False}
    cases = [case, {**case, "steps": 0, "ddmix_engine": "jax", "ddmix_diffusive": "kelley1990"}]
    runs, _ = elsewhere(cases, backend="jax", float_type="float32")
    for case, run in zip(cases, runs, strict=True):
        check_step(run, exact=False)
        assert_close_in_single_precision(run, basin.record(**case | {"ddmix_engine": "numba"}))


@pytest.fixture
def mpi():
    pytest.importorskip("mpi4py")
    if not Path(sys.executable).with_name("mpiexec").exists():
        pytest.skip("pip install mpich")


def test_two_ranks_on_jax_give_the_answer_of_one(basin, elsewhere, check_step, mpi):
    if not importlib.util.find_spec("mpi4jax"):
        pytest.skip("pip install mpi4jax, which needs a C++ compiler")
    case = {"steps": 3, "enable_streamfunction": False, "ddmix_diffusive": "kelley1990"}
    case["weighted"] = True
    cases = [{**case, "ddmix_engine": engine} for engine in ("jax", "numba")]
    runs, _ = elsewhere(cases, ranks=2, backend="jax", num_proc=(2, 1))
    for run in runs:
        check_step(run, exact=False)
        assert_same(run, basin.record(**case), 1e-8)


@pytest.mark.parametrize("split", [(2, 1), (1, 2)], ids=["in x", "in y"])
def test_two_ranks_give_the_answer_of_one(basin, elsewhere, check_step, mpi, tmp_path, split):
    cases = [{"steps": 10, "enable_cyclic_x": cyclic} for cyclic in (True, False)]
    cases += [{"steps": 10, "enable_tke": True}, {"steps": 3, "weighted": True}]
    env = {"NUMBA_NUM_THREADS": "2"}
    cold = split == (2, 1)
    if cold:
        env["NUMBA_CACHE_DIR"] = str(tmp_path / "cache")
    runs, ranks = elsewhere(cases, ranks=2, env=env, num_proc=split)
    for case, run in zip(cases, runs, strict=True):
        check_step(run)
        # The rounding of Veros's global sums depends on the ranks. Without the plugin, that moves
        # the temperature here by 2e-15 K, and by 1e-11 K with TKE.
        assert_same(run, basin.record(**case), 1e-6 if "enable_tke" in case else 1e-10)
    assert [rank["threads"] for rank in ranks] == [1, 1]
    if cold:
        assert [rank["compiled"] for rank in ranks] == [True, False]
