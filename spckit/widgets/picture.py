"""A View drawn in the browser, where it answers to the mouse and the keyboard."""

import json
from pathlib import Path
from typing import Any

import anywidget
import numpy as np
import traitlets

from spckit.base.paths import asset
from spckit.display.browser.figure import chart_script, figure, plotly_script
from spckit.display.views import View

_STEPS = 25  # of a thinned series, the neighbours on each side that the keys can reach without the kernel


def script_with(extension: Path) -> str:
    """The module of a subclass of `Picture`, whose own script exports the widget in place of picture.js."""
    picture = asset("widgets", "picture.js").read_text(encoding="utf-8").partition("export default")[0]
    return chart_script() + picture + extension.read_text(encoding="utf-8")


class Picture(anywidget.AnyWidget):
    """A chart to hover over, zoom, click and step through. Observe its traits to follow the user.

    Attributes:
        selected: The position of the chosen observation, or -1.
        drag: What dragging does: "zoom", or mark a "range".
        dragged: The last range marked, [from, to]: numbers, or times as text that pandas reads.
        window: The range that stacked panels are zoomed to, likewise; None for everything.
    """

    _esm = chart_script() + asset("widgets", "picture.js").read_text(encoding="utf-8")
    _css = asset("widgets", "spckit.css").read_text(encoding="utf-8")

    selected = traitlets.Int(-1).tag(sync=True)
    drag = traitlets.Enum(["zoom", "range"], "zoom").tag(sync=True)
    dragged: Any = traitlets.List(None, allow_none=True).tag(sync=True)
    window: Any = traitlets.List(None, allow_none=True).tag(sync=True)
    # As text, since ipywidgets would walk through every number of a dict, several times.
    _figure = traitlets.Unicode().tag(sync=True)
    _width = traitlets.Int(800).tag(sync=True)
    # When one of these counts goes up, the browser forgets the zoom of the heights, or of all axes.
    _showings = traitlets.Int().tag(sync=True)
    _zoom_outs = traitlets.Int().tag(sync=True)

    def __init__(self, **traits: Any) -> None:
        self.view: View | None = None
        self._options: dict[str, Any] = {}
        self._clickable: set[int] = set()
        super().__init__(**traits)
        self.on_msg(_send_plotly)

    def show(self, view: View | None, *, selected: int | None = None, **options: Any) -> None:
        """Replace the picture; None hides it.

        The zoom along x is kept if the same observations are charted again. Any other could hide what is new.
        `options` are those of `display.browser.figure`. Observers of `selected` are called if this changes it.
        """
        if view is None and self.view is None and selected is None:
            return
        is_same_series = _chart_the_same(self.view, view)
        self.view = view
        self._options = options
        with self.hold_sync():
            self._showings += 1
            if not is_same_series:
                self.zoom_out()
            self._draw(self.selected if selected is None else int(selected))
            if selected is not None:
                self.selected = int(selected)

    def zoom_out(self) -> None:
        """Show everything."""
        self._zoom_outs += 1
        self.window = None

    def _draw(self, selected: int) -> None:
        if self.view is None:
            self._figure = ""
            return
        self._figure, self._clickable = self._as_json(self.view, self._options, selected)

    def _as_json(self, view: View, options: dict[str, Any], selected: int) -> tuple[str, set[int]]:
        """A view's figure at the present width and zoom, and the positions that can be clicked in it."""
        keep = _neighbours(view, options, selected, _STEPS)
        sized: dict[str, Any] = {"width": self._width, **options}
        drawn = figure(view, window=self.window, keep=keep, **sized)
        clickable = {position for trace in drawn["data"] for position in trace.get("customdata", ())}
        return json.dumps(drawn, separators=(",", ":"), allow_nan=False), clickable

    @traitlets.observe("window", "_width")
    def _refine(self, _: object) -> None:
        self._draw(self.selected)  # nothing is sent unless the figure differs

    @traitlets.observe("selected")
    def _keep_within_reach(self, _: object) -> None:
        if not self._clickable.issuperset(_neighbours(self.view, self._options, self.selected, 1)):
            self._draw(self.selected)


def _neighbours(view: View | None, options: dict[str, Any], selected: int, steps: int) -> list[int]:
    """The observations, the alarms and the suspects within so many steps of one."""
    if not view or not view.panels or not (observations := view.panels[0].observations):
        return []
    positions = np.asarray(observations[2])
    masks = [options.get("alarmed"), options.get("suspect")]
    stops = [positions[mask[positions]] for mask in masks if mask is not None]
    near = []
    for series in [positions, *stops]:
        at = int(np.searchsorted(series, selected))
        near += series[max(at - steps, 0) : at + steps + 1].tolist()
    return near


def _chart_the_same(first: View | None, second: View | None) -> bool:
    """Whether both have observations to pick, and at the same places."""
    before, after = (
        view.panels[0].observations if view and view.panels else None for view in (first, second)
    )
    if before is None or after is None:
        return False
    return before[0].dtype == after[0].dtype and np.array_equal(before[0], after[0])


def _send_plotly(picture: Picture, request: Any, _: object) -> None:
    if request == "plotly":
        picture.send("plotly", [plotly_script().encode()])
