"""The plugin's Veros settings, and the `ddmix.Scheme` and the guard that they describe.

There is one setting for each field of `ddmix.Scheme` and `ddmix.Layered`. Veros passes every value
through its setting's converter, and ``veros run -s`` hands that converter text.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias
from weakref import WeakKeyDictionary

import click
from veros.settings import Setting

from ddmix import DIFFUSIVE, PRESETS, Closure, InputError, Layered, Scheme
from ddmix.errors import lookup
from ddmix.kernels import positive_number

if TYPE_CHECKING:  # Importing it starts MPI, and `veros run` reads this module for its options.
    from veros.state import VerosSettings

PREFIX = "ddmix_"
FORMAT_VERSION = 3  # Of all that the plugin writes. restarts.py lists what each format added.
LAYERED = "layered"
ENGINES = ("auto", "numba", "jax")
GUARDS = ("fluxes", "density_ratio")
SWITCHES = ("enable_ddmix", "ddmix_diagnose_only")
GUARD_SCALE = 50.0  # m. On levels this far apart, spurious layers take years to grow.
UNGUARDED_PRESETS = ("cvmix", "mom6", "nemo", "roms")  # None of these models has such a guard.

#: Settings by name, as plain values that a file can hold.
Choices: TypeAlias = dict[str, str | float | bool]


class Guard(NamedTuple):
    """How a closure is kept from making layers. `ddmix.column.layering` explains both ways."""

    smooths: Literal["fluxes", "density_ratio"] = "fluxes"
    scale: float = GUARD_SCALE  #: In m. Zero switches the guard off.


class SetupError(click.ClickException, InputError):
    """An `InputError` that ``veros run``, being a click command, prints without a traceback."""


@contextmanager
def plain_errors(preface: str = "") -> Iterator[None]:
    """Raise any `InputError` as a `SetupError`."""
    try:
        yield
    except InputError as error:
        raise SetupError(f"{preface}{error}") from None


class _Default:
    """Marks a value that the user did not choose, and that a preset may therefore replace."""


class _DefaultName(_Default, str): ...


class _DefaultNumber(_Default, float): ...


def _as_default(value: str | float | None) -> str | float | None:
    if value is None:
        return None
    return _DefaultNumber(value) if isinstance(value, int | float) else _DefaultName(value)


def is_chosen(value: object) -> bool:
    """Tell whether the user set a setting to this value, even if it equals the default."""
    return value is not None and not isinstance(value, _Default)


class _ClosureSetting(str):
    """A `Closure` as a setting. Veros writes its settings as JSON, and so sees the string form."""

    closure: Closure

    def __hash__(self) -> int:
        # On JAX, Veros compiles all its kernels again when the hash of its settings changes, though
        # none of them reads this one. That would add minutes to each of a calibration's trials,
        # which take seconds. If Veros stops going by the hash, results stay right and a test fails.
        return 0


def _switch(name: str, default: bool, description: str) -> tuple[str, Setting]:
    def convert(value: object) -> bool:
        if value not in (True, False):  # bool("false") would be True.
            raise SetupError(f"{name} must be True or False, not {value!r}.")
        return bool(value)

    return name, Setting(default, convert, description)


def _one_of(name: str, options: tuple[str, ...], description: str) -> tuple[str, Setting]:
    """A setting that takes one of some words, and by default the first."""

    def convert(value: str) -> str:
        with plain_errors():
            lookup(dict.fromkeys(options), value, name)
        return value

    return name, Setting(_as_default(options[0]), convert, description)


def _convert_preset(value: str | None) -> str | None:
    if str(value).lower() == "none":
        return None
    with plain_errors():
        lookup(PRESETS, value, "ddmix_preset")
    return value


def _number_converter(
    field: str, *, or_name: bool = False, or_none: bool = False
) -> Callable[[Any], float | str | None]:
    def convert(value: Any) -> float | str | None:
        if isinstance(value, _DefaultName | _DefaultNumber):
            return value
        if or_none and str(value).lower() == "none":
            return None
        try:
            return float(value)
        except (TypeError, ValueError):
            if or_name and isinstance(value, str):
                return value
        wanted = "a name or a single number" if or_name else "a number"
        raise SetupError(f"{PREFIX}{field} must be {wanted}, not {value!r}.")

    return convert


def _convert_guard_scale(value: object) -> float:
    if isinstance(value, _DefaultNumber):
        return value
    with plain_errors():
        number = _number_converter("flux_ratio_scale")(value)
        return positive_number(number, "ddmix_flux_ratio_scale", zero=True)


def _number(
    field: str, owner: type, description: str, or_name: bool = False
) -> tuple[str, Setting]:
    """The setting for a numeric field of ``owner``, with that field's default."""
    default = getattr(owner, field)
    convert = _number_converter(field, or_name=or_name, or_none=default is None)
    return PREFIX + field, Setting(_as_default(default), convert, description)


