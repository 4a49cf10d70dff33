"""The studio's steps, joined. Each shows the one state."""

import os

import ipywidgets

from spckit.base.errors import DataError
from spckit.core.baselines import is_history
from spckit.display.presentation import present
from spckit.study.description import Outcome, Study
from spckit.widgets.box import OuterBox
from spckit.widgets.explorer import Explorer
from spckit.widgets.studio.comparison import Comparison
from spckit.widgets.studio.downloads import Downloads
from spckit.widgets.studio.faults import Faults
from spckit.widgets.studio.feedback import Problem, heading
from spckit.widgets.studio.form import Form
from spckit.widgets.studio.overview import Overview
from spckit.widgets.studio.source import Source
from spckit.widgets.studio.state import State


def studio(data: str | os.PathLike[str] | None = None) -> "Studio":
    """From a data file to a report, by filling in a form.

    Args:
        data: A file, the name of a bundled data set, or the URL of a database, to start with.

    Returns:
        The studio, which displays itself in a notebook.
    """
    return Studio(data)


class Studio(OuterBox):
    """Choose data, map columns, explore, download.

    Attributes:
        explorer: The explorer, or None until Explore has been pressed for the present form.
    """

    def __init__(self, data: str | os.PathLike[str] | None = None) -> None:
        self.explorer: Explorer | None = None
        self._state = state = State(self._show)
        self._explored: Outcome | None = None
        self._source = Source(state)
        self._overview = Overview(state)
        self._form = Form(state, self._overview)
        self._comparison = Comparison(state)
        self._button = ipywidgets.Button(description="Explore", button_style="primary")
        self._button.on_click(self._on_explore)
        self._problem = Problem(state.reword)
        self._faults = Faults(state.call_outliers_faults)
        self._downloads = Downloads(state, self._study_to_download)
        self._results = ipywidgets.VBox()
        fourth = heading(4, "Explore", "Fit the chart and see what it finds.")
        self._later = ipywidgets.VBox(
            [self._form, fourth, self._comparison, self._button, self._problem, self._results]
        )
        super().__init__([self._source, self._later])
        self.add_class("spckit-studio")
        if data is None:
            self._show()
        else:
            state.load(os.fspath(data))

    @property
    def study(self) -> Study:
        """The study as the form and the explorer's sliders now have it."""
        self._require_sound_sliders()
        return self._state.study

    def _study_to_download(self) -> Study:
        self._require_sound_sliders()
        return self._state.explored_study

    def _require_sound_sliders(self) -> None:
        if self.explorer and self.explorer.error:
            raise DataError(f"Move the sliders back first. {self.explorer.error}")

    def _show(self) -> None:
        state = self._state
        self._later.layout.display = None if state.reading else "none"
        self._downloads.problem.show()
        # An error raised in a callback would go to a log that nobody reads.
        with self._problem.catching():
            self._show_outcome(state.outcome)
            for step in (self._source, self._form, self._comparison, self._overview):
                step.show()
            self._problem.show(state.run_failure)

    def _show_outcome(self, outcome: Outcome | None) -> None:
        if outcome is self._explored:
            return
        self._explored = outcome
        self.explorer = None
        self._results.children = []
        if outcome is None:
            return
        self.explorer = self._explorer_of(outcome)
        for slider in self.explorer.sliders.values():
            slider.observe(self._ask_about_faults, "value")  # another model may have other outliers
        self._ask_about_faults()
        self._results.children = [self._faults, self.explorer, self._downloads]

    def _explorer_of(self, outcome: Outcome) -> Explorer:
        state = self._state
        found = outcome.result.assessment
        # The explorer can fit one chart again by itself, and keeps what a slider leaves as it was.
        study = outcome.study
        is_of_one_chart = not (found.segments or found.findings or study.stages or study.relearn)
        monitored = outcome.new if is_of_one_chart and not is_history(found) else None
        rerun = None if is_of_one_chart else state.result
        return Explorer(
            outcome.chart, monitored, {}, {}, reword=state.reword, on_slide=state.slide, rerun=rerun
        )

    def _ask_about_faults(self, _: object = None) -> None:
        if self.explorer:
            chart = self.explorer.chart
            were_faults = bool(self._state.settings.get("remove_outliers"))
            self._faults.follow(chart, present(chart).reference_noun(), were_faults)

    def _on_explore(self, _: object) -> None:
        self._button.description = "Fitting…"
        self._button.disabled = True
        self._state.explore()
        self._button.description = "Explore"
        self._button.disabled = False
