"""The error that bad input raises, and the warning that doubtful input gives."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import TypeVar

T = TypeVar("T")


class InputError(ValueError):
    """Input that ddmix cannot use. The message names the cause and the remedy.

    The command line prints the message alone, without a traceback.
    """


class InputWarning(UserWarning):
    """Input that ddmix can use, but that is likely to be a mistake."""


def lookup(table: Mapping[str, T], name: object, what: str) -> T:
    """Return ``table[name]``, or raise an `InputError` that lists the valid names."""
    if isinstance(name, str) and name in table:
        return table[name]
    close = get_close_matches(str(name).lower(), table, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    raise InputError(f"Unknown {what} {name!r}.{hint} Valid names: {', '.join(table)}.")
