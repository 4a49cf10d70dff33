"""Pictures for the lesson on run lengths, OC curves, EWMA and CUSUM."""

import functools

import numpy as np
import pandas as pd
from scipy.stats import geom, norm

from spckit.base.arrays import Array
from spckit.charts.classical.cumulative import CusumChart, EWMAChart
from spckit.display.scenes import Knob, Scene
from spckit.display.views import Band, Layer, Line, Panel, Points, Spans, View
from spckit.lessons.control_charts.figures import chance_outside, judged
from spckit.widgets.toy import toy

_UNIT = "standard errors"


def _shaded(start: int, z: Array) -> Spans:
    return Spans([start], [len(z) - 1], "shifted", "reference")


def unnoticed(z: Array, start: int) -> Scene:
    """Standardised values, which shift at `start`, on a three-sigma chart."""
    layers, alarms = judged(z, -3, 3)
    panel = Panel(
        "A three-sigma chart", [_shaded(start, z), Line([], [0], style="centre"), *layers], "bag", _UNIT
    )
    facts = {"found": int((alarms >= start).sum()), "above": int((z[start:] > 0).sum())}
    caption = (
        f"Of the {len(z) - start} shifted bags, {facts['above']} are above the centre line. "
        f"Alarms among them: {facts['found']}."
    )
    return Scene(View([panel]), caption, facts)


@toy(shift=Knob(f"shift ({_UNIT})", [0, 0.5, 1, 1.5, 2, 3], 1))
def waiting(*, shift: float) -> Scene:
    """The distribution of a three-sigma chart's run length."""
    p = chance_outside(shift, 1, -3, 3)
    waits = np.arange(1, int(4 / p) + 2)
    chances = geom.pmf(waits, p)
    median = float(geom.median(p))
    layers: list[Layer] = [
        Band(waits, 0 * chances, chances),
        Line(waits, chances),
        Line([median] * 2, [0, p], "half have alarmed", "expected"),
        Line([1 / p] * 2, [0, p], "average", "limit"),
    ]
    panel = Panel("When does the first alarm come?", layers, "run length", "probability")
    caption = (
        f"Each point alarms with probability {p:.2%}. The average run length is {1 / p:.0f}, but half the runs "
        f"are over by {median:.0f}, and one in twenty lasts beyond {geom.ppf(0.95, p):.0f}."
    )
    return Scene(View([panel]), caption, {"arl": 1 / p, "median": median})


def oc_curves() -> Scene:
    """The chance that a subgroup's mean misses a shift, for three sizes of subgroup."""
    shifts = np.linspace(0, 4, 161)
    missed = {n: norm.cdf(3 - shifts * np.sqrt(n)) - norm.cdf(-3 - shifts * np.sqrt(n)) for n in (1, 5, 15)}
    layers: list[Layer] = [Line(shifts, beta, f"n = {n}", "series") for n, beta in missed.items()]
    panel = Panel("The chance of a miss", layers, "shift (standard deviations of one bag)", "β")
    facts = {f"n = {n}": float(np.interp(1, shifts, beta)) for n, beta in missed.items()}
    caption = ", ".join(f"{beta:.0%} with {name}" for name, beta in facts.items())
    return Scene(View([panel]), f"A shift of 1 is missed by this share of subgroups: {caption}.", facts)


def _first(alarms: Array, start: int) -> str:
    late = alarms[alarms >= start]
    return f"The first alarm after the shift is at bag {late[0]}." if len(late) else "The shift is not found."


@toy(weight=Knob("weight of the newest bag", [0.05, 0.1, 0.2, 0.4, 0.7, 0.99], 0.2))
def fading_memory(z: Array, start: int, *, weight: float) -> Scene:
    """The weights of an EWMA, and the EWMA itself, which here carries on after an alarm."""
    chart = EWMAChart(weight=weight)
    ages = np.arange(15)
    average = pd.Series([0, *z]).ewm(alpha=weight, adjust=False).mean().to_numpy()[1:]
    limit = chart.sigmas * np.sqrt(weight / (2 - weight))
    layers, alarms = judged(average, -limit, limit)
    shares = weight * (1 - weight) ** ages
    past: list[Layer] = [Line(ages, shares), Points(ages, shares, style="chosen")]
    present: list[Layer] = [_shaded(start, z), Points(np.arange(len(z)), z, style="reference"), *layers]
    panels = [
        Panel("How much each bag counts", past, "bags ago", "weight", frame=(-0.5, 14.5, 0, 1.05)),
        Panel("The bags and their average", present, "bag", _UNIT, frame=(-1, len(z), -4, 4)),
    ]
    facts = {"limit": limit, "small": chart.run_length(0.5), "large": chart.run_length(4)}
    caption = (
        f"The limits are ±{limit:.2f}. {_first(alarms, start)} On average, a shift of 0.5 takes "
        f"{facts['small']:.0f} bags to find, and a shift of 4 takes {facts['large']:.1f}."
    )
    return Scene(View(panels, columns=2), caption, facts)


@toy(allowance=Knob("allowance", [0.1, 0.25, 0.5, 1, 1.5], 0.5))
def adding_up(z: Array, start: int, *, allowance: float) -> Scene:
    """The plain running total beside the upper CUSUM, which here carries on after an alarm."""
    x = np.arange(len(z))
    limit = CusumChart(shift=2 * allowance).interval
    total = np.cumsum(z - allowance)
    sums = total - np.minimum(np.minimum.accumulate(total), 0)
    alarms = np.flatnonzero(sums > limit)
    layers: list[Layer] = [
        Line(x, sums),
        Line([], [limit], "limit", "limit"),
        Points(alarms, sums[alarms], "alarm", "alarm"),
    ]
    panels = [
        Panel("The running total", [_shaded(start, z), Line(x, np.cumsum(z))], "bag", _UNIT),
        Panel("Less the allowance, never below 0", [_shaded(start, z), *layers], "bag", _UNIT),
    ]
    caption = f"With an allowance of {allowance:g}, the limit is {limit:.2f}. {_first(alarms, start)}"
    return Scene(View(panels, columns=2), caption, {"limit": limit, "sums": sums})


_SHIFTS = [0, 0.25, 0.5, 0.75, 1, 1.5, 2, 2.5, 3, 4, 5]


@functools.cache
def _run_lengths() -> pd.DataFrame:
    charts = {"EWMA": EWMAChart(weight=0.2), "CUSUM": CusumChart(shift=1)}
    columns = {name: [chart.run_length(shift) for shift in _SHIFTS] for name, chart in charts.items()}
    return pd.DataFrame({"Shewhart": [1 / chance_outside(s, 1, -3, 3) for s in _SHIFTS], **columns}, _SHIFTS)


@toy(shift=Knob(f"shift ({_UNIT})", _SHIFTS, 1))
def race(*, shift: float) -> Scene:
    """The average run lengths of three charts with the same false alarms."""
    table = _run_lengths()
    layers: list[Layer] = [Line(_SHIFTS, table[name], name, "series") for name in table]
    layers.append(Points([shift] * 3, table.loc[shift], style="aside"))
    panel = Panel("Average run length", layers, f"shift ({_UNIT})", "points to an alarm", log=True)
    waits = ", ".join(f"{name} {wait:.1f}" for name, wait in table.loc[shift].items())
    return Scene(View([panel]), f"At a shift of {shift:g}: {waits}.", table.loc[shift].to_dict())
