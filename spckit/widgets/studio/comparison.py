"""Compare methods: a backtest of the form's study."""

import functools
from collections.abc import Callable
from pathlib import Path

import ipywidgets

from spckit.display.markup import tag
from spckit.reports.backtest import backtest, rendered
from spckit.reports.parts.trial import study_file
from spckit.study.backtest.comparison import Backtest
from spckit.study.backtest.display import overview
from spckit.study.description import Study
from spckit.widgets.studio.feedback import Problem
from spckit.widgets.studio.transfer import Download

_LABELS = {".pdf": "Comparison (PDF)", ".html": "Comparison (HTML)", ".toml": "Recommended study"}


class Comparison(ipywidgets.VBox):
    """A button that replays the study that `current` returns with every suitable method.

    Attributes:
        trial: The backtest, or None until the button has been pressed for the present form.
    """

    def __init__(self, current: Callable[[], Study], reword: Callable[[str], str]) -> None:
        self.trial: Backtest | None = None
        self._current = current
        self.problem = Problem(reword)
        self.button = ipywidgets.Button(description="Compare methods", layout={"width": "max-content"})
        self.button.on_click(lambda _: self._run())
        self.incidents = ipywidgets.Text(
            placeholder="File of known incidents (optional)", continuous_update=False
        )
        self.incidents.observe(lambda _: self.withdraw(), "value")
        self._bar = ipywidgets.IntProgress()
        self._found = ipywidgets.HTML()
        buttons = [Download(label, functools.partial(self.make, suffix)) for suffix, label in _LABELS.items()]
        self._downloads = ipywidgets.Box(buttons, layout={"flex_flow": "row wrap"})
        self._results = ipywidgets.VBox()
        row = ipywidgets.Box([self.button, self.incidents], layout={"flex_flow": "row wrap"})
        super().__init__([row, self._results, self.problem])
        self.add_class("spckit-comparison")

    def withdraw(self) -> None:
        """Forget a comparison that belongs to the form as it was."""
        self.trial = None
        self._results.children = []
        self.problem.show()

    def make(self, suffix: str) -> tuple[str, bytes] | None:
        """A file's name and content; None if it cannot be made, and then `problem` says why."""
        if self.trial is None:
            return None
        stem = Path(self.trial.history.study.data).name.split(".")[0]
        if suffix == ".toml" and not self.trial.recommended:
            self.problem.show(self.trial.headline)
            return None
        with self.problem.catching():
            if suffix == ".toml":
                return f"{stem}-recommended.toml", study_file(self.trial).encode()
            return f"{stem}-comparison{suffix}", rendered(self.trial, [suffix])[0]
        return None

    def _run(self) -> None:
        self.withdraw()
        self.button.disabled = True
        with self.problem.catching():
            self.trial = backtest(
                self._current(), self.incidents.value.strip() or None, progress=self._advance
            )
            self._found.value = tag("div.spckit-text", overview(self.trial))
        self._results.children = [] if self.trial is None else [self._found, self._downloads]
        self.button.disabled = False

    def _advance(self, done: int, total: int) -> None:
        self._bar.max = total
        self._bar.value = done
        self._bar.description = f"{done} of {total}"
        self._results.children = [self._bar]
