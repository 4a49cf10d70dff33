"""Pictures for the lesson on faults in the reference data. The readings are weights of bags, in grams."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.core.chart import Chart
from spckit.display.scenes import Knob, Scene
from spckit.display.views import Layer, Line, Panel, Points, View
from spckit.widgets.toy import toy

_NARROWING = 0.61  # the standard deviation of the middle three quarters of the standard normal law
_RULES = ("all the bags", "the typical three quarters")


def _limits(weights: Array, sds: float = 3) -> Array:
    return weights.mean() + sds * weights.std(ddof=1) * np.array([-1, 1])


def _beyond(weights: Array, limits: Array) -> Array:
    return (weights < limits[0]) | (weights > limits[1])


def _chart(weights: Array, limits: Array) -> list[Layer]:
    bags = np.arange(len(weights))
    out = _beyond(weights, limits)
    return [
        Points(bags, weights),
        Line([], limits, "limits", "limit"),
        Points(bags[out], weights[out], "beyond", "alarm"),
    ]


def hidden(past: Array, new: Array) -> Scene:
    """Three-sigma limits from all of Phase I, on Phase I and on later bags."""
    limits = _limits(past)
    panels = [
        Panel(title, _chart(bags, limits), "bag", "grams", frame=(-2, len(bags) + 1, 475, 535))
        for title, bags in (("Phase I", past), ("Phase II", new))
    ]
    before, after = (int(_beyond(bags, limits).sum()) for bags in (past, new))
    caption = (
        f"The limits are {limits[0]:.0f} g and {limits[1]:.0f} g. "
        f"Bags beyond them: {before} in Phase I and {after} in Phase II."
    )
    return Scene(View(panels, columns=2), caption, {"before": before, "after": after})


@toy(fifth=Knob("the fifth bag, in grams", (500, 505, 510, 520, 540, 560, 600), 520))
def five_bags(*, fifth: int) -> Scene:
    """One bag that drags the limits along with it."""
    weights = np.array([498, 499, 501, 502, fifth])
    judges = {"all five": weights, "the other four": weights[:4]}
    panels = []
    away = []
    for name, bags in judges.items():
        layers: list[Layer] = [
            Points(np.arange(5), weights, style="chosen"),
            Line([], _limits(bags), "limits", "limit"),
        ]
        reach = 1.15 * np.abs(_limits(weights) - 500).max() + 2
        frame = (-0.5, 4.5, 500 - reach, 500 + reach)
        panels.append(Panel(f"Limits from {name}", layers, "bag", "grams", names=list("12345"), frame=frame))
        away.append((fifth - bags.mean()) / bags.std(ddof=1))
    caption = (
        f"Judged by all five, the fifth bag is {away[0]:.2f} standard deviations from the mean. "
        f"Judged by the other four, it is {away[1]:.1f}."
    )
    return Scene(View(panels, columns=2), caption, {"all": away[0], "others": away[1]})


@toy(bad=Knob("bad bags", (0, 2, 10, 20, 30, 40, 50, 70, 90), 30), rule=Knob("learn from", _RULES, _RULES[1]))
def unmask(clean: Array, *, bad: int, rule: str) -> Scene:
    """Limits from all the bags or from the typical ones, as more of them are 18 g too heavy."""
    faulty = np.arange(len(clean)) >= len(clean) - bad
    weights = clean + 18 * faulty
    distance = np.abs(weights - np.median(weights))
    used = distance <= np.quantile(distance, 1 if rule == _RULES[0] else 0.75)
    limits = _limits(weights[used], 3 if rule == _RULES[0] else 3 / _NARROWING)
    learnt = Line([], [weights[used].min(), weights[used].max()], "range learnt from", "centre")
    frame = (-2, len(clean) + 1, 465, 545)
    panel = Panel(f"Limits from {rule}", [*_chart(weights, limits), learnt], "bag", "grams", frame=frame)
    out = _beyond(weights, limits)
    found = int(out[faulty].sum())
    wronged = int(out[~faulty].sum())
    caption = f"Beyond the limits: {found} of the {bad} bad bags, and {wronged} of the good ones."
    return Scene(View([panel]), caption, {"found": found, "wronged": wronged})


@toy(rounds=Knob("rounds of trimming", range(9), 4), sds=Knob("limits at so many sd", (2, 2.5, 3), 3))
def trimming(past: Array, future: Array, *, rounds: int, sds: float) -> Scene:
    """Drop what is beyond the limits, set them again, and repeat; with the false alarms on later bags."""
    kept = np.ones(len(past), dtype=bool)
    steps = []
    for _ in range(9):
        steps.append((kept, _limits(past[kept], sds)))
        kept = kept & ~_beyond(past, steps[-1][1])
    rates = np.array([_beyond(future, limits).mean() for _, limits in steps])
    kept, limits = steps[rounds]
    bags: list[Layer] = [
        Points(np.flatnonzero(kept), past[kept], style="reference"),
        Points(np.flatnonzero(~kept), past[~kept], "dropped", "alarm"),
        Line([], steps[0][1], "first limits", "centre"),
        Line([], limits, "limits now", "limit"),
    ]
    cost: list[Layer] = [
        Line(np.arange(9), 100 * rates),
        Points([rounds], [100 * rates[rounds]], style="chosen"),
    ]
    panels = [
        Panel("Phase I: every bag is good", bags, "bag", "grams", scale=(465, 535)),
        Panel("False alarms later", cost, "round", "% of good bags", frame=(-0.3, 8.3, 0, 115 * rates.max())),
    ]
    caption = (
        f"Round {rounds}: {(~kept).sum()} good bags are gone, and false alarms have moved from "
        f"{rates[0]:.1%} to {rates[rounds]:.1%}."
    )
    return Scene(View(panels, columns=2), caption, {"rate": rates[rounds], "dropped": int((~kept).sum())})


def tails(samples: Mapping[str, Array]) -> Scene:
    """For each sample, how many bags lie at least so far from the median."""
    panels = []
    for name, weights in samples.items():
        distance = np.sort(np.abs(weights - np.median(weights)))
        layers = [Points(distance, np.arange(len(distance), 0, -1))]
        panels.append(Panel(name, layers, "grams from the median", "bags so far out", log=True))
    return Scene(
        View(panels, columns=len(panels)),
        "Each dot is a bag. Its height counts the bags at least as far out.",
    )


def in_order(samples: Mapping[str, Array]) -> Scene:
    """Samples side by side, in the order of filling."""
    panels = [Panel(name, [Points(np.arange(len(w)), w)], "bag", "grams") for name, w in samples.items()]
    return Scene(View(panels, columns=len(panels)))


@toy(
    shift=Knob("every bag heavier by, g", (0, 0.5, 1, 1.5, 2, 3, 4), 0),
    wild=Knob("bag 150 heavier by, g", (0, 5, 10, 15, 20, 30), 0),
)
def verdict(chart: Chart, good: Sequence[float], *, shift: float, wild: float) -> Scene:
    """A fitted chart's verdict on good bags, with a fault added."""
    weights = np.asarray(good) + shift + wild * (np.arange(len(good)) == 150)
    result = chart.monitor(pd.DataFrame({"weight": weights}))
    limits = result.table[["value_weight_lcl", "value_weight_ucl"]].to_numpy()[0]
    level = result.verdict.level
    frame = (-2, len(good) + 1, 485, 540)
    panel = Panel(f"Verdict: {level}", _chart(weights, limits), "bag", "grams", frame=frame)
    findings = result.verdict.findings
    facts = {"level": level, "alarms": len(result.alarms), "gravest": findings[0].name if findings else None}
    return Scene(View([panel]), result.verdict.text, facts)
