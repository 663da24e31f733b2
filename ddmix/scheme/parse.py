"""Read the string form of a `Fit`: ``name``, ``name(k0=3e-6)`` or ``file.py:name(k0=3e-6)``."""

import importlib
import re
import sys
import traceback
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from ..errors import InputError, lookup
from ..fits.fit import Fit

F = TypeVar("F", bound=Fit)
_FORM = re.compile(r"(?:(?P<source>.+):)?(?P<name>\w+)\s*(?:\((?P<changes>[^()]*)\))?")


def chosen(table: Mapping[str, F], choice: object, what: str) -> F:
    """The fit that a user means, by itself, its name or its string form."""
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
    """Split a list of string forms at the commas that stand outside brackets."""
    return [part.strip() for part in re.split(r",(?![^()]*\))", text)]


def _changes(text: str, whole: str) -> dict[str, float]:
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


def _contents(source: str) -> dict[str, Any]:
    """Run a file afresh or import a module, and return what it defines."""
    path = Path(source).expanduser()
    is_file = path.suffix == ".py"
    if is_file and not path.is_file():
        raise InputError(f"{source}: no such file. Check the name and the folder.")
    folder = str((path.parent if is_file else Path()).absolute())
    sys.path.append(folder)
    try:
        if not is_file:
            return vars(importlib.import_module(source))
        scope = {"__name__": f"<{path.name}>", "__file__": str(path)}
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
