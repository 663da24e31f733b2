"""Run this file to draw validation.png, the figure of ``ddmix validate``."""

from pathlib import Path

from ddmix.validation.dns.stored import stored_runs
from ddmix.validation.report import figures
from ddmix.validation.scores.evidence import gather

if __name__ == "__main__":
    figures.closures(gather(stored_runs())).savefig(Path(__file__).with_suffix(".png"), dpi=100)
