"""How the commands speak: in flags, in plain lines, and in letters that the terminal can show.

Messages and notes are written for Python, and name a keyword in backquotes with an equals sign:
"Set `max_gap=`, or pass `overwrite=True`." On the command line, `as_flags` makes that
"Set --max-gap, or pass --overwrite."
"""

import codecs
import re
import sys
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

import click

from .errors import InputError

_KEYWORD = re.compile(r"`(?P<name>[A-Za-z]\w*)=(?P<value>[^`]*)`")
_FUNCTION = re.compile(r"`offline\.(compute|census|staircase|plot)`")

_SYMBOLS = {
    "−": "-",
    "⟨": "<",
    "⟩": ">",
    "≤": "<=",
    "≥": ">=",
    "≈": "~",
    "√": "sqrt",
    "→": "->",
    "∂": "d",
    "∇": "grad ",
    "′": "'",
}


def as_flags(message: str) -> str:
    """Rewrite a message that names Python's keywords and functions for the command line.

    Examples
    --------
    >>> as_flags("Set `max_gap=`, `depth_units='m'` or `keep_flagged=True`.")
    'Set --max-gap, --depth-units m or --keep-flagged.'
    >>> as_flags("Run `offline.compute` with `variables=['kT', 'kS']` and `compress=False`.")
    'Run `ddmix compute` with --variables kT,kS and --no-compress.'
    """
    return _FUNCTION.sub(r"`ddmix \1`", _KEYWORD.sub(_flag, message))


def _flag(keyword: re.Match[str]) -> str:
    name, value = keyword["name"].lower().replace("_", "-"), keyword["value"]
    if value in ("", "True"):
        return f"--{name}"
    if value == "False":
        return f"--no-{name}"
    if value[0] in "[(":
        return f"--{name} " + ",".join(item.strip(" '\"") for item in value[1:-1].split(","))
    return f"--{name} " + (value if " " in value else value.strip("'\""))


@contextmanager
def plain_messages() -> Iterator[None]:
    """Within a click command, print each warning as a line, and end on bad input with a sentence.

    Any other exception is a fault in ddmix, and keeps its traceback.
    """
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            yield
        except BrokenPipeError:
            raise  # click ends quietly on a closed pipe.
        except (InputError, OSError) as error:
            raise click.ClickException(as_flags(str(error))) from error
        except MemoryError as error:
            detail = f" ({error})" if str(error) else ""
            raise click.ClickException(
                f"The memory ran out{detail}. Work on fewer files or a smaller part at a time, "
                "use fewer threads, or ask for more memory."
            ) from error


def _show_warning(
    message: Warning | str,
    category: type[Warning],
    filename: str,
    lineno: int,
    file: TextIO | None = None,
    line: str | None = None,
) -> None:
    click.echo(f"Warning: {as_flags(str(message))}", err=True)


def spell_what_cannot_be_shown() -> None:
    """Make the standard streams write ``gamma`` where they cannot write ``γ``, as in cp1252."""
    codecs.register_error("ddmix", _spelled)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="ddmix")


def _spelled(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_in_ascii, error.object[error.start : error.end])), error.end


def _in_ascii(character: str) -> str:
    words = unicodedata.name(character, "").split()
    if words[:1] == ["GREEK"]:
        return words[-1].title() if "CAPITAL" in words else words[-1].lower()
    plain = "".join(_SYMBOLS.get(x, x) for x in unicodedata.normalize("NFKD", character))
    return plain.encode("ascii", "ignore").decode() or "?"
