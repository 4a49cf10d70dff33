"""Pictures for the lesson on regression charts."""

import numpy as np
from numpy.typing import ArrayLike

from spckit.data.curves import Curves
from spckit.display.scenes import Handle, Scene
from spckit.display.views import Band, Line, Panel, Points, View
from spckit.widgets.toy import toy

_AXES = ("hours of rain", "rentals an hour")
_FRAME = (-0.5, 14, 50, 400)


def plain_limits(rain: ArrayLike, rentals: ArrayLike) -> Scene:
    """Limits at two standard deviations, in the order of the days and against the rain."""
    x = np.asarray(rain)
    y = np.asarray(rentals)
    out = np.abs(y - y.mean()) > 2 * y.std(ddof=1)
    day = np.arange(len(y))
    limits = Line([], y.mean() + np.array([-2, 2]) * y.std(ddof=1), "limits", "limit")
    panels = [
        Panel(title, [Points(at, y), Points(at[out], y[out], "alarm", "alarm"), limits], label, _AXES[1])
        for title, at, label in (("In order", day, "working day"), ("Against the rain", x, _AXES[0]))
    ]
    wet = int(np.sum(x[out] > 0))
    caption = f"Of the {out.sum()} days beyond the limits, {wet} had rain."
    return Scene(View(panels, columns=2), caption, {"alarms": int(out.sum()), "wet": wet})


@toy(day=Handle((11.0, 150.0)))
def tilted_limits(rain: ArrayLike, rentals: ArrayLike, *, day: tuple[float, float]) -> Scene:
    """One day between level limits, and between limits that follow the line."""
    x = np.asarray(rain)
    y = np.asarray(rentals)
    ends = np.array(_FRAME[:2])
    line = np.poly1d(np.polyfit(x, y, 1))
    level = 2 * y.std(ddof=1)
    tilted = 2 * (y - line(x)).std(ddof=2)
    error = day[1] - line(day[0])
    facts = {"plain": abs(day[1] - y.mean()) > level, "regression": abs(error) > tilted}
    layers = (
        Band(ends, line(ends) - tilted, line(ends) + tilted, "regression limits"),
        Line(ends, line(ends), "prediction", "centre"),
        Line([], [y.mean() - level, y.mean() + level], "plain limits", "limit"),
        Points(x, y, style="reference"),
        Line([day[0]] * 2, [day[1], line(day[0])]),
        Points([day[0]], [day[1]], "your day", "chosen"),
    )
    says = {name: "alarm" if out else "no alarm" for name, out in facts.items()}
    caption = (
        f"Your day has {day[1]:.0f} rentals an hour, where {line(day[0]):.0f} are predicted: an error of "
        f"{error:+.0f}. Plain limits: {says['plain']}. Regression limits: {says['regression']}."
    )
    return Scene(View([Panel("Two kinds of limits", layers, *_AXES, frame=_FRAME)]), caption, facts)


def days_in_rain(reference: Curves, new: Curves, dates: list[str]) -> Scene:
    """The rentals of some new days over those of the reference, with their wet hours marked."""
    usual = reference.select(variables="rentals").values[::3, :, 0]
    panels = []
    for date in dates:
        rentals, rain = new.select(ids=[date], variables=["rentals", "rain"]).values[0].T
        layers = (
            Line(reference.t, usual, "Phase I", "reference"),
            Line(new.t, rentals, "this day"),
            Points(new.t[rain > 0], rentals[rain > 0], "rain", "chosen"),
        )
        panels.append(Panel(date, layers, "hour", "rentals"))
    return Scene(View(panels, columns=2))


def bend() -> Scene:
    """A straight line through a simulated response that has a best temperature."""
    rng = np.random.default_rng(0)
    x = np.sort(rng.uniform(5, 38, 150))
    noise = rng.normal(scale=10, size=150)
    y = 300 - 0.5 * (x - 24) ** 2 + noise
    predicted = np.polyval(np.polyfit(x, y, 1), x)
    sd = (y - predicted).std(ddof=2)
    fault = (24, 220)
    layers = (
        Band(x, predicted - 2 * sd, predicted + 2 * sd, "regression limits"),
        Line(x, predicted, "prediction", "centre"),
        Points(x, y, "good days", "reference"),
        Points([fault[0]], [fault[1]], "a fault", "chosen"),
    )
    return Scene(
        View([Panel("A straight line through a bend (simulated)", layers, "temperature, °C", _AXES[1])]),
        f"The days scatter about the bend with a standard deviation of {noise.std():.0f}, "
        f"but about the line with one of {sd:.0f}. The fault is far from every good day, and inside the limits.",
        {"hidden": abs(fault[1] - np.interp(fault[0], x, predicted)) < 2 * sd, "ratio": sd / noise.std()},
    )
