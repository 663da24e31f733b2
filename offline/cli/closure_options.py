"""The options that choose the closures and their parameters."""

from typing import Any

import click

from ddmix.errors import InputError

from .options import number_or_name, stack

# Each maps a field to its option's type, placeholder and help.
_LAYERED: dict[str, tuple[Any, str, str]] = {
    "flux_law": (str, "NAME", "Of the closure 'layered'. [default: kelley1990]"),
    "thickness": (number_or_name, "NAME|M", "Of its layers. [default: kelley1984]"),
    "flux_ratio": (number_or_name, "NAME|NUMBER", "Its flux ratio. [default: kelley1990]"),
    "exponent": (float, "NUMBER", "Of Ra in Nu: makes its 4/3 law a power law."),
    "reference_rayleigh": (float, "NUMBER", "Where those two laws meet. [default: 8.1e9]"),
    "heat_flux": (number_or_name, "NAME|W/M2", "The independent flux that zhou2016 needs."),
}
_SCHEME: dict[str, tuple[Any, str, str]] = {
    "k_max": (float, "M2/S", "The cap on kT and kS. [default: 1e-3]"),
    "taper_start": (float, "R", "Where the taper begins; inf for none. [default: 12.5]"),
    "taper_end": (float, "R", "Where it reaches zero. [default: 25]"),
    "outer_scale": (float, "M", "The least span of a gradient. [default: the closure's]"),
    "kappa_T": (float, "M2/S", "Molecular diffusivity of heat. [default: 1.4e-7]"),
    "kappa_S": (float, "M2/S", "Molecular diffusivity of salt. [default: 1.4e-9]"),
    "nu": (float, "M2/S", "Kinematic viscosity. [default: 1.8e-6]"),
    "g": (float, "M/S2", "Gravity. [default: 9.81]"),
}


def _option(name: str, kind: Any, placeholder: str, description: str) -> Any:
    flag = "--" + name.replace("_", "-")
    flags = dict.fromkeys([flag.lower(), flag])
    return click.option(*flags, name, type=kind, metavar=placeholder, help=description)


closure_options = stack(
    click.option(
        "--preset",
        metavar="NAME",
        help="Both closures and their parameters, as `ddmix closures` lists them. Other options "
        "change it.",
    ),
    click.option(
        "--diffusive",
        multiple=True,
        metavar="NAME[,NAME...]",
        help="The closure for diffusive convection: NAME, 'NAME(k0=3e-6)' or FILE.py:NAME. "
        "Several, or the option repeated, add the dimension 'closure'. "
        "[default: flanagan2014]",
    ),
    click.option(
        "--fingering",
        metavar="NAME",
        help="The closure for salt fingers, in the same forms. [default: large1994]",
    ),
    *(_option(name, *row) for name, row in (_LAYERED | _SCHEME).items()),
)


def pop_schemes(options: dict[str, Any]) -> list[Any]:
    """Take these options out, and return a scheme for each diffusive closure."""
    from ddmix import Layered
    from ddmix.kernels import split_choices
    from ddmix.scheme import DEFAULT_DIFFUSIVE, DEFAULT_FINGERING

    from ..mixing.compute import make_schemes

    def given(*names: str) -> dict[str, Any]:
        return {name: value for name in names if (value := options.pop(name)) is not None}

    names = [name for text in options.pop("diffusive") for name in split_choices(text)]
    parts, parameters = given(*_LAYERED), given("preset", "fingering", *_SCHEME)
    if parts and names and "layered" not in names:
        flag = "--" + next(iter(parts)).replace("_", "-")
        raise InputError(
            f"{flag} belongs to the closure 'layered'. Add that to --diffusive, or leave it out."
        )
    names = names or ["layered" if parts else DEFAULT_DIFFUSIVE]
    diffusive = [Layered(**parts) if name == "layered" else name for name in names]
    return make_schemes(diffusive, parameters.pop("fingering", DEFAULT_FINGERING), parameters)
