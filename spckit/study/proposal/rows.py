"""Tables whose rows, or small groups of rows, are the observations."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from spckit.data.recurring import stretch_numbers
from spckit.study.proposal.columns import Columns, explained, runs
from spckit.study.proposal.guess import Guess

_MOST_FORECAST = 300  # measurements; the time to fit grows with their cube


def one_column(columns: Columns) -> Iterator[Guess]:
    """A single measurement, in subgroups or one at a time."""
    if len(columns.measurements) != 1:
        return
    [name] = columns.measurements
    cells = columns.table[name]
    wanders = _memory(cells.head(len(cells) // 2)) > 0.5
    # The finest label names the subgroups, so the shifts of one date are not pooled. A shift beside readings
    # that wander only says when they were taken.
    labels = filter(None, [columns.subgroup(), None if wanders else columns.recurring_label()])
    subgroup = max(labels, key=lambda label: runs(columns.table[label]), default=None)
    if columns.is_total(name):
        yield Guess(
            "forecast",
            {**columns.placed(), "variables": [name]},
            "each increase against its forecast",
            f"{name} is the only measurement, and the forecast chart can judge a total by its increases.",
        )
    elif subgroup:
        spread = "s" if len(cells) > 10 * runs(columns.table[subgroup]) else None
        yield Guess(
            "xbar",
            {"variable": name, "subgroup": _as_setting(columns, subgroup), "spread": spread},
            f"the readings of each {subgroup} as a subgroup",
            f"{name} is read several times for each {subgroup}, which calls for the X̄–{spread or 'R'} chart.",
            15,
        )
    elif wanders:
        yield Guess(
            "forecast",
            {**columns.placed(), "variables": [name]},
            "each reading against its forecast",
            f"Each reading of {name} follows the last so closely that the textbook's limits would keep "
            "alarming, so the forecast chart judges what could not be foreseen.",
        )
    yield Guess(
        "xbar",
        {**columns.placed(), "variable": name},
        "each reading on its own",
        f"{name} is the only measurement, which calls for the chart of individuals and moving ranges.",
    )
    yield Guess(
        "ewma",
        {**columns.placed(), "variable": name},
        "the readings' moving average, for small lasting shifts",
        f"{name} is the only measurement, and its moving average shows small lasting shifts.",
    )


def plant_rows(columns: Columns) -> Iterator[Guess]:
    """Several measurements a row."""
    if len(columns.measurements) < 2:
        return
    placed = {"time": columns.time} if columns.time else {"id": columns.unique_label()}
    settings = {**placed, "variables": columns.measurements}
    state = _state(columns)
    said = f" The readings differ with {state}, so each of its values has its own model." if state else ""
    if len(columns.measurements) <= _MOST_FORECAST:
        yield Guess(
            "forecast",
            settings | {"state": state},
            "each row as a moment of a plant",
            "Each row holds several measurements, so the forecast chart predicts each row from the last few "
            f"and judges the errors together.{said}",
        )
    yield Guess(
        "shewhart",
        settings,
        "each column on its own",
        "Each row holds several measurements, and the Shewhart chart gives each its own limits.",
    )


def _as_setting(columns: Columns, subgroup: str) -> int | str:
    """Labels that come back are replaced by a count where that cuts alike, since a saved chart can go on with it."""
    if subgroup != columns.recurring_label():
        return subgroup
    *sizes, last = np.bincount(stretch_numbers(columns.table[subgroup])).tolist()
    return int(sizes[0]) if len(set(sizes)) == 1 and last <= sizes[0] else subgroup


def _memory(cells: pd.Series) -> float:
    ranks = cells.dropna().rank()
    return 1 - float(ranks.diff().var() / (2 * ranks.var())) if ranks.nunique() > 2 else 0.0


def _state(columns: Columns) -> str | None:
    """A category that moves some measurement, and whose values all have rows enough in the first half."""
    table = columns.table
    early = table.head(len(table) // 2).head(20_000)
    shares = {
        mode: max(explained(early[name].to_numpy(float), early[mode]) for name in columns.measurements[:50])
        for mode in columns.modes
        if (early[mode].value_counts() >= 50).sum() == table[mode].nunique()
    }
    return max((mode for mode in shares if shares[mode] >= 0.3), key=shares.__getitem__, default=None)
