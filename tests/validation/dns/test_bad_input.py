"""Odd case files, small machines and clashing outputs get a result or a sentence."""

import errno
import os
import shutil
import sys
from dataclasses import fields, replace

import numpy as np
import psutil
import pytest
from click.testing import CliRunner

from ddmix import InputError
from ddmix.cli import main
from ddmix.validation.dns import memory, needs, output
from ddmix.validation.dns.case import Case, load_case, parse_case
from ddmix.validation.dns.checkpoint import read_checkpoint
from ddmix.validation.dns.folder import locked
from ddmix.validation.dns.run import run

KEYS = ["format", *(field.name for field in fields(Case))]
GB = 10**9


def dns(*arguments):
    return CliRunner().invoke(main, ["dns", *map(str, arguments)], catch_exceptions=False)


def with_value(case, key, value):
    """The text of a case, with this text as the value of one key."""
    lines = [line for line in case.to_toml().splitlines() if not line.startswith(f"{key} =")]
    return "\n".join([*lines, f"{key} = {value}"])


@pytest.fixture(scope="module")
def finished(small_case, tmp_path_factory):
    folder, case = tmp_path_factory.mktemp("finished"), small_case(grid=(12, 12))
    run(case, folder, threads=1)
    return case, folder


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_a_case_is_read_however_it_was_saved(small_case, tmp_path, encoding, mark, newline):
    case, path = small_case(description="τ = 0.3"), tmp_path / "case.toml"
    path.write_bytes((mark + case.to_toml().replace("\n", newline)).encode(encoding))
    assert load_case(path) == case


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"format = 1\n# at 5 \xb0C", "see line 2.*save it as UTF-8"),
        (b"\xff\xfef\x00o", "not text in UTF-8 or UTF-16"),
        (b"#" * 200_000, "so it is no case"),
        (b"", "no format version"),
    ],
    ids=["cp1252", "cut short", "large", "empty"],
)
def test_a_file_that_is_no_case_says_why(tmp_path, data, message):
    (tmp_path / "case.toml").write_bytes(data)
    with pytest.raises(InputError, match=message):
        load_case(tmp_path / "case.toml")


@pytest.mark.parametrize("version", ['"1"', '"2"', "0", "-1", "1.5", "nan", "[1]", "false"])
def test_only_a_later_format_asks_for_an_upgrade(small_case, version):
    with pytest.raises(InputError, match=r"no version. Write `format = 1`"):
        parse_case(with_value(small_case(), "format", version))


@pytest.mark.parametrize("key", KEYS)
def test_no_key_takes_a_value_that_is_absurd_in_size_or_shape(small_case, key):
    values = ["1e300", "-1e300", "inf", "9" * 400, "9" * 5000, "0x" + "f" * 5000, "1979-05-27"]
    values += ["[" * n + "]" * n for n in (100, 5000)] + ["{a=" * 5000, '"\\u0000"']
    values += [f"[4, {2 * 10**n}]" for n in (7, 400)]
    for value in values:
        with pytest.raises(InputError) as caught:
            parse_case(with_value(small_case("shear"), key, value))
        assert len(str(caught.value)) < 300


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("kind", ["staircase", "shear", "fingers"])
def test_an_extreme_number_gives_a_run_or_a_sentence(small_case, tmp_path, kind):
    ramp = {"A_final": 9, "ramp_time": 1} if kind == "shear" else {}
    case = small_case(kind, (4, 4), precision="float32", duration=0.25, max_step=0.1, **ramp)
    numbers = [key for key, value in vars(case).items() if isinstance(value, int | float)]
    outcomes = set()
    for key in [*numbers, "sink"]:
        for value in ("1e-300", "1e-12", "1e12", "1e100"):
            try:
                odd = parse_case(with_value(case, key, value))
                needs.refuse_the_impossible(odd, "ddmix")
                step = min(needs.expected_step(odd), odd.stable_step)
                if odd.duration / step < 100:  # The rest are only slow.
                    run(odd, tmp_path, threads=1, overwrite=True)
                    outcomes.add("ran")
            except InputError:
                outcomes.add("refused")
    assert outcomes == {"ran", "refused"}


def test_a_run_that_would_never_end_is_refused(small_case, tmp_path):
    with pytest.raises(InputError, match=r"never end.*max_step"):
        run(small_case(max_step=1e-12), tmp_path / "run")
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize("name", ["$x^$ 5% \\frac", 'a "b"\n\x7f'])
def test_any_name_survives_the_run_and_its_figure(finished, tmp_path, name):
    shutil.copytree(finished[1], tmp_path, dirs_exist_ok=True)
    run(replace(finished[0], name=name), tmp_path, threads=1)
    assert read_checkpoint(tmp_path).case.name == name
    assert dns("plot", tmp_path).exit_code == 0


