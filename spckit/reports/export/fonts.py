"""The PDF's fonts: how wide text is in them, and where to find the glyphs they lack."""

import functools
import importlib.util
import unicodedata
import warnings
from pathlib import Path

import typst
from fontTools.ttLib import TTFont, TTLibError

from spckit.base.errors import listing


def bundled_folder() -> Path:
    """Where matplotlib keeps the DejaVu fonts, found without the cost of importing it."""
    spec = importlib.util.find_spec("matplotlib")
    assert spec is not None and spec.origin is not None
    return Path(spec.origin).parent / "mpl-data" / "fonts" / "ttf"


@functools.cache
def advances() -> dict[str, float]:
    """The width in em of every character that the text font has."""
    with TTFont(bundled_folder() / "DejaVuSans.ttf", lazy=True) as font:
        metrics = font["hmtx"].metrics
        em = font["head"].unitsPerEm
        return {chr(point): metrics[glyph][0] / em for point, glyph in font.getBestCmap().items()}


def text_width(text: str) -> float:
    """The width of one line in em. Characters from other fonts count as square, as Chinese ones are."""
    known = advances()
    return sum(known.get(character, 1.0) for character in text)


def fonts_for(text: str) -> tuple[typst.Fonts, list[str]]:
    """The fonts to load for `text`, and the families to fall back on. Warns of glyphs that none has."""
    missing = {character for character in set(text) - advances().keys() if _is_drawn(character)}
    # Scanning the system's fonts can take seconds, so it waits until a glyph calls for it.
    fonts = typst.Fonts(bool(missing), False, [str(bundled_folder())])
    families = []
    for face in sorted(fonts.fonts(), key=_preference):
        if missing and (found := missing & _characters(face)):
            families.append(face.family)
            missing -= found
    if missing:
        warnings.warn(
            f"No installed font has {listing(sorted(missing))}, so the PDF shows boxes instead. Install "
            "one that does (Noto Sans CJK for Chinese, Japanese and Korean), or write the report as HTML.",
            stacklevel=2,
        )
    return fonts, families


def _is_drawn(character: str) -> bool:
    return not character.isspace() and unicodedata.category(character) not in ("Cc", "Cf", "Cs")


def _preference(face: typst.FontInfo) -> tuple[bool, int, bool, str]:
    """Upright, regular, sans-serif faces first."""
    return face.style != "normal", abs(face.weight - 400), "Sans" not in face.family, face.family


def _characters(face: typst.FontInfo) -> set[str]:
    # A last-resort font claims every character, and draws a box for each.
    if face.path is None or "lastresort" in face.family.replace(" ", "").lower():
        return set()
    try:
        with TTFont(face.path, fontNumber=face.index, lazy=True) as font:
            return set(map(chr, font.getBestCmap() or ()))
    except (OSError, KeyError, TTLibError):
        return set()
