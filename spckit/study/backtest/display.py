"""A backtest in words, tables and a timeline, for notebooks, the studio and the report."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.base.wording import labels, number, percent
from spckit.charts.methods import METHODS
from spckit.display.markup import Html, join, tag
from spckit.display.presentation import presentation_of
from spckit.display.views import Layer, Line, Panel, Points, Spans, View, Words
from spckit.study.labels import without_python

if TYPE_CHECKING:
    from spckit.study.backtest.comparison import Backtest

_LANES = 6  # methods in one picture
_LETTER = 0.011  # the width of a letter in a lane's name, as a share of the lane's length
_NAME_DROP = 0.2  # of the distance between lanes: words stand above their point, and a name beside its lane
_MOST_NUMBERED = 20  # incidents; more numbers would run into each other


def overview(trial: Backtest) -> Html:
    """The recommendation, the table and the timeline."""
    return join([recommendation(trial), scoreboard(trial), timeline(trial)])


def recommendation(trial: Backtest) -> Html:
    """The method to use, the reason, and the notes."""
    plain = partial(without_python, keep=trial.history.tables[0].columns)
    best = trial.recommended
    headline = f"Recommended: {presentation_of(METHODS[best]).title} ({best})." if best else trial.headline
    return tag(
        "div.verdict.ok" if best else "div.verdict.unclear",
        tag("p", tag("strong", headline)),
        tag("p", trial.reason),
        *(tag("p", plain(note)) for note in trial.notes),
    )


def grid(heads: list[str], rows: list[list[object]], *, words: int = 1) -> Html:
    """A table whose first columns are `words`, and whose others are figures."""

    def cells(element: str, values: Sequence[object]) -> Html:
        names = [element if n < words else f"{element}.number" for n in range(len(values))]
        return tag("tr", *map(tag, names, values))

    return tag("table", tag("thead", cells("th", heads)), tag("tbody", *(cells("td", row) for row in rows)))


def scoreboard(trial: Backtest) -> Html:
    """A row for each method that ran, and a line for each that failed."""

    def share(value: float) -> str:
        return "–" if np.isnan(value) else percent(value)

    ran = trial.table.loc[trial.ranked]
    columns = {"Method": pd.Series(trial.ranked, ran.index)}
    if trial.testable:
        columns["Found"] = ran["found"]
        columns["Missed"] = ran["missed"]
        columns[f"Delay, {trial.delay_unit}"] = ran["delay"].map(number)
    columns["False episodes"] = ran["false_episodes"]
    columns["Time in false alarm"] = ran["false_share"].map(share)
    columns["Planted faults found"] = ran["planted"].map(share)
    if ran["not_assessed"].any():
        columns["Not assessed"] = ran["not_assessed"]
    columns["Merit"] = ran["merit"].map("{:z.2f}".format)
    table = [grid(list(columns), pd.DataFrame(columns).to_numpy().tolist())] if len(ran) else []
    plain = partial(without_python, keep=trial.history.tables[0].columns)
    failures = (
        tag("p", tag("strong", f"{method} failed. "), plain(why)) for method, why in trial.errors.items()
    )
    return join([*table, *failures])


def timeline(trial: Backtest) -> Html:
    """The incidents against each method's alarms."""
    methods = trial.ranked
    if not methods:
        return Html()
    pictures = (lanes(trial, methods[n : n + _LANES]).html(150) for n in range(0, len(methods), _LANES))
    caption = "Each method's alarms, drawn where they would have been known."
    if trial.testable:
        caption += " The shaded stretches are the incidents, numbered as they were listed."
    return join([*pictures, tag("p.caption", caption)])


def lanes(trial: Backtest, methods: list[str]) -> View:
    """One lane a method, over the incidents."""
    x, names = _axis(trial)
    replayed = x[trial.history.positions >= 0]
    layers: list[Layer] = []
    if trial.testable:
        covered = [x[each.places[trial.history.positions[each.places] >= 0]] for each in trial.testable]
        # An incident of a few observations would be thinner than a pixel.
        margin = (replayed.max() - replayed.min()) / 400
        starts = np.array([own.min() for own in covered]) - margin
        ends = np.array([own.max() for own in covered]) + margin
        layers.append(Spans(starts, ends, "incident", "chosen"))
        if len(covered) <= _MOST_NUMBERED:
            numbers = [str(n) for n, each in enumerate(trial.placed, 1) if not each.untestable]
            layers.append(Words(starts + (ends - starts) / 2, [0.5] * len(numbers), numbers))
    # The names stand to the left of the lanes, where no incident or alarm can be.
    gutter = (replayed.max() - replayed.min()) * _LETTER * (max(map(len, methods)) + 2)
    name_place = replayed.min() - gutter / 2
    for lane, method in enumerate(methods):
        replay = trial.replays[method]
        in_incident = trial.scores[method].in_incident
        at = x[replay.last_places]
        layers.append(Words(np.array([name_place]), [-lane - _NAME_DROP], [method]))
        layers.append(Line(np.array([replayed.min(), replayed.max()]), [-lane] * 2, style="reference"))
        for marked, label, style in (
            (~replay.assessed, "not assessed", "missing"),
            (replay.alarmed & ~in_incident, "other alarm" if trial.testable else "alarm", "expected"),
            (replay.alarmed & in_incident, "alarm in an incident", "alarm"),
        ):
            if marked.any():
                layers.append(Points(at[marked], np.full(marked.sum(), -lane), label, style))  # type: ignore[arg-type]
    # Unmarked, these only make room for the names, and for the numbers above the first lane.
    layers.append(Words(np.array([replayed.min() - gutter] * 2), [1.0, 0.6 - len(methods)], ["", ""]))
    xlabel = "" if x.dtype.kind == "M" else str(trial.history.ids.name or "")
    return View([Panel("Alarms by method", layers, xlabel=xlabel, names=names, diagram=True)])


def _axis(trial: Backtest) -> tuple[Array, list[str] | None]:
    """Where to draw each place; and the observations' names, if that is only their order."""
    history = trial.history
    for scale in (history.times, history.place_ids):
        if isinstance(scale, pd.DatetimeIndex):
            return scale.tz_localize(None).to_numpy(), None
    if pd.api.types.is_numeric_dtype(history.ids) and history.ids.is_monotonic_increasing:
        return history.place_ids.to_numpy(), None
    return history.positions, labels(history.ids)
