"""The fault hunt: find when a hidden fault began, where it is, and what kind it is."""

import ipywidgets
import numpy as np

from spckit.base.errors import count, unknown
from spckit.base.seeds import seeded
from spckit.core.chart import rehearse
from spckit.display.account import Account
from spckit.display.markup import join, tag
from spckit.display.views import View
from spckit.simulate.hunts import HUNTS
from spckit.widgets.arrangement import abreast
from spckit.widgets.box import OuterBox
from spckit.widgets.explorer import Explorer
from spckit.widgets.picture import Picture

_TASK = (
    "A lasting fault is hidden in these data. Click points to compare them with Phase I. "
    "Select the one where you think the fault begins, and answer both questions."
)
_OVERVIEW, _EVIDENCE = 250, 200  # pixels


def fault_hunt(family: str = "pca", *, name: str | None = None) -> "FaultHunt":
    """A hunt for "pca", "regression", "streams", "frechet" or "multi-state". A `name` makes it repeatable.

    Args:
        family: The kind of chart and data.
        name: Words that seed the hidden fault. Without them each hunt is new.

    Returns:
        The hunt, which displays itself in a notebook.
    """
    if family not in HUNTS:
        raise unknown("fault hunt", family, HUNTS)
    return FaultHunt(family, np.random.default_rng() if name is None else seeded(family, name))


class FaultHunt(OuterBox):
    """The control charts, the evidence and the questions. An explorer diagnoses, so it comes after the answers."""

    def __init__(self, family: str, rng: np.random.Generator) -> None:
        self._family = family
        self._rng = rng
        self._questions = [ipywidgets.Dropdown(style={"description_width": "initial"}) for _ in range(2)]
        self._reveal = ipywidgets.Button(description="Show the truth", button_style="primary")
        self._again = ipywidgets.Button(description="Another fault")
        self._verdict = ipywidgets.HTML()
        self._reveal.on_click(self._show_truth)
        self._again.on_click(self._hide_another)
        form = ipywidgets.Box([*self._questions, self._reveal, self._again], layout={"flex_flow": "row wrap"})
        self._task = ipywidgets.HTML()
        self._top = [self._task, form, self._verdict]
        self._marks: list[bool] = []  # of every answer, in all the hunts so far
        self._overview = Picture()
        self._chosen = ipywidgets.HTML()
        self._evidence = Picture()
        self._overview.observe(self._show_evidence, "selected")
        super().__init__(layout={"max_width": "1100px"})
        self._hide_another()

    def _hide_another(self, _: object = None) -> None:
        self._hunt = hunt = HUNTS[self._family](self._rng)
        for menu, question in zip(self._questions, (hunt.where, hunt.kind), strict=True):
            menu.options = question.choices
            menu.value = None
            menu.description = question.text
        self._account = account = Account(rehearse(hunt.chart, hunt.new))
        # Both tolerances are given, since the one that applies would tell the kind of fault.
        tolerance = f"A start within {count(hunt.slack, account.shown.noun)} of the truth counts as right"
        if hunt.gradual_slack:
            tolerance += f", or within {hunt.gradual_slack} if the fault grows gradually"
        self._task.value = tag("div.spckit-text", f"{_TASK} {tolerance}.")
        self._overview.zoom_out()
        # The first point is selected: the worst would give the game away.
        self._overview.show(account.view(), selected=0, alarmed=account.found.alarmed, height=_OVERVIEW)
        self._show_evidence()
        self._lock(False)
        self._verdict.value = ""
        self.children = [*self._top, self._overview, self._chosen, self._evidence]

    def _show_evidence(self, _: object = None) -> None:
        position = max(self._overview.selected, 0)
        state = "an alarm" if self._account.found.alarmed[position] else "no alarm"
        self._chosen.value = tag(
            "div.spckit-text", tag("strong", self._account.name(position)), f": {state}."
        )
        self._evidence.show(abreast(View(self._hunt.evidence(position))), height=_EVIDENCE)

    def _lock(self, locked: bool) -> None:
        for control in (*self._questions, self._reveal):
            control.disabled = locked

    def _show_truth(self, _: object = None) -> None:
        if any(menu.value is None for menu in self._questions):
            self._verdict.value = tag("div.spckit-warning", "Answer both questions first. A guess will do.")
            return
        hunt = self._hunt
        guess = max(self._overview.selected, 0)
        name = self._account.name
        miss = abs(guess - hunt.start)
        distance = f"You were {count(miss, self._account.shown.noun)} off, and {hunt.tolerance} are allowed"
        start = f"{name(hunt.start)}. {distance}" if miss else name(hunt.start)
        found = [("When?", name(guess), start, miss <= hunt.tolerance)]
        for menu, question in zip(self._questions, (hunt.where, hunt.kind), strict=True):
            found.append((question.text, menu.value, question.truth, menu.value == question.truth))
        lines = (
            tag(
                "div.spckit-text",
                tag("strong", "✓ " if right else "✗ ", text),
                f" You said {said}; the truth is {truth}.",
            )
            for text, said, truth, right in found
        )
        marks = [right for *_, right in found]
        self._marks += marks
        total = f"{sum(marks)} of {len(marks)} right."
        if len(self._marks) > len(marks):
            hunts = len(self._marks) // len(marks)
            total += f" In {hunts} hunts, {sum(self._marks)} of {len(self._marks)}."
        self._verdict.value = join([*lines, tag("div.spckit-text", tag("strong", total))])
        self._lock(True)
        truth = np.arange(len(self._account.result)) >= hunt.start
        self.children = [*self._top, Explorer(hunt.chart, hunt.new, {}, {}, truth=truth)]

    def _still(self) -> tuple[list[View], str]:
        views = [picture.view for picture in (self._overview, self._evidence) if picture.view]
        return views, self._account.headline()
