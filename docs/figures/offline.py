"""Draw the pictures of figures.md, study.md and staircases.md.

Run ``python docs/figures/offline.py [ITP88.nc]``. The picture of staircases is drawn only if the
profiles of Ice-Tethered Profiler 88 are given, as they are not part of the project.
"""

import re
import shutil
import sys
from contextlib import chdir, redirect_stdout
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory

from ddmix import offline
from ddmix.offline.data import levitus_path

FOLDER = Path(__file__).resolve().parent
BLOCK = re.compile(r"```(python|text)\n(.*?)```", re.DOTALL)
DOTS_PER_INCH = 90


def draw_overview() -> None:
    """Draw the overview of Levitus, with four closures for diffusive convection."""
    closures = ["kelley1990", "flanagan2014", "lefler2012", "large1994"]
    result = offline.compute(offline.open_hydrography(levitus_path()).load(), closures, "radko2012")
    offline.plot(result).savefig(FOLDER / "offline_overview.png", dpi=DOTS_PER_INCH)


def draw_staircase(profiles: str) -> None:
    """Draw the overview of the staircases in a file of profiles."""
    steps = offline.staircase(offline.open_hydrography(profiles))
    offline.plot(steps).savefig(FOLDER / "staircase.png", dpi=DOTS_PER_INCH)


def run_page(page: Path) -> None:
    """Run a page's code and keep its pictures. A block of text is what the code printed."""
    names: dict[str, object] = {}
    printed = ""

    def refreshed(block: re.Match[str]) -> str:
        nonlocal printed
        if block[1] == "text":
            return f"```text\n{printed}```"
        with redirect_stdout(StringIO()) as output:
            exec(block[2], names)
        printed = output.getvalue()
        return block[0]

    with TemporaryDirectory() as scratch, chdir(scratch):
        page.write_text(BLOCK.sub(refreshed, page.read_text("utf-8")), "utf-8")
        for picture in Path().glob("*.png"):
            shutil.copy(picture, FOLDER)


if __name__ == "__main__":
    draw_overview()
    run_page(FOLDER.parent / "figures.md")
    run_page(FOLDER.parent / "study.md")
    if len(sys.argv) > 1:
        draw_staircase(sys.argv[1])
