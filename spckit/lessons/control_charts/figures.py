"""Pictures for the lesson on control charts. The later classical lessons borrow its bell and its chart."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.stats import norm

from spckit.base.arrays import Array
from spckit.display.scenes import Knob, Scene
from spckit.display.views import Band, Layer, Line, Panel, Points, View
from spckit.widgets.toy import toy

TARGET, SD = 500.0, 3.0  # of a bag of flour, in grams
GRAMS = np.linspace(482, 522, 401)


def chance_outside(mean: float, sd: float, low: float, high: float) -> float:
    """The share of normal values that are not between `low` and `high`."""
    return float(norm.cdf(low, mean, sd) + norm.sf(high, mean, sd))


def bell(mean: float, sd: float, ends: tuple[float, float], top: float, label: str = "limits") -> list[Layer]:
    """A normal curve of weights, two upright lines as high as `top`, and the area beyond them shaded."""
    layers: list[Layer] = [Line(GRAMS, norm.pdf(GRAMS, mean, sd))]
    for end, edge in zip(ends, GRAMS[[0, -1]], strict=True):
        tail = np.sort(np.linspace(end, edge, 150))
        layers += [
            Band(tail, 0 * tail, norm.pdf(tail, mean, sd), style="alarm"),
            Line([end, end], [0, top], label, "limit"),
        ]
    return layers


def bell_panel(title: str, layers: list[Layer], top: float) -> Panel:
    """Bells over the weights of bags, on axes that hold still."""
    return Panel(title, layers, "weight (g)", "how common", frame=(GRAMS[0], GRAMS[-1], 0, top))


def judged(values: ArrayLike, low: float, high: float, label: str = "limits") -> tuple[list[Layer], Array]:
    """Values in order between two limits, and the positions of those outside."""
    y = np.asarray(values)
    x = np.arange(len(y))
    outside = np.flatnonzero((y < low) | (y > high))
    marks = Points(outside, y[outside], "alarm", "alarm")
    return [Line(x, y), Line([], [low, high], label, "limit"), marks], outside


def tinkering(weights: pd.Series, grams: float) -> Scene:
    """Good bags, under a rule that stops the machine whenever one is so many grams off."""
    layers, stops = judged(weights, TARGET - grams, TARGET + grams, f"{grams:g} g from the target")
    panel = Panel("A week when nothing was wrong", layers, "bag", "weight (g)")
    caption = f"The rule stops a healthy machine {len(stops)} times in {len(weights)} bags."
    return Scene(View([panel]), caption, {"stops": len(stops)})


@toy(
    width=Knob("limits (standard deviations)", [1, 1.5, 2, 2.5, 3, 3.5, 4], 2),
    fault=Knob("fault (g)", [0, 1.5, 3, 6, 9, 12], 6),
)
def two_mistakes(*, width: float, fault: float) -> Scene:
    """The weights of good and of faulty bags, cut by the same limits."""
    ends = (TARGET - width * SD, TARGET + width * SD)
    top = 0.15
    false, caught = (chance_outside(TARGET + extra, SD, *ends) for extra in (0, fault))
    panels = [
        bell_panel("Good bags", bell(TARGET, SD, ends, top), top),
        bell_panel(f"Bags {fault:g} g too heavy", bell(TARGET + fault, SD, ends, top), top),
    ]
    caption = (
        f"With limits {width:g} standard deviations from the mean, the shaded bags alarm: {false:.2%} of the "
        f"good ones, and {caught:.1%} of the faulty ones."
    )
    return Scene(View(panels, columns=2), caption, {"false": false, "caught": caught})
