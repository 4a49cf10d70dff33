"""Pictures for the lesson on subgroups, counts, run rules and capability."""

import functools

import numpy as np
import pandas as pd
from scipy.stats import norm, poisson

from spckit.base.arrays import Array
from spckit.charts.classical.rules import broken_by
from spckit.display.scenes import Knob, Scene
from spckit.display.views import Line, Panel, Points, Spans, View
from spckit.lessons.control_charts.figures import GRAMS, SD, TARGET, bell, bell_panel, chance_outside, judged
from spckit.widgets.toy import toy

_ADDED = {"limits only": "", "+ 2 of 3": "we2", "+ 4 of 5": "we3", "+ 8 in a row": "we4"}
_LONGEST = {0: 1500, 0.5: 600, 1: 200, 2: 60}  # for each shift, a wait that hardly any run exceeds
_RUNS = 1500
_SPEC = (488.0, 512.0)


def single_bags(weights: pd.Series, heavy: tuple[int, int]) -> Scene:
    """Every bag against the three-sigma limits of one bag. Those from and to `heavy` are shaded."""
    layers, alarms = judged(weights, TARGET - 3 * SD, TARGET + 3 * SD, "500 ± 9 g")
    found = int(((alarms >= heavy[0]) & (alarms < heavy[1])).sum())
    shade = Spans([heavy[0]], [heavy[1] - 1], "too heavy", "reference")
    panel = Panel("One bag at a time", [shade, *layers], "bag", "weight (g)")
    caption = f"Only {found} of the {heavy[1] - heavy[0]} heavy bags are beyond a limit."
    return Scene(View([panel]), caption, {"found": found})


@toy(
    n=Knob("bags in a subgroup", [1, 2, 3, 4, 5, 9, 16], 5), fault=Knob("fault (g)", [0, 1.5, 3, 4.5, 6], 4.5)
)
def averaging(*, n: int, fault: float) -> Scene:
    """One bag and the mean of n, each between its own three-sigma limits."""
    panels = []
    caught = []
    top = 0.56
    for title, error in (("One bag", SD), (f"The mean of {n}", SD / np.sqrt(n))):
        ends = TARGET - 3 * error, TARGET + 3 * error
        good = Line(GRAMS, norm.pdf(GRAMS, TARGET, error), "without the fault", "expected")
        panels.append(bell_panel(title, [good, *bell(TARGET + fault, error, ends, top)], top))
        caught.append(chance_outside(TARGET + fault, error, *ends))
    caption = f"A fault of {fault:g} g puts {caught[0]:.1%} of single bags beyond their limits, and {caught[1]:.1%} "
    return Scene(
        View(panels, columns=2), f"{caption}of the means of {n}.", {"one": caught[0], "mean": caught[1]}
    )


@functools.cache
def _waits() -> dict[float, list[float]]:
    """For each shift, the average run length as the rules are added in turn."""
    rng = np.random.default_rng(0)
    waits = {}
    for shift, longest in _LONGEST.items():
        z = rng.normal(shift, 1, (_RUNS, longest + 8))
        z[:, longest:] = 0  # so that no pattern carries into the next run
        alarms = np.abs(z) > 3
        alarms[:, longest] = True
        waits[shift] = [1 / chance_outside(shift, 1, -3, 3)]
        for rule in filter(None, _ADDED.values()):
            alarms |= broken_by(rule, z.ravel()).reshape(z.shape)
            waits[shift].append(float(alarms.argmax(axis=1).mean() + 1))
    return waits


@toy(
    rules=Knob("rules, added in turn", list(_ADDED), "+ 8 in a row"),
    shift=Knob("shift (standard errors)", list(_LONGEST), 1),
)
def run_rules(*, rules: str, shift: float) -> Scene:
    """A hundred standardised means whose last forty have shifted, under more and more rules."""
    x = np.arange(100)
    used = list(_ADDED).index(rules)
    z: Array = np.random.default_rng(0).normal(shift * (x >= 60), 1)
    broken = np.zeros(len(z), dtype=bool)
    for rule in list(_ADDED.values())[1 : used + 1]:
        broken |= broken_by(rule, z)
    layers = [
        Spans([60], [99], "shifted", "reference"),
        Line([], [-2, -1, 0, 1, 2], style="reference"),
        *judged(z, -3, 3)[0],
        Points(x[broken], z[broken], "completes a pattern", "pattern"),
    ]
    panel = Panel("Subgroup means", layers, "subgroup", "standard errors", frame=(-1, 100, -4, 5))
    false = _waits()[0][used]
    true = _waits()[shift][used]
    caption = (
        f"Over many such charts, the first false alarm comes after about {false:.0f} subgroups, "
        f"and a shift of {shift:g} is found after about {true:.0f}."
    )
    return Scene(View([panel]), caption, {"false": false, "true": true})


@toy(
    mean=Knob("mean (g)", list(range(494, 511, 2)), 500),
    sd=Knob("standard deviation (g)", [1.5, 2, 3, 4, 5], 3),
)
def room_to_spare(*, mean: float, sd: float) -> Scene:
    """The bags that a stable machine makes, beside the weights that the customer accepts."""
    low, high = _SPEC
    top = 0.28
    facts = {
        "cp": (high - low) / (6 * sd),
        "cpk": min(high - mean, mean - low) / (3 * sd),
        "per million": 1e6 * chance_outside(mean, sd, low, high),
    }
    panel = bell_panel("What the machine makes", bell(mean, sd, _SPEC, top, "what the customer accepts"), top)
    caption = (
        f"Cp is {facts['cp']:.2f} and Cpk is {facts['cpk']:.2f}. "
        f"Of a million bags, {facts['per million']:,.0f} are refused."
    )
    return Scene(View([panel]), caption, facts)


def small_counts() -> Scene:
    """The c chart's true false-alarm rate, against the mean count."""

    def percent(mean: Array | float) -> Array:
        reach = 3 * np.sqrt(mean)
        return 100 * (poisson.sf(mean + reach, mean) + poisson.cdf(np.ceil(mean - reach) - 1, mean))

    means = np.linspace(0.2, 15, 1500)
    layers = [Line(means, percent(means), "true"), Line([], [0.27], "for normal data", "expected")]
    panel = Panel("False alarms of a c chart", layers, "mean count", "% of good samples", frame=(0, 15, 0, 4))
    caption = f"With a mean count of 0.5, {percent(0.5):.1f}% of good samples alarm."
    return Scene(View([panel]), caption, {"at a half": float(percent(0.5)) / 100})
