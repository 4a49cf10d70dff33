"""Pictures for the lesson on functional PCA. The curves are days of hourly traffic counts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from spckit.base.arrays import Array
from spckit.data.curves import Curves
from spckit.display.scenes import Handle, Knob, Scene
from spckit.display.views import Bars, Layer, Line, Panel, Points, View, Words
from spckit.widgets.toy import Toy, toy

_STEP = 0.1
_HOURS = np.arange(_STEP / 2, 23, _STEP)
_DAYS = {"10 May": "2018-05-10", "Memorial Day": "2018-05-28", "21 May": "2018-05-21"}


@dataclass(frozen=True)
class _Model:
    """The mean day, its components, and the reference days' scores on them."""

    mean: Array
    components: Array
    scores: Array

    @classmethod
    def of(cls, reference: Curves) -> Self:
        curves = _smoothed(reference)
        centred = curves - curves.mean(axis=0)
        components = np.linalg.svd(centred, full_matrices=False).Vh / np.sqrt(_STEP)
        components *= np.sign(components.sum(axis=1, keepdims=True))
        return cls(curves.mean(axis=0), components, centred @ components.T * _STEP)

    def part(self, difference: Array, kept: int) -> Array:
        """What the first components can describe of a difference from the mean."""
        return self.components[:kept] @ difference * _STEP @ self.components[:kept]


def _smoothed(days: Curves) -> Array:
    return days.smooth()(_HOURS)[:, :, 0]


def _day_panel(title: str, layers: Sequence[Layer], low: float = 0, high: float = 8500) -> Panel:
    return Panel(title, layers, "hour", "vehicles an hour", frame=(0, 23, low, high))


def totals(reference: Curves, new: Curves, day: str) -> Scene:
    """A chart of daily totals, beside the readings of a day that it misses."""
    before = reference.values.sum(axis=(1, 2)) / 1000
    now = new.values.sum(axis=(1, 2)) / 1000
    place = new.ids.get_loc(day)
    mean = before.mean()
    sd = before.std(ddof=1)
    name = f"{new.ids[place].day} {new.ids[place]:%B}"
    chart: list[Layer] = [
        Points(np.arange(len(now)), now, style="reference"),
        Line([], [mean - 3 * sd, mean + 3 * sd], "mean ± 3 sd", "limit"),
        Points([place], [now[place]], name, "chosen"),
    ]
    readings = [
        Line(reference.t, reference.values[::3, :, 0], "Phase I", "reference"),
        Line(new.t, new.values[place, :, 0], name),
    ]
    panels = [Panel("Daily totals", chart, "weekday", "thousand vehicles"), _day_panel("Readings", readings)]
    away = (now[place] - mean) / sd
    caption = f"The total of {name} is only {abs(away):.1f} standard deviations (sd) from the mean."
    return Scene(View(panels, columns=2), caption, {"away": away})


@toy(angle=Knob("angle of the line, in degrees", range(0, 180, 15), 15))
def turn_a_line(reference: Curves, *, angle: int) -> Scene:
    """Two hours of each day, and how much of their spread one line describes."""
    pairs = reference.values[:, [11, 12], 0]
    pairs = pairs - pairs.mean(axis=0)
    along = np.array([np.cos(np.radians(angle)), np.sin(np.radians(angle))])
    day = pairs[np.linalg.norm(pairs - [450, 550], axis=1).argmin()]
    foot = day @ along * along
    ends = np.array([-2000, 2000])
    share = ((pairs @ along) ** 2).sum() / (pairs**2).sum()
    layers: list[Layer] = [
        Points(pairs[:, 0], pairs[:, 1], style="reference"),
        Line(ends * along[0], ends * along[1], style="centre"),
        Line([0, foot[0]], [0, foot[1]], "along the line"),
        Line([foot[0], day[0]], [foot[1], day[1]], "off the line", "limit"),
        Points([day[0]], [day[1]], style="chosen"),
    ]
    axes = "vehicles at 11:00, less their mean", "at 12:00, less their mean"
    cloud = Panel("A point for each day", layers, *axes, frame=(-1100, 1100, -1100, 1100), square=True)
    shares = Bars(["along the line", "off the line"], [100 * share, 100 - 100 * share], extent=(0, 100))
    caption = (
        f"At {angle}°, {share:.0%} of the variance lies along the line. The marked day is "
        f"{day @ along:.0f} along it and {np.linalg.norm(day - foot):.0f} off it."
    )
    view = View([cloud, Panel("Where the variance lies", [shares], "% of the variance")], columns=2)
    return Scene(view, caption, {"share": share})


