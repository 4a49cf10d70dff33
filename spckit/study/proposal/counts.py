"""Tables of counts: outcomes of single cases, bad items among those inspected, and events in an exposure."""

import itertools
from collections.abc import Iterator

import numpy as np
import pandas as pd

from spckit.base.arrays import Array
from spckit.data.columns import step_of
from spckit.study.proposal.columns import Columns, words
from spckit.study.proposal.guess import Guess

_SIZE = words("n|size|inspected|checked|tested|total|units|area|produced|exposure")
_BAD_ITEMS = words("d|defectives?|rejects?|rejected|nonconforming|fail(ed|ures?|s)?|scrap(ped)?|bad")
_EVENTS = words("counts?|defects?|flaws?|errors?|nonconformities|complaints?|incidents?|accidents?")
_MOST_COLUMNS = 5  # a count, its size, the good ones and two shares; a table with more is no tally
_FEWEST_EVENTS = 6  # fewer leave half of the table no intervals to learn from
_RARE = 0.25  # of the cases; a word that is more common may as well be a shift's
_UNEVEN = 1.05  # the largest over the smallest; steadier whole numbers are more likely a sensor's
_OVERDISPERSED = 4  # times the variance of a count, at which the limits would be half as wide as they should
_CLEAR_GAIN = 2  # in log-likelihood: what a likelihood ratio test at 5% asks


def outcomes(columns: Columns) -> Iterator[Guess]:
    """One column that holds 0 or 1 for each case."""
    if len(columns.measurements) != 1:
        return
    [name] = columns.measurements
    cells = columns.table[name].dropna()
    if cells.isin([0, 1]).all() and cells.sum() >= _FEWEST_EVENTS:
        yield Guess(
            "rare",
            {**columns.placed(), "variable": name},
            "each row as a case",
            f"{name} is 0 or 1 for each case. One event is no alarm, so the chart of rare events watches how "
            "many cases pass between them.",
        )


def outcomes_in_words(columns: Columns) -> Iterator[Guess]:
    """With nothing measured, a column of two words such as OK and NOK. The rarest word of all marks an event."""
    if columns.measurements:
        return
    tallies = [columns.table[name].value_counts() for name in columns.table.select_dtypes(exclude="number")]
    most_events = _RARE * len(columns.table)
    of_two_words = [
        tally for tally in tallies if len(tally) == 2 and _FEWEST_EVENTS <= tally.min() <= most_events
    ]
    for tally in sorted(of_two_words, key=min)[:1]:
        name = tally.index.name
        event = str(tally.idxmin())
        yield Guess(
            "rare",
            {**columns.placed(), "variable": name, "event": event},
            "each row as a case",
            f"{name} has two outcomes, and the rarer, {event}, is taken for an event. The chart of rare events "
            "watches how many cases pass between them.",
        )


def counts(columns: Columns) -> Iterator[Guess]:
    """One column of whole numbers that count something, perhaps beside how much was inspected."""
    table = columns.table
    if len(columns.measurements) > _MOST_COLUMNS:
        return
    positive = [name for name, cells in table.select_dtypes("number").items() if (cells.dropna() > 0).all()]
    sizes = [name for name in positive if name in columns.measurements or table[name].nunique() == 1]
    sizes += [name for name in positive if _SIZE.search(name) and name not in sizes]
    # A count over its share is the size, too, so whole numbers are tried first.
    sizes.sort(key=lambda name: not _is_whole(table[name]))
    # Of the good items and the bad ones, the fewer are charted.
    candidates = sorted(
        filter(lambda name: _could_count(columns, name), columns.measurements),
        key=lambda name: table[name].sum(),
    )
    for count, size in itertools.product(candidates, [*sizes, None]):
        if count == size:
            continue
        others = columns.measured(count, size)
        scales = {name: _scale(table[name], table[count], table[size]) for name in others if size}
        derived = [name for name in others if scales.get(name) or _is_rest(table, name, count, size)]
        if derived == others and (derived or _is_count(table, count, size)):
            is_share = any(scale in (1, 100) for scale in scales.values())
            yield from _charts(columns, count, size, is_share, derived)
            return


