"""The cache of compiled kernels on disk: never stale, and never the cause of a failure."""

import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import ddmix
from ddmix.compiling import on_first_compilation

MODULE = """
from ddmix.kernels import kernel

@kernel
def double(x):
    return 2 * x
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Define the kernel anew, as another process would, and tell whether calling it compiled."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    (tmp_path / "ours.py").write_text(MODULE)

    def run(x=3):
        compiled = []
        with on_first_compilation(lambda: compiled.append(True)):
            result = runpy.run_path(str(tmp_path / "ours.py"))["double"](x)
        assert (result, type(result)) == (2 * x, type(x))
        return bool(compiled)

    return run


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "damage",
    [lambda x: b"", lambda x: x[: len(x) // 2], lambda x: bytes(len(x))],
    ids=["empty", "cut short", "zeros"],
)
def test_a_damaged_file_is_compiled_afresh_and_healed(run, tmp_path, suffix, damage):
    assert [run(), run()] == [True, False]
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert [run(), run()] == [True, False]


def test_a_full_disk_costs_only_a_compilation(run, tmp_path):
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    for room in (0, 3000):  # With some room, the index is written and the code is not.
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
        try:
            compiled = [run(), run(0.5)]
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        assert compiled == [True, True]
        assert not list((tmp_path / "__pycache__").iterdir())
    assert [run(), run(0.5), run(), run(0.5)] == [True, True, False, False]


def test_a_cache_folder_that_cannot_be_made(run, tmp_path, monkeypatch):
    (tmp_path / "__pycache__").write_text("a file stands where the folder would")
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "__pycache__"))
    assert [run(), run()] == [True, True]


def test_a_changed_formula_in_another_file_replaces_the_cached_kernel(tmp_path, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    skipped = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(ddmix.__file__).parent, tmp_path / "ddmix", ignore=skipped)
    script = "import ddmix; print(ddmix.column.regime([-1] * 99_999, -2)[0])"

    def run():
        return subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)

    assert run() == "1\n"
    path = tmp_path / "ddmix" / "regimes.py"
    path.write_text(path.read_text("utf-8").replace("(b < a) & (a < 0)", "a != a"), "utf-8")
    assert run() == "0\n"
    assert len(list(tmp_path.rglob("*.nbc"))) == 1
