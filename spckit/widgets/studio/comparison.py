"""Compare methods: a backtest of the form's study."""

import functools

import ipywidgets

from spckit.display.markup import tag
from spckit.reports.backtest import backtest, rendered
from spckit.reports.parts.trial import study_file
from spckit.study.backtest.comparison import Backtest
from spckit.study.backtest.display import overview
from spckit.widgets.studio.feedback import Problem
from spckit.widgets.studio.state import State
from spckit.widgets.studio.transfer import Download

_LABELS = {".pdf": "Comparison (PDF)", ".html": "Comparison (HTML)", ".toml": "Recommended study"}


class Comparison(ipywidgets.VBox):
    """A button that replays the state's study with every suitable method.

    Attributes:
        trial: The backtest, or None until the button has been pressed for the present form.
    """

    def __init__(self, state: State) -> None:
        self.trial: Backtest | None = None
        self._state = state
        self._asked: object = None
        self.problem = Problem(state.reword)
        self.button = ipywidgets.Button(description="Compare methods", layout={"width": "max-content"})
        self.button.on_click(lambda _: self._run())
        self.incidents = ipywidgets.Text(
            placeholder="File of known incidents (optional)", continuous_update=False
        )
        self.incidents.observe(self._on_incidents, "value")
        self._bar = ipywidgets.IntProgress()
        self._found = ipywidgets.HTML()
        buttons = [Download(label, functools.partial(self.make, suffix)) for suffix, label in _LABELS.items()]
        self._downloads = ipywidgets.Box(buttons, layout={"flex_flow": "row wrap"})
        self._results = ipywidgets.VBox()
        row = ipywidgets.Box([self.button, self.incidents], layout={"flex_flow": "row wrap"})
        super().__init__([row, self._results, self.problem])
        self.add_class("spckit-comparison")

    def show(self) -> None:
        """Follow the state. A comparison that belongs to the form as it was is withdrawn."""
        self.incidents.value = self._state.incidents
        if self._asked != self._question():
            self._withdraw()

    def _question(self) -> object:
        state = self._state
        return state.grounds(), state.settings, state.incidents

    def _on_incidents(self, _: object) -> None:
        if self.incidents.value != self._state.incidents:
            self._state.name_incidents(self.incidents.value)

    def _withdraw(self) -> None:
        self.trial = None
        self._results.children = []
        self.problem.show()

    def make(self, suffix: str) -> tuple[str, bytes] | None:
        """A file's name and content; None if it cannot be made, and then `problem` says why."""
        if self.trial is None:
            return None
        stem = self._state.stem
        if suffix == ".toml" and not self.trial.recommended:
            self.problem.show(self.trial.headline)
            return None
        with self.problem.catching():
            if suffix == ".toml":
                return f"{stem}-recommended.toml", study_file(self.trial).encode()
            return f"{stem}-comparison{suffix}", rendered(self.trial, [suffix])[0]
        return None

    def _run(self) -> None:
        state = self._state
        self._withdraw()
        self._asked = self._question()
        self.button.disabled = True
        with self.problem.catching():
            self.trial = backtest(state.study, state.located(state.incidents) or None, progress=self._advance)
            self._found.value = tag("div.spckit-text", overview(self.trial))
        self._results.children = [] if self.trial is None else [self._found, self._downloads]
        self.button.disabled = False

    def _advance(self, done: int, total: int) -> None:
        self._bar.max = total
        self._bar.value = done
        self._bar.description = f"{done} of {total}"
        self._results.children = [self._bar]
