"""Pictures for the lesson on turning readings into curves."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from spckit.base.arrays import Array
from spckit.data.curves import Curves
from spckit.data.smoothing import Basis
from spckit.display.scenes import Knob, Scene
from spckit.display.views import Layer, Line, Panel, Points, View
from spckit.widgets.toy import Toy, toy

_MINUTES = np.linspace(0, 30, 151)
_PENALTIES = (0.001, 0.01, 0.1, 1, 10, 100, 1000, 100_000)


def _true_heat(t: Array) -> Array:
    return 20 + 180 * np.sin(np.pi * t / 36) ** 2


def oven() -> tuple[Array, Array]:
    """The minutes of one simulated run of an oven, and its thermometer's readings, which err by about 8 °C."""
    t = np.linspace(0, 30, 31)
    return t, _true_heat(t) + np.random.default_rng(0).normal(0, 8, len(t))


def _oven_panel(title: str, layers: Sequence[Layer]) -> Panel:
    return Panel(title, layers, "minute", "°C", frame=(0, 30, -10, 260))


def one_pair_of_limits(days: Curves, day: str) -> Scene:
    """One day among the others, with three-sigma limits from all the readings."""
    mean = np.nanmean(days.values)
    sd = np.nanstd(days.values, ddof=1)
    layers = [
        Line(days.t, days.values[::2, :, 0], "weekdays", "reference"),
        Line(days.t, days.select(ids=[day]).values[0, :, 0], day),
        Line([], [mean - 3 * sd, mean + 3 * sd], "mean ± 3 standard deviations", "limit"),
    ]
    beyond = int((np.abs(days.values - mean) > 3 * sd).sum())
    caption = f"The limits are {mean - 3 * sd:,.0f} and {mean + 3 * sd:,.0f}. Readings beyond them: {beyond}."
    panel = Panel("One pair of limits", layers, "hour", "vehicles an hour")
    return Scene(View([panel]), caption, {"beyond": beyond, "lower": mean - 3 * sd})


def join_the_dots(t: Array, y: Array) -> Scene:
    """The oven's readings joined by straight lines, and the slopes of those lines."""
    slopes = np.diff(y) / np.diff(t)
    true = np.diff(_true_heat(t)) / np.diff(t)
    heat: list[Layer] = [Line(t, y, "dots joined"), Points(t, y), Line(t, _true_heat(t), "truth", "expected")]
    rates = [
        Line(np.repeat(t, 2)[1:-1], np.repeat(slopes, 2), "dots joined"),
        Line((t[1:] + t[:-1]) / 2, true, "truth", "expected"),
    ]
    panels = [_oven_panel("Temperature", heat), Panel("Rate of heating", rates, "minute", "°C a minute")]
    wrong = int((slopes * true < 0).sum())
    caption = f"In {wrong} of the {len(slopes)} minutes, the joined dots even slope the wrong way."
    return Scene(View(panels, columns=2), caption, {"wrong": wrong})


@toy(
    **{
        f"c{k}": Knob(f"weight {k}", range(-100, 401, 10), start)
        for k, start in enumerate((20, 20, 200, 200, 80), start=1)
    }
)
def five_humps(t: Array, y: Array, **weights: float) -> Scene:
    """A curve as a weighted sum of five humps."""
    basis = Basis(0, 30, 5)
    c = np.array(list(weights.values()))
    humps = basis(_MINUTES)
    named = [Line(_MINUTES, hump, str(k), "series") for k, hump in enumerate(humps.T, start=1)]
    parts = [Line(_MINUTES, part, style="centre") for part in (humps * c).T]
    total: list[Layer] = [*parts, Line(_MINUTES, humps @ c, "their sum"), Points(t, y, "readings", "centre")]
    rss = ((y - basis(t) @ c) ** 2).sum()
    least = np.linalg.lstsq(basis(t), y, rcond=None)[1][0]
    panels = [Panel("Five humps", named, "minute"), _oven_panel("Each hump times its weight", total)]
    caption = f"The squared misses add up to {rss:,.0f}. The best five weights would give {least:,.0f}."
    return Scene(View(panels, columns=2), caption, {"rss": rss, "least": least, "curve": humps @ c})


def price_of_bending(t: Array, y: Array) -> Toy:
    """The oven's curve at each penalty, and its distance from the readings and from the truth."""
    run = Curves.from_arrays({"y": [y]}, t=t)
    smooths = [run.smooth(n_basis=30, penalty=penalty) for penalty in _PENALTIES]
    fine, at_readings = (np.array([smooth(x)[0, :, 0] for smooth in smooths]) for x in (_MINUTES, t))
    return _price_of_bending(t, y, fine, at_readings)


