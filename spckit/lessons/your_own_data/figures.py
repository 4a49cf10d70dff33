"""Pictures for the lesson on files, verdicts and reports."""

import numpy as np
import pandas as pd
from scipy.stats import binom

from spckit.display.scenes import Knob, Scene
from spckit.display.views import Layer, Line, Panel, Points, View
from spckit.widgets.toy import Toy, toy


def codes(careless: pd.DataFrame, code: float) -> Scene:
    """The week with most missing readings, when their code is taken for a count."""
    counts = careless.set_index("time")["vehicles"]
    day = (counts == code).resample("1D").sum().idxmax()
    week = counts[abs(counts.index - day) < pd.Timedelta("4D")]
    coded = week[week == code]
    layers: list[Layer] = [
        Line(week.index.to_numpy(), week),
        Points(coded.index.to_numpy(), coded, "the counter failed", "alarm"),
    ]
    return Scene(
        View([Panel("Eight days, as the file has them", layers, ylabel="vehicles an hour")]),
        f"In {len(coded)} of these hours, {code:g} vehicles seem to have passed.",
    )


def chance(alarms: int, days: int, alpha: float) -> Toy:
    """The binomial law of the number of false alarms, and its tail from the number seen."""
    counts = np.arange(max(round(3 * days * alpha), alarms) + 1)
    heights = binom.pmf(counts, days, alpha)

    def draw(*, seen: int) -> Scene:
        tail = binom.sf(seen - 1, days, alpha)
        layers: list[Layer] = [
            Line(np.repeat(counts, 3), np.outer(heights, [0, 1, 0]).ravel(), style="reference"),
            Points(counts[:seen], heights[:seen], "fewer", "chosen"),
            Points(counts[seen:], heights[seen:], f"{seen} or more", "alarm"),
        ]
        panel = Panel(f"False alarms in {days} good days", layers, "number of alarms", "probability")
        caption = f"The triangles add up to {tail:.3f}: the probability of {seen} alarms or more by chance."
        return Scene(View([panel]), caption, {"tail": tail})

    return toy(seen=Knob("alarms seen", counts.tolist(), alarms))(draw)()
