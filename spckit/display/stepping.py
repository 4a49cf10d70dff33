"""The control charts of consecutive segments side by side on one axis, so that the limits step."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spckit.base.arrays import Array
from spckit.base.errors import plural
from spckit.core.assessment import Statistic
from spckit.core.baselines import Segment
from spckit.display.control_chart import MOST_MARKERS, SCALE_MARKS, control_view, spaced, within_reach
from spckit.display.presentation import Presentation
from spckit.display.views import Band, Dividers, Layer, Line, Panel, Points, Spans, View, Words, x_axis

_LETTERS_ACROSS = 100  # of a stage's name, on a panel as wide as the page
_LINE_NAMES = {"limit": "limit", "warning": "warning limit", "centre": "centre"}


@dataclass(frozen=True)
class _Place:
    """Where a segment lies on the common axis.

    Attributes:
        own_x: Its observations in its own picture.
        x: The same on the common axis.
        ends: Its two edges, halfway to its neighbours.
        first_row: The position of its first row in the whole.
    """

    own_x: Array
    x: Array
    ends: Array
    first_row: int

    def moved(self, places: ArrayLike) -> Array:
        """Places in the segment's own picture, on the common axis."""
        places = np.asarray(places)
        if self.own_x.dtype == self.x.dtype and np.array_equal(self.own_x, self.x):
            return places
        return np.interp(places.astype(self._finely()).astype(float), self._own_numbers(), self.x)

    def _finely(self) -> Any:
        return "M8[us]" if self.own_x.dtype.kind == "M" else float

    def _own_numbers(self) -> Array:
        return self.own_x.astype(self._finely()).astype(float)


