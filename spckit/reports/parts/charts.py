"""Pictures cut to a size that leaves no page half empty."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from spckit.display.account import Account
from spckit.display.markup import Html, join, tag
from spckit.display.views import Panel, Points, View
from spckit.reports.live import Live

_DPI = 150
_ROWS = 3  # of control charts in one picture
_MOST_PICTURES = 4


def main_chart(account: Account, live: Live) -> Html:
    """The control charts of the monitored data."""
    title = account.shown.heading()[0]
    noun = account.found.sample.noun
    caption = (
        f"{title}. Each point is one {noun}; dashed lines are the limits, and triangles lie beyond them."
    )
    if len(account.charts) > 1:
        caption += " An upright line marks where a stage begins, with limits of its own."
    if account.found.suspect.any():
        caption += " Diamonds are suspects, which pass only a warning limit."
    if account.noted.placed:
        caption += " Stars mark notes, and the alarms that they explain are green and point down."
    return control_charts(account.view(), caption, draw=live.chart)


def control_charts(
    view: View, caption: str, most: int = _MOST_PICTURES, draw: Callable[[View, int], Html] = View.html
) -> Html:
    """Control charts in up to `most` pictures. If one does not hold them all, those with most alarms lead."""
    size = _ROWS * view.columns
    panels = list(view.panels)
    if len(panels) > size:
        panels = sorted(panels, key=_marks, reverse=True)[: size * most]
    if len(panels) < len(view.panels):
        caption += f" These are the {len(panels)} of {len(view.panels)} charts with the most alarms."
    pictures = (draw(replace(view, panels=panels[n : n + size]), _DPI) for n in range(0, len(panels), size))
    return join([*pictures, tag("p.caption", caption)])


def first_row(view: View) -> Html:
    """A picture's first row of panels, which are its most telling."""
    return replace(view, panels=view.panels[: view.columns]).html(_DPI)


def _marks(panel: Panel) -> list[int]:
    """The numbers of open alarms, of explained ones and of suspects."""
    points = [layer for layer in panel.layers if isinstance(layer, Points)]
    return [
        sum(np.size(layer.x) for layer in points if layer.style == style)
        for style in ("alarm", "explained", "suspect")
    ]
