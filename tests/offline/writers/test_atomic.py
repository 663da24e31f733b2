import errno
import os
import signal
import stat
import subprocess
import sys
import time
from pathlib import Path

import pytest

from ddmix import InputError
from ddmix.offline.writers.atomic import atomic_output, check_output, scratch_folder

FILE_AND_STORE = pytest.mark.parametrize("name", ["out.nc", "out.zarr"])


def put(path, text):
    """Write a file, or the least that counts as a Zarr store."""
    if path.suffix == ".zarr":
        path.mkdir()
        path = path / ".zgroup"
    path.write_text(text)


def content(path):
    return (path / ".zgroup" if path.is_dir() else path).read_text()


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    put(Path("mesh.nc"), "mesh")
    put(Path("z.zarr"), "store")
    put(Path("z.zarr/r.nc"), "result")
    put(Path("mine.py"), "closure")
    put(Path("borrower.zarr"), "store")
    os.link("mesh.nc", "hard.nc")
    os.symlink("mesh.nc", "soft.nc")
    os.symlink("mine.py", "program.nc")
    os.symlink("z.zarr", "soft.zarr")
    os.symlink("z.zarr/r.nc", "inner.nc")
    os.symlink("../mesh.nc", "z.zarr/outer.nc")
    os.symlink("../z.zarr/r.nc", "borrower.zarr/array")
    os.symlink("loop.nc", "loop.nc")
    os.mkfifo("pipe.nc")
    return tmp_path


@pytest.mark.parametrize(
    ("output", "source", "message"),
    [
        ("mesh.nc", "mesh.nc", "is an input too"),
        ("mesh.nc", "mesh*.nc", "is an input too"),
        ("z.zarr/../mesh.nc", "mesh.nc", "is an input too"),
        ("hard.nc", "mesh.nc", "is an input too, as mesh.nc"),
        ("soft.nc", "mesh.nc", "is an input too"),
        ("mesh.nc", "soft.nc", "is an input too"),
        ("soft.zarr", "z.zarr/", "is an input too"),
        ("z.zarr", "z.zarr/r.nc", "holds an input"),
        ("z.zarr", "inner.nc", "holds an input"),
        ("z.zarr", "z.zarr/outer.nc", "holds an input"),
        ("soft.zarr", "*/r.nc", "holds an input"),
        ("z.zarr", "borrower.zarr", "holds an input"),
        ("z.zarr/new.nc", "z.zarr", "lies inside"),
        ("mesh.nc", ".", "lies inside"),
        ("inner.nc", "soft.zarr", "lies inside"),
        ("program.nc", "mesh.nc", "link to the program"),
        ("loop.nc", "mesh.nc", "not an ordinary file"),
        ("pipe.nc", "mesh.nc", "not an ordinary file"),
    ],
)
def test_an_output_never_costs_an_input(folder, output, source, message):
    with pytest.raises(InputError, match=message):
        check_output(output, overwrite=True, inputs=["absent.nc", source])


def test_a_neighbour_of_an_input_may_be_written(folder):
    for output in ("new.nc", "z.zarr/new.nc", "borrower.zarr"):
        assert check_output(output, overwrite=True, inputs=["*.nc", "z.zarr/r.nc"]) == Path(output)


@FILE_AND_STORE
@pytest.mark.parametrize("hard_links", [True, False])
def test_of_two_runs_with_one_output_the_later_refuses(tmp_path, monkeypatch, name, hard_links):
    def refuse(*_):
        raise PermissionError(errno.EPERM, "Operation not permitted")

    def race():
        with atomic_output(path, overwrite=False) as slow:
            put(slow, "slow")
            with atomic_output(path, overwrite=False) as fast:
                put(fast, "fast")

    if not hard_links:
        monkeypatch.setattr(os, "link", refuse)
    path = tmp_path / name
    with pytest.raises(InputError, match="another run wrote it"):
        race()
    assert content(path) == "fast"
    assert list(tmp_path.iterdir()) == [path]


