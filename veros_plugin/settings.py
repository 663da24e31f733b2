"""The plugin's Veros settings: one for each field of `ddmix.Scheme` and `ddmix.Layered`."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from operator import is_
from typing import Any
from weakref import WeakKeyDictionary

import click
from veros.settings import Setting

from ddmix import DIFFUSIVE, PRESETS, Closure, InputError, Layered, Scheme
from ddmix.errors import lookup
from ddmix.kernels import positive_number

PREFIX = "ddmix_"
LAYERED = "layered"
ENGINES = dict.fromkeys(["auto", "numba", "jax"])


class SetupError(click.ClickException, InputError):
    """An `InputError` that ``veros run``, being a click command, prints without a traceback."""


@contextmanager
def plain_errors(preface: str = "") -> Iterator[None]:
    """Raise any `InputError` as a `SetupError`."""
    try:
        yield
    except InputError as error:
        raise SetupError(f"{preface}{error}") from None


class _Unset:
    """Marks a value that the user did not choose, and that a preset may therefore replace."""


class _UnsetName(_Unset, str): ...


class _UnsetNumber(_Unset, float): ...


def _unset(value: Any) -> Any:
    if value is None:
        return None
    return _UnsetNumber(value) if isinstance(value, int | float) else _UnsetName(value)


class _Held(str):
    """A `Closure` as a setting. Veros writes its settings as JSON, and so sees the string form."""

    closure: Closure

    def __hash__(self) -> int:
        return 0  # Veros compiles every kernel again if this changes, and none of them reads it


def _switch(value: Any) -> bool:
    if value not in (True, False):  # bool("false") would be True
        raise SetupError(f"enable_ddmix must be True or False, not {value!r}.")
    return bool(value)


def _parser(field: str, *, names: bool = False, optional: bool = False) -> Callable[[Any], Any]:
    """Make the converter for a numeric setting. ``veros run -s`` hands it text."""

    def parse(value: Any) -> float | str | None:
        if isinstance(value, _UnsetName | _UnsetNumber):
            return value
        if optional and (value is None or str(value).lower() == "none"):
            return None
        try:
            return float(value)
        except (TypeError, ValueError):
            if names and isinstance(value, str):
                return value
        wanted = "a name or a single number" if names else "a number"
        raise SetupError(f"{PREFIX}{field} must be {wanted}, not {value!r}.")

    return parse


def _length(value: Any) -> float:
    with plain_errors():
        return positive_number(
            _parser("flux_ratio_scale")(value), "ddmix_flux_ratio_scale", zero=True
        )


def _engine(value: Any) -> str:
    with plain_errors():
        lookup(ENGINES, value, "ddmix_engine")
    return value


def _preset(value: Any) -> str | None:
    if str(value).lower() == "none":
        return None
    with plain_errors():
        lookup(PRESETS, value, "ddmix_preset")
    return value


def _name(field: str, owner: type, description: str) -> tuple[str, Setting]:
    def parse(value: Any) -> str:
        if isinstance(value, Layered):
            raise SetupError(
                f"A Veros setting cannot hold a Layered. Set {PREFIX}diffusive to {LAYERED!r}, "
                f"and its parts with {PREFIX}flux_law, {PREFIX}thickness and so on."
            )
        if isinstance(value, Closure):
            held = _Held(value)
            held.closure = value
            return held
        if inspect.isfunction(value):
            raise SetupError(
                f"{PREFIX}{field} cannot be a bare function. Put @ddmix.diffusive_closure() or "
                "@ddmix.fingering_closure() above it."
            )
        return value if isinstance(value, str) else "none" if value is None else str(value)

    return PREFIX + field, Setting(_unset(getattr(owner, field)), parse, description)


def _number(field: str, owner: type, description: str, names: bool = False) -> tuple[str, Setting]:
    default = getattr(owner, field)
    parse = _parser(field, names=names, optional=default is None)
    return PREFIX + field, Setting(_unset(default), parse, description)


SETTINGS = dict(
    [
        ("enable_ddmix", Setting(True, _switch, "Apply double-diffusive mixing")),
        ("ddmix_engine", Setting("auto", _engine, "What runs the step: `auto`, `numba` or `jax`")),
        ("ddmix_preset", Setting(None, _preset, "A preset, for the settings that you leave alone")),
        _name("diffusive", Scheme, "Closure for diffusive convection, `none` or `layered`"),
        _name("fingering", Scheme, "Closure for salt fingers, or `none`"),
        _number("k_max", Scheme, "Cap on kT and kS, m²/s"),
        _number("taper_start", Scheme, "R at which diffusive convection starts to fade, or `inf`"),
        _number("taper_end", Scheme, "R from which it is zero"),
        _number("outer_scale", Scheme, "Least span of the gradients, m; None: the closure's own"),
        (
            "ddmix_flux_ratio_scale",
            Setting(50.0, _length, "Span over which a falling flux ratio is smoothed, m; 0: off"),
        ),
        _number("kappa_T", Scheme, "Molecular diffusivity of heat, m²/s"),
        _number("kappa_S", Scheme, "Molecular diffusivity of salt, m²/s"),
        _number("nu", Scheme, "Kinematic viscosity, m²/s"),
        ("ddmix_g", Setting(None, _parser("g", optional=True), "Gravity, m/s²; None: `grav`")),
        _name("flux_law", Layered, "`layered`: the heat-flux law"),
        _number("thickness", Layered, "`layered`: a thickness model, or metres", names=True),
        _number("flux_ratio", Layered, "`layered`: a flux-ratio law, or a number", names=True),
        _number("exponent", Layered, "`layered`: exponent of Ra, for a power law"),
        _number("reference_rayleigh", Layered, "`layered`: Ra where that meets the 4/3 law"),
        _number(
            "heat_flux", Layered, "`layered`: a closure or W/m², for the thickness", names=True
        ),
    ]
)


_FIELDS = [field.name for field in fields(Scheme) + fields(Layered)]
_last: WeakKeyDictionary[Any, tuple[list[Any], Scheme]] = WeakKeyDictionary()


def scheme_of(settings: Any) -> Scheme:
    """Return the scheme that Veros's settings describe, or raise an `InputError`."""
    values = [settings.grav, *(settings.get(PREFIX + name) for name in ("preset", *_FIELDS))]
    if settings not in _last or not all(map(is_, values, _last[settings][0])):
        with plain_errors(f"The {PREFIX}* settings cannot be used. "):
            _last[settings] = values, _scheme(settings)
    return _last[settings][1]