def stepping_view(segments: Sequence[Segment], parts: Sequence[Presentation], ids: pd.Index) -> View:
    """Each segment's own control charts, joined panel by panel. `ids` has one label an observation."""
    x, names = x_axis(ids)
    places = _places(segments, ids, x)
    views = [part.control_view() if part.found.statistics else View([]) for part in parts]
    layout = next(view for view in reversed(views) if view.panels)
    background = _stage_marks(segments, places, _LETTERS_ACROSS // layout.columns)
    panels = []
    for title in dict.fromkeys(panel.title for view in views for panel in view.panels):
        pieces = [_piece(title, view, part) for view, part in zip(views, parts, strict=True)]
        panel = _joined_panel(pieces, places, len(x) <= MOST_MARKERS)
        xlabel = "" if x.dtype.kind == "M" else parts[0].noun
        panels.append(replace(panel, layers=[*panel.layers, *background], names=names, xlabel=xlabel))
    return replace(layout, panels=panels)


def _places(segments: Sequence[Segment], ids: pd.Index, x: Array) -> list[_Place]:
    fine = x.astype("M8[us]") if x.dtype.kind == "M" else x.astype(float)
    edges = np.concatenate([fine[:1], fine[:-1] + np.diff(fine) / 2, fine[-1:]])
    looks = segments[0].found.rows_per_observation
    places = []
    start = 0
    for segment in segments:
        end = start + len(segment.found.ids) // looks
        places.append(_Place(x_axis(ids[start:end])[0], x[start:end], edges[[start, end]], start * looks))
        start = end
    return places


def _piece(title: str, view: View, part: Presentation) -> Panel | None:
    """A segment's panel of that title. A chart that shows only some of many statistics may have left it out."""
    for panel in view.panels:
        if panel.title == title:
            return panel
    for name, statistic in part.found.statistics.items():
        if statistic.label == title:
            alone = replace(part.found, statistics={name: statistic}, alarms=part.found.alarmed)
            return control_view(alone).panels[0]
    return None


def _joined_panel(pieces: list[Panel | None], places: list[_Place], has_dots: bool) -> Panel:
    layers: list[Layer] = []
    picks = []
    for piece, place in zip(pieces, places, strict=True):
        if piece is None:
            everywhere = np.ones(len(place.x), dtype=bool)
            layers.append(Points(place.x[spaced(place.x, everywhere)], None, "not assessed", "missing"))
            continue
        layers += _moved_layers(piece, place, has_dots)
        if piece.observations:
            own_x, values, rows = piece.observations
            picks.append((place.moved(own_x), values, rows + place.first_row))
    drawn = [piece for piece in pieces if piece]
    if not picks:
        return Panel(drawn[0].title, layers)
    x, values, rows = (np.concatenate(arrays) for arrays in zip(*picks, strict=True))
    is_log = any(piece.log for piece in drawn) and bool(np.nanmin(values, initial=1) > 0)
    panel = Panel(drawn[0].title, _one_name_each(layers), log=is_log, observations=(x, values, rows))
    return _on_one_scale(panel, x, values)


def _moved_layers(piece: Panel, place: _Place, has_dots: bool) -> Iterator[Layer]:
    """A panel's layers on the common axis. A level line now holds only between the segment's edges."""
    for layer in piece.layers:
        if isinstance(layer, Line) and not np.size(layer.x):
            yield replace(layer, x=place.ends, y=np.repeat(np.reshape(layer.y, (-1, 1)), 2, axis=1))
        elif isinstance(layer, Points):
            is_unwanted_dot = layer.style == "main" and not has_dots
            if not is_unwanted_dot and layer.label not in SCALE_MARKS:
                yield replace(layer, x=place.moved(layer.x))
        elif isinstance(layer, Line | Band | Words):
            yield replace(layer, x=place.moved(layer.x))
        elif isinstance(layer, Spans):
            yield replace(layer, starts=place.moved(layer.starts), ends=place.moved(layer.ends))


def _one_name_each(layers: list[Layer]) -> list[Layer]:
    """Limits and centre lines lose the values in their labels, which differ from stage to stage."""
    lines = [layer for layer in layers if isinstance(layer, Line)]
    names = dict(_LINE_NAMES)
    if any(line.style == "warning" for line in lines):
        names["limit"] = "action limit"
    if _is_two_sided(lines):
        names |= {style: plural(names[style]) for style in ("limit", "warning")}
    return [
        replace(layer, label=names[layer.style])
        if isinstance(layer, Line) and layer.style in names
        else layer
        for layer in layers
    ]


def _is_two_sided(lines: list[Line]) -> bool:
    return any(line.style == "limit" and len(np.atleast_2d(line.y)) > 1 for line in lines)


def _on_one_scale(panel: Panel, x: Array, values: Array) -> Panel:
    """The panel on a scale that keeps the limits of every stage legible."""
    lines = [line for line in panel.layers if isinstance(line, Line) and line.style in ("limit", "warning")]
    levels = np.concatenate([np.empty(0), *(np.ravel(line.y) for line in lines)])
    levels = levels[np.isfinite(levels)]
    if not len(levels):
        return panel
    widest = Statistic(panel.title, values, levels.max(), levels.min() if _is_two_sided(lines) else None)
    return within_reach(panel, x, values, widest, replace(widest, ucl=levels.min()))


def _stage_marks(segments: Sequence[Segment], places: list[_Place], letters: int) -> list[Layer]:
    """A named line where each stage begins; and a shade on the references, if there are other data too."""
    stages = [segment.baseline.name for segment in segments]
    begins = [n for n, stage in enumerate(stages) if n == 0 or stage != stages[n - 1]]
    edges = np.array([*(places[n].ends[0] for n in begins), places[-1].ends[1]])
    widths = np.diff(edges).astype(float)
    room = (letters * widths / (widths.sum() or 1)).astype(int)
    room[-1] = max(room[-1], 3)  # the last name can use the margin
    marks: list[Layer] = [
        Dividers(edges[:-1], [_fitted_name(str(stages[n]), own) for n, own in zip(begins, room, strict=True)])
    ]
    references = [place.ends for segment, place in zip(segments, places, strict=True) if segment.is_reference]
    if 0 < len(references) < sum(segment.is_judged for segment in segments):
        starts, ends = np.array(references).T
        marks.append(Spans(starts, ends, "Phase I", "reference"))
    return marks


def _fitted_name(name: str, room: int) -> str:
    """As much of a stage's name as ends before the next stage begins."""
    for text in (f"stage {name}", name):
        if len(text) <= room:
            return text
    return f"{name[: room - 1]}…" if room > 1 else ""
