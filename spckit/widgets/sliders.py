"""A row of controls, and the option changes that they stand for."""

from collections.abc import Callable, Sequence
from typing import Any

import ipywidgets
import traitlets

from spckit.display.controls import Control


class Toggles(ipywidgets.HBox):
    """Buttons of which any number can be on. `value` is the tuple of their labels."""

    value = traitlets.Tuple()

    def __init__(self, control: Control) -> None:
        self._buttons = [
            ipywidgets.ToggleButton(description=stop, layout={"width": "auto"}) for stop in control.stops
        ]
        super().__init__(
            [ipywidgets.Label(control.label), *self._buttons],
            layout={"flex_flow": "row wrap", "margin": "0 16px 0 0"},
        )
        self.observe(self._show, "value")
        self.value = tuple(filter(None, control.current.split(",")))
        for button in self._buttons:
            button.observe(self._on_click, "value")

    def _show(self, change: Any) -> None:
        self._showing = True
        for button in self._buttons:
            button.value = button.description in change["new"]
            button.button_style = "primary" if button.value else ""
        self._showing = False

    def _on_click(self, _: object) -> None:
        if not getattr(self, "_showing", False):
            self.value = tuple(button.description for button in self._buttons if button.value)


class Sliders(ipywidgets.Box):
    """Calls `on_change` when any control moves."""

    def __init__(self, controls: Sequence[Control], on_change: Callable[[Any], None]) -> None:
        self._controls = controls
        self.by_label = {
            control.label: Toggles(control) if control.several else _slider(control) for control in controls
        }
        super().__init__(list(self.by_label.values()), layout={"flex_flow": "row wrap"})
        self.add_class("spckit-sliders")
        for widget in self.children:
            widget.observe(on_change, "value")

    def changes(self) -> dict[str, Any]:
        """The options that the controls now ask for."""
        changes: dict[str, Any] = {}
        for control, widget in zip(self._controls, self.children, strict=True):
            if control.several:
                [option] = next(iter(control.stops.values()))
                changes[option] = [item for stop in widget.value for item in control.stops[stop][option]]
            else:
                changes |= control.stops[widget.value]
        return changes


def _slider(control: Control) -> ipywidgets.SelectionSlider:
    return ipywidgets.SelectionSlider(
        options=list(control.stops),
        value=control.current,
        description=control.label,
        continuous_update=False,
        style={"description_width": "initial"},
        layout={"width": "264px"},
    )
