"""The picture of the data, on which Phase I is dragged out and clicked."""

from collections.abc import Callable
from typing import Any

import ipywidgets
import numpy as np
import pandas as pd

from spckit.base.errors import DataError
from spckit.display.markup import join, tag
from spckit.study.settings import Settings
from spckit.study.shaping.source import Source
from spckit.widgets.picture import Picture
from spckit.widgets.studio.feedback import Problem
from spckit.widgets.studio.marking import Marking
from spckit.widgets.studio.timeline import Timeline

_AT_ONCE, _HEIGHT = 4, 300  # variables and pixels: with the fields below, they fit a laptop's screen


class Overview(ipywidgets.VBox):
    """Draws the study that `current` returns, and calls `on_mark` with the settings that a gesture changes."""

    def __init__(
        self,
        current: Callable[[], Settings],
        on_mark: Callable[[dict[str, Any]], None],
        reword: Callable[[str], str],
    ) -> None:
        self._current = current
        self._on_mark = on_mark
        self._shaped_by: dict[str, Any] | None = None
        self._marking: Marking | None = None
        self._timeline: Timeline
        self.page = ipywidgets.Dropdown(description="Show", layout={"width": "auto"}).add_class("spckit-page")
        self.page.observe(lambda _: self._draw(), "value")
        self._hint = ipywidgets.HTML()
        self.summary = ipywidgets.HTML()
        self.problem = Problem(reword)
        self._drawing = ipywidgets.VBox()
        super().__init__([self._drawing, self.problem])
        self.add_class("spckit-overview")

    def forget(self) -> None:
        """The file may have changed under its name."""
        self._shaped_by = None

    def refresh(self) -> None:
        """Follow the form. If it describes no data, say why in place of the picture."""
        self._marking = None
        with self.problem.catching():
            study = self._current()
            self._shape(study)
            self._marking = Marking(study, self._table, self._timeline)
            self._draw()
            self.problem.show(self._marking.problem)
        self._drawing.layout.display = None if self._marking else "none"

    def _shape(self, study: Settings) -> None:
        settings = {name: value for name, value in study.parameters().items() if not name.startswith("phase")}
        if settings == self._shaped_by:
            return
        table = Source.read(study, study.files()[0]).table
        timeline = Timeline.of(study, table)
        if self._shaped_by is None or not timeline.ids.equals(self._timeline.ids):
            self._new_picture()
        self._shaped_by = settings
        self._table = table
        self._timeline = timeline
        names = timeline.variables
        pages = [(", ".join(names[n : n + _AT_ONCE]), n) for n in range(0, len(names), _AT_ONCE)]
        if pages != list(self.page.options):
            self.page.options = pages
            self.page.index = 0
        self.page.layout.display = None if len(pages) > 1 else "none"

    def _new_picture(self) -> None:
        """A zoom or a selection means nothing among other observations."""
        if old := getattr(self, "picture", None):
            old.close()
        self.picture = Picture(drag="range")
        self.picture.observe(self._on_drag, "dragged")
        self.picture.on_msg(self._on_message)
        self._drawing.children = [self._hint, self.page, self.picture, self.summary]

    def _draw(self) -> None:
        if (marking := self._marking) is None:
            return
        timeline = self._timeline
        first = self.page.value
        view = timeline.view(
            slice(first, first + _AT_ONCE), marking.within & ~marking.left_out, marking.left_out
        )
        self.picture.show(view, height=min(_HEIGHT, 100 + 80 * len(view.panels)), tips=timeline.tips)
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
        if change["new"] is None or self._marking is None:
            return
        self.picture.dragged = None  # so that the same range can be dragged again
        x = self._timeline.x
        low, high = (
            pd.Timestamp(end).to_datetime64() if x.dtype.kind == "M" else end for end in change["new"]
        )
        if len(inside := np.flatnonzero((x >= low) & (x <= high))):
            self._on_mark(self._marking.dragged(int(inside[0]), int(inside[-1])))

    def _on_message(self, _: object, message: Any, __: object) -> None:
        if isinstance(message, dict) and self._marking is not None:
            try:
                self._on_mark(self._marking.clicked(message["picked"]))
            except DataError as error:
                self.problem.show(str(error))
