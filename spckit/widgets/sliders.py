"""A row of controls, and the option changes that they stand for."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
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
        self._controls = {control.label: control for control in controls}
        self._on_change = on_change
        self._last_moved: ipywidgets.Widget | None = None
        self._is_following = False
        self.by_label = {
            control.label: Toggles(control) if control.several else _slider(control) for control in controls
        }
        super().__init__(list(self.by_label.values()), layout={"flex_flow": "row wrap"})
        self.add_class("spckit-sliders")
        for widget in self.children:
            widget.observe(self._on_move, "value")

    def _on_move(self, change: Any) -> None:
        if not self._is_following:
            self._last_moved = change["owner"]
            self._on_change(change)

    def follow(self, in_use: Sequence[Control]) -> bool:
        """Move each slider to the value that the fitted chart uses, as its controls `in_use` give it.

        A slider that moves so asks for what it asked before: a choice left to the fit is still left to it.

        Returns:
            Whether `changes` now differ. They do if the user has just gone to the stop that left the choice to
            the fit, and the fit chose otherwise. That stop then asks for its own value.
        """
        has_changed = False
        for control in in_use:
            slider = self.by_label.get(control.label)
            if slider is None or control.several or slider.value == control.current:
                continue
            stop = str(slider.value)
            asked = self._controls[control.label].stops[stop]
            if slider is self._last_moved and not asked and stop in control.stops:
                has_changed = True
                self._offer(control, stop)
            else:
                self._offer(
                    replace(control, stops={**control.stops, control.current: asked}), control.current
                )
        self._last_moved = None
        return has_changed

    def _offer(self, control: Control, stop: str) -> None:
        """Give a slider other stops and put it at one, without calling `on_change`."""
        self._controls[control.label] = control
        slider = self.by_label[control.label]
        self._is_following = True
        try:
            with slider.hold_sync():
                slider.options = list(control.stops)
                slider.value = stop
        finally:
            self._is_following = False

    def changes(self, supposing: Mapping[str, str] | None = None) -> dict[str, Any]:
        """The options that the controls now ask for, `supposing` that some sliders, by label, were at other stops."""
        changes: dict[str, Any] = {}
        for control, widget in zip(self._controls.values(), self.children, strict=True):
            if control.several:
                [option] = next(iter(control.stops.values()))
                changes[option] = [item for stop in widget.value for item in control.stops[stop][option]]
            else:
                changes |= control.stops[(supposing or {}).get(control.label, widget.value)]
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
