"""A simulation's case: the physics, the domain and the grid, as a short TOML file gives them."""

import codecs
import json
import math
import os
import reprlib
import tomllib
from collections.abc import Collection
from dataclasses import MISSING, asdict, dataclass, fields, replace
from numbers import Integral, Real
from pathlib import Path

from ddmix.errors import InputError, lookup

FORMAT = 1
CASES = Path(__file__).parent.parent / "cases"

# The keys that belong to one configuration alone.
_CONFIGURATIONS = {
    "staircase": ("heat_interface", "salt_interface"),
    "shear": ("A", "A_final", "ramp_time", "omega"),
    "box": ("heat_interface", "salt_interface", "plates"),
    "fingers": (),
}
_TEXT = ("name", "description", "configuration", "precision", "plates", "start")
_MAY_BE_ZERO = ("R", "A", "A_final", "noise", "sink")

# Every number of a case is in units that make it about 1. These limits are far from any flow that
# can be simulated, and keep products such as Ra = H⁴ and Pr k² within double precision.
_SMALLEST, _LARGEST = 1e-12, 1e12
# A vast value of one of these only means "never", so they have more room.
_MAY_BE_VAST = ("max_step", "snapshot_interval", "ramp_time")
_VAST = 1e100
_LARGEST_SEED = 2**128  # the size of the state of NumPy's generator
_FEWEST_POINTS = 4  # along an axis: fewer hold no wave once the modes are dealiased
_MOST_POINTS = 10**6  # along an axis: more than the largest computers can use
_MOST_BYTES = 100_000  # of a case file, which has some twenty lines

