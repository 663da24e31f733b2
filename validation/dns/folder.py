"""Keep a run's folder consistent, whoever else uses it and whenever the run is killed."""

import contextlib
import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import filelock

from ddmix.errors import InputError
from ddmix.offline.writers.atomic import check_not_an_input, naming_failures

from . import output
from .case import Case
from .checkpoint import CHECKPOINT, Checkpoint, columns, read_checkpoint
from .grid import Grid
from .output import PROFILES_FILE, SERIES_FILE, SNAPSHOTS
from .summary import label, summarize

SPIN_UP = "spin-up"  # the subfolder for the case that a run starts from
_FILES = (SERIES_FILE, PROFILES_FILE, CHECKPOINT)
# A run may go on under a case that differs from its own in these keys alone.
_FREE_KEYS = ("name", "description", "duration", "snapshot_interval", "start")
# What a killed run of ddmix 0.1.0 left half written.
_OLD_PARTIALS = (
    ".series.*.part.nc",
    ".profiles.*.part.nc",
    ".checkpoint.*.part.npz",
    f"{SNAPSHOTS}/.[0-9]*.part.nc",
)


def check_inputs_are_safe(folder: Path, inputs: Iterable[Path]) -> None:
    """Refuse a run that would replace one of its inputs. A case file may lie beside the outputs."""
    inputs = list(inputs)
    for name in (*_FILES, SNAPSHOTS):
        check_not_an_input(folder / name, inputs)


@contextlib.contextmanager
def locked(folder: Path) -> Iterator["RunFolder"]:
    """Keep a second process out of the folder. The system frees the lock when this one dies."""
    if folder.is_file():
        raise InputError(f"{folder} is a file. Give a folder for the output.")
    for needed in (folder, folder / SNAPSHOTS):
        with naming_failures(needed):
            needed.mkdir(parents=True, exist_ok=True)
    with contextlib.ExitStack() as held:
        try:
            held.enter_context(filelock.FileLock(folder / ".lock", 0, fallback_to_soft=False))
        except filelock.Timeout as error:
            raise _in_use(folder) from error
        except OSError:
            pass  # Some cluster file systems have no locks. RunFolder does without.
        for pattern in _OLD_PARTIALS:
            for abandoned in folder.glob(pattern):
                abandoned.unlink()
        yield RunFolder(folder)


def _in_use(folder: Path) -> InputError:
    return InputError(f"Another run is writing {folder}. Choose another folder.")


class RunFolder:
    """The files of one run.

    A lock may be missing, or hold on one machine only. So before each write, this also makes sure
    that the checkpoint is still the one that it last saw. Of two runs, the slower then stops.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._last_seen = self._checkpoint_stamp()

    def previous(self, case: Case, engine: str) -> Checkpoint | None:
        """The checkpoint to resume from, or None if the folder holds no run. Refuse another run."""
        folder = self.path
        remedy = "Choose another folder, or pass `overwrite=True` to start again."
        if not (folder / CHECKPOINT).exists():
            if any(path.exists() for path in self._results()):
                raise InputError(f"{folder} holds results but no checkpoint to resume. {remedy}")
            return None
        state = read_checkpoint(folder)
        old, new = vars(state.case) | {"engine": state.engine}, vars(case) | {"engine": engine}
        changed = [key for key in old if old[key] != new[key] and key not in _FREE_KEYS]
        if changed:
            values = ", ".join(f"{key} = {old[key]}" for key in changed)
            raise InputError(f"{folder} holds a different run, with {values}. {remedy}")
        state = replace(state, case=case)
        if state.samples_left < 0:
            raise InputError(f"The run in {folder} is already longer than the duration. {remedy}")
        return state

    def begin(self, state: Checkpoint) -> None:
        """Discard any run in the folder, and record the first state of a new one."""
        self._check_alone()
        for path in [*self._results(), self.path / CHECKPOINT]:
            path.unlink(missing_ok=True)
        self.write_snapshot(state)
        self._write_checkpoint(state, overwrite=False)

    def write_snapshot(self, state: Checkpoint) -> None:
        """Write the full fields, if they are due at this sample or it is the last."""
        case, sample = state.case, len(state.series) - 1
        if sample % round(case.snapshot_interval / case.sample_interval) and state.samples_left:
            return
        snapshot = output.snapshot_dataset(Grid(case), state.time, state.modes)
        self._check_alone()
        output.write(snapshot, self._snapshot(sample))

    def write_record(self, state: Checkpoint) -> None:
        """Write the checkpoint, and then the series and the profiles that it holds."""
        self._write_checkpoint(state, overwrite=True)
        series = output.series_dataset(state.case, columns(state.series))
        grid, times = Grid(state.case), series.t.values
        profiles = output.profiles_dataset(grid, times, columns(state.profiles))
        marks = {"engine": state.engine, **label(summarize(series))}
        output.write(series.assign_attrs(marks), self.path / SERIES_FILE)
        output.write(profiles.assign_attrs(marks), self.path / PROFILES_FILE)

    def _snapshot(self, sample: int) -> Path:
        return self.path / SNAPSHOTS / f"{sample:06d}.nc"

    def _results(self) -> list[Path]:
        """The outputs that may exist, but for the first snapshot, which precedes the checkpoint."""
        later = [path for path in output.snapshot_paths(self.path) if path != self._snapshot(0)]
        return [self.path / SERIES_FILE, self.path / PROFILES_FILE, *later]

    def _write_checkpoint(self, state: Checkpoint, *, overwrite: bool) -> None:
        self._check_alone()
        state.write(self.path / CHECKPOINT, overwrite=overwrite)
        self._last_seen = self._checkpoint_stamp()

    def _check_alone(self) -> None:
        if self._checkpoint_stamp() not in (None, self._last_seen):
            raise _in_use(self.path)

    def _checkpoint_stamp(self) -> tuple[int, int] | None:
        try:
            # Opening it makes a network file system look again, where a bare stat may be stale.
            with (self.path / CHECKPOINT).open("rb") as file:
                status = os.fstat(file.fileno())
        except FileNotFoundError:
            return None
        return status.st_size, status.st_mtime_ns
