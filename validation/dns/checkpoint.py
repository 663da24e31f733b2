"""A run's whole state and record in one file, so that a kill cannot leave them out of step."""

import zipfile
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ddmix.errors import InputError
from ddmix.offline.writers.atomic import atomic_output

from .case import FORMAT, Case, check_format, parse_case

CHECKPOINT = "checkpoint.npz"


@dataclass
class Checkpoint:
    """All that a run needs to go on, and all that it has recorded.

    Attributes
    ----------
    case, engine
        The case, and "ddmix" or "dedalus".
    modes
        The flow, in the form that `grid` describes.
    saved
        Whatever else the engine needs to go on with the same numbers.
    series, profiles
        One entry for each sample. That of the series has the sample's time under "t".
    """

    case: Case
    engine: str
    modes: np.ndarray
    saved: dict[str, np.ndarray]
    series: list[dict[str, float]]
    profiles: list[dict[str, np.ndarray]]

    @property
    def time(self) -> float:
        """The time of the newest sample, in l²/κT."""
        return self.series[-1]["t"]

    @property
    def samples_left(self) -> int:
        """How many samples the run still has to take. It is negative beyond the case's duration."""
        return round(self.case.duration / self.case.sample_interval) + 1 - len(self.series)

    def write(self, path: Path, *, overwrite: bool = True) -> None:
        """Write the checkpoint atomically, as a NumPy archive."""
        groups = {
            "saved": self.saved,
            "series": columns(self.series),
            "profiles": columns(self.profiles),
        }
        arrays = {f"{group}/{key}": x for group, own in groups.items() for key, x in own.items()}
        arrays |= {"format": np.array(FORMAT), "case": np.array(self.case.to_toml())}
        arrays |= {"engine": np.array(self.engine), "modes": self.modes}
        with atomic_output(path, overwrite=overwrite) as partial:
            np.savez(partial, **arrays)  # type: ignore[arg-type, unused-ignore]


def columns(rows: Sequence[Mapping[str, ArrayLike]]) -> dict[str, np.ndarray]:
    """Turn one mapping for each sample into one array for each name."""
    return {key: np.array([row[key] for row in rows]) for key in rows[0]}


def checkpoint_file(path: Path) -> Path:
    """The checkpoint in a run's folder, or ``path`` itself if it is no folder."""
    return path / CHECKPOINT if path.is_dir() else path


def read_checkpoint(path: Path) -> Checkpoint:
    """Read a checkpoint file, or the one in a run's folder."""
    path = checkpoint_file(path)
    if not path.is_file():
        raise InputError(f"There is no checkpoint {path}. Give the folder of a run.")
    damaged = InputError(
        f"{path} is damaged, or is not a ddmix checkpoint. Restore it, or remove it to start again."
    )
    try:
        with path.open("rb") as stream, np.load(stream) as file:
            arrays = dict(file)
    except (ValueError, EOFError, TypeError, zipfile.BadZipFile, zlib.error) as error:
        raise damaged from error
    if "format" not in arrays:
        raise damaged
    check_format(arrays["format"].tolist(), path)
    if not {"case", "engine", "modes", "series/t"} <= set(arrays):
        raise damaged

    def group(name: str) -> dict[str, np.ndarray]:
        return {key.split("/")[1]: x for key, x in arrays.items() if key.startswith(f"{name}/")}

    def rows(name: str) -> list[dict]:
        own = group(name)
        return [dict(zip(own, row, strict=True)) for row in zip(*own.values(), strict=True)]

    case = parse_case(str(arrays["case"]), path)
    engine = str(arrays["engine"])
    return Checkpoint(
        case, engine, arrays["modes"], group("saved"), rows("series"), rows("profiles")
    )