_PHASE_PER_STEP = 0.5  # radians of the fastest wave, which is under the scheme's limit of 0.69
_FORCE_REFINEMENT = 10  # The oscillating force must be accurate, and not only stable.

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@dataclass(frozen=True, kw_only=True)
class Case:
    """One simulation: its physics, domain and grid.

    Lengths are in ``l = (κT ν / (g α |T_z|))^(1/4)`` and times in l²/κT. docs/dns.md has the
    equations.

    A case file gives these as TOML, in UTF-8 or UTF-16 and under 100 kB. Its numbers lie between
    1e-12 and 1e12, except that the noise, the force and the sink may be smaller, and a limit or an
    interval that means "never" may be larger.

    Parameters
    ----------
    name, description
        Labels.
    configuration
        "staircase", "shear", "fingers" or "box".
    Pr, tau, R
        ν/κT, κS/κT, and the density ratio βS_z/(αT_z), which is below 1 for salt fingers.
    height, width, span
        The domain in z, x and, for 3D only, y.
    grid
        The points (nx, nz) or (nx, ny, nz). They must be even, and are fastest with small prime
        factors. Two thirds of the modes are kept each way.
    duration
        The time to simulate, which must be a multiple of ``sample_interval``.
    heat_interface, salt_interface
        The first thickness of each interface: its step over its steepest gradient.
    plates
        For a box, "insulating" (the default) or "conducting".
    A, omega, A_final, ramp_time
        The oscillating force's amplitude and frequency, for shear. The laminar flow has the
        amplitude A/ω. A may change linearly to ``A_final`` at the time ``ramp_time``, and hold.
    sink
        The strength of a sink at the grid scale, which makes the run an LES.
    start
        A case, by name or file, to run first and go on from.
    seed, noise
        The seed and standard deviation of the first random T and S.
    precision
        "float32" or "float64".
    cfl, max_step
        Limits on the time step times the fastest advective frequency, and on the step itself.
        A ``cfl`` above 0.69 can be unstable. By default the step resolves the waves on the steepest
        interface.
    sample_interval, snapshot_interval
        The time between samples, and between full fields.
    """

    name: str = "case"
    description: str = ""
    configuration: str
    Pr: float
    tau: float
    R: float
    height: float
    width: float
    span: float | None = None
    grid: tuple[int, ...]
    duration: float
    heat_interface: float | None = None
    salt_interface: float | None = None
    plates: str | None = None
    A: float | None = None
    A_final: float | None = None
    ramp_time: float | None = None
    omega: float | None = None
    sink: float | None = None
    start: str | None = None
    seed: int = 0
    noise: float = 0.01
    precision: str = "float32"
    cfl: float = 0.68
    max_step: float | None = None
    sample_interval: float = 0.5
    snapshot_interval: float = 20.0

    def __post_init__(self) -> None:
        self._check_types()
        self._check_configuration()
        self._check_grid()
        _check_choice(self.precision, ("float32", "float64"), "precision")
        for key in ("duration", "snapshot_interval"):
            samples = getattr(self, key) / self.sample_interval
            if round(samples) < 1 or not math.isclose(samples, round(samples)):
                raise InputError(
                    f"{key} = {getattr(self, key):g} must be a whole multiple of "
                    f"sample_interval = {self.sample_interval:g}. Change one of them."
                )

    def _check_types(self) -> None:
        for field in fields(self):
            key, value = field.name, getattr(self, field.name)
            if key == "grid" or (value is None and field.default is None):
                continue
            if key in _TEXT:
                _check_text(key, value)
            elif key == "seed":
                _check_seed(value)
            else:
                _check_number(key, value)

    def _check_configuration(self) -> None:
        own = lookup(_CONFIGURATIONS, self.configuration, "configuration")
        for keys in _CONFIGURATIONS.values():
            for key in keys:
                if key not in own and getattr(self, key) is not None:
                    raise InputError(
                        f"{key} has no meaning in a {self.configuration} case. Remove it."
                    )
        if self.plates is not None:
            _check_choice(self.plates, ("insulating", "conducting"), "plates")
        needed = ("heat_interface", "salt_interface") if self.has_interface else ()
        for key in ("A", "omega") if self.configuration == "shear" else needed:
            if getattr(self, key) is None:
                raise InputError(f"A {self.configuration} needs {key}. Add it to the case.")
        for key in ("heat_interface", "salt_interface"):
            if getattr(self, key) is not None and not self.has_interface:
                raise InputError(f"Between conducting plates there is no {key}. Remove it.")
            if (getattr(self, key) or 0) > self.height / 2:
                raise InputError(f"{key} must be at most half of height = {self.height:g}.")
        if self.has_interface and self.R == 0:
            raise InputError("R = 0 leaves no salt interface. Give a positive R.")
        if self.configuration == "fingers" and not 0 < self.R < 1:
            raise InputError(
                f"Salt fingers need 0 < R < 1, not {self.R:g}. R is βS_z/(αT_z) here too, so for "
                "the fingers' usual density ratio r give R = 1/r."
            )
        if (self.A_final is None) != (self.ramp_time is None):
            raise InputError("A ramp needs both A_final and ramp_time. Give both or neither.")

    def _check_grid(self) -> None:
        grid = self.grid
        if not (
            isinstance(grid, list | tuple)
            and len(grid) in (2, 3)
            and all(type(n) is int and n % 2 == 0 for n in grid)
            and all(_FEWEST_POINTS <= n <= _MOST_POINTS for n in grid)
        ):
            raise InputError(
                f"grid = {_shown(grid)} must be [nx, nz] or [nx, ny, nz], each even and from "
                f"{_FEWEST_POINTS} to {_MOST_POINTS:,}."
            )
        object.__setattr__(self, "grid", tuple(grid))
        if (len(grid) == 3) != (self.span is not None):
            raise InputError("span, the length in y, goes with a 3D grid. Give both or neither.")

    @property
    def method(self) -> str:
        """LES for a run with a sink at the grid scale, and otherwise DNS."""
        return "LES" if self.sink else "DNS"

    @property
    def insulated(self) -> bool:
        """Whether this is the box that runs down, where there is no background gradient."""
        return self.configuration == "box" and self.plates != "conducting"

    @property
    def has_interface(self) -> bool:
        """Whether the run starts with an interface between two layers."""
        return self.configuration == "staircase" or self.insulated

    @property
    def lengths(self) -> tuple[float, ...]:
        """The size of the domain, in the order of `grid`."""
        return (self.width, *([] if self.span is None else [self.span]), self.height)

    @property
    def spacing(self) -> tuple[float, ...]:
        """The distance between grid points, in the order of `grid`."""
        return tuple(length / n for length, n in zip(self.lengths, self.grid, strict=True))

    @property
    def gradients(self) -> tuple[float, float]:
        """How fast the background T and S fall with height. Under salt fingers they rise."""
        if self.configuration == "fingers":
            return -1.0, -self.R
        return (0.0, 0.0) if self.insulated else (1.0, self.R)

    @property
    def stable_step(self) -> float:
        """A step that resolves waves on the steepest density step that the grid can hold."""
        steepest = max(self.R, 1) * self.height / (2 * self.spacing[-1])
        fastest = max(math.sqrt(self.Pr * steepest), _FORCE_REFINEMENT * (self.omega or 0))
        return _PHASE_PER_STEP / fastest

    def forcing(self, time: float) -> float:
        """The factor of sin(2πz/H) in the horizontal force."""
        if self.A is None or self.omega is None:
            return 0.0
        amplitude = self.A
        if self.A_final is not None and self.ramp_time is not None:
            amplitude += (self.A_final - self.A) * min(time / self.ramp_time, 1.0)
        return amplitude * math.cos(self.omega * time)

    def to_toml(self) -> str:
        """The case with every default written out."""
        keys = {"format": FORMAT, **asdict(self)}
        lines = (
            f"{key} = {json.dumps(value, ensure_ascii=False)}\n"
            for key, value in keys.items()
            if value is not None
        )
        return "".join(lines).replace("\x7f", "\\u007f")  # JSON allows this character bare.


