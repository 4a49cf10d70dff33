"""Pictures for the lesson on batches and the scan chart."""

import functools

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.data.curves import Curves
from spckit.display.scenes import Knob, Scene
from spckit.display.views import Band, Layer, Line, Panel, Points, Spans, View, Words
from spckit.simulate.batch_process import FAULTS, STEPS, tank_log
from spckit.widgets.toy import Toy, toy

__all__ = ["FAULTS", "by_the_clock", "lining_up", "long_hold", "tank_log", "two_products", "window"]

_WAYS = {
    "clock": (None, "minutes"),
    "whole batch": ("stretch", "% of the batch"),
    "step by step": ("step", "% of a step, summed"),
}
_DEGREES = "temperature, °C"
_READINGS = 100
_WIDTHS = [1, 4, 9, 25, 64]


def _laid(log: pd.DataFrame, way: str) -> tuple[Array, Array]:
    """A grid, and the temperatures[batch, point] on it. A batch that has ended keeps its last reading."""
    curves = Curves.from_long(log, id="batch", t="minute", variables=["temperature"], align=_WAYS[way][0])
    grid = np.linspace(*curves.domain, 121)
    read = ~np.isnan(curves.values[..., 0])
    rows = zip(curves.grids, curves.values[..., 0], read, strict=True)
    return grid, np.array([np.interp(grid, t[kept], values[kept]) for t, values, kept in rows])


def by_the_clock(log: pd.DataFrame) -> Scene:
    """Some batches against the minutes, in a band of three standard deviations."""
    grid, values = _laid(log, "clock")
    mean = values.mean(axis=0)
    reach = 3 * values.std(axis=0, ddof=1)
    band = Band(grid, mean - reach, mean + reach, "mean ± 3 standard deviations")
    layers = (band, Line(grid, values[:40], "good batches", "reference"))
    return Scene(
        View([Panel("Good batches, minute by minute", layers, "minutes", _DEGREES)]),
        f"At its widest the band reaches {reach.max():.0f} °C to either side of the mean.",
        {"reach": reach.max()},
    )


def lining_up(log: pd.DataFrame) -> Toy:
    """The same batches on each of three axes, with their spread."""
    return _lining_up({way: _laid(log, way) for way in _WAYS})


@toy(way=Knob("line up by", list(_WAYS), "step by step"))
def _lining_up(laid: dict[str, tuple[Array, Array]], *, way: str) -> Scene:
    grid, values = laid[way]
    label = _WAYS[way][1]
    spreads = {name: rows.std(axis=0, ddof=1) for name, (_, rows) in laid.items()}
    names = [Words([50, 150, 250], [86] * 3, list(STEPS))] if way == "step by step" else []
    lines: list[Layer] = [Line(grid, values[:40], style="reference"), *names]
    each = [Line(np.linspace(0, 100, len(sd)), sd, name, "series") for name, sd in spreads.items()]
    panels = [
        Panel(f"Lined up: {way}", lines, label, _DEGREES, frame=(0, grid[-1], 15, 95)),
        Panel("Spread between batches", each, "% of the axis", "standard deviation, °C"),
    ]
    largest = spreads[way].max()
    caption = f"Lined up this way, the batches' standard deviation is at most {largest:.1f} °C."
    return Scene(View(panels, columns=2), caption, {"largest": largest})


def long_hold(log: pd.DataFrame, late: pd.DataFrame) -> Scene:
    """The one batch of `late` among good ones, before and after alignment."""
    both = pd.concat([log[log["batch"] < 40], late.assign(batch=-1)])
    panels = []
    for title, way in ("By the clock", "clock"), ("Step by step", "step by step"):
        grid, values = _laid(both, way)
        lines = [Line(grid, values[:-1], "good batches", "reference"), Line(grid, values[-1], "long hold")]
        panels.append(Panel(title, lines, _WAYS[way][1], _DEGREES))
    gaps = np.mean((values - values[:-1].mean(axis=0)) ** 2, axis=1)
    return Scene(
        View(panels, columns=2), "Once aligned, the late batch looks like any other.", {"gaps": gaps}
    )


def _scan(readings: Array, width: int) -> Array:
    windows = np.lib.stride_tricks.sliding_window_view(readings, width, axis=-1)
    return windows.sum(axis=-1) / np.sqrt(width)


@functools.cache
def _noise() -> Array:
    return np.random.default_rng(0).normal(size=(2000, _READINGS))


@functools.cache
def _limit(width: int) -> float:
    return float(np.quantile(np.abs(_scan(_noise(), width)).max(axis=1), 0.95))


@toy(fault=Knob("readings in the fault", _WIDTHS, 25), width=Knob("readings in the window", _WIDTHS, 25))
def window(*, fault: int, width: int) -> Scene:
    """A fault in noise, and a window that slides over it. A wider fault is lower, so all are equally large."""
    t = np.arange(_READINGS)
    start = (_READINGS - fault) // 2
    height = 5 / np.sqrt(fault)
    curves = _noise()[:500] + height * ((t >= start) & (t < start + fault))
    sums = _scan(curves, width)
    limit = _limit(width)
    found = np.mean(np.abs(sums).max(axis=1) > limit)
    frame = (0, _READINGS, -4.5, 8)
    readings = (Spans([start - 0.5], [start + fault - 0.5], "fault"), Points(t, curves[0], "readings"))
    scan = (Line(t[: sums.shape[1]] + (width - 1) / 2, sums[0]), Line([], [-limit, limit], "limits", "limit"))
    panels = [
        Panel("One faulty curve", readings, "reading", "standard deviations", frame=frame),
        Panel(f"Through a window of {width}", scan, "middle of the window", "z", frame=frame),
    ]
    caption = (
        f"The fault is {height:.1f} high and {fault} wide. Of 500 curves with this fault, a window of {width} "
        f"finds {found:.0%}. The limits, ±{limit:.1f}, are crossed by 5% of curves with no fault."
    )
    return Scene(View(panels, columns=2), caption, {"found": found})


def two_products(log: pd.DataFrame, hot: pd.DataFrame) -> Scene:
    """Batches of two products, and the first batch of `hot`."""
    grid, values = _laid(log, "step by step")
    products = log.groupby("batch")["product"].first().to_numpy()
    names = np.unique(products)
    tops = [values[products == name, 60].mean() for name in names]
    layers = (
        Line(grid, values[:40], "good batches", "reference"),
        Line(grid, _laid(hot, "step by step")[1][0], "A, too hot", "alarm"),
        Words([150] * len(names), np.add(tops, 1.5), [f"product {name}" for name in names]),
    )
    panel = Panel(
        "Two products in one tank", layers, _WAYS["step by step"][1], _DEGREES, frame=(50, 250, 65, 95)
    )
    return Scene(View([panel]), "A batch of A that is too hot passes for a good batch of B.")