def _charts(
    columns: Columns, count: str, size: str | None, is_share: bool, derived: list[str]
) -> Iterator[Guess]:
    table = columns.table
    settings = {**columns.placed(), "count": count}
    left_out = dict.fromkeys(derived, f"worked out from {count} and {size}")
    fixed = size is None or table[size].nunique() == 1
    said = ""
    if not fixed:
        early = table[[count, size]].dropna().head(len(table) // 2).to_numpy(float)
        if _dispersion(*early.T) >= _OVERDISPERSED:
            settings["laney"] = True
            said = " The counts vary far more than chance gives, so it has Laney's limits."
    samples = (
        "one size, which calls for the c chart" if fixed else f"varying {size}, which calls for the u chart"
    )
    events = Guess(
        "count",
        settings | {"size": None if fixed else size},
        f"{count} as a count of defects",
        f"{count} counts events in samples of {samples}.{said}",
        left_out=left_out | ({size: "always the same"} if size and fixed else {}),
    )
    if size is None or (table[count] > table[size]).any() or not _is_whole(table[size]):
        yield events
        return
    items = Guess(
        "proportion",
        settings | {"size": size},
        f"{count} as the number of bad items among {size}",
        f"{count} counts bad items among {size} inspected, which calls for the p chart.{said}",
        left_out=left_out,
    )
    are_items = _BAD_ITEMS.search(count) or (not _EVENTS.search(count) and (is_share or not fixed))
    yield from (items, events) if are_items else (events, items)


def _is_whole(cells: pd.Series) -> bool:
    return bool((cells.dropna() % 1 == 0).all())


def _could_count(columns: Columns, name: str) -> bool:
    cells = columns.table[name]
    return _is_whole(cells) and cells.min() >= 0 and not columns.is_total(name)


def _is_count(table: pd.DataFrame, count: str, size: str | None) -> bool:
    """Whether the numbers vary as counts do, and rise with the size if there is one. Names are only a hint."""
    rows = table[[count, size] if size else [count]].dropna()
    seen = rows[count].to_numpy(float)
    if not seen.any():
        return False
    is_named = bool(_BAD_ITEMS.search(count) or _EVENTS.search(count))
    exposure = rows[size].to_numpy(float) if size else np.ones(len(rows))
    expected = exposure * seen.sum() / exposure.sum()
    dispersion = _dispersion(seen, exposure)
    varies_so = 0.4 < dispersion < _OVERDISPERSED or (seen == 0).mean() > 0.5
    gain = seen @ np.log(expected / seen.mean())  # in Poisson log-likelihood, from knowing the sizes
    if size and gain > _CLEAR_GAIN:
        # Large samples vary more than their law allows, which discounts the gain.
        is_part = _is_whole(rows[size]) and (seen < exposure / 2).all()
        is_wide = dispersion >= _OVERDISPERSED and gain / dispersion > _CLEAR_GAIN
        return bool(varies_so or is_named or (is_part and is_wide))
    could_be_size = size is None or bool(_SIZE.search(size))
    if size and _is_whole(rows[size]) and exposure.max() > _UNEVEN * exposure.min():
        # Sizes may differ too little to show in the counts. They must then dwarf them, and not be contradicted.
        could_be_size |= gain > -_CLEAR_GAIN and exposure.min() > 2 * seen.max()
    return bool(could_be_size and (is_named or (varies_so and seen.mean() < 50)))


def _dispersion(seen: Array, exposure: Array) -> float:
    """The variance of counts over their mean. Taken between neighbours, it is near 1 even if their level moves."""
    if len(seen) < 2 or not seen.any():
        return 0.0
    expected = exposure * seen.sum() / exposure.sum()
    return float(np.mean(np.diff((seen - expected) / np.sqrt(expected)) ** 2) / 2)


def _scale(share: pd.Series, count: pd.Series, size: pd.Series) -> float | None:
    """The factor by which a column is count over size, or the yield, but for rounding; None if it is neither."""
    rounding = step_of(share.to_numpy(float))
    decimals = next((n for n in range(6) if np.allclose(share.dropna(), share.dropna().round(n))), 6)
    rounding = min(rounding, 10.0**-decimals)
    # Rates of injuries are given per 200,000 hours.
    for ratio, scale in itertools.product(
        (count / size, 1 - count / size), (1, 100, 1e3, 1e4, 1e5, 2e5, 1e6)
    ):
        errors = (share - scale * ratio).abs().dropna()
        if (errors <= max(0.51 * rounding, 1e-4 * share.std())).mean() > 0.9 and share.std() > 0:
            return scale
    return None


def _is_rest(table: pd.DataFrame, name: str, count: str, size: str | None) -> bool:
    """Whether the column holds the good items."""
    return size is not None and bool((table[name] + table[count] == table[size]).mean() > 0.9)
