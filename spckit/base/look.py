"""How a report is dressed: a logo, an organisation, an accent colour and the paper."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Literal

from spckit.base.errors import DataError

Paper = Literal["A4", "Letter"]


@dataclass(frozen=True, kw_only=True)
class Look:
    """The settings of a study that change the look of its pages, and none of their content."""

    logo: str | None = None
    organisation: str | None = None
    accent: str | None = None
    paper: Paper = "A4"


def shared_look(looks: Sequence[Look]) -> Look:
    """The settings on which all agree, so that an index does not bear the logo of one customer among many."""
    if not looks:
        return Look()
    first, *others = map(asdict, looks)
    return Look(**{name: value for name, value in first.items() if all(own[name] == value for own in others)})


def rgb_of(accent: str) -> tuple[int, int, int]:
    """The red, green and blue of a colour that is written as in CSS.

    >>> rgb_of("#0a5"), rgb_of("00AA55"), rgb_of("Dark Red")
    ((0, 170, 85), (0, 170, 85), (139, 0, 0))
    """
    from PIL import ImageColor

    written = accent.replace(" ", "")
    # A shell takes "#" for the start of a comment, so people leave it out.
    for spelling in (written, f"#{written}"):
        try:
            red, green, blue, *opacity = ImageColor.getrgb(spelling)
        except ValueError:
            continue
        if not opacity and max(red, green, blue) <= 255:
            return red, green, blue
    raise DataError(f"accent must be a solid colour, such as '#00629b' or 'teal', not {accent!r}.")
