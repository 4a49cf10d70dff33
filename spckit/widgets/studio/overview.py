"""The picture of the data, on which Phase I is dragged out and clicked."""

from typing import Any

import ipywidgets
import numpy as np
import pandas as pd

from spckit.display.markup import join, tag
from spckit.widgets.picture import Picture
from spckit.widgets.studio.feedback import Problem, notice_at
from spckit.widgets.studio.marking import Marking
from spckit.widgets.studio.state import State
from spckit.widgets.studio.timeline import Timeline

_AT_ONCE, _HEIGHT = 4, 300  # variables and pixels: with the fields below, they fit a laptop's screen


class Overview(ipywidgets.VBox):
    """The state's data and its Phase I. If the settings describe no data, it says why in their place."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._drawn: Marking | None = None
        self.page = ipywidgets.Dropdown(description="Show", layout={"width": "auto"}).add_class("spckit-page")
        self.page.observe(lambda _: self._draw(), "value")
        self._hint = ipywidgets.HTML()
        self.summary = ipywidgets.HTML()
        self.problem = Problem(state.reword)
        self._notice = ipywidgets.HTML()
        self._drawing = ipywidgets.VBox()
        super().__init__([self._drawing, self._notice, self.problem])
        self.add_class("spckit-overview")

    def show(self) -> None:
        """Follow the state."""
        marking = self._state.marking
        self._notice.value = notice_at("phases", self._state)
        self.problem.show(self._state.problem)
        self._drawing.layout.display = None if marking else "none"
        if marking is None or marking is self._drawn:
            return
        if self._drawn is None or not marking.timeline.ids.equals(self._drawn.timeline.ids):
            self._new_picture()
        self._drawn = marking
        self._offer_pages(marking.timeline)
        self._draw()

    def _offer_pages(self, timeline: Timeline) -> None:
        names = timeline.variables
        pages = [(", ".join(names[n : n + _AT_ONCE]), n) for n in range(0, len(names), _AT_ONCE)]
        if pages != list(self.page.options):
            self.page.options = pages
            self.page.index = 0 if pages else None
        self.page.layout.display = None if len(pages) > 1 else "none"

    def _new_picture(self) -> None:
        """A zoom or a selection means nothing among other observations."""
        if self._drawn is not None:
            self.picture.close()
        self.picture: Picture = Picture(drag="range")
        self.picture.observe(self._on_drag, "dragged")
        self.picture.on_msg(self._on_message)
        self._drawing.children = [self._hint, self.page, self.picture, self.summary]

    def _draw(self) -> None:
        if (marking := self._drawn) is None:
            return
        timeline = marking.timeline
        first = self.page.value or 0
        view = timeline.view(
            slice(first, first + _AT_ONCE), marking.within & ~marking.left_out, marking.left_out
        )
        height = min(_HEIGHT, 100 + 80 * len(view.panels))
        self.picture.show(view if view.panels else None, height=height, tips=timeline.tips)
        drawn = ""
        if timeline.summarised:
            drawn = f"Each {timeline.noun}'s mean, between its lowest and highest reading. "
        self._hint.value = tag(
            "div.spckit-hint",
            f"{drawn}Drag across to set Phase I. Click any {marking.unit} in it to leave it out, or take it back.",
        )
        warnings = [tag("div.spckit-warning", text) for text in [timeline.warning()] if text]
        self.summary.value = join([tag("div.spckit-text", marking.summary()), *warnings])

    def _on_drag(self, change: Any) -> None:
        if change["new"] is None or self._drawn is None:
            return
        self.picture.dragged = None  # so that the same range can be dragged again
        x = self._drawn.timeline.x
        low, high = (
            pd.Timestamp(end).to_datetime64() if x.dtype.kind == "M" else end for end in change["new"]
        )
        if len(inside := np.flatnonzero((x >= low) & (x <= high))):
            self._state.drag(int(inside[0]), int(inside[-1]))

    def _on_message(self, _: object, message: Any, __: object) -> None:
        if isinstance(message, dict):
            self._state.click(message["picked"])
