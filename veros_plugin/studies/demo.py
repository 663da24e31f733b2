"""``ddmix demo``: the Levitus climatology offline, and two months of the global Veros model."""

import hashlib
import json
import shutil
import time
from pathlib import Path

import click

from ddmix.errors import InputError
from ddmix.offline import data
from ddmix.offline.writers.atomic import atomic_output, check_output, scratch_folder

DAYS = 60
MODEL = "veros"
OUTPUTS = {
    "levitus.png": "maps of regime and heat flux, and a section of kT and kS",
    "levitus.nc": "kT, kS, regimes and fluxes of the climatology",
    f"{MODEL}.snapshot.nc": "the model's last state, with ddmix_kT and ddmix_kS",
    f"{MODEL}.ddmix.nc": "its monthly volumes, mean fluxes and energy",
}
# The checksums of what the demo wrote, so that a second run replaces nothing else.
RECEIPT = ".ddmix-demo.json"
FORMAT_VERSION = 1


@click.command("demo")
@click.option(
    "-o",
    "--output",
    "folder",
    type=click.Path(file_okay=False, path_type=Path),
    default="ddmix-demo",
    show_default=True,
    help="Folder for the results.",
)
@click.option("--overwrite", is_flag=True, help="Also replace files that the demo did not write.")
def command(folder: Path, overwrite: bool) -> None:
    """Mix the Levitus climatology, draw it, and run a global Veros model for 60 days.

    It needs no download, and takes about a minute. A second run replaces the first one's files.
    """
    start = time.monotonic()
    folder.mkdir(parents=True, exist_ok=True)
    _replaceable(folder, overwrite)
    with scratch_folder(folder / "levitus.nc") as scratch:
        click.echo("1/2  The Levitus climatology, 1° (a first run compiles the kernels)")
        _climatology(scratch.absolute())
        click.echo(f"2/2  Veros, global 4°, with double diffusion, for {DAYS} days")
        _model(scratch.absolute())
        _publish(scratch, folder, _replaceable(folder, overwrite))
    click.echo(f"Done in {time.monotonic() - start:.0f} s. In {folder}:")
    for name, contents in OUTPUTS.items():
        click.echo(f"     {name:<18} {contents}")


def _climatology(folder: Path) -> None:
    from ddmix import offline
    from ddmix.offline.mixing import summary

    result = offline.compute(offline.open_hydrography(data.levitus_path()).load())
    sums = summary.named(summary.tally(result).values)
    for line in summary.regimes(sums, result) + summary.findings(sums, result):
        click.echo(f"     {line}")
    offline.write(result, folder / "levitus.nc")
    offline.plot(result).savefig(folder / "levitus.png")


def _model(folder: Path) -> None:
    from . import runner

    # Whatever VEROS_* variables are set for other work, the demo needs its files.
    runner.configure(diskless_mode=False)
    runner.run_global(folder, MODEL, DAYS)
    for line in runner.summary(folder / f"{MODEL}.ddmix.nc", months=1):
        click.echo(f"     {line}")


def _replaceable(folder: Path, overwrite: bool) -> list[str]:
    """Return the checksums of the outputs that exist, having refused any that are not ours."""
    ours = [] if overwrite else _receipt(folder / RECEIPT)
    found, inputs = [], [data.levitus_path(), data.coads_path()]
    for path in (folder / name for name in OUTPUTS):
        if check_output(path, overwrite=True, inputs=inputs).exists():
            found.append(_checksum(path))
            if found[-1] not in ours and not overwrite:
                raise InputError(
                    f"{path} was not written by the demo, or has been changed since. "
                    "Choose another folder with -o, or pass --overwrite to replace it."
                )
    return found


def _receipt(path: Path) -> list[str]:
    """Return the checksums that an earlier run recorded."""
    if not path.exists():
        return []
    try:
        receipt = json.loads(path.read_bytes())
        if receipt["format_version"] <= FORMAT_VERSION:
            return list(receipt["sha256"])
        problem = "was written by a newer ddmix"
    except (ValueError, KeyError, TypeError):
        problem = "is damaged"
    raise InputError(f"{path} {problem}. Choose another folder with -o, or pass --overwrite.")


def _publish(scratch: Path, folder: Path, old: list[str]) -> None:
    """Move the results in. In case of a crash, the receipt goes first and covers old and new."""
    checksums = old + [_checksum(scratch / name) for name in OUTPUTS]
    with atomic_output(folder / RECEIPT) as partial:
        partial.write_text(json.dumps({"format_version": FORMAT_VERSION, "sha256": checksums}))
    for name in OUTPUTS:
        with atomic_output(folder / name) as partial:
            shutil.move(scratch / name, partial)


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
