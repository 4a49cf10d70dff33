"""Pictures for the lesson on where limits come from."""

import functools

import numpy as np
from scipy import special

from spckit.base.arrays import Array
from spckit.core.result import Result
from spckit.display.scenes import Knob, Scene
from spckit.display.views import Layer, Line, Panel, Points, Spans, View, Words
from spckit.widgets.toy import toy

# Each law turns a uniform number into one of its own.
_LAWS = {"bell": lambda u: 5 + 1.5 * special.ndtri(u), "skewed": lambda u: -2.5 * np.log1p(-u)}
_FACTORIES = 2000


def seen_and_unseen(seen: Result, unseen: Result) -> Scene:
    """The SPE of the curves that fitted a chart, and of 100 that did not."""
    before = seen.table["spe"].to_numpy()
    after = unseen.table["spe"].to_numpy()
    limit = seen.table["spe_ucl"].iloc[0]
    shown = after[:100]
    places = len(before) + np.arange(len(shown))
    layers: list[Layer] = [
        Spans([-0.5], [len(before) - 0.5], "fitted the model", "reference"),
        Points(np.arange(len(before)), before),
        Points(places, shown),
        Points(places[shown > limit], shown[shown > limit], "false alarm", "alarm"),
        Line([], [limit], "limit", "limit"),
    ]
    caption = f"The mean SPE is {before.mean():.2f} for the model's own curves, and {after.mean():.2f} for new ones."
    panel = Panel("Every curve here is good", layers, "curve", "SPE")
    return Scene(View([panel]), caption, {"ratio": after.mean() / before.mean()})


@toy(rank=Knob("limit at rank", range(1, 6), 5), law=Knob("distribution", list(_LAWS), "bell"))
def six_spaces(*, rank: int, law: str) -> Scene:
    """Five values, the spaces between them, and where a sixth falls in many repeats."""
    values = _LAWS[law](np.random.default_rng(0).uniform(size=(20_000, 6)))
    spaces = (values[:, :5] < values[:, 5:]).sum(axis=1)
    shares = np.bincount(spaces) / len(spaces)
    rows = np.arange(1, 7)
    old = np.sort(values[:6, :5])
    new = values[:6, 5]
    beyond = new > old[:, rank - 1]
    tries: list[Layer] = [
        Line([0, 15], np.column_stack([rows, rows]), style="reference"),
        Points(old.ravel(), rows.repeat(5), "old", "centre"),
        Points(old[:, rank - 1], rows, "limit", "pattern"),
        Points(new[~beyond], rows[~beyond], "new", "chosen"),
        Points(new[beyond], rows[beyond], "alarm", "alarm"),
    ]
    counts: list[Layer] = [
        Spans([rank + 0.5], [6.5], "above the limit"),
        Points(rows, 100 * shares, style="chosen"),
        Words(rows, 100 * shares, [f"{share:.0%}" for share in shares]),
    ]
    panels = [
        Panel("Six tries", tries, "value", "try", frame=(0, 15, 0.5, 6.5)),
        Panel(
            "20,000 tries", counts, "space in which the new value fell", "% of tries", frame=(0.5, 6.5, 0, 30)
        ),
    ]
    share = shares[rank:].sum()
    caption = f"Above the limit: {6 - rank} of the 6 spaces, and {share:.0%} of the new values."
    return Scene(View(panels, columns=2), caption, {"share": share})


@functools.cache
def _true_rates(n: int) -> Array:
    """For uniform values, the chance of passing a limit is one less the limit."""
    values = np.random.default_rng(0).uniform(size=(_FACTORIES, n))
    return 1 - np.sort(values)[:, round((n + 1) * 0.95) - 1]


@toy(n=Knob("values in Phase I", (19, 39, 99, 199, 399, 999), 19))
def factories(*, n: int) -> Scene:
    """The true false-alarm rates of many factories that each set a limit for 5% by rank."""
    rates = _true_rates(n)
    low, high = np.quantile(rates, [0.05, 0.95])
    layers: list[Layer] = [
        Points(np.arange(200), 100 * rates[:200]),
        Line([], [5], "promised", "limit"),
    ]
    title = f"200 of the factories, each with {n} values"
    panel = Panel(title, layers, "factory", "true false alarms, %", frame=(-2, 201, 0, 30))
    caption = (
        f"The mean of all {_FACTORIES:,} is {rates.mean():.1%}. Nine in ten get {low:.1%} to {high:.1%}."
    )
    return Scene(View([panel]), caption, {"mean": rates.mean(), "low": low, "high": high})
