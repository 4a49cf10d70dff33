"""Pictures for the lesson on autocorrelation, forecast errors and the MEWMA."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from spckit.base.arrays import Array
from spckit.charts.multivariate.forecast.model import ewma
from spckit.display.scenes import Knob, Scene
from spckit.display.views import Layer, Line, Panel, Points, Spans, View
from spckit.lessons.clouds import ellipse, squared_distance
from spckit.widgets.toy import toy

_MEMORIES = (0.0, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95)
_PAIR = np.array([[1, 0.8], [0.8, 1]])
_T2_LIMIT = -2 * np.log(0.005)  # of two independent normal variables, for one false alarm in 200


def _slow(shocks: Array, autocorrelation: float) -> Array:
    """Shocks that fade by this factor a row, scaled to keep their standard deviation."""
    return lfilter([np.sqrt(1 - autocorrelation**2)], [1, -autocorrelation], shocks, axis=0)


def _pairs(n: int) -> Array:
    return np.random.default_rng(0).normal(size=(n, 2)) @ np.linalg.cholesky(_PAIR).T


def two_tags(n: int) -> pd.DataFrame:
    """Simulated `flow` and `level`: mean 0, standard deviation 1, correlation and autocorrelation 0.8."""
    return pd.DataFrame(_slow(_pairs(n), 0.8), columns=["flow", "level"])


def _charted(x: Array, y: Array, centre: float, width: float) -> tuple[list[Layer], Array]:
    beyond = np.abs(y - centre) > width
    limits = Line([], [centre - width, centre + width], "limits", "limit")
    return [Line(x, y), limits, Points(x[beyond], y[beyond], "alarm", "alarm")], beyond


def textbook_chart(tag: pd.Series) -> Scene:
    """An individuals chart of a tag's own Phase I, with sigma from the moving range."""
    sigma = tag.diff().abs().mean() / 1.128
    layers, beyond = _charted(tag.index.to_numpy(), tag.to_numpy(), tag.mean(), 3 * sigma)
    return Scene(
        View([Panel(f"The individuals chart of {tag.name}", layers, ylabel=str(tag.name))]),
        f"{beyond.mean():.0%} of the readings alarm. The moving range puts σ at {sigma:.2f}, "
        f"but the readings' standard deviation is {tag.std():.2f}.",
        {"share": beyond.mean()},
    )


@toy(autocorrelation=Knob("autocorrelation", _MEMORIES, 0.9))
def memory(*, autocorrelation: float) -> Scene:
    """A simulated tag in time, and each of its readings against the one before."""
    x = _slow(np.random.default_rng(0).normal(size=300), autocorrelation)
    ends = np.array([-4, 4])
    miss = np.std(x[1:] - autocorrelation * x[:-1])
    pairs: list[Layer] = [Points(x[:-1], x[1:]), Line(ends, autocorrelation * ends, "best guess", "expected")]
    panels = [
        Panel("A simulated tag", [Line(np.arange(300), x)], "row", "reading", frame=(0, 300, -4, 4)),
        Panel("Against the reading before", pairs, "the reading before", "reading", frame=(-4, 4, -4, 4)),
    ]
    caption = f"The dashed line has slope {autocorrelation:g}. Readings miss it by about {miss:.2f}."
    return Scene(View(panels, columns=2), caption, {"miss": miss})


@toy(
    fault=Knob("fault", ("spike", "step"), "spike"), autocorrelation=Knob("autocorrelation", _MEMORIES, 0.95)
)
def surprise(*, fault: str, autocorrelation: float) -> Scene:
    """A fault of two standard deviations at row 60, in the readings and in the forecast errors."""
    rows = np.arange(121)
    added = 2.0 * (rows == 60 if fault == "spike" else rows >= 60)
    x = _slow(np.random.default_rng(0).normal(size=121), autocorrelation) + added
    width = 3 * np.sqrt(1 - autocorrelation**2)
    readings, wide = _charted(rows[1:], x[1:], 0, 3)
    errors, narrow = _charted(rows[1:], x[1:] - autocorrelation * x[:-1], 0, width)
    span = Spans([59.5], [60.5 if fault == "spike" else 120], "fault")
    panels = [
        Panel("Readings", [span, *readings], "row", frame=(0, 120, -5, 5)),
        Panel("Forecast errors", [span, *errors], "row", frame=(0, 120, -5, 5)),
    ]
    facts = {"readings": rows[1:][wide].tolist(), "errors": rows[1:][narrow].tolist()}
    caption = (
        f"Alarms among the readings, with limits at ±3: {wide.sum()}. "
        f"Among the errors, with limits at ±{width:.2f}: {narrow.sum()}."
    )
    return Scene(View(panels, columns=2), caption, facts)


@toy(
    weight=Knob("weight", (0.05, 0.1, 0.2, 0.5, 1.0), 0.1),
    shift=Knob("the errors shift", ("apart", "together", "not at all"), "apart"),
)
def averaging(*, weight: float, shift: str) -> Scene:
    """Two correlated errors that shift by half a standard deviation each from row 50, and their moving average."""
    rows = np.arange(150)
    step = {"apart": (0.5, -0.5), "together": (0.5, 0.5), "not at all": (0, 0)}[shift]
    errors = _pairs(150) + np.outer(rows >= 50, step)
    average = ewma(errors, weight, np.zeros(2))
    shrunk = _PAIR * weight / (2 - weight)
    t2 = squared_distance(average, shrunk)
    single = squared_distance(errors, _PAIR) > _T2_LIMIT
    beyond = t2 > _T2_LIMIT
    plane: list[Layer] = [
        Points(errors[50:, 0], errors[50:, 1], "errors", "reference"),
        ellipse((0, 0), _PAIR, _T2_LIMIT, "their limit", "expected"),
        Line(average[50:, 0], average[50:, 1], "average"),
        ellipse((0, 0), shrunk, _T2_LIMIT, "its limit"),
    ]
    chart: list[Layer] = [
        Line(rows, t2),
        Line([], [_T2_LIMIT], "limit", "limit"),
        Points(rows[beyond], t2[beyond], "alarm", "alarm"),
    ]
    panels = [
        Panel("From row 50 on", plane, "first error", "second error", frame=(-4, 4, -4, 4), square=True),
        Panel("T² of the average", chart, "row"),
    ]
    facts = {"single": int(single[50:].sum()), "averaged": int(beyond[50:].sum())}
    caption = (
        f"Of these 100 rows, {facts['single']} lie outside the ellipse for single errors. "
        f"The average lies outside its own ellipse in {facts['averaged']}."
    )
    return Scene(View(panels, columns=2), caption, facts)
