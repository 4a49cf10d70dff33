"""Users' words in a picture: never read as a formula, and in a font that has their letters."""

import functools
from typing import Any

from matplotlib import font_manager

_FONT = "DejaVu Sans"


def literal(text: str, argument: str) -> dict[str, Any]:
    """The keyword arguments that make matplotlib write `text`, passed as `argument`, as it stands."""
    families = [_FONT] if text.isascii() else [_FONT, *dict.fromkeys(filter(None, map(_other_font, text)))]
    return {argument: text, "parse_math": False, "usetex": False, "fontfamily": families}


def shortened(text: str, most: float) -> str:
    """The text on one line, cut to about `most` characters."""
    text = " ".join(text.split())
    return text if len(text) <= most else text[: int(most) - 1] + "…"


def width(text: str, size: float) -> float:
    """The inches that a line takes at so many points, without the cost of laying it out."""
    return sum(map(_ems, text)) * size / 72


@functools.cache
def _ems(character: str) -> float:
    font = font_manager.get_font(font_manager.findfont(_FONT))
    if not font.get_char_index(ord(character)):
        return 1.0
    font.set_size(100, 72)
    return font.load_char(ord(character)).linearHoriAdvance / 65536 / 100


@functools.cache
def _other_font(character: str) -> str | None:
    """A system font for a character that the usual one lacks. Without one, matplotlib warns."""
    if font_manager.get_font(font_manager.findfont(_FONT)).get_char_index(ord(character)):
        return None
    for entry in font_manager.fontManager.ttflist:
        try:
            if "Last Resort" not in entry.name and font_manager.get_font(entry.fname).get_char_index(
                ord(character)
            ):
                return entry.name
        except (OSError, RuntimeError):  # a font that has been removed or cannot be read
            continue
    return None
