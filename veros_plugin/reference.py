"""``python -m veros_ddmix.reference > docs/veros-reference.md`` writes the reference tables."""

from collections.abc import Iterable

from veros.variables import T_GRID

from .settings import SETTINGS
from .variables import VARIABLES

PAGE = """\
# Veros settings, variables and diagnostic

`python -m veros_ddmix.reference` generates this page from the code. [veros.md](veros.md) is the
manual, and [closures.md](closures.md) has the formulas.

## Settings

Set them in `set_parameter`, or with `veros run SETUP -s NAME VALUE`. `ddmix closures` lists the
valid names. A closure is a name, `NAME(coefficient=1.5)`, `FILE.py:NAME` or a `Closure`.
The settings marked `layered` need `ddmix_diffusive = "layered"`.

{settings}

## Variables

Any of them can go in the `output_variables` of Veros's snapshot and averages. The W grid is the
upper face of each cell, as for `kappaH`. `ddmix_weight` is an input, and each step sets the others.

{variables}

## The diagnostic `ddmix`

It writes averages over each output period to `IDENTIFIER.ddmix.nc`. Volumes are those of the
W cells between two levels of water. A mean over no volume is 0. While the plugin is disabled, every
output is missing. [Energy](veros-experiments.md#energy) explains the outputs in W.

{diagnostic}
"""


def _table(header: str, rows: Iterable[tuple[str, ...]]) -> str:
    """A Markdown table whose first column is code."""
    lines = [header, "|".join(["---"] * (header.count("|") + 1))]
    lines += [" | ".join((f"`{name}`", *cells)) for name, *cells in rows]
    return "\n".join(f"| {line} |" for line in lines)


def _default(value: object) -> str:
    return f"`{value:g}`" if isinstance(value, float) else f"`{value}`"


def page() -> str:
    """Return the page as Markdown."""
    from veros import logger

    logger.disable("veros")  # importing its core prints a banner
    from .diagnostic import OUTPUTS

    logger.enable("veros")
    settings = ((name, _default(s.default), s.description) for name, s in SETTINGS.items())
    variables = (
        (name, "T" if v.dims == T_GRID else "W", v.units, v.long_description)
        for name, v in VARIABLES.items()
    )
    outputs = ((name, v.units, v.long_description) for name, v in OUTPUTS.items())
    return PAGE.format(
        settings=_table("Setting | Default | Meaning", settings),
        variables=_table("Variable | Grid | Units | Meaning", variables),
        diagnostic=_table("Output | Units | Meaning", outputs),
    )


if __name__ == "__main__":
    print(page(), end="")
