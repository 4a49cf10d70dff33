"""A control chart small enough for a row of a table."""

import base64
import io
from typing import TypedDict

import numpy as np

from spckit.core.assessment import Assessment
from spckit.display.markup import Html

_MOST_POINTS = 120  # about one for each pixel of its width
_FARTHEST = 2.5  # times the limit's distance, so that one wild value does not flatten the rest
_INCHES = (1.3, 0.42)
# The colours of page.css.
_BLUE = "#0072b2"
_VERMILION = "#d55e00"
_GREY = "#5f666d"


class Trace(TypedDict):
    """Plain numbers, which can leave a kernel. Heights are scaled so that the limits lie at 1 and -1."""

    heights: list[float]
    alarms: list[bool]
    limits: list[int]


def trace_of(found: Assessment) -> Trace:
    """The deciding statistic that signals most. Of each stretch of a long one, its worst observation."""
    deciding = [statistic for statistic in found.statistics.values() if statistic.decides]
    statistic = max(deciding, key=lambda statistic: (statistic.signals & found.assessed).sum())
    centre = 0 if statistic.lcl is None else (statistic.ucl + statistic.lcl) / 2
    heights = np.sign(statistic.values - centre) * np.minimum(statistic.severity, _FARTHEST)
    heights = np.where(found.assessed, heights, np.nan)
    # An alarm outranks any other observation, and one that was not assessed comes last.
    gravity = np.nan_to_num(np.abs(heights), nan=-1) + np.where(found.alarmed, 2 * _FARTHEST, 0)
    stretches = np.array_split(np.arange(len(heights)), _MOST_POINTS)
    shown = [stretch[gravity[stretch].argmax()] for stretch in stretches if len(stretch)]
    return Trace(
        heights=heights[shown].round(3).tolist(),
        alarms=found.alarmed[shown].tolist(),
        limits=[1] if statistic.lcl is None else [-1, 1],
    )


def thumbnail(trace: Trace) -> Html:
    """The trace between its limits, with its alarms marked, as a picture that stands in a line of text."""
    from matplotlib.figure import Figure

    from spckit.display.still.style import house_style

    heights = np.array(trace["heights"])
    alarms = np.flatnonzero(trace["alarms"])
    content = io.BytesIO()
    with house_style():
        figure = Figure(figsize=_INCHES)
        axes = figure.add_axes((0, 0, 1, 1))
        axes.set_axis_off()
        axes.margins(0.04, 0.12)
        for limit in trace["limits"]:
            axes.axhline(limit, color=_GREY, linewidth=0.5, linestyle="--")
        axes.plot(heights, ".-", color=_BLUE, linewidth=0.6, markersize=1)
        axes.plot(alarms, heights[alarms], "^", color=_VERMILION, markersize=2.5)
        figure.savefig(content, format="png", dpi=220)
    source = f"data:image/png;base64,{base64.b64encode(content.getvalue()).decode()}"
    return Html(f'<img src="{source}" alt="control chart" style="width:8.5em;vertical-align:-1.7em">')
