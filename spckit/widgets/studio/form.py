"""The form for a study, made from the declared settings and the chosen chart's options."""

from collections.abc import Callable
from typing import Any

import ipywidgets
import pandas as pd

from spckit.base.errors import DataError
from spckit.base.options import hints
from spckit.charts.methods import METHODS
from spckit.display.markup import tag
from spckit.display.presentation import presentation_of
from spckit.study.applicable import uses
from spckit.study.description import Study
from spckit.study.labels import label, without_python
from spckit.study.proposal.preview import lies_sideways
from spckit.study.proposal.trial import propose
from spckit.study.shaping.rearranging import series_names
from spckit.study.shaping.source import READER_SETTINGS
from spckit.widgets.studio.feedback import heading
from spckit.widgets.studio.fields import Field, column_options, folded, grid, required_options

# For each kind of data: the settings that most studies need, and the others that apply to it.
_SHAPING = {
    "curves": (
        ["variables", "time", "period", "id", "t", "align", "weekdays"],
        ["offset", "scalars", "domain", "fractions", "alpha_per"],
    ),
    "streams": (["streams", "time", "subgroup", "stream", "variables"], []),
    "table": (["variables", "time", "id", "subgroup"], []),
}
_OF_ONE_KIND = {name for usual, rare in _SHAPING.values() for name in (*usual, *rare)} - {"weekdays"}
_COLUMNS = {"time", "id", "t", "variables", "scalars", "streams", "stream", "across", "keys", "value"}
_REFERENCE = ["phase1_start", "phase1_end", "phase1_count", "phase1_without", "phase1_where", "stages"]
_ELSEWHERE = {"data", "query", "method", "options", "saved_chart", "new_only", *READER_SETTINGS}


