"""Where the explorer's user writes the cause of the selected alarm."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import ipywidgets

from spckit.base.errors import DataError, in_words
from spckit.core.chart import Chart
from spckit.display.markup import tag
from spckit.display.notes import about
from spckit.service.notes import as_text, keep, new_note, record
from spckit.storage.archive import origin


class NoteBox(ipywidgets.Box):
    """Two fields and a button. A note goes to the chart, and to the file that it was loaded from."""

    def __init__(self, chart: Chart, selected: Callable[[], Any], on_added: Callable[[], None]) -> None:
        self._chart = chart
        self._file: Path | None = origin(chart)
        self._selected = selected
        self._on_added = on_added
        field = {"flex": "1 1 200px", "width": "auto"}
        self.cause = ipywidgets.Text(placeholder="Cause of the selected alarm", layout=field)
        self.action = ipywidgets.Text(placeholder="Action taken (optional)", layout=field)
        self.button = ipywidgets.Button(description="Add note", layout={"width": "auto"})
        self.message = ipywidgets.HTML(layout={"width": "100%"})
        self.button.on_click(self._on_click)
        super().__init__(
            [self.cause, self.action, self.button, self.message], layout={"flex_flow": "row wrap"}
        )

    def add(self, id: Any, cause: str, action: str) -> None:
        """Write a note on an observation. If the file refuses it, the chart does not get it either."""
        if id is None:
            raise DataError("Select an observation first.")
        if self._file is None:
            note = new_note(as_text(id), as_text(id), cause, action)
            where = "It is with the chart; save the chart to keep it."
        else:
            # The file is read again, since a scheduled run may have moved it on.
            _, note = record(self._file, as_text(id), None, cause, action)
            where = f"It is saved in {self._file.name}."
        keep(self._chart, note)
        self.message.value = tag("div.spckit-hint", f"Noted {about(note)}. {where}")
        self._on_added()

    def _on_click(self, _: object) -> None:
        try:
            self.add(self._selected(), self.cause.value, self.action.value)
        except Exception as error:  # it would go to a log that nobody reads
            self.message.value = tag("div.spckit-error", in_words(error))
        else:
            self.cause.value = ""
            self.action.value = ""