def _check_choice(value: str, choices: Collection[str], key: str) -> None:
    lookup(dict.fromkeys(choices), value, key)


def _check_text(key: str, value: object) -> None:
    if not isinstance(value, str):
        raise InputError(f"{key} = {_shown(value)} must be text in quotes.")
    if any(character == "\0" or "\ud800" <= character <= "\udfff" for character in value):
        raise InputError(f"{key} = {_shown(value)} has a character that is not text. Remove it.")


def _check_seed(value: object) -> None:
    if type(value) is not int or not 0 <= value < _LARGEST_SEED:
        raise InputError(f"seed = {_shown(value)} must be a whole number from 0 to below 2^128.")


def _check_number(key: str, value: object) -> None:
    may_be_zero = key in _MAY_BE_ZERO
    if (
        not isinstance(value, int | float)
        or isinstance(value, bool)
        or not 0 <= value < math.inf
        or (value == 0 and not may_be_zero)
    ):
        wanted = "a number, 0 or more" if may_be_zero else "a positive number"
        raise InputError(f"{key} = {_shown(value)} must be {wanted}.")
    # Nothing is divided by the size of the noise, the force or the sink, so they may be tiny.
    smallest = 0 if may_be_zero and (key != "R" or value == 0) else _SMALLEST
    largest = _VAST if key in _MAY_BE_VAST else _LARGEST
    if not smallest <= value <= largest:
        raise InputError(
            f"{key} = {_shown(value)} is beyond what can be simulated. It is nondimensional: give "
            f"a number from {smallest:g} to {largest:g}."
        )


def _shown(value: object) -> str:
    """A value for a message, cut short if it is long or deeply nested."""
    try:
        return reprlib.repr(value)
    except ValueError:  # Python refuses to print an integer of thousands of digits.
        return "…"


