"""Words and pictures as a notebook's outputs.

A picture is an output of its own. JupyterLab's HTML export sanitises by default, and would write out a picture
that lies inside HTML as base-64 text.
"""

import html
import re

_PICTURE = re.compile(r'<img src="data:image/png;base64,([^"]*)" alt="([^"]*)"[^>]*>')
_CELL = re.compile(r'<t[dh](?: class="([^"]*)")?(?=[ >])')
# By a cell's class. Each cell carries its style, since a sanitised export would print a style sheet as text.
_CELL_STYLES = {"number": "text-align:right", "nowrap": "text-align:left;white-space:nowrap"}


def _styled(cell: re.Match[str]) -> str:
    """JupyterLab would set every cell to the right, and wrap it anywhere."""
    style = _CELL_STYLES.get(cell[1], "text-align:left")
    return f'{cell[0]} style="{style}"'


def publish(markup: str, plain: str) -> None:
    """Display HTML, with each picture from `View.html` taken out of it. A terminal shows `plain` instead."""
    from IPython.display import publish_display_data

    pieces = _PICTURE.split(_CELL.sub(_styled, markup))
    texts = pieces[0::3]
    pictures = list(zip(pieces[1::3], pieces[2::3], strict=True))
    outputs: list[tuple[dict[str, str], dict[str, dict[str, str]]]] = []
    for place, text in enumerate(texts):
        if text:
            outputs.append(({"text/html": text}, {}))
        if place < len(pictures):
            png, alt = pictures[place]
            outputs.append(({"image/png": png}, {"image/png": {"alt": html.unescape(alt)}}))
    for place, (data, metadata) in enumerate(outputs):
        words = {"text/plain": plain} if place == 0 else {}
        publish_display_data(data | words, metadata)
