"""The root of the ``ddmix`` command. A subcommand is imported only when it is run."""

import gc
from pkgutil import resolve_name
from typing import Any

import click

from . import __version__
from .compiling import on_first_compilation
from .console import plain_messages, spell_what_cannot_be_shown

# For each subcommand, where its click command lives, and its line in `ddmix --help`.
COMMANDS = {
    "demo": (
        "veros_ddmix.studies.demo:command",
        "Mix a climatology and run a global model.",
    ),
    "closures": ("ddmix.listing:command", "List the closures, with references and ranges."),
    "compute": ("ddmix.offline.cli.compute:command", "Compute kT and kS from grids or profiles."),
    "census": ("ddmix.offline.cli.census:command", "Sum a result: volumes and transports."),
    "staircase": ("ddmix.offline.cli.staircase:command", "Find the steps in fine profiles."),
    "plot": ("ddmix.offline.cli.plot:command", "Draw a result of compute, census or staircase."),
    "compare": ("ddmix.offline.cli.compare:command", "Compare runs with a control."),
    "dns": ("ddmix.validation.dns.cli:command", "Run and draw the reference simulations."),
    "validate": ("ddmix.validation.cli:command", "Score the closures and write a report."),
}


def _announce_compiling() -> None:
    click.echo("Compiling, which takes a few seconds.", err=True)
    # Compiling makes many objects, and the collector would search all the imported libraries again
    # and again for garbage. That is about a tenth of a first run.
    gc.freeze()


class _Root(click.Group):
    """A group that imports each subcommand late, and keeps tracebacks for faults of our own."""

    def main(self, *arguments: Any, **options: Any) -> Any:
        spell_what_cannot_be_shown()
        return super().main(*arguments, **options)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return resolve_name(COMMANDS[cmd_name][0]) if cmd_name in COMMANDS else None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, summary) for name, (_, summary) in COMMANDS.items()])

    def invoke(self, ctx: click.Context) -> Any:
        with plain_messages(), on_first_compilation(_announce_compiling):
            return super().invoke(ctx)


@click.group(cls=_Root, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="ddmix")
def main() -> None:
    """Double-diffusive mixing for ocean models."""
