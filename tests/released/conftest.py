"""What the tests of both releases share."""

import runpy
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner

from ddmix.cli import main


@pytest.fixture(scope="session")
def calls():
    return SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("calls.py"))))


@pytest.fixture
def ddmix():
    """Run the command, which must succeed, and return what it printed."""

    def run(words):
        result = CliRunner().invoke(main, words.split(), catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.output

    return run


@pytest.fixture
def veros():
    """Run a setup in a process of its own."""

    def run(words):
        command = [sys.executable, "-m", "veros_ddmix", "run", *words.split()]
        done = subprocess.run(command, capture_output=True, text=True, timeout=900)
        assert done.returncode == 0, done.stdout + done.stderr

    return run


@pytest.fixture
def assert_holds():
    """Every variable of the old file is in the new one, with its dimensions and values.

    Flux laws that were added since come after the old ones.
    """

    def check(new, old, rtol=1e-9, but=()):
        with xr.open_dataset(new) as now, xr.open_dataset(old) as then:
            now = now.isel(flux_law=slice(then.sizes.get("flux_law")), missing_dims="ignore")
            for name, variable in then.drop_vars(but).variables.items():
                assert now[name].dims == variable.dims, name
                if variable.dtype.kind == "f":
                    np.testing.assert_allclose(now[name], variable, rtol, 1e-14, err_msg=name)
                else:
                    np.testing.assert_array_equal(now[name], variable, err_msg=name)

    return check


@pytest.fixture
def assert_arguments_kept():
    """Each old argument keeps its name, place and default, and no new one is required."""

    def check(new, old, name):
        assert [argument for argument in old if argument not in new] == [], name
        positional = [argument for argument in old if argument[1].startswith("POSITIONAL")]
        assert new[: len(positional)] == positional, name
        assert all(argument in old or argument[2] != "required" for argument in new), name

    return check
