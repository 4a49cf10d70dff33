"""A small widget for one idea: a scene that follows a few knobs, or a point that is dragged."""

import functools
from collections.abc import Callable
from typing import Any

import ipywidgets
import traitlets

from spckit.base.errors import unknown
from spckit.base.paths import asset
from spckit.base.wording import number
from spckit.display.markup import tag
from spckit.display.scenes import Handle, Knob, Scene
from spckit.display.views import View
from spckit.widgets.box import OuterBox
from spckit.widgets.picture import Picture, script_with


def toy(**controls: Knob | Handle) -> Callable[[Callable[..., Scene]], Callable[..., "Toy"]]:
    """Make a function of these keywords, which gives a Scene, into one that gives a Toy."""

    def decorate(draw: Callable[..., Scene]) -> Callable[..., Toy]:
        return functools.wraps(draw)(lambda *data: Toy(functools.partial(draw, *data), controls))

    return decorate


class _Board(Picture):
    """A picture in whose first panel the pointer or the arrow keys move `point`."""

    _esm = script_with(asset("widgets", "handle.js"))
    point: Any = traitlets.List().tag(sync=True)


class Toy(OuterBox):
    """The knobs, the picture and its caption. Without a kernel, it shows the scene as it opens.

    Attributes:
        scene: What is shown now.
    """

    def __init__(self, draw: Callable[..., Scene], controls: dict[str, Knob | Handle]) -> None:
        self._draw = draw
        self._caption = ipywidgets.HTML()
        handle = next((control for control in controls.values() if isinstance(control, Handle)), None)
        self._picture = _Board(point=list(handle.start)) if handle else Picture()
        self._sources = {
            name: (self._picture, "point") if isinstance(control, Handle) else (_knob(control), "value")
            for name, control in controls.items()
        }
        for widget, trait in self._sources.values():
            widget.observe(self._refresh, trait)
        knobs = [widget for widget, trait in self._sources.values() if trait == "value"]
        row = ipywidgets.Box(knobs, layout={"flex_flow": "row wrap", "grid_gap": "0 16px"})
        super().__init__([row, self._picture, self._caption], layout={"max_width": "860px"})
        self._refresh()

    def at(self, **values: Any) -> Scene:
        """The scene with some controls elsewhere. The widget does not move."""
        for name in values.keys() - self._sources.keys():
            raise unknown("control", name, self._sources)
        return self._draw(**{name: getattr(*source) for name, source in self._sources.items()} | values)

    def _refresh(self, _: object = None) -> None:
        self.scene = self.at()
        self._picture.show(self.scene.view)
        self._caption.value = tag("div.spckit-text", self.scene.caption)

    def _still(self) -> tuple[list[View], str]:
        return [self.scene.view], self.scene.caption


def _knob(knob: Knob) -> ipywidgets.Widget:
    style = {"description_width": "initial"}
    if all(isinstance(stop, str) for stop in knob.stops):
        return ipywidgets.ToggleButtons(
            options=list(knob.stops),
            value=knob.start,
            description=knob.label,
            style=style | {"button_width": "auto"},
        )
    options = [(stop if isinstance(stop, str) else number(stop), stop) for stop in knob.stops]
    return ipywidgets.SelectionSlider(
        options=options, value=knob.start, description=knob.label, style=style, layout={"width": "400px"}
    )
