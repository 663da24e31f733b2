import os
import subprocess
import sys
import sysconfig
import warnings
from pathlib import Path

import click
import pytest
from click.testing import CliRunner

import ddmix
from ddmix.cli import COMMANDS, main
from ddmix.console import as_flags, plain_messages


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


def test_closures_explains_the_coefficients_of_one():
    output = " ".join(CliRunner().invoke(main, "closures large1994").output.split())
    assert "r_max 2.55 the density ratio from which there are no fingers" in output
    assert "factor 0.909" in output
    assert "Did you mean 'taylor1988'" in CliRunner().invoke(main, "closures taylor").output


@pytest.mark.parametrize(
    ("message", "printed"),
    [
        ("set `min_delta_T=` or `overwrite=True`.", "set --min-delta-t or --overwrite."),
        ("`land='mask=0'`, `latitude=75`", "--land mask=0, --latitude 75"),
        ("`temperature='pot temp'`", "--temperature 'pot temp'"),
        ("`depth_range=(200, 800)`", "--depth-range 200,800"),
        ("`offline.census` of `ds.sel(depth=250)`", "`ddmix census` of `ds.sel(depth=250)`"),
    ],
)
def test_keywords_are_printed_as_flags(message, printed):
    assert as_flags(message) == printed


def outcome_of(job):
    return CliRunner().invoke(click.command("job")(plain_messages()(job)))


@pytest.mark.filterwarnings("default")
def test_a_warning_is_a_plain_line():
    outcome = outcome_of(lambda: warnings.warn("Set `max_gap=`.", ddmix.InputWarning, stacklevel=1))
    assert (outcome.exit_code, outcome.output) == (0, "Warning: Set --max-gap.\n")


def test_exhausted_memory_gets_a_sentence():
    outcome = outcome_of(lambda: bytearray(2**60))
    assert outcome.exit_code == 1
    assert outcome.output.startswith("Error: The memory ran out")


def test_a_fault_of_our_own_keeps_its_traceback():
    assert isinstance(outcome_of(lambda: {}["absent"]).exception, KeyError)


def test_a_command_says_that_it_is_compiling(tmp_path, monkeypatch):
    """A user's own closure is compiled in every run."""
    monkeypatch.chdir(tmp_path)
    Path("cast.csv").write_text("depth,CT,SA\n200,-1,34.4\n225,-0.5,34.6\n250,0,34.8\n")
    Path("mine.py").write_text(
        "import ddmix\nmine = ddmix.diffusive_closure(lambda R: (1.75e-6 / R, 0.15))\n"
    )
    outcome = CliRunner().invoke(main, "compute cast.csv -o out.nc --diffusive mine.py:mine")
    assert outcome.output.count("Compiling") == 1
    assert "Wrote out.nc" in outcome.output


def test_output_that_knows_no_greek(tmp_path):
    env = os.environ | {"PYTHONIOENCODING": "cp1252"}
    command = [sys.executable, "-m", "ddmix", "closures", "hieronymus2016"]
    assert "their gamma at R = 5 and tau" in subprocess.check_output(command, env=env).decode(
        "cp1252"
    )


def test_a_clones_root_does_not_hide_the_other_packages():
    """Without its start-up files, Python knows nothing of an editable install."""
    script = (
        f"import sys; sys.path.append({sysconfig.get_path('purelib')!r});"
        "import ddmix; print(ddmix.offline.__file__, ddmix.validation.__file__)"
    )
    root = Path(__file__).parents[2]
    output = subprocess.check_output([sys.executable, "-S", "-c", script], cwd=root, text=True)
    assert output.split() == [str(root / x / "__init__.py") for x in ("offline", "validation")]
