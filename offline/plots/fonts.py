"""Make the user's own words legible, in whatever script they are written."""

from functools import cache

from matplotlib import font_manager
from matplotlib.text import Text

# Matplotlib ships this font, which has a placeholder for every character and a glyph for none.
_PLACEHOLDER_FONT = "Last Resort"


def literal(text: object) -> str:
    """Return a name so that Matplotlib draws it as it is, and not as a formula between two $."""
    return "".join(filter(str.isprintable, str(text))).replace("$", r"\$")


def make_legible(text: Text) -> None:
    """Add the installed fonts that a text needs.

    A character that no font has is written as its code point, such as ``[U+7AD9]``. Matplotlib
    would draw the same empty box for each, and warn.
    """
    words = text.get_text()
    if words.isascii():
        return
    usual_font = font_manager.get_font(font_manager.findfont(text.get_fontproperties()))
    families = list(text.get_fontfamily())
    for character in dict.fromkeys(words):
        if character.isascii() or usual_font.get_char_index(ord(character)):
            continue
        family = _family_with(character)
        if family is None:
            words = words.replace(character, f"[U+{ord(character):04X}]")
        elif family not in families:
            families.append(family)
    text.set(text=words, fontfamily=families)


@cache
def _family_with(character: str) -> str | None:
    """Return the first installed family whose upright font has a character."""
    upright = {
        font.name
        for font in font_manager.fontManager.ttflist
        if font.style == "normal" and not font.name.startswith(_PLACEHOLDER_FONT)
    }
    for family in sorted(upright, key=lambda name: ("Sans" not in name, name)):
        path = font_manager.findfont(font_manager.FontProperties(family=[family]))
        if font_manager.get_font(path).get_char_index(ord(character)):
            return family
    return None