@pytest.mark.parametrize("name", ["../up", ".hidden", "", "a:b", "x" * 300])
def test_a_name_that_is_no_file_name_is_not_stored(finished, tmp_path, name):
    shutil.copytree(finished[1], tmp_path / "run")
    run(replace(finished[0], name=name), tmp_path / "run", threads=1)
    assert "cannot name a file" in dns("store", tmp_path / "run", "-o", tmp_path).output


def write_files(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(f"{text}\n")


@pytest.mark.parametrize(
    "files",
    [
        {
            "proc/self/cgroup": "0::/job/step",
            "sys/fs/cgroup/job/step/memory.max": "max",
            "sys/fs/cgroup/job/memory.max": 900,
            "sys/fs/cgroup/job/memory.current": 800,
            "sys/fs/cgroup/job/memory.stat": "anon 500\nactive_file 100\ninactive_file 200",
        },
        {
            "proc/self/cgroup": "5:cpu:/other\n4:hugetlb,memory:/job\n0::/",
            "sys/fs/cgroup/memory/memory.limit_in_bytes": 2**63 - 4096,
            "sys/fs/cgroup/memory/job/memory.limit_in_bytes": 900,
            "sys/fs/cgroup/memory/job/memory.usage_in_bytes": 800,
            "sys/fs/cgroup/memory/job/memory.stat": "inactive_file 1\ntotal_inactive_file 300",
        },
        {"proc/self/cgroup": "0::/as/the/host/sees/it", "sys/fs/cgroup/memory.max": 400},
    ],
    ids=["version 2", "version 1", "container"],
)
def test_the_memory_of_a_batch_job_is_its_limit_less_what_it_holds(tmp_path, files):
    write_files(tmp_path, files)
    assert memory.room(tmp_path) == (400, "in this container or batch job")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
@pytest.mark.parametrize(("limit", "usage", "flag"), [("AS", "vms", "-v"), ("DATA", "data", "-d")])
def test_a_run_is_refused_under_a_ulimit(small_case, tmp_path, limit, usage, flag):
    import resource

    kind = getattr(resource, f"RLIMIT_{limit}")
    before = resource.getrlimit(kind)
    resource.setrlimit(kind, (getattr(psutil.Process().memory_info(), usage) + GB // 4, before[1]))
    try:
        with pytest.raises(InputError, match=f"GB of memory.*ulimit {flag}"):
            run(small_case(grid=(2048, 2048)), tmp_path / "run")
    finally:
        resource.setrlimit(kind, before)
    assert not (tmp_path / "run").exists()


def test_no_command_replaces_its_input(finished, tmp_path):
    case, folder = replace(finished[0], name="series"), tmp_path / "run"
    shutil.copytree(finished[1], folder)
    (folder / "case.toml").write_text(case.to_toml(), encoding="utf-8")
    assert dns("run", folder / "case.toml", "-o", folder).exit_code == 0
    (tmp_path / "link.png").symlink_to(folder / "profiles.nc")
    before = {path: path.read_bytes() for path in folder.rglob("*.n*")}
    for command in (
        ("run", folder / "case.toml", "--from", folder, "-o", folder),
        ("plot", folder, "-o", tmp_path / "link.png"),
        ("store", folder, "-o", folder),
    ):
        assert "is an input too" in dns(*command, "--overwrite").output
    assert {path: path.read_bytes() for path in folder.rglob("*.n*")} == before


def test_snapshots_without_a_checkpoint_are_not_discarded(finished, tmp_path):
    shutil.copytree(finished[1] / "snapshots", tmp_path / "snapshots")
    with pytest.raises(InputError, match="holds results but no checkpoint"):
        run(finished[0], tmp_path)
    assert len(output.snapshot_paths(tmp_path)) == 2


def test_without_locks_the_slower_of_two_runs_stops(finished, tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, os.strerror(errno.ENOLCK))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    state, faster = read_checkpoint(finished[1]), replace(finished[0], seed=5)
    with locked(tmp_path) as slower:
        run(faster, tmp_path, threads=1)
        for write in (slower.begin, slower.write_snapshot, slower.write_record):
            with pytest.raises(InputError, match="Another run is writing"):
                write(state)
    assert read_checkpoint(tmp_path).case == output.case_of(output.open_series(tmp_path)) == faster


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_failed_write_names_its_file_and_keeps_the_old_one(finished, tmp_path):
    import resource

    case, folder = replace(finished[0], duration=2), tmp_path / "run"
    shutil.copytree(finished[1], folder)
    (tmp_path / "case.toml").write_text(case.to_toml(), encoding="utf-8")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, before[1]))
    try:
        printed = {
            "checkpoint.npz": dns("run", tmp_path / "case.toml", "-o", folder).output,
            "run.png": dns("plot", folder).output,
            "case.nc": dns("store", folder, "-o", tmp_path).output,
        }
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    for name, text in printed.items():
        assert f"{name} could not be written" in text
    np.testing.assert_array_equal(read_checkpoint(folder).modes, read_checkpoint(finished[1]).modes)
