"""The head of a report: its logo and organisation. It also carries the accent and the paper to the exporters."""

import base64
import io
from pathlib import Path
from xml.etree import ElementTree

from spckit.base.errors import DataError
from spckit.base.look import Look, rgb_of
from spckit.display.markup import Html, tag

_MOST_PIXELS = (1200, 240)  # the logo's box at about 500 dpi; every report of a fleet holds a copy
_SVG = "{http://www.w3.org/2000/svg}svg"


def masthead(look: Look, folder: Path | None = None) -> Html:
    """The look as HTML, so that an executed notebook has it too. Empty for the usual look.

    The logo is looked for in `folder`, by default the current one.
    """
    if look == Look():
        return Html()
    # Nothing but class names passes the sanitiser. `export.look` reads them.
    element = f"header.masthead.paper-{look.paper}"
    if look.accent:
        element += f".accent-{bytes(rgb_of(look.accent)).hex()}"
    logo = _logo((folder or Path()) / Path(look.logo).expanduser()) if look.logo else ""
    return tag(element, tag("strong", look.organisation) if look.organisation else "", logo)


def _logo(file: Path) -> Html:
    if not file.is_file():
        raise DataError(f"There is no file {file} for the logo. Check the name and the folder.")
    try:
        content = file.read_bytes()
    except OSError as error:
        raise DataError(f"Cannot read the logo {file}: {error.strerror}.") from error
    svg = _as_svg(content)
    picture = svg or _as_png(content)
    if not picture:
        raise DataError(
            f"The logo {file} is not a PNG, JPEG or SVG picture, or it is damaged. Save it as one."
        )
    source = f"data:image/{'svg+xml' if svg else 'png'};base64,{base64.b64encode(picture).decode()}"
    # The style serves in Jupyter. The exporters drop it for their own.
    return Html(f'<img src="{source}" alt="Logo" style="max-height:3em">')


def _as_svg(content: bytes) -> bytes | None:
    """The drawing in UTF-8 and without entities, which is all that Typst reads."""
    try:
        drawing = ElementTree.fromstring(content)
    except (ElementTree.ParseError, LookupError, ValueError):
        return None
    return ElementTree.tostring(drawing, encoding="utf-8") if drawing.tag == _SVG else None


def _as_png(content: bytes) -> bytes | None:
    """The picture upright, in screen colours, and no larger than print needs."""
    from PIL import Image, ImageOps

    try:
        with Image.open(io.BytesIO(content), formats=["PNG", "JPEG"]) as stored:
            picture = (ImageOps.exif_transpose(stored) or stored).convert("RGBA")
    except (OSError, SyntaxError, ValueError, Image.DecompressionBombError):
        return None
    picture.thumbnail(_MOST_PIXELS)
    file = io.BytesIO()
    picture.save(file, "PNG", icc_profile=None)  # a profile for CMYK would no longer fit
    return file.getvalue()
