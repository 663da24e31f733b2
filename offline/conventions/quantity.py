"""A variable in its role: its kind, its unit, and what was assumed about them."""

import re
from dataclasses import dataclass, replace

import numpy as np

from ddmix.constants import OCEAN_RANGE, SALINITY_KINDS, TEMPERATURE_KINDS
from ddmix.errors import InputError

from ..formats.contents import Attributes, Floats
from ..hydrography import Overrides, Values, plausible
from .names import kind_of, units_text
from .units import DEGREES_AND_MINUTES, KELVIN, Unit, is_any_unit, parse_unit, unit_within, units_of

ATMOSPHERE = 10.1325  # dbar
# dbar. The air's pressure lies between these in any weather, with a sensor's offset.
LEAST_AIR_PRESSURE, GREATEST_AIR_PRESSURE = 9.3, 11.0
# A pressure that includes the air's has at most this share of wild values below the air's.
MOST_BELOW_AIR = 0.01
# A variable is refused if less than this share of it can be seawater.
LEAST_PLAUSIBLE = 0.5
# A median temperature between these can only be in kelvin.
KELVIN_RANGE = (260.0, 320.0)
# Seawater freezes at 28 °F, so values that are all higher could be in Fahrenheit.
FREEZING_FAHRENHEIT = 28.0
# As a mass fraction, the sea's salinity lies between these. In psu only a rare lake's does.
SEA_AS_FRACTION = (0.028, 0.042)

_KINDS = TEMPERATURE_KINDS | SALINITY_KINDS
POSITIONS = ("latitude", "longitude")
_CALLED_ABSOLUTE = re.compile(r"(?<![a-z])(abs(olute)?|psia)(?![a-z])", re.I)


