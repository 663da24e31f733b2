"""The compiled elementary functions, the vector instructions, and running without Numba."""

import os
import platform
import re
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import ddmix
from ddmix._engine.elementary import exp, log
from ddmix._engine.table import LONG_ARRAY


def test_compiled_exp_and_log():
    both = numba.njit(lambda x: [(exp(v), log(np.exp(v))) for v in x])
    x = np.concatenate([np.linspace(-590, 590, 20_001), np.linspace(-1, 1, 2001)])
    exponential, logarithm = np.transpose(both(x))
    np.testing.assert_allclose(exponential, np.exp(x), rtol=1e-13)
    np.testing.assert_allclose(logarithm, x, rtol=1e-13, atol=1e-15)


SCRIPT = """
import ddmix
from ddmix._engine import table as tables
layered = ddmix.Layered(thickness=3.0)
long = ddmix.diffusivities([-1e-6] * tables.LONG_ARRAY, -2e-6)
print(long[0][0], ddmix.diffusivities(-1e-6, -2e-6, layered))
for mix in (tables._look_up_in_vectors, ddmix.Scheme(layered)._evaluator.loop):
    print("hits", sum(mix.stats.cache_hits.values()))
for mix in (tables._look_up_in_vectors, mix):
    if mix.stats.cache_misses:
        print("ASSEMBLY", mix.inspect_asm(mix.signatures[0]))
"""


@pytest.fixture(scope="module")
def two_runs(tmp_path_factory):
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path_factory.mktemp("cache"))}
    return [
        subprocess.check_output([sys.executable, "-c", SCRIPT], env=env, text=True) for _ in "12"
    ]


def test_a_second_process_compiles_nothing(two_runs):
    first, second = (run.splitlines() for run in two_runs)
    assert first[1:3] == ["hits 0", "hits 0"]
    assert second == [first[0], "hits 1", "hits 1"]


@pytest.mark.skipif(platform.machine() != "x86_64", reason="reads x86 assembly")
def test_a_closure_is_vectorised_and_calls_no_libm(two_runs):
    _, table, layered = two_runs[0].split("ASSEMBLY")
    assert re.search(r"\bv?divpd\b", table)  # the density ratio, several cells at once
    assert re.search(r"\bv?divpd\b", layered)
    assert not re.search(r"[\s$](exp|log|pow)(@PLT)?\b", two_runs[0])


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_cell_has_the_same_bits_in_a_short_array_and_in_a_long_one(dtype):
    a, b = np.random.default_rng(0).normal(0, 1e-6, (2, 2 * LONG_ARRAY)).astype(dtype)
    a[:3], b[3:6] = (np.nan, np.inf, 0), (np.nan, -np.inf, 0)
    pieces = [ddmix.diffusivities(*x) for x in zip(np.split(a, 8), np.split(b, 8), strict=True)]
    np.testing.assert_array_equal(np.hstack(pieces), ddmix.diffusivities(a, b))


DEFERRED = """
import sys, numpy as np
from ddmix import column, compiling

def everything(T, S, z):
    dTdz, dSdz = column.gradients(T, S, z, 5.0, 9.0)
    fluxes = column.fluxes(T[:, 1:], 2.0, dTdz, dSdz, 3.0, 0.7)
    return dTdz, dSdz, column.regime(dTdz, dSdz), *fluxes

rng = np.random.default_rng(0)
T, S = rng.normal(size=(2, 200, 100)).round(1)
T[rng.random(T.shape) < 0.05] = np.nan
z = -np.cumsum(rng.exponential(3.0, 100))
with compiling.on_first_compilation(lambda: print("compiling")):
    in_python = everything(T[:3], S[:3], z)
    print("done")
np.testing.assert_array_equal(in_python, np.array(everything(T, S, z))[:, :3])
"""


def test_a_few_columns_compile_nothing_and_give_the_kernels_bits(tmp_path):
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    assert subprocess.check_output([sys.executable, "-c", DEFERRED], env=env, text=True) == "done\n"


UNCOMPILED = """
import runpy, sys, numpy as np, ddmix
from ddmix import offline
calls = runpy.run_path(sys.argv[1] + "/calls.py")
old = __import__("json").load(open(sys.argv[1] + "/files/interface.json"))["values"]
for name, value in calls["values"]():
    np.testing.assert_allclose(np.asarray(value, float), old[name], rtol=1e-10, err_msg=name)
for name in ("grid.nc", "cast.csv"):
    assert offline.compute(offline.open_hydrography(f"{sys.argv[1]}/files/{name}")).kT.max() > 0
ddmix.diffusivities(-1.0, -2.0, ddmix.diffusive_closure(lambda R: (print("R is", R) or 0, 0)))
"""


def test_formulas_run_in_python_without_numba():
    command = [sys.executable, "-c", UNCOMPILED, Path(__file__).parents[2] / "released"]
    env = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    assert subprocess.check_output(command, env=env, text=True) == "R is 2.0\n"
