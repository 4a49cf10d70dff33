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
_MOST_ROWS = 12
_HEIGHT_ON_PAGE_ONE = 4.8  # inches, at least; with the briefest verdict, that fills two thirds of the page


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
    view, omission = _telling(account.view(), _MOST_ROWS)
    size = _ROWS * view.columns
    first = replace(view, panels=view.panels[:size], least_height=_HEIGHT_ON_PAGE_ONE)
    on_page_one = tag("div.main-chart", live.chart(first, _DPI), tag("p.caption", caption + omission))
    others = _plates(replace(view, panels=view.panels[size:]), live.chart)
    return join([on_page_one, tag("h2", "The other charts"), *others] if others else [on_page_one])


def control_charts(view: View, caption: str) -> Html:
    """Control charts behind page one: the first few rows of them."""
    view, omission = _telling(view, _ROWS)
    return join([*_plates(view, View.html), tag("p.caption", caption + omission)])


def first_row(view: View) -> Html:
    """A picture's first row of panels, which are its most telling."""
    return _plate(replace(view, panels=view.panels[: view.columns]).html(_DPI))


def _telling(view: View, most_rows: int) -> tuple[View, str]:
    """The charts to show, and a sentence if some are left out. Of several pictures' worth, most alarms lead."""
    panels = list(view.panels)
    if len(panels) > _ROWS * view.columns:
        panels = sorted(panels, key=_marks, reverse=True)[: most_rows * view.columns]
    omission = f" The report has the {len(panels)} of {len(view.panels)} charts with the most alarms."
    return replace(view, panels=panels), omission if len(panels) < len(view.panels) else ""


def _plates(view: View, draw: Callable[[View, int], Html]) -> list[Html]:
    """The charts in pictures that are low enough for a plate. Two abreast, their legends take more lines."""
    size = view.columns * (_ROWS if view.columns == 1 else _ROWS - 1)
    starts = range(0, len(view.panels), size)
    return [_plate(draw(replace(view, panels=view.panels[n : n + size]), _DPI)) for n in starts]


def _plate(picture: Html) -> Html:
    """On paper a plate is kept low, since one that does not fit leaves a gap of its own height."""
    return tag("div.plate", picture)


def _marks(panel: Panel) -> list[int]:
    """The numbers of open alarms, of explained ones and of suspects."""
    points = [layer for layer in panel.layers if isinstance(layer, Points)]
    return [
        sum(np.size(layer.x) for layer in points if layer.style == style)
        for style in ("alarm", "explained", "suspect")
    ]