def _name(field: str, owner: type, description: str) -> tuple[str, Setting]:
    """The setting for a field of ``owner`` that names a closure or a law."""

    def convert(value: object) -> str:
        if isinstance(value, Layered):
            raise SetupError(
                f"A Veros setting cannot hold a Layered. Set {PREFIX}diffusive to {LAYERED!r}, "
                f"and its parts with {PREFIX}flux_law, {PREFIX}thickness and so on."
            )
        if isinstance(value, Closure):
            setting = _ClosureSetting(value)
            setting.closure = value
            return setting
        if inspect.isfunction(value):
            raise SetupError(
                f"{PREFIX}{field} cannot be a bare function. Put @ddmix.diffusive_closure() or "
                "@ddmix.fingering_closure() above it."
            )
        if value is None:
            return "none"
        return value if isinstance(value, str) else str(value)

    return PREFIX + field, Setting(_as_default(getattr(owner, field)), convert, description)


SETTINGS = dict(
    [
        _switch("enable_ddmix", True, "Work out double-diffusive mixing"),
        _switch("ddmix_diagnose_only", False, "Write the results, but leave the water alone"),
        _one_of("ddmix_engine", ENGINES, "What runs the step: `auto`, `numba` or `jax`"),
        (
            "ddmix_preset",
            Setting(None, _convert_preset, "A preset, for the settings that you leave alone"),
        ),
        _name("diffusive", Scheme, "Closure for diffusive convection, `none` or `layered`"),
        _name("fingering", Scheme, "Closure for salt fingers, or `none`"),
        _number("k_max", Scheme, "Cap on kT and kS, m²/s"),
        _number("taper_start", Scheme, "R at which diffusive convection starts to fade, or `inf`"),
        _number("taper_end", Scheme, "R from which it is zero"),
        _number("outer_scale", Scheme, "Least span of the gradients, m; None: the closure's own"),
        _one_of(
            "ddmix_guard",
            GUARDS,
            "What the guard against layers smooths: `fluxes` or `density_ratio`",
        ),
        (
            "ddmix_flux_ratio_scale",
            Setting(
                _as_default(GUARD_SCALE),
                _convert_guard_scale,
                "Scale of that guard, m; 0: off, as with the presets of other models",
            ),
        ),
        _number("kappa_T", Scheme, "Molecular diffusivity of heat, m²/s"),
        _number("kappa_S", Scheme, "Molecular diffusivity of salt, m²/s"),
        _number("nu", Scheme, "Kinematic viscosity, m²/s"),
        (
            "ddmix_g",
            Setting(None, _number_converter("g", or_none=True), "Gravity, m/s²; None: `grav`"),
        ),
        _name("flux_law", Layered, "`layered`: the heat-flux law"),
        _number("thickness", Layered, "`layered`: a thickness model, or metres", or_name=True),
        _number("flux_ratio", Layered, "`layered`: a flux-ratio law, or a number", or_name=True),
        _number("exponent", Layered, "`layered`: exponent of Ra, for a power law"),
        _number("reference_rayleigh", Layered, "`layered`: Ra where that meets the 4/3 law"),
        _number(
            "heat_flux", Layered, "`layered`: a closure or W/m², for the thickness", or_name=True
        ),
    ]
)
_SCHEME_FIELDS = [field.name for field in fields(Scheme) + fields(Layered)]


