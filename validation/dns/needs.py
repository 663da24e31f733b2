"""What a case will need, known before it runs."""

import math
from collections.abc import Iterator

import numpy as np
import psutil

import ddmix
from ddmix.errors import InputError

from . import memory
from .case import Case

# ⟨|∇u|²⟩ of salt fingers is roughly scale × (r − 1)^−exponent in Traxler et al. (2011).
_FINGER_SCALE_2D, _FINGER_SCALE_3D, _FINGER_EXPONENT = 15, 33, 0.8
_LEFLER_LEAST_R = 2.0  # Lefler's law is fitted from here, and diverges at R = 1.
_LEFLER_EXPONENT = 0.255  # of Ra, in that thesis

# These give the flow's speed, for the number of steps. They match the stored runs to a factor of 2.
_FINGER_SIZE = 7  # in units of l
_CELL_SIZE = 0.3  # of a layer's height
_SHEAR_RMS = 0.7  # of the laminar flow's amplitude
_MOST_STEPS = 1e11  # Even the smallest grid would take months for more.

# The memory of the built-in engine, with its samples and checkpoints.
_PROGRAM_BYTES = 300e6  # Python, the libraries and the compiler
_FIELDS_2D, _FIELDS_3D = 42, 38  # arrays of the grid's size, in the run's precision
_SAMPLING_BYTES = 24  # for each point: three arrays in double precision
_RECORD_ROWS = 30  # for each sample: ten profiles, held three times while they are written


def batchelor_scale(case: Case, grad_u_squared: float) -> float:
    """The salt Batchelor scale (ν κS²/ε)^(1/4) in units of l, where ε = Pr ⟨|∇u|²⟩."""
    return (case.tau**2 / grad_u_squared) ** 0.25 if grad_u_squared > 0 else math.inf


def expected_grad_u_squared(case: Case) -> float:
    """⟨|∇u|²⟩ from a flux law (Hieronymus and Carpenter 2016, eq. 22), or of the laminar shear."""
    if case.omega:
        return (_shear_speed(case) * 2 * np.pi / case.height) ** 2 / 2
    if case.configuration == "fingers":
        scale = _FINGER_SCALE_3D if case.span else _FINGER_SCALE_2D
        return scale * ((1 - case.R) / case.R) ** -_FINGER_EXPONENT
    R = max(case.R, _LEFLER_LEAST_R)
    Nu = float(ddmix.nusselt("lefler2012", R, float(case.height) ** 4, exponent=_LEFLER_EXPONENT))
    return max(Nu * (1 - float(ddmix.flux_ratio("kelley1990", R))) - 1 + case.tau * R, 0.0)


def _shear_speed(case: Case) -> float:
    return max(case.A or 0, case.A_final or 0) / (case.omega or 1)


def expected_step(case: Case) -> float:
    """The mean time step in units of l²/κT, to about a factor of two."""
    size = _FINGER_SIZE if case.configuration == "fingers" else _CELL_SIZE * case.height
    speed = _SHEAR_RMS * _shear_speed(case) or size * expected_grad_u_squared(case) ** 0.5
    # Dealiasing keeps two thirds of the highest wavenumber that the grid can hold.
    frequency = speed * math.hypot(*(2 / 3 * np.pi / spacing for spacing in case.spacing))
    longest = min(case.max_step or case.stable_step, case.sample_interval)
    return 1 / max(frequency / case.cfl, 1 / longest)


def memory_needed(case: Case) -> float:
    """The peak memory of the built-in engine in bytes, with its samples and checkpoints."""
    mirror_images = 2 ** len(case.grid) if case.configuration == "box" else 1
    size = np.dtype(case.precision).itemsize
    per_point = (_FIELDS_3D if case.span else _FIELDS_2D) * size + _SAMPLING_BYTES
    record = _RECORD_ROWS * case.grid[-1] * size * case.duration / case.sample_interval
    return _PROGRAM_BYTES + mirror_images * math.prod(case.grid) * per_point + record


def refuse_the_impossible(case: Case, engine: str) -> None:
    """Raise an `InputError` for a case that would not fit in memory, or would never end."""
    # Under Dedalus the ranks share the fields, and may be on other machines.
    if engine != "dedalus":
        needed, room = memory_needed(case), _room()
        if needed > room.free:
            raise InputError(
                f"{case.name} needs about {needed / 1e9:.3g} GB of memory, and "
                f"{room.free / 1e9:.3g} GB is free {room.within}. Use a smaller grid, float32 or "
                "a longer sample_interval, ask for more, or use `engine='dedalus'` on a cluster."
            )
    step = expected_step(case)
    if case.duration / step > _MOST_STEPS:
        raise InputError(
            f"{case.name} would never end: its duration is {case.duration / step:.0e} time steps "
            f"of about {step:.0e}. Check duration, max_step and cfl, and that the fluid, the "
            "force and the domain are in the units of docs/dns.md."
        )


def describe(case: Case, engine: str) -> Iterator[str]:
    """Yield lines that say what the case is, how well its grid resolves it, and its memory."""
    batchelor = batchelor_scale(case, expected_grad_u_squared(case))
    precision = "float64 on Dedalus" if engine == "dedalus" else case.precision
    points = " × ".join(map(str, case.grid))
    axes = "xz" if case.span is None else "xyz"
    ratios = [f"{d / batchelor:.2g} in {x}" for d, x in zip(case.spacing, axes, strict=True)]
    yield f"{case.name}: {case.configuration}, {case.method}, {points}, {precision}"
    yield f"Grid spacing over the salt Batchelor scale: {', '.join(ratios)} (1 resolves it in full)"
    needed = memory_needed(case) / 1e9
    if engine == "dedalus":
        yield f"Memory: about {needed:.2g} GB on the first rank, beside Dedalus's own"
    else:
        yield f"Memory: about {needed:.3g} GB of {_room().free / 1e9:.3g} GB free"


def _room() -> memory.Room:
    """The memory for a run. The program's own share of it is already in use, and counts."""
    room, loaded = memory.room(), min(psutil.Process().memory_info().rss, _PROGRAM_BYTES)
    return room._replace(free=room.free + loaded)
