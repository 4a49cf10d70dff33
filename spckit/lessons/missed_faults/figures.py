"""Pictures for the lesson on sensitivity and backtests. The readings are weights of bags, in grams."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from spckit.base.arrays import Array
from spckit.display.scenes import Knob, Scene
from spckit.display.views import Layer, Line, Panel, Points, Spans, View
from spckit.lessons.control_charts.figures import SD, TARGET, judged
from spckit.widgets.toy import toy

_BEFORE = 20  # good bags before a fault, in which the EWMA settles
_WITHIN = 10  # bags that a fault lasts, unless it is a spike
_TRIALS = 10_000  # so that a share has a standard error of at most 0.005
_SIZES = np.arange(0, 24.1, 1.5)
# The weight of the newest bag, and the limits in standard errors. Both charts have an in-control run length of 370.
_CHARTS = {"Shewhart": (1.0, 3.0), "EWMA": (0.2, 2.86)}


def quiet_day(weights: pd.Series, limits: tuple[float, float], incident: pd.Series) -> Scene:
    """The bags of an incident, and of two days on either side, between the limits."""
    margin = pd.Timedelta(days=2)
    shown = weights[incident["start"] - margin : incident["end"] + margin]
    beyond = shown[~shown.between(*limits)]
    layers: list[Layer] = [
        Spans(pd.DatetimeIndex([incident["start"]]), pd.DatetimeIndex([incident["end"]]), "fault", "chosen"),
        Line(shown.index, shown),
        Line([], limits, "limits", "limit"),
        Points(beyond.index, beyond, "alarm", "alarm"),
    ]
    during = len(beyond[incident["start"] : incident["end"]])
    caption = f"Alarms during the fault: {during}. Alarms on good bags: {len(beyond) - during}."
    panel = Panel(incident["label"].capitalize(), layers, ylabel="weight (g)")
    return Scene(View([panel]), caption, {"during": during, "false": len(beyond) - during})


def _fault_of_one_gram(fault: str, rng: np.random.Generator) -> Array:
    """What a fault of size 1 adds to each bag that it lasts for."""
    shapes = {
        "spike": np.ones(1),
        "step": np.ones(_WITHIN),
        "drift": np.arange(1, _WITHIN + 1) / _WITHIN,
        "noise": rng.normal(size=(_TRIALS, _WITHIN)),
    }
    return shapes[fault]


@toy(
    fault=Knob("fault", ("spike", "step", "drift", "noise"), "spike"),
    chart=Knob("chart", tuple(_CHARTS), "Shewhart"),
    size=Knob("size (g)", _SIZES.tolist(), 9),
)
def planting(*, fault: str, chart: str, size: float) -> Scene:
    """One planted fault, and the share of many that are found at each size."""
    rng = np.random.default_rng(0)
    shape = _fault_of_one_gram(fault, rng)
    lasts = shape.shape[-1]
    good = rng.normal(0, SD, (_TRIALS, _BEFORE + lasts))
    added = np.zeros_like(good)
    added[:, _BEFORE:] = shape

    # With a weight of 1 the average is the bag itself, which makes the Shewhart chart.
    weight, errors = _CHARTS[chart]
    good, added = (lfilter([weight], [1, weight - 1], each) for each in (good, added))
    reach = errors * SD * np.sqrt(weight / (2 - weight))

    def share_found(grams: float) -> float:
        beyond = np.abs(good + grams * added)[:, _BEFORE:] > reach
        return float(beyond.any(axis=1).mean())

    shares = np.array([share_found(grams) for grams in _SIZES])
    found = share_found(size)
    smallest = float(np.interp(0.9, shares, _SIZES))

    trial, _ = judged(TARGET + good[0] + size * added[0], TARGET - reach, TARGET + reach)
    span = Spans([_BEFORE - 0.5], [_BEFORE + lasts - 0.5], "fault", "chosen")
    curve: list[Layer] = [
        Line(_SIZES, 100 * shares),
        Line([], [90], "nine in ten", "centre"),
        Points([size], [100 * found], style="chosen"),
    ]
    panels = [
        Panel("One trial", [span, *trial], "bag", "weight (g)" if weight == 1 else "average weight (g)"),
        Panel(f"{_TRIALS:,} trials", curve, "size of the fault (g)", "% found", frame=(-0.5, 24.5, -3, 103)),
    ]
    named = f"noise of {size:g} g" if fault == "noise" else f"a {fault} of {size:g} g"
    when = "at once" if lasts == 1 else f"within {lasts} bags"
    caption = (
        f"The {chart} chart finds {named} {when} in {found:.0%} of the trials. "
        f"Nine in ten takes about {smallest:.1f} g."
    )
    return Scene(View(panels, columns=2), caption, {"found": found, "smallest": smallest})
