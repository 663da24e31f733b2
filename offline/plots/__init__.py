"""`plot`: the picture that suits a result."""

import os
import textwrap
from importlib import import_module
from inspect import signature
from typing import TYPE_CHECKING, Any

import xarray as xr

from ddmix.errors import InputError

from ..hydrography import WARNING, notes
from ..result.codes import without_false_codes
from ..result.stored import open_result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OF_PROFILES = ("CT", "SA", "regime", "turner_angle", "kT", "kS", "heat_flux")


def plot(result: xr.Dataset | str | os.PathLike[str], **choices: Any) -> "Figure":
    """Draw a result of `compute`, `census` or `staircase`, or the file that holds one.

    The choices are the options of ``ddmix plot``. A grid takes ``kind``, ``variable``, ``depth``,
    ``longitude``, ``latitude``, ``pole`` and ``select``, a mapping such as ``{"time": 3}``.
    Profiles and staircases take ``profile``. ``kind="census"`` takes a result's census first.
    """
    if not isinstance(result, xr.Dataset):
        with open_result(result, lazy=choices.get("kind") == "census") as opened:
            return plot(opened, **choices)
    made = result.attrs.get("ddmix_result")
    if choices.get("kind") == "census":
        from ..totals.census import census

        result, made = result if made == "census" else census(result), "census"
        choices["kind"] = None
    result = without_false_codes(result)
    if "step" in result.dims or made == "staircase":
        name, what = "staircase", "a staircase"
    elif made == "census":
        name, what = "census", "a census"
    elif not made and "kT" not in result:
        raise InputError(
            "This dataset is no result of compute or staircase. Run one of them first."
        )
    elif made == "profiles":
        name, what = "profiles", "profiles"
        if lacking := [x for x in _OF_PROFILES if x not in result]:
            raise InputError(
                f"The picture of profiles needs {', '.join(lacking)}. Compute every variable."
            )
    else:
        name, what = "grid", "a grid"
    draw = import_module(f".{name}", __name__).draw
    _, *valid = signature(draw).parameters
    choices = {choice: value for choice, value in choices.items() if value is not None}
    if stray := [choice for choice in choices if choice not in valid]:
        others = f"Its options are: --{', --'.join(valid)}." if valid else "Leave it out."
        raise InputError(f"--{stray[0]} does not apply to {what}. {others}")
    figure: Figure = draw(result, **choices)
    if warnings := [line for line in notes(result) if line.startswith(WARNING)]:
        width = int(14 * figure.get_figwidth())
        text = "\n".join(textwrap.fill(line, width) for line in warnings)
        figure.supxlabel(text, color="firebrick", fontsize="small")
    return figure