def check_format(version: object, source: object) -> None:
    """Refuse a file without a valid format version, or with one that a later ddmix wrote.

    Parameters
    ----------
    version
        What the file gives as its format, or None.
    source
        The file's name, for the message.
    """
    if version is None:
        raise InputError(f"{source} has no format version. A case begins `format = {FORMAT}`.")
    if isinstance(version, Real) and version == FORMAT:
        return
    if isinstance(version, Integral) and int(version) > FORMAT:
        raise InputError(
            f"{source} has format {_shown(int(version))}, and this ddmix reads format {FORMAT}. "
            "Upgrade ddmix."
        )
    raise InputError(
        f"{source} has format = {_shown(version)}, which is no version. Write `format = {FORMAT}`, "
        "a whole number without quotes."
    )


def parse_case(text: str, source: object = "The case", name: str = "case") -> Case:
    """Read a case from TOML text.

    Parameters
    ----------
    text
        The keys of `Case`, after a line ``format = 1``.
    source
        What to call the text in an error.
    name
        The case's name, unless the text gives one.

    Returns
    -------
    Case
    """
    try:
        keys = tomllib.loads(text.lstrip("\ufeff"))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{source} is not valid TOML: {error}.") from error
    except RecursionError:
        raise InputError(
            f"{source} has brackets nested too deeply to read. Only grid takes a pair of them."
        ) from None
    except ValueError as error:  # Python refuses to read an integer of thousands of digits.
        raise InputError(f"{source} has a number that is too long. Shorten it.") from error
    check_format(keys.pop("format", None), source)
    known = {field.name: field for field in fields(Case)}
    try:
        for key in keys:
            lookup(known, key, "key")
        missing = [key for key, f in known.items() if f.default is MISSING and key not in keys]
        if missing:
            raise InputError(f"Add the missing keys: {', '.join(missing)}.")
        return Case(**{"name": name, **keys})
    except InputError as error:
        raise InputError(f"{source}: {error}") from error


def shipped_cases() -> dict[str, Path]:
    """The files of the cases that ship with ddmix, by name."""
    return {path.stem: path for path in sorted(CASES.glob("*.toml"), key=lambda path: path.stem)}


def case_file(source: str | os.PathLike[str]) -> Path:
    """The file that a path, or the name of a shipped case, stands for."""
    path = Path(source)
    if os.path.isfile(path):
        return path
    if path.suffix == ".toml":
        raise InputError(f"The case file {path} does not exist. Check its path.")
    return lookup(shipped_cases(), str(source), "case")


def load_case(source: str | os.PathLike[str]) -> Case:
    """Read a case from a TOML file, or a shipped case by its name.

    Parameters
    ----------
    source
        A file in UTF-8 or UTF-16, or a name from ``ddmix dns cases``.

    Returns
    -------
    Case
        If it starts from another case file, ``start`` is that file's full path.

    Examples
    --------
    >>> load_case("live").grid
    (192, 256)
    """
    path = case_file(source)
    name = path.stem.encode("utf-8", "replace").decode()  # A file's name need not be valid text.
    case = parse_case(_read_text(path), path, name)
    if case.start and case.start.endswith(".toml"):
        return replace(case, start=str(path.resolve().parent / case.start))
    return case


def _read_text(path: Path) -> str:
    """The text of a case file, however an editor or a shell's ``>`` has encoded it."""
    with path.open("rb") as file:
        data = file.read(_MOST_BYTES + 1)
    if len(data) > _MOST_BYTES:
        raise InputError(
            f"{path} has over {_MOST_BYTES // 1000} kB, so it is no case. Give a short TOML file."
        )
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path} is not text in UTF-8 or UTF-16: see line {line}. A case is a TOML file; save "
            "it as UTF-8."
        ) from error
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # TOML begins with an ASCII character, which UTF-16 without a mark pairs with a zero byte.
    return {0: "utf-16-be", 1: "utf-16-le"}.get(data.find(b"\0"), "utf-8")
