import importlib.util
import json
import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

BASIN = Path(__file__).with_name("basin.py")


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def basin():
    """The contents of basin.py, on NumPy in float64."""
    spec = importlib.util.spec_from_file_location("basin", BASIN)
    module = sys.modules["basin"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


class Messages(list):
    def about(self, words):
        return [message for message in self if words in message]


@pytest.fixture
def warnings():
    """The warnings that the plugin has put in Veros's log."""
    from veros import logger

    logger.enable("veros_ddmix")
    messages = Messages()
    sink = logger.add(messages.append, level="WARNING", filter="veros_ddmix")
    yield messages
    logger.remove(sink)


@pytest.fixture(scope="session")
def shell():
    """Run a program of this environment, and return its exit code and output."""

    def run(program, *arguments, ok=True, env=None):
        command = [Path(sys.executable).with_name(program), *arguments]
        done = subprocess.run(
            list(map(str, command)),
            env=os.environ | (env or {}),
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=900,
        )
        assert (done.returncode == 0) == ok, done.stdout
        return done.stdout

    return run


@pytest.fixture(scope="session")
def jax_cache(tmp_path_factory):
    folder = os.environ.get("JAX_COMPILATION_CACHE_DIR") or str(tmp_path_factory.mktemp("xla"))
    return {"JAX_COMPILATION_CACHE_DIR": folder, "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0"}


@pytest.fixture
def elsewhere(shell, jax_cache):
    """Record cases in a new process with other runtime settings. Also report on its ranks."""

    def run(cases, ranks=1, env=None, **runtime):
        env = jax_cache | (env or {})
        launcher = ["mpiexec", "-n", ranks, sys.executable] if ranks > 1 else ["python"]
        shell(*launcher, BASIN, json.dumps(runtime), json.dumps(cases), "records", env=env)
        return pickle.loads(Path("records").read_bytes())

    return run


@pytest.fixture(scope="session")
def check_step():
    """Assert what must hold after any step of the plugin."""

    def check(run, exact=True):
        single = run.after["temp"].dtype == np.float32
        wet = run.maskT
        for name, field in run.after.items():
            assert np.isfinite(field).all(), name
            assert field.dtype == run.after["temp"].dtype, name
            if run.settings["enable_cyclic_x"] and name != "u":
                np.testing.assert_array_equal(field[:2], field[-4:-2], name)
                np.testing.assert_array_equal(field[-2:], field[2:4], name)

        for name in ("temp", "salt"):
            old, new = run.before[name].astype(float), run.after[name].astype(float)
            content, tolerance = run.dzt.astype(float) * wet, 2e-7 if single else 1e-12
            np.testing.assert_allclose((new * content).sum(-1), (old * content).sum(-1), tolerance)
            unmixable = ~wet | (wet.sum(-1, keepdims=True) == 1)
            np.testing.assert_array_equal(new[unmixable], old[unmixable])
            assert (new <= old.max(-1, where=wet, initial=0, keepdims=True))[wet].all()
            assert (new >= old.min(-1, where=wet, initial=99, keepdims=True))[wet].all()
            # Density ignores salt in the fourth equation of state, so nothing is double-diffusive.
            assert (new != old).any() == (run.settings["eq_of_state_type"] != 4)

        for name, (held, copied) in run.held.items():  # by another plugin, since before our step
            np.testing.assert_array_equal(held, copied, name)

        for name, fresh in run.fresh.items():
            if exact:
                np.testing.assert_array_equal(run.after[name], fresh, name)
            elif not single:
                np.testing.assert_allclose(run.after[name], fresh, 0, 1e-8 * abs(fresh).max(), name)
        np.testing.assert_allclose(run.after["rho"], run.fresh["rho"], 0, 1e-3 if single else 1e-11)

    return check