@dataclass(frozen=True)
class Quantity:
    """A variable of a file, and how to read it."""

    name: str
    role: str
    unit: Unit
    kind: str | None = None  # of a temperature or a salinity
    positive: str | None = None  # of a depth; None until the user or the values tell
    unit_assumed: bool = False
    unit_given: bool = False  # by the user
    unknown_unit: str = ""  # what the file states, if that is not understood
    kind_assumed: bool = False
    called_absolute: bool = False  # of a pressure
    includes_air: str = ""  # the evidence that a pressure is absolute, if there is any
    rivals: tuple[str, ...] = ()  # other variables that fit the role as well
    remark: str = ""  # what else the values have settled

    def convert(self, values: Values) -> Values:
        """Return values in canonical units, with depth positive down."""
        if self.unit == DEGREES_AND_MINUTES:
            return np.sign(values) * (abs(values) // 100 + abs(values) % 100 / 60)
        scale = -self.unit.scale if self.positive == "up" else self.unit.scale
        offset = self.unit.offset - (ATMOSPHERE if self.includes_air else 0)
        if scale == 1 and offset == 0:
            return values
        return values.astype(np.float64) * scale + offset

    def checked(self, values: np.ndarray, source: str) -> "Quantity":
        """Settle what the file leaves open from a sample, and refuse what is not seawater.

        The sample has NaN where it is missing. A minority of bad values passes: drop those with
        `hydrography.plausible`.
        """
        sample = np.asarray(values, dtype=np.float64)
        sample = sample[np.isfinite(sample)]
        if not sample.size or self.role not in OCEAN_RANGE:
            return self
        quantity = self._settled(sample)
        is_celsius = self.role == "temperature" and quantity.unit != KELVIN
        if self.unknown_unit and is_celsius and sample.min() > FREEZING_FAHRENHEIT:
            raise _no_unit(source, self.name, self.unknown_unit, self.role)
        if not quantity._fits(sample):
            raise InputError(quantity._refusal(sample, source))
        return quantity

    def describe(self) -> str:
        """Return one line for the user, which names the keyword beside each assumption."""
        parts = [repr(self.name)]
        if self.kind:
            assumed = f" (assumed; set `{self.role}_kind=`)" if self.kind_assumed else ""
            parts.append(_KINDS[self.kind] + assumed)
        unit = self.unit.name
        if self.role == "salinity" and self.unit.scale == 1:
            unit = "g/kg" if self.kind == "absolute" else "PSS-78"
        elif self.unit_assumed and self.role not in ("salinity", *POSITIONS):
            unit += f" (assumed; set `{self.role}_units=`)"
        parts.append(unit + (", positive up" if self.positive == "up" else ""))
        rivals = f"; preferred to {', '.join(self.rivals)}" if self.rivals else ""
        rivals += f" (set `{self.role}=`)" if rivals and self.role != "conductivity" else ""
        return f"{self.role}: {', '.join(parts)}{rivals}"

    def remarks(self) -> list[str]:
        """Return a line for each thing that the values settled, in spite of the metadata."""
        lines = [self.remark] if self.remark else []
        if self.unknown_unit:
            lines.append(
                f"{self.unknown_unit!r}, of {self.name!r}, is no known unit; the values fit only "
                f"{self.unit.name}"
            )
        if self.includes_air:
            lines.append(
                f"less one atmosphere, as {self.includes_air} (set `pressure_units=` to keep it)"
            )
        return [f"{self.role}: {line}" for line in lines]

    def may_include_air(self, pressure: Floats) -> bool:
        """Whether a pressure in dbar could be absolute, as it never falls below the air's."""
        below = (pressure < LEAST_AIR_PRESSURE).sum()
        is_open = self.role == "pressure" and not (self.unit_given or self.includes_air)
        return is_open and below <= MOST_BELOW_AIR * np.isfinite(pressure).sum()

    def _settled(self, sample: Floats) -> "Quantity":
        if self.role == "depth" and self.positive is None:
            return replace(self, positive="up" if np.median(sample) < 0 else "down")
        if self.role == "temperature" and self.unit_assumed:
            low, high = KELVIN_RANGE
            return replace(self, unit=KELVIN) if low < np.median(sample) < high else self
        if self.called_absolute and self.may_include_air(self.convert(sample)):
            return replace(self, includes_air=f"{self.name!r} is called absolute")
        if self.role in POSITIONS and self.unit.scale < 0 and sample.max() < 0:
            # The heading and the sign then say the same thing twice.
            remark = f"{self.name!r} is negative, and taken to lie in {self.unit.name} all the same"
            return replace(self, unit=units_of(self.role)[0], remark=remark)
        return self

    def _fits(self, sample: Floats) -> bool:
        converted = self.convert(sample)
        low, high = SEA_AS_FRACTION
        if self.role == "salinity" and not self.unit_given and (converted < high).any():
            quartiles = np.percentile(converted[converted != 0], [25, 75]) if converted.any() else 0
            if np.all((low < quartiles) & (quartiles < high)):
                return False
        return bool(plausible(converted, self.role).sum() >= LEAST_PLAUSIBLE * sample.size)

    def _refusal(self, sample: Floats, source: str) -> str:
        low, high = OCEAN_RANGE[self.role]
        remedy = f"Name the right variable with `{self.role}=`"
        if self.role not in POSITIONS:
            remedy += f", or its units with `{self.role}_units=` ({_unit_names(self.role)})"
        if self.role == "depth":
            remedy += ", or its direction with `positive=`"
        return (
            f"{source}: {self.name!r} runs from {sample.min():g} to {sample.max():g}, with median "
            f"{np.median(sample):g}. Read in {self.unit.name}, that cannot be the {self.role} of "
            f"seawater ({low:g} to {high:g} {units_of(self.role)[0].name}). {remedy}."
        )


def as_quantity(
    name: str, attrs: Attributes, role: str, overrides: Overrides, source: str
) -> Quantity:
    """Return a variable in a role, with the unit and kind that the user or else the file states."""
    given = getattr(overrides, f"{role}_units", None)
    text = given or units_text(name, attrs, role)
    unit = unit_within(text, role) if text else _unit_in_words(name, attrs, role)
    # The values can show the unit of anything but a level.
    if text and not unit and (given or is_any_unit(text) or role in ("pressure", "depth")):
        raise _no_unit(source, name, text, role)
    kind, kind_assumed = None, False
    if role in ("temperature", "salinity"):
        kind, kind_assumed = kind_of(name, {**attrs, "units": given} if given else attrs, role)
        if stated := getattr(overrides, f"{role}_kind"):
            kind, kind_assumed = stated, False
    said = f"{name} {attrs.get('long_name', '')} {text}"
    return Quantity(
        name,
        role,
        unit or units_of(role)[0],
        kind,
        positive=overrides.positive if role == "depth" else None,
        unit_assumed=unit is None,
        unit_given=given is not None,
        unknown_unit="" if unit else text,
        kind_assumed=kind_assumed,
        called_absolute=role == "pressure" and bool(_CALLED_ABSOLUTE.search(said)),
    )


def is_degrees_and_minutes(values: Floats, role: str) -> bool:
    """Whether a position that is out of range as degrees makes sense as DDMM.mmm."""
    size = np.abs(values[np.isfinite(values)])
    fits = (size % 100 < 60) & plausible(size / 100, role)
    return bool(size.size and fits.all() and (size % 1).any())


def _unit_in_words(name: str, attrs: Attributes, role: str) -> Unit | None:
    """The unit in a name or a description such as ``pres_bar_raw`` or "Depth in feet"."""
    if role not in ("temperature", "pressure", "depth"):
        return None
    # A word of one letter, or a bare "degrees", is more often something else.
    words = re.findall(r"[^\W\d_]{2,}", f"{name} {attrs.get('long_name', '')}")
    units = {parse_unit(word, role) for word in words if not re.fullmatch("(?i)deg(rees?)?", word)}
    units.discard(None)
    return units.pop() if len(units) == 1 else None


def _unit_names(role: str) -> str:
    return ", ".join(unit.name for unit in units_of(role))


def _no_unit(source: str, name: str, text: str, role: str) -> InputError:
    remedy = f"`{role}=`" if role in POSITIONS else f"`{role}_units=` ({_unit_names(role)})"
    return InputError(f"{source}: {text!r}, of {name!r}, is no unit of {role}. Set {remedy}.")