class _Built(NamedTuple):
    values: list[object]  #: The settings that the scheme was built from.
    scheme: Scheme


_last_built: WeakKeyDictionary[VerosSettings, _Built] = WeakKeyDictionary()


def scheme_of(settings: VerosSettings) -> Scheme:
    """Return the scheme that Veros's settings describe, or raise a `SetupError`.

    Every step asks for it, so it is built again only when a setting has been assigned.
    """
    values = [settings.grav, *(settings.get(PREFIX + x) for x in ("preset", *_SCHEME_FIELDS))]
    built = _last_built.get(settings)
    if built is None or any(new is not old for new, old in zip(values, built.values, strict=True)):
        with plain_errors(f"The {PREFIX}* settings cannot be used. "):
            built = _last_built[settings] = _Built(values, _build_scheme(settings))
    return built.scheme


def guard_of(settings: VerosSettings) -> Guard:
    """Return the guard against layers that Veros's settings describe."""
    scale = settings.ddmix_flux_ratio_scale
    if not is_chosen(scale):
        scale = 0.0 if settings.ddmix_preset in UNGUARDED_PRESETS else GUARD_SCALE
    return Guard(settings.ddmix_guard, float(scale))


def show_preset(settings: VerosSettings) -> None:
    """Put a preset's values in the settings that it decides, where Veros's files record them."""
    if not settings.ddmix_preset:
        return
    scheme = scheme_of(settings)
    decided = {name: getattr(scheme, name) for name in PRESETS[settings.ddmix_preset]}
    decided["flux_ratio_scale"] = guard_of(settings).scale
    with settings.unlock():
        for name, value in decided.items():
            if not is_chosen(settings.get(PREFIX + name)):
                setattr(settings, PREFIX + name, _as_default(value))


def choices_in_force(settings: VerosSettings) -> Choices:
    """Return all that decides the mixing, with a preset's and a closure's own values filled in."""
    guard = guard_of(settings)
    choices: Choices = {name: settings.get(name) for name in SWITCHES}
    choices |= {PREFIX + name: value for name, value in scheme_of(settings).describe().items()}
    return choices | {"ddmix_guard": str(guard.smooths), "ddmix_flux_ratio_scale": guard.scale}


def file_attributes(settings: VerosSettings) -> Choices:
    """Return `choices_in_force` for NetCDF. That has no booleans, so a mode stands for them."""
    mode = "diagnosed" if settings.ddmix_diagnose_only else "applied"
    attributes: Choices = {
        "ddmix_format_version": FORMAT_VERSION,
        "ddmix_mode": mode if settings.enable_ddmix else "disabled",
    }
    choices = choices_in_force(settings)
    return attributes | {name: value for name, value in choices.items() if name not in SWITCHES}


def _build_scheme(settings: VerosSettings) -> Scheme:
    chosen = {"g": settings.grav}
    for name in _SCHEME_FIELDS:
        if is_chosen(value := settings.get(PREFIX + name)):
            chosen[name] = value.closure if isinstance(value, _ClosureSetting) else value
    layered_parts = {x.name: chosen.pop(x.name) for x in fields(Layered) if x.name in chosen}

    diffusive = chosen.get("diffusive")
    if isinstance(diffusive, str) and diffusive.isidentifier():
        # Scheme would refuse a wrong name too, but would not list "layered" among the right ones.
        lookup({**DIFFUSIVE, LAYERED: None}, diffusive, "diffusive closure")
    if diffusive == LAYERED:
        chosen["diffusive"], layered_parts = Layered(**layered_parts), {}
    preset = settings.ddmix_preset
    scheme = Scheme.preset(preset, **chosen) if preset else Scheme(**chosen)
    for name, value in layered_parts.items():
        if value != getattr(Layered, name):
            raise SetupError(
                f"{PREFIX}{name} would be ignored by the closure {scheme.label}. "
                f"Set {PREFIX}diffusive to {LAYERED!r}, or leave {PREFIX}{name} alone."
            )
    return scheme