@toy(penalty=Knob("penalty", _PENALTIES, 0.01))
def _price_of_bending(t: Array, y: Array, fine: Array, at_readings: Array, *, penalty: float) -> Scene:
    place = _PENALTIES.index(penalty)
    places = np.arange(len(_PENALTIES))
    seen, true = (np.abs(at_readings - target).mean(axis=1) for target in (y, _true_heat(t)))
    fit: list[Layer] = [
        Points(t, y, "readings", "centre"),
        Line(_MINUTES, _true_heat(_MINUTES), "truth", "expected"),
        Line(_MINUTES, fine[place], "curve"),
    ]
    misses: list[Layer] = [
        Line(places, seen, "from the readings", "series"),
        Line(places, true, "from the truth", "series"),
        Points([place, place], [seen[place], true[place]], style="chosen"),
    ]
    names = [f"{value:g}" for value in _PENALTIES]
    panels = [
        _oven_panel(f"Penalty {penalty:g}", fit),
        Panel("Mean distance of the curve", misses, "penalty", "°C", log=True, names=names),
    ]
    caption = f"The curve is {seen[place]:.1f} °C from the readings and {true[place]:.1f} °C from the truth."
    facts = {"nearest_readings": _PENALTIES[seen.argmin()], "nearest_truth": _PENALTIES[true.argmin()]}
    return Scene(View(panels, columns=2), caption, facts | {"curve": fine[place]})


def rate_of_heating(t: Array, y: Array, smooth: Callable[..., Array]) -> Scene:
    """The oven's slope from the joined dots and from a smooth curve."""
    middles = (t[1:] + t[:-1]) / 2
    joined = np.diff(y) / np.diff(t)
    true = np.diff(_true_heat(t)) / np.diff(t)
    slope = smooth(middles, derivative=1)[0, :, 0]
    layers = [
        Line(np.repeat(t, 2)[1:-1], np.repeat(joined, 2), "dots joined", "centre"),
        Line(middles, slope, "smooth curve"),
        Line(middles, true, "truth", "expected"),
    ]
    before = np.abs(joined - true).mean()
    after = np.abs(slope - true).mean()
    caption = f"On average the joined dots err by {before:.1f} °C a minute, and the curve by {after:.1f}."
    panel = Panel("Rate of heating", layers, "minute", "°C a minute")
    return Scene(View([panel]), caption, {"joined": before, "smooth": after})


def over_readings(day: Curves, smooths: Mapping[str, Callable[[Array], Array]]) -> Scene:
    """One day's readings under each of some named smooth curves."""
    hours = np.linspace(day.t[0], day.t[-1], 231)
    panels = []
    for name, smooth in smooths.items():
        layers: list[Layer] = [
            Points(day.t, day.values[0, :, 0], "readings", "centre"),
            Line(hours, smooth(hours)[0, :, 0], "curve"),
        ]
        panels.append(Panel(name, layers, "hour", f"{day.variables[0]} an hour"))
    return Scene(View(panels, columns=len(panels)))


def slopes(days: Curves, day: Curves) -> Toy:
    """A day and the mean day, with their slopes at one hour."""
    hours = np.linspace(0, 23, 93)
    usual, chosen = (
        np.array([np.nanmean(smooth(hours, derivative=order)[:, :, 0], axis=0) for order in (0, 1)])
        for smooth in (days.smooth(), day.smooth())
    )
    return _slopes(hours, {"mean weekday": usual, f"{day.ids[0]:%Y-%m-%d}": chosen})


@toy(hour=Knob("hour", range(1, 23), 5))
def _slopes(hours: Array, days: dict[str, Array], *, hour: int) -> Scene:
    place = int(np.searchsorted(hours, hour))
    near = np.array([-1.5, 1.5])
    counts: list[Layer] = []
    rates: list[Layer] = [Line([], [0], style="centre")]
    for name, (height, slope) in days.items():
        counts += [
            Line(hours, height, name, "series"),
            Line(hour + near, height[place] + slope[place] * near, style="centre"),
            Points([hour], [height[place]], style="chosen"),
        ]
        rates += [Line(hours, slope, name, "series"), Points([hour], [slope[place]], style="chosen")]
    panels = [
        Panel("The curves", counts, "hour", "vehicles an hour", frame=(0, 23, 0, 7500)),
        Panel("Their slopes", rates, "hour", "change in an hour"),
    ]
    usual, chosen = (slope[place] for _, slope in days.values())
    caption = f"At {hour:02}:00 the mean weekday's slope is {usual:+,.0f}, and this day's is {chosen:+,.0f}."
    return Scene(View(panels, columns=2), caption, {"usual": usual, "day": chosen})