class Form(ipywidgets.VBox):
    """Calls `on_change` when any setting is edited. `picture` stands above the fields of Phase I."""

    def __init__(self, on_change: Callable[[], None], picture: ipywidgets.Widget) -> None:
        self._on_change = on_change
        self._quiet = False
        self.fields: dict[str, Field] = {}
        self.method = ipywidgets.Dropdown(
            options=[(f"{presentation_of(chart).title} ({name})", name) for name, chart in METHODS.items()],
            description=label("method"),
        ).add_class("spckit-method")
        self.method.observe(self._on_method, "value")
        self._about = ipywidgets.HTML()
        self._note = ipywidgets.HTML()
        self._usual, self._reference, self._rare, self._options = (grid([]) for _ in range(4))
        self._reference.add_class("spckit-reference")
        self._more = folded("More about the data and the report", self._rare)
        self._tuning = folded("More options of the method", self._options)
        super().__init__(
            [
                heading(2, "Method and columns", "Filled in with a proposal that was tried on the file."),
                *(self.method, self._about, self._note, self._usual),
                heading(3, "Phase I", "A time of normal running, to learn from. What follows is monitored."),
                *(picture, self._reference, self._more, self._tuning),
            ]
        )

    @property
    def settings(self) -> dict[str, Any]:
        """What is entered, for `Study.from_parameters`."""
        entered = {name: field.value for name, field in self.fields.items() if field.value is not None}
        return {"method": self.method.value, **entered}

    def start(self, table: pd.DataFrame) -> None:
        """Offer a table's columns, and propose a study of it."""
        self._table = table
        self._fill(self._proposal(None))

    def reread(self, table: pd.DataFrame) -> None:
        """The same file read another way: keep what was edited, if the columns are still the same."""
        # Whole numbers become floats when some go missing.
        kinds = [
            [(name, c.dtype.kind.replace("i", "f")) for name, c in t.items()] for t in (table, self._table)
        ]
        same = self.settings != self._proposed and kinds[0] == kinds[1]
        self._table = table
        if not same:
            self.start(table)

    def enter(self, settings: dict[str, Any]) -> None:
        """Fill in several fields as one edit."""
        self._quiet = True
        for name, value in settings.items():
            self.fields[name].value = value
        self._quiet = False
        self._on_change()

    def point_at(self, message: str) -> None:
        """Mark the fields that an error names, and unfold them."""
        words = set(message.translate(str.maketrans("'=.,:;", "      ")).split())
        for name, field in self.fields.items():
            (field.add_class if name in words else field.remove_class)("spckit-named")
            for panel, box in ((self._more, self._rare), (self._tuning, self._options)):
                if name in words and field in box.children:
                    panel.selected_index = 0

    def _proposal(self, takes: str | None) -> dict[str, Any]:
        self._note.value = ""
        try:
            proposal = propose(self._table, "table", takes=takes)
        except DataError as error:
            self._note.value = tag(
                "div.spckit-warning",
                without_python(str(error), self._table),
                " You can still fill in the form yourself.",
            )
            return {"method": self.method.value}
        lines = [*proposal.reasons, *proposal.omissions()]
        if other := proposal.next_best:
            title = presentation_of(METHODS[other.study.method]).title
            lines.append(f"Next best: {other.reading}, with the method “{title}”.")
        if lies_sideways(self._table):
            lines.insert(0, f"Each row seems to be one variable. If so, set “{label('transpose')}” above.")
        self._note.value = tag("div.spckit-reasons", *(tag("p", line) for line in lines))
        return {**proposal.study.parameters(), "method": proposal.study.method}

    def _on_method(self, change: Any) -> None:
        if self._quiet:
            return
        before = METHODS[change["old"]]
        after = METHODS[change["new"]]
        self._note.value = ""  # its reasons were for another method
        # Other options may share a name with the last chart's but not its meaning.
        shared = {*hints(Study), *column_options(before)}
        kept = {name: value for name, value in self.settings.items() if name in shared}
        if before.takes != after.takes:
            proposal = self._proposal(after.takes)
            # A count is of another kind of observation now; a date is as good as it was.
            kept = {k: v for k, v in kept.items() if k not in {*_OF_ONE_KIND, "phase1_count"}}
            if "phase1_end" in kept and "phase1_count" in proposal:
                kept = {
                    k: v for k, v in kept.items() if k not in _REFERENCE or k in ("phase1_where", "stages")
                }
            kept = proposal | kept
        self._fill(kept | {"method": change["new"]}, proposed=False)
        self._on_change()

    def _fill(self, settings: dict[str, Any], *, proposed: bool = True) -> None:
        self._quiet = True
        self.method.value = settings["method"]
        chart = METHODS[self.method.value]
        columns = [str(name) for name in self._table.columns]
        if settings.get("keys"):  # each series of a long table becomes a column
            columns += list(series_names(self._table, settings["keys"]).unique())
        if settings.get("across") and settings.get("variable"):
            columns.append(settings["variable"])
        usual, rare = _SHAPING[chart.takes]
        left_out = _ELSEWHERE | (_OF_ONE_KIND - {*usual, *rare})
        naming = column_options(chart)
        old = self.fields
        owners = {name: Study for name in hints(Study) if name not in left_out and uses(chart, name)}
        self.fields = {
            name: Field(owner, name, self._edited, columns if name in {*_COLUMNS, *naming} else None)
            for name, owner in (owners | dict.fromkeys(hints(chart), chart)).items()
        }
        for name, field in self.fields.items():
            field.value = settings.get(name)
        # Whatever is filled in stays in sight.
        first = [*required_options(chart), *naming, *usual, "alpha", *settings]
        rest = dict(self.fields)
        for box, names in (
            (self._reference, [*_REFERENCE, "remove_outliers"]),
            (self._usual, first),
            (self._rare, owners),
            (self._options, self.fields),
        ):
            box.children = [rest.pop(name) for name in names if name in rest]
        for field in old.values():
            for widget in (*field.children, field):
                widget.close()
        self._about.value = tag("div.spckit-hint", without_python(presentation_of(chart).about))
        self._quiet = False
        if proposed:
            self._proposed = self.settings

    def _edited(self) -> None:
        if self._quiet:
            return
        # A column that the method cannot do without has to be among the variables.
        chart = METHODS[self.method.value]
        variables = self.fields["variables"]
        if chosen := variables.value:
            needed = [self.fields[name].value for name in required_options(chart)]
            variables.value = chosen + [name for name in needed if name not in chosen]
        self._on_change()
