"""Tables that hold one quantity several times over: parallel streams, or a subgroup across columns."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import scipy

from spckit.study.proposal.columns import STREAM, Columns, alike, explained, words
from spckit.study.proposal.guess import Guess

_DEVIATION = words("delta|dev(iation)?|error|residual|offset")
_REPEAT = words("x|obs(ervation)?|reading|measurement|sample|piece|rep(licate)?")
_BY_HAND = pd.Timedelta("10min")  # samples are seldom drawn and measured more often
_CHANCE = 0.001  # of taking the readings of subgroups for streams, by each sign of a stream
_RANGE = "so they are taken as parallel streams, and the range chart looks for one that parts from the others"


def one_column_a_stream(columns: Columns) -> Iterator[Guess]:
    """Numbered columns at one level, which are most of the table or are deviations from a target."""
    early = columns.table.head(len(columns.table) // 2)
    # Totals part ever further, and machines that take turns never read alike. Charts of rows can treat both.
    measured = {name for name in columns.measurements if _can_be_stream(columns, name)}
    families = [[name for name in family if name in measured] for family in columns.families()]
    for names in sorted(filter(None, families), key=lambda names: not _DEVIATION.search(names[0])):
        deviations = _DEVIATION.search(names[0])
        if len(names) < 3 or not (deviations or len(names) >= len(columns.measurements) / 2):
            continue
        levels = early[names].median()
        spreads = early[names].std()
        # Any standardised columns are at one level, which then says nothing of what they measure.
        telling = deviations or STREAM.search(names[0]) or levels.abs().min() > 2 * spreads.max()
        if telling and alike(levels, spreads):
            subgroup = columns.subgroup(columns.time)
            placed = {"time": columns.time} if subgroup else columns.placed()
            as_streams = Guess(
                "streams",
                {**placed, "streams": names, "subgroup": subgroup},
                "the columns as parallel streams",
                f"{names[0]} to {names[-1]} are named alike and vary alike about one level, {_RANGE}.",
                left_out=dict.fromkeys(columns.measured(*names), "not one of the streams"),
            )
            if deviations or STREAM.search(names[0]) or not _are_interchangeable(early[names]):
                yield as_streams
            elif _rows_are_samples(columns, names):
                yield from (_as_subgroups(columns, names), as_streams)
            else:
                yield from (as_streams, _as_subgroups(columns, names))
            return


def _are_interchangeable(readings: pd.DataFrame) -> bool:
    """Whether nothing sets the columns apart. A stream has a level or a drift of its own, or a common part."""
    values = readings.dropna().to_numpy(float)
    rows, size = values.shape
    own = values - values.mean(axis=1, keepdims=True)
    noise = own - own.mean(axis=0)
    if rows < 5 or not noise.any():
        return False
    # The F test of the columns in a two-way analysis of variance.
    ratio = rows * (rows - 1) * (own.mean(axis=0) ** 2).sum() / (noise**2).sum()
    has_levels = scipy.stats.f.sf(ratio, size - 1, (size - 1) * (rows - 1)) < _CHANCE
    memory = (noise[1:] * noise[:-1]).sum() / (noise**2).sum()
    has_drifts = scipy.stats.norm.sf(memory * np.sqrt(rows * (size - 1))) < _CHANCE
    has_common_part = explained(values.ravel(), np.arange(rows).repeat(size)) > 0.5
    return not (has_levels or has_drifts or has_common_part)


def _rows_are_samples(columns: Columns, names: list[str]) -> bool:
    """Whether the rows are numbered or dated as samples are. Failing that, the columns' names may tell."""
    is_slow = columns.time and columns.table[columns.time].drop_duplicates().diff().abs().median() >= _BY_HAND
    return bool((is_slow if columns.time else columns.row_name()) or _REPEAT.search(names[0]))


def _as_subgroups(columns: Columns, names: list[str]) -> Guess:
    spread = "s" if len(names) > 10 else None
    has_own_times = columns.time and columns.table[columns.time].is_unique
    return Guess(
        "xbar",
        {
            "time": columns.time,
            "across": names,
            "variable": f"{names[0]} to {names[-1]}",
            "subgroup": None if has_own_times else columns.row_name(),
            "spread": spread,
        },
        "each row as a subgroup",
        f"Nothing sets {names[0]} to {names[-1]} apart, so each row is taken as a subgroup, which calls for the "
        f"X̄–{spread or 'R'} chart. Does each column come from a head or a cavity of its own? Then they are streams.",
        15,
        dict.fromkeys(columns.measured(*names), "not one of the subgroup's readings"),
    )


def one_row_a_reading(columns: Columns) -> Iterator[Guess]:
    """A column named like a stream, whose values come about equally often and share a level."""
    table = columns.table
    for stream in filter(STREAM.search, columns.labels):
        sizes = table[stream].value_counts()
        if len(sizes) > len(table) / 10 or sizes.min() < sizes.max() / 2 or not columns.measured(stream):
            continue
        subgroup = columns.subgroup(stream, columns.time)
        value, *others = columns.measured(stream, subgroup) or columns.measured(stream)
        early = table.groupby(stream).head(sizes.min() // 2).groupby(stream)[value]
        if alike(early.median(), early.std()):
            yield Guess(
                "streams",
                {"time": columns.time, "stream": stream, "variables": [value], "subgroup": subgroup},
                f"each {stream} as a parallel stream",
                f"Every {stream} gives {value} at about one level, {_RANGE}.",
                left_out=dict.fromkeys(others, "streams are compared in one quantity"),
            )


def _can_be_stream(columns: Columns, name: str) -> bool:
    return name not in columns.plant or (columns.plant[name].kind == "held" and not columns.plant[name].total)
