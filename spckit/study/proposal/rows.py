"""Tables whose rows, or small groups of rows, are the observations."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from spckit.study.proposal.columns import Columns, explained, words
from spckit.study.proposal.guess import Guess

_SIZE = words("n|size|inspected|checked|tested|total|units|area|produced")
_BAD_ITEMS = words("d|defectives?|rejects?|rejected|nonconforming|fail(ed|ures?|s)?|scrap(ped)?|bad")
_EVENTS = words("counts?|defects?|flaws?|errors?|nonconformities|complaints?|incidents?|accidents?")
_MOST_FORECAST = 300  # measurements; the time to fit grows with their cube


def counts(columns: Columns) -> Iterator[Guess]:
    """One column of whole numbers that count something, perhaps beside how much was inspected."""
    table = columns.table
    numbers = table.select_dtypes("number")
    size = next((n for n, cells in numbers.items() if _SIZE.search(n) and (cells.dropna() > 0).all()), None)
    measured = columns.measured(size)
    if len(measured) != 1 or _is_total(columns, measured[0]):
        return
    count = measured[0]
    cells = table[measured[0]].dropna()
    if (cells % 1 != 0).any() or (cells < 0).any():
        return
    # Counts of rare events have a variance near their mean.
    rare = cells.mean() < 50 and 0.4 < cells.var() / cells.mean() < 4
    if not (rare or _BAD_ITEMS.search(count) or _EVENTS.search(count)):
        return
    settings = {**_placed(columns), "count": count}
    fixed = size is None or table[size].nunique() == 1
    events = Guess(
        "count",
        settings | {"size": None if fixed else size},
        f"{count} as a count of defects",
        f"{count} counts events in samples of "
        + (
            "one size, which calls for the c chart."
            if fixed
            else f"varying {size}, which calls for the u chart."
        ),
        left_out={size: "always the same"} if size and fixed else {},
    )
    if size is None or (table[count] > table[size]).any():
        yield events
        return
    items = Guess(
        "proportion",
        settings | {"size": size},
        f"{count} as the number of bad items among {size}",
        f"{count} counts bad items among {size} inspected, which calls for the p chart.",
    )
    yield from (items, events) if _BAD_ITEMS.search(count) else (events, items)


def one_column(columns: Columns) -> Iterator[Guess]:
    """A single measurement, in subgroups or one at a time."""
    if len(columns.measurements) != 1:
        return
    name = columns.measurements[0]
    cells = columns.table[name]
    subgroup = columns.subgroup()
    if _is_total(columns, name):
        yield Guess(
            "forecast",
            {**_placed(columns), "variables": [name]},
            "each increase against its forecast",
            f"{name} is the only measurement, and the forecast chart can judge a total by its increases.",
        )
    elif subgroup:
        spread = "s" if len(cells) > 10 * columns.table[subgroup].nunique() else None
        yield Guess(
            "xbar",
            {"variable": name, "subgroup": subgroup, "spread": spread},
            f"the readings of each {subgroup} as a subgroup",
            f"{name} is read several times for each {subgroup}, which calls for the X̄–{spread or 'R'} chart.",
            15,
        )
    elif _memory(cells.head(len(cells) // 2)) > 0.5:
        yield Guess(
            "forecast",
            {**_placed(columns), "variables": [name]},
            "each reading against its forecast",
            f"Each reading of {name} follows the last so closely that the textbook's limits would keep "
            "alarming, so the forecast chart judges what could not be foreseen.",
        )
    yield Guess(
        "xbar",
        {**_placed(columns), "variable": name},
        "each reading on its own",
        f"{name} is the only measurement, which calls for the chart of individuals and moving ranges.",
    )
    yield Guess(
        "ewma",
        {**_placed(columns), "variable": name},
        "the readings' moving average, for small lasting shifts",
        f"{name} is the only measurement, and its moving average shows small lasting shifts.",
    )


def plant_rows(columns: Columns) -> Iterator[Guess]:
    """Several measurements a row."""
    if len(columns.measurements) < 2:
        return
    settings = {**_placed(columns), "variables": columns.measurements}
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


def _is_total(columns: Columns, name: str) -> bool:
    return name in columns.plant and columns.plant[name].kind == "total"


def _placed(columns: Columns) -> dict[str, Any]:
    return {"time": columns.time} if columns.time else {"id": columns.unique_label()}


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
