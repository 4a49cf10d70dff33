"""The paper, the colours and the organisation of a document, as its masthead gives them."""

import re
from dataclasses import dataclass

from spckit.reports.export.tree import classes, parse, text_of

_MASTHEAD = re.compile(r'<header class="masthead\b.*?</header>', re.DOTALL)
_ACCENT = re.compile(r"accent-([0-9a-f]{6})")
_HOUSE_BLUE = "0072b2"
_LEAST_CONTRAST = 4.5  # for text, by WCAG 2, criterion 1.4.3


@dataclass(frozen=True)
class PageStyle:
    """What the templates need to know. The colours are six hexadecimal digits."""

    organisation: str = ""
    is_letter: bool = False
    accent: str = _HOUSE_BLUE

    @property
    def ink(self) -> str:
        """The accent for text: darkened, if need be, until it can be read on white.

        >>> PageStyle(accent="00629b").ink, PageStyle(accent="ffff00").ink
        ('00629b', '777700')
        """
        channels = bytes.fromhex(self.accent)
        while _contrast_with_white(channels) < _LEAST_CONTRAST:
            channels = bytes(int(0.97 * channel) for channel in channels)
        return channels.hex()


def with_one_masthead(body: str) -> tuple[str, PageStyle]:
    """Sanitised HTML with its first masthead at the top and no other, and the style that this asks for."""
    first = _MASTHEAD.search(body)
    if not first:
        return body, PageStyle()
    [masthead] = parse(first[0])
    accent = _ACCENT.search(masthead.attrib["class"])
    style = PageStyle(
        organisation=text_of(masthead),
        is_letter="paper-Letter" in classes(masthead),
        accent=accent[1] if accent else _HOUSE_BLUE,
    )
    return f"{first[0]}\n{_MASTHEAD.sub('', body)}", style


def _contrast_with_white(channels: bytes) -> float:
    """The contrast ratio of WCAG 2, from the relative luminance of an sRGB colour."""
    shares = [channel / 255 for channel in channels]
    red, green, blue = (x / 12.92 if x <= 0.04045 else ((x + 0.055) / 1.055) ** 2.4 for x in shares)
    luminance = 0.2126 * red + 0.7152 * green + 0.0722 * blue
    return 1.05 / (luminance + 0.05)