@FILE_AND_STORE
def test_overwriting_follows_a_link_and_keeps_the_mode(tmp_path, name):
    (tmp_path / "disk").mkdir()
    target, link = tmp_path / "disk" / name, tmp_path / name
    put(target, "old")
    target.chmod(0o750)
    link.symlink_to(target)
    with atomic_output(link) as partial:
        put(partial, "new")
    assert link.is_symlink()
    assert content(target) == "new"
    assert stat.S_IMODE(target.stat().st_mode) == 0o750
    assert list(target.parent.iterdir()) == [target]


@pytest.fixture
def writer(tmp_path):
    """Start another process, which stops in the middle of writing out.zarr."""
    processes = []

    def start(last_step="pass"):
        script = f"""
import pathlib, select, signal, sys
from ddmix.offline.writers import atomic, work_folders
signal.signal(signal.SIGHUP, signal.SIG_DFL)
with atomic.scratch_folder("out.zarr") as scratch, atomic.atomic_output("out.zarr") as partial:
    (scratch / "block").write_text("casts")
    partial.mkdir()
    (partial / ".zgroup").write_text("theirs")
    {last_step}
    print("writing", flush=True)
    # Python would miss a signal that came just before an endless wait.
    while not select.select([sys.stdin], [], [], 0.05)[0]:
        pass
"""
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        processes.append(subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path, **pipes))
        assert processes[-1].stdout.readline().strip() == b"writing"
        return processes[-1]

    yield start
    for process in processes:
        with process:
            process.kill()


def write_another(folder):
    with atomic_output(folder / "other.nc") as partial:
        put(partial, "other")
    return sorted(path.name for path in folder.iterdir())


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGHUP])
def test_a_signal_leaves_nothing_behind(tmp_path, writer, ending):
    process = writer()
    process.send_signal(ending)
    assert process.wait(60) == -ending
    assert not list(tmp_path.iterdir())


def test_a_programs_own_handling_of_signals_stays(tmp_path):
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN), signal.getsignal(signal.SIGTERM)
    try:
        with scratch_folder(tmp_path / "out.nc"):
            assert signal.getsignal(signal.SIGHUP) is signal.SIG_IGN
        assert signal.getsignal(signal.SIGTERM) is before[1]
    finally:
        signal.signal(signal.SIGHUP, before[0])


def test_a_live_runs_files_are_left_alone(tmp_path, writer):
    process = writer()
    assert len(write_another(tmp_path)) == 3
    process.communicate()
    assert content(tmp_path / "out.zarr") == "theirs"


def test_a_later_run_clears_what_a_kill_left_and_restores_the_old_store(tmp_path, writer):
    put(tmp_path / "out.zarr", "old")
    process = writer("work_folders.set_aside(pathlib.Path('out.zarr'), partial.parent)")
    process.kill()
    process.wait()
    assert write_another(tmp_path) == ["other.nc", "out.zarr"]
    assert content(tmp_path / "out.zarr") == "old"


def test_another_machines_files_are_cleared_after_a_quiet_day(tmp_path, writer):
    process = writer()
    process.kill()
    process.wait()
    for host in tmp_path.glob(".*/host"):
        host.write_text("another machine")
    assert len(write_another(tmp_path)) == 3
    for path in tmp_path.rglob("*"):
        os.utime(path, (time.time() - 25 * 3600,) * 2)
    assert write_another(tmp_path) == ["other.nc"]


@pytest.mark.parametrize(
    "error", [OSError(errno.ENOSPC, "No space left on device"), RuntimeError("NetCDF: HDF error")]
)
def test_a_failed_write_names_its_file(tmp_path, error):
    path = tmp_path / "out.nc"
    with pytest.raises(InputError, match=f"{path} could not be written"), atomic_output(path):
        raise error
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "error", [FileNotFoundError(errno.ENOENT, "No such file", "input.nc"), RuntimeError("a bug")]
)
def test_another_failure_is_not_blamed_on_the_output(tmp_path, error):
    with pytest.raises(type(error)) as caught, atomic_output(tmp_path / "out.nc"):
        raise error
    assert caught.value is error
