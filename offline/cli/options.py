"""The options that several commands share."""

import dataclasses
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from ddmix.console import as_flags

from ..hydrography import SALINITY_KINDS, TEMPERATURE_KINDS, Overrides

Command = TypeVar("Command", bound=Callable[..., Any])


def number_or_name(text: str) -> float | str:
    """Read an option that takes a number or a name."""
    try:
        return float(text)
    except ValueError:
        return text


def stack(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    """Join click options into one decorator, which lists them in this order."""

    def decorate(function: Command) -> Command:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def _position(name: str) -> Callable[[Command], Command]:
    return click.option(
        f"--{name}",
        f"--{name[:3]}",
        name,
        type=number_or_name,
        metavar="DEGREES|NAME",
        help=f"The {name}, or the variable that holds it.",
    )


# Adds the argument `files`, the option `grid`, and one option for each field of `Overrides`.
input_options = stack(
    click.argument("files", nargs=-1, required=True, metavar="FILE...", type=click.Path()),
    click.option(
        "--grid",
        multiple=True,
        metavar="FILE",
        type=click.Path(),
        help="A model's grid or mesh: depths, positions, masks, areas. May be repeated.",
    ),
    *(
        click.option(f"--{role}", metavar="NAME", help=f"The variable or column of {role}.")
        for role in ("temperature", "salinity", "pressure", "depth")
    ),
    _position("latitude"),
    _position("longitude"),
    click.option("--cast", metavar="NAME", help="The column that tells a table's casts apart."),
    click.option(
        "--temperature-kind",
        type=click.Choice(list(TEMPERATURE_KINDS)),
        help="The kind of temperature in the files.",
    ),
    click.option(
        "--salinity-kind",
        type=click.Choice(list(SALINITY_KINDS)),
        help="The kind of salinity in the files.",
    ),
    click.option("--temperature-units", metavar="UNIT", help="degC, K, degF or IPTS-68."),
    click.option("--salinity-units", metavar="UNIT", help="psu, g/kg or kg/kg."),
    click.option("--conductivity-units", metavar="UNIT", help="mS/cm, S/m, uS/cm or mS/m."),
    click.option("--pressure-units", metavar="UNIT", help="dbar, bar, Pa, kPa, MPa or psi."),
    click.option("--depth-units", metavar="UNIT", help="m, cm, km or ft."),
    click.option(
        "--positive",
        type=click.Choice(["up", "down"]),
        help="The direction in which the depth variable grows.",
    ),
    click.option(
        "--land", metavar="NAME=VALUE|none", help="A grid's mask and its value on land, as mask=0."
    ),
    click.option("--encoding", metavar="NAME", help="The encoding of text files, such as cp1251."),
    click.option("--keep-flagged", is_flag=True, help="Keep the points that are flagged as bad."),
)


# Adds the options `threads` and `scheduler`, for `workers.running`.
worker_options = stack(
    click.option("--threads", type=click.IntRange(1), metavar="N", help="[default: all cores]"),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this dask.distributed cluster."),
)


def output_options(description: str) -> Callable[[Command], Command]:
    """Add the options `output` and `overwrite`."""
    return stack(
        click.option(
            "-o", "--output", required=True, type=click.Path(path_type=Path), help=description
        ),
        click.option("--overwrite", is_flag=True, help="Replace the output if it exists."),
    )


def pop_overrides(options: dict[str, Any]) -> dict[str, Any]:
    """Take the overrides out of a command's options, as keywords for `open_hydrography`."""
    logging.getLogger("ddmix").setLevel(logging.ERROR)  # a command prints warnings with its notes
    names = ["grid", *(field.name for field in dataclasses.fields(Overrides))]
    return {name: options.pop(name) for name in names}


def echo_notes(lines: list[str]) -> None:
    """Print what was understood, assumed and dropped."""
    for line in lines:
        click.echo(f"  {as_flags(line)}")
