"""A View as a Plotly figure of plain dicts, and the scripts that draw it in a browser."""

import importlib.util
import math
import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from spckit.base.arrays import Array
from spckit.base.paths import asset
from spckit.display.browser.layers import Json, Tracer
from spckit.display.browser.points import (
    Window,
    escaped,
    extremes,
    listed,
    numbers,
    place_format,
    read_out,
    value_format,
)
from spckit.display.views import LONGEST_LABEL, Panel, View, padded

Tips = Callable[[Array], Sequence[str]]

# Pixels. A fixed layout costs nothing to work out, and the picture does not jump as a slider moves.
_LEFT, _RIGHT, _LINE, _TICKS = 52, 28, 16, 20
_LETTER = 6.2
_BOLD = 1.15  # times as wide
_NARROWEST_PANEL = 180  # about 30 letters of a title or a key
_LOWEST_PANEL = 80  # three ticks, and room to tell a point from its limit
_MOST_NAMES = 600


def plotly_script() -> str:
    """The text of the plotly.min.js inside the Python package. It defines `Plotly`, and takes 5 MB."""
    package = importlib.util.find_spec("plotly")  # not imported, which is slow
    if package is None or package.origin is None:
        raise ModuleNotFoundError("Live charts need the package plotly.", name="plotly")
    return (Path(package.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")


def chart_script() -> str:
    """The text of chart.js, which defines `spckitChart(element, options)`; a script or part of a module."""
    return asset("widgets", "chart.js").read_text(encoding="utf-8")


def figure(
    view: View,
    *,
    width: int = 800,
    narrower: Sequence[int] = (),
    height: int | None = None,
    window: Sequence[Any] | None = None,
    keep: Sequence[int] = (),
    alarmed: Array | None = None,
    suspect: Array | None = None,
    tips: Tips | None = None,
) -> Json:
    """The `data` and `layout` for `spckitChart` or `Plotly.newPlot`, ready for `json.dumps`.

    The observations of a panel are a trace whose `customdata` are their positions.

    Args:
        width: The pixels expected across, which decide how the keys wrap and how many panels stand abreast.
            The figure itself takes its element's width.
        narrower: Smaller widths, in falling order, for a page that cannot ask for the figure again. Their
            layouts are given as `narrower`, and `spckitChart` takes the first that fits, or else the last.
        height: Pixels to fit into, as far as the panels stay legible.
        window: A range of x, as numbers or as times in text, within which long series keep more detail.
        keep: Positions that thinning must leave clickable.
        alarmed: By position, what PageUp and PageDown visit; by default, what is marked as an alarm.
        suspect: Likewise, what those keys visit with Shift.
        tips: Plain text for each of some positions, in place of the point's x and y.
    """
    span = _window(window)
    tracers = [Tracer(panel, _axis_id(index), span) for index, panel in enumerate(view.panels)]
    alarms: set[int] = set()
    suspects: set[int] = set()
    names = {}
    for index, (panel, tracer) in enumerate(zip(view.panels, tracers, strict=True)):
        own_alarms, own_suspects = _add_observations(panel, tracer, span, keep, alarmed, suspect, tips)
        alarms.update(own_alarms)
        suspects.update(own_suspects)
        if panel.names is not None:
            names[f"xaxis{_axis_id(index)}"] = _names(panel.names, span)
    meta = {
        "description": view.description,
        "linked": view.stacked,
        "alarms": sorted(alarms),
        "suspects": sorted(suspects),
        "names": names,
        "width": width,
    }
    shapes = [shape for tracer in tracers for shape in tracer.shapes]
    drawn: Json = {
        "data": [trace for tracer in tracers for trace in tracer.traces],
        "layout": _layout(view, tracers, width, height) | {"shapes": shapes, "meta": meta},
    }
    if narrower:
        drawn["narrower"] = [_layout(view, tracers, each, height) | {"width": each} for each in narrower]
    return drawn


def _axis_id(index: int) -> str:
    """Plotly numbers the axes of all panels but the first."""
    return str(index + 1) if index else ""


def _layout(view: View, tracers: Sequence[Tracer], width: int, height: int | None) -> Json:
    """Where the panels stand at this width, with their axes and headings."""
    linked = view.stacked
    ids = [_axis_id(index) for index in range(len(view.panels))]
    room_abreast = (width - _RIGHT) // (_LEFT + _NARROWEST_PANEL)
    columns = max(min(view.columns, room_abreast), 1)
    inner = max(width - _LEFT - _RIGHT, 100)
    gap = _LEFT / inner
    across = (1 - gap * (columns - 1)) / columns
    headings = [_heading(p, t, across * inner) for p, t in zip(view.panels, tracers, strict=True)]
    rows = max(math.ceil(len(ids) / columns), 1)
    head = 4 + _LINE * max(map(len, headings), default=1)
    # Dates take a second line, for the day or the year.
    foot = _TICKS + _LINE * any(p.xlabel or t.dated for p, t in zip(view.panels, tracers, strict=True))
    between = head + (4 if linked else foot)
    frame = head + between * (rows - 1) + foot
    usual = {1: 240, 2: 135}.get(rows, 100) if linked else 240 if len(ids) == 1 else 160
    usual = 300 if any(panel.square for panel in view.panels) else usual
    body = usual if height is None else max((height - frame) // rows, _LOWEST_PANEL)
    if not linked:
        body = max([body, *(11 * panel.bars for panel in view.panels)])
    tall = rows * body + between * (rows - 1)
    layout: Json = {
        "height": tall + head + foot,
        "margin": {"l": _LEFT, "r": _RIGHT, "t": head, "b": foot, "autoexpand": False},
        "showlegend": False,
        "hovermode": "closest",
        "hoverdistance": -1 if any(panel.observations is not None for panel in view.panels) else 20,
        "annotations": [],
    }
    for index, (panel, tracer, id) in enumerate(zip(view.panels, tracers, ids, strict=True)):
        row, column = divmod(index, columns)
        left, top = column * (across + gap), 1 - row * (body + between) / tall
        xs = [x for each in tracers for x in each.xs] if linked else tracer.xs
        x, y = _axes(panel, tracer, xs, foot=not linked or index >= len(ids) - columns)
        x |= {"anchor": f"y{id}", "domain": [left, min(left + across, 1)]}
        y |= {"anchor": f"x{id}", "domain": [max(top - body / tall, 0), top], "nticks": max(body // 28, 3)}
        if panel.square:
            x |= {"constrain": "domain", "constraintoward": "left"}
            y |= {"constrain": "domain", "scaleanchor": f"x{id}"}
        layout |= {f"xaxis{id}": x | ({"matches": "x"} if linked and index else {}), f"yaxis{id}": y}
        place = {
            "xref": "paper",
            "yref": "paper",
            "x": left,
            "y": top,
            "xanchor": "left",
            "yanchor": "bottom",
        }
        text = "<br>".join(headings[index])
        layout["annotations"].append({"text": text, "showarrow": False, "align": "left", **place})
    return layout


def _window(ends: Sequence[Any] | None) -> Window | None:
    if not ends:
        return None
    low, high = sorted(numbers(np.array(ends, dtype="M8[us]" if isinstance(ends[0], str) else float)))
    return low, high


def _add_observations(
    panel: Panel,
    tracer: Tracer,
    window: Window | None,
    keep: Sequence[int],
    alarmed: Array | None,
    suspect: Array | None,
    tips: Tips | None,
) -> tuple[list[int], list[int]]:
    """Add the unseen trace that answers to the mouse, and return the positions of its alarms and its suspects."""
    if panel.observations is None:
        return [], []
    x, y, positions = numbers(panel.observations[0]), numbers(panel.observations[1]), panel.observations[2]
    tracer.dated |= panel.observations[0].dtype.kind == "M"
    as_alarm = np.isin(x, np.r_[tracer.marked["alarm"], tracer.marked["explained"]])
    as_suspect = np.isin(x, tracer.marked["suspect"])
    kept = np.union1d(
        extremes(x, y, window), np.flatnonzero(as_alarm | as_suspect | np.isin(positions, keep))
    )
    x, y, positions = x[kept], y[kept], np.asarray(positions)[kept]
    alarms = as_alarm[kept] if alarmed is None else alarmed[positions]
    suspects = as_suspect[kept] if suspect is None else suspect[positions]
    if tips:
        texts = ["<br>".join(map(escaped, tip.split("\n"))) for tip in tips(positions)]
        template = "%{text}"
    else:
        states = np.select(
            [alarms, suspects, np.isnan(y)], [" – alarm", " – suspect", " – no value"], ""
        ).tolist()
        names = [""] * len(x) if panel.names is None else [escaped(panel.names[int(at)]) for at in x]
        texts = [name + state for name, state in zip(names, states, strict=True)]
        form = value_format(y)
        if panel.scale:  # the height that Plotly reads out is then that of the edge
            for n in np.flatnonzero((y < panel.scale[0]) | (y > panel.scale[1])):
                texts[n] += f" – {y[n]:{form}}, drawn at the edge"
        place = (
            _time_format(x) if tracer.dated else read_out("x", place_format(x)) if panel.names is None else ""
        )
        template = f"{place}%{{text}}<br>{escaped(panel.title)}: {read_out('y', form)}"
    heights = np.nan_to_num(y, nan=tracer.floor, neginf=tracer.floor, posinf=max(tracer.ys, default=1))
    hover = {"hoverinfo": "all", "text": texts, "hovertemplate": template + "<extra></extra>"}
    tracer.add(x, heights, mode="lines", line={"width": 0}, customdata=positions.tolist(), **hover)
    return positions[alarms].tolist(), positions[suspects].tolist()


def _time_format(milliseconds: Array) -> str:
    """As exact as the times are. Plotly's own is only as exact as the axis."""
    clocks = {86_400_000: "", 60_000: " %H:%M", 1000: " %H:%M:%S"}
    clock = next((form for unit, form in clocks.items() if not (milliseconds % unit).any()), " %H:%M:%S.%L")
    return f"%{{x|%Y-%m-%d{clock}}}"


def _heading(panel: Panel, tracer: Tracer, pixels: float) -> list[str]:
    """The title and then the key, in as many lines as they need. Above the panel, they hide no data."""
    room = max(int(pixels / _LETTER), 12)
    title = panel.title + (", log scale" if panel.log else "")
    bold_room = int(room / _BOLD)
    first, *rest = textwrap.wrap(title, bold_room) or [""]
    parts = [first, " ".join(rest)] if rest else [first]
    lines = [f"<b>{escaped(part, bold_room)}</b>" for part in parts]
    used = len(parts[-1]) * _BOLD
    for label, (sign, colour) in tracer.key.items():
        entry = f'<span style="color:{colour}">{sign}</span> {escaped(label, LONGEST_LABEL)}'
        size = min(len(label), LONGEST_LABEL) + 4
        if used + size > room:
            lines, used = [*lines, entry], size
        else:
            lines[-1], used = f"{lines[-1]}&nbsp;&nbsp;&nbsp;{entry}", used + size
    return lines


def _axes(panel: Panel, tracer: Tracer, xs: list[float], *, foot: bool) -> tuple[Json, Json]:
    margin = 0 if panel.filled else 1
    x: Json = {
        "type": "date" if tracer.dated else "linear",
        "range": listed(padded(xs, 0.02 * margin), tracer.dated),
        "showticklabels": foot,
        "title": {"text": escaped(panel.xlabel, 80) if foot else "", "standoff": 2},
    }
    y: Json = {
        "type": "log" if panel.log else "linear",
        "range": list(padded(np.log10(tracer.ys).tolist() if panel.log else tracer.ys, 0.08 * margin)),
        "title": {"text": escaped(panel.ylabel, 30), "standoff": 2},
    }
    if panel.log:
        y["minorloglabels"] = "complete"  # 20 and 50, where Plotly would write 2 and 5
    if panel.frame:
        x |= {"range": list(map(float, panel.frame[:2])), "fixedrange": True}
        y |= {"range": (np.log10 if panel.log else np.array)(panel.frame[2:]).tolist(), "fixedrange": True}
    if panel.diagram:
        y["visible"] = False
    if panel.bars:
        y |= {"visible": False, "fixedrange": True, "range": list(padded(tracer.ys, 0))}
    return x, y


def _names(names: Sequence[str], window: Window | None) -> Json:
    """The names along an axis, of which chart.js writes as many as fit."""
    stretches = [(0, len(names))]
    if window:
        stretches.append((max(int(window[0]), 0), min(int(window[1]) + 1, len(names))))
    at = sorted({n for a, b in stretches for n in range(a, b, max((b - a) // _MOST_NAMES, 1))})
    return {"at": at, "text": [escaped(names[n], 18) for n in at]}
