"""The options that choose the closures and their parameters."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import click

from ddmix.errors import InputError
from ddmix.scheme import DEFAULT_DIFFUSIVE, DEFAULT_FINGERING, Layered, Scheme, split_choices

from .options import number_or_name, stack


class _Option(NamedTuple):
    """How a field of `Scheme` or of `Layered` appears on the command line."""

    parse: Callable[[str], float | str]
    placeholder: str
    help: str


_LAYERED = {
    "flux_law": _Option(str, "NAME", "The flux law of the closure 'layered'."),
    "thickness": _Option(number_or_name, "NAME|M", "The thickness of its layers."),
    "flux_ratio": _Option(number_or_name, "NAME|NUMBER", "Its flux ratio."),
    "exponent": _Option(float, "NUMBER", "An exponent of Ra, to make its 4/3 law a power law."),
    "reference_rayleigh": _Option(float, "NUMBER", "The Ra at which those two laws meet."),
    "heat_flux": _Option(number_or_name, "NAME|W/M2", "The independent flux that zhou2016 needs."),
}
_SCHEME = {
    "k_max": _Option(float, "M2/S", "The cap on kT and kS."),
    "taper_start": _Option(float, "R", "Where the taper begins, or inf for no taper."),
    "taper_end": _Option(float, "R", "Where the taper reaches zero."),
    "outer_scale": _Option(
        number_or_name,
        "M|auto",
        "The least span of a gradient, by default the closure's own. For casts, auto lengthens it "
        "where noise makes the water unstable.",
    ),
    "kappa_T": _Option(float, "M2/S", "Molecular diffusivity of heat."),
    "kappa_S": _Option(float, "M2/S", "Molecular diffusivity of salt."),
    "nu": _Option(float, "M2/S", "Kinematic viscosity."),
    "g": _Option(float, "M/S2", "Gravity."),
}


def default_of(choices: type, name: str) -> str:
    """The words that end an option's help, from the default of a dataclass's field."""
    (default,) = (field.default for field in dataclasses.fields(choices) if field.name == name)
    if default is None:
        return ""
    return f" [default: {default:g}]" if isinstance(default, float) else f" [default: {default}]"


def _option(choices: type, name: str, option: _Option) -> Callable[[Any], Any]:
    flag = "--" + name.replace("_", "-")
    return click.option(
        *dict.fromkeys([flag.lower(), flag]),
        name,
        type=option.parse,
        metavar=option.placeholder,
        help=option.help + default_of(choices, name),
    )


def _list_option(name: str, description: str) -> Callable[[Any], Any]:
    return click.option(f"--{name}", multiple=True, metavar="NAME[,NAME...]", help=description)


closure_options = stack(
    _list_option(
        "preset",
        "Both closures and their parameters, as `ddmix closures` lists them. Other options change "
        "it. Several presets or closures add the dimension 'closure', with every combination.",
    ),
    _list_option(
        "diffusive",
        "The closure for diffusive convection: NAME, 'NAME(k0=3e-6)' or FILE.py:NAME."
        + default_of(Scheme, "diffusive"),
    ),
    _list_option(
        "fingering",
        "The closure for salt fingers, in the same forms." + default_of(Scheme, "fingering"),
    ),
    *(_option(Layered, name, option) for name, option in _LAYERED.items()),
    *(_option(Scheme, name, option) for name, option in _SCHEME.items()),
)


def pop_closures(options: dict[str, Any]) -> dict[str, Any]:
    """Take these options out of a command's, and return them as keywords for `compute`."""

    def listed(name: str) -> list[str]:
        return [choice for text in options.pop(name) for choice in split_choices(text)]

    def given(table: dict[str, _Option]) -> dict[str, Any]:
        return {name: value for name in table if (value := options.pop(name)) is not None}

    diffusive, parts = listed("diffusive"), given(_LAYERED)
    if parts and diffusive and "layered" not in diffusive:
        flag = "--" + next(iter(parts)).replace("_", "-")
        raise InputError(
            f"{flag} belongs to the closure 'layered'. Add that to --diffusive, or leave it out."
        )
    diffusive = diffusive or ["layered" if parts else DEFAULT_DIFFUSIVE]
    return {
        "diffusive": [Layered(**parts) if name == "layered" else name for name in diffusive],
        "fingering": listed("fingering") or DEFAULT_FINGERING,
        "preset": listed("preset") or None,
        **given(_SCHEME),
    }
