"""Make the user's own words legible, in whatever script they are written."""

from functools import cache
from pathlib import Path

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.ft2font import FT2Font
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


def is_all_truetype(figure: Figure) -> bool:
    """Tell whether every font of a figure's text has TrueType outlines.

    Matplotlib embeds the others, such as Noto Sans CJK, in a PDF of TrueType fonts all the same,
    and their characters then come out blank.
    """
    families = {family for text in figure.findobj(Text) for family in text.get_fontfamily()}
    return all(_is_truetype(_font_of(family)) for family in families)


@cache
def _family_with(character: str) -> str | None:
    """Return an installed family whose upright font has a character: a TrueType one, if any."""
    code = ord(character)
    families = {
        entry.name
        for entry in font_manager.fontManager.ttflist
        if entry.style == "normal"
        and not entry.name.startswith(_PLACEHOLDER_FONT)
        and Path(entry.fname).exists()  # Matplotlib's list outlives a font that is removed.
        and font_manager.get_font(entry.fname).get_char_index(code)
    }
    usable = [name for name in sorted(families) if _font_of(name).get_char_index(code)]
    return max(usable, key=lambda x: (_is_truetype(_font_of(x)), "Sans" in x), default=None)


def _font_of(family: str) -> FT2Font:
    return font_manager.get_font(font_manager.findfont(FontProperties(family=[family])))


def _is_truetype(font: FT2Font) -> bool:
    """The table "maxp" has version 1.0 with TrueType outlines, and 0.5 with PostScript ones."""
    table = font.get_sfnt_table("maxp")
    return table is not None and table["version"][0] >= 1
