"""The pictures of a fitted model, drawn only when one is asked for."""

from collections.abc import Sequence

import ipywidgets

from spckit.core.chart import Chart
from spckit.display.account import Account
from spckit.display.markup import tag
from spckit.widgets.picture import Picture


class ModelPictures(ipywidgets.VBox):
    """A menu of `chart.plots`, and the chosen one."""

    def __init__(self, names: Sequence[str]) -> None:
        choices = [
            ("–", None),
            *((name.replace("phase1", "Phase I").replace("_", " "), name) for name in names),
        ]
        self.menu = ipywidgets.Dropdown(
            options=choices, description="model picture", style={"description_width": "initial"}
        )
        self._picture = Picture()
        self._problem = ipywidgets.HTML()
        self._chart: Chart | None = None
        super().__init__([self.menu, self._problem, self._picture])
        self.menu.observe(self._draw, "value")

    def follow(self, chart: Chart) -> None:
        """Show this chart from now on."""
        if chart is not self._chart:
            self._chart = chart
            self._draw()

    def _draw(self, _: object = None) -> None:
        view = None
        self._problem.value = ""
        try:
            if self._chart and self.menu.value and self.menu.value not in self._chart.plots:
                self._problem.value = tag(
                    "div.spckit-hint", "With these settings the model has no such picture."
                )
            elif self._chart and self.menu.value:
                view = Account(self._chart.phase1_).picture(self.menu.value)
        except Exception as error:  # raised in a callback, it would not be seen
            self._problem.value = tag("div.spckit-error", error)
        self._picture.show(view)
