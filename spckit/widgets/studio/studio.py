"""The studio's steps, joined."""

import contextlib
import os
from typing import Any

import ipywidgets
import traitlets

from spckit.base.errors import DataError
from spckit.core.baselines import is_history
from spckit.display.account import Account
from spckit.display.presentation import present
from spckit.study.description import Outcome, Study
from spckit.study.shaping.shapes import ids_of
from spckit.widgets.explorer import Explorer
from spckit.widgets.studio.comparison import Comparison
from spckit.widgets.studio.downloads import Downloads
from spckit.widgets.studio.faults import Faults
from spckit.widgets.studio.feedback import Problem, heading
from spckit.widgets.studio.form import Form
from spckit.widgets.studio.overview import Overview
from spckit.widgets.studio.source import Source


def studio(data: str | os.PathLike[str] | None = None) -> "Studio":
    """From a data file to a report, by filling in a form.

    Args:
        data: A file, or the name of a bundled data set, to start with.

    Returns:
        The studio, which displays itself in a notebook.
    """
    return Studio(data)


def _monitored(outcome: Outcome) -> Any:
    """What the outcome's chart judged beyond its own Phase I; None if nothing."""
    found = outcome.result.assessment
    if not outcome.study.stages:
        return None if is_history(found) else outcome.new
    last = [segment for segment in found.segments if segment.is_judged][-1]
    is_own = ids_of(outcome.new).isin(last.found.ids.get_level_values(0))
    return None if last.is_reference else outcome.new[is_own]


class Studio(ipywidgets.VBox):
    """Choose data, map columns, explore, download.

    Attributes:
        explorer: The explorer, or None until Explore has been pressed for the present form.
    """

    def __init__(self, data: str | os.PathLike[str] | None = None) -> None:
        self.explorer: Explorer | None = None
        self._formed_for = ""
        self._opening: dict[str, Any] = {}  # where the explorer's sliders first stood
        self._source = Source(self._on_table)
        reword = self._source.reword
        self._overview = Overview(lambda: self.study, lambda settings: self._form.enter(settings), reword)
        self._form: Form = Form(self._on_edit, self._overview)
        self._problem, self._downloads = Problem(reword), Downloads(lambda: self.study, reword)
        self._button = ipywidgets.Button(description="Explore", button_style="primary")
        self._button.on_click(lambda _: self._explore())
        self._faults = Faults(self._on_faults)
        self._comparison = Comparison(lambda: self.study, reword)
        self._results = ipywidgets.VBox()
        fourth = heading(4, "Explore", "Fit the chart and see what it finds.")
        self._later = ipywidgets.VBox(
            [self._form, fourth, self._comparison, self._button, self._problem, self._results],
            layout={"display": "none"},
        )
        super().__init__([self._source, self._later])
        self.add_class("spckit-studio")
        if data is not None:
            self._source.load(os.fspath(data))

    @property
    def study(self) -> Study:
        """The study as the form and the explorer's sliders now have it."""
        if self._source.table is None:
            raise DataError(self._source.problem.text or "Choose the data first.")
        if self.explorer and self.explorer.error:
            raise DataError(f"Move the sliders back first. {self.explorer.error}")
        moved = self.explorer._settings.changes() if self.explorer else {}
        settings = self._source.settings | self._form.settings | moved
        return Study.from_parameters(data=self._source.data, **settings)

    def _on_table(self) -> None:
        table = self._source.table
        data = self._source.data
        self._withdraw()
        self._comparison.withdraw()
        self._overview.forget()
        self._later.layout.display = "none" if table is None else None
        if table is not None:
            with self._problem.catching():
                (self._form.reread if data == self._formed_for else self._form.start)(table)
                self._formed_for = data
            self._overview.refresh()

    def _on_edit(self) -> None:
        self._withdraw()
        self._comparison.withdraw()
        self._overview.refresh()

    def _withdraw(self) -> None:
        """What was found belongs to the form as it was, so it must not be shown or downloaded."""
        self.explorer = None
        self._results.children = []
        self._button.layout.display = None
        self._problem.show()
        self._downloads.problem.show()

    def _ask_about_faults(self, _: object = None) -> None:
        if self.explorer:
            self._faults.follow(self.explorer.chart, present(self.explorer.chart).reference_noun())

    def _on_faults(self, were_faults: bool) -> None:
        """Put the answer in the form, and explore again with the sliders where they were."""
        sliders = self.explorer.sliders if self.explorer else {}
        moved = {label: s.value for label, s in sliders.items() if s.value != self._opening[label]}
        self._form.enter({"remove_outliers": True if were_faults else None})
        self._explore()
        if self.explorer is None:
            return
        for label, slider in self.explorer.sliders.items():
            if label in moved:
                with contextlib.suppress(traitlets.TraitError):  # the new model may lack that stop
                    slider.value = moved[label]

    def _explore(self) -> None:
        self._withdraw()
        self._button.description = "Fitting…"
        self._button.disabled = True
        with self._problem.catching():
            outcome = self.study.run()
            self.explorer = Explorer(outcome.chart, _monitored(outcome), {}, {}, reword=self._source.reword)
            self._opening = {label: slider.value for label, slider in self.explorer.sliders.items()}
            for slider in self.explorer.sliders.values():
                slider.observe(self._ask_about_faults, "value")  # another model may have other outliers
            self._ask_about_faults()
            # The explorer has only the outcome's chart. All the stages stand above it in a still picture.
            has_stages = outcome.study.stages or outcome.study.relearn
            stages = [ipywidgets.HTML(Account(outcome.result).view().html())] if has_stages else []
            self._results.children = [*stages, self._faults, self.explorer, self._downloads]
            self._button.layout.display = "none"
        self._form.point_at(self._problem.text)
        self._button.description = "Explore"
        self._button.disabled = False
