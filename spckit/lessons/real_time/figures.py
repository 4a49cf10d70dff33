"""Pictures for the lesson on real-time monitoring."""

import numpy as np
import pandas as pd

from spckit.data.curves import Curves
from spckit.display.scenes import Knob, Scene
from spckit.display.views import Band, Line, Panel, Points, View
from spckit.widgets.toy import toy

_PAIRS = np.random.default_rng(0).normal(size=(2, 20_000))
_DRAWN = 500


def hourly_limits(reference: Curves, day: Curves) -> Scene:
    """Limits at two standard deviations for each hour, with one day, and how many reference days cross them."""
    t = reference.t
    usual = reference.values[..., 0]
    own = day.values[0, :, 0]
    mean = np.nanmean(usual, axis=0)
    reach = 2 * np.nanstd(usual, axis=0, ddof=1)
    crossed = np.maximum.accumulate(np.abs(usual - mean) > reach, axis=1).mean(axis=0)
    out = np.abs(own - mean) > reach
    layers = (
        Band(t, mean - reach, mean + reach, "limits"),
        Line(t, own, "snow day"),
        Points(t[out], own[out], "alarm", "alarm"),
    )
    panels = [
        Panel("Limits for each hour", layers, "hour", "vehicles"),
        Panel(
            "Phase I days with an alarm so far",
            [Line(t, 100 * crossed), Line([], [5], "5%", "limit")],
            "hour",
            "% of days",
        ),
    ]
    caption = f"By midnight, {crossed[-1]:.0%} of the Phase I days have crossed these limits."
    return Scene(View(panels, columns=2), caption, {"crossed": crossed[-1], "first": t[out][0]})


@toy(hour=Knob("hour", list(range(4, 24)), 16))
def day_so_far(reference: Curves, day: Curves, looks: pd.DataFrame, *, hour: int) -> Scene:
    """A day and the reference, both cut at an hour, beside the day's `looks` (a row a fraction) up to then."""
    t = reference.t
    seen = reference.t <= hour
    hours = np.floor(looks.index.to_numpy() * t[-1])
    made = hours <= hour
    worst = np.maximum(looks["t2"] / looks["t2_ucl"], looks["spe"] / looks["spe_ucl"]).to_numpy()
    out = made & (worst > 1)
    curves = (
        Line(t[seen], reference.values[::6, seen, 0], "Phase I", "reference"),
        Line(t[seen], day.values[0, seen, 0], "this day"),
    )
    judged = (
        Line([], [1], "limit", "limit"),
        Points(hours[made & ~out], worst[made & ~out], "look", "chosen"),
        Points(hours[out], worst[out], "alarm", "alarm"),
    )
    panels = [
        Panel(f"Known at {hour:02}:00", curves, "hour", "vehicles", frame=(0, 24, 0, 7500)),
        Panel("T² or SPE, whichever is worse", judged, "hour", "times its limit", frame=(0, 24, 0, 6)),
    ]
    first = int(hours[out][0]) if out.any() else None
    verdict = "No alarm so far." if first is None else f"The first alarm came at {first:02}:00."
    return Scene(View(panels, columns=2), f"Looks made: {made.sum()}. {verdict}", {"first": first})


@toy(
    correlation=Knob("correlation of the looks", [0, 0.3, 0.6, 0.8, 0.9, 1], 0),
    limit=Knob("limit", [1.96, 2.05, 2.15, 2.24, 2.35, 2.5], 1.96),
)
def two_looks(*, correlation: float, limit: float) -> Scene:
    """Two standardised looks at each of many good curves, and the square in which neither alarms."""
    first = _PAIRS[0]
    second = correlation * _PAIRS[0] + np.sqrt(1 - correlation**2) * _PAIRS[1]
    out = np.maximum(np.abs(first), np.abs(second)) > limit
    x = first[:_DRAWN]
    y = second[:_DRAWN]
    marked = out[:_DRAWN]
    layers = (
        Line(limit * np.array([-1, 1, 1, -1, -1]), limit * np.array([-1, -1, 1, 1, -1]), style="limit"),
        Points(x[~marked], y[~marked]),
        Points(x[marked], y[marked], "false alarm", "alarm"),
    )
    panel = Panel("Two looks", layers, "first look", "second look", frame=(-4, 4, -4, 4), square=True)
    one = np.mean(np.abs(first) > limit)
    caption = (
        f"Of {len(out):,} simulated good curves ({_DRAWN} are drawn), {one:.1%} alarm at the first look, "
        f"and {out.mean():.1%} at one look or both."
    )
    return Scene(View([panel]), caption, {"one": one, "any": out.mean()})