def show_preset(settings: Any) -> None:
    """Put a preset's values in the settings that it decides, where Veros's files record them."""
    if settings.ddmix_preset:
        scheme, chosen = scheme_of(settings), _chosen(settings)
        with settings.unlock():
            for name in PRESETS[settings.ddmix_preset].keys() - chosen.keys():
                setattr(settings, PREFIX + name, _unset(getattr(scheme, name)))


def _chosen(settings: Any) -> dict[str, Any]:
    values = {name: settings.get(PREFIX + name) for name in _FIELDS}
    return {
        name: value.closure if isinstance(value, _Held) else value
        for name, value in values.items()
        if value is not None and not isinstance(value, _Unset)
    }


def _scheme(settings: Any) -> Scheme:
    chosen = {"g": settings.grav} | _chosen(settings)
    parts = {x.name: chosen.pop(x.name) for x in fields(Layered) if x.name in chosen}
    diffusive = chosen.get("diffusive")
    if isinstance(diffusive, str) and diffusive.isidentifier():
        lookup({**DIFFUSIVE, LAYERED: None}, diffusive, "diffusive closure")
    if diffusive == LAYERED:
        chosen["diffusive"], parts = Layered(**parts), {}
    preset = settings.ddmix_preset
    scheme = Scheme.preset(preset, **chosen) if preset else Scheme(**chosen)
    for name, value in parts.items():
        if value != getattr(Layered, name):
            raise SetupError(
                f"{PREFIX}{name} would be ignored by the closure {scheme.label}. "
                f"Set {PREFIX}diffusive to {LAYERED!r}, or leave {PREFIX}{name} alone."
            )
    return scheme
