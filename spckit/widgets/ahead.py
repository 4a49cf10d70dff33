"""A picture that answers a slider without waiting for the kernel.

When the pointer or the focus comes to the slider, the browser asks for the figures at its other stops, one at a time
and the nearest first. A move then draws one of those at once. The kernel still answers the move as it does any other,
and its figure has the last word.
"""

import contextlib
from collections.abc import Callable
from typing import Any

import ipywidgets
import traitlets

from spckit.base.paths import asset
from spckit.display.views import View
from spckit.widgets.picture import Picture, script_with

Sketch = tuple[View, dict[str, Any]]  # a view, and the options that `show` takes with it


class PictureAhead(Picture):
    """`sketch` gives what would be shown at one of the slider's stops, or None if that is too slow to try."""

    _esm = script_with(asset("widgets", "ahead.js"))

    _slider_id = traitlets.Unicode().tag(sync=True)
    # When this count goes up, the browser forgets the figures that it was given ahead.
    _edition = traitlets.Int().tag(sync=True)

    def __init__(self, slider: ipywidgets.SelectionSlider, sketch: Callable[[str], Sketch | None]) -> None:
        super().__init__(_slider_id=slider.model_id)
        self._slider = slider
        self._sketch = sketch
        slider.add_class("spckit-ahead")
        self.on_msg(self._on_request)

    @traitlets.observe("window", "_width")
    def forget(self, _: object = None) -> None:
        """Say that something other than the slider has changed the picture."""
        self._edition += 1

    def figure_at(self, index: int) -> str:
        """The figure with the slider at the stop of this index, as JSON; empty if it cannot be had ahead."""
        # Whatever fails here fails again if the slider goes to that stop, and is shown then.
        with contextlib.suppress(Exception):
            if sketch := self._sketch(self._slider.options[index]):
                view, options = sketch
                text, _ = self._as_json(view, options, self.selected)
                return text
        return ""

    def _on_request(self, _: object, request: Any, __: object) -> None:
        if isinstance(request, dict) and "stop" in request:
            # As a message, since messages are not saved with a notebook.
            self.send(
                {"edition": self._edition, "stop": request["stop"], "figure": self.figure_at(request["stop"])}
            )