def ways_to_differ(reference: Curves) -> Scene:
    """The mean day with more and less of each of the first four components."""
    model = _Model.of(reference)
    variances = model.scores.var(axis=0, ddof=1)
    shares = variances / variances.sum()
    panels = []
    for m in range(4):
        swing = 3 * np.sqrt(variances[m]) * model.components[m]
        layers = [
            Line(_HOURS, model.mean, "mean", "centre"),
            Line(_HOURS, model.mean + swing, "high score", "series"),
            Line(_HOURS, model.mean - swing, "low score", "series"),
        ]
        panels.append(_day_panel(f"Component {m + 1}: {shares[m]:.0%} of the variance", layers))
    caption = "The mean day, and days whose score on one component is three standard deviations high or low."
    return Scene(View(panels, columns=2), caption, {"shares": shares, "components": model.components})


def components(hours: Array, curves: Array) -> Scene:
    """Components as curves of their own."""
    lines = [Line(hours, curve, f"component {m}", "series") for m, curve in enumerate(curves, start=1)]
    layers = [Line([], [0], style="centre"), *lines]
    return Scene(View([Panel("The components", layers, "hour", "added for a score of 1")]))


def rebuild(reference: Curves, new: Curves) -> Toy:
    """A day of 2018, rebuilt one component at a time."""
    days = {name: _smoothed(new.select(ids=[day]))[0] for name, day in _DAYS.items()}
    return _rebuild(_Model.of(reference), days)


@toy(day=Knob("day", list(_DAYS), "10 May"), kept=Knob("components", range(11), 3))
def _rebuild(model: _Model, days: dict[str, Array], *, day: str, kept: int) -> Scene:
    difference = days[day] - model.mean
    residual = difference - model.part(difference, kept)
    both = [Line(_HOURS, days[day], day), Line(_HOURS, days[day] - residual, "rebuilt", "expected")]
    rest = [Line(_HOURS, difference, "day − mean", "reference"), Line(_HOURS, residual, "day − rebuilt")]
    reach = max(1.1 * np.abs(difference).max(), 1000)
    panels = [_day_panel("The day and its copy", both), _day_panel("The residual", rest, -reach, reach)]
    left = (residual**2).sum() / (difference**2).sum()
    caption = (
        f"{day}, rebuilt from the mean and {kept} of the components: {left:.0%} of its squared difference "
        "from the mean is left in the residual."
    )
    return Scene(View(panels, columns=2), caption, {"left": left, "spe": (residual**2).sum() * _STEP})


def plane(reference: Curves) -> Toy:
    """A made-up day, to move in the plane of two scores and to lift off it."""
    return _plane(_Model.of(reference))


@toy(
    point=Handle((1.8, -1.5)),
    lift=Knob("lift off the plane (a dip at 13:00)", range(0, 3001, 250), 2000),
)
def _plane(model: _Model, *, point: Sequence[float], lift: int) -> Scene:
    scores = 1000 * np.asarray(point)
    sd = model.scores[:, :2].std(axis=0, ddof=1)
    dip = -lift * np.exp(-((_HOURS - 13) ** 2) / 1.5)
    residual = dip - model.part(dip, 2)  # at right angles to the plane, so the scores stay as they are
    rebuilt = model.mean + scores @ model.components[:2]
    t2 = ((scores / sd) ** 2).sum()
    spe = (residual**2).sum() * _STEP
    t2_limit = np.quantile(((model.scores[:, :2] / sd) ** 2).sum(axis=1), 0.95)
    spe_limit = np.quantile((model.scores[:, 2:] ** 2).sum(axis=1), 0.95)
    turn = np.linspace(0, 2 * np.pi, 100)
    ellipse = np.sqrt(t2_limit) * sd[:, None] / 1000 * [np.cos(turn), np.sin(turn)]
    layers: list[Layer] = [
        Points(model.scores[:, 0] / 1000, model.scores[:, 1] / 1000, "Phase I", "reference"),
        Line(ellipse[0], ellipse[1], "limit of T²", "limit"),
        Points([point[0]], [point[1]], style="chosen"),
        Words([point[0]], [point[1]], ["the day"]),
    ]
    axes = "score 1, in thousands", "score 2, in thousands"
    curves = [Line(_HOURS, rebuilt + residual, "the day"), Line(_HOURS, rebuilt, "rebuilt", "expected")]
    panels = [
        Panel("The plane of two scores", layers, *axes, frame=(-5, 5, -5, 5), square=True),
        _day_panel("The same day as a curve", curves, -500, 9000),
    ]
    t2_out = bool(t2 > t2_limit)
    spe_out = bool(spe > spe_limit)
    caption = (
        f"T² is {t2:.1f}, {'beyond' if t2_out else 'within'} its limit of {t2_limit:.1f}. "
        f"SPE is {spe / 1e6:.1f} million, {'beyond' if spe_out else 'within'} its limit of "
        f"{spe_limit / 1e6:.1f} million."
    )
    return Scene(View(panels, columns=2), caption, {"t2": t2, "spe": spe, "out": (t2_out, spe_out)})
