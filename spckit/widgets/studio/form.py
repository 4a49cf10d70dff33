"""The form for a study, made from the declared settings and the chosen chart's options."""

import functools
from typing import Any

import ipywidgets

from spckit.base.errors import listing
from spckit.charts.methods import METHODS
from spckit.display.markup import join, tag
from spckit.display.presentation import presentation_of
from spckit.io.content import MOST_BYTES
from spckit.study.description import Study
from spckit.study.labels import label, without_python
from spckit.study.settings import FILE_SETTINGS
from spckit.widgets.studio.choices import Proposals, reasons
from spckit.widgets.studio.feedback import heading, notice_at
from spckit.widgets.studio.fields import Field, folded, grid
from spckit.widgets.studio.offered import OF_THE_REPORT, column_options, offered, required_options
from spckit.widgets.studio.state import State
from spckit.widgets.studio.transfer import Upload

# For each kind of data, the settings that most studies need.
_USUAL = {
    "curves": ["variables", "time", "period", "id", "t", "align", "weekdays"],
    "streams": ["streams", "time", "subgroup", "stream", "variables"],
    "table": ["variable", "variables", "time", "id", "subgroup"],
}
_COLUMNS = {"time", "id", "t", "variables", "scalars", "streams", "stream", "across", "keys", "value"}
_REFERENCE = ["phase1_start", "phase1_end", "phase1_count", "phase1_without", "phase1_where", "stages"]
_MONITORED = ["new_data", "phase2_start", "phase2_end", "as_of", "relearn"]
_PANELS = ("What to monitor", "More about the data", "More options of the method", "The report")


class Form(ipywidgets.VBox):
    """The state's method and settings. `picture` stands above the fields of Phase I."""

    def __init__(self, state: State, picture: ipywidgets.Widget) -> None:
        self._state = state
        self._laid_out_for: tuple[str, Proposals] | None = None
        self.fields: dict[str, Field] = {}
        self.method = ipywidgets.Dropdown(
            options=[(f"{presentation_of(chart).title} ({name})", name) for name, chart in METHODS.items()],
            description=label("method"),
        ).add_class("spckit-method")
        self.method.observe(self._on_method, "value")
        self.uploads = {
            name: Upload(functools.partial(state.receive, setting=name), MOST_BYTES, invitation="Upload it")
            for name in FILE_SETTINGS
            if name in offered(state.method)
        }
        self._about = ipywidgets.HTML()
        self._note = ipywidgets.HTML()
        self._usual = grid([])
        self._reference = grid([]).add_class("spckit-reference")
        self._folded = {title: grid([]) for title in _PANELS}
        self._panels = {title: folded(title, box) for title, box in self._folded.items()}
        super().__init__(
            [
                heading(2, "Method and columns", "Filled in with a proposal that was tried on the file."),
                *(self.method, self._about, self._note, self._usual),
                heading(3, "Phase I", "A time of normal running, to learn from. What follows is monitored."),
                *(picture, self._reference, *self._panels.values()),
            ]
        )

    def show(self) -> None:
        """Follow the state."""
        state = self._state
        if state.proposals is None:
            return
        method = state.method
        settings = state.settings
        self.method.value = method
        if self._laid_out_for != (method, state.proposals):
            self._laid_out_for = (method, state.proposals)
            self._lay_out(method, settings)
        columns = state.proposals.columns(settings)
        for name, field in self.fields.items():
            field.show(settings.get(name), columns)
        for title, box in self._folded.items():  # nothing that is set goes unseen
            filled = [label(name) for name in settings if self.fields[name] in box.children]
            self._panels[title].titles = [f"{title} (set: {listing(filled)})" if filled else title]
        self._point_at(state.run_failure or state.problem)
        lines = reasons(state.proposals, method, settings)
        parts = [notice_at("method", state), tag("div.spckit-reasons", *(tag("p", line) for line in lines))]
        if failure := state.proposals.failure(method):
            parts.append(tag("div.spckit-warning", failure, " You can still fill in the form yourself."))
        self._note.value = join(parts)

    def _point_at(self, message: str) -> None:
        """Mark the fields that an error names, and unfold them."""
        words = set(message.translate(str.maketrans("'=.,:;", "      ")).split())
        for name, field in self.fields.items():
            (field.add_class if name in words else field.remove_class)("spckit-named")
            for title, box in self._folded.items():
                if name in words and field in box.children:
                    self._panels[title].selected_index = 0

    def _on_method(self, change: Any) -> None:
        if change["new"] != self._state.method:
            self._state.choose_method(change["new"])

    def _lay_out(self, method: str, settings: dict[str, Any]) -> None:
        chart = METHODS[method]
        naming = column_options(chart)
        owners = offered(method)
        old = self.fields
        self.fields = {
            name: Field(owner, name, self._state.enter, names_columns=name in {*_COLUMNS, *naming})
            for name, owner in owners.items()
        }
        for name, upload in self.uploads.items():
            self.fields[name].children = [*self.fields[name].children, upload]
        monitored, more, options, report = self._folded.values()
        rest = dict(self.fields)
        for box, names in (
            (self._reference, [*_REFERENCE, "remove_outliers"]),
            (monitored, _MONITORED),
            (report, OF_THE_REPORT),
            (
                self._usual,
                [*required_options(chart), *naming, *_USUAL[chart.takes], "spec", "alpha", *settings],
            ),
            (more, [name for name, owner in owners.items() if owner is Study]),
            (options, owners),
        ):
            box.children = [rest.pop(name) for name in names if name in rest]
        for field in old.values():
            for widget in (*field.children, field):
                if widget not in self.uploads.values():
                    widget.close()
        self._about.value = tag("div.spckit-hint", without_python(presentation_of(chart).about))
