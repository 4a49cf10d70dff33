"""One panel: its scales, ticks, titles and legend."""

from typing import Any

import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spckit.display.still.layers import INK, Painter
from spckit.display.still.text import literal, shortened, width
from spckit.display.views import LONGEST_LABEL, Bars, Panel, padded

LEGEND_ROW = 0.14  # inches
_BOLD = 1.16  # times as wide as plain text


def new_axes(figure: Figure, box: tuple[float, float, float, float]) -> Axes:
    """Axes in the house style."""
    axes = figure.add_axes(box, facecolor="white", axisbelow=True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color("#999999")
    axes.tick_params(labelsize=8, length=2.5, color="#999999", labelcolor=INK)
    axes.xaxis.get_offset_text().set_fontsize(8)
    return axes


def draw_panel(axes: Axes, panel: Panel, *, foot: bool) -> None:
    """Fill new axes. Only with `foot` is the x axis labelled."""
    if panel.log:
        axes.set_ylim(1, 2)
        axes.set_yscale("log")
    painter = Painter(axes, panel.scale)
    for layer in panel.layers:
        painter.paint(layer)
    margin = 0 if panel.filled else 1
    inches = axes.get_position(original=True).width * axes.figure.get_figwidth()  # type: ignore[union-attr]
    axes.set_xlim(padded(painter.xs, 0.02 * margin))
    axes.set_ylim(
        10 ** np.array(padded(_logs(painter.ys), 0.07)) if panel.log else padded(painter.ys, 0.07 * margin)
    )
    if panel.frame:
        axes.axis(panel.frame)
        for line in axes.lines:
            line.set_clip_on(True)
    axes.set_aspect("equal" if panel.square else "auto", anchor="NW")
    # Placed by hand, since matplotlib would measure every tick label to do it.
    across, up = axes.get_position().size * axes.figure.get_size_inches()  # type: ignore[union-attr]
    axes.xaxis.set_label_coords(0.5, -0.24 / up)
    axes.yaxis.set_label_coords(-0.52 / across, 0.5)
    _x_ticks(axes, panel, painter, across)
    _y_ticks(axes, panel.log, panel.diagram or panel.bars > 0)
    axes.tick_params(labelbottom=foot)
    axes.set_xlabel(
        **literal(shortened(panel.xlabel if foot else "", inches * 16), "xlabel"), fontsize=8, color=INK
    )
    axes.set_ylabel(**literal(shortened(panel.ylabel, 30), "ylabel"), fontsize=8, color=INK)
    _heading(axes, panel, painter.legend, inches)


def _title(panel: Panel, inches: float) -> str:
    return shortened(panel.title + (", log scale" if panel.log else ""), inches * 14)


def legend_shape(panel: Panel, inches: float) -> tuple[int, int]:
    """The rows that a legend needs between the title and the axes, none if it fits beside; and its columns."""
    labels = (
        layer.limit_label * (layer.limits is not None)
        if isinstance(layer, Bars)
        else getattr(layer, "label", "")
        for layer in panel.layers
    )
    widths = np.array(
        [width(shortened(name, LONGEST_LABEL), 7.5) + 0.31 for name in dict.fromkeys(labels) if name]
    )
    beside = not panel.square and _BOLD * width(_title(panel, inches), 9) + widths.sum() < inches
    if not len(widths) or beside:
        return 0, len(widths)
    fitting = (
        columns
        for columns in range(len(widths), 1, -1)
        if sum(column.max() for column in np.array_split(widths, columns)) < inches + 0.1
    )
    columns = next(fitting, 1)
    return -(-len(widths) // columns), columns


def _heading(axes: Axes, panel: Panel, legend: dict[str, Any], inches: float) -> None:
    """The title and the legend, both above the axes, where they cover no data."""
    rows, columns = legend_shape(panel, inches)
    title, pad = literal(_title(panel, inches), "label"), 5 + 72 * LEGEND_ROW * rows
    axes.set_title(**title, loc="left", y=1, pad=pad, fontsize=9, fontweight="bold", color=INK)
    if not legend:
        return
    key = axes.legend(
        list(legend.values()),
        ["-"] * len(legend),
        loc="lower left" if rows else "lower right",
        bbox_to_anchor=(0 if rows else 1, 1),
        ncols=columns,
        frameon=False,
        fontsize=7.5,
        borderaxespad=0.1,
        borderpad=0.25,
        handlelength=1.4,
        handletextpad=0.4,
        columnspacing=1,
        labelspacing=0.2,
    )
    for text, name in zip(key.get_texts(), legend, strict=True):
        text.set(**literal(shortened(name, LONGEST_LABEL), "text"), color=INK)


def _logs(values: list[float]) -> list[float]:
    return [float(np.log10(value)) for value in values if value > 0]


def _tick_text(value: float, _: object = None) -> str:
    if 1e5 <= abs(value) < 1e12:
        size, suffix = next(unit for unit in ((1e9, "G"), (1e6, "M"), (1e3, "k")) if abs(value) >= unit[0])
        return f"{value / size:.6g}{suffix}".replace("-", "−")
    return f"{value + 0:,.6g}".replace("-", "−")


def _x_ticks(axes: Axes, panel: Panel, painter: Painter, inches: float) -> None:
    most = int(inches * 1.5) + 2
    if painter.dated:
        locator = dates.AutoDateLocator(minticks=3 if inches > 4 else 2, maxticks=12 if inches > 4 else 6)
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    elif (names := panel.names) is not None:
        longest = min(max(map(len, names[:200]), default=1), 18)
        axes.xaxis.set_major_locator(
            ticker.MaxNLocator(max(1, int(inches * 11 / (longest + 3))), integer=True)
        )
        axes.xaxis.set_major_formatter(
            lambda x, _: shortened(names[int(x)], 18).replace("$", r"\$") if x in range(len(names)) else ""
        )
    else:
        axes.xaxis.set_major_locator(ticker.MaxNLocator(most, steps=[1, 2, 4, 5, 10], integer=painter.whole))
        axes.xaxis.set_major_formatter(_tick_text)


def _y_ticks(axes: Axes, log: bool, bare: bool) -> None:
    low, high = axes.get_ylim()
    locator: ticker.Locator = ticker.MaxNLocator(5, steps=[1, 2, 2.5, 5, 10])
    if log:
        locator = ticker.LogLocator(subs=(1,) if high > 200 * low else (1, 3), numticks=6)
    axes.yaxis.set_major_locator(ticker.NullLocator() if bare else locator)
    axes.yaxis.set_minor_locator(ticker.NullLocator())
    axes.yaxis.set_major_formatter(_tick_text)
    axes.spines["left"].set_visible(not bare)
    axes.grid(axis="y", color="#ececec", linewidth=0.6)
