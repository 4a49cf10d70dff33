"""The question that only the user can answer: were Phase I's recurring outliers faults?"""

from collections.abc import Callable, Sequence

import ipywidgets

from spckit.base.errors import count
from spckit.base.wording import some_labels
from spckit.core.chart import Chart
from spckit.display.markup import tag
from spckit.study.labels import label


class Faults(ipywidgets.VBox):
    """A button that calls `on_answer` with True for "these were faults", and with False to take that back."""

    def __init__(self, on_answer: Callable[[bool], None]) -> None:
        self._on_answer = on_answer
        self._answered = False
        self._words = ipywidgets.HTML()
        self.button = ipywidgets.Button(layout={"width": "max-content"})
        self.button.on_click(self._on_click)
        super().__init__()
        self.add_class("spckit-faults")

    def follow(self, chart: Chart, noun: str, were_faults: bool) -> None:
        """Ask if the chart has recurring outliers, offer to undo an answer that stands, or else show nothing."""
        recurring = chart.calibration_.recurring
        self._answered = were_faults
        if self._answered:
            text = (
                f"Phase I's outliers count as faults, so their like alarms: “{label('remove_outliers')}” "
                "is set to yes in step 3."
            )
            self._show(text, "Undo")
        elif len(recurring):
            text = (
                f"Phase I has {count(len(recurring), f'outlying {noun}')}: {some_labels(recurring)}. They may "
                "be normal, so their like is only suspect. If they were faults, say so, and it will alarm."
            )
            self._show(text, "These were faults")
        else:
            self.children: Sequence[ipywidgets.Widget] = []

    def _show(self, text: str, action: str) -> None:
        self._words.value = tag("div.spckit-text", text)
        self.button.description = action
        self.children = [self._words, self.button]

    def _on_click(self, _: object) -> None:
        self._on_answer(not self._answered)
