import subprocess
import sys

import pytest
from click.testing import CliRunner

import ddmix
from ddmix.cli import COMMANDS, main


def test_help_loads_no_scientific_library():
    script = (
        "import sys; from ddmix.cli import main; main(['--help'], standalone_mode=False);"
        "print(sorted({'numpy', 'numba', 'xarray', 'veros'} & set(sys.modules)))"
    )
    output = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert "staircase" in output
    assert output.endswith("[]\n")


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_help(name):
    result = CliRunner().invoke(main, [name, "--help"])
    assert result.exit_code == 0
    assert "Usage:" in result.output


def test_closures_lists_names_references_and_ranges():
    lines = [" ".join(x.split()) for x in CliRunner().invoke(main, "closures").output.splitlines()]
    assert "kelley1990 1 to 10 Kelley (1990)" in lines
    names = {line.split()[0] for line in lines if line}
    assert names >= {*ddmix.DIFFUSIVE, *ddmix.FINGERING, *ddmix.FLUX_LAWS, *ddmix.THICKNESSES}
