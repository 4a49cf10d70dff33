"""How the explorer fits Views to a screen, and to a page where no kernel runs."""

import base64
import io
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from PIL import Image

from spckit.display.still.canvas import Canvas
from spckit.display.views import View

_DPI = 120
_MOST_ABREAST = 4


def abreast(view: View) -> View:
    """The panels in as few rows as leave them legible, since a screen is wider than high."""
    rows = math.ceil(len(view.panels) / _MOST_ABREAST)
    return replace(view, columns=math.ceil(len(view.panels) / rows))


def held_scales(view: View, logs: dict[int, bool]) -> View:
    """Each panel on the scale that its place first had, as noted in `logs`; linear if values fall below 0."""
    panels = []
    for place, panel in enumerate(view.panels):
        if logs.setdefault(place, panel.log) and panel.observations and (panel.observations[1] < 0).any():
            logs[place] = False
        panels.append(replace(panel, log=logs[place]))
    return replace(view, panels=panels)


def still(views: Sequence[View]) -> str:
    """The views one below another, as a PNG file in base 64."""
    images = [np.asarray(Image.open(io.BytesIO(Canvas(_DPI).draw(view).png()))) for view in views]
    file = io.BytesIO()
    Image.fromarray(np.vstack(images)).save(file, "png")
    return base64.b64encode(file.getvalue()).decode()
