"""The last step: the report, the study file and the Python."""

import functools
from collections.abc import Callable
from pathlib import Path

import ipywidgets

from spckit.io.temporary import temporary_folder
from spckit.reports.report import write_report
from spckit.study.description import Study
from spckit.study.writing import as_python, as_toml
from spckit.widgets.studio.feedback import Problem, heading
from spckit.widgets.studio.state import State
from spckit.widgets.studio.transfer import Download

_LABELS = {".pdf": "Report (PDF)", ".html": "Report (HTML)", ".toml": "Study file", ".py": "Python"}


class Downloads(ipywidgets.VBox):
    """A button for each file that can be made of the study that `current` returns."""

    def __init__(self, state: State, current: Callable[[], Study]) -> None:
        self._state = state
        self._current = current
        self.problem = Problem(state.reword)
        buttons = [Download(label, functools.partial(self.make, suffix)) for suffix, label in _LABELS.items()]
        hint = "With the chart as the sliders have it. Keep the study file and the Python beside the data."
        row = ipywidgets.Box(buttons, layout={"flex_flow": "row wrap"})
        super().__init__([heading(5, "Download", hint), row, self.problem])

    def make(self, suffix: str) -> tuple[str, bytes] | None:
        """A file's name and content; None if it cannot be made, and then `problem` says why."""
        with self.problem.catching():
            study = self._current()
            # The ending keeps a script for "random.csv" from hiding Python's module of that name.
            kind = "study" if suffix in (".toml", ".py") else "report"
            return f"{self._state.stem}-{kind}{suffix}", _content(study, suffix)
        return None


def _content(study: Study, suffix: str) -> bytes:
    if write := {".toml": as_toml, ".py": as_python}.get(suffix):
        return write(study, lambda file: Path(file).name).encode()
    with temporary_folder() as folder:
        write_report(study, [report := Path(folder, f"report{suffix}")])
        return report.read_bytes()
