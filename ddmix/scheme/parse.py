"""Read the string form of a `Fit`: ``name``, ``name(k0=3e-6)`` or ``file.py:name(k0=3e-6)``."""

import importlib
import re
import sys
import traceback
from collections.abc import Mapping
from pathlib import Path

from ..errors import InputError, lookup
from ..fits.fit import AnyFit, Fit

_FORM = re.compile(r"(?:(?P<source>.+):)?(?P<name>\w+)\s*(?:\((?P<changes>[^()]*)\))?")


def parse_choice(table: Mapping[str, AnyFit], choice: object, what: str) -> AnyFit:
    """Return the fit that a user means.

    Parameters
    ----------
    table
        The published fits of the kind that is wanted.
    choice
        A fit of that kind, its name or its string form.
    what
        What an error calls that kind, such as "flux law".

    Examples
    --------
    >>> from ddmix import FINGERING
    >>> parse_choice(FINGERING, "large1994(r_max=1.9)", "fingering closure").changes
    {'r_max': 1.9}
    """
    kind = type(next(iter(table.values())))
    if isinstance(choice, Fit):
        if not isinstance(choice, kind):
            raise InputError(f"{choice.name} is no {what}. Valid names: {', '.join(table)}.")
        return choice
    if callable(choice):
        raise InputError(
            f"A bare function is no {what}. Put @ddmix.diffusive_closure() or "
            "@ddmix.fingering_closure() above it."
        )
    if isinstance(choice, str) and choice in table:
        return table[choice]
    text = choice.strip() if isinstance(choice, str) else ""
    if not (form := _FORM.fullmatch(text)):
        if text.endswith(".py") or "(" in text:
            raise InputError(
                f"Cannot read the {what} {choice!r}. Write NAME, NAME(coefficient=1.5, ...) or "
                "FILE.py:NAME."
            )
        return lookup(table, choice, what)
    if form["source"]:
        table = {k: x for k, x in _contents(form["source"]).items() if isinstance(x, kind)}
        if not table:
            raise InputError(f"{form['source']} holds no {what}. Is its decorator the right one?")
    return lookup(table, form["name"], what).replace(**_changes(form["changes"] or "", text))


def split_choices(text: str) -> list[str]:
    """Split a list of string forms at the commas that stand outside brackets.

    Examples
    --------
    >>> split_choices("kelley1990, shaw2014(k0=1e-6, exponent=1)")
    ['kelley1990', 'shaw2014(k0=1e-6, exponent=1)']
    """
    return [part.strip() for part in re.split(r",(?![^()]*\))", text)]


def _changes(text: str, whole: str) -> dict[str, float]:
    """Read ``k0=3e-6, exponent=1``. Errors quote the ``whole`` string form."""
    changes: dict[str, float] = {}
    for pair in filter(str.strip, text.split(",")):
        name, _, value = (word.strip() for word in pair.partition("="))
        if name in changes:
            raise InputError(f"{whole!r} sets {name} twice. Keep one.")
        try:
            changes[name] = float(value)
        except ValueError:
            raise InputError(
                f"Cannot read {pair.strip()!r} in {whole!r}. Write each coefficient as "
                "NAME=NUMBER, with a decimal point."
            ) from None
    return changes


def _contents(source: str) -> dict[str, object]:
    """Run a file afresh or import a module, and return what it defines."""
    path = Path(source).expanduser()
    is_file = path.suffix == ".py"
    if is_file and not path.is_file():
        raise InputError(f"{source}: no such file. Check the name and the folder.")
    folder = str((path.parent if is_file else Path()).absolute())
    sys.path.append(folder)  # The file may import its neighbours.
    try:
        if not is_file:
            return vars(importlib.import_module(source))
        scope: dict[str, object] = {"__name__": f"<{path.name}>", "__file__": str(path)}
        exec(compile(path.read_bytes(), path, "exec"), scope)
        return scope
    except Exception as error:
        lines = [
            x.lineno for x in traceback.extract_tb(error.__traceback__) if x.filename == str(path)
        ]
        place = f", line {lines[-1]}" if lines else ""
        raise InputError(
            f"{source} could not be loaded{place}: {type(error).__name__}: {error}"
        ) from error
    finally:
        sys.path.remove(folder)
