"""Tables that hold parallel streams: one quantity, measured at several like places."""

from collections.abc import Iterator

import pandas as pd

from spckit.study.proposal.columns import STREAM, Columns, words
from spckit.study.proposal.guess import Guess

_DEVIATION = words("delta|dev(iation)?|error|residual|offset")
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
        if telling and _alike(levels, spreads):
            yield Guess(
                "streams",
                {"time": columns.time, "streams": names, "subgroup": columns.subgroup(columns.time)},
                "the columns as parallel streams",
                f"{names[0]} to {names[-1]} are named alike and vary alike about one level, {_RANGE}.",
                left_out=dict.fromkeys(columns.measured(*names), "not one of the streams"),
            )
            return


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
        if _alike(early.median(), early.std()):
            yield Guess(
                "streams",
                {"time": columns.time, "stream": stream, "variables": [value], "subgroup": subgroup},
                f"each {stream} as a parallel stream",
                f"Every {stream} gives {value} at about one level, {_RANGE}.",
                left_out=dict.fromkeys(others, "streams are compared in one quantity"),
            )


def _can_be_stream(columns: Columns, name: str) -> bool:
    return name not in columns.plant or (columns.plant[name].kind == "held" and not columns.plant[name].total)


def _alike(levels: pd.Series, spreads: pd.Series) -> bool:
    return bool(levels.std() < 2 * spreads.median() and spreads.max() < 3 * spreads.min())
