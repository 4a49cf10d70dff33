"""Descriptions of pictures. Charts say what to show; `spckit.plots` alone knows how to draw it."""

from __future__ import annotations

import base64
import html
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spckit.base.arrays import Array
from spckit.base.wording import labels
from spckit.display.markup import Html

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LONGEST_LABEL = 36  # characters in a legend: room for "warning limits" and two numbers
_STRIP = 0.16  # of the range of a panel's heights

# "series" takes the next colour of the palette; the others are roles with a fixed look.
Style = Literal[
    "main",
    "series",
    "reference",
    "expected",
    "limit",
    "alarm",
    "warning",
    "suspect",
    "explained",
    "chosen",
    "missing",
    "aside",
    "centre",
    "pattern",
]


@dataclass(frozen=True)
class Line:
    """A line, or one for each row of `y`. With an empty `x`, a level line at each `y`."""

    x: ArrayLike
    y: ArrayLike
    label: str = ""
    style: Style = "main"


@dataclass(frozen=True)
class Points:
    """Markers. Without `y` they stand on the axis."""

    x: ArrayLike
    y: ArrayLike | None
    label: str = ""
    style: Style = "main"


@dataclass(frozen=True)
class Band:
    """The area between two lines."""

    x: ArrayLike
    low: ArrayLike
    high: ArrayLike
    label: str = ""
    style: Style = "main"


@dataclass(frozen=True)
class Spans:
    """Shaded stretches of the x axis."""

    starts: ArrayLike
    ends: ArrayLike
    label: str = ""
    style: Style = "alarm"


@dataclass(frozen=True)
class Bars:
    """Named horizontal bars; one beyond its limit is marked as an alarm."""

    names: Sequence[str]
    values: ArrayLike
    limits: ArrayLike | None = None
    limit_label: str = "limit"
    extent: tuple[float, ...] = (0,)  # values that the axis must include


@dataclass(frozen=True)
class Surface:
    """A signed function z[y, x] as a colour map."""

    x: ArrayLike
    y: ArrayLike
    z: ArrayLike


@dataclass(frozen=True)
class Words:
    """Short texts, each just above its point."""

    x: ArrayLike
    y: ArrayLike
    texts: Sequence[str]


@dataclass(frozen=True)
class Dividers:
    """Upright lines across a panel, each with a short text at its top that names what begins there."""

    x: ArrayLike
    texts: Sequence[str]


@dataclass(frozen=True)
class Flags:
    """Marks in a strip of their own beneath all that was drawn before, each with a text to its right or `leftward`."""

    x: ArrayLike
    texts: Sequence[str]
    leftward: Sequence[bool]
    label: str = ""


def beneath(heights: Sequence[float], log: bool) -> float:
    """The height of a strip below all these, with room for a line of text."""
    if log:
        return float(10 ** padded([np.log10(height) for height in heights if height > 0], _STRIP)[0])
    return padded(heights, _STRIP)[0]


Layer = Line | Points | Words | Flags | Dividers | Band | Spans | Bars | Surface


@dataclass(frozen=True)
class Panel:
    """One pair of axes.

    Attributes:
        names: What to write at x = 0, 1, 2, ..., when x is only an order.
        observations: The x, y and position of the observations that the explorer lets one pick.
        scale: The least and the most y to show. What lies beyond is drawn at the edge.
        frame: The fixed ends of both axes, (left, right, bottom, top), for a picture that must hold still.
        square: Whether a unit is as long on one axis as on the other, so that right angles look right.
        diagram: Whether heights mean nothing, so that there is no y axis.
    """

    title: str
    layers: Sequence[Layer]
    xlabel: str = ""
    ylabel: str = ""
    log: bool = False
    names: Sequence[str] | None = None
    observations: tuple[Array, Array, Array] | None = None
    scale: tuple[float, float] | None = None
    frame: tuple[float, float, float, float] | None = None
    square: bool = False
    diagram: bool = False

    @property
    def bars(self) -> int:
        """How many bars there are to find room for."""
        return sum(len(layer.names) for layer in self.layers if isinstance(layer, Bars))

    @property
    def filled(self) -> bool:
        """Whether a surface covers the panel, which then has no margin."""
        return any(isinstance(layer, Surface) for layer in self.layers)


@dataclass(frozen=True)
class View:
    """A picture: panels in rows of `columns`, or `stacked` over one x axis. `least_height` is in inches."""

    panels: Sequence[Panel]
    columns: int = 1
    stacked: bool = False
    least_height: float = 0

    @property
    def description(self) -> str:
        """The picture in a few words, for readers who cannot see it."""
        return "; ".join(panel.title for panel in self.panels)

    def plot(self) -> Figure:
        """The picture as a matplotlib figure."""
        from spckit.display.still.canvas import Canvas

        return Canvas().draw(self).figure

    def html(self, dpi: int = 130) -> Html:
        """The picture as an inline image."""
        from spckit.display.still.canvas import Canvas

        image = base64.b64encode(Canvas(dpi).draw(self).png()).decode()
        alt = html.escape(self.description)
        return Html(f'<img src="data:image/png;base64,{image}" alt="{alt}" style="max-width:100%">')


def grid_of(panels: Sequence[Panel]) -> View:
    """Panels two abreast, or one alone."""
    return View(panels, columns=min(len(panels), 2))


def histogram(values: ArrayLike, label: str = "") -> Line:
    """The outline of a histogram."""
    counts, edges = np.histogram(values, bins=15)
    return Line(np.repeat(edges, 2), [0, *np.repeat(counts, 2), 0], label)


def padded(values: Sequence[float], margin: float) -> tuple[float, float]:
    """The ends of an axis that holds the values, with this share of their range to spare at each."""
    low = min(values, default=0)
    high = max(values, default=1)
    room = margin * (high - low) if high > low else 1
    return float(low - room), float(high + room)


def x_axis(ids: pd.Index) -> tuple[Array, list[str] | None]:
    """Where to draw each id; and its name, if the place is only its order."""
    if isinstance(ids, pd.DatetimeIndex) and ids.is_monotonic_increasing:
        return ids.tz_localize(None).to_numpy(), None
    if pd.api.types.is_numeric_dtype(ids) and ids.is_monotonic_increasing:
        return ids.to_numpy(), None
    return np.arange(len(ids)), labels(ids)
